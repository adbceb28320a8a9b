"""A plan in words, tables and charts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mdp_models.core.arrays import Floats, frozen
from mdp_models.core.captions import Caption
from mdp_models.core.limits import Limit
from mdp_models.core.ratings import are_plain, shown_ratings
from mdp_models.core.result import Result
from mdp_models.core.table import Table
from mdp_models.core.wording import counted, listed, percent
from mdp_models.portfolio.assets import ProjectRule
from mdp_models.portfolio.lowering import BUDGET, YEARLY_MEASURES, Network
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.outcome import Miss, PlanOptimum
from mdp_models.portfolio.policy import PortfolioPolicy
from mdp_models.portfolio.presentation.charts import plan_charts
from mdp_models.portfolio.presentation.words import CAPTIONS, limit_in_words, money, yearly_caption

_MOST_NAMED = 4
_SAME = 1e-7


def figures(network: Network, occupation: Floats, costs: Floats) -> dict[str, Any]:
    """Return the plan's metrics. Leading axes of the occupation, such as runs, are kept."""
    spending, risk, condition, _ = (occupation @ network.yearly(name) for name in YEARLY_MEASURES)
    return {
        "cost": (occupation * costs).sum(axis=(-2, -1)),
        "spending": spending.mean(axis=-1),
        BUDGET: spending.max(axis=-1),
        "risk": risk.mean(axis=-1),
        "peak_risk": risk.max(axis=-1),
        "condition": condition.mean(axis=-1),
    }


def yearly_levels(network: Network, occupation: Floats) -> dict[str, Floats]:
    """Return each year's level of the usual measures, and of any others that are limited."""
    names = [*YEARLY_MEASURES, *(limit.measure for limit in network.model.limited)]
    return {name: occupation @ network.yearly(name) for name in names}


def forecast(
    network: Network,
    shares: Floats,
    occupation: Floats,
    costs: Floats,
    levels: Mapping[str, Floats] | None = None,
    **fields: Any,
) -> Result:
    """Return the Result of any plan, with its life-cycle cost as the objective."""
    model, metrics = network.model, figures(network, occupation, costs)
    years: dict[str, Any] = {"year": model.calendar}
    years |= levels or yearly_levels(network, occupation)
    metrics |= {"spending": years["spending"].mean(), BUDGET: years["spending"].max()}
    amount, unit = money(model).amount, model.time_unit
    first = f"the first {unit}" if model.first_year == 1 else model.first_year
    headline = f"Spend {amount(years['spending'][0], 3)} in {first}."
    is_left = (network.from_worst == 0)[network.mdp.pair_states] & (network.mdp.pair_actions == 0)
    amounts = occupation[0] * network.amounts[network.mdp.pair_states]
    summary = (
        f"{headline} Over {counted(model.years, unit)}, spending averages "
        f"{amount(metrics['spending'], 3)} a {unit}.\nIn {first}, "
        f"{percent(round(amounts[is_left].sum() / amounts.sum(), 9))} of the network is left "
        f"untreated in the worst grade. The share in that grade peaks at "
        f"{percent(metrics['peak_risk'])} and ends at {percent(years['risk'][-1])}. The life-cycle "
        f"cost is {amount(metrics['cost'], 3)}, with what is still to come when the plan ends."
    )
    captions = {name: yearly_caption(model, name) for name in years}
    result = model.result(
        "cost",
        CAPTIONS,
        headline=headline,
        summary=summary,
        objective=metrics["cost"],
        policy=PortfolioPolicy(network.choices, frozen(shares)),
        metrics=metrics,
        tables={
            "years": Table(years, "The forecast, at the end of each year", captions),
            "treatments": _treatments(network, occupation),
        },
        charts=plan_charts(network, occupation),
        **fields,
    )
    limited = {f"limit on {name}": caption for name, caption in captions.items()}
    limited[f"limit on {BUDGET}"] = money(model, "Yearly budget")
    return replace(result, captions=limited | dict(result.captions))


