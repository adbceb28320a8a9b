"""How fits compare, in words, a table and a chart."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from mdp_models.core.answer import Answer
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.captions import Caption
from mdp_models.core.charts import Chart, Curves, Series
from mdp_models.core.codec import saveable
from mdp_models.core.language import in_own_language, say, say_counted, term, translated
from mdp_models.core.table import Table
from mdp_models.core.wording import figure, paragraph, rounded
from mdp_models.estimation.outcome import HazardEstimate

# The predictions that are scored, and what really happened.
NO_CHANGE = term("no change")
PLAIN_FIT = term("plain fit")
WITH_ERRORS = term("with rating errors")
_OBSERVED = term("observed")
_MOVES = (term("better"), term("same"), term("1 worse"), term("2 or more worse"))
_CLEAR = 2  # standard errors, or points of AIC: by the usual rule, a smaller lead may be chance


@saveable("fit_check")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitCheck(Answer):
    """Fits side by side. ``best`` names the winner, and the table has a row for each."""

    summary: str
    best: str
    tables: Mapping[str, Table]
    charts: Mapping[str, Chart]

    @in_own_language
    def __str__(self) -> str:
        return f"{self.summary}\n\n{self.table().to_text(digits=5)}"


def likelihood_check(fits: Mapping[str, HazardEstimate], shown: Mapping[str, str]) -> FitCheck:
    """Rank fits by AIC, and test each against the largest of those that it contains.

    ``shown`` gives the name under which people read of each fit.
    """
    best, second, *_ = sorted(fits, key=lambda name: fits[name].aic)
    rows = [
        {
            term("fit"): name,
            term("parameters"): fit.parameter_count,
            term("log-likelihood"): fit.log_likelihood,
            term("AIC"): fit.aic,
            term("above the best"): fit.aic - fits[best].aic,
            **_ratio_test(fit, fits),
        }
        for name, fit in fits.items()
    ]
    table = Table.from_rows(rows, say("Fits side by side"))
    places = np.arange(1, len(fits) + 1)
    bars = Series(say("AIC above the best"), places, table[term("above the best")], "bars")
    y_label = say("AIC above the best (points)")
    chart = Curves(table.title, say("Fit"), y_label, (bars,), x_names=tuple(shown.values()))
    lead = fits[second].aic - fits[best].aic
    verdict = say(
        "By AIC, {best} is best, {lead} points ahead of {second}.",
        best=shown[best],
        lead=rounded(lead),
        second=shown[second],
    )
    summary = _qualified(verdict, is_close=lead < _CLEAR)
    return FitCheck(summary=summary, best=best, tables={"fits": table}, charts={"aic": chart})


def _qualified(verdict: str, *, is_close: bool) -> str:
    if is_close:
        return paragraph(verdict, say("That is too close to call."))
    return verdict


def _ratio_test(fit: HazardEstimate, fits: Mapping[str, HazardEstimate]) -> dict[str, object]:
    """Return the cells of a test against the largest special case of a fit, if it has any."""
    special_cases = [name for name in fits if _is_within(fits[name], fit)]
    if not special_cases:
        return {}
    largest = max(special_cases, key=lambda name: fits[name].parameter_count)
    ratio = max(2 * (fit.log_likelihood - fits[largest].log_likelihood), 0)
    freedom = fit.parameter_count - fits[largest].parameter_count
    return {
        term("tested against"): largest,
        term("likelihood ratio"): ratio,
        term("p"): chdtrc(freedom, ratio),
    }


def _is_within(inner: HazardEstimate, outer: HazardEstimate) -> bool:
    """Tell whether one fit is a special case of another."""
    tied = [name for name in outer.shared if name in inner.covariate_values]
    outer_estimates_errors = np.any(np.asarray(outer.rating_error_standard_errors))
    has_same_errors = np.array_equal(
        np.asarray(inner.rating_errors), np.asarray(outer.rating_errors)
    )
    return (
        inner.parameter_count < outer.parameter_count
        and set(inner.terms) <= set(outer.terms)
        and set(tied) <= set(inner.shared)
        and inner.further_parameters <= outer.further_parameters
        and (outer.renewal_rate > 0 or not inner.renewal_rate)
        and bool(outer_estimates_errors or has_same_errors)
    )


def held_out_check(predicted: Mapping[str, Floats], before: Ints, after: Ints) -> FitCheck:
    """Score the predicted chances of ratings that went from ``before`` to ``after``.

    Each prediction is by [inspection, rating]. The ranked probability score sums, over the
    ratings, the squared error of the chance of that rating or better. It is 0 for a sure and
    right prediction, and 1 for one a grade off.
    """
    grades = next(iter(predicted.values())).shape[1]
    seen = np.eye(grades)[after]
    losses = {
        name: ((chances - seen).cumsum(axis=1) ** 2).sum(axis=1)
        for name, chances in predicted.items()
    }
    scores = {name: loss.mean() for name, loss in losses.items()}
    # The place in _MOVES of a move to each rating, by [inspection, rating].
    moves = (np.arange(grades) - before[:, None]).clip(-1, 2) + 1
    counts: dict[str, Any] = {
        name: np.bincount(moves.ravel(), chances.ravel(), len(_MOVES))
        for name, chances in {_OBSERVED: seen, **predicted}.items()
    }
    best, second, *_ = sorted(scores, key=lambda name: scores[name])
    leads = losses[second] - losses[best]
    is_close = leads.mean() < _CLEAR * leads.std() / np.sqrt(len(leads))
    verdict = say_counted(
        "On {number} held-out inspection, “{best}” predicts best: its score is {best_score}, "
        "against {second_score} for “{second}” (lower is better).",
        "On {number} held-out inspections, “{best}” predicts best: its score is {best_score}, "
        "against {second_score} for “{second}” (lower is better).",
        len(after),
        number=figure(float(len(after))),
        best=translated(best),
        best_score=rounded(scores[best]),
        second=translated(second),
        second_score=rounded(scores[second]),
    )
    title = say("Held-out inspections, observed and predicted")
    return FitCheck(
        summary=_qualified(verdict, is_close=bool(is_close)),
        best=best,
        tables={"scores": _score_table(title, scores, counts)},
        charts={"moves": _moves_chart(title, counts)},
    )


def _score_table(title: str, scores: Mapping[str, float], counts: Mapping[str, Floats]) -> Table:
    rows = [
        {
            term("prediction"): name,
            term("score"): scores.get(name, np.nan),
            **dict(zip(_MOVES, counts[name].round(1), strict=True)),
        }
        for name in [*scores, _OBSERVED]
    ]
    return Table.from_rows(rows, title, {"prediction": Caption(say("prediction"), kind="term")})


def _moves_chart(title: str, counts: Mapping[str, Floats]) -> Curves:
    places = np.arange(1, len(_MOVES) + 1)
    series = tuple(
        Series(translated(name), places, each, "bars" if name == _OBSERVED else "points")
        for name, each in counts.items()
        if name != NO_CHANGE
    )
    moves = tuple(map(translated, _MOVES))
    return Curves(title, say("Change of rating"), say("Inspections (count)"), series, x_names=moves)
