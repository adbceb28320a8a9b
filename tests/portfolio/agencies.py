"""Random networks under an agency's money and targets, and a plain LP of them to check against.

The LP has one variable for each asset, year, state and action, and writes every row out in full.
It shares no code with the product.
"""

import warnings
from dataclasses import dataclass, replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import linprog

import infra_mdp as im
from infra_mdp.reading.asset_sources import listing_of
from infra_mdp.reading.asset_tables import AssetColumns
from tests.portfolio import bridges
from tests.portfolio.bridges import FIRST_YEAR


@dataclass
class Target:
    """``levels`` are by year from 0. ``sign`` is 1 for at most, and -1 for at least."""

    measure: str
    sign: int
    levels: dict
    districts: list | None
    as_rated: bool = False


@dataclass
class Agency:
    town: bridges.Town
    is_plain: bool  # one part whose grade is always known, with no costs by the asset
    districts: list
    budgets: np.ndarray
    rate: float
    inflation: float
    carry_over: bool
    targets: list


def random_agency(seed):
    rng = np.random.default_rng([seed, 26])
    town = bridges.random_town(seed)
    town = replace(town, years=int(rng.integers(2, 6)))
    is_plain = bool(rng.random() < 0.6)
    if is_plain:
        piece = town.pieces[0]
        count = piece.worst + 1
        assets = [(float(rng.lognormal(3, 1)), (int(rng.integers(count)),), 0) for _ in range(6)]
        town = replace(
            town,
            pieces=[piece],
            assets=assets,
            replacement=None,
            project_cost=0,
            inspection_cost=0,
            intervals=[1] * count,
            deadline=None,
            condition_costs=town.condition_costs[:count],
            end_values=town.end_values[:count],
            budget=sum(size for size, *_ in assets) * rng.uniform(1, 5),
        )
    agency = Agency(
        town=town,
        is_plain=is_plain,
        districts=rng.integers(1, 4, len(town.assets)).tolist(),
        budgets=town.budget * rng.uniform(0.3, 1.5, town.years),
        rate=float(rng.choice([0, 0.05])),
        inflation=float(rng.choice([0, 0.03, 0.2, -0.05])),
        carry_over=bool(rng.random() < 0.5),
        targets=[],
    )
    return replace(agency, targets=[random_target(agency, rng) for _ in range(rng.integers(1, 4))])


def random_target(agency, rng):
    """Return a target near what the plan with no targets does, so that it often binds."""
    town = agency.town
    measure = str(rng.choice(["risk", "condition", "spending", "spending", "spending_change"]))
    districts = None
    if rng.random() < 0.7:
        districts = sorted(set(rng.choice(agency.districts, rng.integers(1, 3)).tolist()))
    sign = -1 if measure == "spending" and rng.random() < 0.5 else 1
    years = range(measure == "spending_change", town.years)
    years = [year for year in years if rng.random() < 0.7] or [town.years - 1]
    sizes = zip(town.assets, agency.districts, strict=True)
    size = sum(asset[0] for asset, own in sizes if districts is None or own in districts)
    usual = {
        "risk": 0.4,
        "condition": 2.4,
        "spending": size * (6 if sign == 1 else 1.2),
        "spending_change": size * rng.choice([0, 0.3, 2]),
    }[measure]
    levels = {year: float(usual * rng.uniform(0.5, 1.3)) for year in years}
    as_rated = measure in ("risk", "condition") and bool(rng.random() < 0.5)
    return Target(measure, sign, levels, districts, as_rated)


def stated(agency):
    """Return the agency as a user would state it: a model, its assets and its limits."""
    town = agency.town
    model, assets, _ = bridges.stated(town)
    (asset_class,) = model.classes
    if agency.is_plain:
        (part,) = asset_class.components
        asset_class = replace(
            asset_class,
            components=(),
            deterioration=part.deterioration,
            treatments=part.treatments,
            inspection_interval=None,
        )
        assets["grade"] = assets.pop("deck")
    model = replace(
        model,
        classes=[asset_class],
        budgets=agency.budgets,
        discount_rate=agency.rate,
        inflation=agency.inflation,
        carry_over=agency.carry_over,
    )
    limits = []
    for number, target in enumerate(agency.targets):
        levels = {FIRST_YEAR + year: level for year, level in target.levels.items()}
        limit = im.Limit(
            target.measure,
            **{"at_most" if target.sign == 1 else "at_least": levels},
            name=f"target {number}",
            where=target.districts and {"district": target.districts},
            as_rated=target.as_rated,
        )
        limits.append(limit)
    return model, {**assets, "district": agency.districts}, limits


