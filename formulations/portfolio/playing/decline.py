"""The true grades of all assets in many runs: what work does to them, and how they decline."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.deterioration import LARGEST_HAZARD, MarkovDeterioration, draw_hazards
from mdp_models.portfolio.inventory import Inventory
from mdp_models.portfolio.moves import AssetMoves

HAZARD_DRAWS = 200  # a Latin hypercube, so these few cover a fit's uncertainty evenly


class YearsLaws(NamedTuple):
    """One year's decline under each draw of the hazards. A *code* is a law and a grade.

    Attributes:
        stays: The chance of keeping the grade, as [draw][code].
        elsewhere: The running total of chance over the other grades, as [draw][code][grade].
    """

    stays: Floats
    elsewhere: Floats


class AssetDecline:
    """Tables that move any asset's true combination of grades, and then its state.

    Attributes:
        rated: The combination that each state was last rated at.
        has_uncertain_laws: Whether runs differ in their hazards, as some were fitted.
    """

    def __init__(self, inventory: Inventory, rng: np.random.Generator) -> None:
        self._inventory = inventory
        self._network = network = inventory.network
        self._rng = rng
        self._makes = list(dict.fromkeys(each.moves for each in network.cohorts))
        counts = [len(each.states.combinations) for each in self._makes]
        first_combination = dict(zip(self._makes, np.cumsum([0, *counts]), strict=False))
        self.rated = network.from_moves(lambda x: first_combination[x] + x.states.rated)
        self._laws = list({id(law): law for law in network.model.laws()}.values())
        self._grade_count = max(law.grades for law in self._laws)
        slots = range(max(len(each.states.parts) for each in self._makes))
        self._codes = [self.by_combination(self._codes_in, slot) for slot in slots]
        self._strides = [self.by_combination(_strides_in, slot) for slot in slots]
        self._effects = [self._effects_in(slot) for slot in slots]
        self._set_up_inspections()
        self.has_uncertain_laws = any(_is_uncertain(law) for law in self._laws)
        self._years_laws = self._draw_laws()

    def by_combination(self, figures: Callable[..., NDArray[Any]], *more: Any) -> NDArray[Any]:
        """Join some figures of the combinations of each kind of asset, given its moves."""
        return np.concatenate([figures(each, *more) for each in self._makes])

    def today(self, runs: Ints) -> Ints:
        """Draw each asset's true combination, given how long it has gone unseen."""
        states = self._inventory.states
        truth = np.tile(self.rated[states], (len(runs), 1))
        years_unseen = self._network.from_states(lambda each: each.years_since)[states]
        for year in range(years_unseen.max()):
            unseen = np.flatnonzero(years_unseen > year)
            declining = truth[:, unseen].copy(order="C")
            self.decline(declining, runs, 0)
            truth[:, unseen] = declining
        return truth

    def treat(self, truth: Ints, pairs: Ints) -> None:
        """Apply the work of some pairs, in place."""
        cells = np.flatnonzero(self._network.is_treatment.take(pairs))
        taken = pairs.ravel()[cells]
        for slot, (numbers, totals) in enumerate(self._effects):
            grades = self._codes[slot][truth.ravel()[cells]] % self._grade_count
            self._move(truth, cells, slot, totals[numbers[taken], grades])

    def decline(self, truth: Ints, runs: Ints, year: int) -> None:
        """Let every part decline for a year, in place. Each run has its own draw of the hazards."""
        stays, elsewhere = self._years_laws[min(year, len(self._years_laws) - 1)]
        draws = runs % len(stays)
        for slot, codes in enumerate(self._codes):
            # As [run][combination], which is far smaller than [run][asset] in a large network.
            by_combination = stays[draws].take(codes, axis=1).astype(np.float32)
            chances = by_combination.take(truth + len(codes) * np.arange(len(runs))[:, None])
            cells = np.flatnonzero(self._rng.random(truth.shape, dtype=np.float32) >= chances)
            totals = elsewhere[draws[cells // truth.shape[1]], codes[truth.ravel()[cells]]]
            self._move(truth, cells, slot, totals)

    def next_states(self, pairs: Ints, truth: Ints) -> Ints:
        """Return each asset's state a year on, in which any inspection has shown the truth."""
        if self._deadline_offsets.any():
            truth = truth + self._deadline_offsets[pairs]
        found = self._once_found.take(truth)
        found += self._first_states
        if self._is_inspected.all():
            return found
        return np.where(self._is_inspected.take(pairs), found, self._if_unseen.take(pairs))

    def _move(self, truth: Ints, cells: Ints, slot: int, totals: Floats) -> None:
        """Draw a new grade of one part in some cells, given running totals of its chances."""
        flat = truth.reshape(-1)
        before = flat[cells]
        drawn = self._rng.random(len(cells)) * totals[:, -1]
        grades = (totals <= drawn[:, None]).sum(axis=1)
        steps = grades - self._codes[slot][before] % self._grade_count
        flat[cells] = before + steps * self._strides[slot][before]

    def _codes_in(self, moves: AssetMoves, slot: int) -> Ints:
        """Return one part's code in each combination. A part that is lacking has a spare law."""
        states = moves.states
        if slot >= len(states.parts):
            return np.full(len(states.combinations), len(self._laws) * self._grade_count)
        law = next(k for k, x in enumerate(self._laws) if x is states.parts[slot].deterioration)
        return law * self._grade_count + states.combinations[:, slot]

    def _effects_in(self, slot: int) -> tuple[Ints, Floats]:
        """Return the number of each pair's effect on one part, and each effect's running totals."""
        effects = [self._padded(np.eye(1)[None])]
        first = {}
        for moves in self._makes:
            if slot < len(moves.effects):
                first[moves] = sum(map(len, effects))
                effects.append(self._padded(moves.effects[slot]))

        def numbers(moves: AssetMoves) -> Ints:
            actions = moves.states.pair_actions
            return first[moves] + actions if moves in first else np.zeros_like(actions)

        return self._network.from_moves(numbers), np.concatenate(effects).cumsum(axis=2)

    def _set_up_inspections(self) -> None:
        network = self._network
        most_years_left = network.from_states(lambda states: states.most_years_left)
        distinct, numbers = np.unique(most_years_left, return_inverse=True)
        tables = [self.by_combination(_states_once_found, years) for years in distinct.tolist()]
        self._once_found = np.concatenate(tables)
        self._deadline_offsets = numbers * len(tables[0])
        self._first_states = network.first_states[self._inventory.cohorts]
        self._is_inspected = network.from_states(lambda states: states.is_inspected)
        waiting = network.from_states(lambda states: states.after_waiting(states.pair_states))
        self._if_unseen = network.first_states[network.pair_cohorts] + waiting

    def _draw_laws(self) -> list[YearsLaws]:
        """Return each year's laws, or one for all years if no rates change."""
        draws = HAZARD_DRAWS if self.has_uncertain_laws else 1
        rates_change = any(law.yearly_step for law in self._laws)
        years = self._network.model.years if rates_change else 1
        count = self._grade_count
        matrices = np.tile(np.eye(count), (years, draws, len(self._laws) + 1, 1, 1))
        by_fit: dict[bytes, Floats] = {}  # Classes that share a fit share its errors.
        for number, law in enumerate(self._laws):
            own = law.matrix
            if _is_uncertain(law):
                fit = np.asarray(law.hazards).tobytes()
                if fit not in by_fit:
                    by_fit[fit] = _drawn_matrices(law, years, self._rng)
                own = by_fit[fit]
            matrices[:, :, number, : law.grades, : law.grades] = own
        stays = np.diagonal(matrices, axis1=3, axis2=4).reshape(years, draws, -1)
        elsewhere = (matrices * (1 - np.eye(count))).reshape(years, draws, -1, count)
        stays = np.where(elsewhere.any(axis=3), stays, 1.0)
        return [YearsLaws(*each) for each in zip(stays, elsewhere.cumsum(axis=3), strict=True)]

    def _padded(self, matrices: Floats) -> Floats:
        count, grades, _ = matrices.shape
        padded = np.tile(np.eye(self._grade_count), (count, 1, 1))
        padded[:, :grades, :grades] = matrices
        return padded


def _is_uncertain(law: MarkovDeterioration) -> bool:
    return law.log_hazard_covariance is not None or bool(law.yearly_step)


def _drawn_matrices(law: MarkovDeterioration, years: int, rng: np.random.Generator) -> Floats:
    """Return a fit's matrices as [year][draw]: each draw errs in its own way, and then wanders."""
    fitted = np.asarray(law.hazards)
    covariance = law.log_hazard_covariance
    if covariance is None:
        covariance = np.zeros((len(fitted), len(fitted)))
    drawn = draw_hazards(fitted, np.asarray(covariance), HAZARD_DRAWS, int(rng.integers(2**32)))
    step = law.yearly_step * np.sqrt(law.period_in_years or 1)
    walk = rng.normal(0, step, (years, *drawn.shape)).cumsum(axis=0)
    hazards = np.minimum(drawn * np.exp(walk), LARGEST_HAZARD)
    generators = np.zeros((years, HAZARD_DRAWS, law.grades, law.grades))
    grades = np.arange(len(fitted))
    generators[..., grades, grades] = -hazards
    generators[..., grades, grades + 1] = hazards
    return np.asarray(np.triu(expm(generators)).clip(0))


def _strides_in(moves: AssetMoves, slot: int) -> Ints:
    """Return what one more grade of a part adds to the number of each combination."""
    later_parts = moves.states.parts[slot + 1 :]
    stride = int(np.prod([part.grades for part in later_parts]))
    return np.full(len(moves.states.combinations), stride)


def _states_once_found(moves: AssetMoves, most_years_left: int) -> Ints:
    found = np.arange(len(moves.states.combinations))
    return moves.states.after_inspection(found, np.full(len(found), most_years_left))
