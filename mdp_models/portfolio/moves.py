"""How an asset's true grades move in a year, and what an inspection then finds.

A part that was rated r, k years ago, has the true grade g with the chance P^k(r, g). Work acts on
that true grade, and then the part declines for a year. Parts are independent, so the law of a
combination is the product of theirs. Many pairs have the same law, which is stored once.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.language import say
from mdp_models.portfolio.component import NO_DEADLINE
from mdp_models.portfolio.states import AssetStates

MOST_CHANCES = 60_000_000  # in the laws of one asset, which are held at 8 bytes each


class AssetMoves:
    """The laws of the pairs of some :class:`AssetStates`.

    Attributes:
        transitions: The chance of each state a year later, as [row][state].
        rows: Each pair's row of ``transitions``.
    """

    def __init__(self, states: AssetStates) -> None:
        self.states = states
        self._true_now = [self._true_grades(index) for index in range(len(states.parts))]
        laws, numbers = zip(*map(self._laws_after_work, range(len(states.parts))), strict=True)
        codes = np.ravel_multi_index(numbers, [len(each) for each in laws])
        _, examples, self._pair_laws = np.unique(codes, return_index=True, return_inverse=True)
        checks.size(
            say("the chances for one asset of {name!r}", name=states.asset_class.name),
            len(examples) * len(states.combinations),
            MOST_CHANCES,
            say("merge grades or components, or drop treatments"),
        )
        # For each part, as [law][grade]:
        self._after_work = [each[at[examples]] for each, at in zip(laws, numbers, strict=True)]
        declines = (part.deterioration.matrix for part in states.parts)
        self._year_end = _joint([x @ p for x, p in zip(self._after_work, declines, strict=True)])
        self.transitions, self.rows = self._transitions()

    def expected_now(self, by_combination: Floats | Ints | Bools) -> Floats:
        """Return each state's expectation of some figure of the true grades."""
        return _joint(self._true_now) @ by_combination

    def expected_after_work(self, by_combination: Floats | Ints | Bools) -> Floats:
        """Return each pair's expectation of a figure of the true grades, just after its work."""
        return (_joint(self._after_work) @ by_combination)[self._pair_laws]

    def expected_at_year_end(self, by_combination: Floats | Ints | Bools) -> Floats:
        """Return each pair's expectation of a figure of the true grades at the year's end."""
        return (self._year_end @ by_combination)[self._pair_laws]

    @cached_property
    def effects(self) -> list[Floats]:
        """What each action does to each part's true grade, as [part][action][before][after]."""
        states = self.states
        restored_to = states.asset_class.whole_actions.effects[:, -1].argmax(axis=1)
        by_part = []
        for index, part in enumerate(states.parts):
            unchanged = np.eye(part.grades)
            own = np.where(part.actions.allowed[:, :, None], part.actions.effects, unchanged)
            targets = part.grade_for(restored_to)
            of_whole = unchanged[np.minimum(np.arange(part.grades), targets[:, None])]
            actions = states.actions
            by_part.append(own[actions.of_parts[:, index]] @ of_whole[actions.of_whole])
        return by_part

    def _true_grades(self, index: int) -> Floats:
        """Return the law of one part's true grade in each state, as [state][grade]."""
        states = self.states
        gaps, gap_of_state = np.unique(states.years_since, return_inverse=True)
        decline = states.parts[index].deterioration.matrix
        powers = np.array([np.linalg.matrix_power(decline, gap) for gap in gaps.tolist()])
        return powers[gap_of_state, states.part_grades[:, index]]

    def _laws_after_work(self, index: int) -> tuple[Floats, Ints]:
        """Return one part's distinct laws just after the work, and the number of each pair's."""
        states = self.states
        true_now = self._true_now[index][states.pair_states]
        laws = np.empty_like(true_now)
        for action, effect in enumerate(self.effects[index]):
            takes_it = states.pair_actions == action
            laws[takes_it] = true_now[takes_it] @ effect
        # Where all the chance ends in one grade, make it exactly 1, so that such laws are equal.
        is_certain = np.count_nonzero(laws, axis=1) == 1
        laws[is_certain] = laws[is_certain] > 0
        as_bytes = laws.view(np.dtype((np.void, laws[0].nbytes))).ravel()
        _, examples, numbers = np.unique(as_bytes, return_index=True, return_inverse=True)
        return laws[examples], numbers

    def _transitions(self) -> tuple[sparse.csr_array, Ints]:
        """Give a row to each distinct inspection, and then one to each pair that waits."""
        states = self.states
        inspected = np.flatnonzero(states.is_inspected)
        waiting = np.flatnonzero(~states.is_inspected)
        codes = self._pair_laws[inspected] * (NO_DEADLINE + 1) + states.most_years_left[inspected]
        distinct, inspection_rows = np.unique(codes, return_inverse=True)
        laws, most_years_left = np.divmod(distinct, NO_DEADLINE + 1)
        chances = self._year_end[laws]
        from_rows, found = np.nonzero(chances)
        waiting_rows = len(distinct) + np.arange(len(waiting))
        next_states = np.append(
            states.after_inspection(found, most_years_left[from_rows]),
            states.after_waiting(states.pair_states[waiting]),
        )
        entries = np.append(chances[from_rows, found], np.ones(len(waiting)))
        row_count = len(distinct) + len(waiting)
        starts = np.searchsorted(np.append(from_rows, waiting_rows), np.arange(row_count + 1))
        matrix = sparse.csr_array((entries, next_states, starts), (row_count, states.count))
        rows = np.empty(len(states.pair_states), dtype=np.int64)
        rows[inspected] = inspection_rows
        rows[waiting] = waiting_rows
        return matrix, rows


def _joint(by_part: Sequence[Floats]) -> Floats:
    """Multiply the parts' laws, each [row][grade], into laws [row][combination]."""
    joint = by_part[0]
    for law in by_part[1:]:
        joint = (joint[:, :, None] * law[:, None, :]).reshape(len(law), -1)
    return joint
