"""The base of every model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, TypeVar

from mdp_models.core import checks
from mdp_models.core.captions import Caption, caption_of
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, translated
from mdp_models.core.limits import Limit, LimitReading
from mdp_models.core.lives import life_sentences
from mdp_models.core.notebook import ShownInNotebooks
from mdp_models.core.result import Result
from mdp_models.core.stated_limit import StatedLimit
from mdp_models.core.studies import Comparison, Frontier
from mdp_models.core.units import COST_UNITS, YEARS_IN, cost_name, time_name, time_names, unit_of

_Answer = TypeVar("_Answer", Result, Frontier, Comparison)


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(ShownInNotebooks):
    """A stated problem. Models are frozen: vary one with ``dataclasses.replace``.

    ``cost_unit`` and ``time_unit`` only label sentences and axes; nothing is converted.
    """

    kind: ClassVar[str]
    """The model's name in case files and results."""

    family: ClassVar[str]
    """The family of solvers that takes this model."""
    captions: ClassVar[Mapping[str, Caption]] = {}
    """Templates of each figure's name and unit. {cost}, {time} and {times} are the model's own."""

    cost_unit: str = COST_UNITS
    time_unit: str = "year"

    def __post_init__(self) -> None:
        checks.text("cost_unit", self.cost_unit)
        checks.text("time_unit", self.time_unit)

    @property
    def solver_family(self) -> str:
        """The family that solves this very model, which some keywords can change."""
        return self.family

    @property
    def users_measures(self) -> tuple[str, ...]:
        """The measures that the user named, which are never translated."""
        return ()

    def caption(self, key: str, captions: Mapping[str, Caption] | None = None) -> Caption:
        """Return the plain name of a figure, in this model's units."""
        found = caption_of(key, self.captions if captions is None else captions)
        unit = say(
            found.unit,
            cost=cost_name(self.cost_unit),
            time=time_name(self.time_unit),
            times=time_names(self.time_unit),
        )
        return replace(found, name=translated(found.name), unit=unit)

    def cautions(self) -> tuple[str, ...]:
        """Return the doubts about the model's data, which stand beside every answer."""
        cautions = [x for law in self.laws() for x in getattr(law, "cautions", ())]
        unit = self.time_unit.lower().removesuffix("s")
        for years in filter(None, (getattr(law, "period_in_years", None) for law in self.laws())):
            if unit in YEARS_IN and unit_of(years) != unit:
                cautions.append(
                    say(
                        "the deterioration was fitted with period = {years:g} (in years), but the "
                        "model's time_unit is {unit}: set period = {period:.4g}, or mend "
                        "time_unit, and give the discount rate per period",
                        years=years,
                        unit=unit,
                        period=YEARS_IN[unit],
                    )
                )
        return tuple(dict.fromkeys(cautions))

    def result(
        self, goal: str, captions: Mapping[str, Caption] | None = None, **fields: Any
    ) -> Result:
        """Build a Result whose objective is the figure ``goal``, with each figure's plain name."""
        named = {key: self.caption(key, captions) for key in fields.get("metrics", ())}
        named["objective"] = self.caption(goal, captions)
        result = Result(model=self.kind, captions=named, cautions=self.cautions(), **fields)
        return self.with_lives(result)

    def with_lives(self, answer: _Answer) -> _Answer:
        """End an answer's summary with the life under each law that was fitted."""
        lines = [answer.summary, *life_sentences(self.laws(), self.time_unit, self.law_names())]
        return replace(answer, summary="\n".join(lines)) if len(lines) > 1 else answer

    def for_limits(self, limits: Sequence[Limit]) -> Self:
        """Return the model with any further measures that these limits call for."""
        return self

    def laws(self) -> Sequence[Any]:
        """Return each law of deterioration in the model."""
        return [getattr(self, "deterioration", None)]

    def periods_planned(self) -> int | None:
        """Return how many periods the model looks ahead, or None if it has no horizon."""
        return None

    def law_names(self) -> Sequence[str]:
        """Say whose each of :meth:`laws` is, in a model that has several."""
        return ()

    def with_laws(self, laws: Sequence[Any]) -> Self:
        """Return the model with other laws in their places."""
        changes: dict[str, Any] = {"deterioration": laws[0]}
        return replace(self, **changes)

    def limited_levels(self, result: Result, measure: str) -> Sequence[float]:
        """Return the figures of a result that a limit on a measure bounds, if it has them."""
        return [result.metrics[measure]] if measure in result.metrics else []

    def readings(self, result: Result, limit: Limit) -> list[LimitReading]:
        """Return each figure of a result that a limit bounds, with the levels that hold for it."""
        return [LimitReading(limit, float(x)) for x in self.limited_levels(result, limit.figure)]

    def with_limits_stated(self, result: Result, limits: Sequence[Limit]) -> Result:
        """Return a result that remembers its limits, each with the level achieved."""
        stated = {x.name: StatedLimit.of(x, self.readings(result, x)) for x in limits}
        return replace(result, limits=stated)

    def check_limits(self, limits: Sequence[Limit]) -> None:
        """Refuse a limit that says more than this kind of model can take."""
        for limit in limits:
            if limit.is_for_a_network:
                raise ModelError(
                    say(
                        "the {kind} model takes only plain limits: “{limit}” is for a network, "
                        "which is a portfolio model",
                        kind=self.kind,
                        limit=limit,
                    )
                )

    def _settle(self, **checked: Any) -> None:
        """Replace fields by their checked values, while the frozen model is being built."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)
