"""Turns what a method proposes into an exact plan, with a bound that no plan can beat.

Nothing here trusts the method. The plan is run forward from its shares, and the bound comes from
backward induction at the proposed prices, which is valid for any prices that are not negative.
"""

from dataclasses import dataclass

import numpy as np

from formulations.common.certifier.proof import MOST_VIOLATION, Proof, rounding
from formulations.discrete.candidate import shares
from formulations.portfolio import induction
from formulations.portfolio.problem import PlanningProblem, ProposedPlan
from mdp_models.core.arrays import Floats
from mdp_models.core.result import Certificate
from mdp_models.portfolio.network import Network

_NOISE = 1e-13  # of a cohort: a few hundred roundings of a share near 1


@dataclass(frozen=True, eq=False)
class Plan:
    """A plan's shares and exact occupation, with the prices and the bound that prove it.

    Attributes:
        solver_objective: What HiGHS itself returned, if it took part.
        helped_by: The methods that took over from the one that was asked for.
    """

    problem: PlanningProblem
    shares: Floats
    occupation: Floats
    prices: Floats
    bound: float
    solver_objective: float | None = None
    helped_by: tuple[str, ...] = ()

    @property
    def objective(self) -> float:
        return self.problem.objective(self.occupation)

    @property
    def proof(self) -> Proof:
        objective = self.objective
        violation = self.problem.violation(self.occupation)
        return Proof(objective, self.bound, self.problem.gap_scale(objective), violation)

    def certificate(self, method: str) -> Certificate:
        return self.proof.certificate(
            flow_residual=flow_residual(self.problem.network, self.occupation),
            solved_by=(method, *self.helped_by),
            solver_objective=self.solver_objective,
        )


def exact_plan(problem: PlanningProblem, proposed: ProposedPlan) -> Plan:
    """Recompute a proposed plan and its bound. Its ``proof`` says whether the two meet."""
    network = problem.network
    prices = proposed.prices
    values = induction.pair_values(network, problem.priced_costs(prices))
    plan_shares = shares_by_year(
        network,
        _without_noise(network, proposed.occupation),
        elsewhere=induction.best_shares(network, values),
    )
    occupation = network.forecast(plan_shares)
    bound = _lagrangian_bound(problem, prices, values, problem.allowance(occupation))
    return Plan(problem, plan_shares, occupation, prices, bound, proposed.solver_objective)


def shares_by_year(network: Network, occupation: Floats, elsewhere: Floats) -> Floats:
    """Return the shares that an occupation implies. States it never reaches act as ``elsewhere``.

    ``elsewhere`` holds shares too: for each year, or one row for all.
    """
    by_year = zip(occupation, np.broadcast_to(elsewhere, occupation.shape), strict=True)
    return np.array([shares(network.mdp, flow, default) for flow, default in by_year])


def flow_residual(network: Network, occupation: Floats) -> float:
    """Return the largest difference between what arrives in a state and what leaves it."""
    mdp = network.mdp
    arriving = np.vstack([mdp.initial, *map(network.arrivals, occupation[:-1])])
    leaving = np.array([mdp.by_state(flow) for flow in occupation])
    return float(np.abs(leaving - arriving).max())


def rules_out_every_plan(problem: PlanningProblem, prices: Floats) -> bool:
    """Tell whether every plan passes the rows, once they are summed at these prices."""
    mdp = problem.network.mdp
    charges = problem.priced_costs(prices, cost_weight=0)
    least_charges = mdp.least(induction.pair_values(problem.network, charges)[0])
    least_excess = mdp.initial @ least_charges - prices @ problem.bounds
    return bool(least_excess > MOST_VIOLATION * prices.sum())


def _without_noise(network: Network, occupation: Floats) -> Floats:
    """Drop traces of flow, unless a huge cost makes them count."""
    mdp = network.mdp
    times_ordinary_cost = np.maximum(np.abs(mdp.costs) / mdp.ordinary(mdp.costs), 1)
    return np.where(occupation * times_ordinary_cost > _NOISE, occupation, 0)


def _lagrangian_bound(
    problem: PlanningProblem, prices: Floats, values: Floats, allowance: float
) -> float:
    """Return the least priced cost of any plan, less the price of the rows' bounds.

    ``values`` are the pairs' least priced costs, and ``allowance`` is that of the plan in hand.
    """
    mdp = problem.network.mdp
    state_values = mdp.least(values[0])
    bound = mdp.initial @ state_values - prices @ problem.bounds
    # Allow for the rounding of one sum of products in each year of the induction.
    size_of_terms = mdp.initial @ np.abs(state_values) + prices @ np.abs(problem.bounds)
    bound -= problem.years * rounding(mdp.widest_row + len(prices)) * size_of_terms
    # A unit of allowance costs 1, and earns the prices of what it relieves. If it earns more than
    # it costs, the bound falls by that on each unit; and no better plan needs more than this one.
    net_cost_of_allowance = 1 - float(prices @ problem.relief_per_allowance)
    return float(bound + min(net_cost_of_allowance, 0) * allowance)
