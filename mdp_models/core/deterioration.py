"""Deterioration through discrete grades, from 1 (best) to the worst."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm
from scipy.special import ndtri

from mdp_models.core import checks
from mdp_models.core.arrays import Floats, frozen
from mdp_models.core.doubts import restated
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.ratings import rating_name

MOST_GRADES = 200  # Matrices are dense, and no scale in use comes near it.
LARGEST_HAZARD = 1e6  # A stay of a millionth of a period is as good as none.
UNBOUNDED_ERROR = 30.0
"""A standard error of a log hazard past which the records say nothing of it."""
_COVARIANCE_NOISE = 1e-6  # What a covariance that was printed to six digits can be off by.


class MarkovDeterioration:
    """The chance of moving from each grade to each other in one period, without repair.

    Args:
        matrix: Square, with rows that sum to 1 and no move to a better grade.
        labels: What the agency calls the grades, best first.
        normalize: Rescale rows whose sums are further from 1 than rounding explains.

    Attributes:
        matrix: The one-period transition matrix.
        hazards: The rate of leaving each grade but the worst, or None if given as a matrix.
        labels: A name for each grade; "1", "2", ... unless given.
        log_hazard_covariance: How uncertain fitted hazards are; None if they were not fitted.
        yearly_step: How far a log hazard may move in a year; 0 if the rates are steady.
        cautions: Doubts about the records behind the law. Results repeat them.
        period_in_years: The length of a period, if it is known.

    Example:
        >>> import infra_mdp as im
        >>> law = im.MarkovDeterioration.from_hazards([0.25, 0.2], labels=["good", "fair", "poor"])
        >>> law.after(5)[0].round(2).tolist()
        [0.29, 0.41, 0.31]
    """

    def __init__(
        self, matrix: ArrayLike, *, labels: Sequence[object] | None = None, normalize: bool = False
    ) -> None:
        self.matrix = checks.transition_matrix(
            say("transition"), matrix, normalize=checks.flag("normalize", normalize)
        )
        self.hazards: Floats | None = None
        self.log_hazard_covariance: Floats | None = None
        self.yearly_step = 0.0
        self.cautions: tuple[str, ...] = ()
        self.period_in_years: float | None = None
        _check_grade_count(self.grades)
        if (improving := np.argwhere(np.tril(self.matrix, -1))).size:
            before, after = improving[0] + 1
            raise ModelError(
                say(
                    "transition row for grade {before} moves to the better grade {after}: "
                    "deterioration cannot improve an asset; list grades from best to worst, with "
                    "a row for each grade moved from",
                    before=before,
                    after=after,
                )
            )
        names = range(1, self.grades + 1) if labels is None else checks.items("labels", labels)
        self.labels = tuple(str(name) for name in names)
        if not len(self.labels) == len(set(self.labels)) == self.grades:
            raise ModelError(
                say("labels needs {grades} different names, one for each grade", grades=self.grades)
            )

    @classmethod
    def from_hazards(
        cls,
        hazards: ArrayLike,
        *,
        labels: Sequence[object] | None = None,
        log_hazard_covariance: ArrayLike | None = None,
        cautions: Sequence[str] = (),
        period_in_years: float | None = None,
        yearly_step: float = 0.0,
    ) -> MarkovDeterioration:
        """Build from the rate per period of leaving each grade but the worst for the next.

        Args:
            hazards: The rates, best grade first. Each is 1 over the mean time spent in its grade.
            labels: What the agency calls the grades, best first.
            log_hazard_covariance: The covariance of the logarithms of estimated hazards. A limit
                with a confidence needs it, and ``fit.deterioration`` brings it.
            cautions: Doubts about the data, to stand beside every answer.
            period_in_years: The length of a period. A model warns if its time unit differs.
            yearly_step: The standard deviation of a year's change in each log hazard. It adds to
                ``log_hazard_covariance``, over the years that a model looks ahead.
        """
        rates = checks.vector("hazards", hazards, at_least=0)
        _check_grade_count(len(rates) + 1)
        checks.number(say("the largest hazard"), rates.max(), at_most=LARGEST_HAZARD)
        deterioration = cls(_exponential(_generator(rates)), labels=labels)
        deterioration.hazards = rates
        if log_hazard_covariance is not None:
            deterioration.log_hazard_covariance = _covariance(log_hazard_covariance, len(rates))
        deterioration.yearly_step = checks.number("yearly_step", yearly_step, at_least=0)
        if deterioration.yearly_step and log_hazard_covariance is None:
            deterioration.log_hazard_covariance = frozen(np.zeros((len(rates), len(rates))))
        deterioration.cautions = tuple(
            restated(each, str(each)) for each in checks.items("cautions", cautions)
        )
        if period_in_years is not None:
            deterioration.period_in_years = checks.number(
                say("the period"), period_in_years, above=0
            )
        return deterioration

    @property
    def grades(self) -> int:
        """The number of grades."""
        return len(self.matrix)

    def after(self, periods: int) -> Floats:
        """Return the transition matrix over a whole number of periods."""
        return frozen(np.linalg.matrix_power(self.matrix, checks.whole("periods", periods)))

    def time_in_worst(self, periods: int) -> Floats:
        """Return the expected time in the worst grade within ``periods``, from each grade.

        It is exact with hazards. A matrix does not say when within a period the worst grade is
        reached, so the middle is assumed.
        """
        worst = np.eye(self.grades)[-1]
        # One more column accumulates the time, in a power of the matrix or in its exponential.
        extended = np.zeros((self.grades + 1, self.grades + 1))
        if self.hazards is None:
            extended[:-1] = np.column_stack([self.matrix, (worst + self.matrix[:, -1]) / 2])
            extended[-1, -1] = 1
        else:
            extended[:-1] = np.column_stack([_generator(self.hazards), worst])
            extended = _exponential(extended)
        return np.linalg.matrix_power(extended, periods)[:-1, -1]

    def grade_name(self, index: int) -> str:
        """Name the grade at a zero-based index, by the agency's own rating if it has one."""
        return rating_name(self.labels, index)

    def __repr__(self) -> str:
        if self.hazards is None:
            return f"MarkovDeterioration({self.matrix.tolist()})"
        return f"MarkovDeterioration.from_hazards({self.hazards.tolist()})"


