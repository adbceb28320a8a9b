"""Restates a problem without each of the owner's rules, so that the rule's cost can be found."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from formulations.portfolio.problem import PlanningProblem
from mdp_models.core.arrays import Bools
from mdp_models.core.limits import Limit, RiskLimit
from mdp_models.portfolio.inventory import MOST_RULES_PRICED_APART
from mdp_models.portfolio.outcome import DeclaredLimits, MandatoryRatings, OwnersRule

_Rule = TypeVar("_Rule")


class WithoutRule(NamedTuple):
    """A rule, and the problem that lacks it but keeps all the others."""

    rule: OwnersRule
    problem: PlanningProblem


def without_safety_rules(
    problem: PlanningProblem, bars_for: Callable[[Bools], Bools], has_projects: bool = False
) -> Iterator[WithoutRule]:
    """Drop each ``must_treat`` in turn, and then each limit.

    Limits are not dropped if they are all plain and the only rules: their shadow prices say
    enough. ``bars_for`` gives the barred pairs of every year, from those that ``must_treat`` bars.
    """
    network = problem.network
    model = network.model
    strict_classes = [k for k, each in enumerate(model.classes) if each.has_rules]
    for group in priced_together(strict_classes):
        still_neglect = network.is_neglect & ~np.isin(network.pair_classes, group)
        rule = MandatoryRatings([model.classes[k] for k in group])
        yield WithoutRule(rule, replace(problem, barred=bars_for(still_neglect)))
    if strict_classes or has_projects or any(map(_is_refined, model.limited)):
        for limits in _limits_priced_together(model.limited):
            names = {limit.name for limit in limits}
            other_rows = [row for row in problem.rows if row.limit.name not in names]
            yield WithoutRule(DeclaredLimits(limits), replace(problem, rows=other_rows))


def _limits_priced_together(limits: Sequence[Limit]) -> Iterator[Sequence[Limit]]:
    """Take the limits of each measure alone, or as one if they are many, as districts' are."""
    for measure in dict.fromkeys(limit.measure for limit in limits):
        yield from priced_together([limit for limit in limits if limit.measure == measure])


def priced_together(rules: Sequence[_Rule]) -> list[Sequence[_Rule]]:
    """Return each rule alone, or all as one if solving without each would take too long."""
    if len(rules) > MOST_RULES_PRICED_APART:
        return [rules]
    return [[rule] for rule in rules]


def _is_refined(limit: Limit) -> bool:
    """Tell whether a limit counts other ratings, weights or assets than the usual measures."""
    if isinstance(limit, RiskLimit):
        return limit.figure != "risk"
    return limit.figure != limit.measure
