"""What must be true of any work list's programme, checked on random agencies."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import infra_mdp as im
from tests.portfolio import agencies
from tests.portfolio.bridges import FIRST_YEAR


def check_adds_up(work, model):
    """Named work, reserves and inspections make each year's spending, within the budget."""
    forecast = work.to_frame("years").set_index("year")
    totals = work.to_frame("programme_totals").set_index("year")
    named = work.to_frame("programme").groupby("year")["cost"].sum()
    reserves = work.to_frame("reserves")
    assert (reserves["reserve"] > 0).all()
    added = named.add(reserves.groupby("year")["reserve"].sum(), fill_value=0)
    added = added.reindex(totals.index, fill_value=0) + totals.get("inspection cost", 0)
    spending = forecast["spending"][totals.index]
    assert added.tolist() == pytest.approx(spending.tolist(), rel=1e-6, abs=1e-6)
    assert totals["named work"].sum() == pytest.approx(named.sum())
    if model.budgets is not None and "shortfalls" not in work.tables:
        room = model.yearly_budgets()[: len(added)] * (1 + 1e-6) - added
        assert (room.cumsum() if model.carry_over else room).min() >= 0


def random_list(seed):
    """Return a random agency with more assets, many of them equal, and some projects."""
    rng = np.random.default_rng([seed, 27])
    agency = agencies.random_agency(seed)
    model, assets, limits = agencies.stated(agency)
    copies = int(rng.choice([1, 2, 8]))
    rows = pd.concat([pd.DataFrame(assets)] * copies, ignore_index=True)
    rows["asset"] = [f"b{number}" for number in range(len(rows))]
    rows["size"] *= rng.choice([1, 1, 0.5, 3], len(rows))
    rows["traffic"] = rng.integers(3, size=len(rows))
    model = replace(model, budgets=1.5 * copies * agency.budgets)
    chosen = rng.choice(rows["asset"], int(rng.choice([0, 1, len(rows) // 2])), replace=False)
    years = FIRST_YEAR + rng.integers(1, model.years, len(chosen))
    options = {
        "constraints": [each for each in limits if each.measure in ("risk", "condition")],
        "committed": [im.Project(x, int(year)) for x, year in zip(chosen, years, strict=True)],
        "priority": rng.choice([None, "traffic"]),
        "minimize": str(rng.choice(["cost", "cost", "risk"])),
        "closest": True,
    }
    return model, rows, options


def check_programme(seed):
    """The order of rows changes nothing, and every year adds up and fits."""
    with warnings.catch_warnings(action="ignore"):
        model, rows, options = random_list(seed)
        try:
            work = im.work_list(model, rows, **options)
        except im.InfeasibleError:
            return "no plan"
        shuffled = im.work_list(model, rows.sample(frac=1, random_state=seed), **options)
    check_adds_up(work, model)
    assert shuffled.summary == work.summary
    for name in work.tables:
        first, second = work.to_frame(name), shuffled.to_frame(name)
        pd.testing.assert_frame_equal(first, second, check_exact=True)
    later = work.to_frame("programme").query(f"year > {FIRST_YEAR}")
    expected = later[later["status"] != "committed"]
    assert not expected["asset"].isin(work.table()["asset"]).any()
    assert expected["asset"].is_unique
    return "names later work" if len(expected) else "only reserves"
