"""From inspection records to a deterioration model, by maximum likelihood."""

from mdp_models.estimation.fit import DeteriorationFit, fit_deterioration
from mdp_models.estimation.records import Records

__all__ = ["DeteriorationFit", "Records", "fit_deterioration"]
