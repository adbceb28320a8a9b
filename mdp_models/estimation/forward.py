"""The likelihood of whole histories whose ratings have errors: a hidden Markov model.

With P(t) the true grade's transition matrix and E[true, rating] the errors, a history's chance is

    first . diag(E[:, y0]) . P(t1) . diag(E[:, y1]) ... P(tn) . diag(E[:, yn]) . 1

The forward recursion computes it from the left. The same recursion run backwards gives the exact
gradient. Thousands of histories take each step together.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mdp_models.core.arrays import Floats, Ints, frozen
from mdp_models.estimation.moves import MOST_EXPOSURE, carry, carry_back
from mdp_models.estimation.visits import RatedVisits
from mdp_models.estimation.years import GapYears

_BATCH = 2**15  # inspections; it bounds the working memory
_MOST_TABULATED = 10_000  # kinds of gap; each keeps a matrix, so this bounds the memory too
_GAP_DECIMALS = 10  # differences of dates agree no further
_IMPOSSIBLE = 1e-300  # stands for a chance of 0: near the least float, and safe to divide by
STEADY = frozen(np.zeros((0, 0)))
"""The shifts of a law whose rates do not change."""


class HiddenLaw(NamedTuple):
    """How true grades move and are rated. A gradient has the same parts.

    Attributes:
        coefficients: Of the log hazards, by [grade, column of the design].
        renewal: The rate of unrecorded renewal to the best grade, as an array of one.
        errors: The chance of each rating, by [true grade, rating].
        first: The chance of each true grade at the start of a history.
        shifts: What is added to the log hazards, by [grade, year].
    """

    coefficients: Floats
    renewal: Floats
    errors: Floats
    first: Floats
    shifts: Floats = STEADY

    def exposure(self, gap: Floats, design: Floats, years: GapYears | None = None) -> Floats:
        """Return each grade's hazard, and then the rate of renewal, times each gap."""
        hazards = np.exp(np.minimum(design @ self.coefficients.T, MOST_EXPOSURE))
        if years is not None:
            hazards *= years.factors(self.shifts)
        return np.column_stack([hazards, self.renewal.repeat(len(gap))]) * gap[:, None]

    def after_rating(self, foreseen: Floats, rating: Ints) -> Floats:
        """Return the chances of the true grades once a rating is seen; zeros if it cannot be."""
        joint = foreseen * self.errors.T[rating]
        return joint / np.maximum(joint.sum(axis=1, keepdims=True), _IMPOSSIBLE)

    def flat(self) -> Floats:
        """Return every part in one row."""
        return np.concatenate([part.ravel() for part in self])


