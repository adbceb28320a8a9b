"""A program written against a release keeps working.

Each JSON file is of the commit that names it: here ``interface.describe()``, and in answer_keys/
``answers.keys_of`` for each call that the release could make. Never regenerate one.
"""

import json
from pathlib import Path

import pytest

import infra_mdp as im
from tests.compatibility import answers, interface

HERE = Path(__file__).parent
RELEASES = [json.loads(path.read_text("utf-8")) for path in sorted(HERE.glob("*.json"))]
ANSWER_KEYS = [json.loads(path.read_text("utf-8")) for path in HERE.glob("answer_keys/*.json")]


def released(part):
    rows = [pytest.param(*row, id=row[0]) for each in RELEASES for row in each[part].items()]
    assert rows
    return pytest.mark.parametrize(("name", "then"), rows)


def breaks(then, now):
    """List the ways in which a call that fitted the old parameters could now fail or differ."""
    today = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    found = []
    for place, (name, kind, default) in enumerate(then):
        if name not in today:
            found.append(f"{name} is gone")
        elif kind != "KEYWORD_ONLY" and kind != "VAR_KEYWORD" and today[name][:2] != (place, kind):
            found.append(f"{name} has moved")
        elif default not in ("required", today[name][2]):
            found.append(f"the default of {name} has changed")
    old_names = [name for name, *_ in then]
    for name, kind, default in now:
        if name not in old_names and default == "required" and not kind.startswith("VAR_"):
            found.append(f"{name} is new and required")
    return found


@released("calls")
def test_a_public_name_still_takes_its_arguments(name, then):
    assert name in im.__all__
    assert breaks(then, interface.parameters(getattr(im, name))) == []


@released("members")
def test_a_public_class_keeps_its_members(name, then):
    now = interface.members(getattr(im, name))
    assert [member for member in then if member not in now] == []
    assert [fault for member in then for fault in breaks(then[member], now[member])] == []


@released("flags")
def test_a_command_keeps_its_flags(name, then):
    assert set(then) <= set(interface.flags()[name])


@released("answers")
def test_an_answer_keeps_its_keys_tables_and_columns(name, then):
    now = interface.answer_keys(name)
    assert [key for part in then for key in then[part] if key not in now[part]] == []


@pytest.mark.parametrize("call", answers.CALLS)
def test_every_kind_of_answer_keeps_the_keys_of_its_json(call):
    then = {key for release in ANSWER_KEYS for key in release.get(call, ())}
    assert then
    paths = [key.split("/") for key in answers.keys_of(call)]
    # A mapping that was empty then may have keys of its own now, so each step of a path counts.
    now = {"/".join(path[: depth + 1]) for path in paths for depth in range(len(path))}
    assert then - now == set()


def test_each_kind_of_break_is_noticed():
    then = interface.parameters(lambda a, b=1, *, c=2: None)
    assert breaks(then, interface.parameters(lambda a, b=1, d=0, *, c=2, e=3: None)) == []
    assert breaks(then, interface.parameters(lambda b, a=1, *, d: None)) == [
        "a has moved",
        "b has moved",
        "c is gone",
        "d is new and required",
    ]
