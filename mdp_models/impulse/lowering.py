"""Restates a model in the one form that the solvers take: a rising level, and no penalty.

A penalty K at the moment of failure is worth the interest on K while the asset stays failed, and K
itself when a repair ends that. So it becomes a step in the user cost and in each repair's cost.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.cost_functions import CostFunction, vectorised
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.impulse.model import ImpulseModel
from mdp_models.impulse.policy import LEAVE, ImpulsePolicy

_ROUNDING = 1e-12  # relative; mirroring may move a threshold at failure_level by a few last digits


def rising(model: ImpulseModel) -> ImpulseModel:
    """Return the model on the law's own scale, with any penalty inside its costs."""
    if model.falls_from is None and not model.failure_cost:
        return model
    failure: Any = None if model.failure_level is None else model.on_law_scale(model.failure_level)

    def restated(name: str, cost: CostFunction, step: float) -> Callable[[Floats], Floats]:
        """Return a cost as a function of the rising level, with ``step`` added past failure."""
        given = vectorised(name, cost, may_overflow=True)

        def cost_at(levels: Floats) -> Floats:
            penalty = np.where(levels > failure, step, 0.0) if step else 0
            return given(model.on_law_scale(levels)) + penalty

        return cost_at

    methods = [
        replace(
            each,
            cost=restated(each.cost_name, each.cost, model.failure_cost),
            restored_level=model.on_law_scale(each.restored_level),
        )
        for each in model.repairs
    ]
    return replace(
        model,
        user_cost=restated("user_cost", model.user_cost, model.failure_cost * model.discount_rate),
        repair_cost=None,
        repair_methods=methods,
        restored_level=model.on_law_scale(model.restored_level),
        failure_level=failure,
        failure_cost=0.0,
        falls_from=None,
        must_repair=model.must_repair or bool(model.failure_cost),
    )


def rising_policy(model: ImpulseModel, policy: Any) -> ImpulsePolicy:
    """Return a user's policy on the law's own scale."""
    if not isinstance(policy, ImpulsePolicy):
        given_type = type(policy).__name__
        raise ModelError(
            say("this model needs an ImpulsePolicy, not a {given_type}", given_type=given_type)
        )
    if model.falls_from is None:
        if policy.falls:
            raise ModelError(say("this model's index rises: give the policy falls=False"))
    elif policy.falls:
        policy = policy.mirrored(model.falls_from)
    else:
        raise ModelError(say("this model's index falls: give the policy falls=True"))
    _check_failures_are_repaired(model, policy)
    return policy


def _check_failures_are_repaired(model: ImpulseModel, policy: ImpulsePolicy) -> None:
    """Refuse a policy, on the law's scale, that may find a failed asset and wrongly leave it."""
    tops = np.append(policy.thresholds, np.finfo(float).max)  # of each action's stretch of levels
    highest_left = tops[np.array(policy.actions) == LEAVE] * (1 - _ROUNDING)
    first_wait = policy.interval(model.on_law_scale(model.restored_level))
    inspects = policy.draws or np.isfinite(first_wait)
    if inspects and not model.may_leave(highest_left).all():
        raise ModelError(
            say(
                "this policy leaves an asset that is found past failure_level, where must_repair "
                "or a failure_cost calls for a repair: move its threshold to {level:g}",
                level=model.failure_level,
            )
        )


def with_penalty_apart(model: ImpulseModel, parts: dict[str, Any], failed_repairs: Any) -> Any:
    """Take the penalty back out of the costs, given the discounted repairs of failed assets."""
    if not model.failure_cost:
        return parts
    in_user_cost = model.failure_cost * parts["risk"]
    in_repair_cost = model.failure_cost * failed_repairs
    return {
        **parts,
        "user_cost": parts["user_cost"] - in_user_cost,
        "repair_cost": parts["repair_cost"] - in_repair_cost,
        "failure_cost": in_user_cost + in_repair_cost,
    }
