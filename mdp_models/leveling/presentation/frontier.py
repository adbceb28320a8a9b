"""The frontier of mean and variance in words, tables and a chart."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.charts import Curves, Series
from mdp_models.core.errors import InfeasibleError
from mdp_models.core.language import say, term
from mdp_models.core.result import Result
from mdp_models.core.studies import Frontier
from mdp_models.core.table import Table
from mdp_models.core.units import cost_name, time_name
from mdp_models.core.wording import figure, paragraph, percent
from mdp_models.leveling.model import LevelingModel
from mdp_models.leveling.outcome import RuleBesideFrontier
from mdp_models.leveling.presentation import cost_label

_ARC_POINTS = 6  # drawn between two corners: enough for a slight bow to look smooth


def frontier(
    model: LevelingModel,
    corners: Floats,
    kept: Floats,
    rules: Sequence[RuleBesideFrontier],
    declared: Result | InfeasibleError | None,
    results: tuple[Result, ...],
) -> Frontier:
    """Draw the curve through its ``corners``, and tabulate the ``kept`` ones.

    Both have a row of (mean, variance) for each point. ``declared`` is the outcome under the
    user's limits on the mean or the variance, if there are any.
    """
    means, variances = kept.T
    columns = {
        term("mean"): means,
        term("variance"): variances,
        term("standard deviation"): variances**0.5,
    }
    tables = {"frontier": Table(columns, say("The frontier"))}
    under_rules = [(x.mean, x.least_variance) for x in rules if x.least_variance is not None]
    points = np.array(sorted([*map(tuple, corners), *under_rules]))
    series = [Series(say("Least variance"), *_curve(points))]
    if rules:
        beside = Table.from_rows(map(_rule_row, rules), say("The theta rules beside it"))
        tables["theta rules"] = beside  # not translated
        series.append(Series(say("Theta rules"), beside["mean"], beside["variance"], "points"))
    if isinstance(declared, Result):
        metrics = declared.metrics
        series.append(Series(say("Declared limit"), metrics["mean"], metrics["variance"], "mark"))
    chart = Curves(
        say("What a steadier bill costs"),
        cost_label(model, say("Mean cost")),
        say("Variance of the cost ({cost}, squared)", cost=cost_name(model.cost_unit)),
        tuple(series),
    )
    return Frontier(
        model=model.kind,
        summary=paragraph(_summary(model, tables["frontier"], rules), _declared_sentence(declared)),
        tables=tables,
        charts={"frontier": chart},
        results=results,
    )


def _rule_row(rule: RuleBesideFrontier) -> dict[str, float]:
    row = {term("theta"): rule.theta, term("mean"): rule.mean, term("variance"): rule.variance}
    if rule.least_variance is not None:
        row[term("least variance")] = rule.least_variance
        row[term("gain")] = rule.gain
    return row


def _curve(points: Floats) -> tuple[Floats, Floats]:
    """Return the least variance up to each mean. Mixing two policies bows the line upwards."""
    means, variances = np.transpose([*_arcs(points), points[-1]])
    return means, np.minimum.accumulate(variances)


def _arcs(points: Floats) -> Iterator[Floats]:
    """Yield the mean and variance of mixtures of each two neighbouring points."""
    for left, right in pairwise(points):
        for share in np.linspace(0, 1, _ARC_POINTS, endpoint=False):
            bow = share * (1 - share) * (right[0] - left[0]) ** 2
            yield left + share * (right - left) + [0, bow]


def _summary(model: LevelingModel, table: Table, rules: Sequence[RuleBesideFrontier]) -> str:
    """Say where the frontier ends, and which rule it beats by most."""
    means = table["mean"]
    variances = table["variance"]
    cheapest = say(
        "The cheapest policy averages {mean} {cost} per {time}, with a variance of {variance}.",
        mean=figure(means[0]),
        cost=cost_name(model.cost_unit),
        time=time_name(model.time_unit),
        variance=figure(variances[0]),
    )
    if len(table) == 1:
        return paragraph(cheapest, say("No policy is steadier."))
    steadiest = say(
        "The steadiest averages {mean}, with {variance}.",
        mean=figure(means[-1]),
        variance=figure(variances[-1]),
    )
    most_beaten = max(rules, key=lambda rule: rule.gain, default=None)
    if most_beaten is None or not most_beaten.gain:
        return paragraph(cheapest, steadiest)
    gain = say(
        "At no greater mean, the frontier has {share} less variance than the rule with "
        "theta = {theta}.",
        share=percent(most_beaten.gain),
        theta=figure(most_beaten.theta),
    )
    return paragraph(cheapest, steadiest, gain)


def _declared_sentence(declared: Result | InfeasibleError | None) -> str:
    if declared is None:
        return ""
    if isinstance(declared, InfeasibleError):
        return say("As to the declared limits, {reason}.", reason=declared)
    return say(
        "With the declared limits, the least {goal} is {level}.",
        goal=declared.caption("objective").in_sentence,
        level=figure(declared.objective),
    )
