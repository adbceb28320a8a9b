"""How fits compare, in words, a table and a chart."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from mdp_models.core.answer import Answer
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.charts import Chart, Curves, Series
from mdp_models.core.codec import saveable
from mdp_models.core.table import Table
from mdp_models.core.wording import counted, rounded
from mdp_models.estimation.outcome import HazardEstimate

_MOVES = ("better", "same", "1 worse", "2 or more worse")
_CLEAR = 2  # standard errors, or points of AIC


@saveable("fit_check")
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitCheck(Answer):
    """Fits side by side. ``best`` names the winner, and the table has a row for each."""

    summary: str
    best: str
    tables: Mapping[str, Table]
    charts: Mapping[str, Chart]

    def __str__(self) -> str:
        return f"{self.summary}\n\n{self.table().to_text(digits=5)}"


def likelihood_check(fits: Mapping[str, HazardEstimate]) -> FitCheck:
    """Rank fits by AIC, and test each against the largest of those that it contains."""
    best, second, *_ = sorted(fits, key=lambda name: fits[name].aic)
    rows = []
    for name, fit in fits.items():
        row = {
            "fit": name,
            "parameters": fit.parameter_count,
            "log-likelihood": fit.log_likelihood,
            "AIC": fit.aic,
            "above the best": fit.aic - fits[best].aic,
        }
        if inner := [other for other in fits if _is_within(fits[other], fit)]:
            other = max(inner, key=lambda each: fits[each].parameter_count)
            ratio = max(2 * (fit.log_likelihood - fits[other].log_likelihood), 0)
            p_value = chdtrc(fit.parameter_count - fits[other].parameter_count, ratio)
            row |= {"tested against": other, "likelihood ratio": ratio, "p": p_value}
        rows.append(row)
    table, lead = Table.from_rows(rows, "Fits side by side"), fits[second].aic - fits[best].aic
    bars = Series(
        "AIC above the best", np.arange(1, len(fits) + 1), table["above the best"], "bars"
    )
    chart = Curves(table.title, "Fit", "AIC above the best (points)", (bars,), x_names=tuple(fits))
    return FitCheck(
        summary=f"By AIC, {best} is best, {rounded(lead)} points ahead of {second}."
        + " That is too close to call." * (lead < _CLEAR),
        best=best,
        tables={"fits": table},
        charts={"aic": chart},
    )


def _is_within(inner: HazardEstimate, outer: HazardEstimate) -> bool:
    """Tell whether one fit is a special case of another."""
    tied = [name for name in outer.shared if name in inner.covariate_values]
    errors = inner.rating_error_standard_errors, outer.rating_error_standard_errors
    has_other_known_errors = not np.any(errors[1]) and not np.array_equal(
        np.asarray(inner.rating_errors), np.asarray(outer.rating_errors)
    )
    return (
        inner.parameter_count < outer.parameter_count
        and set(inner.terms) <= set(outer.terms)
        and set(tied) <= set(inner.shared)
        and inner.further_parameters <= outer.further_parameters
        and (outer.renewal_rate > 0 or not inner.renewal_rate)
        and not has_other_known_errors
    )


def held_out_check(predicted: Mapping[str, Floats], before: Ints, after: Ints) -> FitCheck:
    """Score the predicted chances of ratings that went from ``before`` to ``after``.

    The ranked probability score sums, over the ratings, the squared error of the chance of that
    rating or better. It is 0 for a sure and right prediction, and 1 for one a grade off.
    """
    count = next(iter(predicted.values())).shape[1]
    seen, moves = np.eye(count)[after], (np.arange(count) - before[:, None]).clip(-1, 2) + 1
    losses = {name: ((x - seen).cumsum(axis=1) ** 2).sum(axis=1) for name, x in predicted.items()}
    counts = {
        name: np.bincount(moves.ravel(), chances.ravel(), len(_MOVES))
        for name, chances in {"observed": seen, **predicted}.items()
    }
    rows = [
        {"prediction": name, "score": losses[name].mean() if name in losses else np.nan}
        | dict(zip(_MOVES, counts[name].round(1), strict=True))
        for name in [*predicted, "observed"]
    ]
    best, second, *_ = sorted(losses, key=lambda name: losses[name].mean())
    leads = losses[second] - losses[best]
    is_close = leads.mean() < _CLEAR * leads.std() / np.sqrt(len(leads))
    places = np.arange(1, len(_MOVES) + 1)
    series = tuple(
        Series(name, places, each, "bars" if name == "observed" else "points")
        for name, each in counts.items()
        if name != "no change"
    )
    title = "Held-out inspections, observed and predicted"
    return FitCheck(
        summary=f"On {counted(float(len(after)), 'held-out inspection')}, “{best}” predicts best: "
        f"its score is {rounded(losses[best].mean())}, against {rounded(losses[second].mean())} "
        f"for “{second}” (lower is better)." + " That is too close to call." * bool(is_close),
        best=best,
        tables={"scores": Table.from_rows(rows, title)},
        charts={
            "moves": Curves(
                title, "Change of rating", "Inspections (count)", series, x_names=_MOVES
            )
        },
    )
