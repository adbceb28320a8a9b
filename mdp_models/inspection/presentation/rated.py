"""Turns a policy under rating errors into its Result."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.captions import Caption
from mdp_models.core.charts import Chart, Curves, Series
from mdp_models.core.discrete_presentation import result_of
from mdp_models.core.language import say, term
from mdp_models.core.model import Model
from mdp_models.core.outcome import Solution
from mdp_models.core.ratings import are_plain, shown_ratings
from mdp_models.core.result import Result
from mdp_models.core.table import Table
from mdp_models.core.treatment import KEEP, REPAIR
from mdp_models.core.wording import paragraph, percent, rounded
from mdp_models.inspection.policy import HistoryPolicy, InspectionPolicy
from mdp_models.inspection.presentation import interval_chart, interval_table, sentences
from mdp_models.inspection.rated import KEPT, REPAIRED, RatedOption
from mdp_models.inspection.schedule import Practice, action_name

# What happens at fewer than one survey in 10,000 is left out, to keep the table short.
_RARE = 1e-4
# One digit more than a cost is shown with, as the bound usually lies very close to it.
_DIGITS_OF_A_BOUND = 5


def lift(
    model: Model,
    practice: Practice,
    solution: Solution,
    policy: InspectionPolicy | HistoryPolicy,
    bound: float | None = None,
) -> Result:
    """Say the decision and its true figures.

    ``solution.simpler`` has exact ratings. ``bound`` is an objective that no policy can beat.
    """
    best = solution.best
    option = cast(RatedOption, best.option)
    labels = practice.law.labels
    by_last_two = option.survey.by_last_two_ratings(option.controller, best.occupation)
    by_rating = by_last_two.sum(axis=0)  # by [latest rating][action]

    metrics: dict[str, float] = {"interval": option.survey.interval, **best.measures}
    if isinstance(policy, InspectionPolicy):
        headline = sentences.headline(practice, policy, model.time_unit)
        rule = sentences.describe(practice, policy, model.time_unit)
        decision = paragraph(rule, say("Go by the latest rating."))
        metrics["repair_from"] = policy.repair_from
        table = _rating_table(labels, by_rating, np.array(policy.repair_shares))
    else:
        how_often = sentences.every(policy.interval, model.time_unit)
        headline = say("Inspect {how_often}; repair by past ratings.", how_often=how_often)
        decision = paragraph(
            headline, say("The table shows how often, by the last two; policy.decide is exact.")
        )
        metrics["controller_nodes"] = len(policy.repair_chances)
        table = _history_table(labels, by_last_two)
    if solution.simpler and option.mdp.objective == "cost":
        metrics["exact_inspection_cost"] = solution.simpler.objective
        metrics["cost_of_errors"] = best.objective - solution.simpler.objective

    tables = {"policy": table}
    charts = {"grades": _rating_chart(labels, by_rating)}
    if len(solution.by_option) > 1:
        tables["intervals"] = interval_table(model, solution)
        charts["intervals"] = interval_chart(tables["intervals"], best)
    figures = _lines_of_figures(model, solution, share_rated_worst=by_rating[-1].sum(), bound=bound)
    return result_of(
        model,
        solution,
        headline=headline,
        summary="\n".join([decision, *figures]),
        policy=policy,
        values=np.empty(0),
        metrics=metrics,
        tables=tables,
        charts=charts,
    )


def _lines_of_figures(
    model: Model, solution: Solution, share_rated_worst: float, bound: float | None
) -> list[str]:
    """Say the cost and the risk, then any bound, then what exact ratings would change."""
    best = solution.best
    goal = model.caption(best.option.mdp.objective)
    lines = [
        say(
            "Allowing for rating errors, the life-cycle cost is {cost}. At a survey, {true_share} "
            "of assets are truly in the worst grade, and {rated_share} are rated so.",
            cost=model.caption("cost").amount(best.measures["cost"]),
            true_share=percent(best.measures["risk"]),
            rated_share=percent(share_rated_worst),
        )
    ]
    if bound is not None:
        amount = goal.amount(bound, _DIGITS_OF_A_BOUND)
        lines.append(
            say("No policy, whatever it remembers, does better than {bound}.", bound=amount)
        )
    if solution.simpler:
        lines.append(_worth_of_exact_ratings(goal, best.objective, solution.simpler.objective))
    return lines


def _worth_of_exact_ratings(goal: Caption, with_errors: float, if_exact: float) -> str:
    fields = {"objective": goal.in_sentence, "amount": goal.amount(if_exact)}
    if with_errors < if_exact:
        return say(
            "With exact ratings the {objective} would be {amount}, which is more, as every asset "
            "in the worst grade would then be repaired.",
            **fields,
        )
    return say(
        "With exact ratings the {objective} would be {amount}: the errors add {extra}, which is "
        "the most that better inspections are worth.",
        extra=rounded(with_errors - if_exact),
        **fields,
    )


def _rating_table(labels: tuple[str, ...], by_rating: Floats, shares: Floats) -> Table:
    columns: dict[str, Any] = {term("grade"): np.arange(1, len(labels) + 1)}
    if not are_plain(labels):
        columns["label"] = shown_ratings(labels)
    columns["found"] = by_rating.sum(axis=1)
    columns[term("repair share")] = shares
    captions = {
        "label": Caption(say("rating")),
        "found": Caption(say("rated so"), kind="share"),
        term("repair share"): Caption(say("share to repair"), kind="share"),
    }
    return Table(columns, say("What to do with each rating"), captions)


def _history_table(labels: tuple[str, ...], by_last_two: Floats) -> Table:
    """Give a row to each usual pair of ratings whose latest one ever brings a repair."""
    surveys = by_last_two.sum(axis=2)  # by [rating before][latest rating], as are the repairs
    repairs = by_last_two[..., REPAIRED]
    is_ever_repaired = repairs.sum(axis=0) > _RARE  # by [latest rating]
    is_shown = (surveys > _RARE) & is_ever_repaired
    latest, before = np.nonzero(is_shown.T)  # in the order of the latest rating
    ratings = np.array([*shown_ratings(labels), term("repaired")])
    columns = {
        term("rating before"): ratings[before],
        term("latest rating"): ratings[latest],
        "found": surveys[before, latest],
        term("repair share"): repairs[before, latest] / surveys[before, latest],
    }
    captions = {
        term("rating before"): Caption(say("rating before"), kind="name"),
        "found": Caption(say("share of surveys"), kind="share"),
        term("repair share"): Caption(say("share repaired"), kind="share"),
    }
    return Table(columns, say("Repairs by the last two ratings; better ratings are left"), captions)


def _rating_chart(labels: tuple[str, ...], by_rating: Floats) -> Chart:
    places = np.arange(1, len(labels) + 1)
    bars = (
        Series(action_name(KEEP), places, 100 * by_rating[:, KEPT], "bars"),
        Series(action_name(REPAIR), places, 100 * by_rating[:, REPAIRED], "bars"),
    )
    return Curves(
        say("How assets are rated, and what is done"),
        say("Rating (best first)"),
        say("Share of assets (%)"),
        bars,
        x_names=shown_ratings(labels),
    )
