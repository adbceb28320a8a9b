"""Gathers what a report shows: the answer, and the further studies around it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from formulations.api import Constraints, solve
from infra_mdp.cases.case import Case, read_case
from infra_mdp.cases.document import flatten
from infra_mdp.files import PathLike
from infra_mdp.writing.summary import BriefDoubt, doubts_in_brief, headline_of, lines_under_headline
from mdp_models.core.charts import Chart
from mdp_models.core.errors import InfraMDPError, ModelError
from mdp_models.core.language import say, term
from mdp_models.core.limits import as_limits
from mdp_models.core.model import Model
from mdp_models.core.notebook import settings_of
from mdp_models.core.result import Result
from mdp_models.core.table import Table
from mdp_models.core.wording import figure, gap_at_most, paragraph
from mdp_models.portfolio import PortfolioModel

_MOST_LETTERS = 2_000


@dataclass(frozen=True)
class FurtherStudy:
    """An answer that takes more solves, or the reason why the page goes without it."""

    answer: Any = None
    why_not: str = field(
        default_factory=lambda: say("this report shows one answer as it was given")
    )


@dataclass(frozen=True)
class Contents:
    """Everything on the page."""

    result: Result
    name: str = ""
    description: str = ""
    inputs: list[tuple[str, str]] = field(default_factory=list)
    fits: Mapping[str, Any] = field(default_factory=dict)
    unlimited: FurtherStudy = field(default_factory=FurtherStudy)
    frontier: FurtherStudy = field(default_factory=FurtherStudy)
    comparison: FurtherStudy = field(default_factory=FurtherStudy)
    scenarios: FurtherStudy = field(default_factory=FurtherStudy)

    @property
    def headline(self) -> str:
        """The decision in one sentence."""
        return headline_of(self.result)

    @property
    def verdict(self) -> str:
        """What is proven; and where optimality is not, how far off the answer can be."""
        proof = self.result.certificate
        sentences = [say("{verdict}, for the model as stated.", verdict=proof.verdict)]
        if proof.duality_gap and not proof.proven_optimal:
            gap = gap_at_most(proof.duality_gap)
            sentences.append(say("Nothing can be more than {gap} better.", gap=gap))
        if self.result.cautions:
            sentences.append(say("That does not cover the warnings about the data."))
        return paragraph(*sentences)

    @property
    def evidence(self) -> str:
        """The verdict, the methods behind it, and any bound."""
        proof = self.result.certificate
        methods = say(", then ").join(proof.solved_by or [self.result.method])
        sentences = [
            say(
                "{verdict}. The answer was determined by {methods}.",
                verdict=proof.verdict,
                methods=methods,
            )
        ]
        if proof.bound is not None:
            bound = figure(proof.bound)
            sentences.append(
                say("No policy that meets the limits does better than {bound}.", bound=bound)
            )
        return paragraph(*sentences)

    @property
    def paragraphs(self) -> list[str]:
        """The summary, without saying the headline twice."""
        return lines_under_headline(self.result)

    @property
    def doubts(self) -> list[BriefDoubt]:
        """A line for each doubt about the data."""
        return doubts_in_brief(self.result)

    def charts_beside(self, chart: Chart) -> list[Chart]:
        """Return the charts whose labels keep their colours together with this one's."""
        budgets, curve = self.scenarios.answer, self.frontier.answer
        if budgets and chart in budgets.charts.values():
            return list(budgets.charts.values())
        return [*self.result.charts.values(), *(curve.charts.values() if curve else ())]

    @property
    def limits(self) -> Table:
        """Each limit beside the level achieved."""
        rows = []
        for limit in self.result.limits.values():
            measure = self.result.limit_caption(limit.measure)
            row = {term("Measure"): measure.name, term("Limit"): limit.in_words(measure)}
            if limit.achieved is not None:
                row[term("Achieved")] = measure.amount(limit.achieved)
            rows.append(row)
        return Table.from_rows(rows)

    @property
    def cost_of_limits(self) -> str:
        """A sentence on what all the limits together change, if that was solved for."""
        if not self.unlimited.answer:
            return ""
        objective, free = self.result.caption("objective"), self.unlimited.answer.objective
        with_limits = self.result.amount("objective", self.result.objective)
        without = self.result.amount("objective", free)
        if with_limits == without:  # to the digits shown
            return say(
                "Without these limits, the {objective} would be about the same.",
                objective=objective.in_sentence,
            )
        return say(
            "The {objective} is {with_limits} with these limits, and would be {without} without: "
            "a difference of {difference}.",
            objective=objective.in_sentence,
            with_limits=with_limits,
            without=without,
            difference=objective.amount(abs(self.result.objective - free), 2),
        )


def gather(
    subject: Case | Model | Result | PathLike,
    limits: Constraints,
    brief: bool,
    corrective_from: int | str | None = None,
) -> Contents:
    """Solve what needs solving."""
    if corrective_from is not None and (brief or isinstance(subject, Result)):
        raise ModelError(
            say("corrective upkeep takes further solves, so it needs the full report of a case")
        )
    if not isinstance(subject, Model) and as_limits(limits):
        raise ModelError(say("constraints go with a model: a case or a Result has its own"))
    if isinstance(subject, Result):
        return Contents(subject)
    if isinstance(subject, Model):
        case = Case("", "", subject, as_limits(limits), {}, {}, {}, {}, Path())
        return _of_case(case, settings_of(subject), brief, corrective_from)
    if not isinstance(subject, Case | str | os.PathLike):
        raise ModelError(
            say(
                "a report is of a case, a model or a Result, not a {type}",
                type=type(subject).__name__,
            )
        )
    case = subject if isinstance(subject, Case) else read_case(subject)
    return _of_case(
        case, [(say("file"), case.path.name), *_inputs(case.document)], brief, corrective_from
    )


def _of_case(
    case: Case, inputs: list[tuple[str, str]], brief: bool, corrective_from: int | str | None
) -> Contents:
    def further(study: Callable[[], Any]) -> FurtherStudy:
        if brief:
            return FurtherStudy(why_not=say("this is a brief report"))
        try:
            return FurtherStudy(study())
        except InfraMDPError as error:
            return FurtherStudy(why_not=str(error))

    def without_limits() -> Result | None:
        is_priced = case.constraints and not case.names_assets
        return solve(case.model, **case.solve_options) if is_priced else None

    scenarios = FurtherStudy()
    if corrective_from is not None:  # It was asked for, so a failure is no mere omission.
        scenarios = FurtherStudy(case.scenarios(corrective_from=corrective_from))
    elif isinstance(case.model, PortfolioModel):
        scenarios = further(case.scenarios)
    # These studies are of the plan in shares, and would take several times as long as the list.
    skipped = FurtherStudy(why_not=say("the report of named assets compares budgets instead"))
    has_curve = bool(case.frontier_options) or not case.names_assets
    return Contents(
        result=case.work_list() if case.names_assets else case.solve(),
        name=case.name,
        description=case.description,
        inputs=inputs,
        fits=case.fits,
        unlimited=further(without_limits),
        frontier=further(case.frontier) if has_curve or brief else skipped,
        comparison=skipped if case.names_assets and not brief else further(case.compare),
        scenarios=scenarios,
    )


def _inputs(document: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in flatten(document):
        if key not in ("name", "description"):
            text = str(value)
            yield key, text if len(text) <= _MOST_LETTERS else f"{text[:_MOST_LETTERS]} …"
