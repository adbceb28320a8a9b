"""Limits that users declare on the measures that a model names."""

from __future__ import annotations

import copy
import decimal
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple, Self, TypeAlias

from mdp_models.core import checks
from mdp_models.core.asset_filter import AssetFilter
from mdp_models.core.errors import InfeasibleError, ModelError
from mdp_models.core.language import UsersWord, say, template, term, translated
from mdp_models.core.wording import figure, listed
from mdp_models.core.yearly_levels import by_year_in_words, checked_level, checked_years

_ROUNDING = 1e-10  # A limit that is missed by less than this share of its level is not to blame.
_MEASURES_IN_WORDS = {
    "spending_change": template("change in spending"),
    "good": template("Good share"),
}
ANY_POLICY = term("policy")


Level: TypeAlias = float | Mapping[int, float] | Sequence[float]


@dataclass(frozen=True)
class Limit:
    """Keep a measure at most, at least, or between given levels.

    In a network, a level may also be given by year, as in ``{2027: 0.12, 2029: 0.1}``, or as a
    list with one for each year.

    Attributes:
        measure: A measure that the model names, such as "risk".
        at_most: The upper level, if any.
        at_least: The lower level, if any.
        name: The key of the limit's shadow price; the measure's name unless given.
        confidence: Keep the limit with this chance, such as 0.95, given the uncertainty of
            deterioration that was fitted to records.
        years: In a network: the only years in which it holds.
        where: In a network: count only the assets with these values, as in ``{"district": 3}``.
            A key is "class" or a column of the assets, and a list stands for any of its values.
        as_rated: In a network: go by the ratings of the latest inspections, as laws do, and not
            by the true condition.
    """

    measure: str
    at_most: Level | None = None
    at_least: Level | None = None
    name: str = ""
    confidence: float | None = None
    _: KW_ONLY
    years: Sequence[int] | None = None
    where: Mapping[str, Any] | None = None
    as_rated: bool = False

    def __post_init__(self) -> None:
        checks.text(say("the measure of a limit"), self.measure)
        name = checks.text(say("a limit's name"), self.name or self.measure)
        what = say("the limit on {name}", name=name)
        self._settle(name=name, as_rated=checks.flag("as_rated", self.as_rated))
        if self.where is not None:
            self._settle(where=AssetFilter(self.where))
        for side in ("at_most", "at_least"):
            if (level := getattr(self, side)) is not None:
                self._settle(**{side: checked_level(what, level)})
        if self.confidence is not None:
            place = say("the confidence of the limit on {name}", name=name)
            self._settle(confidence=checks.number(place, self.confidence, above=0, below=1))
        if self.at_most is None and self.at_least is None:
            raise ModelError(say("the limit on {name} needs at_most, at_least or both", name=name))
        if self.has_yearly_levels and (self.upper, self.lower) != (None, None):
            raise ModelError(
                say(
                    "the limit on {name} has only one of its sides by year: make it two limits",
                    name=name,
                )
            )
        if self.years is not None:
            if self.has_yearly_levels:
                raise ModelError(
                    say("the limit on {name} has levels by year, so drop its years", name=name)
                )
            self._settle(years=tuple(sorted(checked_years(what, self.years))))
        for each in self.by_year().values() or [self]:
            each._check_sides()

    def _check_sides(self) -> None:
        if self.upper is not None and self.lower is not None and self.lower > self.upper:
            raise ModelError(
                say(
                    "the limit on {name} has at_least={low:g} above at_most={high:g}",
                    name=self.name,
                    low=self.lower,
                    high=self.upper,
                )
            )

    def _settle(self, **checked: object) -> None:
        """Set fields of a frozen limit, while it or a copy is being built."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def upper(self) -> float | None:
        """The upper level, if there is just one."""
        return self.at_most if isinstance(self.at_most, float | int) else None

    @property
    def lower(self) -> float | None:
        """The lower level, if there is just one."""
        return self.at_least if isinstance(self.at_least, float | int) else None

    @property
    def has_yearly_levels(self) -> bool:
        """Whether a level is given by year."""
        return isinstance(self.at_most, Mapping) or isinstance(self.at_least, Mapping)

    @property
    def is_for_a_network(self) -> bool:
        """Whether it says something that only a network's plan can take."""
        return self.has_yearly_levels or bool(self.years or self.where or self.as_rated)

    @property
    def asset_filter(self) -> AssetFilter | None:
        """Which assets it counts, unless it counts all."""
        return self.where if isinstance(self.where, AssetFilter) else None

    def by_year(self) -> dict[int, Self]:
        """Return the limit as it holds in each year that it names. Most limits name none."""
        yearly = (each for each in (self.at_most, self.at_least) if isinstance(each, Mapping))
        years = self.years or sorted({year for levels in yearly for year in levels})
        return {year: self.in_year(year) for year in years}

    def in_year(self, year: int) -> Self:
        """Return the limit with only the levels that it has in a year."""
        upper, lower = (
            level.get(year) if isinstance(level, Mapping) else level
            for level in (self.at_most, self.at_least)
        )
        in_year = copy.copy(self)
        in_year._settle(at_most=upper, at_least=lower, years=None)
        return in_year

    def sides(self) -> list[tuple[int, float]]:
        """Return each side as (sign, level), which stands for sign * measure <= sign * level."""
        if self.has_yearly_levels:
            raise ModelError(
                say("the limit on {name} has levels by year: take one year's", name=self.name)
            )
        both = ((1, self.upper), (-1, self.lower))
        return [(sign, level) for sign, level in both if level is not None]

    @property
    def figure(self) -> str:
        """The name under which a result gives the limited level."""
        key = f"{self.measure} as rated" if self.as_rated else self.measure  # not translated
        if self.asset_filter is None:
            return key
        return f"{key} where {self.asset_filter.key}"  # not translated

    def moved(self, levels: Mapping[int, Level | None]) -> Self:
        """Return the limit with the given level on each side, and no confidence."""
        moved = copy.copy(self)
        moved._settle(at_most=levels.get(1), at_least=levels.get(-1), confidence=None)
        return moved

    def with_confidence(self, confidence: float | None) -> Self:
        """Return the limit with another confidence, or with none."""
        changed = copy.copy(self)
        changed._settle(confidence=confidence)
        return changed

    def measure_in_words(self) -> str:
        """Name what is limited, for the middle of a sentence."""
        return self.narrowed(self._counted_in_words())

    def with_users_words(self, users_measures: Collection[str]) -> Limit:
        """Keep the measure's name from being translated, if the user gave it that name."""
        if type(self) is Limit and self.measure in users_measures:
            return replace(self, measure=UsersWord(self.measure))
        return self

    def narrowed(self, measure: str) -> str:
        """Add to a measure's name which assets and which ratings the limit counts."""
        if self.as_rated:
            measure = say("{measure} as rated", measure=measure)
        if self.asset_filter is not None:
            measure = say("{measure} where {assets}", measure=measure, assets=self.asset_filter)
        return measure

    def _counted_in_words(self) -> str:
        if self.measure in _MEASURES_IN_WORDS and not isinstance(self.measure, UsersWord):
            return say(_MEASURES_IN_WORDS[self.measure])
        return translated(self.measure)

    def __str__(self) -> str:
        sides = self._sides_in_words()
        if by_year := self.by_year():
            sides = by_year_in_words({year: x._sides_in_words() for year, x in by_year.items()})
        if self.asset_filter is not None:  # A value of a column would run into the level.
            return say("{measure}: {sides}", measure=self.measure_in_words(), sides=sides)
        return say("{measure} {sides}", measure=self.measure_in_words(), sides=sides)

    def _sides_in_words(self) -> str:
        sides = []
        if self.at_most is not None:
            sides.append(say("at most {level}", level=figure(self.at_most)))
        if self.at_least is not None:
            sides.append(say("at least {level}", level=figure(self.at_least)))
        return listed(sides)


