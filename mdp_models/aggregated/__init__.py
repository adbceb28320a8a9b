"""Keep or convert a system of many subsystems (Otazawa and Kobayashi)."""

from mdp_models.aggregated.model import AggregatedModel
from mdp_models.aggregated.policy import AggregatedPolicy

__all__ = ["AggregatedModel", "AggregatedPolicy"]
