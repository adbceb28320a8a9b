"""The aggregated model at 1,000 and 10,000 subsystems, with 10 economies and one critical grade.

Step probabilities and repair costs are such that both sizes see the same repair bill a period.
Times are whole ``solve`` calls. Memory is the peak that policy iteration allocates.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import infra_mdp as im
from benchmarks.harness import Figure, allocated_megabytes, timed

METHODS = ("lp", "policy_iteration", "value_iteration")


def model(subsystems: int) -> im.AggregatedModel:
    moves = 0.03 * (np.eye(10, k=1) + np.eye(10, k=-1))
    return im.AggregatedModel(
        subsystems=subsystems,
        step_probabilities=np.array([0.08, 0.12, 0.16]) / subsystems,
        repair_costs=[0, 40, 70, 95],
        benefits=np.linspace(2, 14, 10),
        economy=moves + np.diag(1 - moves.sum(axis=1)),
        discount_factor=0.98,
        conversion_value=220,
        critical_grades=[4],
    )


def run() -> Iterator[Figure]:
    peaks = []
    for subsystems in (1_000, 10_000):
        solve = partial(im.solve, model(subsystems))
        runs = {method: timed(partial(solve, method=method)) for method in METHODS}
        objectives = [result.objective for _, result in runs.values()]
        yield Figure(
            f"N = {subsystems:,}: LP time / policy iteration time",
            runs["lp"][0] / runs["policy_iteration"][0],
            readings=", ".join(
                f"{method} {seconds:.2f} s" for method, (seconds, _) in runs.items()
            ),
        )
        spread = np.ptp(objectives) / objectives[0]
        yield Figure(
            f"N = {subsystems:,}: relative spread of the three values", spread, at_most=1e-6
        )
        peaks.append(allocated_megabytes(partial(solve, method="policy_iteration")))
    yield Figure(
        "Memory for 10 times the subsystems",
        peaks[1] / peaks[0],
        at_most=11,
        readings=f"{peaks[0]:.0f} MB, {peaks[1]:.0f} MB",
    )
