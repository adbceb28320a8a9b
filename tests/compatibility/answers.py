"""The keys of every kind of answer: its metrics, tables, columns, charts and JSON."""

import functools
import json
import warnings
from pathlib import Path

import infra_mdp as im

CASES = Path(__file__).parents[1] / "formats" / "version_1"
ASSETS = {"asset": ["A", "B", "C"], "size": [600, 300, 100], "grade": [1, 2, 3]}


@functools.cache
def _case(name):
    return im.read_case(CASES / f"{name}.toml")


@functools.cache
def _solved(name):
    return _case(name).solve()


def _evaluated(call, name, **options):
    return call(_case(name).model, _solved(name), **options)


def _network(**rules):
    law = im.MarkovDeterioration.from_hazards([0.2, 0.1])
    decks = im.AssetClass(
        name="Decks", deterioration=law, condition=[1, 1, 1], repair_costs=[0, 9, 10], **rules
    )
    return im.PortfolioModel(classes=[decks], years=6, discount_rate=0.04, budgets=3000)


def _records():
    return im.read_records(Path(__file__).parents[2] / "data" / "simulated_records.csv", grades=5)


def _with_confidence():
    case = _case("records")
    return im.solve(case.model, [im.RiskLimit(0.2, confidence=0.9)], "policy_iteration")


MODELS = [path.stem for path in sorted(CASES.glob("*.toml"))]
CALLS = {
    **{f"solve {x}": lambda x=x: _solved(x) for x in MODELS},
    **{f"evaluate {x}": lambda x=x: _evaluated(im.evaluate, x) for x in MODELS},
    **{f"simulate {x}": lambda x=x: _evaluated(im.simulate, x, runs=200) for x in MODELS},
    **{f"frontier {x}": lambda x=x: _case(x).frontier() for x in MODELS if x != "mdp"},
    "compare": lambda: _case("inspection").compare(),
    "fit": lambda: im.fit_deterioration(_records()),
    "work list": lambda: im.work_list(_network(), ASSETS),
    "work list with rules": lambda: im.work_list(
        _network(must_treat=[3]), ASSETS, [im.RiskLimit(0.2)], committed=[im.Project("C", year=1)]
    ),
    "scenarios": lambda: im.scenarios(_network(must_treat=[3])),
    "confidence": _with_confidence,
    "fit with rating errors": lambda: im.fit_deterioration(_records(), rating_errors="adjacent"),
    "check of predictions": lambda: im.check_predictions(_records()),
}


def keys_of(call):
    """Return the path of every key in an answer's JSON, which holds its tables and metrics too."""
    with warnings.catch_warnings(action="ignore"):
        saved = json.loads(json.dumps(CALLS[call]().to_dict()))
    return sorted(set(_paths(saved, "")))


def _paths(data, above):
    if isinstance(data, list):
        for item in data:
            yield from _paths(item, above)
    elif isinstance(data, dict) and not data.keys() & {"$float", "$array", "$items"}:
        for key, item in data.items():
            yield from list(_paths(item, f"{above}/{key}")) or [f"{above}/{key}"]
