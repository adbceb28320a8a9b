"""Checks the ``prior`` of a fit, and turns it into a normal law of the log hazards.

    covariance = the prior's own + spread^2 * (I + all ones) / 2

The spread is how far one owner's hazards may lie from another's. Half of its variance is common to
the grades, as a harsh climate speeds them all. Without that half, the grades' errors would seem to
cancel in the life, and the prior would claim to know the life better than any one hazard.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.deterioration import MarkovDeterioration
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.ratings import are_plain
from mdp_models.estimation.outcome import HazardEstimate
from mdp_models.estimation.prior import NormalPrior

USUAL_SPREAD = 0.4  # a rule of thumb: 95% of owners lie within about a factor of two
_MOST_SPREAD = 3  # a factor of 400 either way: anything more is a percentage, typed as a number
_COMMON_SHARE = 0.5  # of the spread's variance
_LEAST_VARIANCE = 1e-12  # of a log hazard; less is certainty, which no records could move
_CONTRADICTION = 0.001  # the chance under the prior of an estimate that lies so far from it

Prior: TypeAlias = HazardEstimate | MarkovDeterioration | ArrayLike


@dataclass(frozen=True, eq=False)
class HazardPrior:
    """What is believed of the hazards of the records' average asset, per period of their fit.

    Attributes:
        hazards: The medians.
        log_covariance: Of their logarithms, with the spread.
        spread: How far this owner's log hazards may lie from the source's.
        cautions: The doubts about the source.
        allows_for_errors: Whether the source was fitted with rating errors; None if not known.
    """

    hazards: Floats
    log_covariance: Floats
    spread: float
    cautions: tuple[str, ...] = ()
    allows_for_errors: bool | None = None

    def on(self, constants: Floats) -> NormalPrior:
        """Return the law of free coefficients whose product with ``constants`` is log hazards."""
        precision = constants.T @ np.linalg.inv(self.log_covariance) @ constants
        return NormalPrior(np.log(self.hazards) @ constants, precision)

    def shares(self, fitted_covariance: Floats) -> Floats:
        """Return how much of a change in each of the prior's log hazards passes into the fit's."""
        return np.diag(np.linalg.solve(self.log_covariance, fitted_covariance)).clip(0, 1)

    def is_contradicted_by(self, fitted_hazards: Floats) -> bool:
        """Tell whether the records pulled the hazards further than the prior thought possible."""
        gaps = np.log(fitted_hazards / self.hazards)
        distance = gaps @ np.linalg.solve(self.log_covariance, gaps)
        return bool(chdtrc(len(gaps), distance) < _CONTRADICTION)


def checked_prior(
    prior: Prior | None, spread: float | None, labels: tuple[str, ...], period: float
) -> HazardPrior | None:
    """Check ``prior`` and ``prior_spread``, for records with these grades."""
    if prior is None:
        if spread is not None:
            raise ModelError(say("prior_spread is the spread about a prior: give the prior too"))
        return None
    if spread is None:
        spread = USUAL_SPREAD
    spread = checks.number("prior_spread", spread, at_least=0, at_most=_MOST_SPREAD)
    law = _as_law(prior, labels)
    hazards = checks.vector("prior", law.hazards, length=len(labels) - 1, above=0)
    covariance = spread**2 * ((1 - _COMMON_SHARE) * np.eye(len(hazards)) + _COMMON_SHARE)
    if law.log_hazard_covariance is not None:
        covariance += law.log_hazard_covariance
    if np.linalg.eigvalsh(covariance).min() < _LEAST_VARIANCE:
        raise ModelError(
            say("a prior with no doubt leaves nothing to fit: give a prior_spread above 0")
        )
    if not isinstance(prior, HazardEstimate):
        in_periods = hazards * period / (law.period_in_years or period)
        return HazardPrior(in_periods, covariance, spread, law.cautions)
    in_periods = hazards * period / prior.period
    return HazardPrior(
        in_periods, covariance, spread, law.cautions, prior.rating_errors is not None
    )


def _as_law(prior: Prior, labels: tuple[str, ...]) -> MarkovDeterioration:
    if isinstance(prior, HazardEstimate):
        law = prior.deterioration
    elif isinstance(prior, MarkovDeterioration):
        law = prior
    elif isinstance(prior, list | tuple) or hasattr(prior, "__array__"):
        law = MarkovDeterioration.from_hazards(checks.vector("prior", prior, above=0))
    else:
        raise ModelError(
            say(
                "prior must be a fit of graded records, or a list of hazards, not a {type}",
                type=type(prior).__name__,
            )
        )
    if law.hazards is None:
        raise ModelError(say("a prior needs hazards, which a transition matrix does not have"))
    if law.grades != len(labels):
        raise ModelError(
            say(
                "the prior needs a hazard for each of the records' grades but the worst "
                "({needed}), and has {count}",
                needed=len(labels) - 1,
                count=law.grades - 1,
            )
        )
    if law.labels != labels and not (are_plain(law.labels) or are_plain(labels)):
        raise ModelError(
            say(
                "the prior has the grades {theirs}, but the records have {ours}: read both on one "
                "scale, or give the prior's hazards as a list",
                theirs=list(law.labels),
                ours=list(labels),
            )
        )
    return law
