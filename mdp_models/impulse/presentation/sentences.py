"""The headline and the summary of an inspection and repair rule."""

from __future__ import annotations

import math
from typing import NamedTuple

from mdp_models.core.language import say, template
from mdp_models.core.units import cost_name, duration
from mdp_models.core.wording import figure, listed, paragraph, percent, rounded, to_digits
from mdp_models.impulse.model import ImpulseModel
from mdp_models.impulse.policy import LEAVE, REPAIR, ImpulsePolicy

_HEADLINE_DIGITS = 3  # as ``rounded`` gives by default
SUMMARY_DIGITS = 4  # one more, for a reader who acts on the figures


class KeyFigures(NamedTuple):
    """The critical level, and the waits from the start and from just short of that level."""

    threshold: float
    first_interval: float
    last_interval: float


def key_figures(model: ImpulseModel, policy: ImpulsePolicy) -> KeyFigures:
    """Sum a rule up. If it repairs at every inspection, its critical level is the starting one."""
    always_repairs = model.on_law_scale(policy.threshold) == -math.inf
    threshold = model.restored_level if always_repairs else policy.threshold
    return KeyFigures(threshold, policy.interval(model.restored_level), policy.interval(threshold))


def headline(model: ImpulseModel, policy: ImpulsePolicy) -> str:
    """Say in one line when to inspect first, and from which level to repair."""
    figures = key_figures(model, policy)
    never_repairs = math.isinf(figures.threshold)
    level = rounded(figures.threshold)
    if policy.draws:
        if never_repairs:
            return say("Inspect first at random; never repair.")
        return say("Inspect first at random; repair from level {level}.", level=level)
    if math.isinf(figures.first_interval):
        return say("Never inspect and never repair.")
    wait = duration(to_digits(figures.first_interval, _HEADLINE_DIGITS), model.time_unit)
    if never_repairs:
        return say("Inspect first after {wait}; never repair.", wait=wait)
    return say("Inspect first after {wait}; repair from level {level}.", wait=wait, level=level)


def summary(model: ImpulseModel, policy: ImpulsePolicy, cost: float, risk: float | None) -> str:
    """Describe the rule, and then what it costs."""
    return paragraph(*_rule(model, policy), _cost(model, cost, risk))


def _cost(model: ImpulseModel, cost: float, risk: float | None) -> str:
    unit = cost_name(model.cost_unit)
    amount = rounded(cost, SUMMARY_DIGITS, unit=unit)
    if risk is None:
        return say("The expected discounted cost is {amount} {unit}.", amount=amount, unit=unit)
    return say(
        "The expected discounted cost is {amount} {unit}, with {share} of discounted time past "
        "level {level}.",
        amount=amount,
        unit=unit,
        share=percent(risk),
        level=figure(model.failure_level),
    )


def _rule(model: ImpulseModel, policy: ImpulsePolicy) -> list[str]:
    figures = key_figures(model, policy)
    if math.isinf(figures.first_interval) and not policy.draws:
        idle = template("Never inspect and never repair: let the asset run on from level {level}.")
        return [say(idle, level=figure(model.restored_level))]
    sentences = [_first_wait(model, figures.first_interval)]
    sentences += [_draw(model, level, wait, chance) for level, wait, chance in policy.draws]
    if set(policy.actions) == {LEAVE}:
        return [*sentences, say("Never repair.")]
    sentences.append(_repairs(policy))
    wait_varies = (policy.intervals != figures.first_interval).any()
    if LEAVE in policy.actions and wait_varies:
        sentences.append(_last_wait(model, policy, figures))
    return sentences


def _first_wait(model: ImpulseModel, wait: float) -> str:
    level = figure(model.restored_level)
    if math.isinf(wait):
        return say("From level {level}, never inspect.", level=level)
    return say("From level {level}, inspect after {wait}.", level=level, wait=_wait(model, wait))


def _draw(model: ImpulseModel, level: float, wait: float, chance: float) -> str:
    if math.isinf(wait):
        words = template(
            "On {share} of fresh starts from level {level}, chosen at random, "
            "never inspect instead."
        )
    else:
        words = template(
            "On {share} of fresh starts from level {level}, chosen at random, "
            "inspect after {wait} instead."
        )
    return say(words, share=percent(chance), level=figure(level), wait=_wait(model, wait))


def _last_wait(model: ImpulseModel, policy: ImpulsePolicy, figures: KeyFigures) -> str:
    """Give the wait from the worst level that the rule leaves."""
    is_never = math.isinf(figures.last_interval)
    if policy.falls and is_never:
        words = template(
            "Otherwise the level found sets the wait: from just above {level}, never inspect."
        )
    elif policy.falls:
        words = template(
            "Otherwise the level found sets the wait: from just above {level}, "
            "inspect after {wait}."
        )
    elif is_never:
        words = template(
            "Otherwise the level found sets the wait: from just below {level}, never inspect."
        )
    else:
        words = template(
            "Otherwise the level found sets the wait: from just below {level}, "
            "inspect after {wait}."
        )
    return say(words, level=_level(figures.threshold), wait=_wait(model, figures.last_interval))


def _repairs(policy: ImpulsePolicy) -> str:
    """List the stretches of levels that are repaired, each with its method if that has a name."""
    ends = [None, *policy.thresholds.tolist(), None]
    stretches = []
    for action, low, high in zip(policy.actions, ends, ends[1:], strict=False):
        if action == REPAIR:
            stretches.append(_stretch(low, high))
        elif action != LEAVE:
            stretches.append(
                say("{levels} (by {method})", levels=_stretch(low, high), method=action)
            )
    return say("Repair when an inspection finds {levels}.", levels=listed(stretches))


def _stretch(low: float | None, high: float | None) -> str:
    """Name the levels between two ends. None stands for an open end."""
    if low is not None and high is not None:
        return say("a level of {low} to {high}", low=_level(low), high=_level(high))
    if low is not None:
        return say("a level of {low} or more", low=_level(low))
    if high is not None:
        return say("a level below {high}", high=_level(high))
    return say("any level")


def _level(level: float) -> str:
    return figure(to_digits(level, SUMMARY_DIGITS))


def _wait(model: ImpulseModel, wait: float) -> str:
    return duration(to_digits(wait, SUMMARY_DIGITS), model.time_unit)
