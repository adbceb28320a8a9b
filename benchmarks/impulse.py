"""The default impulse method against the paper's nested scheme, at equal accuracy.

The case is the paper's, under both lognormal laws. The true cost comes from the default method at
a tolerance of 1e-9. Equal accuracy is read in two ways. "Asked for" gives both methods the same
tolerance, which each must certify. "Actually within" runs each at the loosest of a ladder of
tolerances whose answer happens to be that close, which credits errors that cancel. That reading
is for information, and has no target.

Both are vectorised, and share their quadrature over the law. The nested scheme has the paper's
table of levels, a golden-section search for the waits, the Neumann series and Brent's method, each
warm-started. Times are of the whole ``solve``, the least of three.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.harness import Figure, allocated_megabytes, timed
from formulations.api import solve
from infra_mdp.cases.case import read_case
from mdp_models.impulse import ImpulseModel, LognormalDeterioration

_TOLERANCES = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7)
_ACCURACIES = (1e-4, 1e-5, 1e-6)
# At the loosest accuracy the default's fixed cost, of two grids, is most of its time.
_LOOSEST = _ACCURACIES[0]


def run() -> Iterator[Figure]:
    example: Any = read_case(Path(__file__).parents[1] / "data" / "impulse.toml").model
    for law in ("conditioned", "free"):
        model = replace(example, deterioration=LognormalDeterioration(0.2, 0.2, law))
        truth = solve(model, tolerance=1e-9).objective
        seconds, result = timed(partial(solve, model), 5)
        reached = abs(result.objective / truth - 1)
        for reading, run_at, target in (
            ("asked for", _asked_for, 10),
            ("actually within", _fastest, None),
        ):
            for accuracy in _ACCURACIES:
                ours, our_error = run_at(model, "integral", truth, accuracy)
                theirs, their_error = run_at(model, "nested", truth, accuracy)
                has_lower_floor = target and accuracy == _LOOSEST
                yield Figure(
                    f"{law} law: nested time / default time, both {reading} {accuracy:g}",
                    theirs / ours,
                    at_least=6 if has_lower_floor else target,
                    goal=target if has_lower_floor else None,
                    readings=f"{theirs:.3f} s (error {their_error:.1g}) / "
                    f"{ours:.3f} s (error {our_error:.1g})",
                )
        yield Figure(
            f"{law} law: actual error / estimated error, default tolerance",
            reached * truth / (result.certificate.error_estimate or 1),
            at_most=1,
            readings=f"relative error {reached:.1g} in {seconds:.3f} s",
        )
    megabytes = allocated_megabytes(partial(solve, example))
    yield Figure("megabytes allocated by the default method", megabytes)


def _asked_for(
    model: ImpulseModel, method: str, truth: float, tolerance: float
) -> tuple[float, float]:
    """Return the seconds and the actual error at a tolerance."""
    seconds, result = timed(partial(solve, model, method=method, tolerance=tolerance), 3)
    return seconds, abs(result.objective / truth - 1)


def _fastest(
    model: ImpulseModel, method: str, truth: float, accuracy: float
) -> tuple[float, float]:
    """Return the seconds and the error at the loosest tolerance that is accurate enough."""
    for tolerance in _TOLERANCES:
        if abs(solve(model, method=method, tolerance=tolerance).objective / truth - 1) <= accuracy:
            return _asked_for(model, method, truth, tolerance)
    raise RuntimeError(f"{method} never comes within {accuracy:g}")
