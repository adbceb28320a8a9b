"""From named assets to the first year's list, with the plan that follows it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from formulations.common.certifier.proof import Proof
from formulations.common.family import Request
from formulations.portfolio import confidence
from formulations.portfolio.asset_options import own_weight_in
from formulations.portfolio.listing import FoundList, find_list
from formulations.portfolio.plan import flow_residual
from formulations.portfolio.planner import ROUGH_GAP, Planner, for_network
from formulations.portfolio.playing.play import runs_for
from formulations.portfolio.projects import ProjectProblems, forecast_under_projects
from formulations.portfolio.solved import SolvedPortfolio
from formulations.portfolio.statement import build
from formulations.portfolio.waiting import work_in_question
from formulations.portfolio.whole_assets import WholeAssetPlan
from mdp_models.core import notes
from mdp_models.core.errors import SolverError
from mdp_models.core.result import Certificate, Result
from mdp_models.portfolio import PortfolioModel
from mdp_models.portfolio.edits import EditedWork, edited_pairs
from mdp_models.portfolio.inventory import Inventory
from mdp_models.portfolio.network import BUDGET
from mdp_models.portfolio.outcome import OtherList, PlanForecast, WholeAssets
from mdp_models.portfolio.presentation.confidence import (
    no_budget_is_enough,
    with_confidence,
)
from mdp_models.portfolio.presentation.shortfall import infeasible_error, overdrawn_error
from mdp_models.portfolio.presentation.work_list import work_list_result
from mdp_models.portfolio.prospects import ConfidenceOutcome


@dataclass(frozen=True, kw_only=True)
class ListOptions:
    """What is asked of a work list, beyond its limits and its goal.

    Attributes:
        may_miss: Whether a budget that is too small gives the closest list, in place of an error.
        programme_years: How many years the programme covers.
        runs: How many times the list is played forward, or None for the usual number.
        confidence: The chance with which the rules should hold. Limits carry their own.
        explained: The row of an asset whose decision is to be explained.
        edited: The first year's work as an engineer left it, in place of the planner's choice.
    """

    may_miss: bool
    programme_years: int
    runs: int | None
    confidence: float | None
    explained: int | None
    edited: Sequence[EditedWork] | None


def list_work(
    model: PortfolioModel,
    place_assets: Callable[[PortfolioModel], Inventory],
    request: Request,
    options: ListOptions,
) -> Result:
    """Plan in shares, choose whole assets, play the list forward, and report it as it is."""
    inventory = place_assets(model)
    confidences = [x for x in (options.confidence, *(x.confidence for x in request.limits)) if x]
    runs = runs_for(inventory, options.runs, max(confidences, default=None))
    planner = Planner(for_network(request, inventory.network), mixing_gap=ROUGH_GAP)
    problem = _problems(inventory, request, {}).under(inventory.rules)
    # An edited list is checked whatever it misses, so it needs some plan to be set against.
    may_miss = options.may_miss or options.edited is not None
    plain = find_list(inventory, problem, planner, may_miss)
    if not isinstance(plain, FoundList):
        raise infeasible_error(model, plain, has_tried_closest=may_miss)
    if not confidences:
        found, unedited = _as_edited(plain, options.edited)
        return _report(found, unedited, options, runs)

    plain = plain.played(runs)
    budget, of_rules = None, options.confidence
    if request.minimize == BUDGET:
        of_rules = of_rules or max(confidences)
        budget, found = _at_enough_budget(plain, place_assets, of_rules, runs)
    else:
        found = plain if plain.misses else confidence.with_margins(plain, runs)
    with_margin = found.objective if budget is None else budget
    found, unedited = _as_edited(found, options.edited)
    if found.prospects is None:
        found = found.played(runs)
    low_chances = confidence.low_chances(found)
    outcome = ConfidenceOutcome(plain.objective, with_margin, low_chances, of_rules, budget)
    return with_confidence(_report(found, unedited, options, runs), model, outcome)


def _as_edited(
    found: FoundList, edited: Sequence[EditedWork] | None
) -> tuple[FoundList, OtherList | None]:
    """Return the list that stands, and the planner's own if that is not the one."""
    if edited is None:
        return found, None
    own_pairs = found.chosen.pairs
    best_work = work_in_question(found.priced_plan, found.inventory, own_pairs).pairs
    pairs = edited_pairs(found.inventory, edited, own_pairs, best_work)
    if np.array_equal(pairs, own_pairs):
        return found, found.set_against(found)
    revised = found.with_first_year(pairs)
    if revised is None:
        raise overdrawn_error()
    # The planner's own later years are planned in the same way, so that the two compare.
    return revised, (found.with_first_year(own_pairs) or found).set_against(revised)


