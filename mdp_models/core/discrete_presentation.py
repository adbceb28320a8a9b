"""What every discrete model's answers say: by state, by simulation, and along a frontier."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.captions import Caption
from mdp_models.core.charts import Chart, Curves, Series, StateDiagram, spread_chart
from mdp_models.core.language import say, say_counted, template, term, translated
from mdp_models.core.model import Model
from mdp_models.core.outcome import Option, Outcome, Solution, TradeOff
from mdp_models.core.policy import Policy, label_column
from mdp_models.core.result import Certificate, Result
from mdp_models.core.sparse import SparseMDP
from mdp_models.core.studies import Frontier
from mdp_models.core.table import Table
from mdp_models.core.wording import figure, listed, paragraph, percent

MOST_DRAWN_STATES = 12  # a diagram of more is hard to read
_LEAST_DRAWN_PROBABILITY = 0.01  # rarer moves would clutter it; its title states this figure
_WITHIN_LIMIT = 1 + 1e-8  # a proof lets a limit be passed by this share of its level
_LEVEL_DIGITS = 3  # enough for a limit's level in a sentence
_BEST_OF_CLASS = {
    "randomized": template("Best randomized policy"),
    "deterministic": template("Best deterministic policy"),
    "threshold": template("Best threshold policy"),
    "history": template("Best history policy"),
}


def result_of(model: Model, solution: Solution, **fields: Any) -> Result:
    """Build the Result. ``fields`` give the summary and policy, and override the rest."""
    best = solution.best
    common = {
        "method": solution.method,
        "objective": best.objective,
        "values": best.values,
        "metrics": {**best.option.settings, **best.measures},
        "shadow_prices": best.shadow_prices,
        "certificate": best.certificate,
        "iterations": solution.iterations,
        "timings": solution.timings,
    }
    return model.result(best.option.mdp.objective, **{**common, **fields})


def by_state(model: Model, solution: Solution) -> Result:
    """Give each state's action and value."""
    best = solution.best
    mdp = best.option.mdp
    policy = Policy.of(mdp, best.probabilities)
    charts: dict[str, Chart] = {"values": _values_chart(model, best)}
    if mdp.state_count <= MOST_DRAWN_STATES:
        charts["diagram"] = state_diagram(mdp, best.probabilities, say("The policy's moves"))
    headline = _headline(best)
    return result_of(
        model,
        solution,
        policy=policy,
        tables=_policy_tables(best, policy),
        charts=charts,
        headline=headline,
        summary=paragraph(headline, _how_it_acts(policy)),
    )


def _headline(best: Outcome) -> str:
    mdp = best.option.mdp
    fields = {"objective": translated(mdp.objective), "amount": figure(best.objective)}
    if mdp.is_average:
        return say("The long-run average {objective} is {amount} a step.", **fields)
    if mdp.is_undiscounted:
        return say("The expected total {objective} is {amount}.", **fields)
    return say("The expected discounted {objective} is {amount}.", **fields)


def _how_it_acts(policy: Policy) -> str:
    mixed_states = int((np.bincount(policy.pair_states) > 1).sum())
    if not mixed_states:
        return say("The policy takes one action in each state.")
    return say_counted(
        "The policy mixes actions in {count} state.",
        "The policy mixes actions in {count} states.",
        mixed_states,
        count=figure(mixed_states),
    )


def _policy_tables(best: Outcome, policy: Policy) -> dict[str, Table]:
    """Return the policy and its occupation, each with a row for every pair in use."""
    mdp = best.option.mdp
    pairs = {
        term("state"): label_column(mdp.state_labels)[policy.pair_states],
        term("action"): label_column(mdp.action_labels)[policy.pair_actions],
    }
    columns = {
        **pairs,
        term("probability"): policy.probabilities,
        term("value"): best.values[policy.pair_states],
    }
    if best.gains is not None:
        columns[term("average")] = best.gains[policy.pair_states]
    occupation = Table.on_demand(
        lambda: pairs | {term("occupation"): best.occupation[best.probabilities > 0]},
        say("How much each pair is used"),
    )
    return {"policy": Table(columns, say("Policy")), "occupation": occupation}


def _values_chart(model: Model, best: Outcome) -> Curves:
    mdp = best.option.mdp
    if mdp.is_average:
        name = say("Relative value")
        title = say("Relative value of each state")
    else:
        name = say("Value")
        title = say("Value of each state")
    values = Series(name, np.arange(mdp.state_count), best.values, "points")
    y_label = replace(model.caption(mdp.objective), name=name).heading
    return Curves(title, say("State (position, from 0)"), y_label, (values,))


def simulated(
    model: Model,
    option: Option,
    samples: Mapping[str, Floats],
    certificate: Certificate,
    **fields: Any,
) -> Result:
    """Report the means of simulated runs. ``fields`` give the policy, and the steps of a run."""
    goal = option.mdp.objective
    means = {name: each.mean() for name, each in samples.items()}
    summary = say_counted(
        "Over {runs:,} runs of {count:,} step, the {objective} is {mean}, give or take {error}.",
        "Over {runs:,} runs of {count:,} steps, the {objective} is {mean}, give or take {error}.",
        fields["iterations"],
        runs=len(samples[goal]),
        objective=translated(goal),
        mean=figure(means[goal]),
        error=figure(certificate.error_estimate),
    )
    return model.result(
        goal,
        method="simulation",
        summary=summary,
        objective=means[goal],
        metrics={**option.settings, **means},
        certificate=certificate,
        charts={"runs": spread_chart(samples[goal], model.caption(goal).heading)},
        **fields,
    )


