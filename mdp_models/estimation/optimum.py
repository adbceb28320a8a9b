"""The top of a log-likelihood whose gradient is known, and the curvature there.

Both work in units of about one standard error, so that their tolerances suit any parameter.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.errors import SolverError
from mdp_models.core.language import say

_FLAT_CURVE = 1e-8  # a floor on curvature, which gives an unbounded parameter an error of 10,000
_STEP = 1e-3  # in standard errors: the curvature barely changes over it, yet it is above rounding
_MOST_SLOPE_LEFT = 0.1  # a climb may end about this many standard errors short of the top
_MOST_ITERATIONS = 1000  # only a guard against a search that never settles


class Expansion(NamedTuple):
    """A log-likelihood at a point, with its gradient and minus its Hessian."""

    value: float
    slopes: Floats
    information: Floats


def inverse(information: Floats) -> Floats:
    """Return the covariance. Where the data do not bound a parameter, its variance is huge."""
    root = _root_of_inverse(information)
    return root @ root.T


def climb(
    value_and_slopes: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    information: Floats,
    tolerance: float,
) -> tuple[Floats, float]:
    """Return the best point and its value, by BFGS from a guess at the information.

    It stops within about ``tolerance`` standard errors of the top.
    """
    from scipy.optimize import minimize

    root = _root_of_inverse(information)

    def loss(shift: Floats) -> tuple[float, Floats]:
        value, slopes = value_and_slopes(start + root @ shift)
        return -value, -slopes @ root

    options = {"gtol": tolerance, "maxiter": _MOST_ITERATIONS}
    with np.errstate(over="ignore", invalid="ignore"):  # A trial step may land far out.
        top = minimize(loss, np.zeros(len(start)), jac=True, method="BFGS", options=options)
    if not np.abs(top.jac).max() <= _MOST_SLOPE_LEFT:
        raise not_converged()
    return start + root @ top.x, -float(top.fun)


def observed_information(
    slopes: Callable[[Floats], Floats], point: Floats, guess: Floats
) -> Floats:
    """Return minus the Hessian, from differences of the gradient."""
    steps = _STEP / np.sqrt(np.abs(np.diag(guess)) + 1)
    centre = slopes(point)
    rows = np.array([centre - slopes(point + step) for step in np.diag(steps)]) / steps[:, None]
    return (rows + rows.T) / 2


def not_converged() -> SolverError:
    """Build the error for a search that ended short of the top."""
    return SolverError(
        say("the fit did not converge: merge thinly observed grades, or drop covariates")
    )


def _root_of_inverse(information: Floats) -> Floats:
    curvatures, axes = np.linalg.eigh(information)
    return axes / np.sqrt(np.maximum(np.abs(curvatures), _FLAT_CURVE))
