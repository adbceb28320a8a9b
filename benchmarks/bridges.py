"""The README's case of whole bridges, on Maryland's inventory and on a hundred copies of it.

Each time is from the case file to the work list, with the reading and the fits. The copies have
their own structure numbers, and deck areas that are varied by about a tenth.
"""

import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import infra_mdp as im
from benchmarks.harness import Figure, in_fresh_process, timed
from tests.public_data import ABSENT, public_folder

ROOT = Path(__file__).parents[1]
MARYLAND = "nbi_maryland_2023_2024.csv"
COPIES = 100
DECKS_ONLY = """
version = 1
[model]
kind = "portfolio"
years = 20
discount_rate = 0.04
budgets = 60_000_000
[[model.classes]]
name = "Decks"
deterioration = { records = "nbi.csv", nbi = "deck", keep = { size = "DECK_AREA" } }
must_treat = [4]
treatments = [
  { name = "overlay", costs = 150, ratings = [6, 5], restores_to = 7 },
  { name = "rebuilding", costs = 900 },
]
[limits]
risk = 0.01
"""


def whole_bridges() -> str:
    readme = (ROOT / "README.md").read_text("utf-8")
    return re.findall(r"```text\n(version = 1\n.*?)```", readme, re.DOTALL)[0]


def listed(case: Path, copies: int = 1, repeats: int = 1) -> tuple[float, float]:
    """Return the seconds that a case's work list takes, and its gap."""
    budget = float(re.findall(r"budgets = (\S+)", case.read_text("utf-8"))[0])
    changes = {"model.budgets": budget * copies}
    with warnings.catch_warnings(action="ignore"):
        seconds, result = timed(lambda: im.read_case(case, changes).work_list(), repeats)
    assert "shortfalls" not in result.tables
    return seconds, result.metrics["gap"]


def write_copies(source: Path, file: Path, copies: int) -> None:
    state = pd.read_csv(source, dtype=str)
    structures, names = pd.factorize(state["STRUCTURE_NUMBER_008"])
    rng = np.random.default_rng(0)
    tables = [state]
    for number in range(1, copies):
        areas = state["DECK_AREA"].astype(float) * rng.lognormal(0, 0.1, len(names))[structures]
        renamed = state["STRUCTURE_NUMBER_008"] + f"/{number}"
        tables.append(state.assign(STRUCTURE_NUMBER_008=renamed, DECK_AREA=areas.round(2)))
    pd.concat(tables).to_csv(file, index=False)


def run() -> Iterator[Figure]:
    public_data = public_folder()
    if public_data is None:
        print(f"| bridges | Skipped, as {ABSENT} | | | | |")
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "decks.toml").write_text(DECKS_ONLY, "utf-8")
        (folder / "bridges.toml").write_text(whole_bridges(), "utf-8")
        write_copies(public_data / MARYLAND, folder / "nbi.csv", 1)
        decks, _ = listed(folder / "decks.toml", repeats=3)
        state, gap = listed(folder / "bridges.toml", repeats=2)
        yield Figure("Maryland's whole bridges: relative gap to the bound", gap, None, 0.01)
        readings = f"{state:.1f} s against {decks:.2f} s"
        yield Figure("Time, whole bridges over decks alone", state / decks, None, 20, readings)
        write_copies(public_data / MARYLAND, folder / "nbi.csv", COPIES)
        peak, (nation, gap) = in_fresh_process(listed, folder / "bridges.toml", COPIES)
    readings = f"{nation:.0f} s, with a gap of {gap:.1g}"
    yield Figure("Time, a hundred times the bridges over one", nation / state, None, 20, readings)
    yield Figure("Peak memory for those, in MB", peak, None, 4_000)
