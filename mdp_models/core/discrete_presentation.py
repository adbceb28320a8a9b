"""What every discrete model's answers say: by state, by simulation, and along a frontier."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mdp_models.core.arrays import Floats
from mdp_models.core.charts import Chart, Curves, Series, StateDiagram, spread_chart
from mdp_models.core.model import Model
from mdp_models.core.outcome import Option, Solution, TradeOff
from mdp_models.core.policy import Policy, label_column
from mdp_models.core.result import Certificate, Result
from mdp_models.core.sparse import SparseMDP
from mdp_models.core.studies import Frontier
from mdp_models.core.table import Table
from mdp_models.core.wording import counted, figure, percent

MOST_DRAWN_STATES = 12
_LEAST_DRAWN_PROBABILITY = 0.01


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
    best, mdp = solution.best, solution.best.option.mdp
    policy = Policy.of(mdp, best.probabilities)
    pairs = {
        "state": label_column(mdp.state_labels)[policy.pair_states],
        "action": label_column(mdp.action_labels)[policy.pair_actions],
    }
    columns = {
        **pairs,
        "probability": policy.probabilities,
        "value": best.values[policy.pair_states],
    }
    if best.gains is not None:
        columns["average"] = best.gains[policy.pair_states]
    tables = {"policy": Table(columns, "Policy")}
    tables["occupation"] = Table.on_demand(
        lambda: pairs | {"occupation": best.occupation[best.probabilities > 0]},
        "How much each pair is used",
    )
    mixed = int((np.bincount(policy.pair_states) > 1).sum())
    how = "long-run average" if mdp.is_average else "expected discounted"
    how = "expected total" if mdp.is_undiscounted else how
    headline = f"The {how} {mdp.objective} is {figure(best.objective)}{' a step' * mdp.is_average}."
    acts = (
        f"mixes actions in {counted(mixed, 'state')}" if mixed else "takes one action in each state"
    )
    name = "Relative value" if mdp.is_average else "Value"
    values = Series(name, np.arange(mdp.state_count), best.values, "points")
    y_label = replace(model.caption(mdp.objective), name=name).heading
    charts: dict[str, Chart] = {
        "values": Curves(f"{name} of each state", "State (position, from 0)", y_label, (values,))
    }
    if mdp.state_count <= MOST_DRAWN_STATES:
        charts["diagram"] = state_diagram(mdp, best.probabilities, "The policy's moves")
    words = {"headline": headline, "summary": f"{headline} The policy {acts}."}
    return result_of(model, solution, policy=policy, tables=tables, charts=charts, **words)


def simulated(
    model: Model,
    option: Option,
    samples: Mapping[str, Floats],
    certificate: Certificate,
    **fields: Any,
) -> Result:
    """Report the means of simulated runs. ``fields`` give the policy, and the steps of a run."""
    goal, means = option.mdp.objective, {name: each.mean() for name, each in samples.items()}
    return model.result(
        goal,
        method="simulation",
        summary=f"Over {len(samples[goal]):,} runs of {fields['iterations']:,} steps, the "
        f"{goal} is {figure(means[goal])}, give or take {figure(certificate.error_estimate)}.",
        objective=means[goal],
        metrics={**option.settings, **means},
        certificate=certificate,
        charts={"runs": spread_chart(samples[goal], model.caption(goal).heading)},
        **fields,
    )


def frontier(model: Model, curve: TradeOff, results: Sequence[Result | None]) -> Frontier:
    """Show the best objective against a limit, given the Result at each level, if there is one."""
    measure, solved = curve.measure, [result for result in results if result]
    limited, objective = model.caption(measure), solved[0].caption("objective")
    rows = []
    for level, result, settings in zip(curve.levels, results, curve.settings, strict=True):
        row = {"limit": level, "objective": result.objective if result else np.nan}
        if result:
            row |= {measure: result.metrics[measure], **settings}
            row["shadow price"] = result.shadow_prices.get(measure, np.nan)
            if curve.rules and curve.rules[0][0] <= level * (1 + 1e-8):
                row["threshold rule"] = [y for x, y in curve.rules if x <= level * (1 + 1e-8)][-1]
        rows.append(row)
    captions = {"limit": replace(limited, name="Limit"), "objective": objective, measure: limited}
    table = Table.from_rows(rows, "The best policy at each limit", captions)
    series = [Series(f"Best {curve.policy} policy", curve.levels, table["objective"])]
    if curve.rules and (steps := _staircase(curve)):
        series = [steps] if curve.policy == "threshold" else [*series, steps]
    series += [Series("Declared limit", x, y, "mark") for x, y in curve.declared]
    title = f"What a limit on {measure.replace('_', ' ')} costs"
    chart = Curves(title, limited.heading, objective.heading, tuple(series), log_x=curve.is_wide)
    tightest, loosest = solved[0], solved[-1]
    return Frontier(
        model=model.kind,
        summary=f"Bringing {measure.replace('_', ' ')} down from "
        f"{limited.amount(loosest.metrics[measure], 3)} to "
        f"{limited.amount(tightest.metrics[measure], 3)} moves the {objective.in_sentence} from "
        f"{objective.amount(loosest.objective)} to {objective.amount(tightest.objective)}.",
        tables={"frontier": table},
        charts={"frontier": chart},
        results=tuple(solved),
    )


def _staircase(curve: TradeOff) -> Series | None:
    """Step at each threshold rule's own level, within the levels that the curve covers."""
    first, last = curve.levels[0], curve.levels[-1]
    steps = {max(x, first): y for x, y in curve.rules if x <= last * (1 + 1e-8)}
    if not steps:
        return None
    x, y = [*steps, max(last, *steps)], list(steps.values())
    return Series("Best threshold rule", x, [*y, y[-1]], "steps")


def state_diagram(mdp: SparseMDP, probabilities: Floats, title: str) -> StateDiagram:
    """Show each state's decision, and its moves that have a chance of 1% or more."""
    decisions: list[list[str]] = [[] for _ in mdp.state_labels]
    for pair in np.flatnonzero(probabilities):
        share = "" if probabilities[pair] == 1 else f" {percent(probabilities[pair])}"
        decisions[mdp.pair_states[pair]].append(
            f"{mdp.action_labels[mdp.pair_actions[pair]]}{share}"
        )
    moves = mdp.moves(probabilities).toarray()
    drawn = np.argwhere(moves >= _LEAST_DRAWN_PROBABILITY).tolist()
    return StateDiagram(
        f"{title} (chances of 1% or more)",
        tuple(str(label) for label in mdp.state_labels),
        tuple(" / ".join(words) for words in decisions),
        tuple((tail, head, float(moves[tail, head])) for tail, head in drawn),
    )