def optimum(found: Result, best: PlanOptimum, model: PortfolioModel) -> Result:
    """Add the goal, each year's prices, what each rule costs, and how worst first compares."""
    goal, years = model.caption(best.goal, CAPTIONS), found.table()
    prices = {name: each for name, each in best.prices.items() if each.ndim}
    measures = {BUDGET: "budget"} | {
        x.name: yearly_caption(model, x.measure).in_sentence for x in model.limited
    }
    columns = {**years.columns, **{f"price of {name}": each for name, each in prices.items()}}
    columns["backlog"] = columns.pop("backlog")  # last, so that the prices keep their places
    years = replace(
        years,
        columns=columns,
        captions={
            **years.captions,
            **{f"price of {x}": Caption(f"Price of {measures.get(x, x)}") for x in prices},
        },
    )
    saving, keeps_limits = best.worst_first - best.objective, best.worst_first_keeps_limits
    verdict = ", and breaks the limits"
    if keeps_limits:
        is_same = abs(saving) <= _SAME * abs(best.objective)
        better = f": this plan does {'better' if saving > 0 else 'worse'} by "
        verdict = ", the same as this plan" if is_same else better + goal.amount(abs(saving), 3)
    lines = [
        *_misses(model, best),
        found.summary,
        f"Repairing the worst first gives a {goal.in_sentence.partition(',')[0]} of "
        f"{goal.amount(best.worst_first, 3)}{verdict}.",
    ]
    headline = found.headline
    if best.goal == BUDGET:
        headline = f"The least flat budget is {goal.amount(best.objective, 6)}."
        lines.insert(0, headline)
    elif best.goal != "cost":
        name = goal.in_sentence.partition(",")[0]
        lines.append(f"The best {name} that the budget buys is {goal.amount(best.objective)}.")
    elif not found.metrics["spending"] and not best.misses:
        lines.append("Nothing calls for work: give must_treat, a RiskLimit or condition_costs.")
    tables = {**found.tables, "years": years}
    if best.without:
        tables["rules"] = rules = _rule_table(model, best, goal)
        costs = zip(rules["rule"].tolist(), rules["cost of the rule"].tolist(), strict=True)
        added = (f"“{rule}” {_effect(goal, cost)}" for rule, cost in costs)
        named = list(added)[:_MOST_NAMED]
        lines.append(f"To the {goal.in_sentence.partition(',')[0]}, {listed(named)}.")
    if best.misses:
        tables["shortfalls"] = _miss_table(model, best.misses)
        headline = f"The limits cannot all be kept. {headline}"
    comparison = {"saving_against_worst_first": saving, "worst_first_keeps_limits": keeps_limits}
    captions = {name: model.caption(name, CAPTIONS) for name in comparison}
    return replace(
        found,
        headline=headline,
        summary="\n".join(lines),
        objective=best.objective,
        values=best.values,
        metrics={**found.metrics, **comparison},
        captions={**found.captions, **captions, "objective": goal},
        shadow_prices={name: each.sum() for name, each in best.prices.items()},
        tables=tables,
    )


def _effect(goal: Caption, cost: float) -> str:
    """An exclusion can save, by overriding ``must_treat``."""
    if cost < 0:
        return f"takes off {goal.amount(-cost, 3)}"
    return f"adds {goal.amount(cost, 3) if cost else 'nothing'}"


def _misses(model: PortfolioModel, best: PlanOptimum) -> Iterator[str]:
    if best.shortfall:
        yield f"This is the closest plan, as {best.shortfall.partition('. Later years')[0]}."
    for limit in dict.fromkeys(miss.limit for miss in best.misses):
        first, *others = (miss for miss in best.misses if miss.limit == limit)
        reached = yearly_caption(model, limit.measure).amount(first.reached, 3)
        yield (
            f"It misses “{limit_in_words(model, limit)}” in year {model.calendar[first.year]}, "
            f"where it reaches {reached}"
            + (f", and in {counted(len(others), 'later year')}." if others else ".")
        )


def _miss_table(model: PortfolioModel, misses: Sequence[Miss]) -> Table:
    rows = (
        {
            "year": model.calendar[miss.year],
            "limit": limit_in_words(model, miss.limit),
            "reached": yearly_caption(model, miss.limit.measure).amount(miss.reached, 3),
        }
        for miss in misses
    )
    return Table.from_rows(rows, "Limits that are missed", {"year": yearly_caption(model, "year")})


def _rule_table(model: PortfolioModel, best: PlanOptimum, goal: Caption) -> Table:
    rows = []
    for rule, without in best.without:
        cost = best.in_shares - without
        rows.append(
            {
                "rule": rule_in_words(model, rule),
                "objective without it": without,
                "cost of the rule": cost * (abs(cost) > _SAME * abs(best.in_shares)),
            }
        )
    captions = {
        "objective without it": replace(goal, name=f"{goal.name} without it"),
        "cost of the rule": replace(goal, name="What the rule adds"),
    }
    return Table.from_rows(rows, "What each rule costs, with the others in place", captions)


def rule_in_words(model: PortfolioModel, rule: Limit | Sequence[Any]) -> str:
    """Name a limit, some projects, or the mandatory ratings of some classes."""
    if isinstance(rule, Limit):
        return limit_in_words(model, rule)
    first = rule[0]
    if isinstance(first, ProjectRule):
        verb = "commit" if first.is_committed else "exclude"
        if len(rule) > 1:
            return f"{verb} {len(rule):,} projects"
        when = f" in year {model.calendar[first.years[0]]}" * (len(first.years) == 1)
        return f"{verb} {first.project.treatment or 'work'} on {first.project.asset}{when}"
    if len(rule) > 1:
        return f"always treat the mandatory ratings of {len(rule):,} classes"
    each = next(each for each in model.classes if each.name == first)
    ratings = np.array(shown_ratings(each.deterioration.labels))[each.is_mandatory]
    return f"always treat {each.name} rated {listed(ratings)}"


def _treatments(network: Network, occupation: Floats) -> Table:
    mdp, model = network.mdp, network.model
    years, pairs = np.nonzero((occupation > 1e-12) & (mdp.pair_actions > 0))
    shares, states = occupation[years, pairs], mdp.pair_states[pairs]
    names, grades, treatments = (np.array(x)[pairs] for x in zip(*network.choices, strict=True))
    columns = {"year": years + model.first_year, "class": names, "grade": grades}
    if not all(are_plain(each.deterioration.labels) for each in model.classes):
        columns["rating"] = state_ratings(network)[states]
    columns |= {
        "treatment": treatments,
        "amount": shares * network.amounts[states],
        "cost": shares * network.yearly("spending")[pairs],
    }
    captions = {"year": yearly_caption(model, "year"), "cost": money(model, "cost")}
    return Table(columns, "What is treated", captions)


def state_ratings(network: Network) -> Any:
    """Return the owner's rating for each state."""
    return np.concatenate([shown_ratings(each.deterioration.labels) for each in network.members])
