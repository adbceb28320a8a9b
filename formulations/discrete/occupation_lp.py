"""Builds the occupation LP in Pyomo. The variable x(s, a) is how much pair (s, a) is used."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from pyomo.core import (
    Binary,
    ConcreteModel,
    Constraint,
    NonNegativeReals,
    Objective,
    Param,
    Set,
    Var,
)
from pyomo.core.base.var import IndexedVar
from scipy import sparse

from formulations.common.certifier.graph import start_matters
from formulations.discrete.part import Part
from formulations.discrete.problem import LimitSide, Problem
from formulations.lp.pyomo_rows import equations, gather, weighted_sum
from formulations.lp.scaling import cost_scale, scaled
from mdp_models.core import checks
from mdp_models.core.language import say
from mdp_models.core.sparse import SparseMDP

MOST_COEFFICIENTS = 10_000_000  # Pyomo holds each as Python objects, so memory sets the limit
# Visits before a goal have no known bound. This one leaks little, and the MILP only proposes.
_MOST_VISITS = 1e4


class _Occupation(IndexedVar):  # type: ignore[misc]
    """Variables that answer to their labels as numbers and tuples, as well as to their text."""

    aliases: Mapping[tuple[Hashable, ...], Any] | None = None

    def __getitem__(self, index: Any) -> Any:
        with suppress(TypeError):  # a slice, or another index that only Pyomo knows
            index = self.aliases.get(_flat(index), index) if self.aliases else index
        return super().__getitem__(index)


def _flat(label: Any) -> tuple[Hashable, ...]:
    """Flatten nested labels: ((1, 2), 'repair') becomes (1, 2, 'repair')."""
    if isinstance(label, tuple | list):
        return tuple(part for each in label for part in _flat(each))
    return (label,)


def build_lp(problem: Problem, *, readable: bool = False) -> Any:
    """Return the LP. A readable one is indexed by labels, and its objective is not rescaled."""
    mdp = problem.mdp
    coefficients = mdp.transitions.nnz + (2 + len(problem.rows)) * mdp.pair_count
    checks.size(
        say("the LP's coefficients"),
        coefficients,
        MOST_COEFFICIENTS,
        say("use method='policy_iteration'"),
    )
    lp = ConcreteModel("occupation LP")
    if readable:
        _add_labelled_occupation(lp, mdp)
    else:
        lp.states = Set(initialize=range(mdp.state_count))
        lp.pairs = Set(initialize=range(mdp.pair_count))
        lp.occupation = _Occupation(lp.pairs, domain=NonNegativeReals)
    occupation = list(lp.occupation.values())

    add_flow_balance(lp, problem)
    if mdp.is_average and start_matters(mdp):
        add_routing(lp, problem)
    elif mdp.is_average:
        lp.total = Constraint(expr=weighted_sum(mdp.durations, occupation) == 1)
    elif mdp.is_undiscounted:
        add_sure_end(lp, problem)
    add_limits(lp, problem.rows)
    if readable:
        values = weighted_sum(mdp.sign * mdp.costs, occupation)
        lp.objective = Objective(expr=values, sense="maximize" if mdp.maximize else "minimize")
    else:
        lp.objective = scaled_objective(lp, mdp)
    return lp


def _add_labelled_occupation(lp: Any, mdp: SparseMDP) -> None:
    """Add the states, the pairs and their variables, indexed by the model's own labels."""
    states = _index_labels(mdp.state_labels)
    actions = _index_labels(mdp.action_labels)
    pairs = list(zip(mdp.pair_states.tolist(), mdp.pair_actions.tolist(), strict=True))
    lp.states = Set(initialize=states)
    lp.pairs = Set(initialize=[(states[s], actions[a]) for s, a in pairs], dimen=2)
    lp.occupation = _Occupation(lp.pairs, domain=NonNegativeReals)
    lp.labelled_pairs = [(mdp.state_labels[s], mdp.action_labels[a]) for s, a in pairs]
    lp.occupation.aliases = dict(zip(map(_flat, lp.labelled_pairs), lp.pairs, strict=True))


def scaled_objective(lp: Any, mdp: SparseMDP) -> Any:
    """Return the cost over its typical size. Capping a prohibitive one keeps every bound valid."""
    lp.cost_scale = cost_scale(mdp.costs, mdp.typical(mdp.costs))
    costs = scaled(mdp.costs, lp.cost_scale)
    return Objective(expr=weighted_sum(costs, list(lp.occupation.values())))


def add_flow_balance(lp: Any, problem: Problem) -> None:
    """Make what leaves each state equal what enters it.

    sum_a x(j, a) - discount * sum_(i, a) p(j | i, a) x(i, a) = initial(j)

    For an average, the discount is 1 and the right side 0.
    """
    mdp = problem.mdp
    start = np.zeros(mdp.state_count) if mdp.is_average else mdp.initial
    matrix, variables = _net_outflow(lp, problem, "occupation")
    lp.flow_balance = equations(lp.states, matrix, variables, start, problem.deadline)


