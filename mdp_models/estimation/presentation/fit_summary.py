"""A fit in words."""

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.language import say
from mdp_models.core.ratings import rating_name
from mdp_models.core.units import time_names, unit_of
from mdp_models.core.wording import figure, paragraph, percent, rounded, with_commas
from mdp_models.estimation.outcome import HazardEstimate


def unit_of_time(fit: HazardEstimate) -> str:
    """Name the fit's period. Where the records declared no unit, a period of 1 reads as a year."""
    if fit.time_unit or fit.period == 1:
        return unit_of(fit.period) or "period"
    return "period"


def life_in_words(fit: HazardEstimate, unit: str) -> str:
    """State the life of a new asset, with its interval."""
    low, high = fit.life_interval
    facts = {
        "worst_grade": rating_name(fit.labels, len(fit.labels) - 1),
        "life": rounded(float(fit.expected_life.sum())),
        "time_units": time_names(unit),
        "low": rounded(low),
        "high": rounded(high),
    }
    if fit.covariate_values:
        values = (f"{name} = {figure(value)}" for name, value in fit.covariate_values.items())
        life = say(
            "Without repair, a new asset with {covariates} reaches {worst_grade} after "
            "{life} {time_units} on average (95% interval {low} to {high}).",
            covariates=with_commas(values),
            **facts,
        )
    else:
        life = say(
            "Without repair, a new asset reaches {worst_grade} after "
            "{life} {time_units} on average (95% interval {low} to {high}).",
            **facts,
        )
    likelihood = say("The log-likelihood is {value:,.3f}.", value=fit.log_likelihood)
    if fit.changing_rates:
        return paragraph(life, likelihood)
    steady = say("That interval assumes that the rates do not change over the years.")
    return paragraph(life, steady, likelihood)


def errors_in_words(fit: HazardEstimate, errors: Floats, unit: str) -> str:
    """Say how often ratings are wrong, and renewals go unrecorded."""
    # The best grade cannot be rated too good, nor the worst too bad.
    too_good = np.tril(errors, -1).sum(axis=1)[1:].mean()
    too_bad = np.triu(errors, 1).sum(axis=1)[:-1].mean()
    on_ratings = say(
        "Averaged over the grades, a rating is too good {too_good} of the time, and too bad "
        "{too_bad}.",
        too_good=percent(round(too_good, 3)),
        too_bad=percent(round(too_bad, 3)),
    )
    renewals_in_100 = round(100 * fit.renewal_rate, 2)
    if not renewals_in_100:
        return on_ratings
    on_renewals = say(
        "Renewals go unrecorded {renewals} times in 100 {time_units} (standard error {error}).",
        renewals=rounded(renewals_in_100, 2),
        time_units=time_names(unit),
        error=rounded(100 * fit.renewal_standard_error, 2),
    )
    return paragraph(on_ratings, on_renewals)
