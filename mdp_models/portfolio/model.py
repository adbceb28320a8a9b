"""The portfolio model, as users state it."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from mdp_models.core import checks
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.doubts import Doubt
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, term
from mdp_models.core.limits import Limit, LimitReading, RiskLimit
from mdp_models.core.model import Model
from mdp_models.core.result import Result
from mdp_models.portfolio.asset_class import (
    AssetClass,
    class_cautions,
    treatment_tables,
    with_part_laws,
)
from mdp_models.portfolio.component import NO_DEADLINE
from mdp_models.portfolio.holdings import Holdings, asset_deadlines
from mdp_models.portfolio.schedule import schedule_of, unused_year_cautions
from mdp_models.portfolio.selection import blank_cautions, column_filters
from mdp_models.portfolio.states import MOST_YEARS_SINCE

MOST_YEARS = 200  # far beyond any real plan, and well under a calendar year typed by mistake
MOST_TRANSITIONS = 60_000_000  # over all years: a cap on the memory and time of one solve
_MOST_PRICE_RISE = (
    1e6  # over a plan; beyond it, one LP cannot hold both the first year and the last
)


@dataclass(frozen=True, eq=False, kw_only=True)
class PortfolioModel(Model):
    """Choose what share of each class and grade gets each treatment, in each year.

    Attributes:
        classes: The asset classes.
        years: The length of the plan.
        discount_rate: Continuous, per year, and net of inflation. It may be 0.
        budgets: The most to spend on work and inspections: one amount, or one for each year.
        inflation: The yearly rise in all costs, such as 0.03. Costs are stated in the first year's
            money, as is the life-cycle cost. Budgets and spending are in each year's own.
        carry_over: Whether money that is not spent stays available in later years.
        limits_from_year: The first year in which limits hold, unless they name their years.
        first_year: The calendar year in which the plan starts, to show years by that name.
        size_unit: What the assets' sizes are in, such as "m²". It is a word for headings, and
            converts nothing.

    Yearly measures:
        ``spending``, and ``spending_change`` (its rise or fall from the year before). At the
        year's end: ``risk`` (the share in the worst grade), ``condition`` (the mean grade),
        ``risk of CLASS``, ``good`` (the share rated 7 or more on the US scale) and ``backlog`` (the
        least cost of treating all that is in the worst grade, or that must be treated). With
        inspections, also ``inspections`` and ``inspection cost``.

    Example:
        >>> import infra_mdp as im
        >>> decks = im.AssetClass(
        ...     name="Decks", deterioration=im.MarkovDeterioration.from_hazards([0.2, 0.1]),
        ...     condition=[600, 300, 100], repair_costs=[0, 9, 10], must_treat=[3],
        ... )
        >>> model = im.PortfolioModel(classes=[decks], years=10, discount_rate=0.04, budgets=1500)
        >>> im.solve(model).policy.decide(year=1, asset_class="Decks", grade=3)
        {'repair': 1.0}
    """

    kind: ClassVar[str] = "portfolio"
    family: ClassVar[str] = "portfolio"

    classes: Sequence[AssetClass]
    years: int
    discount_rate: float
    budgets: ArrayLike | None = None
    limits_from_year: int = 1
    first_year: int = 1
    inflation: float = 0
    carry_over: bool = False
    size_unit: str | None = None
    limited: tuple[Limit, ...] = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.size_unit is not None:
            checks.text("size_unit", self.size_unit)
        self._check_classes()
        self._check_years()
        self._check_money()
        self._check_size()

    def _check_classes(self) -> None:
        classes = checks.items("classes", self.classes)
        if not classes or not all(isinstance(each, AssetClass) for each in classes):
            raise ModelError(say("classes must list one AssetClass or more"))
        seen = set()
        for each in classes:
            if each.name in seen:
                raise ModelError(say("two classes are named {name!r}", name=each.name))
            seen.add(each.name)
        self._settle(classes=classes)

    def _check_years(self) -> None:
        years = checks.whole("years", self.years, at_least=1, at_most=MOST_YEARS)
        first_year = checks.whole("first_year", self.first_year, at_least=1)
        limits_from = checks.whole("limits_from_year", self.limits_from_year, at_least=1)
        is_calendar_year = limits_from >= first_year > years
        if is_calendar_year:
            limits_from -= first_year - 1
        checks.whole("limits_from_year", limits_from, at_most=years)
        self._settle(years=years, first_year=first_year, limits_from_year=limits_from)

    def _check_money(self) -> None:
        rate = checks.number("discount_rate", self.discount_rate, at_least=0)
        self._settle(
            discount_rate=rate and checks.discount_rate(rate),
            inflation=checks.number("inflation", self.inflation, above=-1),
            carry_over=checks.flag("carry_over", self.carry_over),
        )
        is_percentage = self.inflation >= 1
        if is_percentage or abs(np.log(self.price_levels[-1])) > np.log(_MOST_PRICE_RISE):
            raise ModelError(
                say(
                    "inflation is {rate:g}, or {percent:g}% a year, which is too much to plan "
                    "{years} years with: for 3% write 0.03",
                    rate=self.inflation,
                    percent=100 * self.inflation,
                    years=self.years,
                )
            )
        self.yearly_budgets()  # which checks them

    def _check_size(self) -> None:
        transitions_a_year = sum(
            int(part.actions.allowed.sum()) * part.grades
            for each in self.classes
            for part in each.parts
        )
        checks.size(
            say("the number of transitions"),
            self.years * transitions_a_year,
            MOST_TRANSITIONS,
            say("merge classes, or plan fewer years"),
        )

    @property
    def calendar(self) -> list[int]:
        """What each year of the plan is called."""
        return list(range(self.first_year, self.first_year + self.years))

    @property
    def price_levels(self) -> Floats:
        """What one unit of the first year's money comes to in each year's own."""
        return (1 + self.inflation) ** np.arange(self.years, dtype=float)

    @property
    def has_inspections(self) -> bool:
        """Whether the plan covers the inspections of some class."""
        return any(each.is_inspected for each in self.classes)

    @property
    def has_deadlines(self) -> bool:
        """Whether some class has ``treat_within``."""
        return any(each.treat_within for each in self.classes)

    def years_since(self, inspected: Floats) -> Ints:
        """Return the whole years from some inspections to the plan. NaN stands for last year."""
        first_year = self._first_calendar_year()
        is_slip = (inspected > first_year) | (inspected < first_year - MOST_YEARS_SINCE)
        if is_slip.any():
            raise ModelError(
                say(
                    "an asset was inspected in {year:g}, but the plan starts in {first_year}: "
                    "mend that year, or first_year",
                    year=inspected[is_slip][0],
                    first_year=first_year,
                )
            )
        return np.nan_to_num(np.maximum(first_year - 1 - inspected, 0)).astype(np.int64)

    def deadline_years(self, asset_class: AssetClass, held: Holdings) -> Floats:
        """Return the year by which each of a class's assets must be treated, or NaN."""
        found = self._first_calendar_year() - 1 - self.years_since(held.deadline_starts)
        deadlines = asset_deadlines(asset_class.parts, held.grades)
        return np.where(deadlines < NO_DEADLINE, found + deadlines, np.nan)

    def _first_calendar_year(self) -> int:
        """Return ``first_year``; or, without one, the year after the latest inspection."""
        if self.first_year != 1:
            return self.first_year
        held = [each.condition for each in self.classes if each.needs_dates]
        years = [each.inspected for each in held if isinstance(each, Holdings)]
        latest = max((np.nan_to_num(each).max() for each in years), default=0)
        return int(latest) + 1 if latest > 1 else self.first_year

    def for_limits(self, limits: Sequence[Limit]) -> Self:
        copied = copy.copy(self)
        copied._settle(limited=tuple(limits))
        return copied

    def with_budget(self, budgets: ArrayLike | None) -> Self:
        """Return the model with other budgets, and the same measures."""
        return replace(self, budgets=budgets).for_limits(self.limited)

    def cautions(self) -> tuple[str, ...]:
        cautions = list(super().cautions())
        for each in self.classes:
            cautions += [x for table in treatment_tables(each) for x in table.cautions]
            cautions += class_cautions(each)
        for limit in self.limited:
            cautions += unused_year_cautions(limit, self.calendar) + self._doubts_as_a_share(limit)
        for where in column_filters(self.limited):
            cautions += blank_cautions(where, self.classes)
        if self._first_calendar_year() != self.first_year:
            caution = say(
                "the plan is taken to start in {year}, the year after the latest inspection: give "
                "first_year, as it decides which inspections are due",
                year=self._first_calendar_year(),
            )
            gist = say("The plan is taken to start in {year}.", year=self._first_calendar_year())
            cautions.append(Doubt(caution, gist))
        return tuple(dict.fromkeys(cautions))

    def laws(self) -> Sequence[Any]:
        return [part.deterioration for each in self.classes for part in each.parts]

    def law_names(self) -> Sequence[str]:
        return [
            say("{asset_class}, {component}", asset_class=each.name, component=part.name)
            if part.name
            else each.name
            for each in self.classes
            for part in each.parts
        ]

    def periods_planned(self) -> int:
        return self.years

    def with_laws(self, laws: Sequence[Any]) -> Self:
        in_turn = iter(laws)
        classes = [with_part_laws(x, [next(in_turn) for _ in x.parts]) for x in self.classes]
        return replace(self, classes=classes)

    def limited_levels(self, result: Result, measure: str) -> Sequence[float]:
        yearly = result.tables["years"].columns.get(measure, ())
        return list(yearly[self.limits_from_year - 1 :])

    def schedule(self, limit: Limit) -> dict[int, Limit]:
        """Return a limit as it holds in each year, from 0. Other years are left out."""
        return schedule_of(limit, self.calendar, self.limits_from_year - 1)

    def readings(self, result: Result, limit: Limit) -> list[LimitReading]:
        figures = result.tables["years"].columns.get(limit.figure)
        if figures is None:
            return []
        return [
            LimitReading(held, float(figures[year]), self.calendar[year])
            for year, held in self.schedule(limit).items()
        ]

    def check_limits(self, limits: Sequence[Limit]) -> None:
        for limit in limits:
            if limit.measure == "good" and limit.at_least is None:
                raise ModelError(say("more Good is better, so its limit needs at_least"))
            if limit.is_for_a_network and (doubts := self._doubts_as_a_share(limit)):
                raise ModelError(doubts[0])
            self.schedule(limit)  # which checks its years

    def _doubts_as_a_share(self, limit: Limit) -> list[str]:
        """Catch 10 typed for 10%."""
        levels = [level for held in self.schedule(limit).values() for _, level in held.sides()]
        shares = ("risk", "good", *(f"risk of {x.name}" for x in self.classes))  # not translated
        if limit.measure not in shares or max(levels, default=0) <= 1:
            return []
        doubt = say(
            "the limit on {name} is a share, so {level:g} is too high: for 10% write 0.1",
            name=limit.name,
            level=max(levels),
        )
        return [doubt]

    def yearly_budgets(self) -> Floats | None:
        """Return the budget of each year, if there is one."""
        if self.budgets is None:
            return None
        if np.isscalar(self.budgets):
            return np.full(self.years, checks.number("budgets", self.budgets, at_least=0))
        return checks.vector(
            "budgets", self.budgets, length=self.years, each=term("year"), at_least=0
        )


def with_classes(model: PortfolioModel, classes: Iterable[AssetClass]) -> PortfolioModel:
    """Return a copy, with its limits, whose classes differ only in what they hold."""
    copied = copy.copy(model)
    copied._settle(classes=tuple(classes))
    return copied


def weight_of(limit: Limit) -> str | None:
    """Return what a limit weighs assets by in place of their size, such as "traffic"."""
    return limit.weight if isinstance(limit, RiskLimit) else None


def weight_names(limits: Iterable[Limit]) -> list[str]:
    """Return each weight that some limits use, once."""
    weights = (weight_of(limit) for limit in limits)
    return list(dict.fromkeys(weight for weight in weights if weight))


def weights_used(model: PortfolioModel) -> list[str]:
    """Return each weight that a model's limits or its costs of condition use, once."""
    of_costs = (each.condition_weight for each in model.classes if each.condition_weight)
    return list(dict.fromkeys([*weight_names(model.limited), *of_costs]))