def holding(model, assets):
    """Return the model with its assets, as a case file gives it."""
    listing = listing_of(assets, AssetColumns.of(model.classes), {}, ["district"], {}, {})
    return listing.checked(model).model_of(model)


class AgencyLP:
    def __init__(self, agency):
        self.agency = agency
        town = agency.town
        columns, flow, starts = [], {}, {}
        for number, asset in enumerate(town.assets):
            states = [town.start(asset)]
            starts[number, 0, states[0]] = 1
            for year in range(town.years):
                later = {}
                for state in states:
                    for action in town.actions(state):
                        flow.setdefault((number, year, state), {})[len(columns)] = 1
                        for true, chance in town.law(state, action, 1).items():
                            to = later.setdefault(town.next_state(state, action, true), {})
                            to[len(columns)] = to.get(len(columns), 0) - chance
                        columns.append(self._figures(number, year, state, action))
                if year + 1 < town.years:
                    flow |= {(number, year + 1, state): row for state, row in later.items()}
                states = list(later)
        self.of = {name: np.array([each[name] for each in columns]) for name in columns[0]}
        entries = [
            (x, k, column) for k, row in enumerate(flow.values()) for column, x in row.items()
        ]
        values, *places = zip(*entries, strict=True)
        self.flow = sparse.csr_array((values, places), shape=(len(flow), len(columns) + 1))
        self.starts = [starts.get(key, 0) for key in flow]

    def _figures(self, number, year, state, action):
        agency, town = self.agency, self.agency.town
        size = town.assets[number][0]
        spending = town.spending(size, state, action)
        after_work, at_end = town.law(state, action, 0), town.law(state, action, 1)
        cost = spending
        cost += size * sum(p * town.condition_costs[town.rating(g)] for g, p in after_work.items())
        if year + 1 == town.years:
            end = sum(p * town.end_values[town.rating(g)] for g, p in at_end.items())
            cost += np.exp(-agency.rate) * size * end
        true = [(town.rating(g), p) for g, p in at_end.items()]
        rated = [(town.rating(town.next_state(state, action, g)[0]), p) for g, p in at_end.items()]
        return {
            "year": year,
            "district": agency.districts[number],
            "cost": np.exp(-agency.rate * year) * cost,
            "spending": spending * (1 + agency.inflation) ** year,
            ("risk", False): size * sum(p for grade, p in true if grade == town.worst),
            ("risk", True): size * sum(p for grade, p in rated if grade == town.worst),
            ("condition", False): size * sum(p * (grade + 1) for grade, p in true),
            ("condition", True): size * sum(p * (grade + 1) for grade, p in rated),
        }

    def _in_year(self, target, year):
        districts = target.districts or self.agency.districts
        is_counted = (self.of["year"] == year) & np.isin(self.of["district"], districts)
        if target.measure.startswith("spending"):
            return self.of["spending"] * is_counted
        sizes = zip(self.agency.town.assets, self.agency.districts, strict=True)
        total = sum(asset[0] for asset, own in sizes if own in districts)
        return self.of[target.measure, target.as_rated] * is_counted / total

    def least(self, budgets=None, targets=None, years=None):
        """Return the best objective, or infinity. Only the rows of the first ``years`` hold."""
        agency, town = self.agency, self.agency.town
        years = town.years if years is None else years
        budgets = agency.budgets if budgets is None else budgets
        rows = [(np.zeros(len(self.of["year"]) + 1), 0)]
        for year in range(years):
            first = 0 if agency.carry_over else year
            spent = self.of["spending"] * ((first <= self.of["year"]) & (self.of["year"] <= year))
            if town.goal == "budget":
                rows.append((np.append(spent, first - year - 1), 0))
            else:
                rows.append((np.append(spent, 0), sum(budgets[first : year + 1])))
        for target in agency.targets if targets is None else targets:
            for year, level in target.levels.items():
                row = np.append(self._in_year(target, year), 0)
                if year >= years:
                    continue
                if target.measure == "spending_change":
                    row = row - np.append(self._in_year(target, year - 1), 0)
                    rows.append((-row, level))
                rows.append((target.sign * row, target.sign * level))
        total = sum(size for size, *_ in town.assets)
        costs = {
            "cost": self.of["cost"],
            "risk": self.of["risk", False] / total / town.years,
            "budget": 0 * self.of["cost"],
        }[town.goal]
        matrix, levels = zip(*rows, strict=True)
        tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        costs = np.append(costs, town.goal == "budget")
        found = linprog(costs, np.array(matrix), levels, self.flow, self.starts, options=tight)
        return found.fun if found.status == 0 else np.inf

    def moved(self, name, year, step):
        """Return the best objective with one year's budget, or one target's level, moved."""
        if name == "budget":
            return self.least(
                self.agency.budgets + step * (np.arange(self.agency.town.years) == year)
            )
        targets = list(self.agency.targets)
        number = int(name.removeprefix("target "))
        levels = targets[number].levels
        targets[number] = replace(targets[number], levels={**levels, year: levels[year] + step})
        return self.least(targets=targets)


