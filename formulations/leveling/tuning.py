"""Tunes a BudgetRule by simulation, for stocks too large to solve exactly.

A coarse grid over the rule's three settings is simulated briefly. Three finer rounds follow around
the leaders, with fewer rules and longer runs. A rule counts as meeting a limit only if its whole
95% interval does. The winner is then simulated afresh, so that the figures reported are free of
the luck that chose it, and it is passed over if they miss a limit. Means whose intervals overlap
count as tied, and the steadiest of the rules that tie with the cheapest leads.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from formulations.common.family import Request
from formulations.common.sampling import confidence_interval
from formulations.leveling.measures import budgets_of, cost_scale, metric_of, none_within, violation
from formulations.leveling.simulation import Paths, default_warm_up, sample_paths, sampled_result
from mdp_models.core import notes
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, term
from mdp_models.core.limits import Limit
from mdp_models.core.result import Result
from mdp_models.leveling.model import LevelingModel
from mdp_models.leveling.policy import BudgetRule, fill_shortfall

# The coarse grid. These sizes trade time against how good a rule is found; no claim rests on them.
_THETAS = (0.25, 0.5, 0.75, 1.0)
_THETA_STEP = 0.25
_THETA_DECIMALS = 2  # a whole percentage, which a person can apply
_TARGETS = 10
_TARGET_RANGE = (-2, 3)  # about the usual bill, in its standard deviations
_MOST_DEPTHS = 4  # values of from_grade
# Each finer round looks around fewer leaders, and so can afford twice the runs of the one before.
_LEADERS = (3, 2, 1)
_RUNS = (8, 16, 32, 64)
_PERIODS = 1_000  # in a run, as simulate has by default
# The fresh runs give the figures that are reported, so there are many, for few rules.
_FINAL_RUNS = 400
_FINALISTS = 5


@dataclass(frozen=True, eq=False)
class _SimulatedRule:
    """A rule's estimates, and the same with each limited one at the worse end of its interval.

    ``goal_interval`` is the 95% interval of the measure that is minimised.
    """

    rule: BudgetRule
    figures: Mapping[str, float]
    cautious: Mapping[str, float]
    goal_interval: tuple[float, float]


def tuned_rule(model: LevelingModel, request: Request, goal: str, seed: int) -> Result:
    """Return the best rule found, with confidence intervals."""
    if any(limit.at_least is not None for limit in request.limits):
        raise ModelError(say("method='simulation' takes only upper limits: drop at_least"))
    tuner = _Tuner(model, request, goal, seed)
    rules, target_step = _coarse_grid(model)
    plain_rule = rules[0]
    ranking = tuner.ranked(rules, _RUNS[0])
    tried = list(ranking)
    theta_step = _THETA_STEP
    for leaders, runs in zip(_LEADERS, _RUNS[1:], strict=True):
        target_step /= 2
        theta_step /= 2
        # The plain rule and the runners-up stay in, in case the leaders were only lucky.
        rules = [plain_rule, *(trial.rule for trial in ranking[:_FINALISTS])]
        for leader in ranking[:leaders]:
            rules += _neighbours(leader.rule, target_step, theta_step)
        ranking = tuner.ranked(rules, runs)
        tried += ranking

    rechecked = []
    for trial in ranking[:_FINALISTS]:
        paths = tuner.paths([trial.rule], _FINAL_RUNS)
        result = sampled_result(model, trial.rule, paths, goal, tuner.budgets)
        rechecked.append(result.metrics)
        if not violation(result.metrics, request.limits, tuner.spread):
            count = len({each.rule for each in tried})
            said = notes.worded(notes.TUNED.about(count=count))
            certificate = replace(result.certificate, limit_violation=0.0, notes=said)
            return replace(result, certificate=certificate, iterations=count)
    raise none_within(rechecked, request.limits, tuner.spread, term("simulation-tuned rule"))


class _Tuner:
    """Simulates and ranks rules for one request, from one stream of random numbers."""

    def __init__(self, model: LevelingModel, request: Request, goal: str, seed: int) -> None:
        self._model = model
        self._request = request
        self._goal = goal
        self._rng = np.random.default_rng(seed)
        self.budgets = budgets_of(request.limits)
        self.spread = cost_scale(model)

    def ranked(self, rules: Iterable[BudgetRule], runs: int) -> list[_SimulatedRule]:
        """Simulate rules, and order them: within the limits first, and then by the goal."""
        rules = list(dict.fromkeys(rules))
        paths = self.paths(rules, runs)
        trials = []
        for k, rule in enumerate(rules):
            its_paths = paths.part(periods=slice(None), runs=slice(k * runs, (k + 1) * runs))
            samples = its_paths.samples(self.budgets)
            trials.append(_trial(rule, samples, self._goal, self._request.limits))
        trials.sort(key=lambda trial: (self._violation(trial), trial.figures[self._goal]))
        if self._violation(trials[0]):
            return trials
        # Of the rules whose goal cannot be told from the best's, the steadiest leads.
        most = trials[0].goal_interval[1]
        tied = (t for t in trials if t.goal_interval[0] <= most and not self._violation(t))
        steadiest = min(tied, key=lambda trial: trial.figures["variance"])
        return [steadiest, *(trial for trial in trials if trial is not steadiest)]

    def _violation(self, trial: _SimulatedRule) -> float:
        return violation(trial.cautious, self._request.limits, self.spread)

    def paths(self, rules: Sequence[BudgetRule], runs: int) -> Paths:
        """Simulate some runs of each rule, side by side."""
        model = self._model
        warm_up = default_warm_up(model)
        settings = [(rule.target, rule.theta, rule.from_grade) for rule in rules]
        target, theta, from_grade = np.repeat(settings, runs, axis=0).T  # each by run
        depth = from_grade.astype(int)

        def decide(stocks: Ints, rng: np.random.Generator) -> Ints:
            return fill_shortfall(stocks, target, theta, depth, model.repair_costs)

        shape = warm_up + _PERIODS, len(target)
        paths = sample_paths(model, decide, self._rng, shape, deadline=self._request.deadline)
        return paths.part(slice(warm_up, None))


def _trial(
    rule: BudgetRule, samples: Mapping[str, Floats], goal: str, limits: Sequence[Limit]
) -> _SimulatedRule:
    figures = {name: float(values.mean()) for name, values in samples.items()}
    uppers = {name: confidence_interval(samples[name])[1] for name in map(metric_of, limits)}
    return _SimulatedRule(rule, figures, uppers, confidence_interval(samples[goal]))


def _coarse_grid(model: LevelingModel) -> tuple[list[BudgetRule], float]:
    """Return the plain rule and a grid of others, with the step between their targets."""
    costs = tuple(model.repair_costs)
    swing = cost_scale(model)
    usual = model.facilities * model.reactive_shares[-1] * costs[-1]
    near = usual + swing * np.linspace(*_TARGET_RANGE, _TARGETS)
    rules = [BudgetRule(0, 0, model.grades, costs)]
    for from_grade in _from_grades(model):
        eager = _eager_bill(model, from_grade)
        far = np.linspace(min(usual, eager) - swing, max(usual, eager) + swing, _TARGETS // 2)
        targets = [_plain(target, swing) for target in (*near, *far)]
        for target, theta in product(targets, _THETAS):
            rules.append(BudgetRule(target, theta, from_grade, costs))
    lowest, highest = _TARGET_RANGE
    return rules, (highest - lowest) * swing / (_TARGETS - 1)


def _from_grades(model: LevelingModel) -> list[int]:
    """Return a few grades, spread evenly from grade 2 to the next-worst."""
    next_worst = model.grades - 1
    if next_worst < 2:
        return []
    return sorted({round(grade) for grade in np.linspace(2, next_worst, _MOST_DEPTHS)})


def _eager_bill(model: LevelingModel, from_grade: int) -> float:
    """Return the mean bill when everything from a grade on is always repaired."""
    matrix = model.deterioration.matrix
    spared = from_grade - 1  # how many grades are left alone
    identity = np.eye(spared)
    # The expected periods begun in each of those grades, from one repair to the next.
    stays = np.linalg.lstsq(identity - matrix[:spared, :spared].T, identity[0])[0]
    life_cost = stays @ matrix[:spared, spared:] @ model.repair_costs[spared:]
    return float(model.facilities * life_cost / (stays.sum() or math.inf))


def _plain(target: float, step: float) -> float:
    """Round a target to a tenth of a step or so, which a person can read and apply as written."""
    return max(round(float(target), 1 - math.floor(math.log10(step))), 0.0)


def _neighbours(rule: BudgetRule, target_step: float, theta_step: float) -> list[BudgetRule]:
    """Return the rules up to two steps away in target and one in theta. The plain rule has none."""
    if not rule.theta:
        return []
    neighbours = []
    for target_move, theta_move in product((0, -1, 1, -2, 2), (0, -1, 1)):
        target = _plain(rule.target + target_move * target_step, target_step)
        theta = round(rule.theta + theta_move * theta_step, _THETA_DECIMALS)
        neighbours.append(replace(rule, target=target, theta=min(max(theta, 0), 1)))
    return neighbours
