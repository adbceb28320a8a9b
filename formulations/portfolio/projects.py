"""States a problem under committed and excluded projects."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from formulations.portfolio.life_cycle import forecast_of
from formulations.portfolio.plan import shares_by_year
from formulations.portfolio.problem import PlanningProblem
from formulations.portfolio.rows import LimitRow
from formulations.portfolio.rules import WithoutRule, priced_together, without_safety_rules
from mdp_models.core.arrays import Floats
from mdp_models.portfolio.choices import policy_of
from mdp_models.portfolio.inventory import Inventory, ProjectRule
from mdp_models.portfolio.lowering import by_class
from mdp_models.portfolio.measures import SPENDING_MEASURES, counted_cohorts
from mdp_models.portfolio.outcome import FixedProjects, PlanForecast


@dataclass(frozen=True)
class ProjectProblems:
    """States the problem under any of an inventory's projects. ``plain`` has none of them."""

    inventory: Inventory
    plain: PlanningProblem
    goal: str

    def under(self, projects: Sequence[ProjectRule]) -> PlanningProblem:
        """Bar what some projects rule out, and charge for the money that they set aside."""
        network = self.inventory.network
        set_aside = self.inventory.set_aside(projects)
        costs = self.plain.costs
        if self.goal == "cost":
            costs = costs + network.yearly_discounts * set_aside
        rows = _counting_as_spent(self.plain, set_aside)
        barred = self.inventory.barred(projects, network.is_neglect)
        return PlanningProblem(network, costs, rows, barred)

    def without_each_rule(self, problem: PlanningProblem) -> Iterator[WithoutRule]:
        """Drop from the full problem each safety rule, each commitment, and each exclusion."""
        projects = self.inventory.rules
        yield from without_safety_rules(
            problem,
            bars_for=lambda is_neglect: self.inventory.barred(projects, is_neglect),
            has_projects=bool(projects),
        )
        committed = [each for each in projects if each.is_committed]
        excluded = [each for each in projects if not each.is_committed]
        for group in [*priced_together(committed), *priced_together(excluded)]:
            others = [each for each in projects if each not in group]
            yield WithoutRule(FixedProjects(group), self.under(others))


def _counting_as_spent(problem: PlanningProblem, money: Floats) -> Sequence[LimitRow]:
    """Add some money, as [year][pair], to the rows that limit spending."""
    if not money.any():
        return problem.rows
    network = problem.network
    with_money: dict[int, Floats] = {}  # by the weights' identity, so that rows still share them
    counting = []
    for row in problem.rows:
        if row.limit.measure in SPENDING_MEASURES:
            if id(row.weights) not in with_money:
                is_counted = counted_cohorts(network, row.limit)[network.pair_cohorts]
                with_money[id(row.weights)] = row.weights + money * is_counted
            row = replace(row, weights=with_money[id(row.weights)])
        counting.append(row)
    return counting


def forecast_under_projects(
    inventory: Inventory, shares: Floats, occupation: Floats
) -> PlanForecast:
    """Return what follows from a plan. Its policy sets no asset apart, as users know classes."""
    network = inventory.network
    forecast = forecast_of(network, shares, occupation, inventory.set_aside(inventory.rules))
    forecast = replace(forecast, recorded=inventory.assets.as_recorded(network.model))
    if not inventory.sets_assets_apart:
        return forecast
    merged, merged_occupation = by_class(network, occupation)
    if merged is network:
        return forecast
    # A state that the plan never reaches gets the first action that must_treat allows.
    first_allowed = merged.mdp.certain(merged.mdp.best_pairs(merged.is_neglect.astype(float)))
    policy = policy_of(merged, shares_by_year(merged, merged_occupation, elsewhere=first_allowed))
    return replace(forecast, policy=replace(policy, set_aside=forecast.policy.set_aside))