def check_agency(seed):
    """Check the plan by both methods, its prices, any shortfall, and the list of whole assets."""
    agency = random_agency(seed)
    plain = AgencyLP(agency)
    least = plain.least()
    few_states = 0 if seed % 2 else 1_000  # so that decomposition goes each of its two ways
    with (
        warnings.catch_warnings(action="ignore"),
        mock.patch("mdp_models.portfolio.network._FEW_STATES", few_states),
    ):
        model, assets, limits = stated(agency)
        for method in ("lp", "decomposition"):
            try:
                result = im.solve(holding(model, assets), limits, method, minimize=agency.town.goal)
            except im.InfeasibleError as error:
                assert np.isinf(least)
                check_error(plain, error)
                continue
            assert result.certificate.proven_optimal
            assert result.objective == pytest.approx(least, rel=1e-6, abs=1e-9)
            check_prices(plain, result, least, np.random.default_rng(seed))
        if np.isinf(least):
            return "no plan"
        return check_list(agency, least, ("lp", "decomposition")[seed // 2 % 2])


def check_prices(plain, result, least, rng):
    """A price lies between the slopes on either side, which differ only at a corner."""
    agency = plain.agency
    levels = {f"target {k}": target.levels for k, target in enumerate(agency.targets)}
    if agency.town.goal != "budget":
        levels["budget"] = dict(enumerate(agency.budgets))
    for name, by_year in levels.items():
        prices = result.tables["years"][f"price of {name}"]
        assert result.shadow_prices[name] == pytest.approx(prices.sum())
        years = list(by_year)
        year = years[np.abs(prices[years]).argmax()] if rng.random() < 0.7 else rng.choice(years)
        step = 1e-3 * (by_year[year] or 1)
        above = (plain.moved(name, year, step) - least) / step
        below = (least - plain.moved(name, year, -step)) / step
        doubt = 3e-7 * (abs(least) + 1e-3) / step
        assert below - doubt <= prices[year] <= above + doubt


def check_error(plain, error):
    """The year that is named is the first that fails, and the budget named is just enough."""
    agency = plain.agency
    years = range(agency.town.years)
    year = next(year for year in years if np.isinf(plain.least(years=year + 1)))
    assert f"year {FIRST_YEAR + year}" in str(error)
    if error.constraint == "budget":
        amount = error.best_attainable - agency.budgets[year]
        is_raised = np.array(years) == year
        if "in each year up to it" in str(error):
            is_raised = np.array(years) <= year
        for share, is_enough in ((1.001, True), (0.999, False)):
            budgets = agency.budgets + share * amount * is_raised
            assert np.isfinite(plain.least(budgets, years=year + 1)) == is_enough


def check_list(agency, least, method):
    """A list is no better than the plan in shares, and keeps each target unless it says so."""
    model, assets, limits = stated(agency)
    work = im.work_list(
        model, assets, limits, method=method, minimize=agency.town.goal, keep=["district"]
    )
    rows = work.to_frame()[["district", "cost"]]
    if not agency.is_plain:
        rows = pd.concat([rows, work.to_frame("inspections")[["district", "cost"]]])
    for target, limit in zip(agency.targets, limits, strict=True):
        if target.measure == "spending":
            spent = rows["cost"][rows["district"].isin(target.districts or agency.districts)].sum()
            assert spent == pytest.approx(work.tables["years"][limit.figure][0], abs=1e-6)
    if "shortfalls" in work.tables:
        return "no list"
    assert work.certificate.bound <= least + 1e-6 * abs(least) + 1e-9
    assert work.objective >= least - 1e-6 * abs(least) - 1e-9
    for target, limit in zip(agency.targets, limits, strict=True):
        for year, level in target.levels.items():
            reached = work.tables["years"][limit.figure][year]
            assert target.sign * (reached - level) <= 1e-6 * (level + 1)
    return "list"
