"""The condition index at which to repair a pavement (Tamura and Kobayashi)."""

from mdp_models.pavement.index import mci
from mdp_models.pavement.law import JumpDeterioration
from mdp_models.pavement.model import PavementModel, PavementPolicy

__all__ = ["JumpDeterioration", "PavementModel", "PavementPolicy", "mci"]
