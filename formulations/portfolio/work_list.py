"""From named assets to the first year's list, with the plan that follows it."""

from dataclasses import replace

import numpy as np

from formulations.common.certifier.proof import Proof
from formulations.common.family import Request
from formulations.portfolio import closest, induction
from formulations.portfolio.asset_options import own_weight_in
from formulations.portfolio.plan import flow_residual
from formulations.portfolio.planner import ROUGH_GAP, Planner
from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.projects import ProjectProblems, forecast_under_projects
from formulations.portfolio.solved import SolvedPortfolio, solve_portfolio
from formulations.portfolio.statement import build
from formulations.portfolio.whole_assets import WholeAssetPlan, WholeAssetSearch
from mdp_models.core import notes
from mdp_models.core.arrays import Floats
from mdp_models.core.result import Certificate, Result
from mdp_models.portfolio.inventory import Inventory
from mdp_models.portfolio.outcome import PlanForecast, WholeAssets
from mdp_models.portfolio.presentation.shortfall import infeasible_error
from mdp_models.portfolio.presentation.work_list import work_list_result

_TIE = 1e-9  # two values that differ by less than this share are equal but for rounding


def list_work(
    inventory: Inventory, request: Request, may_miss: bool, programme_years: int
) -> Result:
    """Plan in shares, choose whole assets, and report the list as it is.

    With ``may_miss``, a budget that is too small gives the closest list, in place of an error.
    The programme names assets for ``programme_years`` years.
    """
    network = inventory.network
    goal = request.minimize or "cost"
    problems = ProjectProblems(inventory, build(network, request.limits, goal), goal)
    problem = problems.under(inventory.rules)
    planner = Planner(request, mixing_gap=ROUGH_GAP)
    solved = solve_portfolio(problem, planner, may_miss, inventory.barred_by_projects())
    if not isinstance(solved, SolvedPortfolio):
        raise infeasible_error(network.model, solved, has_tried_closest=may_miss)

    search = WholeAssetSearch(solved.stated, solved.plan, inventory, solved.planner)
    chosen = search.best_list()
    bound = search.bound()
    occupied = inventory.occupied(np.arange(inventory.asset_count), chosen.pairs)
    prices = solved.plan.prices
    if solved.infeasibility is not None and planner.mixes_plans(problem):
        prices = np.zeros_like(prices)  # The eased rows leave no room, so any high price fits them.
    delay_costs = occupied @ _delay_costs(solved.plan.problem, prices)
    listed = WholeAssets(
        inventory, chosen.pairs, chosen.ties, chosen.shares, chosen.occupation, delay_costs, bound
    )

    forecast = _forecast_of_list(inventory, solved.stated, chosen)
    # The prices and the rules' costs are the plan's in shares. The rest is the list's own.
    in_shares = solved.optimum(problems.without_each_rule(problem))
    figures = replace(
        in_shares,
        objective=solved.stated.objective(chosen.occupation),
        misses=closest.misses_of(solved.stated, chosen.excess),
        larger_budget=solved.with_larger_budget(),
    )
    if len(network.cohorts) > len(network.model.classes):
        figures = replace(figures, values=np.empty(0))  # They are by cohort, which users never see.
    certificate = _certificate(solved, chosen, bound, has_misses=bool(figures.misses))
    return work_list_result(
        listed, forecast, figures, programme_years, certificate=certificate, **solved.how_found()
    )


def _certificate(
    solved: SolvedPortfolio, chosen: WholeAssetPlan, bound: float, *, has_misses: bool
) -> Certificate:
    """Check the list itself. One that misses a limit has no bound."""
    problem = solved.stated
    objective = problem.objective(chosen.occupation)
    violation = float(chosen.excess[~problem.is_elastic].max(initial=0))
    proof = Proof(objective, bound, problem.gap_scale(objective), violation)
    certificate = proof.certificate(
        flow_residual=flow_residual(problem.network, chosen.occupation),
        solved_by=(solved.planner.request.method, *solved.plan.helped_by, "milp"),
    )
    if has_misses:
        return replace(certificate, bound=None, duality_gap=None, notes=notes.worded(notes.CLOSEST))
    return replace(certificate, notes=notes.worded(notes.WHOLE_ASSETS))


def _forecast_of_list(
    inventory: Inventory, problem: PlanningProblem, chosen: WholeAssetPlan
) -> PlanForecast:
    """Return what follows from the list, with each asset counted by its own weight."""
    forecast = forecast_under_projects(inventory, chosen.shares, chosen.occupation)
    for row, excess, scale in zip(problem.rows, chosen.excess, problem.scales, strict=True):
        if own_weight_in(row):
            forecast.levels[row.limit.figure][0] = row.passed_by(excess * scale)
    return forecast


def _delay_costs(problem: PlanningProblem, prices: Floats) -> Floats:
    """Return what leaving a cohort for a year adds to the objective, against each first-year pair.

    Every limit and every later budget is at its price. This year's money is at its face value,
    and nothing is barred this year, so that required work has a cost of delay too.
    """
    network = problem.network
    is_first_budget = [row.caps_spending and row.due_year == 0 for row in problem.rows]
    prices = np.where(is_first_budget, 0, prices)
    barred_later = problem.barred.copy()
    barred_later[0] = False
    costs = replace(problem, barred=barred_later).priced_costs(prices)
    values = induction.pair_values(network, costs)[0]
    values_if_left = values[network.untreated_pairs][network.mdp.pair_states]
    extra = values_if_left - values
    extra[np.abs(extra) < _TIE * np.abs(values)] = 0
    return extra
