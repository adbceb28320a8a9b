"""Runs the referee on a range of seeds, or prints one seed's problem as a program.

python -m tests.referee.run mdp 0 500
python -m tests.referee.run inspection 0 100 --every-method
python -m tests.referee.run mdp 137
"""

import argparse
from collections import Counter

from tests.referee import judge
from tests.referee.drawing import METHODS
from tests.referee.random_goals import goal_case
from tests.referee.random_inspections import inspection_case
from tests.referee.random_mdps import mdp_case

KINDS = {"mdp": mdp_case, "inspection": inspection_case, "goal": goal_case}


def method_for(seed):
    return METHODS[seed % len(METHODS)]


def tally(kind, seeds, methods=None):
    """Judge each seed's case by its own method, or by those given. Print all but the right ones."""
    counts = Counter()
    for seed in seeds:
        case = KINDS[kind](seed)
        for method in methods or [method_for(seed)]:
            verdict = judge.judge(case, method)
            counts[verdict.kind] += 1
            if verdict.reason:
                asked = f"{method}, {case.policy}, {len(case.limits)} limits"
                print(f"{kind} {seed} ({asked}) {verdict.kind}: {verdict.reason}", flush=True)
    print(f"{kind}: " + ", ".join(f"{counts[each]:,} {each}" for each in judge.VERDICTS))
    return counts


def show(kind, seed):
    case = KINDS[kind](seed)
    print(case.script(method_for(seed)))
    if judge.gains_without_end(case):
        print("# A cycle gains without end.")
    elif best := judge.exact_optimum(case, slack=0):
        cost, _, occupation = best
        used = {(pair.state, pair.action): float(use) for pair, use in occupation.items()}
        print(f"# The exact optimum is {float(case.sign * cost)!r}, with the occupation {used}")
    else:
        print("# No policy meets the limits.")
    for method in METHODS:
        print(f"# {method}:", *judge.judge(case, method))


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("first", type=int, help="the first seed; alone, it is printed")
    parser.add_argument("stop", type=int, nargs="?", help="the seed to stop before")
    parser.add_argument("--method", choices=METHODS, help="use this method for every seed")
    parser.add_argument("--every-method", action="store_true", help="use all three for each seed")
    given = parser.parse_args()
    if given.stop is None:
        show(given.kind, given.first)
    else:
        methods = METHODS if given.every_method else given.method and [given.method]
        tally(given.kind, range(given.first, given.stop), methods)


if __name__ == "__main__":
    main()
