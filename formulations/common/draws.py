"""The figures of a fixed policy, over the sampling law of fitted hazards.

Where rates change, the draws are of the hazards as they may be in a plan's last year, and they hold
throughout. A plan's limits bind in every year, and the mean over its years would flatter the last.
"""

import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from mdp_models.core.arrays import Floats
from mdp_models.core.deterioration import LARGEST_HAZARD, MarkovDeterioration, draw_hazards
from mdp_models.core.errors import ModelWarning
from mdp_models.core.model import Model

_REACH = 2.0  # standard errors: a parabola is then best near the quantiles that are asked for
_ROUNDING = 1e-9  # relative: two laws whose hazards agree this well are one fit
_LEAST_VARIANCE = 1e-14  # keeps the axes invertible where a hazard is known exactly
# For a model with no horizon: the middle of the ten years that one fit may be trusted for.
_YEARS_WITHOUT_HORIZON = 5.0


class _FittedLaw(NamedTuple):
    hazards: Floats
    log_covariance: Floats


class FittedHazards:
    """The fitted laws behind a model, as one estimate. Different fits are independent.

    ``hazards`` holds those of every distinct fit, end to end. ``years_of_change`` says how far
    ahead the draws allow for changing rates, and is 0 if all are steady.
    """

    def __init__(self, model: Model, fitted: Sequence[MarkovDeterioration]) -> None:
        self._model = model
        self._fits: list[_FittedLaw] = []
        self.years_of_change = 0.0
        for law in fitted:
            if self.owner(law) is None:  # several classes may share one fit
                years = _years_of_change(model, law)
                self.years_of_change = max(self.years_of_change, years)
                further = years * law.yearly_step**2 * np.eye(law.grades - 1)
                covariance = np.asarray(law.log_hazard_covariance) + further
                self._fits.append(_FittedLaw(np.asarray(law.hazards), covariance))
        self.hazards = np.concatenate([fit.hazards for fit in self._fits])
        variances, axes = np.linalg.eigh(block_diag(*(fit.log_covariance for fit in self._fits)))
        # Each column is a principal axis of the log hazards, one standard error long.
        self._axes = axes * np.sqrt(np.maximum(variances, _LEAST_VARIANCE))

    def owner(self, law: object) -> int | None:
        """Return the number of the fit that has a law's hazards, or None if no fit has."""
        hazards = np.asarray(getattr(law, "hazards", None))
        for number, fit in enumerate(self._fits):
            if hazards.shape != fit.hazards.shape:
                continue
            if np.allclose(hazards, fit.hazards, rtol=_ROUNDING, atol=0):
                return number
        return None

    def draw(self, count: int, seed: int) -> Floats:
        """Return hazards from the sampling law, by [draw, hazard]. Each fit has its own seed."""
        by_fit = [
            draw_hazards(fit.hazards, fit.log_covariance, count, seed + number)
            for number, fit in enumerate(self._fits)
        ]
        return np.hstack(by_fit)

    def at(self, place: Floats) -> Floats:
        """Return the hazards that lie so many standard errors along each principal axis."""
        return self.hazards * np.exp(self._axes @ place)

    def places(self, hazards: Floats) -> Floats:
        """Undo :meth:`at`, for each row of hazards."""
        return np.linalg.solve(self._axes, np.log(hazards / self.hazards).T).T

    def model_at(self, hazards: Floats) -> Model:
        """Return the model with these hazards in place of the fitted ones. Other laws stay."""
        ends = np.cumsum([len(fit.hazards) for fit in self._fits])
        by_fit = np.split(np.minimum(hazards, LARGEST_HAZARD), ends)
        laws = list(self._model.laws())
        for position, law in enumerate(laws):
            owner = self.owner(law)
            if owner is not None:
                laws[position] = MarkovDeterioration.from_hazards(by_fit[owner], labels=law.labels)
        with warnings.catch_warnings(action="ignore", category=ModelWarning):  # said already
            return self._model.with_laws(laws)

    def interpolated(self, figures: Callable[[Model], Floats], hazards: Floats) -> Floats:
        """Return figures at many hazards from a parabola on each principal axis.

        They are evaluated two standard errors either side, in logarithms where they are positive.
        """
        steps = _REACH * np.eye(len(self.hazards))
        centre = figures(self.model_at(self.hazards))
        # Both are by [axis, figure].
        up = np.array([figures(self.model_at(self.at(step))) for step in steps])
        down = np.array([figures(self.model_at(self.at(-step))) for step in steps])
        is_positive = (np.vstack([centre, up, down]) > 0).all(axis=0)
        for values in (centre, up, down):
            np.log(values, out=values, where=is_positive)
        slopes = (up - down) / 2
        bends = (up + down) / 2 - centre
        places = self.places(hazards) / _REACH  # by [draw, axis]; ``up`` is at 1
        samples = centre + places @ slopes + places**2 @ bends
        np.exp(samples, out=samples, where=is_positive)
        return samples


def _years_of_change(model: Model, law: MarkovDeterioration) -> float:
    """Return for how many years a law's hazards walk on before they are drawn."""
    if not law.yearly_step:
        return 0.0
    periods = model.periods_planned()
    if periods is None:
        return _YEARS_WITHOUT_HORIZON
    return periods * (law.period_in_years or 1)
