"""The chance of passing through a run of grades, without cancellation at equal hazards.

With x(k) = hazard(k) * interval, the chance of moving from grade i to grade j is

    P = x(i) * ... * x(j - 1) * F(x(i), ..., x(j))

where F is the integral of exp(-s . x) over the unit simplex: a divided difference of exp(-x), up
to sign. The textbook formula divides by differences of hazards. Here F is a series of positive
terms when the x lie close together, and differences are taken only across wide gaps.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mdp_models.core.arrays import Floats

_WIDE = 30.0  # across such a gap in x, exp(-x) differs so much that a difference loses no digits
_NEGLIGIBLE = 1e-17  # a term below this share of a sum no longer changes it in double precision
_LEAST_FALL = 1e-16  # keeps a difference above 0 where rounding has made two logarithms equal


def log_chance(log_x: Floats) -> Floats:
    """Return log P for each row of log x(i), ..., log x(j). The worst grade has log x = -inf."""
    return log_x[:, :-1].sum(axis=1) + _log_integral(np.exp(log_x))


def chance_matrix(x: Floats) -> Floats:
    """Return P from each grade to each, for each row of x, which omits the worst grade."""
    count = x.shape[1] + 1
    log_x = np.column_stack([np.log(x), np.full(len(x), -np.inf)])
    matrices = np.zeros((len(x), count, count))
    for jump in range(count):
        runs = sliding_window_view(log_x, jump + 1, axis=1).reshape(-1, jump + 1)
        starts = np.arange(count - jump)
        matrices[:, starts, starts + jump] = np.exp(log_chance(runs)).reshape(len(x), -1)
    return matrices


def log_chance_slopes(log_x: Floats) -> tuple[Floats, Floats]:
    """Return the gradient and Hessian of each row's log P with respect to log x.

    Differentiating F by x(k) repeats that argument and changes the sign.
    """
    count = log_x.shape[1]
    x, nodes = np.exp(log_x), np.arange(count)
    base = _log_integral(x)[:, None]
    exposure = np.exp(log_x + _repeated(x, nodes[:, None]) - base)
    first, second = np.triu_indices(count)
    twice = _repeated(x, np.column_stack([first, second]))
    products = np.exp(log_x[:, first] + log_x[:, second] + twice - base)
    hessian = np.empty((len(x), count, count))
    hessian[:, first, second] = hessian[:, second, first] = products
    hessian[:, nodes, nodes] += hessian[:, nodes, nodes] - exposure
    hessian -= exposure[:, :, None] * exposure[:, None, :]
    return (nodes < count - 1) - exposure, hessian


def _repeated(x: Floats, extras: np.ndarray) -> Floats:
    """Return log F with each row of ``extras`` naming arguments to repeat."""
    nodes = np.column_stack([np.tile(np.arange(x.shape[1]), (len(extras), 1)), extras])
    return _log_integral(x[:, nodes].reshape(-1, nodes.shape[1])).reshape(len(x), -1)


def _log_integral(x: Floats) -> Floats:
    """Return log F for each row of x."""
    if x.shape[1] == 1:
        return -x[:, 0]
    wide = np.ptp(x, axis=1) > _WIDE
    result = np.empty(len(x))
    result[~wide] = _by_series(x[~wide])
    if wide.any():
        result[wide] = _by_differences(np.sort(x[wide], axis=1))
    return result


def _by_series(x: Floats) -> Floats:
    """F = exp(-max x) * sum over n of h_n(max x - x) / (n + m - 1)!, for m arguments.

    h_n is the complete homogeneous polynomial, which a running sum builds from h_(n-1).
    """
    count, top = x.shape[1], x.max(axis=1)
    gaps = np.ascontiguousarray(top - x.T)
    terms, total, order = np.ones_like(gaps), np.ones(len(x)), count
    while (terms[-1] > _NEGLIGIBLE * total).any():
        terms *= gaps / order
        for node in range(1, count):
            terms[node] += terms[node - 1]
        total += terms[-1]
        order += 1
    return np.log(total) - top - math.lgamma(count)


def _by_differences(x: Floats) -> Floats:
    """Return log F for sorted rows, by a table of divided differences over ever longer runs."""
    level = -x
    for size in range(2, x.shape[1] + 1):
        windows = sliding_window_view(x, size, axis=1)
        spread = windows[..., -1] - windows[..., 0]
        wide = spread > _WIDE
        low, high = level[:, :-1][wide], level[:, 1:][wide]
        level = np.empty(spread.shape)
        level[wide] = low + np.log(-np.expm1(np.minimum(high - low, -_LEAST_FALL)) / spread[wide])
        level[~wide] = _by_series(windows[~wide])
    return level[:, 0]
