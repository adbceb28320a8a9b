"""Small random networks of whole assets, and three checks that share no code with the product.

The model is written out here with tuples and dictionaries. It gives a plain LP with every asset at
its own size, the best list by trying every one, and a simulation of the hidden true grades.
"""

import itertools
import warnings
from dataclasses import dataclass, field, replace
from unittest import mock

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import infra_mdp as im
from formulations.portfolio.planner import ROUGH_GAP

FIRST_YEAR = 2025
RATE = 0.05


@dataclass
class Piece:
    name: str
    matrix: np.ndarray
    treatments: dict  # name: (cost by grade, grades that it applies to, grade afterwards)

    @property
    def worst(self):
        return len(self.matrix) - 1


@dataclass
class Town:
    """Grades count from 0. An asset is (size, grades with None if lacking, years since)."""

    pieces: list
    replacement: float | None
    project_cost: float
    inspection_cost: float
    intervals: list  # by the asset's grade
    must_treat_worst: bool
    deadline: tuple | None  # from this grade of the asset on, within so many years
    condition_costs: np.ndarray
    end_values: np.ndarray
    assets: list
    years: int
    budget: float
    risk: float
    goal: str
    earlier: dict = field(default_factory=dict)  # by asset: (years ago, grades, pieces then mended)

    @property
    def worst(self):
        return max(piece.worst for piece in self.pieces)

    def counts_as(self, piece, grade):
        return self.worst if grade == piece.worst else grade

    def rated(self, grades):
        return [(piece, g) for piece, g in zip(self.pieces, grades, strict=True) if g is not None]

    def rating(self, grades):
        return max(self.counts_as(piece, grade) for piece, grade in self.rated(grades))

    def has_deadline(self, piece, grade):
        return self.deadline is not None and self.counts_as(piece, grade) >= self.deadline[0]

    def just_found(self, grades, most_left=None):
        if not any(self.has_deadline(*each) for each in self.rated(grades)):
            return grades, 0, None
        return grades, 0, min(self.deadline[1], most_left or self.deadline[1])

    def start(self, asset):
        _, grades, since = asset
        left = self.just_found(grades)[2]
        return grades, since, left and max(left - self.years_since_found(asset), 1)

    def years_since_found(self, asset):
        """Go back through each piece's inspections, until works or a rating with no deadline."""
        _, grades, since = asset
        longest = since
        for index, (piece, grade) in enumerate(zip(self.pieces, grades, strict=True)):
            if grade is None or not self.has_deadline(piece, grade):
                continue
            for years_ago, then, mended in self.earlier.get(asset, ()):
                if index in mended or not self.has_deadline(piece, then[index]):
                    break
                longest = max(longest, years_ago)
        return longest

    def actions(self, state):
        """Yield each action: "inspect", "replace", or the treatment of each piece, by name."""
        grades, since, left = state
        menus = [
            [None, *(name for name, each in piece.treatments.items() if grade in each[1])]
            for piece, grade in zip(self.pieces, grades, strict=True)
        ]
        actions = list(itertools.product(*menus))
        if self.replacement is not None and self.rating(grades) > 0:
            actions.append("replace")
        if since + 1 < self.intervals[self.rating(grades)]:
            actions.append("inspect")
        for action in actions:
            left_alone = self.left_alone(grades, action)
            if self.must_treat_worst and any(grade == x.worst for x, grade in left_alone):
                continue
            if left != 1 or not any(self.has_deadline(*each) for each in left_alone):
                yield action

    def left_alone(self, grades, action):
        if action == "replace":
            return []
        done = [None] * len(grades) if action == "inspect" else action
        return self.rated([None if name else g for g, name in zip(grades, done, strict=True)])

    def treated(self, index, action, true_grade):
        if action == "replace":
            return 0
        if action == "inspect" or action[index] is None:
            return true_grade
        _, applies_to, after = self.pieces[index].treatments[action[index]]
        return after if true_grade in applies_to else true_grade

    def is_work(self, action):
        return action != "inspect" and any(action)

    def is_inspected(self, state, action):
        return any(action) or state[1] + 1 >= self.intervals[self.rating(state[0])]

    def spending(self, size, state, action):
        per_unit = self.replacement if action == "replace" else 0
        if isinstance(action, tuple):
            done = zip(self.pieces, action, state[0], strict=True)
            per_unit = sum(piece.treatments[name][0][grade] for piece, name, grade in done if name)
        inspection = self.inspection_cost * self.is_inspected(state, action)
        return size * per_unit + self.project_cost * self.is_work(action) + inspection

    def next_state(self, state, action, true_grades):
        grades, since, left = state
        left = left and max(left - 1, 1)
        if not self.is_inspected(state, action):
            return grades, since + 1, left
        is_unmet = any(self.has_deadline(*each) for each in self.left_alone(grades, action))
        return self.just_found(true_grades, left if is_unmet else None)

    def law(self, state, action, years_on):
        """Return the chance of each tuple of true grades, some years after the work."""
        by_piece = []
        for index, (piece, grade) in enumerate(zip(self.pieces, state[0], strict=True)):
            if grade is None:
                by_piece.append([(None, 1.0)])
                continue
            chances = np.zeros(len(piece.matrix))
            for true, chance in enumerate(np.linalg.matrix_power(piece.matrix, state[1])[grade]):
                chances[self.treated(index, action, true)] += chance
            chances = chances @ np.linalg.matrix_power(piece.matrix, years_on)
            by_piece.append([(true, chance) for true, chance in enumerate(chances) if chance > 0])
        return {
            tuple(true for true, _ in each): np.prod([chance for _, chance in each])
            for each in itertools.product(*by_piece)
        }


