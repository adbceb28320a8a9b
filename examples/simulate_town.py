"""Invent a Japanese town's bridge inspections: python examples/simulate_town.py town.csv

With its defaults this writes data/town.csv. No real bridge or place is in it.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

RATINGS = "ⅠⅡⅢⅣ"
HAZARDS = (0.07, 0.045, 0.05)
FIRST_YEAR, LAST_YEAR, INTERVAL = 2014, 2026, 5
AREAS = (30, 60, 100)  # square metres. So few sizes keep the example quick.
MIDDLE = (36.0, 138.0)  # degrees north and east


def in_era(year: int) -> str:
    """Write a year as a Japanese office does. Reiwa began in May 2019."""
    if year < 2019:
        return f"平成{year - 1988}年"
    return "令和元年" if year == 2019 else f"令和{year - 2018}年"


def simulated_lines(bridges: int = 80, seed: int = 3) -> Iterator[str]:
    """Inspect each bridge every five years, and repair most of those found at Ⅲ or Ⅳ."""
    random = np.random.default_rng(seed)

    def years_of_decline(start: float) -> np.ndarray:
        return start + np.cumsum(random.exponential(np.reciprocal(HAZARDS)))

    yield "橋梁名,橋面積(㎡),緯度,経度,点検年月日,判定区分,補修年度"
    for number in range(1, bridges + 1):
        area = AREAS[np.searchsorted(AREAS[:-1], random.lognormal(3.7, 0.6))]
        north, east = random.normal(MIDDLE, (0.02, 0.03))
        bridge = f"第{number:02}号橋,{area},{north:.5f},{east:.5f}"
        declines = years_of_decline(FIRST_YEAR - random.uniform(0, 25))
        repaired = ""
        for year in range(FIRST_YEAR + number % INTERVAL, LAST_YEAR + 1, INTERVAL):
            grade = int(np.sum(declines <= year))
            date = f"{in_era(year)}{random.integers(6, 12)}月{random.integers(1, 29)}日"
            yield f"{bridge},{date},{RATINGS[grade]},{repaired}"
            repaired = ""
            if RATINGS[grade] == "Ⅳ" or (RATINGS[grade] == "Ⅲ" and random.random() < 0.6):
                repaired = str(year + 3)
                declines = years_of_decline(year + 3)


if __name__ == "__main__":
    target = Path(sys.argv[1] if len(sys.argv) > 1 else "town.csv")
    # Without the byte-order mark, Excel takes UTF-8 for the local code page.
    target.write_text("\n".join(simulated_lines()) + "\n", encoding="utf-8-sig")
    print(f"Wrote {target}")
