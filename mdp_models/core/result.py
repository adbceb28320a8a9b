"""The one Result that every model and method returns, and its Certificate."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from mdp_models.core import notebook
from mdp_models.core.answer import Answer, ReadOnlyDict
from mdp_models.core.arrays import Floats, frozen
from mdp_models.core.captions import Caption, caption_of
from mdp_models.core.charts import Chart
from mdp_models.core.codec import saveable
from mdp_models.core.doubts import gists_of
from mdp_models.core.language import Worded, in_own_language, say, term, translated
from mdp_models.core.limits import Limit, LimitReading
from mdp_models.core.stated_limit import StatedLimit, price_sentence
from mdp_models.core.table import Table
from mdp_models.core.wording import figure, listed, paragraph, with_commas


@saveable("certificate")
@dataclass(frozen=True)
class Certificate(Worded):
    """Why the answer can be trusted. A field that does not apply is None.

    Attributes:
        kind: ``optimality`` (a bound proves that no policy does better), ``evaluation`` (exact
            figures for a policy, with no claim that it is best), ``discretisation`` or
            ``sampling``.
        proven_optimal: For ``optimality``, whether ``bound`` proves the policy best to 1e-7. For
            ``discretisation``, whether it is the best on a grid whose ``error_estimate`` is within
            the tolerance; that is an estimate, not a proof.
        flow_residual: Largest imbalance of the flow equations, relative to the total flow.
        limit_violation: Largest excess over a limit, relative to that limit.
        duality_gap: Distance from the objective to ``bound``, relative to the objective.
        bound: An objective that no policy can beat.
        error_estimate: Estimated absolute error of the objective, from a grid or from sampling.
        dropped_probability: Upper bound on the probability that the computation left out.
        intervals: 95% confidence intervals, for "objective" and for metrics by name.
        notes: Anything else that a careful reader should know.
        solved_by: The methods that determined the answer, such as ``("lp",)`` or
            ``("lp", "policy_iteration")``. Choosing actions for states that the LP never visits
            does not count; changing a visited one does.
        solver_objective: The objective that HiGHS itself returned, in the user's units.
    """

    kind: Literal["optimality", "evaluation", "discretisation", "sampling"]
    proven_optimal: bool = False
    flow_residual: float | None = None
    limit_violation: float | None = None
    duality_gap: float | None = None
    bound: float | None = None
    error_estimate: float | None = None
    dropped_probability: float | None = None
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    solved_by: tuple[str, ...] = ()
    solver_objective: float | None = None

    def __post_init__(self) -> None:
        intervals = {name: (float(lo), float(hi)) for name, (lo, hi) in self.intervals.items()}
        object.__setattr__(self, "intervals", ReadOnlyDict(intervals))

    @property
    @in_own_language
    def verdict(self) -> str:
        """The certificate in a few words."""
        if self.kind == "sampling":
            return say("Estimated by simulation, not proven optimal")
        if self.kind == "evaluation":
            return say("Exact figures for this policy")
        if self.kind == "discretisation" and self.proven_optimal:
            return say("Optimal to within the grid error")
        if self.kind == "discretisation":
            return say("Found on a grid")
        return say("Proven optimal") if self.proven_optimal else say("Not proven optimal")

    def checks(self) -> dict[str, float]:
        """Return the residuals, gaps and errors that apply, by name."""
        found = {
            term("flow residual"): self.flow_residual,
            term("limit violation"): self.limit_violation,
            term("duality gap"): self.duality_gap,
            term("error estimate"): self.error_estimate,
            term("dropped probability"): self.dropped_probability,
        }
        return {name: size for name, size in found.items() if size is not None}

    @in_own_language
    def __str__(self) -> str:
        checks = [f"{translated(name)} {size:.2g}" for name, size in self.checks().items()]
        verdict = self.verdict
        if checks:
            verdict = say("{verdict}: {checks}.", verdict=verdict, checks=with_commas(checks))
        return "\n".join([verdict, *self.notes])


def price_key(limit: str) -> str:
    """Return the name under which a table lists a limit's shadow price."""
    return f"shadow price of {limit}"  # not translated