class HistoryLikelihood:
    """The log-likelihood of some histories, arranged once for many evaluations."""

    def __init__(self, visits: RatedVisits, grades: int) -> None:
        self._visits, self._grades = visits, grades
        self._most_kinds = min(_MOST_TABULATED, len(visits) // grades)
        self._kinds: dict[bool, tuple[Ints, Ints] | None] = {}  # by whether their dates matter
        firsts = np.flatnonzero(visits.starts)
        lengths = np.diff(firsts, append=len(visits))
        longest_first = np.argsort(-lengths, kind="stable")
        batch_of = lengths[longest_first].cumsum() // _BATCH
        groups = np.split(longest_first, np.flatnonzero(np.diff(batch_of)) + 1)
        self._batches = [_HistoryBatch(visits, firsts[group], lengths[group]) for group in groups]

    def foreseen(self, law: HiddenLaw) -> Floats:
        """Return the chances of the true grades at each inspection, given the ratings before it."""
        mover = self._mover(law)
        chances = np.empty((len(self._visits), self._grades))
        for batch in self._batches:
            chances[batch.rows] = batch.forward(law, mover)[0]
        return chances

    def value_and_slopes(self, law: HiddenLaw) -> tuple[float, HiddenLaw]:
        """Return the log-likelihood and its gradient."""
        mover = self._mover(law)
        value = 0.0
        slopes = HiddenLaw(*map(np.zeros_like, law))
        for batch in self._batches:
            value += batch.add_slopes(law, mover, slopes)
        mover.finish(slopes)
        return value, slopes

    def with_squared_slopes(self, law: HiddenLaw) -> tuple[float, Floats, Floats]:
        """Return the log-likelihood, its flattened gradient, and the information.

        That is estimated by the sum, over the histories, of the outer product of each one's slopes.
        """
        mover, size = _Mover(law, self._visits), len(law.flat())
        value, slopes, squares = 0.0, np.zeros(size), np.zeros((size, size))
        for batch in self._batches:
            part, by_history = batch.slopes_by_history(law, mover)
            value += part
            slopes += by_history.sum(axis=0)
            squares += (by_history.T / batch.history_weights) @ by_history
        return value, slopes, squares

    def _mover(self, law: HiddenLaw) -> _Mover:
        is_dated = bool(law.shifts.size)
        if is_dated not in self._kinds:
            self._kinds[is_dated] = _kinds_of_gap(self._visits, self._most_kinds, is_dated)
        kinds = self._kinds[is_dated]
        if kinds is None:
            return _Mover(law, self._visits)
        return _TableMover(law, self._visits, *kinds)


class _HistoryBatch:
    """Histories, longest first, laid out step by step: all first visits, then all second."""

    def __init__(self, visits: RatedVisits, firsts: Ints, lengths: Ints) -> None:
        counts = np.searchsorted(-lengths, -np.arange(lengths[0])).tolist()
        self.rows = np.concatenate([firsts[:count] + step for step, count in enumerate(counts)])
        self._rating, self._weight = visits.rating[self.rows], visits.weight[self.rows]
        # Each step is two slices of ``rows``: the earlier visits, and those that follow them.
        edges = [0, *itertools.accumulate(counts)]
        self._first = slice(0, edges[1])
        self.history_weights = self._weight[self._first]
        self._steps = [
            (slice(before, before + end - now), slice(now, end))
            for before, now, end in zip(edges, edges[1:], edges[2:], strict=False)
        ]

    def forward(self, law: HiddenLaw, mover: _Mover) -> tuple[Floats, Floats, Floats]:
        """Return the true grade's chances before and after each rating, and the rating's."""
        seen = law.errors.T.take(self._rating, axis=0)
        foreseen = np.empty_like(seen)
        chance = np.empty(len(seen))
        ones = np.ones(len(law.first))
        for before, now in [(None, self._first), *self._steps]:
            foreseen[now] = law.first if before is None else mover.on(seen[before], self.rows[now])
            seen[now] *= foreseen[now]
            chance[now] = np.maximum(seen[now] @ ones, _IMPOSSIBLE)
            seen[now] /= chance[now, None]
        return foreseen, seen, chance

    def add_slopes(self, law: HiddenLaw, mover: _Mover, slopes: HiddenLaw) -> float:
        """Add these histories' gradient to ``slopes``, and return their log-likelihood."""
        foreseen, seen, chance = self.forward(law, mover)
        rated = law.errors.T.take(self._rating, axis=0)
        # The slope by each rating's row of errors, once multiplied by what was foreseen.
        worth = np.repeat((self._weight / chance)[:, None], len(law.first), axis=1)
        for before, now in reversed(self._steps):
            back = mover.back(seen[before], worth[now] * rated[now], self.rows[now], slopes)
            worth[before] = back / chance[before, None]
        slopes.first[:] += np.einsum("nk,nk->k", worth[self._first], rated[self._first])
        by_rating = _picker(np.ones((len(seen), 1)), self._rating, len(law.first))
        slopes.errors[:] += (by_rating.T @ (worth * foreseen)).T
        return float(self._weight @ np.log(chance))

    def slopes_by_history(self, law: HiddenLaw, mover: _Mover) -> tuple[float, Floats]:
        """Return the log-likelihood, and the flattened gradient of each history in a row."""
        foreseen, seen, chance = self.forward(law, mover)
        rated = law.errors.T.take(self._rating, axis=0)
        worth = np.repeat((self._weight / chance)[:, None], len(law.first), axis=1)
        count = len(self.history_weights)
        slopes = HiddenLaw(*(np.zeros((count, *part.shape)) for part in law))
        for before, now in reversed(self._steps):
            back = mover.back_by_row(seen[before], worth[now] * rated[now], self.rows[now], slopes)
            worth[before] = back / chance[before, None]
        slopes.first[:] = worth[self._first] * rated[self._first]
        for _, now in [(None, self._first), *self._steps]:
            histories = np.arange(now.stop - now.start)  # each step has the longest histories
            slopes.errors[histories, :, self._rating[now]] += worth[now] * foreseen[now]
        by_history = np.hstack([part.reshape(count, -1) for part in slopes])
        return float(self._weight @ np.log(chance)), by_history


class _Gaps(NamedTuple):
    """The arguments of ``HiddenLaw.exposure``."""

    length: Floats
    design: Floats
    years: GapYears | None


class _Mover:
    """Carries chances over the gaps before some inspections, each by its own series."""

    def __init__(self, law: HiddenLaw, visits: RatedVisits) -> None:
        self._law, self._visits = law, visits

    def on(self, chances: Floats, rows: Ints) -> Floats:
        return carry(chances, self._law.exposure(*self._gaps(rows)))

    def back(self, chances: Floats, worths: Floats, rows: Ints, slopes: HiddenLaw) -> Floats:
        """Return the slopes by ``chances``, and add those by the law to ``slopes``."""
        gaps = self._gaps(rows)
        by_chances, by_log_hazards, by_renewal = self._slopes(chances, worths, gaps)
        slopes.coefficients[:] += by_log_hazards.T @ gaps.design
        slopes.renewal[:] += by_renewal.sum()
        if gaps.years is not None:
            slopes.shifts[:] += gaps.years.pulled_back(self._law.shifts, by_log_hazards)
        return by_chances

    def back_by_row(self, chances: Floats, worths: Floats, rows: Ints, slopes: HiddenLaw) -> Floats:
        """Do as ``back`` does, where each part of ``slopes`` starts with an entry for each row."""
        gaps, count = self._gaps(rows), len(rows)
        by_chances, by_log_hazards, by_renewal = self._slopes(chances, worths, gaps)
        slopes.coefficients[:count] += by_log_hazards[:, :, None] * gaps.design[:, None]
        slopes.renewal[:count, 0] += by_renewal
        if gaps.years is not None:
            weights = gaps.years.weights(self._law.shifts)
            slopes.shifts[:count] += by_log_hazards[:, :, None] * weights
        return by_chances

    def finish(self, slopes: HiddenLaw) -> None:
        """Add any slopes that were held back."""

    def _gaps(self, rows: Ints) -> _Gaps:
        visits = self._visits
        years = visits.years[rows] if visits.years and self._law.shifts.size else None
        return _Gaps(visits.gap[rows], visits.design[rows], years)

    def _slopes(
        self, chances: Floats, worths: Floats, gaps: _Gaps
    ) -> tuple[Floats, Floats, Floats]:
        """Return each row's slopes by its chances, its log hazards and the rate of renewal."""
        exposure = self._law.exposure(*gaps)
        by_chances, by_exposure = carry_back(chances, worths, exposure)
        by_exposure[exposure > MOST_EXPOSURE] = 0
        return by_chances, (by_exposure * exposure)[:, :-1], by_exposure[:, -1] * gaps.length


class _TableMover(_Mover):
    """Computes one matrix for each kind of gap, where many inspections share a kind."""

    def __init__(self, law: HiddenLaw, visits: RatedVisits, kind: Ints, examples: Ints) -> None:
        super().__init__(law, visits)
        grades = len(law.first)
        self._kind, self._examples = kind, examples.repeat(grades)
        self._identities = np.tile(np.eye(grades), (len(examples), 1))
        self._matrices = super().on(self._identities, self._examples)
        self._transposed = self._matrices.reshape(-1, grades, grades).mT.reshape(-1, grades)
        self._by_matrices = np.zeros_like(self._matrices)

    def on(self, chances: Floats, rows: Ints) -> Floats:
        return _picker(chances, self._kind[rows], len(self._matrices)) @ self._matrices

    def back(self, chances: Floats, worths: Floats, rows: Ints, slopes: HiddenLaw) -> Floats:
        picker = _picker(chances, self._kind[rows], len(self._matrices))
        self._by_matrices += picker.T @ worths
        picker.data = worths.ravel()
        return picker @ self._transposed

    def finish(self, slopes: HiddenLaw) -> None:
        super().back(self._identities, self._by_matrices, self._examples, slopes)


def _picker(vectors: Floats, kind: Ints, width: int) -> sparse.csr_array:
    """Return a matrix that multiplies each vector by its own kind's block of stacked matrices."""
    count, size = vectors.shape
    columns = (kind[:, None] * size + np.arange(size)).ravel()
    edges = np.arange(0, vectors.size + 1, size)
    return sparse.csr_array((vectors.ravel(), columns, edges), shape=(count, width))


def _kinds_of_gap(visits: RatedVisits, most: int, is_dated: bool) -> tuple[Ints, Ints] | None:
    """Number the distinct gaps with their covariates, and give a row of each; None if too many."""
    kind = np.zeros(len(visits), dtype=np.int64)
    columns = [*visits.design.T[1:], visits.gap.round(_GAP_DECIMALS)]
    if is_dated and visits.years:
        columns.append(visits.years.starts)
    for column in columns:
        values = np.unique(column)
        if len(values) > most:
            return None
        kind = kind * len(values) + np.searchsorted(values, column)
        kinds = np.unique(kind)
        if len(kinds) > most:
            return None
        kind = np.searchsorted(kinds, kind)
    examples = np.empty(len(kinds), dtype=np.int64)
    examples[kind] = np.arange(len(kind))
    return kind, examples
