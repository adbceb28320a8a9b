"""When to inspect and repair an asset whose continuous level is seen only at inspections."""

from mdp_models.impulse.laws import DeteriorationLaw, GammaDeterioration, LognormalDeterioration
from mdp_models.impulse.model import ImpulseModel, RepairMethod
from mdp_models.impulse.policy import ImpulsePolicy

__all__ = [
    "DeteriorationLaw",
    "GammaDeterioration",
    "ImpulseModel",
    "ImpulsePolicy",
    "LognormalDeterioration",
    "RepairMethod",
]
