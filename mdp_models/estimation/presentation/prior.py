"""What a fit says of its prior."""

from mdp_models.core.arrays import Floats
from mdp_models.core.language import say
from mdp_models.core.wording import figure, percent, rounded
from mdp_models.estimation.given_prior import HazardPrior
from mdp_models.estimation.outcome import HazardEstimate


def in_words(fit: HazardEstimate, shares: Floats) -> str:
    """Say how much of the answer came from the prior. Each grade counts by its part of the life."""
    share = float(shares @ fit.expected_life / fit.expected_life.sum())
    return say(
        "About {share} of this estimate comes from the prior, which has a spread of {spread}, and "
        "the rest from the records.",
        share=percent(round(share, 2)),
        spread=figure(fit.prior_spread),
    )


def prior_doubts(fit: HazardEstimate, prior: HazardPrior) -> list[str]:
    """Repeat the prior's own cautions, and warn where it does not suit the records."""
    cautions = [say("in the prior: {caution}", caution=each) for each in prior.cautions]
    if prior.allows_for_errors not in (None, fit.rating_errors is not None):
        unlike = say(
            "only one of this fit and its prior allows for rating errors, and noise makes a plain "
            "fit's hazards higher: fit both in the same way"
        )
        cautions.append(unlike)
    if prior.is_contradicted_by(fit.hazards):
        contradicted = say(
            "the records contradict the prior: its life is {prior_life}, and they pull that to "
            "{life}. Check its grades and its unit of time, or widen its spread",
            prior_life=rounded(float((1 / prior.hazards).sum())),
            life=rounded(float(fit.expected_life.sum())),
        )
        cautions.append(contradicted)
    return cautions
