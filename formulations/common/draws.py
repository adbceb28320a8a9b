"""The figures of a fixed policy, over the sampling law of fitted hazards."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import block_diag

from mdp_models.core.arrays import Floats
from mdp_models.core.deterioration import LARGEST_HAZARD, MarkovDeterioration, draw_hazards
from mdp_models.core.errors import ModelWarning
from mdp_models.core.model import Model

_REACH = 2.0  # standard errors: a parabola is then best near the quantiles that are asked for
_ROUNDING = 1e-9  # relative: two laws whose hazards agree this well are one fit
_LEAST_VARIANCE = 1e-14  # keeps the axes invertible where a hazard is known exactly


class FittedHazards:
    """The fitted laws behind a model, as one estimate. Different fits are independent."""

    def __init__(self, model: Model, fitted: Sequence[MarkovDeterioration]) -> None:
        self._model = model
        self._parts: list[tuple[Floats, Floats]] = []
        for law in fitted:
            if self.owner(law) is None:
                self._parts.append((np.asarray(law.hazards), np.asarray(law.log_hazard_covariance)))
        self.hazards = np.concatenate([hazards for hazards, _ in self._parts])
        variances, axes = np.linalg.eigh(block_diag(*(each for _, each in self._parts)))
        self._axes = axes * np.sqrt(np.maximum(variances, _LEAST_VARIANCE))

    def owner(self, law: object) -> int | None:
        """Return the fit that a law is, if any."""
        rates = np.asarray(getattr(law, "hazards", None))
        for k, (hazards, _) in enumerate(self._parts):
            if rates.shape == hazards.shape and np.allclose(rates, hazards, _ROUNDING, 0):
                return k
        return None

    def draw(self, count: int, seed: int) -> Floats:
        return np.hstack(
            [draw_hazards(*part, count, seed + k) for k, part in enumerate(self._parts)]
        )

    def at(self, place: Floats) -> Floats:
        """Return the hazards that lie so many standard errors along each principal axis."""
        return self.hazards * np.exp(self._axes @ place)

    def places(self, hazards: Floats) -> Floats:
        """Undo :meth:`at`, for each row of hazards."""
        return np.linalg.solve(self._axes, np.log(hazards / self.hazards).T).T

    def model_at(self, hazards: Floats) -> Model:
        edges = np.cumsum([len(each) for each, _ in self._parts])
        parts = np.split(np.minimum(hazards, LARGEST_HAZARD), edges)
        laws = [
            law
            if (k := self.owner(law)) is None
            else MarkovDeterioration.from_hazards(parts[k], labels=law.labels)
            for law in self._model.laws()
        ]
        with warnings.catch_warnings(action="ignore", category=ModelWarning):  # said already
            return self._model.with_laws(laws)

    def interpolated(self, figures: Callable[[Model], Floats], hazards: Floats) -> Floats:
        """Return figures at many hazards from a parabola on each principal axis.

        They are evaluated two standard errors either side, in logarithms where they are positive.
        """
        steps = _REACH * np.eye(len(self.hazards))
        centre = figures(self.model_at(self.hazards))
        up, down = (
            np.array([figures(self.model_at(self.at(sign * step))) for step in steps])
            for sign in (1, -1)
        )
        positive = (np.vstack([centre, up, down]) > 0).all(axis=0)
        for values in (centre, up, down):
            np.log(values, out=values, where=positive)
        places = self.places(hazards) / _REACH
        samples = centre + places @ (up - down) / 2 + places**2 @ ((up + down) / 2 - centre)
        np.exp(samples, out=samples, where=positive)
        return samples
