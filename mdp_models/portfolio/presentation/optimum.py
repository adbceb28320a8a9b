"""What is said of a best plan: its goal, prices, the cost of its rules, and any misses."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mdp_models.core.captions import Caption
from mdp_models.core.language import say, say_counted, term
from mdp_models.core.result import Result
from mdp_models.core.table import Table
from mdp_models.core.wording import listed, paragraph
from mdp_models.portfolio.measures import inspection_measures
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.network import BUDGET
from mdp_models.portfolio.outcome import Miss, PlanOptimum, RuleCost
from mdp_models.portfolio.presentation.money import balances, in_first_money
from mdp_models.portfolio.presentation.shortfall import why_only_closest
from mdp_models.portfolio.presentation.words import (
    BALANCE,
    BUDGET_DIGITS,
    CAPTIONS,
    DIGITS,
    MEAN_RATING,
    goal_name,
    limit_in_words,
    money,
    money_caption,
    rule_in_words,
    with_point,
    yearly_caption,
)

_MOST_RULES_NAMED = 4  # in one sentence; the table has them all
_SAME_OBJECTIVE = 1e-7  # as a share: plans are proven optimal only to within this


def optimum_result(
    forecast: Result, best: PlanOptimum, model: PortfolioModel, *, is_edited: bool = False
) -> Result:
    """Add what is known of a best plan to the Result of its forecast."""
    goal = model.caption(best.goal, CAPTIONS)
    if best.goal == BUDGET and model.carry_over:  # Some years then spend more than the budget.
        goal = money_caption(model, say("Flat budget"))
    headline = forecast.headline
    misses = list(_miss_sentences(model, best))
    lines = [*misses, forecast.summary, _against_worst_first(best, goal)]
    if best.goal == BUDGET:
        least = goal.amount(best.objective, BUDGET_DIGITS)
        headline = say("The least flat budget is {amount}.", amount=least)
        if is_edited:
            headline = say("With the list as edited, the flat budget is {amount}.", amount=least)
        lines.insert(0, headline)
    elif best.goal == "condition" and "mean_rating" in forecast.metrics:
        lines.append(
            say(
                "The best mean rating that the budget buys is {rating:.3g}. Counting grades from 1 "
                "for the best, that is a mean grade of {level}.",
                rating=forecast.metrics["mean_rating"],
                level=goal.amount(best.objective),
            )
        )
    elif best.goal != "cost":
        lines.append(
            say(
                "The best {goal} that the budget buys is {level}.",
                goal=goal_name(best.goal),
                level=goal.amount(best.objective),
            )
        )
    elif not forecast.metrics["spending"] and not best.misses:
        lines.append(
            say("Nothing calls for work: give must_treat, a RiskLimit or condition_costs.")
        )
    tables = {**forecast.tables, "years": _with_prices(forecast.tables["years"], best, model, goal)}
    if best.rule_costs:
        tables["rules"] = _rule_table(model, best.rule_costs, goal)
        if best.goal == "cost":
            tables["rules"] = in_first_money(model, tables["rules"])
        lines.append(_what_rules_add(model, best, goal))
    if best.larger_budget:
        lines.append(
            say(
                "Solved again with {more} more in every year, the {goal} is lower by {saving}.",
                more=money(model, best.larger_budget.more),
                goal=goal_name(best.goal),
                saving=goal.amount(best.larger_budget.saving, 2),
            )
        )
    if best.misses:
        tables["shortfalls"] = _miss_table(model, best.misses)
        headline = paragraph(say("The limits cannot all be kept."), headline)
    comparison = {
        "saving_against_worst_first": best.worst_first - best.objective,
        "worst_first_keeps_limits": best.worst_first_keeps_limits,
    }
    captions = {name: model.caption(name, CAPTIONS) for name in comparison}
    return replace(
        forecast,
        headline=headline,
        key_points=with_point(forecast.key_points, "decision", *misses),
        summary="\n".join(lines),
        objective=best.objective,
        values=best.values,
        metrics={**forecast.metrics, **comparison},
        captions={**forecast.captions, **captions, "objective": goal},
        shadow_prices={name: prices.sum() for name, prices in best.prices.items()},
        tables=tables,
    )


def _with_prices(years: Table, best: PlanOptimum, model: PortfolioModel, goal: Caption) -> Table:
    """Add a column for the price of each limit that has one for each year."""
    measures = {x.name: yearly_caption(model, x.figure) for x in model.limited}
    measures[BUDGET] = money_caption(model, say("budget"))
    columns = dict(years.columns)
    captions = dict(years.captions)
    for name, prices in best.prices.items():
        if prices.ndim:
            column = f"price of {name}"  # not translated
            columns[column] = prices
            captions[column] = _price_caption(measures.get(name, Caption(name)), goal)
    if best.goal == BUDGET and model.carry_over:
        columns[BALANCE] = balances(np.full(model.years, best.objective), years["spending"])
        captions[BALANCE] = replace(captions["spending"], name=yearly_caption(model, BALANCE).name)
    # These go last, so that the prices keep their places.
    for name in ("backlog", MEAN_RATING, *inspection_measures(model)):
        if name in columns:
            columns[name] = columns.pop(name)
    return replace(years, columns=columns, captions=captions)


def _price_caption(measure: Caption, goal: Caption) -> Caption:
    """Name the change in the goal for one more unit of a measure. A share's unit is the whole."""
    name = say("Price of {measure}", measure=measure.in_sentence)
    unit = goal.unit or goal.in_sentence
    if measure.kind == "share":
        return Caption(name, say("{unit} per 100%", unit=unit))
    return Caption(name, say("{unit} per unit", unit=unit))


