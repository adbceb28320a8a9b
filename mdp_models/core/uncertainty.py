"""What an answer says about the sampling error of fitted hazards."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from mdp_models.core import notes
from mdp_models.core.captions import Caption
from mdp_models.core.errors import InfeasibleError
from mdp_models.core.limits import Limit
from mdp_models.core.result import Result
from mdp_models.core.table import Table
from mdp_models.core.wording import figure, listed, percent


def with_intervals(
    result: Result,
    intervals: Mapping[str, tuple[float, float]],
    chances: Mapping[Limit, float],
    skipped: Sequence[Limit],
    how: str,
) -> Result:
    """Add 95% intervals on figures, and the chance of really keeping each limit."""
    said = [f"The 95% intervals cover the sampling error of the fitted hazards alone ({how})."]
    said += [f"The chance of keeping {limit} was not assessed." for limit in skipped]
    certificate = replace(
        result.certificate,
        intervals={**result.certificate.intervals, **intervals},
        notes=(*result.certificate.notes, *said),
    )
    estimates = {"objective": result.objective, **result.metrics}
    rows: list[dict[str, Any]] = [
        {"figure": name, "estimate": estimates[name], "95% from": low, "95% to": high}
        for name, (low, high) in intervals.items()
    ]
    rows += [{"figure": f"chance of {limit}", "estimate": p} for limit, p in chances.items()]
    table = Table.from_rows(rows, "The policy under the uncertainty of the fitted hazards")
    result = replace(
        result, certificate=certificate, tables={**result.tables, "uncertainty": table}
    )
    ranges = listed(
        f"the {result.caption(name).in_sentence} lies between {result.amount(name, low)} and "
        f"{result.amount(name, high)}"
        for name, (low, high) in intervals.items()
    )
    sentence = f"The hazards are estimates: with 95% confidence, {ranges}."
    new = {x: p for x, p in chances.items() if f"chance_of_meeting_{x.name}" not in result.metrics}
    return _with_chances(replace(result, summary=f"{result.summary}\n{sentence}"), new)


def with_margin(
    result: Result, plain: Result, limits: Sequence[Limit], chances: Mapping[str, float]
) -> Result:
    """Say what keeping limits with confidence costs, beside the ``plain`` answer without it."""
    objective, price = result.caption("objective"), abs(result.objective - plain.objective)
    sentence = (
        f"The plan keeps a margin for the uncertainty of the fit. That margin costs "
        f"{objective.amount(price, 3)}: without it the {objective.in_sentence} would be "
        f"{objective.amount(plain.objective)}."
    )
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
            "price_of_confidence": replace(objective, name="Price of the margin"),
        },
        certificate=certificate,
    )
    return _with_chances(margined, {limit: chances[limit.name] for limit in limits})


def under_margin_of(result: Result, margined: Result) -> Result:
    """Say that a work list keeps the tighter limits under which a plan had its confidence."""
    key = "price_of_confidence"
    sentence = (
        "The list keeps tighter limits, as a margin for the uncertainty of the fit. In the plan "
        f"behind it, that margin costs {margined.amount(key, margined.metrics[key])}."
    )
    return replace(
        result,
        summary=f"{result.summary}\n{sentence}",
        metrics={**result.metrics, key: margined.metrics[key]},
        captions={**result.captions, key: margined.caption(key)},
    )


def not_kept(limit: Limit, kept_level: float) -> InfeasibleError:
    """Build the error for a limit that was not kept with its confidence, as another level was."""
    return InfeasibleError(
        f"no policy was found that keeps {limit} with {percent(limit.confidence or 0)} "
        f"confidence. One was found for a level of {figure(kept_level)}, though the search does "
        "not prove that to be the tightest. Loosen the limit, lower the confidence, or fit more "
        "records",
        limit.name,
        kept_level,
    )


def not_kept_together(limits: Sequence[Limit]) -> InfeasibleError:
    """Build the error for limits with confidence, where loosening one was not found to help."""
    return InfeasibleError(
        f"no policy was found that keeps {listed(limits)} with the confidence asked for: loosen "
        "the limits, lower the confidence, or fit more records"
    )


def _with_chances(result: Result, chances: Mapping[Limit, float]) -> Result:
    metrics, captions, summary = dict(result.metrics), dict(result.captions), result.summary
    for limit, chance in chances.items():
        key, measure = (
            f"chance_of_meeting_{limit.name}",
            result.limit_caption(limit.figure).in_sentence,
        )
        metrics[key] = chance
        captions[key] = Caption(f"Chance of keeping the limit on “{measure}”", kind="share")
        odds = (
            "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"about {chance:.0%}"
        )
        summary += f" The chance that it really keeps the limit on “{measure}” is {odds}."
    return replace(result, summary=summary, metrics=metrics, captions=captions)