class RiskLimit(Limit):
    """Keep the share of assets in the worst grade at or below ``level``. Named "risk".

    Args:
        level: A share, such as 0.02 for 2%. In a network, it may be given by year.
        confidence: Keep the limit with this chance, given the uncertainty of a fit.
        from_rating: Count the assets at this rating or worse, in the owner's labels.
        weight: Weigh each asset by this quantity, such as "traffic", in place of its size.
        component: Count this component's own ratings, among the assets that have it.
        name: In place of "risk", to tell several apart.
        years: With ``where`` and ``as_rated``, as in :class:`Limit`.
    """

    from_rating: str | None
    weight: str | None
    component: str | None

    def __init__(
        self,
        level: Level,
        confidence: float | None = None,
        *,
        from_rating: int | str | None = None,
        weight: str | None = None,
        component: str | None = None,
        name: str = "",
        years: Sequence[int] | None = None,
        where: Mapping[str, Any] | None = None,
        as_rated: bool = False,
    ) -> None:
        rating = None if from_rating is None else str(from_rating)
        # A measure of its own, so that a model which cannot count this way refuses the limit.
        measure = "risk" if rating is None else f"risk_from_{rating}"
        if component is not None:
            checks.text(say("the component of a risk limit"), component)
            measure += f"_in_{component}"
        if weight is not None:
            checks.text(say("the weight of a risk limit"), weight)
            measure += f"_by_{weight}"
        level = checked_level(say("the risk level"), level, checks.share)
        super().__init__(
            measure,
            at_most=level,
            name=name or term("risk"),
            confidence=confidence,
            years=years,
            where=where,
            as_rated=as_rated,
        )
        self._settle(from_rating=rating, weight=weight, component=component)

    def _counted_in_words(self) -> str:
        words = translated("risk")
        if self.from_rating is not None:
            words = say("share rated {rating} or worse", rating=self.from_rating)
        if self.component is not None:
            words = say("{share} for {component}", share=words, component=self.component)
        if self.weight is not None:
            words = say("{share} by {weight}", share=words, weight=self.weight)
        return words


