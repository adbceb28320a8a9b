"""What an answer says about the sampling error of fitted hazards, and their further change."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mdp_models.core import notes
from mdp_models.core.captions import Caption
from mdp_models.core.errors import InfeasibleError
from mdp_models.core.language import say, term
from mdp_models.core.limits import Limit
from mdp_models.core.result import Result
from mdp_models.core.table import Table
from mdp_models.core.units import duration
from mdp_models.core.wording import figure, listed, paragraph, percent

_SMALLEST_STATED_CHANCE = 0.01  # a few hundred draws say little of anything rarer


@dataclass(frozen=True)
class HazardSampling:
    """How many sets of hazards were drawn, and from how many evaluations they were interpolated.

    ``evaluations`` is None where the policy was evaluated on every draw. ``years_of_change`` is
    how far ahead the draws allow for changing rates, or 0.
    """

    draws: int
    evaluations: int | None = None
    years_of_change: float = 0.0


def with_intervals(
    result: Result,
    intervals: Mapping[str, tuple[float, float]],
    chances: Mapping[Limit, float],
    skipped: Sequence[Limit],
    sampling: HazardSampling,
) -> Result:
    """Add 95% intervals on figures, and the chance of really keeping each limit."""
    said = [_sampling_note(sampling)]
    said += [say("The chance of keeping {limit} was not assessed.", limit=each) for each in skipped]
    certificate = replace(
        result.certificate,
        intervals={**result.certificate.intervals, **intervals},
        notes=(*result.certificate.notes, *said),
    )
    tables = {**result.tables, "uncertainty": _interval_table(result, intervals, chances)}
    result = replace(result, certificate=certificate, tables=tables)
    ranges = listed(
        say(
            "the {figure} lies between {low} and {high}",
            figure=result.caption(name).in_sentence,
            low=result.amount(name, low),
            high=result.amount(name, high),
        )
        for name, (low, high) in intervals.items()
    )
    sentence = say("The hazards are estimates: with 95% confidence, {ranges}.", ranges=ranges)
    if sampling.years_of_change:
        sentence = paragraph(sentence, _allows_for_change(sampling.years_of_change))
    not_yet_stated = {
        limit: chance
        for limit, chance in chances.items()
        if chance_key(limit) not in result.metrics
    }
    return _with_chances(replace(result, summary=f"{result.summary}\n{sentence}"), not_yet_stated)


def _sampling_note(sampling: HazardSampling) -> str:
    if sampling.years_of_change:
        return _changing_note(sampling)
    if sampling.evaluations is None:
        return say(
            "The 95% intervals cover the sampling error of the fitted hazards alone "
            "({draws} draws).",
            draws=sampling.draws,
        )
    return say(
        "The 95% intervals cover the sampling error of the fitted hazards alone "
        "({draws} draws, interpolated from {evaluations} evaluations).",
        draws=sampling.draws,
        evaluations=sampling.evaluations,
    )


def _changing_note(sampling: HazardSampling) -> str:
    years = duration(sampling.years_of_change, "year")
    if sampling.evaluations is None:
        return say(
            "The 95% intervals cover the sampling error of the fitted hazards and their change "
            "over {years} ({draws} draws).",
            years=years,
            draws=sampling.draws,
        )
    return say(
        "The 95% intervals cover the sampling error of the fitted hazards and their change "
        "over {years} ({draws} draws, interpolated from {evaluations} evaluations).",
        years=years,
        draws=sampling.draws,
        evaluations=sampling.evaluations,
    )


def _allows_for_change(years: float) -> str:
    return say(
        "This allows for rates that go on changing for {years}.", years=duration(years, "year")
    )


def _interval_table(
    result: Result, intervals: Mapping[str, tuple[float, float]], chances: Mapping[Limit, float]
) -> Table:
    estimates = {term("objective"): result.objective, **result.metrics}
    rows: list[dict[str, Any]] = [
        {
            term("figure"): name,
            term("estimate"): estimates[name],
            term("95% from"): low,
            term("95% to"): high,
        }
        for name, (low, high) in intervals.items()
    ]
    for limit, chance in chances.items():
        rows.append({"figure": say("chance of {limit}", limit=limit), "estimate": chance})
    title = say("The policy under the uncertainty of the fitted hazards")
    return Table.from_rows(rows, title, {"figure": Caption(say("figure"), kind="term")})


def with_margin(
    result: Result,
    plain: Result,
    limits: Sequence[Limit],
    chances: Mapping[str, float],
    years_of_change: float,
) -> Result:
    """Say what keeping limits with confidence costs, beside the ``plain`` answer without it."""
    objective = result.caption("objective")
    price = abs(result.objective - plain.objective)
    sentence = say(
        "The plan keeps a margin for the uncertainty of the fit. That margin costs "
        "{price}: without it the {objective} would be {amount}.",
        price=objective.amount(price, 3),
        objective=objective.in_sentence,
        amount=objective.amount(plain.objective),
    )
    if years_of_change:
        sentence = paragraph(sentence, _allows_for_change(years_of_change))
    certificate = replace(
        result.certificate,
        proven_optimal=False,
        bound=None,
        duality_gap=None,
        notes=(*result.certificate.notes, *notes.worded(notes.WITH_MARGIN)),
    )
    margined = replace(
        result,
        summary=f"{result.summary}\n{sentence}",
        metrics={**result.metrics, "price_of_confidence": price},
        captions={
            **result.captions,
            "price_of_confidence": replace(objective, name=say("Price of the margin")),
        },
        certificate=certificate,
    )
    return _with_chances(margined, {limit: chances[limit.name] for limit in limits})


def not_kept(limit: Limit, kept_level: float) -> InfeasibleError:
    """Build the error for a limit that was not kept with its confidence, as another level was."""
    message = say(
        "no policy was found that keeps {limit} with {confidence} confidence. One was found for a "
        "level of {level}, though the search does not prove that to be the tightest. Loosen the "
        "limit, lower the confidence, or fit more records",
        limit=limit,
        confidence=percent(limit.confidence or 0),
        level=figure(kept_level),
    )
    return InfeasibleError(message, limit.name, kept_level)


def not_kept_together(limits: Sequence[Limit]) -> InfeasibleError:
    """Build the error for limits with confidence, where loosening one was not found to help."""
    message = say(
        "no policy was found that keeps {limits} with the confidence asked for: loosen "
        "the limits, lower the confidence, or fit more records",
        limits=listed(limits),
    )
    return InfeasibleError(message)


def chance_key(limit: Limit) -> str:
    """Return the key in ``metrics`` of the chance of keeping a limit."""
    return f"chance_of_meeting_{limit.name}"


def _with_chances(result: Result, chances: Mapping[Limit, float]) -> Result:
    """Add the chance of keeping each limit, as a metric and as a sentence."""
    metrics = dict(result.metrics)
    captions = dict(result.captions)
    sentences = []
    for limit, chance in chances.items():
        measure = result.limit_caption(limit.figure).in_sentence
        name = say("Chance of keeping the limit on “{measure}”", measure=measure)
        metrics[chance_key(limit)] = chance
        captions[chance_key(limit)] = Caption(name, kind="share")
        sentences.append(_chance_sentence(measure, chance))
    summary = paragraph(result.summary, *sentences)
    points = dict(result.key_points)
    if points and sentences:
        points["chance"] = paragraph(points.get("chance", ""), *sentences)
    return replace(result, summary=summary, metrics=metrics, captions=captions, key_points=points)


def _chance_sentence(measure: str, chance: float) -> str:
    if chance > 1 - _SMALLEST_STATED_CHANCE:
        return say(
            "The chance that it really keeps the limit on “{measure}” is over 99%.", measure=measure
        )
    if chance < _SMALLEST_STATED_CHANCE:
        return say(
            "The chance that it really keeps the limit on “{measure}” is under 1%.", measure=measure
        )
    return say(
        "The chance that it really keeps the limit on “{measure}” is about {chance:.0%}.",
        measure=measure,
        chance=chance,
    )
