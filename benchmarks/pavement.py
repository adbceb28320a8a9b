"""The whole pavement optimisation, against the paper's Monte Carlo for a single threshold.

Both are public calls on the example case. The Monte Carlo is vectorised.
"""

from collections.abc import Iterator

import infra_mdp as im
from benchmarks.harness import Figure, timed


def run() -> Iterator[Figure]:
    model = im.read_case("pavement").model
    ours, result = timed(lambda: im.solve(model), 5)
    theirs, _ = timed(lambda: im.simulate(model, result, runs=500_000, stepped=True), 2)
    yield Figure(
        "One 500,000-path evaluation / the whole optimisation",
        theirs / ours,
        at_least=100,
        readings=f"{theirs:.2f} s, {1000 * ours:.1f} ms",
    )
