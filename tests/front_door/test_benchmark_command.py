import math

import pytest

from benchmarks import __main__ as command
from benchmarks import pavement
from benchmarks.harness import Figure


@pytest.mark.parametrize(
    ("figure", "code", "cells"),
    [
        (Figure("speed", 2, at_least=1.3, goal=2), 0, "| at least 1.3 | at least 2 |"),
        (Figure("speed", 1.5, at_least=1.3, goal=2), 0, "| at least 1.3 | at least 2: missed |"),
        (Figure("speed", 1.2, at_least=1.3), 1, "| at least 1.3: FAILED |  |"),
        (Figure("memory", 12.5, at_most=13, goal=12), 0, "| at most 13 | at most 12: missed |"),
        (Figure("memory", math.nan, at_most=13), 1, "| at most 13: FAILED |  |"),
    ],
)
def test_only_a_floor_fails_the_run(figure, code, cells, monkeypatch, capsys):
    monkeypatch.setattr(pavement, "run", lambda: [figure])
    monkeypatch.setattr("sys.argv", ["benchmarks", "pavement"])
    assert command.main() == code
    assert cells in capsys.readouterr().out
