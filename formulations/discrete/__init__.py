"""Solvers for any model that lowers itself to a sparse MDP."""
