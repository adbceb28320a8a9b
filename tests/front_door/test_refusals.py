"""Requests that cannot be met are refused in words that say what to change."""

from dataclasses import replace

import numpy as np
import pytest

import infra_mdp as im


@pytest.mark.parametrize(
    ("example", "changes", "message"),
    [
        ("impulse", {"must_repair": True}, "applies past failure_level"),
        ("impulse", {"falls_from": 0.5}, "top of the scale"),
        ("impulse", {"falls_from": 1}, "above restored_level, for a lognormal law"),
        ("deck", {"rating_errors": 0.5 * np.eye(7)}, "check that row$"),
    ],
)
def test_a_bad_model(example, changes, message):
    with pytest.raises(im.ModelError, match=message):
        replace(im.read_case(example).model, **changes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve deck --policy history", "for an InspectionModel with rating_errors"),
        ("solve records --confidence 0.9999", "more than 4,000 draws can show"),
        ("fit any.csv --law gamma", "name its column in --level"),
        ("fit any.csv --level iri --inspection-cost 3", "give an impulse --case"),
    ],
)
def test_a_bad_command(command, arguments, message):
    done = command(*arguments.split())
    assert (done.code, message in done.err) == (2, True)


def test_assets_without_a_size_get_the_candidates(tmp_path):
    (tmp_path / "assets.csv").write_text("asset,rating,deck_area\nA,7,300\n")
    with pytest.raises(im.ModelError, match=r'columns={"size": "deck_area"}'):
        im.work_list(im.read_case("network").model, tmp_path / "assets.csv")


def test_a_project_outside_the_plans_years():
    with pytest.raises(im.ModelError, match="from 2027 to 2036, not 2020"):
        im.read_case("network").work_list(committed=[im.Project("B007", 2020)])


def test_too_large_a_whole_lp(monkeypatch):
    monkeypatch.setattr("formulations.portfolio.lp.MOST_COEFFICIENTS", 100)
    with pytest.raises(im.ModelError, match="leave out the method"):
        im.solve(im.read_case("portfolio").model, method="lp")


def test_the_nested_scheme_takes_no_forced_repair():
    model = replace(im.read_case("impulse").model, failure_level=80, must_repair=True)
    with pytest.raises(im.ModelError, match="no forced repair"):
        im.solve(model, method="nested")