def _against_worst_first(best: PlanOptimum, goal: Caption) -> str:
    saving = best.worst_first - best.objective
    fields = {"goal": goal_name(best.goal), "level": goal.amount(best.worst_first, DIGITS)}
    if not best.worst_first_keeps_limits:
        return say(
            "Repairing the worst first gives a {goal} of {level}, and breaks the limits.", **fields
        )
    if abs(saving) <= _SAME_OBJECTIVE * abs(best.objective):
        return say(
            "Repairing the worst first gives a {goal} of {level}, the same as this plan.", **fields
        )
    fields["difference"] = goal.amount(abs(saving), DIGITS)
    if saving > 0:
        return say(
            "Repairing the worst first gives a {goal} of {level}: this plan does better by "
            "{difference}.",
            **fields,
        )
    return say(
        "Repairing the worst first gives a {goal} of {level}: this plan does worse by "
        "{difference}.",
        **fields,
    )


def _added_by(cost: RuleCost) -> float:
    """Return what a rule adds to the objective, or 0 if that is within the proof's tolerance."""
    added = cost.objective_with - cost.objective_without
    return added if abs(added) > _SAME_OBJECTIVE * abs(cost.objective_with) else 0.0


def _what_rules_add(model: PortfolioModel, best: PlanOptimum, goal: Caption) -> str:
    effects = []
    for cost in best.rule_costs[:_MOST_RULES_NAMED]:
        rule = rule_in_words(model, cost.rule)
        added = _added_by(cost)
        amount = goal.amount(abs(added), DIGITS)
        if added > 0:
            effects.append(say("“{rule}” adds {amount}", rule=rule, amount=amount))
        elif added < 0:  # An exclusion can save, by overriding must_treat.
            effects.append(say("“{rule}” takes off {amount}", rule=rule, amount=amount))
        else:
            effects.append(say("“{rule}” adds nothing", rule=rule))
    return say("To the {goal}, {effects}.", goal=goal_name(best.goal), effects=listed(effects))


def _rule_table(model: PortfolioModel, costs: Sequence[RuleCost], goal: Caption) -> Table:
    without_column = term("objective without it")
    added_column = term("cost of the rule")
    columns = {
        term("rule"): [rule_in_words(model, cost.rule) for cost in costs],
        without_column: [cost.objective_without for cost in costs],
        added_column: [_added_by(cost) for cost in costs],
    }
    captions = {
        without_column: replace(goal, name=say("{goal} without it", goal=goal.name)),
        added_column: replace(goal, name=say("What the rule adds")),
    }
    return Table(columns, say("What each rule costs, with the others in place"), captions)


def _miss_sentences(model: PortfolioModel, best: PlanOptimum) -> Iterator[str]:
    """Say why this is only the closest plan, and when it first misses each limit."""
    if best.infeasibility:
        yield why_only_closest(model, best.infeasibility)
    for name in dict.fromkeys(miss.limit.name for miss in best.misses):
        first, *later = (miss for miss in best.misses if miss.limit.name == name)
        fields = {
            "limit": limit_in_words(model, first.limit),
            "year": model.calendar[first.year],
            "level": _level_reached(model, first),
        }
        if later:
            yield say_counted(
                "It misses “{limit}” in year {year}, where it reaches {level}, and in {count} "
                "later year.",
                "It misses “{limit}” in year {year}, where it reaches {level}, and in {count} "
                "later years.",
                len(later),
                **fields,
            )
        else:
            yield say("It misses “{limit}” in year {year}, where it reaches {level}.", **fields)


def _miss_table(model: PortfolioModel, misses: Sequence[Miss]) -> Table:
    columns = {
        "year": [model.calendar[miss.year] for miss in misses],
        term("limit"): [limit_in_words(model, miss.limit) for miss in misses],
        term("reached"): [_level_reached(model, miss) for miss in misses],
    }
    return Table(columns, say("Limits that are missed"), {"year": yearly_caption(model, "year")})


def _level_reached(model: PortfolioModel, miss: Miss) -> str:
    return yearly_caption(model, miss.limit.measure).amount(miss.reached, DIGITS)
