"""Lowers the operating problem for one critical grade to a discounted MDP that can stop.

value(m, n) = max(conversion value,  B(m) - c * due(n) + discount * E value(m', n'))

States run through the economies within each condition, which keeps the matrix banded.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from mdp_models.aggregated import conditions
from mdp_models.aggregated.conditions import Conditions
from mdp_models.aggregated.policy import AggregatedPolicy
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.outcome import Option
from mdp_models.core.sparse import Measure, SparseMDP

_MOST_LABELLED_STATES = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class System:
    """The model's numbers. ``economy_shares`` is the economy's long-run law."""

    subsystems: int
    step_probabilities: Floats
    repair_costs: Floats
    benefits: Floats
    economy: Floats
    economy_shares: Floats
    discount_factor: float
    conversion_value: float
    exact: bool
    substeps: int = 1

    def shortened(self, substeps: int) -> System:
        """Cut each period into steps, with the same mean stays and the same worth of benefits."""
        if substeps == 1:
            return self
        factor, stay = self.discount_factor ** (1 / substeps), np.eye(len(self.economy))
        return replace(
            self,
            step_probabilities=self.step_probabilities / substeps,
            benefits=self.benefits / (factor ** np.arange(substeps)).sum(),
            economy=stay + (self.economy - stay) / substeps,
            discount_factor=factor,
            substeps=substeps,
        )


class _State(tuple[int, ...]):
    """An economy and the counts of a condition, with the text that the LP's index shows."""

    names: tuple[str, ...]

    def __str__(self) -> str:
        return ", ".join(f"{name} {count}" for name, count in zip(self.names, self, strict=True))


@dataclass(frozen=True, eq=False, kw_only=True)
class Operation(Option):
    """One critical grade's MDP. Each state has two pairs: keep, then convert."""

    conditions: Conditions
    is_exact: bool
    substeps: int

    @property
    def critical_grade(self) -> int:
        return self.settings["critical_grade"]

    def by_economy(self, by_state: Floats) -> Floats:
        """Arrange one value for each state as [economy][condition]."""
        return by_state.reshape(len(self.conditions.due), -1).T

    def policy(self, probabilities: Floats) -> AggregatedPolicy:
        """Return the policy that uses each pair with the given probability."""
        convert, each = self.by_economy(probabilities[1::2]), self.conditions
        if self.is_exact:
            return AggregatedPolicy(self.critical_grade, convert)
        # A cell that this model never reaches, but the exact one may, acts as its nearest.
        table = np.empty((len(convert), each.in_d.max() + 1, 2))
        for due in (0, 1):
            known = np.flatnonzero(each.due == due)
            nearest = np.searchsorted(each.in_d[known], np.arange(table.shape[1]))
            table[:, :, due] = convert[:, known[nearest.clip(max=len(known) - 1)]]
        return AggregatedPolicy(self.critical_grade, table)

    def probabilities(self, policy: AggregatedPolicy) -> Floats:
        """Return a policy's probability for each pair."""
        each, convert = self.conditions, policy.convert
        economies = self.mdp.state_count // len(each.due)
        if convert.shape == (economies, each.in_d.max() + 1, 2):
            convert = convert[:, each.in_d, np.minimum(each.due, 1)]
        elif not (self.is_exact and convert.shape == (economies, len(each.due))):
            raise ModelError(
                "the policy does not fit this model: it is for another number of economies or "
                "subsystems, or it came from exact=True and needs that"
            )
        return np.column_stack([1 - convert.T.ravel(), convert.T.ravel()]).ravel()


def lower(model: System, critical_grade: int) -> Operation:
    """Build the MDP for one critical grade."""
    steps = model.step_probabilities[: critical_grade - 1]
    each = (conditions.exact if model.exact else conditions.aggregated)(steps, model.subsystems)
    benefits = model.benefits
    condition, economy = np.divmod(np.arange(len(each.due) * len(benefits)), len(benefits))
    spending = model.repair_costs[critical_grade - 1] * each.due[condition]
    is_worst = critical_grade == len(model.repair_costs)
    in_worst = is_worst * (1 - model.discount_factor) * each.due[condition] / model.subsystems
    in_worst *= model.substeps  # A due repair stands for a whole period in that grade.

    def pairs(keep: Floats | float, convert: float) -> Floats:
        return np.column_stack([np.broadcast_to(x, len(economy)) for x in (keep, convert)]).ravel()

    mdp = SparseMDP(
        pair_states=np.arange(len(economy)).repeat(2),
        pair_actions=np.tile([0, 1], len(economy)),
        transitions=sparse.kron(each.moves, sparse.csr_array(model.economy), format="csr"),
        after=(each.repaired[condition] * len(benefits) + economy).repeat(2),
        discount=pairs(model.discount_factor, 0.0),
        initial=np.outer(each.stationary, model.economy_shares).ravel(),
        measures={
            "value": Measure(pairs(benefits[economy] - spending, model.conversion_value)),
            "benefit": Measure(pairs(benefits[economy], 0.0)),
            "repair_spending": Measure(pairs(spending, 0.0)),
            "operating_periods": Measure(pairs(1 / model.substeps, 0.0)),
            **({"risk": Measure(pairs(in_worst, 0.0))} if model.discount_factor < 1 else {}),
        },
        objective="value",
        maximize=True,
        state_labels=_labels(each, len(benefits)),
        action_labels=("keep", "convert"),
    )
    settings = {"critical_grade": critical_grade}
    return Operation(
        mdp=mdp, settings=settings, conditions=each, is_exact=model.exact, substeps=model.substeps
    )


def _labels(each: Conditions, economies: int) -> list[_State] | range:
    if len(each.due) * economies > _MOST_LABELLED_STATES:
        return range(len(each.due) * economies)
    rows = np.column_stack(list(each.columns.values())).tolist()
    states = [_State((economy + 1, *row)) for row in rows for economy in range(economies)]
    for state in states:
        state.names = ("economy", *each.columns)
    return states
