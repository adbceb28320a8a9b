"""How a fit's hazards changed over the years of its records, in numbers."""

from dataclasses import dataclass

import numpy as np

from mdp_models.core.arrays import Floats, frozen
from mdp_models.core.codec import saveable
from mdp_models.estimation.years import Years


@saveable("rate_change")
@dataclass(frozen=True, eq=False, kw_only=True)
class RateChange:
    """The random walk of the log hazards, in a fit with ``changing_rates``.

    Attributes:
        step: The standard deviation of a year's change in a log hazard: 0.15 is about 15%.
        step_interval: Its 95% interval.
        is_step_assumed: Whether the records are too short to show the step, so that it rests on
            the default.
        end: The time of the last inspection, at which the last year ends.
        shifts: Each log hazard less the last year's, by [grade, year].
        shift_variances: Of each of those.
        shift_covariances: Of each with the fit's coefficients, by [grade, year, term].
    """

    step: float
    step_interval: tuple[float, float]
    is_step_assumed: bool
    end: float
    shifts: Floats
    shift_variances: Floats
    shift_covariances: Floats

    def __post_init__(self) -> None:
        for name in ("shifts", "shift_variances", "shift_covariances"):
            object.__setattr__(self, name, frozen(getattr(self, name)))

    @property
    def years(self) -> Years:
        """The years of ``shifts``."""
        return Years(self.end, self.shifts.shape[1])

    def further_shifts(
        self, years: int, count: int, rng: np.random.Generator, elapsed: float = 0.0
    ) -> Floats:
        """Let the walk go on, and return its draws by [draw, coming year, grade].

        The coming years start ``elapsed`` years after ``end``.
        """
        steps = rng.normal(0, self.step, (count, years, len(self.shifts)))
        steps[:, 0] *= np.sqrt(1 + elapsed)  # the first stands for the years between too
        return steps.cumsum(axis=1)
