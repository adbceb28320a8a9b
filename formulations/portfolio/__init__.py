"""Solvers for the portfolio model."""