def random_town(seed):
    rng = np.random.default_rng(seed)
    pieces = [random_piece(name, rng) for name in ("deck", "girder")[: rng.integers(1, 3)]]
    worst = max(piece.worst for piece in pieces)
    assets = []
    for _ in range(rng.integers(2, 5)):
        grades = [int(rng.integers(piece.worst + 1)) for piece in pieces]
        if len(pieces) > 1 and rng.random() < 0.15:
            grades[rng.integers(2)] = None
        assets.append((float(rng.lognormal(3, 1)), tuple(grades), int(rng.choice([0, 0, 1, 2, 6]))))
    inspection_cost = float(rng.choice([0, 3, 30]))
    total = sum(size for size, _, _ in assets)
    return Town(
        pieces=pieces,
        replacement=float(rng.uniform(8, 20)) if rng.random() < 0.5 else None,
        project_cost=float(rng.choice([0, 20, 200])),
        inspection_cost=inspection_cost,
        intervals=np.broadcast_to(
            rng.integers(1, 4, rng.choice([1, worst + 1])), worst + 1
        ).tolist(),
        must_treat_worst=bool(rng.random() < 0.25),
        deadline=(int(rng.integers(1, 3)), int(rng.integers(1, 5)))
        if rng.random() < 0.35
        else None,
        condition_costs=np.sort(rng.uniform(0, 4, worst + 1)),
        end_values=np.sort(rng.uniform(0, 8, worst + 1)),
        assets=assets,
        years=int(rng.integers(1, 5)),
        budget=total * rng.uniform(2, 14) + len(assets) * inspection_cost + rng.uniform(0, 300),
        risk=float(rng.choice([1.0, rng.uniform(0.1, 0.6)])),
        goal=str(rng.choice(["cost", "cost", "risk", "budget"])),
    )


def town_with_a_past(seed):
    """Return a town with a deadline, whose assets had earlier inspections, the latest first."""
    town = random_town(seed)
    rng = np.random.default_rng([seed, 1])
    earlier = {}
    for asset in town.assets:
        earlier[asset] = [
            (
                int(years_ago),
                [g if g is None else max(g - int(rng.random() < 0.25), 0) for g in asset[1]],
                [index for index in range(len(town.pieces)) if rng.random() < 0.2],
            )
            for years_ago in asset[2] + rng.integers(1, 3, rng.integers(1, 4)).cumsum()
        ]
    deadline = int(rng.integers(1, 3)), int(rng.integers(3, 7))
    return replace(town, deadline=deadline, earlier=earlier, budget=2 * town.budget)


