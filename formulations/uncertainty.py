"""Carries the uncertainty of fitted hazards through to a policy's figures.

The policy stays fixed, and is evaluated exactly on seeded draws of the hazards from the estimate's
normal law. For a model with many states, each figure is instead evaluated two standard
errors either side along each principal axis, and interpolated by a parabola on each axis (in
logarithms where it is positive).
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from formulations.api import Constraints, evaluate
from mdp_models import checks
from mdp_models.arrays import Floats
from mdp_models.constraints import Limit, as_limits
from mdp_models.deterioration import MarkovDeterioration
from mdp_models.errors import ModelError
from mdp_models.estimation import DeteriorationFit
from mdp_models.result import Result
from mdp_models.table import Table
from mdp_models.wording import figure, listed

_MANY_STATES = 500
_REACH = 2.0
_ROUNDING = 1e-9


def with_uncertainty(
    model: Any,
    result: Result,
    fit: DeteriorationFit,
    constraints: Constraints = (),
    *,
    draws: int = 200,
    seed: int = 0,
) -> Result:
    """Add 95% intervals on a result's figures, and the chance that it really meets each limit.

    ``model`` is the one that was solved, with ``fit.deterioration`` as its deterioration.
    """
    law = getattr(model, "deterioration", None)
    if not isinstance(law, MarkovDeterioration) or law.grades != len(fit.labels):
        raise ModelError("the model's deterioration must be this fit's: use fit.deterioration")
    limits = as_limits(constraints)
    hazards = fit.draw_hazards(checks.whole("draws", draws, at_least=20, at_most=100_000), seed)
    estimates = {"objective": result.objective, **result.metrics}

    def figures(rates: Floats) -> dict[str, float]:
        law = MarkovDeterioration.from_hazards(rates, labels=fit.labels)
        found = evaluate(dataclasses.replace(model, deterioration=law), result.policy)
        return {"objective": found.objective, **found.metrics}

    centre = figures(fit.hazards)
    sources = _sources(estimates, centre, ["objective", "risk", *(x.measure for x in limits)])

    def picked(rates: Floats) -> Floats:
        return _pick(figures(rates), sources)

    how = f"{len(hazards)} draws"
    if len(result.values) <= _MANY_STATES:
        samples = np.array([picked(rates) for rates in hazards])
    else:
        samples = _interpolated(picked, fit, hazards)
        how += f", interpolated from {2 * len(fit.hazards) + 1} evaluations"
    by_name = dict(zip(sources, samples.T, strict=True))
    intervals = {name: tuple(np.quantile(each, [0.025, 0.975])) for name, each in by_name.items()}
    chances = {x: _chance(x, by_name[x.measure]) for x in limits if x.measure in by_name}
    is_cost = result.metrics.get("cost") == result.objective
    spoken = {"cost" if is_cost and k == "objective" else k: ends for k, ends in intervals.items()}
    notes = [f"The 95% intervals cover the sampling error of the fitted hazards alone ({how})."]
    notes += [f"The chance of keeping {x} was not assessed." for x in limits if x not in chances]
    certificate = dataclasses.replace(
        result.certificate,
        intervals={**result.certificate.intervals, **intervals},
        notes=(*result.certificate.notes, *notes),
    )
    return dataclasses.replace(
        result,
        summary=f"{result.summary}\n{_sentences(spoken, chances, fit)}",
        metrics={
            **result.metrics,
            **{f"chance_of_meeting_{x.name}": p for x, p in chances.items()},
        },
        tables={**result.tables, "uncertainty": _table(estimates, intervals, chances)},
        certificate=certificate,
    )


def _sources(
    estimates: Mapping[str, float], centre: Mapping[str, float], wanted: list[str]
) -> dict[str, str]:
    """Match each figure to an evaluation's: after ``minimize``, the objective is a metric."""
    sources = {name: name for name in wanted if name in centre and name in estimates}
    sources["objective"] = min(centre, key=lambda k: _distance(centre[k], estimates["objective"]))
    return sources


def _distance(first: float, second: float) -> float:
    gap = abs(first - second)
    return max(gap, 1e-6 * abs(second)) if math.isfinite(gap) else math.inf


def _pick(figures: Mapping[str, float], sources: Mapping[str, str]) -> Floats:
    return np.array([figures[source] for source in sources.values()])


def _interpolated(
    figures: Callable[[Floats], Floats], fit: DeteriorationFit, hazards: Floats
) -> Floats:
    centre = figures(fit.hazards)
    variances, axes = np.linalg.eigh(fit.log_hazard_covariance)
    steps = _REACH * axes * np.sqrt(variances)
    up, down = (
        np.array([figures(fit.hazards * np.exp(sign * step)) for step in steps.T])
        for sign in (1, -1)
    )
    positive = (np.vstack([centre, up, down]) > 0).all(axis=0)
    for values in (centre, up, down):
        np.log(values, out=values, where=positive)
    places = np.linalg.solve(steps, np.log(hazards / fit.hazards).T).T
    samples = centre + places @ (up - down) / 2 + places**2 @ ((up + down) / 2 - centre)
    np.exp(samples, out=samples, where=positive)
    return samples


def _chance(limit: Limit, values: Floats) -> float:
    met = [sign * (values - level) <= _ROUNDING * abs(level) for sign, level in limit.sides()]
    return float(np.all(met, axis=0).mean())


def _sentences(
    intervals: Mapping[str, tuple[float, ...]],
    chances: Mapping[Limit, float],
    fit: DeteriorationFit,
) -> str:
    ranges = listed(
        f"its {name} between " + " and ".join(figure(float(f"{end:.3g}")) for end in ends)
        for name, ends in intervals.items()
    )
    sentences = [f"The hazards are estimates: with 95% confidence, this policy has {ranges}."]
    for limit, chance in chances.items():
        odds = (
            "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"about {chance:.0%}"
        )
        sentences.append(f"The chance that it really keeps {limit} is {odds}.")
    if fit.cautions:
        sentences.append("The fit came with warnings, which these figures do not allow for.")
    return " ".join(sentences)


def _table(
    estimates: Mapping[str, float],
    intervals: Mapping[str, tuple[float, ...]],
    chances: Mapping[Limit, float],
) -> Table:
    rows: list[dict[str, Any]] = [
        {"figure": name, "estimate": estimates[name], "95% from": low, "95% to": high}
        for name, (low, high) in intervals.items()
    ]
    rows += [{"figure": f"chance of {limit}", "estimate": p} for limit, p in chances.items()]
    return Table.from_rows(rows, "The policy under the uncertainty of the fitted hazards")
