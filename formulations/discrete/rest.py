"""Resting for ever, on pairs that add nothing to the measures that decide, as a way to finish.

The solvers know only goals. So each state in an end component of free pairs gets one more pair,
which leads to a goal of its own, and their answer is then put back in the model's actions.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from formulations.common.certifier.chain import chain_of
from formulations.common.certifier.figures import checked_chain
from formulations.common.certifier.graph import closed_classes, end_components, reached
from formulations.common.certifier.proof import CANCELLED
from formulations.discrete import candidate
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.outcome import Option, Outcome
from mdp_models.core.sparse import Measure, SparseMDP

_REST = "(rest)"  # not translated
_ADDED = -1  # stands for the model's pair, where there is none


def free_pairs(mdp: SparseMDP, deciding: Iterable[str]) -> Bools:
    """Mark the pairs outside the goal that add nothing to some measures."""
    free = mdp.durations == 0
    for name in deciding:
        free &= mdp.measure(name).values == 0
    return free


@dataclass(frozen=True, eq=False)
class Settled:
    """A policy, taken to have finished once it is in a closed class that uses only free pairs."""

    mdp: SparseMDP
    probabilities: Floats
    free: Bools

    @classmethod
    def of(cls, option: Option, probabilities: Floats) -> Settled:
        """Take a given policy, for which only the objective decides."""
        mdp = option.mdp
        return cls(mdp, probabilities, free_pairs(mdp, [mdp.objective]))

    @cached_property
    def _classes(self) -> Ints:
        return closed_classes(self.mdp.moves(self.probabilities))

    @cached_property
    def is_at_rest(self) -> Bools:
        """For each pair, whether the policy rests in its state."""
        classes = self._classes[self.mdp.pair_states]
        accruing = classes[(self.probabilities > 0) & ~self.free]
        return (classes >= 0) & ~np.isin(classes, accruing)

    @cached_property
    def used_for_ever(self) -> Bools:
        """The pairs on which the policy may come to rest, from the start."""
        used = self.probabilities > 0
        visited = reached(self.mdp, used, self.mdp.initial > 0)
        return used & self.is_at_rest & visited[self.mdp.pair_states]

    @cached_property
    def ended(self) -> SparseMDP:
        """The process with a goal wherever the policy rests."""
        return replace(self.mdp, discount=np.where(self.is_at_rest, 0, 1 - self.mdp.durations))

    def endless_totals(self) -> dict[str, float]:
        """Return inf or -inf for each measure that accrues at rest, or nan if it has no sign."""
        classes = self._classes[self.mdp.pair_states]
        totals = {}
        for name, measure in self.mdp.measures.items():
            amounts = np.where(self.used_for_ever, measure.values, 0)
            if not amounts.any():
                continue
            if amounts.min() < 0 < amounts.max():
                flows = amounts * self._long_run_use
                sums = [flows[classes == each] for each in np.unique(classes[amounts != 0])]
                amounts = np.array([x.sum() / np.abs(x).sum() for x in sums])
                is_signed = (amounts > CANCELLED).all() or (amounts < -CANCELLED).all()
                if not is_signed:
                    totals[name] = np.nan
                    continue
            totals[name] = np.inf if amounts.max() > 0 else -np.inf
        return totals

    @cached_property
    def _long_run_use(self) -> Floats:
        starts = self.mdp.has_any(self.used_for_ever)
        average = replace(self.mdp, discount=None, initial=starts / starts.sum())
        return chain_of(average, self.probabilities).occupation

    def outcome(self) -> Outcome:
        """Evaluate the policy."""
        chain = checked_chain(self.ended, self.probabilities)
        found = candidate.evaluate(Option(self.ended), chain)
        measures = {**found.measures, **self.endless_totals()}
        return replace(found, option=Option(self.mdp, may_rest=True), measures=measures)


@dataclass(frozen=True, eq=False)
class Resting:
    """Where a policy may rest, and the problem in which doing so is an action.

    Attributes:
        free: The pairs that accrue nothing.
        barred: States in which no policy may rest.
        forced: States in which every policy must.
    """

    mdp: SparseMDP
    free: Bools
    barred: Collection[int] = ()
    forced: Collection[int] = ()

    @cached_property
    def _components(self) -> tuple[Ints, Bools]:
        is_barred = np.isin(self.mdp.pair_states, list(self.barred))
        return end_components(self.mdp, self.free & ~is_barred)

    @cached_property
    def states(self) -> Ints:
        """The states that a policy can keep coming back to for ever, on free pairs alone."""
        return np.flatnonzero(self.mdp.has_any(self._components[1]))

    @cached_property
    def _layout(self) -> tuple[Ints, Ints]:
        """For each pair of ``lowered``, its state and the model's pair that it stands for."""
        mdp = self.mdp
        own = np.flatnonzero(~np.isin(mdp.pair_states, list(self.forced)))
        states = np.concatenate([mdp.pair_states[own], self.states, [mdp.state_count]])
        origins = np.pad(own, (0, len(states) - len(own)), constant_values=_ADDED)
        order = np.argsort(states, kind="stable")
        return states[order], origins[order]

    @property
    def is_own(self) -> Bools:
        """For each pair of ``lowered``, whether the model has it too."""
        return np.not_equal(self._layout[1], _ADDED)

    @cached_property
    def lowered(self) -> SparseMDP:
        """The problem with one more goal, its last state, and pairs that rest by going there."""
        mdp = self.mdp
        states, origins = self._layout

        def extended(values: np.ndarray, added: float) -> np.ndarray:
            return np.where(self.is_own, values[origins], added)

        rows = sparse.csr_array(sparse.block_diag([mdp.transitions, sparse.eye_array(1)]))
        after = extended(mdp.rows, mdp.transitions.shape[0])
        return replace(
            mdp,
            pair_states=states,
            pair_actions=extended(mdp.pair_actions, len(mdp.action_labels)),
            transitions=rows[after] if mdp.after is None else rows,
            after=None if mdp.after is None else after,
            discount=np.where(states == mdp.state_count, 0, extended(1 - mdp.durations, 1)),
            initial=np.append(mdp.initial, 0),
            measures={name: Measure(extended(x.values, 0)) for name, x in mdp.measures.items()},
            state_labels=_with_rest(mdp.state_labels),
            action_labels=_with_rest(mdp.action_labels),
        )

    def lowered_occupation(self, outcome: Outcome) -> Floats:
        """Return the flow in ``lowered`` of a policy in the model's own actions."""
        states, origins = self._layout
        at_rest = Settled(self.mdp, outcome.probabilities, self.free).is_at_rest
        resting = self.mdp.by_state(outcome.occupation * at_rest)
        going_on = outcome.occupation * ~at_rest
        return np.where(self.is_own, going_on[origins], np.append(resting, resting.sum())[states])

    def conflict(self, found: Outcome) -> int | None:
        """Return a state that goes on, where a policy of ``lowered`` would need it to rest."""
        groups, staying = self._components
        chances, rests, visited = self._read(found)
        busy = self._busy(found)
        can_stay = self.mdp.has_any(self._staying_outside(busy))
        is_stranded = rests & visited & ~can_stay
        in_the_way = busy & np.isin(groups, groups[is_stranded])
        if not in_the_way.any():
            return None
        leaves = in_the_way & self.mdp.has_any((chances > 0) & ~staying)
        return int(np.argmax(leaves))

    def lifted(self, found: Outcome, *, spare_busy: bool) -> Settled:
        """Put a policy of ``lowered`` in the model's actions. Under limits it must not conflict.

        Where one state of a component rests, all do; but with ``spare_busy``, the visited states
        that go on keep their actions.
        """
        mdp = self.mdp
        groups, staying = self._components
        chances, rests, _ = self._read(found)
        busy = self._busy(found) if spare_busy else np.zeros(mdp.state_count, dtype=bool)
        idle = np.isin(groups, groups[rests]) & ~busy
        # Best is a pair that keeps clear of the busy states, and then one that adds to no measure.
        apart = self._staying_outside(busy)
        spotless = free_pairs(mdp, mdp.measures)
        rank = np.select([apart & spotless, apart, staying], [0.0, 1.0, 2.0], np.inf)
        at_rest = mdp.certain(mdp.best_pairs(rank))
        probabilities = np.where(idle[mdp.pair_states], at_rest, chances)
        return Settled(mdp, probabilities, self.free)

    def _read(self, found: Outcome) -> tuple[Floats, Bools, Bools]:
        """Return the chances of the model's pairs, the states that rest and those visited."""
        lowered = self.lowered
        used = found.probabilities > 0
        chances = np.zeros(self.mdp.pair_count)
        chances[self._layout[1][self.is_own]] = found.probabilities[self.is_own]
        rests = lowered.has_any(used & ~self.is_own)
        visited = reached(lowered, used, lowered.initial > 0)
        return chances, rests[:-1], visited[:-1]

    def _busy(self, found: Outcome) -> Bools:
        """Mark the visited states that go on, in components where the policy does not just stay."""
        groups, staying = self._components
        chances, _, visited = self._read(found)
        leaves = visited & self.mdp.has_any((chances > 0) & ~staying)
        return visited & self.mdp.has_any(chances > 0) & np.isin(groups, groups[leaves])

    def _staying_outside(self, busy: Bools) -> Bools:
        return end_components(self.mdp, self._components[1] & ~busy[self.mdp.pair_states])[1]


def _with_rest(labels: Iterable[Hashable]) -> list[Hashable]:
    taken = list(labels)
    label = _REST
    while label in taken:
        label += "'"
    return [*taken, label]
