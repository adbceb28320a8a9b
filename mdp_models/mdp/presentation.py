"""The plain names of a general MDP's figures. Its answers are given state by state."""

from mdp_models.core.captions import Caption
from mdp_models.core.language import say, translated
from mdp_models.core.sparse import SparseMDP
from mdp_models.core.units import cost_name


def caption(mdp: SparseMDP, measure: str, cost_unit: str) -> Caption:
    """Name a measure by how it is added up. Only the objective has a known unit."""
    unit = ""
    if measure == mdp.objective:
        measure = translated(measure)  # "cost" or "reward"; other names are the user's own
        unit = cost_name(cost_unit)
    if mdp.is_average:
        rate = say("{cost} per step", cost=unit) if unit else say("per step")
        return Caption(say("Average {measure}", measure=measure), rate)
    if mdp.is_undiscounted:
        return Caption(say("Total {measure}", measure=measure), unit)
    return Caption(say("Discounted {measure}", measure=measure), unit)
