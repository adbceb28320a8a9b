"""Measures how much a policy flatters itself by having been tuned to the fit that judges it.

Draws about a fit give the right quantile for a policy that was chosen beforehand. But the solver
picks the policy that makes the most of the fit's errors, and the truth is then worse more often
than the draws say.

Count the log hazards' errors in standard errors, and let g(s, x) be the limited level, at hazards
x, of the policy that was solved at hazards s. To second order, the quantile of the draws is too
low by the sum, over unit directions at right angles to the slope of g, of

    -(d2g / ds dx + d2g / dx2)

The first term is what tuning gains. The second is the bend of g, which the draws have counted
already. Each is measured by differences, with the model solved afresh one standard error away.
"""

import numpy as np
from scipy.linalg import null_space
from scipy.special import chdtri, ndtri

from formulations.common import progress
from formulations.common.trials import MarginTrial, MarginTrials, Side
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import InfeasibleError
from mdp_models.core.language import say


def optimism(trials: MarginTrials, trial: MarginTrial, side: Side) -> float:
    """Return by how many standard deviations of the draws a trial's quantile is too low."""
    drawn = trial.drawn[side]
    if not drawn.std():
        return 0.0
    places = trials.hazards.places(trials.draws)  # by [draw, axis], in standard errors
    slope = (drawn - drawn.mean()) @ places  # only its direction matters
    directions_across = null_space([slope]).T
    shortfall = sum(_along(trials, trial, side, direction) for direction in directions_across)

    # A limit that is kept over the fit's whole confidence region is kept whatever the tuning.
    confidence = trials.confidence(side)
    region_radius = np.sqrt(chdtri(len(slope), 1 - confidence))
    most = region_radius - ndtri(confidence)
    return float(np.clip(shortfall / drawn.std(), 0, most))


def _along(trials: MarginTrials, trial: MarginTrial, side: Side, direction: Floats) -> float:
    """Return one direction's term of the sum."""
    progress.report(say("checking the margin"))
    limits = trials.limits_at(trial.levels)
    bend = 0.0
    gains = []
    for place in (direction, -direction):
        varied = trials.hazards.model_at(trials.hazards.at(place))
        # How much the level rises from the fit to these hazards, under the trial's own policy.
        own_rise = trials.reached(trials.evaluate(varied, trial.result.policy), side)
        own_rise -= trial.at_fit[side]
        bend += own_rise
        try:
            tuned = trials.solve(varied, limits)
        except InfeasibleError:
            continue  # Nothing would be offered on such a fit. The other end measures the gain.
        # The same rise, under the policy that was tuned to these hazards.
        tuned_at_fit = trials.reached(trials.evaluate(trials.model, tuned.policy), side)
        tuned_rise = trials.reached(tuned, side) - tuned_at_fit
        gains.append(own_rise - tuned_rise)
    gain = float(np.mean(gains)) if gains else 0.0
    return gain - bend