def frontier(model: Model, curve: TradeOff, results: Sequence[Result | None]) -> Frontier:
    """Show the best objective against a limit, given the Result at each level, if there is one."""
    solved = [result for result in results if result]
    tightest = solved[0]
    loosest = solved[-1]
    limited = model.caption(curve.measure)
    objective = tightest.caption("objective")
    measure_name = curve.measure.replace("_", " ")
    if curve.measure not in model.users_measures:
        measure_name = translated(measure_name)
    table = _frontier_table(curve, results, limited, objective)
    chart = Curves(
        say("What a limit on {measure} costs", measure=measure_name),
        limited.heading,
        objective.heading,
        _frontier_series(curve, table["objective"]),
        log_x=curve.is_wide,
    )
    summary = say(
        "Bringing {measure} down from {loose_level} to {tight_level} moves the {objective} from "
        "{loose_amount} to {tight_amount}.",
        measure=measure_name,
        loose_level=limited.amount(loosest.metrics[curve.measure], _LEVEL_DIGITS),
        tight_level=limited.amount(tightest.metrics[curve.measure], _LEVEL_DIGITS),
        objective=objective.in_sentence,
        loose_amount=objective.amount(loosest.objective),
        tight_amount=objective.amount(tightest.objective),
    )
    if curve.unattained:
        left_out = say(
            "The curve leaves out {levels}, where no stationary policy attains the optimum: "
            "solve at such a level to learn why.",
            levels=listed(limited.amount(level, _LEVEL_DIGITS) for level in curve.unattained),
        )
        summary = paragraph(summary, left_out)
    return Frontier(
        model=model.kind,
        summary=summary,
        tables={"frontier": table},
        charts={"frontier": chart},
        results=tuple(solved),
    )


def _frontier_table(
    curve: TradeOff, results: Sequence[Result | None], limited: Caption, objective: Caption
) -> Table:
    measure = curve.measure
    rows = []
    for level, result, settings in zip(curve.levels, results, curve.settings, strict=True):
        row = {"limit": level, "objective": result.objective if result else np.nan}
        if result:
            row |= {measure: result.metrics[measure], **settings}
            row[term("shadow price")] = result.shadow_prices.get(measure, np.nan)
            allowed_rules = [cost for at, cost in curve.rules if at <= level * _WITHIN_LIMIT]
            if allowed_rules:  # Each beats those before it.
                row[term("threshold rule")] = allowed_rules[-1]
        rows.append(row)
    limit = replace(limited, name=say("Limit"))
    captions = {"limit": limit, "objective": objective, measure: limited}
    return Table.from_rows(rows, say("The best policy at each limit"), captions)


def _frontier_series(curve: TradeOff, objectives: Floats) -> tuple[Series, ...]:
    series = [Series(say(_BEST_OF_CLASS[curve.policy]), curve.levels, objectives)]
    staircase = _staircase(curve)
    if staircase and curve.policy == "threshold":
        series = [staircase]  # the same curve, with its steps in their exact places
    elif staircase:
        series.append(staircase)
    series += [Series(say("Declared limit"), x, y, "mark") for x, y in curve.declared]
    return tuple(series)


def _staircase(curve: TradeOff) -> Series | None:
    """Step at each threshold rule's own level, within the levels that the curve covers."""
    lowest = curve.levels[0]
    highest = curve.levels[-1]
    # Rules below the lowest level all land on it, and the last of them, which is the best, stays.
    steps = {max(at, lowest): cost for at, cost in curve.rules if at <= highest * _WITHIN_LIMIT}
    if not steps:
        return None
    levels = [*steps, max(highest, *steps)]  # the last step runs on to the end
    costs = list(steps.values())
    return Series(say("Best threshold rule"), levels, [*costs, costs[-1]], "steps")


def state_diagram(mdp: SparseMDP, probabilities: Floats, title: str) -> StateDiagram:
    """Show each state's decision, and its moves that have a chance of 1% or more."""
    decisions: list[list[str]] = [[] for _ in mdp.state_labels]
    for pair in np.flatnonzero(probabilities):
        decision = f"{mdp.action_labels[mdp.pair_actions[pair]]}"
        if probabilities[pair] != 1:
            decision = say("{action} {share}", action=decision, share=percent(probabilities[pair]))
        decisions[mdp.pair_states[pair]].append(decision)
    moves = mdp.moves(probabilities).toarray()
    drawn = np.argwhere(moves >= _LEAST_DRAWN_PROBABILITY).tolist()
    return StateDiagram(
        say("{title} (chances of 1% or more)", title=title),
        tuple(str(label) for label in mdp.state_labels),
        tuple(" / ".join(words) for words in decisions),
        tuple((tail, head, float(moves[tail, head])) for tail, head in drawn),
    )
