"""A limit on the change in spending, and the frontier of cost against it."""

from dataclasses import replace

import numpy as np
import pytest

import infra_mdp as im
from tests.portfolio.test_money import MODEL

FREE = replace(MODEL, budgets=None, inflation=0.02)


@pytest.mark.parametrize("level", [0, 100])
def test_spending_moves_by_no_more_than_the_limit(level):
    result = im.solve(FREE, [im.Limit("spending_change", level)])
    years = result.tables["years"]
    changes = np.abs(np.diff(years["spending"]))
    assert changes.max() == pytest.approx(level, abs=1e-5)
    assert years["spending_change"][1:] == pytest.approx(changes)
    assert result.limits["spending_change"].achieved == pytest.approx(level, abs=1e-5)
    assert result.certificate.proven_optimal


def test_the_frontier_runs_from_flat_to_free():
    curve = im.frontier(
        FREE, [im.Limit("spending_change", 77)], measure="spending_change", points=4
    )
    table = curve.table()
    assert table["spending_change"][0] == 0
    assert table["cost"][-1] == pytest.approx(im.solve(FREE).objective)
    assert (np.diff(table["cost"]) < 0).all()
    at_own = im.solve(FREE, [im.Limit("spending_change", 77)])
    assert curve.chart().series[1].y == pytest.approx([at_own.objective])


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        (im.Limit("spending_change", at_least=5), "give it only at_most"),
        (im.Limit("spending_change", -5), "give it only at_most"),
        (im.Limit("spending_change", 5, years=[2027]), "starts in the plan's second year"),
    ],
)
def test_a_bad_limit_is_refused(limit, cause):
    with pytest.raises(im.ModelError, match=cause):
        im.solve(FREE, [limit])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"measure": "risk"}, "spending_change"),
        ({"measure": "spending_change", "budgets": [1]}, "give just one"),
    ],
)
def test_a_bad_frontier_is_refused(options, cause):
    with pytest.raises(im.ModelError, match=cause):
        im.frontier(FREE, **options)


def test_the_frontier_starts_at_the_steadiest_plan_that_there_is():
    model = MODEL.with_budget([9000, 300, 300, 300, 300, 300])
    table = im.frontier(model, measure="spending_change", points=3).table()
    assert np.isfinite(table["cost"]).all()
    with pytest.raises(im.InfeasibleError, match="change in spending"):
        im.solve(model, [im.Limit("spending_change", 0.99 * table["spending_change"][0])])
