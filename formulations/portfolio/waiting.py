"""What it costs to let each asset wait a year, at the plan's prices."""

from dataclasses import replace

import numpy as np

from formulations.portfolio import induction
from formulations.portfolio.plan import Plan
from mdp_models.core.arrays import Floats, Ints
from mdp_models.portfolio.inventory import Inventory
from mdp_models.portfolio.outcome import WorkInQuestion

_TIE = 1e-9  # two values that differ by less than this share are equal but for rounding


def work_in_question(plan: Plan, inventory: Inventory, pairs: Ints) -> WorkInQuestion:
    """Price a year's delay of each asset's work; or, if it gets none, of the best that it could.

    Every limit and every later budget is at its price. This year's money is at its face value,
    and nothing is barred this year, so that required work has a cost of delay too.
    """
    problem = plan.problem
    network = problem.network
    mdp = network.mdp
    barred_later = problem.barred.copy()
    barred_later[0] = False
    costs = replace(problem, barred=barred_later).priced_costs(plan.prices)
    values = induction.pair_values(network, costs)[0]

    is_work = network.is_treatment
    is_enough = is_work & ~network.is_neglect & ~problem.barred[0]
    is_open = np.where(mdp.has_any(is_enough)[mdp.pair_states], is_enough, is_work)
    best_work = mdp.best_pairs(np.where(is_open, values, np.inf))[inventory.states]
    considered = np.where(is_work[pairs], pairs, best_work)

    is_first_cap = [row.caps_spending and row.due_year == 0 for row in problem.rows]
    charges = problem.matrix.charges(np.where(is_first_cap, plan.prices, 0))[: mdp.pair_count]
    occupied = inventory.occupied(np.arange(inventory.asset_count), considered)
    return WorkInQuestion(
        pairs=considered,
        costs=occupied @ network.work_costs,
        delay_costs=occupied @ _added_by_waiting(plan, values - charges),
    )


def _added_by_waiting(plan: Plan, values: Floats) -> Floats:
    network = plan.problem.network
    added = values[network.untreated_pairs][network.mdp.pair_states] - values
    added[np.abs(added) < _TIE * np.abs(values)] = 0
    return added