def add_routing(lp: Any, problem: Problem) -> None:
    """Tie the long run to the start, through a passing flow y (Hordijk and Kallenberg's LP).

    sum_a duration(j, a) x(j, a) + sum_a y(j, a) - sum_(i, a) p(j | i, a) y(i, a) = initial(j)
    """
    mdp = problem.mdp
    lp.passage = Var(lp.pairs, domain=NonNegativeReals)
    matrix, variables = _net_outflow(lp, problem, "passage")
    matrix = sparse.hstack([matrix, gather(mdp.pair_states, mdp.state_count, mdp.durations)])
    variables += lp.occupation.values()
    lp.routing = equations(lp.states, matrix, variables, mdp.initial, problem.deadline)


def add_sure_end(lp: Any, problem: Problem) -> None:
    """Without a discount, bar flow from circling where the start or the goal is out of reach.

    sum of x(i, a) over the pairs that no policy can use and be sure to end = 0
    """
    is_barred = ~Part.of(problem.mdp).kept
    if is_barred.any():
        barred = weighted_sum(is_barred.astype(float), list(lp.occupation.values()))
        lp.sure_end = Constraint(expr=barred == 0)


def add_limits(lp: Any, rows: Sequence[LimitSide]) -> None:
    """Add each side of each limit, divided by its scale. Only the levels are mutable.

    sign * sum_(i, a) measure(i, a) x(i, a) <= sign * level

    The sign is 1 for an upper limit and -1 for a lower one, so every row is "at most".
    """
    keys = [(row.name, "at_most" if row.sign > 0 else "at_least") for row in rows]
    lp.sides = Set(initialize=keys, dimen=2)
    # A row's weights and bound already carry its sign. Users set the level as they declared it.
    declared_levels = {key: row.sign * row.bound for key, row in zip(keys, rows, strict=True)}
    lp.level = Param(lp.sides, initialize=declared_levels, mutable=True)
    lp.limit = Constraint(lp.sides)
    occupation = list(lp.occupation.values())
    for key, row in zip(keys, rows, strict=True):
        signed_total = weighted_sum(scaled(row.weights, row.scale), occupation)
        signed_level = row.sign / row.scale * lp.level[key]
        lp.limit[key] = signed_total <= signed_level


def add_one_action(lp: Any, problem: Problem) -> None:
    """Allow one action in each state, which makes the LP a MILP.

    sum_a chosen(j, a) = 1,    duration(j, a) x(j, a) <= chosen(j, a)
    """
    mdp = problem.mdp
    lp.chosen = Var(lp.pairs, domain=Binary)
    chosen = list(lp.chosen.values())
    each_state = gather(mdp.pair_states, mdp.state_count)
    lp.one_action = equations(
        lp.states, each_state, chosen, np.ones(mdp.state_count), problem.deadline
    )
    per_use = np.where(mdp.durations > 0, mdp.durations, 1 / _MOST_VISITS)
    durations = dict(zip(lp.pairs, per_use.tolist(), strict=True))
    lp.only_if_chosen = Constraint(
        lp.pairs, rule=lambda lp, k: durations[k] * lp.occupation[k] <= lp.chosen[k]
    )


def _net_outflow(lp: Any, problem: Problem, name: str) -> tuple[Any, list[Any]]:
    """Return outflow less inflow for each state, with the variables that it multiplies.

    Pairs that share an after-decision state k pool their flow first, so that the transitions
    enter the LP once:  after(k) = sum of discount * flow(i, a) over the pairs that lead to k.
    """
    mdp = problem.mdp
    flow = list(lp.component(name).values())
    row_count = mdp.transitions.shape[0]
    leaving = gather(mdp.pair_states, mdp.state_count)
    moving = gather(mdp.rows, row_count, 1.0 if mdp.discount is None else mdp.discount)
    if row_count >= mdp.pair_count:
        return leaving - mdp.transitions.T @ moving, flow
    pooled = Var(range(row_count), domain=NonNegativeReals)
    lp.add_component(f"{name}_after", pooled)
    variables = [*flow, *pooled.values()]
    pooling = sparse.hstack([moving, -sparse.eye_array(row_count)])
    rows = equations(range(row_count), pooling, variables, np.zeros(row_count), problem.deadline)
    lp.add_component(f"{name}_pooling", rows)
    return sparse.hstack([leaving, -mdp.transitions.T]), variables


def _index_labels(labels: Sequence[Hashable]) -> list[Hashable]:
    """Pyomo would flatten a tuple into its index, so such labels become text."""
    return [label if isinstance(label, int | str) else str(label) for label in labels]
