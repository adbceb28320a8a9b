"""Policies of the leveling model: from the count found in each grade to the repairs to make."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from mdp_models.core import checks
from mdp_models.core.arrays import Floats, Ints, frozen
from mdp_models.core.codec import saveable
from mdp_models.core.counts import count_vectors, rank, vector_count
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, say_counted, term
from mdp_models.core.notebook import ShownInNotebooks
from mdp_models.core.table import Table

# A shortfall of 3 may be computed as 3.0000000000000004, and must not be rounded up to 4.
_ROUNDING = 1e-9
_MORE_THAN_ANY_STOCK = 1e18
_LARGEST_EXACT_COUNT = 2**53  # a float holds every whole number up to this


class Stock(Protocol):
    """What a policy needs to know of a model."""

    @property
    def facilities(self) -> int: ...
    @property
    def grades(self) -> int: ...
    @property
    def reactive_shares(self) -> Floats: ...


@saveable("theta_rule")
@dataclass(frozen=True)
class ThetaRule(ShownInNotebooks):
    """The paper's rule: when the worst grade falls short of its usual count, repair the next.

    It repairs ceil(theta * shortfall) of the next-worst grade, or as many as there are. The usual
    count is ``reference``, or else the model's long-run mean without preventive repair.
    """

    theta: float
    reference: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "theta", checks.share("theta", self.theta))
        if self.reference is not None:
            checks.number("reference", self.reference, at_least=0)

    def fitted(self, model: Stock) -> BudgetRule:
        """Return the same rule with the model's usual count written in."""
        usual = model.facilities * float(model.reactive_shares[-1])
        usual = usual if self.reference is None else self.reference
        next_worst = max(model.grades - 1, 2)
        # With every repair costing 1, a target in money is a target in facilities.
        return BudgetRule(usual, self.theta, next_worst, (1.0,) * model.grades)


