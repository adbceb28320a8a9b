"""Linear equations and linear programs in exact rational arithmetic."""

from gmpy2 import mpq

ZERO, ONE = mpq(0), mpq(1)


class UnboundedError(Exception):
    """A linear program has no least cost."""


def dot(left, right):
    return sum((a * b for a, b in zip(left, right, strict=True) if a and b), ZERO)


def solve_equations(matrix, right_side):
    """Solve a square, non-singular system by Gauss-Jordan elimination."""
    rows = [[*row, value] for row, value in zip(matrix, right_side, strict=True)]
    for column in range(len(rows)):
        found = next(k for k in range(column, len(rows)) if rows[k][column])
        rows[column], rows[found] = rows[found], rows[column]
        _pivot(rows, column, column)
    return [row[-1] for row in rows]


def minimise(costs, equations, inequalities=()):
    """Return the least costs @ x over x >= 0 with an x that attains it, or None if there is none.

    Each constraint is (weights, level), for weights @ x == level or weights @ x <= level. An
    unbounded program raises. This is the two-phase simplex method with Bland's rule.
    """
    count, slacks = len(costs), len(inequalities)
    rows = [[*weights, *[ZERO] * slacks, level] for weights, level in equations]
    for k, (weights, level) in enumerate(inequalities):
        rows.append([*weights, *(mpq(k == j) for j in range(slacks)), level])
    rows = [[-each for each in row] if row[-1] < 0 else row for row in rows]
    width = count + slacks
    basis = list(range(width, width + len(rows)))  # artificial variables, which never return
    shortfall = [-sum(column, ZERO) for column in zip(*rows, strict=True)]
    tableau = [*rows, [*costs, *[ZERO] * (slacks + 1)], shortfall]

    _improve(tableau, basis)
    if tableau.pop()[-1]:
        return None
    for k, variable in enumerate(basis):
        if variable >= width and any(tableau[k]):
            basis[k] = next(j for j in range(width) if tableau[k][j])
            _pivot(tableau, k, basis[k])
    _improve(tableau, basis)
    levels = {variable: tableau[k][-1] for k, variable in enumerate(basis)}
    return -tableau[-1][-1], [levels.get(j, ZERO) for j in range(count)]


def _improve(tableau, basis):
    """Pivot until the last row has no negative reduced cost."""
    while True:
        entering = next((j for j, cost in enumerate(tableau[-1][:-1]) if cost < 0), None)
        if entering is None:
            return
        if all(row[entering] <= 0 for row in tableau[: len(basis)]):
            raise UnboundedError
        _, _, leaving = min(
            (tableau[k][-1] / tableau[k][entering], variable, k)
            for k, variable in enumerate(basis)
            if tableau[k][entering] > 0
        )
        basis[leaving] = entering
        _pivot(tableau, leaving, entering)


def _pivot(rows, index, column):
    size = rows[index][column]
    rows[index] = pivot_row = [each / size for each in rows[index]]
    for k, row in enumerate(rows):
        if k != index and (factor := row[column]):
            rows[k] = [a - factor * b if b else a for a, b in zip(row, pivot_row, strict=True)]
