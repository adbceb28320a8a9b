"""Samples a policy's path through an MDP, many independent runs at a time."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from mdp_models.core import checks
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import SolverError
from mdp_models.core.language import say
from mdp_models.core.sparse import SparseMDP

MOST_DRAWS = 2_000_000_000  # a cap on time
MOST_RUNS = 1_000_000  # a cap on memory, since all runs advance together
_AVERAGE_STEPS = 2_000  # a default that is long beside the life of an asset
_MOST_STEPS_TO_A_GOAL = 100_000  # only a cap: sampling stops once every run has ended
_NEGLIGIBLE_WEIGHT = 1e-8  # what discounting leaves of the tail, far under any sampling error
_STEPS_PER_WARM_UP_STEP = 5  # a rule of thumb: a warm-up adds a fifth to the work


class _RowSampler:
    """Draws a column from given rows of a sparse matrix whose rows sum to 1."""

    def __init__(self, matrix: sparse.csr_array, rng: np.random.Generator) -> None:
        self._matrix = matrix
        self._rng = rng
        self._cumulative = np.concatenate([[0], np.cumsum(matrix.data)])

    def draw(self, rows: Ints) -> Ints:
        """Return a column for each row. One running sum serves all rows, each taking 1 of it."""
        first = self._matrix.indptr[rows]
        end = self._matrix.indptr[rows + 1]
        points = self._cumulative[first] + self._rng.random(len(rows))
        entries = np.searchsorted(self._cumulative, points, side="right") - 1
        return self._matrix.indices[np.minimum(entries, end - 1)]


def default_steps(mdp: SparseMDP) -> int:
    """Return enough steps for discounting to fade, or a fixed number for an average."""
    if mdp.discount is None:
        return _AVERAGE_STEPS
    if mdp.is_undiscounted:
        return _MOST_STEPS_TO_A_GOAL
    slowest = float(np.max(mdp.discount))
    return math.ceil(math.log(_NEGLIGIBLE_WEIGHT) / math.log(slowest)) if slowest else 1


def sample_measures(
    mdp: SparseMDP, probabilities: Floats, seed: int, runs: int, steps: int, to_the_end: bool
) -> dict[str, Floats]:
    """Return, for each measure, one sample from each run; their mean estimates its level.

    A run of an average first takes a fifth as many steps unrecorded, to forget its start. With
    ``to_the_end``, a run that is cut short is an error, since the total would be too low.
    """
    runs = checks.whole("runs", runs, at_least=2, at_most=MOST_RUNS)
    steps = checks.whole("steps", steps, at_least=1)
    checks.size(
        say("runs times steps"), runs * steps, MOST_DRAWS, say("ask for fewer runs or steps")
    )
    rng = np.random.default_rng(seed)
    used = np.flatnonzero(probabilities)
    entries = probabilities[used], (mdp.pair_states[used], used)
    actions = _RowSampler(sparse.csr_array(entries, (mdp.state_count, mdp.pair_count)), rng)
    moves = _RowSampler(mdp.transitions, rng)
    measures = mdp.measures.values()
    # Shape (measures, 2, pairs): what a pair adds to each measure, and to its denominator.
    accruals = np.array([[each.values, mdp.denominator(each)] for each in measures])
    discounts = np.broadcast_to(1.0 if mdp.discount is None else mdp.discount, mdp.pair_count)

    states = rng.choice(mdp.state_count, runs, p=mdp.initial)
    weights = np.ones(runs)  # each run's discount so far; 0 once it has ended
    totals = np.zeros((len(measures), 2, runs))
    warm_up = steps // _STEPS_PER_WARM_UP_STEP if mdp.is_average else 0
    for step in range(-warm_up, steps):
        pairs = actions.draw(states)
        if step >= 0:
            totals += accruals[:, :, pairs] * weights
            weights *= discounts[pairs]
        if not weights.any():
            break
        states = moves.draw(mdp.rows[pairs])
    if to_the_end and weights.any():
        raise SolverError(
            say(
                "{unfinished:,} of {runs:,} runs had not reached a goal after {steps:,} steps: "
                "use evaluate() for the exact total, or pass steps= for the total over that many "
                "steps",
                unfinished=np.count_nonzero(weights),
                runs=runs,
                steps=steps,
            )
        )
    return {
        name: _ratio_samples(total, per) if mdp.is_average else total
        for name, (total, per) in zip(mdp.measures, totals, strict=True)
    }


def _ratio_samples(totals: Floats, denominators: Floats) -> Floats:
    """Linearise the pooled ratio, as the mean of each run's own ratio would be biased."""
    ratio = totals.sum() / denominators.sum()
    return ratio + (totals - ratio * denominators) / denominators.mean()