def markov_deterioration(value: Any) -> MarkovDeterioration:
    """Check a model's ``deterioration`` argument."""
    if not isinstance(value, MarkovDeterioration):
        raise ModelError(
            say(
                "deterioration must be MarkovDeterioration(matrix), "
                "MarkovDeterioration.from_hazards(rates) or fit.deterioration, not a {type}",
                type=type(value).__name__,
            )
        )
    return value


def _check_grade_count(grades: int) -> None:
    if grades < 2:
        raise ModelError(say("deterioration needs at least two grades"))
    checks.size(say("the number of grades"), grades, MOST_GRADES, say("merge neighbouring grades"))


def _covariance(values: ArrayLike, count: int) -> Floats:
    matrix = checks.array("log_hazard_covariance", values, 2)
    if matrix.shape != (count, count) or not np.isfinite(matrix).all():
        raise ModelError(
            say(
                "log_hazard_covariance needs a row and a column of numbers for each hazard "
                "({count})",
                count=count,
            )
        )
    noise = _COVARIANCE_NOISE * np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > noise or np.linalg.eigvalsh(matrix).min() < -noise:
        raise ModelError(say("log_hazard_covariance must be symmetric, with no negative variance"))
    return frozen((matrix + matrix.T) / 2)


def _generator(hazards: Floats) -> Floats:
    return np.diag(np.append(-hazards, 0)) + np.diag(hazards, 1)


def _exponential(generator: Floats) -> Floats:
    """Take short steps: SciPy's own squaring loses accuracy where two hazards nearly coincide."""
    steps = int(4 * np.abs(generator).max()) + 1
    return np.linalg.matrix_power(np.triu(expm(generator / steps)).clip(0), steps)


def draw_hazards(hazards: Floats, log_covariance: Floats, count: int, seed: int) -> Floats:
    """Return rows of hazards whose logarithms are normal, as a Latin hypercube."""
    quantiles = np.tile(ndtri((np.arange(count) + 0.5) / count), (len(hazards), 1))
    normals = np.random.default_rng(seed).permuted(quantiles, axis=1)
    jitter = 1e-14 * np.eye(len(hazards))  # a hazard may be known exactly
    shifts = np.linalg.cholesky(log_covariance + jitter) @ normals
    return hazards * np.exp(shifts.T.clip(-UNBOUNDED_ERROR, UNBOUNDED_ERROR))