def as_records(town):
    """Return each piece's records, with every inspection of the assets that have it."""
    by_piece = {}
    for index, piece in enumerate(town.pieces):
        rows = []
        for number, asset in enumerate(town.assets):
            size, grades, since = asset
            works = 0
            for years_ago, then, mended in [(since, grades, []), *town.earlier[asset]]:
                works += index in mended
                if grades[index] is not None:
                    year = FIRST_YEAR - 1 - years_ago
                    rows.append((f"b{number}", year, then[index] + 1, f"job {works}", size))
        columns = zip(
            ("asset", "year", "grade", "job", "size"), zip(*rows, strict=True), strict=True
        )
        by_piece[piece.name] = im.read_records(
            dict(columns), grades=piece.worst + 1, works="job", keep=["size"]
        )
    return by_piece


def random_piece(name, rng):
    count = int(rng.integers(3, 5))
    matrix = im.MarkovDeterioration.from_hazards(rng.uniform(0.05, 0.6, count - 1)).matrix
    treatments = {"renew": (np.sort(rng.uniform(3, 10, count)), range(1, count), 0)}
    if rng.random() < 0.5:
        grade = int(rng.integers(1, count - 1))
        treatments["patch"] = (np.full(count, rng.uniform(0.5, 3)), [grade], grade - 1)
    return Piece(name, matrix, treatments)


def stated(town):
    """Return the town as a user would state it: a model, its assets and its limits."""
    components = [
        im.Component(
            name=piece.name,
            deterioration=im.MarkovDeterioration(piece.matrix),
            treatments=[
                im.Treatment(name, costs, after + 1, [grade + 1 for grade in grades])
                for name, (costs, grades, after) in piece.treatments.items()
            ],
        )
        for piece in town.pieces
    ]
    bridges = im.AssetClass(
        name="Bridges",
        components=components,
        treatments=[] if town.replacement is None else [im.Treatment("replace", town.replacement)],
        project_cost=town.project_cost,
        inspection_cost=town.inspection_cost,
        inspection_interval=dict(enumerate(town.intervals, 1)),
        must_treat=[town.worst + 1] if town.must_treat_worst else [],
        treat_within={town.deadline[0] + 1: town.deadline[1]} if town.deadline else {},
        condition_costs=town.condition_costs,
        end_values=town.end_values,
    )
    model = im.PortfolioModel(
        classes=[bridges],
        years=town.years,
        discount_rate=RATE,
        budgets=None if town.goal == "budget" else town.budget,
        first_year=FIRST_YEAR,
    )
    assets = {
        "asset": [f"b{number}" for number in range(len(town.assets))],
        "size": [size for size, _, _ in town.assets],
        "inspected": [FIRST_YEAR - 1 - since for _, _, since in town.assets],
    }
    if town.earlier:
        assets["found"] = [FIRST_YEAR - 1 - town.years_since_found(each) for each in town.assets]
    for index, piece in enumerate(town.pieces):
        of_piece = [grades[index] for _, grades, _ in town.assets]
        assets[piece.name] = ["N" if grade is None else grade + 1 for grade in of_piece]
    return model, assets, [im.RiskLimit(town.risk)]


