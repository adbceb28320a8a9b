"""Solvers for the pavement model."""
