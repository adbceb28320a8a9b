"""Solves the equations of a large chain by whichever method suits their shape."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import linalg as sparse_linalg

from formulations.common.certifier.elimination import overflow
from mdp_models.core.arrays import Floats, Ints

_DENSE_SHARE = 0.1  # of the entries; sparse factors of a fuller matrix would be dense anyway
_NARROW_BAND = 200  # columns either side; factors then hold at most that many entries a row
_MOST_HUBS = 5  # columns outside the band; each fills only itself
_ROWS_SAMPLED = 200  # The shape only picks a method, so a sample will do.
_MOST_KRYLOV_STEPS = 300  # A chain that needs more mixes slowly, and is factorised instead.
_RESTART = 50  # GMRES holds this many vectors at a time.
_KRYLOV_RESIDUAL = 1e-13  # some 450 roundings: about as near as these methods can come
_ROW_RESIDUAL = 1e-11  # of a row's own terms: a thousandth of the error allowed in a figure
_MOST_REFINEMENTS = 2  # Each gains up to 13 digits, and ``figures`` checks the outcome anyway.


class LinearSystem:
    """A sparse square matrix A, for solving A x = b and x A = b.

    Dense and banded matrices are factorised. Others can fill in ruinously, so they are first tried
    by BiCGSTAB, which is quick exactly when the chain mixes well.
    """

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._matrix = matrix
        self._is_dense = matrix.nnz > _DENSE_SHARE * matrix.shape[0] ** 2
        self._factors: Any = self._factorize() if self._is_dense or is_banded(matrix) else None

    def solve(
        self, right_side: Floats, *, transposed: bool = False, guess: Floats | None = None
    ) -> Floats:
        """Solve, and refine row by row, so that one huge unknown does not blur the small ones."""
        matrix = self._matrix.T if transposed else self._matrix
        solution = self._solve(right_side, transposed, guess)
        for _ in range(_MOST_REFINEMENTS):
            residual = right_side - matrix @ solution
            terms = np.abs(right_side) + abs(matrix) @ np.abs(solution)
            is_blurred = np.abs(residual) > _ROW_RESIDUAL * terms
            if not is_blurred.any():
                break
            solution += self._solve(np.where(is_blurred, residual, 0), transposed, None)
        return solution

    def _solve(self, right_side: Floats, transposed: bool, guess: Floats | None) -> Floats:
        if self._factors is None:
            matrix = self._matrix.T if transposed else self._matrix
            if (solution := _iterate(matrix, right_side, guess)) is not None:
                return solution
            self._factors = self._factorize()
        if self._is_dense:
            solution = linalg.lu_solve(self._factors, right_side, transposed, check_finite=False)
        else:
            solution = self._factors.solve(right_side, "T" if transposed else "N")
        if not np.isfinite(solution).all():
            raise overflow()
        return solution

    def _factorize(self) -> Any:
        if self._is_dense:
            with warnings.catch_warnings(action="ignore", category=linalg.LinAlgWarning):
                return linalg.lu_factor(self._matrix.toarray(), check_finite=False)
        try:
            return sparse_linalg.splu(self._matrix.tocsc())
        except RuntimeError:
            raise overflow() from None


def is_banded(matrix: sparse.csr_array, row_states: Ints | None = None) -> bool:
    """Whether a sample of rows reach only columns near their own.

    Where the rows are an MDP's pairs, ``row_states`` gives each row's own column: its state.
    A few columns may be reached from anywhere, as the best state is by a replacement.
    """
    rows = np.linspace(0, matrix.shape[0] - 1, _ROWS_SAMPLED).astype(int)
    sample = matrix[rows].tocoo()
    own = rows if row_states is None else row_states[rows]
    is_far = np.abs(own[sample.row] - sample.col) > _NARROW_BAND
    return len(np.unique(sample.col[is_far])) <= _MOST_HUBS


def _iterate(matrix: Any, right_side: Floats, guess: Floats | None) -> Floats | None:
    """Solve by Krylov steps. Return None if neither method comes close enough."""
    scale = np.abs(right_side).max() or 1.0
    target = right_side / scale
    solution = None if guess is None else guess / scale
    # BiCGSTAB breaks down on a right side that is mostly zeros. GMRES is slower, but cannot.
    bicgstab = partial(sparse_linalg.bicgstab, maxiter=_MOST_KRYLOV_STEPS)
    gmres = partial(sparse_linalg.gmres, restart=_RESTART, maxiter=_MOST_KRYLOV_STEPS // _RESTART)
    for method in (bicgstab, gmres):
        with np.errstate(all="ignore"):
            solution, _ = method(matrix, target, solution, rtol=_KRYLOV_RESIDUAL)
            residual = np.abs(matrix @ solution - target).max()
        allowed = 2 * _KRYLOV_RESIDUAL * (np.linalg.norm(target) + np.abs(solution).max())
        if np.isfinite(allowed) and residual <= allowed:
            return solution * scale
        if not residual < 1:
            solution = None  # no nearer than 0 is, so the next method starts afresh
    return None
