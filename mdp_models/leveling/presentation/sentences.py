"""The sentences that say what a leveling policy does, and what it costs."""

from __future__ import annotations

from typing import Any

from mdp_models.core.arrays import Floats
from mdp_models.core.language import say, say_counted
from mdp_models.core.units import cost_name, time_name, time_names
from mdp_models.core.wording import figure, listed, paragraph, percent, rounded
from mdp_models.leveling.model import LevelingModel
from mdp_models.leveling.outcome import LongRun
from mdp_models.leveling.policy import BudgetRule, ThetaRule

# Fewer repairs a period than this are 0 to three decimals, and go unmentioned.
_FEWEST_REPAIRS_MENTIONED = 5e-4


def headline(model: LevelingModel, found: LongRun) -> str:
    """Say what the bill is, in one short sentence."""
    return say(
        "The bill is {mean} a {time}, give or take {deviation}.",
        mean=rounded(found.metrics["mean"]),
        time=time_name(model.time_unit),
        deviation=rounded(found.metrics["standard_deviation"]),
    )


def bill(model: LevelingModel, found: LongRun) -> str:
    """Say what a policy costs, how steadily, and how often it passes each budget."""
    metrics = found.metrics
    average = say(
        "The bill averages {mean} {cost} per {time}, with a variance of {variance} "
        "(standard deviation {deviation}).",
        mean=rounded(metrics["mean"], 4, unit=model.cost_unit),
        cost=cost_name(model.cost_unit),
        time=time_name(model.time_unit),
        variance=rounded(metrics["variance"], 4),
        deviation=rounded(metrics["standard_deviation"], 4),
    )
    overruns = [
        say(
            "It passes {budget} in {share} of {times}.",
            budget=figure(budget),
            share=percent(metrics[name]),
            times=time_names(model.time_unit),
        )
        for name, budget in found.budgets.items()
    ]
    return paragraph(average, *overruns)


def reactive_bill(model: LevelingModel) -> str:
    """Say what the bill would be without preventive repair."""
    mean, variance = model.reactive_bill
    return say(
        "Repairing only the worst grade would average {mean}, with a variance of {variance}.",
        mean=rounded(mean, 4),
        variance=rounded(variance, 4),
    )


def sample_size(model: LevelingModel, runs: int, periods: int) -> str:
    """Say how much was simulated. There are always several runs."""
    return say(
        "These are estimates from {runs:,} runs of {periods:,} {times}.",
        runs=runs,
        periods=periods,
        times=time_name(model.time_unit, periods),
    )


def rule(model: LevelingModel, policy: Any) -> str:
    """Say what a ThetaRule or a BudgetRule does; a table of choices has no such sentence."""
    fitted = model.fitted(policy)
    if not isinstance(fitted, BudgetRule):
        return ""
    name = model.deterioration.grade_name  # counts from 0, where from_grade counts from 1
    worst = name(model.grades - 1)
    worst_first = range(model.grades - 2, fitted.from_grade - 2, -1)
    early_grades = [name(grade) for grade in worst_first]
    if not (fitted.theta and fitted.target and early_grades):
        return say("Repair everything in {grade}, and nothing else.", grade=worst)
    share = f"{figure(100 * fitted.theta)}%"
    if isinstance(policy, ThetaRule):
        early_repairs = say_counted(
            "When that is fewer than {target} facility, make up {share} of the shortfall, "
            "rounded up, from {grade}.",
            "When that is fewer than {target} facilities, make up {share} of the shortfall, "
            "rounded up, from {grade}.",
            fitted.target,
            target=figure(fitted.target),
            share=share,
            grade=early_grades[0],
        )
    else:
        early_repairs = say(
            "When that costs less than {target}, spend {share} of the shortfall, rounded up to a "
            "whole repair, on {grades}.",
            target=figure(fitted.target),
            share=share,
            grades=say(", then ").join(early_grades),
        )
    return paragraph(say("Repair everything in {grade}.", grade=worst), early_repairs)


def table_of_choices(model: LevelingModel, mean_repairs: Floats, share_by_lot: float) -> str:
    """Say what a table of choices repairs on average, and how often it chooses at random."""
    name = model.deterioration.grade_name
    worst = name(model.grades - 1)
    early_repairs = [
        say("{repairs:.3g} in {grade}", repairs=mean_repairs[grade], grade=name(grade))
        for grade in range(model.grades - 2, 0, -1)
        if mean_repairs[grade] >= _FEWEST_REPAIRS_MENTIONED
    ]
    if not mean_repairs[1:-1].any():
        return say("Repair everything in {grade}, and nothing else.", grade=worst)
    if not early_repairs:
        return say("Repair everything in {grade}, and next to nothing else.", grade=worst)
    on_average = say(
        "Repair everything in {grade}, and on average {repairs} each {time}; the number depends "
        "on the counts found.",
        grade=worst,
        repairs=listed(early_repairs),
        time=time_name(model.time_unit),
    )
    if share_by_lot > 0:
        by_lot = say(
            "In {share} of {times} the choice is drawn by lot.",
            share=percent(share_by_lot),
            times=time_names(model.time_unit),
        )
        return paragraph(on_average, by_lot)
    return on_average
