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
from mdp_models.core.limits import Limit
from mdp_models.core.result import Result
from mdp_models.leveling.model import LevelingModel
from mdp_models.leveling.policy import BudgetRule, fill_shortfall

_THETAS = (0.25, 0.5, 0.75, 1.0)
_TARGETS = 10
_MOST_DEPTHS = 4
_LEADERS = (3, 2, 1)
_RUNS = (8, 16, 32, 64)
_PERIODS = 1_000
_FINAL_RUNS = 400
_FINALISTS = 5


@dataclass(frozen=True, eq=False)
class _SimulatedRule:
    """A rule's estimates, and the same with each limited one at the worse end of its interval.

    ``mean_interval`` is the 95% interval of its mean.
    """

    rule: BudgetRule
    figures: Mapping[str, float]
    cautious: Mapping[str, float]
    mean_interval: tuple[float, float]


def tuned_rule(model: LevelingModel, request: Request, goal: str, seed: int) -> Result:
    """Return the best rule found, with confidence intervals."""
    if any(limit.at_least is not None for limit in request.limits):
        raise ModelError("method='simulation' takes only upper limits: drop at_least")
    tuner = _Tuner(model, request, goal, seed)
    rules, step = _coarse_grid(model)
    ranking = tuner.ranked(rules, _RUNS[0])
    tried = list(ranking)
    for level, (leaders, runs) in enumerate(zip(_LEADERS, _RUNS[1:], strict=True), 1):
        nearby = (_neighbours(t.rule, step / 2**level, 0.25 / 2**level) for t in ranking[:leaders])
        # The plain rule and the runners-up stay in, in case the leaders were only lucky.
        held = [rules[0], *(trial.rule for trial in ranking[:_FINALISTS])]
        ranking = tuner.ranked([*held, *(rule for some in nearby for rule in some)], runs)
        tried += ranking
    rechecked = []
    for trial in ranking[:_FINALISTS]:
        paths = tuner.paths([trial.rule], _FINAL_RUNS)
        result = sampled_result(model, trial.rule, paths, goal, tuner.budgets)
        rechecked.append(result.metrics)
        if not violation(result.metrics, request.limits, tuner.spread):
            count = len({each.rule for each in tried})
            said = (notes.TUNED.format(count),)
            certificate = replace(result.certificate, limit_violation=0.0, notes=said)
            return replace(result, certificate=certificate, iterations=count)
    raise none_within(rechecked, request.limits, tuner.spread, "simulation-tuned rule")


class _Tuner:
    def __init__(self, model: LevelingModel, request: Request, goal: str, seed: int) -> None:
        self._model, self._request, self._goal = model, request, goal
        self._rng = np.random.default_rng(seed)
        self.budgets, self.spread = budgets_of(request.limits), cost_scale(model)

    def ranked(self, rules: Iterable[BudgetRule], runs: int) -> list[_SimulatedRule]:
        """Simulate rules, and order them: within the limits first, and then by the goal."""
        rules, limits = list(dict.fromkeys(rules)), self._request.limits
        paths = self.paths(rules, runs)
        parts = (
            paths.part(slice(None), slice(k * runs, (k + 1) * runs)) for k in range(len(rules))
        )
        trials = [
            _trial(rule, part.samples(self.budgets), limits)
            for rule, part in zip(rules, parts, strict=True)
        ]
        trials.sort(key=lambda trial: (self._violation(trial), trial.figures[self._goal]))
        if self._goal != "mean" or self._violation(trials[0]):
            return trials
        most_mean = trials[0].mean_interval[1]
        tied = (t for t in trials if t.mean_interval[0] <= most_mean and not self._violation(t))
        steadiest = min(tied, key=lambda trial: trial.figures["variance"])
        return [steadiest, *(trial for trial in trials if trial is not steadiest)]

    def _violation(self, trial: _SimulatedRule) -> float:
        return violation(trial.cautious, self._request.limits, self.spread)

    def paths(self, rules: Sequence[BudgetRule], runs: int) -> Paths:
        """Simulate some runs of each rule, side by side."""
        model, warm_up = self._model, default_warm_up(self._model)
        target, theta, from_grade = np.repeat(
            [(rule.target, rule.theta, rule.from_grade) for rule in rules], runs, axis=0
        ).T
        depth = from_grade.astype(int)

        def decide(stocks: Ints, rng: np.random.Generator) -> Ints:
            return fill_shortfall(stocks, target, theta, depth, model.repair_costs)

        shape = warm_up + _PERIODS, len(target)
        paths = sample_paths(model, decide, self._rng, shape, deadline=self._request.deadline)
        return paths.part(slice(warm_up, None))


def _trial(
    rule: BudgetRule, samples: Mapping[str, Floats], limits: Sequence[Limit]
) -> _SimulatedRule:
    figures = {name: float(values.mean()) for name, values in samples.items()}
    uppers = {name: confidence_interval(samples[name])[1] for name in map(metric_of, limits)}
    return _SimulatedRule(rule, figures, uppers, confidence_interval(samples["mean"]))


def _coarse_grid(model: LevelingModel) -> tuple[list[BudgetRule], float]:
    """Return the plain rule and a grid of others, with the step between their targets."""
    costs, matrix, worst = model.repair_costs, model.deterioration.matrix, model.grades - 1
    rules = [BudgetRule(0, 0, model.grades, tuple(costs))]
    swing, usual = cost_scale(model), model.facilities * model.reactive_shares[-1] * costs[-1]
    for depth in sorted({round(at) for at in np.linspace(2, worst, _MOST_DEPTHS) if worst > 1}):
        # The mean bill when everything from this grade on is always repaired.
        identity = np.eye(depth - 1)
        stays = np.linalg.lstsq(identity - matrix[: depth - 1, : depth - 1].T, identity[0])[0]
        life_cost = stays @ matrix[: depth - 1, depth - 1 :] @ costs[depth - 1 :]
        eager = model.facilities * life_cost / (stays.sum() or math.inf)
        near = usual + swing * np.linspace(-2, 3, _TARGETS)
        far = np.linspace(min(usual, eager) - swing, max(usual, eager) + swing, _TARGETS // 2)
        targets = [_plain(target, swing) for target in (*near, *far)]
        rules += [BudgetRule(*each, depth, tuple(costs)) for each in product(targets, _THETAS)]
    return rules, 5 * swing / (_TARGETS - 1)


def _plain(target: float, step: float) -> float:
    """Round a target to a tenth of a step or so, which a person can read and apply as written."""
    return max(round(float(target), 1 - math.floor(math.log10(step))), 0.0)


def _neighbours(rule: BudgetRule, target_step: float, theta_step: float) -> list[BudgetRule]:
    return [
        replace(
            rule,
            target=_plain(rule.target + across * target_step, target_step),
            theta=min(max(round(rule.theta + up * theta_step, 2), 0), 1),
        )
        for across, up in product((0, -1, 1, -2, 2), (0, -1, 1))
        if rule.theta
    ]