class PlainLP:
    """One variable for each asset, year, state and action, and a last one for the least budget."""

    def __init__(self, town):
        self.town = town
        total = sum(size for size, _, _ in town.assets)
        self.first_choices = [[] for _ in town.assets]
        costs, flow, limits, starts = [], {}, {}, {}
        for number, asset in enumerate(town.assets):
            size, states = asset[0], [town.start(asset)]
            starts[number, 0, states[0]] = 1
            for year in range(town.years):
                later = {}
                for state in states:
                    for action in town.actions(state):
                        column = len(costs)
                        if year == 0:
                            self.first_choices[number].append(column)
                        flow.setdefault((number, year, state), {})[column] = 1
                        year_end = town.law(state, action, 1)
                        for true, chance in year_end.items() if year + 1 < town.years else ():
                            to = later.setdefault(town.next_state(state, action, true), {})
                            to[column] = to.get(column, 0) - chance
                        risk = sum(p for g, p in year_end.items() if town.rating(g) == town.worst)
                        limits.setdefault(("risk", year), {})[column] = risk * size / total
                        spending = town.spending(size, state, action)
                        limits.setdefault(("money", year), {})[column] = spending
                        cost = spending + size * self._further_cost(year, state, action)
                        by_goal = {
                            "cost": np.exp(-RATE * year) * cost,
                            "risk": risk * size / total / town.years,
                            "budget": 0,
                        }
                        costs.append(by_goal[town.goal])
                flow |= {(number, year + 1, state): row for state, row in later.items()}
                states = list(later)
        self.costs = np.array([*costs, town.goal == "budget"])
        self.flow, self.starts = self._dense(flow), [starts.get(key, 0) for key in flow]
        self.limits = self._dense(limits)
        self.limits[[kind == "money" for kind, _ in limits], -1] = -1
        self.flow = sparse.csr_array(self.flow)
        self.levels = [town.risk if kind == "risk" else 0 for kind, _ in limits]

    def _further_cost(self, year, state, action):
        town = self.town
        after_work = town.law(state, action, 0).items()
        cost = sum(p * town.condition_costs[town.rating(g)] for g, p in after_work)
        if year + 1 == town.years:
            at_end = town.law(state, action, 1).items()
            cost += np.exp(-RATE) * sum(p * town.end_values[town.rating(g)] for g, p in at_end)
        return cost

    def _dense(self, rows):
        matrix = np.zeros((len(rows), len(self.costs)))
        for number, row in enumerate(rows.values()):
            matrix[number, list(row)] = list(row.values())
        return matrix

    def least(self, taken=()):
        """Return the best objective in shares, once some first-year choices are taken."""
        bounds = [(float(column in taken), None) for column in range(len(self.costs))]
        if self.town.goal != "budget":
            bounds[-1] = (self.town.budget, self.town.budget)
        found = linprog(self.costs, self.limits, self.levels, self.flow, self.starts, bounds)
        return found.fun if found.status == 0 else np.inf

    def best_list(self, taken=(), to_beat=np.inf):
        """Try each first-year choice of each asset, unless its plan in shares is no better."""
        in_shares = self.least(taken)
        if in_shares >= to_beat or len(taken) == len(self.first_choices):
            return min(in_shares, to_beat)
        for column in self.first_choices[len(taken)]:
            to_beat = self.best_list((*taken, column), to_beat)
        return to_beat


def listed(town, from_records=False, **options):
    model, assets, limits = stated(town)
    if from_records:
        assets = as_records(town)
    return im.work_list(model, assets, limits, minimize=town.goal, **options)


def check_against_brute_force(seed, town_of=random_town, from_records=False):
    """Check a list with every asset at its own size, and one with blends of two sizes."""
    town = town_of(seed)
    plain = PlainLP(town)
    in_shares = plain.least()
    method = ("lp", "decomposition", "backward_induction")[seed % 3]
    few_states = 0 if seed % 2 else 1_000  # so that decomposition goes each of its two ways
    with (
        warnings.catch_warnings(action="ignore"),
        mock.patch("mdp_models.portfolio.network._FEW_STATES", few_states),
        mock.patch("formulations.portfolio.whole_assets._GOOD_ENOUGH", -1),  # always replan too
    ):
        if np.isinf(in_shares):
            with pytest.raises(im.InfeasibleError):
                listed(town, from_records, method=method)
            return "no plan"
        exact = listed(town, from_records, method=method)
        with mock.patch("mdp_models.portfolio.cohorts.MOST_PLANNING_SIZES", 2):
            blended = listed(town, from_records, method=method)
    check_deadlines_shown(town, exact)
    best = plain.best_list()
    if np.isinf(best):
        assert "shortfalls" in exact.tables
        return "no list"
    close = 1e-6 * abs(best) + 1e-9
    assert in_shares * (1 - 2 * ROUGH_GAP) - close <= exact.certificate.bound <= best + close
    assert exact.objective >= best - close
    assert blended.certificate.bound <= best + close
    for result in (exact, blended):
        if "shortfalls" not in result.tables:
            most = result.objective if town.goal == "budget" else town.budget
            assert result.tables["years"]["spending"].max() <= most * (1 + 1e-7)
            assert result.tables["years"]["risk"].max() <= town.risk * (1 + 1e-7)
        paid = result.table()["cost"].sum() + result.tables["inspections"]["cost"].sum()
        assert paid == pytest.approx(result.tables["years"]["spending"][0])
    return "best list" if exact.objective <= best + close else "another list"


