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
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.outcome import Option
from mdp_models.core.sparse import Measure, SparseMDP

# A label is a Python object, which is slow to build. Nobody reads a larger LP row by row.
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
        factor = self.discount_factor ** (1 / substeps)
        worth_of_one_each_step = (factor ** np.arange(substeps)).sum()
        stay = np.eye(len(self.economy))
        return replace(
            self,
            step_probabilities=self.step_probabilities / substeps,
            benefits=self.benefits / worth_of_one_each_step,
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

    def chances_of_converting(self, probabilities: Floats) -> Floats:
        """Turn a probability for each pair into the chance by [economy][condition]."""
        return self.by_economy(probabilities[1::2])

    def policy(self, probabilities: Floats) -> AggregatedPolicy:
        """Return the policy that uses each pair with the given probability."""
        convert = self.chances_of_converting(probabilities)
        if self.is_exact:
            return AggregatedPolicy(self.critical_grade, convert)
        # A cell that this model never reaches, but the exact one may, acts as its nearest.
        in_d = self.conditions.in_d
        levels = np.arange(in_d.max() + 1)
        table = np.empty((len(convert), len(levels), 2))  # by [economy][number in D][due]
        for due in (0, 1):
            known = np.flatnonzero(self.conditions.due == due)
            nearest = np.searchsorted(in_d[known], levels).clip(max=len(known) - 1)
            table[:, :, due] = convert[:, known[nearest]]
        return AggregatedPolicy(self.critical_grade, table)

    def probabilities(self, policy: AggregatedPolicy) -> Floats:
        """Return a policy's probability for each pair."""
        in_d = self.conditions.in_d
        due = self.conditions.due
        economies = self.mdp.state_count // len(due)
        if policy.convert.shape == (economies, in_d.max() + 1, 2):
            by_economy = policy.convert[:, in_d, np.minimum(due, 1)]
        elif self.is_exact and policy.convert.shape == (economies, len(due)):
            by_economy = policy.convert
        else:
            raise ModelError(
                say(
                    "the policy does not fit this model: it is for another number of economies or "
                    "subsystems, or it came from exact=True and needs that"
                )
            )
        convert = by_economy.T.ravel()  # by [state]
        return _by_pair(keep=1 - convert, convert=convert)


def lower(system: System, critical_grade: int) -> Operation:
    """Build the MDP for one critical grade."""
    steps = system.step_probabilities[: critical_grade - 1]
    if system.exact:
        chain = conditions.exact(steps, system.subsystems)
    else:
        chain = conditions.aggregated(steps, system.subsystems)
    economies = len(system.benefits)
    states = np.arange(len(chain.due) * economies)
    condition, economy = np.divmod(states, economies)  # of each state
    after_repairs = chain.repaired[condition] * economies + economy
    mdp = SparseMDP(
        pair_states=states.repeat(2),
        pair_actions=np.tile([0, 1], len(states)),
        transitions=sparse.kron(chain.moves, sparse.csr_array(system.economy), format="csr"),
        after=after_repairs.repeat(2),
        discount=_by_pair(keep=np.full(len(states), system.discount_factor), convert=0.0),
        initial=np.outer(chain.stationary, system.economy_shares).ravel(),
        measures=_measures(system, critical_grade, system.benefits[economy], chain.due[condition]),
        objective="value",
        maximize=True,
        state_labels=_labels(chain, economies),
        action_labels=("keep", "convert"),
    )
    return Operation(
        mdp=mdp,
        settings={"critical_grade": critical_grade},
        conditions=chain,
        is_exact=system.exact,
        substeps=system.substeps,
    )


def _measures(
    system: System, critical_grade: int, benefits: Floats, due: Ints
) -> dict[str, Measure]:
    """Return what each pair earns and spends, given each state's benefit and repairs due."""
    spending = system.repair_costs[critical_grade - 1] * due
    measures = {
        "value": Measure(_by_pair(keep=benefits - spending, convert=system.conversion_value)),
        "benefit": Measure(_by_pair(keep=benefits, convert=0.0)),
        "repair_spending": Measure(_by_pair(keep=spending, convert=0.0)),
        "operating_periods": Measure(
            _by_pair(keep=np.full(len(due), 1 / system.substeps), convert=0.0)
        ),
    }
    if system.discount_factor < 1:  # without discounting, time has no total to take a share of
        in_worst = np.zeros(len(due))
        if critical_grade == len(system.repair_costs):  # otherwise none gets as far as the worst
            in_worst = (1 - system.discount_factor) * due / system.subsystems
            in_worst *= system.substeps  # A due repair stands for a whole period in that grade.
        measures["risk"] = Measure(_by_pair(keep=in_worst, convert=0.0))
    return measures


def _by_pair(keep: Floats, convert: Floats | float) -> Floats:
    """Interleave each state's amount if the system is kept with that if it is converted."""
    return np.column_stack([keep, np.broadcast_to(convert, len(keep))]).ravel()


def _labels(chain: Conditions, economies: int) -> list[_State] | range:
    """Name each state by its economy and counts, or in a large MDP by its number."""
    state_count = len(chain.due) * economies
    if state_count > _MOST_LABELLED_STATES:
        return range(state_count)
    rows = np.column_stack(list(chain.columns.values())).tolist()
    states = [_State((economy + 1, *row)) for row in rows for economy in range(economies)]
    for state in states:
        state.names = ("economy", *chain.columns)
    return states
