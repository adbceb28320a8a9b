"""Restates a problem without each of the owner's rules, so that the rule's cost can be found."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from formulations.portfolio.problem import PlanningProblem
from mdp_models.core.arrays import Bools
from mdp_models.core.limits import Limit, RiskLimit
from mdp_models.portfolio.outcome import MandatoryRatings, OwnersRule

MOST_RULES_PRICED_APART = 6  # of one kind: each takes a whole solve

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
    if strict_classes or has_projects or any(map(_has_rating_or_weight, model.limited)):
        for limit in model.limited:
            other_rows = [row for row in problem.rows if row.limit.name != limit.name]
            yield WithoutRule(limit, replace(problem, rows=other_rows))


def priced_together(rules: Sequence[_Rule]) -> list[Sequence[_Rule]]:
    """Return each rule alone, or all as one if solving without each would take too long."""
    if len(rules) > MOST_RULES_PRICED_APART:
        return [rules]
    return [[rule] for rule in rules]


def _has_rating_or_weight(limit: Limit) -> bool:
    return isinstance(limit, RiskLimit) and limit.measure != "risk"