def check_a_past_against_brute_force(seed):
    """Check deadlines that began earlier: most from records, and some from a column ``found``."""
    return check_against_brute_force(seed, town_with_a_past, from_records=seed % 5 > 0)


def check_deadlines_shown(town, result):
    """Every asset with a deadline is on the list or among those left, with its year."""
    if town.deadline is None:
        return
    shown = {}
    for table in (result.table(), result.tables["left_untreated"]):
        dated = zip(table["asset"], table["treat by"], strict=True)
        shown |= {name: year for name, year in dated if not np.isnan(year)}
    assert shown == {
        f"b{number}": FIRST_YEAR - 1 - town.years_since_found(asset) + town.deadline[1]
        for number, asset in enumerate(town.assets)
        if town.start(asset)[2]
    }


def simulated(town, policy, runs, rng):
    """Return each year's spending and share truly in the worst grade, as [run][year][figure]."""
    total = sum(size for size, _, _ in town.assets)
    figures = np.zeros((runs, town.years, 2))
    decisions = {}
    for run, asset in itertools.product(range(runs), town.assets):
        size, state = asset[0], town.start(asset)
        true = state[0]
        for _ in range(state[1]):
            true = declined(town, true, rng)
        for year in range(town.years):
            if (year, size, state) not in decisions:
                decisions[year, size, state] = decided(town, policy, year, size, state)
            actions, shares = decisions[year, size, state]
            action = actions[shares.searchsorted(rng.random())]
            true = [g if g is None else town.treated(k, action, g) for k, g in enumerate(true)]
            true = declined(town, true, rng)
            is_worst = town.rating(true) == town.worst
            figures[run, year] += town.spending(size, state, action), is_worst * size / total
            state = town.next_state(state, action, true)
    return figures


def declined(town, grades, rng):
    return tuple(
        None if g is None else min(int(x.matrix[g].cumsum().searchsorted(rng.random())), x.worst)
        for x, g in zip(town.pieces, grades, strict=True)
    )


def decided(town, policy, year, size, state):
    """Return the actions that a policy uses in a state, and their running total of chance."""
    grades, since, left = state
    shares = policy.decide(
        year + 1,
        "Bridges",
        [None if grade is None else grade + 1 for grade in grades],
        years_since_inspection=since,
        years_left=left,
        size=size,
    )
    actions = []
    for name in shares:
        done = dict(each.split(": ") for each in name.split(" + ") if ": " in each)
        by_piece = tuple(done.get(piece.name) for piece in town.pieces)
        actions.append(name if name in ("replace", "inspect") else by_piece)
    assert set(actions) <= set(town.actions(state))
    return actions, np.cumsum(list(shares.values())) + 1e-9


def check_against_simulation(seed, runs=600):
    town = random_town(seed)
    with warnings.catch_warnings(action="ignore"):
        try:
            result = listed(town)
        except im.InfeasibleError:
            return "no plan"
    figures = simulated(town, result.policy, runs, np.random.default_rng(seed))
    years = result.tables["years"]
    forecast = np.column_stack([years["spending"], years["risk"]])
    # A rare event that no run saw has no spread, so allow for a few runs with the largest outcome.
    largest = [
        sum(20 * size + town.project_cost + town.inspection_cost for size, *_ in town.assets),
        1,
    ]
    allowed = 4.5 * figures.std(axis=0) / np.sqrt(runs) + np.multiply(largest, 2 / runs)
    assert (np.abs(figures.mean(axis=0) - forecast) <= allowed).all()
    return "agrees"
