"""Owners of simulated networks, who carry out each list and see their decks decline by chance.

Nothing here uses the product's own runs.
"""

import warnings
from dataclasses import replace

import numpy as np

import infra_mdp as im

LAW = im.MarkovDeterioration.from_hazards([0.12, 0.1, 0.1])
DECKS = im.AssetClass(
    name="Decks",
    deterioration=LAW,
    # Early work is too dear to pay by itself, so it is the limit that calls for it.
    treatments=[im.Treatment("overlay", 600, grades=[2, 3]), im.Treatment("rebuilding", 900)],
)
MODEL = im.PortfolioModel(classes=[DECKS], years=6, discount_rate=0.04)


def network(count, seed):
    """Return assets of very unequal size: the largest is hundreds of times the usual."""
    rng = np.random.default_rng(seed)
    return {
        "asset": [f"B{number}" for number in range(count)],
        "size": rng.lognormal(6, 1.5, count).round() + 1,
        "grade": rng.choice([1, 2, 3, 4], count, p=[0.4, 0.3, 0.25, 0.05]),
    }


def a_year_on(assets, work, rng, runs=1):
    """Return each asset's grade after its list and a year's decline, as [run][asset]."""
    grades = np.where(np.isin(assets["asset"], work.table()["asset"]), 1, assets["grade"])
    drawn = rng.random((runs, len(grades), 1))
    return 1 + (drawn > LAW.matrix.cumsum(axis=1)[grades - 1, :-1]).sum(axis=2)


def risks(assets, grades):
    return (grades == 4) @ assets["size"] / assets["size"].sum()


def error_of_first_chance(count, seed, confidence=None):
    """Return the stated chance less the true one."""
    assets, level = network(count, seed), (0.02, 0.04, 0.06)[seed % 3]
    work = im.work_list(MODEL, assets, im.RiskLimit(level, confidence))
    grades = a_year_on(assets, work, np.random.default_rng(seed), runs=6_000_000 // count)
    return work.metrics["chance_of_meeting_risk"] - (risks(assets, grades) <= level).mean()


def years_kept(count, seed, confidence, years=5, level=0.03):
    """Plan anew each year, and mark the years whose end keeps the limit."""
    assets, rng = network(count, seed), np.random.default_rng([seed, 1])
    kept = []
    for _ in range(years):
        with warnings.catch_warnings(action="ignore"):
            work = im.work_list(MODEL, assets, im.RiskLimit(level), confidence=confidence)
        (grades,) = a_year_on(assets, work, rng)
        kept.append(risks(assets, grades) <= level)
        assets = {**assets, "grade": grades}
    return kept


def is_budget_enough(count, seed, confidence, owners=40):
    """Return the share of owners whose budget pays for every failed deck, in all the years."""
    model = replace(MODEL, classes=[replace(DECKS, must_treat=[4])])
    assets = network(count, seed)
    assets["grade"] = np.minimum(assets["grade"], 3)
    work = im.work_list(model, assets, minimize="budget", confidence=confidence)
    rng = np.random.default_rng([seed, 2])
    enough = []
    for _ in range(owners):
        (grades,) = a_year_on(assets, work, rng)
        for year in range(1, model.years):
            now = replace(model, budgets=work.objective, years=model.years - year)
            today = {**assets, "grade": grades}
            if 900 * today["size"][grades == 4].sum() > work.objective:
                enough.append(False)
                break
            (grades,) = a_year_on(today, im.work_list(now, today, closest=True, runs=0), rng)
        else:
            enough.append(True)
    return float(np.mean(enough))
