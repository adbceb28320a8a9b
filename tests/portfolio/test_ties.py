"""Who gets the work among assets that are alike, and costs of condition by a column."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import infra_mdp as im
from tests.portfolio.test_programme import six_decks

MODEL = replace(six_decks()[0], years=10, budgets=5_000_000)


def network(count=500, seed=1):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "asset": [f"B{k:03}" for k in range(count)],
            "size": rng.lognormal(6, 0.8, count).round(),
            "grade": rng.choice([7, 6, 5, 4], count, p=[0.44, 0.3, 0.25, 0.01]),
            "traffic": rng.lognormal(8, 1.5, count).round(),
            "NHS": rng.integers(2, size=count),
        }
    )


def tie_of(work, assets):
    """Return the assets of the rating that is partly treated, by traffic, marked if treated."""
    assets = assets.assign(treated=assets["asset"].isin(work.table()["asset"]))
    (tie,) = (rows for _, rows in assets.groupby("grade") if rows["treated"].nunique() > 1)
    return tie.sort_values("traffic", ascending=False)


@pytest.mark.parametrize("limits", [[], [im.RiskLimit(0.5, where={"NHS": 1})]])
def test_the_busiest_get_the_work(limits):
    assets = network()
    work = im.work_list(MODEL, assets, limits, priority="traffic")
    tie = tie_of(work, assets)
    sizes, treated = tie["size"], tie["treated"]
    fit_in_turn = sizes.cumsum() <= sizes[treated].sum()
    assert fit_in_turn.sum() >= 3
    assert treated[fit_in_turn].all()
    assert work.metrics["assets_tied"] == len(tie)
    assert f"{len(tie)} assets tied" in work.summary
    assert work.metrics["gap"] < 1e-3


def test_equal_assets_go_strictly_by_priority_in_a_short_list():
    assets = {
        "asset": list("ABCDE"),
        "size": [100] * 5,
        "grade": [5] * 5,
        "adt": [3, 9, None, 7, 1],
    }
    with pytest.warns(im.ModelWarning, match="1 asset has no adt"):
        work = im.work_list(replace(MODEL, budgets=35_000), assets, priority="adt")
    assert work.table()["asset"].tolist() == ["B", "D"]


def test_a_cost_of_condition_by_traffic_is_each_asset_s_own():
    """With a class for each asset, the same costs can be stated by size."""
    assets = network(6, seed=3).assign(grade=[6, 6, 5, 5, 6, 5])
    costs = np.array([0, 1, 4, 9])
    (decks,) = MODEL.classes
    weighed = replace(decks, condition_costs=costs, condition_weight="traffic")
    apart = [
        replace(decks, name=row.asset, condition_costs=costs * row.traffic / row.size)
        for row in assets.itertuples()
    ]
    model = replace(MODEL, budgets=150_000)
    first = im.work_list(replace(model, classes=[weighed]), assets)
    second = im.work_list(
        replace(model, classes=apart), assets.assign(**{"class": assets["asset"]})
    )
    assert first.objective == pytest.approx(second.objective, rel=1e-6)
    assert set(first.table()["asset"]) == set(second.table()["asset"])


def test_required_work_is_ranked_worst_first_even_where_it_does_not_pay():
    (decks,) = MODEL.classes
    model = replace(MODEL, years=1, classes=[replace(decks, end_values=[0] * 4)])
    assets = {"asset": list("ABC"), "size": [10, 500, 50], "grade": [4, 4, 2]}
    table = im.work_list(model, assets).table()
    assert (table["cost of delay"] < 0).all()
    assert table["asset"].tolist() == ["C", "B", "A"]


def test_bad_columns_are_refused():
    with pytest.raises(im.ModelError, match="'B000' has 'busy' as its traffic"):
        im.work_list(MODEL, network(3).assign(traffic="busy"), priority="traffic")
    with pytest.raises(im.ModelError, match="unknown column 'lanes'"):
        im.work_list(MODEL, network(3), priority="lanes")
    with pytest.raises(im.ModelError, match="give them too"):
        replace(MODEL.classes[0], condition_weight="traffic")
    weighed = replace(MODEL.classes[0], condition_costs=[0, 1, 2, 3], condition_weight="traffic")
    with pytest.raises(im.ModelError, match="give its total"):
        im.solve(replace(MODEL, classes=[weighed]))
