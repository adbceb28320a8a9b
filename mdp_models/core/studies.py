"""Answers made of several results: a trade-off curve, and methods side by side."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from mdp_models.core import notes
from mdp_models.core.answer import Answer
from mdp_models.core.charts import Chart, Curves, Series
from mdp_models.core.codec import saveable
from mdp_models.core.language import in_own_language, say, say_counted, term
from mdp_models.core.result import Result, warning_lines
from mdp_models.core.table import Table
from mdp_models.core.wording import figure, listed, paragraph

_MOST_ROWS_PRINTED = 60  # about a screen


@saveable("frontier")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Frontier(Answer):
    """A trade-off curve. The first table has a row for each point.

    ``results`` holds the Result of each point that has a policy, where the model keeps them.
    ``key_points`` has any part of the summary that a report sets apart, by its topic.
    """

    model: str
    summary: str
    tables: Mapping[str, Table]
    charts: Mapping[str, Chart]
    results: tuple[Result, ...] = ()
    key_points: Mapping[str, str] = field(default_factory=dict)

    @property
    def cautions(self) -> tuple[str, ...]:
        """The doubts about the data behind these results."""
        return _cautions(self.results)

    @in_own_language
    def __str__(self) -> str:
        tables = []
        for table in self.tables.values():
            text = table.to_text(_MOST_ROWS_PRINTED)
            tables.append(f"{table.title}\n{text}" if table.title else text)
        return "\n\n".join([self.summary, *warning_lines(self.cautions), *tables])


@saveable("comparison")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Answer):
    """One problem solved by several methods, each from scratch.

    ``results`` maps each method to its Result. ``skipped`` gives the reason for any default
    method that cannot take this problem.
    """

    summary: str
    results: Mapping[str, Result]
    tables: Mapping[str, Table]
    charts: Mapping[str, Chart] = field(default_factory=dict)
    skipped: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        results: Mapping[str, Result],
        agreements: Sequence[float],
        skipped: Mapping[str, str],
        has_several_optima: bool = False,
    ) -> Comparison:
        """Lay results side by side, given how alike each one's policy is to the first's."""
        first = next(iter(results.values()))
        rows = [
            {
                term("method"): method,
                term("objective"): result.objective,
                term("gap"): _gap(result, first),
                term("policy agreement"): agreement,
                term("iterations"): result.iterations,
                term("seconds"): round(result.timings["total"], 4),
                term("solved by"): ", ".join(result.certificate.solved_by or [method]),
                term("solver objective"): _or_nan(result.certificate.solver_objective),
            }
            for (method, result), agreement in zip(results.items(), agreements, strict=True)
        ]
        table = Table.from_rows(rows, say("Methods side by side"))
        overview = say_counted(
            "{count} method: the objective is {objective} by {method}, "
            "and the largest relative gap to it is {gap:.2g}.",
            "{count} methods: the objective is {objective} by {method}, "
            "and the largest relative gap to it is {gap:.2g}.",
            len(results),
            objective=figure(first.objective),
            method=first.method,
            gap=table["gap"].max(),
        )
        sentences = [overview, *_leanings(results)]
        if has_several_optima:
            sentences.append(
                say(
                    "The methods agree on the objective but not on the policy: "
                    "there are several optima."
                )
            )
        points = tuple(
            Series(method, result.timings["total"], result.objective, "points")
            for method, result in results.items()
        )
        y_label = first.caption("objective").heading
        return cls(
            summary=paragraph(*sentences),
            results=results,
            tables={"methods": table},
            charts={"methods": Curves(table.title, say("Time (seconds)"), y_label, points)},
            skipped=skipped,
        )

    @property
    def cautions(self) -> tuple[str, ...]:
        """The doubts about the data behind these results."""
        return _cautions(self.results.values())

    @in_own_language
    def __str__(self) -> str:
        skipped = (
            say("{method} was left out: {reason}", method=method, reason=reason)
            for method, reason in self.skipped.items()
        )
        table = str(self.tables["methods"])
        return "\n\n".join([self.summary, *warning_lines(self.cautions), table, *skipped])


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value


def _gap(result: Result, first: Result) -> float:
    """Return a method's distance from the first; for an LP, also that of HiGHS's own objective."""
    figures = (result.objective, result.certificate.solver_objective)
    distance = max(abs(each - first.objective) for each in figures if each is not None)
    return distance / (abs(first.objective) or 1)


def _leanings(results: Mapping[str, Result]) -> Iterator[str]:
    """Say where methods did not reach their answers alone."""
    solved_by = {method: result.certificate.solved_by for method, result in results.items()}
    if len(results) > 1 and set(solved_by.values()) == {("enumeration",)}:
        yield say("Every row is the same enumeration of threshold rules, so they confirm nothing.")
    if len(results) > 1 and set(solved_by.values()) == {("search",)}:
        yield say("Every row is the same search over rules, so they confirm nothing.")
    for method, methods in solved_by.items():
        if len(methods) > 1:
            yield say(
                "Here {method} leaned on {others}, so it is no independent check.",
                method=method,
                others=listed(methods[1:]),
            )


def _cautions(results: Iterable[Result]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(caution for result in results for caution in result.cautions))


def without_margin(curve: Frontier) -> Frontier:
    """Say that a curve leaves out the margin that its limits' confidence calls for."""
    return replace(curve, summary=paragraph(curve.summary, *notes.worded(notes.WITHOUT_MARGIN)))
