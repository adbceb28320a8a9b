"""Puts a priced rule into words, tables and charts.

``results`` assembles each answer from ``sentences`` and ``charts``.
"""

from mdp_models.impulse.presentation.results import control_charts, result, simulated

__all__ = ["control_charts", "result", "simulated"]
