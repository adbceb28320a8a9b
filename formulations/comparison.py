"""Solves one problem by several methods and lays the answers side by side."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

from formulations.api import Constraints, solve
from formulations.common.certifier.proof import MOST_GAP
from formulations.common.family import family_of
from mdp_models.core import checks
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.limits import as_limits
from mdp_models.core.model import Model
from mdp_models.core.result import Result
from mdp_models.core.studies import Comparison

# Methods may part in states too rare for their tolerances to resolve. That is no second optimum.
_SAME_POLICY = 1e-4
# What rounding leaves of an objective of zero.
_ZERO = 1e-12


def compare(
    model: Model,
    constraints: Constraints = (),
    methods: Iterable[str] | None = None,
    **options: Any,
) -> Comparison:
    """Solve by each method from scratch; no method sees another's answer.

    Gap and agreement are measured from the first method. The LP's gap is that of the objective
    that HiGHS itself returned, and the summary says if one method leaned on another. It also
    says if the methods proved different policies optimal.

    Args:
        model: The problem.
        constraints: Limits such as ``RiskLimit(0.02)``.
        methods: The methods by name. By default all that can take the problem; the others are
            left out, with their reasons.
        **options: ``policy``, ``minimize``, ``time_limit`` and the model's own; see ``solve``.
    """
    family = family_of(model)
    limits = as_limits(constraints)
    chosen = family.compared_methods(model) if methods is None else checks.items("methods", methods)
    if not chosen:
        raise ModelError(say("methods is empty: name at least one, or leave it out"))
    results: dict[str, Result] = {}
    refusals: dict[str, ModelError] = {}
    for method in chosen:
        try:
            results[method] = solve(model, limits, method, **options)
        except ModelError as refusal:
            if methods is not None:
                raise
            refusals[method] = refusal
    if not results:
        raise refusals[chosen[0]]
    first = next(iter(results.values()))
    agreements = [family.agreement(model, first, each) for each in results.values()]
    comparison = Comparison.of(
        results,
        agreements,
        skipped={method: str(error) for method, error in refusals.items()},
        has_several_optima=_has_several_optima(list(results.values()), agreements),
    )
    return model.with_lives(comparison)


def _has_several_optima(results: Sequence[Result], agreements: Sequence[float]) -> bool:
    """Whether two proven optima have one objective, and differ in how like the first they are.

    Answers from a grid or from sampling do not count: their policies differ by their errors.
    """
    optima = [
        (result.objective, agreement)
        for result, agreement in zip(results, agreements, strict=True)
        if result.certificate.kind == "optimality" and result.certificate.proven_optimal
    ]
    return any(
        math.isclose(objective, other, rel_tol=2 * MOST_GAP, abs_tol=_ZERO)
        and abs(agreement - other_agreement) > _SAME_POLICY
        for (objective, agreement), (other, other_agreement) in combinations(optima, 2)
    )
