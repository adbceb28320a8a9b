"""Solvers for the budget leveling model."""