def limit_key(measure: str) -> str:
    """Return the key in ``captions`` for what a limit bounds, where that is not the metric."""
    return f"limit on {measure}"  # not translated


def warning_lines(cautions: Iterable[str]) -> list[str]:
    """Mark each doubt about the data as a warning, for plain text."""
    return [say("Warning: {caution}", caution=caution) for caution in cautions]


@saveable("result", takes_lists=True)
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Answer):
    """The answer to one problem.

    Attributes:
        model: The kind of model, as in a case file.
        method: The method that produced the answer.
        summary: The decision in plain words.
        objective: The value that was minimised or maximised.
        policy: What to do; pass it to ``evaluate`` or ``simulate``.
        values: The value of each state, or of each grid level. Empty for a simulation.
        metrics: Named figures of the policy.
        shadow_prices: For each limit by name, d objective / d limit.
        certificate: The evidence for the answer.
        tables: Named tables; the first is printed.
        charts: Named charts; ``plot()`` draws the first.
        iterations: Steps that the method took, in its own terms.
        timings: Seconds by stage; ``total`` is the whole call.
        headline: The decision in one short sentence.
        cautions: Doubts about the data behind the model, which no proof covers.
        captions: The plain name and unit of "objective", and of each metric by its key.
        limits: The limits that were declared, by name, each with the level achieved.
        gists: The short form of each caution that has one, by the caution.
        key_points: For a network, the summary in brief, by topic: "decision", "left", "today",
            "forecast" and "chance". A topic on which there is nothing to say is left out.
    """

    model: str
    method: str
    summary: str
    objective: float
    policy: Any
    values: Floats = field(default_factory=lambda: np.empty(0))
    metrics: Mapping[str, float] = field(default_factory=dict)
    shadow_prices: Mapping[str, float] = field(default_factory=dict)
    certificate: Certificate
    tables: Mapping[str, Table] = field(default_factory=dict)
    charts: Mapping[str, Chart] = field(default_factory=dict)
    iterations: int = 0
    timings: Mapping[str, float] = field(default_factory=dict)
    headline: str = ""
    cautions: tuple[str, ...] = ()
    captions: Mapping[str, Caption] = field(default_factory=dict)
    limits: Mapping[str, StatedLimit] = field(default_factory=dict)
    gists: Mapping[str, str] = field(default_factory=dict)
    key_points: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "objective", float(self.objective))
        object.__setattr__(self, "values", frozen(np.asarray(self.values, dtype=float)))
        for name in ("metrics", "shadow_prices", "timings"):
            plain = {key: np.asarray(value).item() for key, value in getattr(self, name).items()}
            object.__setattr__(self, name, ReadOnlyDict(plain))
        object.__setattr__(self, "gists", gists_of(self.cautions, self.gists))
        for name in ("tables", "charts", "captions", "limits", "gists", "key_points"):
            object.__setattr__(self, name, ReadOnlyDict(getattr(self, name)))

    def table(self, name: str | None = None) -> Table:
        """Return the named table, or else the main one, or else the figures."""
        return super().table(name) if self.tables or name else self.figures()

    @in_own_language
    def figures(self) -> Table:
        """Return the objective, metrics and prices as one table, with any intervals."""
        return Table.from_rows(self._figure_rows(), say("Figures"))

    def _figure_rows(self) -> Iterator[dict[str, Any]]:
        for name, value in {"objective": self.objective, **self.metrics}.items():
            row = {term("figure"): name, term("value"): value}
            if name in self.certificate.intervals:
                row[term("95% from")], row[term("95% to")] = self.certificate.intervals[name]
            yield row
        for name, price in self.shadow_prices.items():
            yield {"figure": price_key(name), "value": price}

    def under(
        self, limits: Iterable[Limit], levels_of: Callable[[Result, str], Sequence[float]]
    ) -> Result:
        """Return a copy that remembers some limits, given the levels of each one's measure."""
        stated = {}
        for limit in limits:
            readings = [LimitReading(limit, float(x)) for x in levels_of(self, limit.figure)]
            stated[limit.name] = StatedLimit.of(limit, readings)
        return replace(self, limits=stated)

    @in_own_language
    def caption(self, key: str) -> Caption:
        """Return the plain name and unit of "objective", or of a metric."""
        return caption_of(key, self.captions)

    @in_own_language
    def limit_caption(self, measure: str) -> Caption:
        """Name what a limit bounds. In a plan that is each year's level, not the metric's mean."""
        return self.captions.get(limit_key(measure)) or self.caption(measure)

    @in_own_language
    def amount(self, key: str, value: float) -> str:
        """Write a level of a figure with its unit, to the digits that its uncertainty supports."""
        intervals = self.certificate.intervals
        low, high = intervals.get(key, (0, 0))
        return self.caption(key).amount(value, 3 if intervals else 4, (high - low) / 2 or None)

    @in_own_language
    def plain_figures(self, *, details: bool = False) -> Table:
        """Return the main figures, or else the remaining ``details``, as people read them."""
        rows: dict[tuple[str, str], dict[str, str]] = {}
        for key, value in {"objective": self.objective, **self.metrics}.items():
            caption = self.caption(key)
            if (caption.kind == "detail") != details or math.isnan(value):
                continue
            row = {term("Figure"): caption.name, term("Value"): self.amount(key, value)}
            if key in self.certificate.intervals:
                low, high = (self.amount(key, end) for end in self.certificate.intervals[key])
                row[term("95% interval")] = say("{low} to {high}", low=low, high=high)
            # The objective is usually one of the metrics too.
            is_repeat = value == self.objective and caption == self.caption("objective")
            if key == "objective" or not is_repeat:
                rows.setdefault((caption.name, row["Value"]), row)
        title = say("Further figures") if details else say("Figures")
        return Table.from_rows(rows.values(), title)

    @in_own_language
    def price_sentences(self) -> list[str]:
        """Say what each limit costs at the margin."""
        sentences = []
        for name, price in self.shadow_prices.items():
            limit = self.limits.get(name) or StatedLimit(name, self.metrics.get(name))
            level = limit.at_least if limit.at_most is None else limit.at_most
            if math.isfinite(price):
                measure, objective = self.limit_caption(limit.measure), self.caption("objective")
                sentences.append(price_sentence(price, level, measure, objective))
        return sentences

    def _proof(self) -> str:
        methods = self.certificate.solved_by
        if methods in ((), (self.method,)):
            how = say("Method: {method}.", method=self.method)
        else:
            how = say(
                "Method: {method} (solved by {methods}).",
                method=self.method,
                methods=listed(methods),
            )
        return paragraph(how, str(self.certificate))

    @in_own_language
    def __str__(self) -> str:
        parts = [
            "\n".join([self.summary, *self.price_sentences()]),
            "\n".join(warning_lines(self.cautions)),
            *(table.to_text(digits=4) for table in list(self.tables.values())[:1]),
            self.plain_figures().to_text(40),
            self._proof(),
        ]
        return "\n\n".join(part for part in parts if part)

    @in_own_language
    def _repr_html_(self) -> str:
        main, *others = [*self.tables.values(), self.plain_figures(details=True)]
        folded = [
            notebook.folded(table.title or say("Table"), table.to_html(digits=4))
            for table in others
            if len(table)
        ]
        return notebook.framed(
            notebook.paragraphs([*self.summary.splitlines(), *self.price_sentences()]),
            notebook.warnings_html(self.cautions),
            main.to_html(digits=4) if len(main) else "",
            self.plain_figures().to_html(40),
            *folded,
            notebook.folded(
                self.certificate.verdict, notebook.paragraphs(self._proof().splitlines())
            ),
        )

    def __repr__(self) -> str:
        return f"<Result of {self.model} by {self.method}: objective {figure(self.objective)}>"
