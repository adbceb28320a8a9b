"""Turns a policy under rating errors into its Result."""

from __future__ import annotations

from typing import cast

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.captions import Caption
from mdp_models.core.charts import Chart, Curves, Series
from mdp_models.core.discrete_presentation import result_of
from mdp_models.core.language import say
from mdp_models.core.model import Model
from mdp_models.core.outcome import Solution
from mdp_models.core.ratings import are_plain, shown_ratings
from mdp_models.core.result import Result
from mdp_models.core.table import Table
from mdp_models.core.treatment import KEEP, REPAIR
from mdp_models.core.wording import percent, rounded
from mdp_models.inspection.lowering import Practice
from mdp_models.inspection.policy import HistoryPolicy, InspectionPolicy
from mdp_models.inspection.presentation import interval_chart, interval_table, sentences
from mdp_models.inspection.rated import RatedOption

_RARE = 1e-4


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
    best, option = solution.best, cast(RatedOption, solution.best.option)
    measures, labels, unit = best.measures, practice.law.labels, model.time_unit
    surveys = option.survey.by_last_two_ratings(option.controller, best.occupation)
    by_rating, goal = surveys.sum(axis=0), model.caption(option.mdp.objective)
    metrics: dict[str, float] = {"interval": option.survey.interval, **measures}
    if isinstance(policy, InspectionPolicy):
        headline = sentences.headline(practice, policy, unit)
        lines = [sentences.describe(practice, policy, unit) + " Go by the latest rating."]
        metrics["repair_from"] = policy.repair_from
        table = _rating_table(labels, by_rating, np.array(policy.repair_shares))
    else:
        headline = f"Inspect {sentences.every(policy.interval, unit)}; repair by past ratings."
        lines = [f"{headline} The table shows how often, by the last two; policy.decide is exact."]
        metrics["controller_nodes"] = len(policy.repair_chances)
        table = _history_table(labels, surveys)
    lines.append(
        f"Allowing for rating errors, the life-cycle cost is "
        f"{model.caption('cost').amount(measures['cost'])}. At a survey, "
        f"{percent(measures['risk'])} of assets are truly in the worst grade, and "
        f"{percent(by_rating[-1].sum())} are rated so."
    )
    if bound is not None:
        amount = goal.amount(bound, 5)
        lines.append(
            say("No policy, whatever it remembers, does better than {bound}.", bound=amount)
        )
    if solution.simpler:
        exact = solution.simpler.objective
        lines.append(_worth_of_exact_ratings(goal, best.objective, exact))
        if option.mdp.objective == "cost":
            metrics |= {"exact_inspection_cost": exact, "cost_of_errors": best.objective - exact}
    tables, charts = {"policy": table}, {"grades": _rating_chart(labels, by_rating)}
    if len(solution.by_option) > 1:
        tables["intervals"] = interval_table(model, solution)
        charts["intervals"] = interval_chart(tables["intervals"], best)
    words = {"headline": headline, "summary": "\n".join(lines)}
    shown = {"metrics": metrics, "tables": tables, "charts": charts}
    return result_of(model, solution, policy=policy, values=np.empty(0), **words, **shown)


def _worth_of_exact_ratings(goal: Caption, objective: float, exact: float) -> str:
    start = f"With exact ratings the {goal.in_sentence} would be {goal.amount(exact)}"
    if objective < exact:
        return f"{start}, which is more, as every asset in the worst grade would then be repaired."
    return (
        f"{start}: the errors add {rounded(objective - exact)}, which is the most that better "
        "inspections are worth."
    )


def _rating_table(labels: tuple[str, ...], by_rating: Floats, shares: Floats) -> Table:
    columns = {
        "grade": np.arange(1, len(labels) + 1),
        **({} if are_plain(labels) else {"label": shown_ratings(labels)}),
        "found": by_rating.sum(axis=1),
        "repair share": shares,
    }
    captions = {
        "label": Caption("rating"),
        "found": Caption("rated so", kind="share"),
        "repair share": Caption("share to repair", kind="share"),
    }
    return Table(columns, "What to do with each rating", captions)


def _history_table(labels: tuple[str, ...], surveys: Floats) -> Table:
    totals, ratings = surveys.sum(axis=2), np.array([*shown_ratings(labels), "repaired"])
    latest, before = np.nonzero(((totals > _RARE) & (surveys[..., 1].sum(axis=0) > _RARE)).T)
    columns = {
        "rating before": ratings[before],
        "latest rating": ratings[latest],
        "found": totals[before, latest],
        "repair share": surveys[before, latest, 1] / totals[before, latest],
    }
    captions = {
        "found": Caption("share of surveys", kind="share"),
        "repair share": Caption("share repaired", kind="share"),
    }
    return Table(columns, "Repairs by the last two ratings; better ratings are left", captions)


def _rating_chart(labels: tuple[str, ...], by_rating: Floats) -> Chart:
    places = np.arange(1, len(labels) + 1)
    bars = (Series(x, places, 100 * by_rating[:, k], "bars") for k, x in enumerate((KEEP, REPAIR)))
    return Curves(
        "How assets are rated, and what is done",
        "Rating (best first)",
        "Share of assets (%)",
        tuple(bars),
        x_names=shown_ratings(labels),
    )