def _problems(
    inventory: Inventory, request: Request, margins: confidence.Margins
) -> ProjectProblems:
    goal = request.minimize or "cost"
    plain = confidence.under_margins(build(inventory.network, request.limits, goal), margins)
    return ProjectProblems(inventory, plain, goal)


def _at_enough_budget(
    on_average: FoundList,
    place_assets: Callable[[PortfolioModel], Inventory],
    chance: float,
    runs: int,
) -> tuple[float, FoundList]:
    """Search the flat budgets. At each, the list is the one that an owner would then ask for."""
    model = on_average.inventory.network.model
    planner = on_average.solved.planner
    planner = replace(planner, request=replace(planner.request, minimize="cost"))
    margins: confidence.Margins = {}

    def list_at(budget: float) -> FoundList | None:
        nonlocal margins
        inventory = place_assets(model.with_budget(budget))
        problem = _problems(inventory, planner.request, margins).under(inventory.rules)
        found = find_list(inventory, problem, planner, may_miss=False)
        if not isinstance(found, FoundList):
            return None
        found = confidence.with_margins(found.played(runs), runs)
        if not confidence.low_chances(found):
            margins = margins or confidence.margins_of(found.problem)
        return found

    enough = confidence.enough_budget(on_average, list_at, chance)
    if enough is None:
        raise no_budget_is_enough(chance)
    return enough


def _report(
    found: FoundList, unedited: OtherList | None, options: ListOptions, runs: int
) -> Result:
    inventory, solved, chosen = found.inventory, found.solved, found.chosen
    network = inventory.network
    budgets = network.model.yearly_budgets()
    if solved.planner.request.minimize == BUDGET:
        budgets = np.full(network.model.years, found.objective)
    listed = WholeAssets(
        inventory=inventory,
        pairs=chosen.pairs,
        ties=chosen.ties,
        shares=chosen.shares,
        occupation=chosen.occupation,
        in_question=work_in_question(found.priced_plan, inventory, chosen.pairs),
        bound=found.search.bound(),
        budgets=budgets,
        unedited=unedited,
    )
    explanation = None
    if options.explained is not None:
        explanation = found.explained(
            options.explained, listed.in_question, is_edited=unedited is not None
        )
    problems = _problems(inventory, solved.planner.request, confidence.margins_of(found.problem))
    # The prices and the rules' costs are the plan's in shares. The rest is the list's own.
    figures = replace(
        solved.optimum(problems.without_each_rule(found.problem)),
        objective=found.objective,
        misses=found.misses,
    )
    if len(network.cohorts) > len(network.model.classes):
        figures = replace(figures, values=np.empty(0))  # They are by cohort, which users never see.
    cautions: tuple[str, ...] = ()
    deadline = solved.planner.request.deadline
    try:
        found = found if found.prospects else found.played(runs)
        figures = replace(figures, larger_budget=solved.with_larger_budget())
    except SolverError:
        if not deadline.has_passed:
            raise
        cautions = notes.worded(notes.NO_TIME_FOR_PROSPECTS)  # The list itself is finished.
    result = work_list_result(
        listed,
        _forecast_of_list(inventory, chosen),
        figures,
        options.programme_years,
        found.prospects,
        explanation,
        certificate=_certificate(solved, chosen, listed.bound, has_misses=bool(figures.misses)),
        **solved.how_found(),
    )
    return replace(result, cautions=(*result.cautions, *cautions))


def _certificate(
    solved: SolvedPortfolio, chosen: WholeAssetPlan, bound: float, *, has_misses: bool
) -> Certificate:
    """Check the list itself. One that misses a limit has no bound."""
    problem = chosen.problem
    objective = problem.objective(chosen.occupation)
    margins = np.array([row.margin for row in problem.rows]) / problem.scales
    violation = float((chosen.excess - margins)[~problem.is_elastic].max(initial=0))
    proof = Proof(objective, bound, problem.gap_scale(objective), violation)
    certificate = proof.certificate(
        flow_residual=flow_residual(problem.network, chosen.occupation),
        solved_by=(solved.planner.request.method, *solved.plan.helped_by, "milp"),
    )
    if has_misses:
        return replace(certificate, bound=None, duality_gap=None, notes=notes.worded(notes.CLOSEST))
    return replace(certificate, notes=notes.worded(notes.WHOLE_ASSETS))


def _forecast_of_list(inventory: Inventory, chosen: WholeAssetPlan) -> PlanForecast:
    """Return what follows from the list, with each asset counted by its own weight."""
    problem = chosen.problem
    forecast = forecast_under_projects(inventory, chosen.shares, chosen.occupation)
    for row, excess, scale in zip(problem.rows, chosen.excess, problem.scales, strict=True):
        if own_weight_in(row):
            forecast.levels[row.limit.figure][0] = row.passed_by(excess * scale)
    return forecast