class MeanCostLimit(Limit):
    """Keep the mean cost per period at or below ``level``. Named "mean"."""

    def __init__(self, level: float, confidence: float | None = None) -> None:
        super().__init__(term("mean"), at_most=level, confidence=confidence)


class VarianceLimit(Limit):
    """Keep the variance of the cost per period at or below ``level``. Named "variance"."""

    def __init__(self, level: float, confidence: float | None = None) -> None:
        level = checks.number(say("the variance"), level, at_least=0)
        super().__init__(term("variance"), at_most=level, confidence=confidence)


class OverrunLimit(Limit):
    """Let a period's cost pass ``budget`` with at most this ``probability``. Named "overrun"."""

    budget: float

    def __init__(self, budget: float, probability: float, confidence: float | None = None) -> None:
        probability = checks.share(say("the overrun probability"), probability)
        super().__init__(term("overrun"), at_most=probability, confidence=confidence)
        object.__setattr__(self, "budget", checks.number(say("the budget"), budget, at_least=0))

    @property
    def figure(self) -> str:
        return self.name  # each budget's overrun is a figure of its own

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OverrunLimit) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((self.at_most, self.budget))

    def __repr__(self) -> str:
        return f"OverrunLimit(budget={self.budget}, probability={self.at_most})"

    def __str__(self) -> str:
        return say(
            "chance of passing {budget} at most {chance}",
            budget=figure(self.budget),
            chance=figure(self.at_most),
        )


class LimitReading(NamedTuple):
    """A figure of a result, and the limit as it holds for that figure. A plan has one a year."""

    limit: Limit
    figure: float
    year: int | None = None


def as_limits(constraints: Limit | Iterable[Limit] | None) -> tuple[Limit, ...]:
    """Check what a user passed as ``constraints``. A repeated name gets the suffix _2, _3, ..."""
    if isinstance(constraints, Limit):
        return (constraints,)
    limits: dict[str, Limit] = {}
    for limit in () if constraints is None else checks.items("constraints", constraints):
        if not isinstance(limit, Limit):
            raise ModelError(
                say(
                    "constraints must be limits such as RiskLimit(0.02), not {value!r}", value=limit
                )
            )
        name, count = limit.name, 1
        while name in limits:
            count += 1
            name = f"{limit.name}_{count}"
        limits[name] = copy.copy(limit)
        object.__setattr__(limits[name], "name", name)
    return tuple(limits.values())


def unattainable(
    limit: Limit, best: float, given: Iterable[Limit] = (), policies: str = ANY_POLICY
) -> InfeasibleError:
    """Build the error for a limit that no policy meets while it keeps the ``given`` ones.

    ``policies`` is a term for what was searched, such as "threshold rule".
    """
    falls_short = limit.lower is not None and best < limit.lower
    # Rounded to the attainable side, so that typing the figure back in as the limit works.
    rounding = decimal.ROUND_FLOOR if falls_short else decimal.ROUND_CEILING
    digits = max(6, len(f"{abs(best):.0f}"))
    shown = float(decimal.Context(digits, rounding).create_decimal(f"{best:.11e}"))
    asked = str(limit)
    if others := list(given):
        asked = say("{limit} together with {others}", limit=limit, others=listed(others))
    if falls_short:
        words = template("no {policy} keeps {limit}: the greatest attainable {measure} is {level}")
    else:
        words = template("no {policy} keeps {limit}: the least attainable {measure} is {level}")
    message = say(
        words,
        policy=translated(policies),
        limit=asked,
        measure=limit.measure_in_words(),
        level=figure(shown),
    )
    return InfeasibleError(message, limit.name, best)


def blame(
    limits: Sequence[Limit],
    nearest: Callable[[Limit, int, Sequence[Limit]], float | None],
    policies: str = ANY_POLICY,
) -> InfeasibleError:
    """Name a limit that fails alone, or else the first that fails with those before it.

    ``nearest(limit, sign, given)`` is the least (sign 1) or greatest level of the limit's measure
    under the given limits, or None if those cannot be met.
    """
    alone = [(limit, limits[:0]) for limit in limits]
    with_earlier = [(limits[k], limits[:k]) for k in range(1, len(limits))]
    for limit, given in [*alone, *with_earlier]:
        for sign, level in limit.sides():
            best = nearest(limit, sign, given)
            if best is not None and sign * (best - level) > _ROUNDING * abs(level):
                return unattainable(limit, best, given, policies)
    return InfeasibleError(
        say(
            "no {policy} keeps {limits}, though levels on either side can be reached: "
            "loosen a limit",
            policy=translated(policies),
            limits=listed(limits),
        )
    )
