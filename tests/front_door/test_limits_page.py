"""Keeps the manual's page of limits in step with the source."""

import ast
import importlib
import pkgutil
import re

import pytest

from tests.language.source import ROOT

PAGE = (ROOT / "docs" / "limits.md").read_text("utf-8")
ROWS = re.findall(r"\| ([\d,.e]+) \| `([\w.]+)` \|$", PAGE, re.MULTILINE)
LIKE_A_LIMIT = re.compile(r"(\w+\.)?_?(MOST|LONGEST|LARGEST)_[A-Z_]+|[\d.e+]{3,}")


def limits_checked_in(source):
    """Yield each constant or large number that is the limit of a size check, or an ``at_most``."""
    for call in ast.walk(ast.parse(source)):
        if isinstance(call, ast.Call):
            bounds = [each.value for each in call.keywords if each.arg == "at_most"]
            if ast.unparse(call.func).endswith(("checks.size", "check_size")):
                bounds += call.args[2:3]
            yield from filter(LIKE_A_LIMIT.fullmatch, map(ast.unparse, bounds))


@pytest.mark.parametrize(("figure", "constant"), ROWS)
def test_each_figure_is_that_of_its_constant(figure, constant):
    assert float(figure.replace(",", "")) == pkgutil.resolve_name(constant)


def test_every_row_names_a_constant():
    assert len(ROWS) == PAGE.count("\n| ") - PAGE.count("\n| What |")


def test_every_limit_that_is_checked_is_listed():
    listed = {(name.rpartition(".")[2], pkgutil.resolve_name(name)) for _, name in ROWS}
    checked = {}
    for package in ("infra_mdp", "formulations", "mdp_models"):
        for file in (ROOT / package).rglob("*.py"):
            module = ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(
                ".__init__"
            )
            for name in limits_checked_in(file.read_text("utf-8")):
                value = eval(name, vars(importlib.import_module(module)))
                checked[f"{module}: {name}"] = (name.rpartition(".")[2], value)
    assert checked
    assert [place for place, limit in checked.items() if limit not in listed] == []
