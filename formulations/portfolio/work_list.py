"""From named assets to the first year's list, with the plan that follows it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from formulations.common.certifier.proof import Proof
from formulations.common.family import Request
from formulations.discrete.candidate import shares
from formulations.portfolio import closest, induction
from formulations.portfolio.planner import Plan, Planner
from formulations.portfolio.problem import PlanningProblem, build, life_cycle_costs
from formulations.portfolio.solved import SolvedPortfolio, priced_together, safety_rules
from formulations.portfolio.whole_assets import WholeAssetSearch
from mdp_models.core import notes
from mdp_models.core.arrays import Floats
from mdp_models.core.result import Result
from mdp_models.portfolio import presentation
from mdp_models.portfolio.assets import Inventory, ProjectRule
from mdp_models.portfolio.lowering import BUDGET, by_class
from mdp_models.portfolio.outcome import WholeAssets
from mdp_models.portfolio.presentation.work_list import work_list


def list_work(inventory: Inventory, request: Request, may_miss: bool, years: int) -> Result:
    """Plan in shares, choose whole assets, and report the list as it is."""
    network, rules = inventory.network, inventory.rules
    plain = build(network, request.limits, request.minimize or "cost")

    def under(projects: Sequence[ProjectRule]) -> PlanningProblem:
        problem = _paying(plain, inventory.set_aside(projects), request.minimize in (None, "cost"))
        return replace(problem, barred=inventory.barred(projects, network.is_neglect))

    problem = under(rules)
    by_projects = inventory.barred(rules, np.zeros_like(network.is_neglect))
    answer = SolvedPortfolio.of(problem, Planner(request), may_miss, by_projects)
    stated, plan = answer.stated, answer.plan
    chooser = WholeAssetSearch(stated, plan, inventory, answer.planner)
    choice, bound = chooser.choose(), chooser.bound()

    objective, misses = (
        stated.objective(choice.occupation),
        closest.misses_of(stated, choice.excess),
    )
    violation = float(choice.excess[stated.relief_per_allowance == 0].max(initial=0))
    proof = Proof(objective, bound, max(abs(objective), stated.negligible), violation)
    listed = replace(plan, occupation=choice.occupation).certificate(request)
    certificate = proof.certificate(
        flow_residual=listed.flow_residual,
        solved_by=(*listed.solved_by, "milp"),
        notes=(notes.CLOSEST if misses else notes.WHOLE_ASSETS,),
    )
    if misses:
        certificate = replace(certificate, bound=None, duality_gap=None)
    best = answer.optimum(list(_rules(problem, inventory, under)))
    best = replace(best, objective=objective, misses=misses)

    levels = presentation.yearly_levels(network, choice.occupation)
    set_aside = (inventory.set_aside(rules) * choice.occupation).sum(axis=1)
    levels["spending"] += set_aside
    for row, excess, scale in zip(stated.rows, choice.excess, stated.scales, strict=True):
        if row.year == 0 and getattr(row.limit, "weight", None):
            levels[row.limit.measure][0] = row.level + excess * scale
    whole, occupation = by_class(network, choice.occupation)
    plan_shares = choice.shares
    if whole is not network:
        idle = whole.mdp.certain(whole.mdp.best_pairs(whole.is_neglect.astype(float)))
        plan_shares = np.array([shares(whole.mdp, flow, idle) for flow in occupation])
        best = replace(best, values=np.empty(0))
    fields = {"certificate": certificate, **answer.fields()}
    costs = life_cycle_costs(whole)
    # Each year's occupation sums to the number of classes, so this adds the money once.
    costs += network.yearly_discounts * set_aside[:, None] / len(whole.cohorts)
    found = presentation.forecast(whole, plan_shares, occupation, costs, levels, **fields)
    delays = inventory.assets.sizes * _delay_costs(plan)[choice.pairs]
    outcome = WholeAssets(inventory, choice.pairs, choice.occupation, delays, bound)
    return work_list(presentation.optimum(found, best, network.model), outcome, years)


def _paying(problem: PlanningProblem, money: Floats, is_by_cost: bool) -> PlanningProblem:
    """Add some spending, by [year][pair], to the rows on spending and to a life-cycle cost."""
    rows = [
        replace(row, weights=row.weights + money[row.year])
        if row.limit.measure == "spending" and money[row.year].any()
        else row
        for row in problem.rows
    ]
    costs = problem.costs + is_by_cost * problem.network.yearly_discounts * money
    return replace(problem, rows=rows, costs=costs)


def _rules(
    problem: PlanningProblem,
    inventory: Inventory,
    under: Callable[[Sequence[ProjectRule]], PlanningProblem],
) -> Iterator[tuple[Any, PlanningProblem]]:
    rules = inventory.rules
    yield from safety_rules(problem, lambda rest: inventory.barred(rules, rest), bool(rules))
    for is_committed in (True, False):
        for group in priced_together([x for x in rules if x.is_committed == is_committed]):
            yield group, under([rule for rule in rules if rule not in group])


def _delay_costs(plan: Plan) -> Floats:
    """Return what keeping a unit for a year adds to the objective, against each first-year pair.

    Every limit and every later budget is at its price. This year's money is at its face value.
    """
    problem, network, mdp = plan.problem, plan.problem.network, plan.problem.network.mdp
    is_this_budget = [row.year == 0 and row.limit.name == BUDGET for row in problem.rows]
    barred = problem.barred.copy()
    barred[0] = False
    costs = replace(problem, barred=barred).priced_costs(np.where(is_this_budget, 0, plan.prices))
    values = induction.pair_values(network, costs)[0]
    extra = values[mdp.first_pairs][mdp.pair_states] - values
    extra[np.abs(extra) < 1e-9 * np.abs(values)] = 0  # a tie, but for rounding
    return extra / network.amounts[mdp.pair_states]