@saveable("budget_rule")
@dataclass(frozen=True)
class BudgetRule(ShownInNotebooks):
    """The paper's rule in money, with a free target, and reaching into better grades.

    When repairing the worst grade costs less than ``target``, it spends ``theta`` of the shortfall
    on other grades, worst first and down to ``from_grade``, rounding up to a whole repair.
    """

    target: float
    theta: float
    from_grade: int
    repair_costs: tuple[float, ...]

    def __post_init__(self) -> None:
        costs = tuple(checks.vector("repair_costs", self.repair_costs, at_least=0).tolist())
        checked = {
            "target": checks.number("target", self.target, at_least=0),
            "theta": checks.share("theta", self.theta),
            "from_grade": checks.whole(
                "from_grade", self.from_grade, at_least=2, at_most=len(costs)
            ),
            "repair_costs": costs,
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def fitted(self, model: Stock) -> BudgetRule:
        """Return the rule, if it has the model's grades."""
        if len(self.repair_costs) != model.grades:
            raise ModelError(
                say(
                    "the rule is for {rule_grades} grades, but the model has {model_grades}",
                    rule_grades=len(self.repair_costs),
                    model_grades=model.grades,
                )
            )
        return self

    def repairs(self, counts: ArrayLike, seed: int | None = None) -> Ints:
        """Return how many of each grade to repair, given the count found in each grade."""
        return self.decide(stock_counts("counts", counts, len(self.repair_costs))[None])[0]

    def decide(self, stocks: Ints, rng: np.random.Generator | None = None) -> Ints:
        """Return the repairs for each row of checked counts."""
        return fill_shortfall(stocks, self.target, self.theta, self.from_grade, self.repair_costs)

    def listing(self, stocks: Ints) -> tuple[Ints, Ints, Floats]:
        """Return the index, repairs and chance of each choice, given every stock in order."""
        return np.arange(len(stocks)), self.decide(stocks), np.ones(len(stocks))


def fill_shortfall(stocks: Ints, target: Any, theta: Any, from_grade: Any, costs: Any) -> Ints:
    """Apply a BudgetRule to each row of counts. Its three settings may differ by row."""
    repairs = np.zeros_like(stocks)
    repairs[:, -1] = stocks[:, -1]
    to_spend = theta * (target - costs[-1] * stocks[:, -1])
    # From the next-worst grade down. Columns count from 0, and from_grade from 1.
    for grade in range(len(costs) - 2, np.min(from_grade) - 2, -1):
        if costs[grade]:
            wanted = np.ceil(to_spend / costs[grade] - _ROUNDING)
        else:
            wanted = np.where(to_spend > 0, _MORE_THAN_ANY_STOCK, 0.0)
        is_in_reach = grade + 1 >= from_grade
        repairs[:, grade] = np.where(is_in_reach, np.clip(wanted, 0, stocks[:, grade]), 0)
        to_spend = to_spend - costs[grade] * repairs[:, grade]
    return repairs


@saveable("leveling_policy")
@dataclass(frozen=True, eq=False, repr=False)
class LevelingPolicy(ShownInNotebooks):
    """A table of choices for every stock that can be found, however improbable.

    Attributes:
        facilities: The size of the stock that it is for.
        stocks: For each choice, the index of its stock; ascending, and every stock has a choice.
        preventive: For each choice, the repairs in each grade but the first and the worst.
        chances: For each choice, its probability in its stock: 1, unless the policy mixes there.
    """

    facilities: int
    stocks: Ints
    preventive: Ints
    chances: Floats

    def __post_init__(self) -> None:
        for name, kind in (("stocks", np.int64), ("preventive", np.int64), ("chances", float)):
            object.__setattr__(self, name, frozen(np.asarray(getattr(self, name), dtype=kind)))
        if not self._is_complete():
            raise ModelError(
                say("the policy needs choices for every stock, with chances that sum to 1")
            )

    def _is_complete(self) -> bool:
        """Whether the arrays match, skip no stock, and give each stock chances that sum to 1."""
        if self.preventive.ndim != 2:
            return False
        if not self.stocks.shape == self.chances.shape == self.preventive.shape[:1]:
            return False
        if not np.isin(np.diff(self.stocks, prepend=-1), (0, 1)).all():
            return False
        if self.stocks.max(initial=-1) + 1 != vector_count(self.facilities, self.grades):
            return False
        least = min(self.stocks[0], self.chances.min(), self.preventive.min(initial=0))
        return bool(least >= 0 and np.allclose(np.bincount(self.stocks, self.chances), 1))

    @property
    def grades(self) -> int:
        """The number of grades."""
        return int(self.preventive.shape[1]) + 2

    @property
    def is_deterministic(self) -> bool:
        """Whether every stock has only one choice."""
        return len(self.stocks) == int(self.stocks[-1]) + 1

    def fitted(self, model: Stock) -> LevelingPolicy:
        """Return the policy, if it has the model's facilities and grades."""
        if (self.facilities, self.grades) != (model.facilities, model.grades):
            raise ModelError(
                say_counted(
                    "the policy is for {count:,} facility in {grades} grades, but the model has "
                    "{model_facilities:,} in {model_grades}: solve the model afresh",
                    "the policy is for {count:,} facilities in {grades} grades, but the model has "
                    "{model_facilities:,} in {model_grades}: solve the model afresh",
                    self.facilities,
                    grades=self.grades,
                    model_facilities=model.facilities,
                    model_grades=model.grades,
                )
            )
        return self

    def choices(self, counts: ArrayLike) -> dict[tuple[int, ...], float]:
        """Return each choice of repairs by grade with its chance, given the counts found."""
        stock = stock_counts("counts", counts, self.grades, self.facilities)
        rows = np.flatnonzero(self.stocks == rank(stock))
        repairs = self._repairs(rows, np.tile(stock, (len(rows), 1)))
        return dict(zip(map(tuple, repairs.tolist()), self.chances[rows].tolist(), strict=True))

    def repairs(self, counts: ArrayLike, seed: int | None = None) -> Ints:
        """Return how many of each grade to repair, given the count found in each grade.

        Where the policy mixes choices, one is drawn; ``seed`` makes the draw repeatable.
        """
        stock = stock_counts("counts", counts, self.grades, self.facilities)
        rng = np.random.default_rng(None if seed is None else checks.whole("seed", seed))
        return self.decide(stock[None], rng)[0]

    def decide(self, stocks: Ints, rng: np.random.Generator) -> Ints:
        """Draw the repairs for each row of checked counts."""
        index = rank(stocks)
        rows = np.searchsorted(self.stocks, index)  # each stock's first choice
        last = np.searchsorted(self.stocks, index + 1) - 1
        # Step through each stock's choices until their chances have used up its draw.
        draws = rng.random(len(rows)) - self.chances[rows]
        while True:
            moves_on = (draws >= 0) & (rows < last)
            if not moves_on.any():
                break
            rows[moves_on] += 1
            draws[moves_on] -= self.chances[rows[moves_on]]
        return self._repairs(rows, stocks)

    def listing(self, stocks: Ints) -> tuple[Ints, Ints, Floats]:
        """Return the index, repairs and chance of each choice, given every stock in order."""
        rows = np.arange(len(self.stocks))
        return self.stocks, self._repairs(rows, stocks[self.stocks]), self.chances

    def table(self) -> Table:
        """Return the whole policy, with a row for each choice in each stock."""
        stocks = count_vectors(self.facilities, self.grades)
        index, repairs, chances = self.listing(stocks)
        columns = choice_columns(stocks[index], repairs, chances)
        headings = choice_headings(range(1, self.grades + 1))
        return Table(columns, say("Repairs for every stock")).with_headings(headings)

    def _repairs(self, rows: Ints, stocks: Ints) -> Ints:
        repairs = np.column_stack([np.zeros_like(rows), self.preventive[rows], stocks[:, -1]])
        if (repairs > stocks).any():
            raise ModelError(say("the policy repairs more facilities than a grade holds"))
        return repairs

    def __repr__(self) -> str:
        return f"<LevelingPolicy for {self.facilities:,} facilities in {self.grades} grades>"


def choice_columns(stocks: Ints, repairs: Ints, chances: Floats) -> dict[str, Any]:
    """Lay choices out as table columns; the chances appear only if some choice is mixed."""
    grades = range(1, stocks.shape[1] + 1)
    columns: dict[str, Any] = {_found_key(grade): stocks[:, grade - 1] for grade in grades}
    columns |= {_repair_key(grade): repairs[:, grade - 1] for grade in grades[1:]}
    if (chances < 1).any():
        columns[term("chance of choice")] = chances
    return columns


def choice_headings(ratings: Iterable[object]) -> dict[str, str]:
    """Head the columns of :func:`choice_columns`, given what each grade is called."""
    headings = {}
    for grade, rating in enumerate(ratings, 1):
        headings[_found_key(grade)] = say("found in {rating}", rating=rating)
        headings[_repair_key(grade)] = say("repair {rating}", rating=rating)
    return headings


def _found_key(grade: int) -> str:
    return f"found in {grade}"  # not translated


def _repair_key(grade: int) -> str:
    return f"repair {grade}"  # not translated


def stock_counts(name: str, counts: Any, grades: int, facilities: int | None = None) -> Ints:
    """Check a whole count for each grade, and their total if one is given."""
    stock = checks.vector(name, counts, length=grades, at_least=0)
    if (stock % 1).any() or stock.max() > _LARGEST_EXACT_COUNT:
        raise ModelError(
            say(
                "{name} must be whole numbers of facilities, not {counts}",
                name=name,
                counts=stock.tolist(),
            )
        )
    if facilities is not None and stock.sum() != facilities:
        raise ModelError(
            say_counted(
                "{name} must add up to {count:,} facility, not {total:,.0f}",
                "{name} must add up to {count:,} facilities, not {total:,.0f}",
                facilities,
                name=name,
                total=stock.sum(),
            )
        )
    return stock.astype(np.int64)
