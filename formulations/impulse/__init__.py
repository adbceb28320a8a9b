"""Solvers of the continuous inspection and repair model."""
