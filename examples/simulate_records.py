"""Simulate inspections of bridge decks: python examples/simulate_records.py records.csv

With its defaults this writes data/simulated_records.csv. No real bridge is in it.
"""

import datetime
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

HAZARDS = (0.25, 0.2, 0.15, 0.12)
START = datetime.date(2008, 1, 1)


def simulated_lines(assets: int = 150, seed: int = 1) -> Iterator[str]:
    """Inspect each deck five times at uneven dates, and renew some of those found worst."""
    random = np.random.default_rng(seed)
    yield "asset,date,grade,size"
    for number in range(1, assets + 1):
        size = round(random.lognormal(6, 0.6), 1)
        year = random.uniform(0, 3)
        declines = np.cumsum(random.exponential(np.reciprocal(HAZARDS))) - random.uniform(0, 8)
        for _ in range(5):
            grade = 1 + int(np.sum(declines <= year))
            date = START + datetime.timedelta(days=round(365.25 * year))
            yield f"SIM-{number:03},{date},{grade},{size}"
            if grade > len(HAZARDS) and random.random() < 0.3:
                declines = year + np.cumsum(random.exponential(np.reciprocal(HAZARDS)))
            year += random.uniform(1.5, 4)


if __name__ == "__main__":
    target = Path(sys.argv[1] if len(sys.argv) > 1 else "simulated_records.csv")
    target.write_text("\n".join(simulated_lines()) + "\n", encoding="utf-8")
    print(f"Wrote {target}")
