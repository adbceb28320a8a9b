"""Runs every benchmark, or those named, and prints each figure beside its target."""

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
    print("| Benchmark | Figure | Measured | Target | Readings |\n|---|---|---|---|---|")
    missed = 0
    for name in names:
        for figure in importlib.import_module(f"benchmarks.{name}").run():
            missed += not figure.met
            target = figure.target + ("" if figure.met else ": MISSED")
            cells = (name, figure.what, f"{figure.value:,.4g}", target, figure.readings)
            print(f"| {' | '.join(cells)} |", flush=True)
    print(f"\n{missed} target(s) missed.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
