"""Markov decision problems: the sparse form that solvers take, and the model that users state."""
