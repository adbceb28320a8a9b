"""Runs every benchmark, or those named, and prints each figure beside its floor and goal."""

import argparse
import importlib
import os
import platform
import sys
from pathlib import Path


def main() -> int:
    modules = sorted(path.stem for path in Path(__file__).parent.glob("[a-z]*.py"))
    known = [name for name in modules if name != "harness"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of: {', '.join(known)}")
    names = parser.parse_args().names or known
    if unknown := set(names) - set(known):
        parser.error(f"unknown benchmark {unknown.pop()!r}: choose from {', '.join(known)}")

    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Benchmark | Figure | Measured | Floor | Goal | Readings |\n|---|---|---|---|---|---|")
    broken_floors = missed_goals = 0
    for name in names:
        for figure in importlib.import_module(f"benchmarks.{name}").run():
            broken_floors += not figure.reaches(figure.floor)
            missed_goals += not figure.reaches(figure.goal)
            floor = figure.beside(figure.floor, "FAILED")
            goal = figure.beside(figure.goal, "missed")
            cells = (name, figure.what, f"{figure.value:,.4g}", floor, goal, figure.readings)
            print(f"| {' | '.join(cells)} |", flush=True)
    print(f"\nFloors broken: {broken_floors}. Goals missed: {missed_goals}.")
    return 1 if broken_floors else 0


if __name__ == "__main__":
    sys.exit(main())
