"""Turns the LP's policy over beliefs into a small controller that truly keeps the limits.

A controller has a node for each belief of the grid, and a last node for the worst rating. After a
rating it moves to the belief nearest to the posterior. So it knows less than the LP was told, and
the LP's own repairs may miss a limit. The nodes are therefore ranked by what a repair gains there
at the LP's prices, and a search decides afresh how far down that ranking to repair.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from formulations.discrete.candidate import Candidate
from formulations.noisy.beliefs import BeliefGrid
from formulations.noisy.path import Goal, best_position, shares_at
from mdp_models.core.arrays import Floats, Ints
from mdp_models.inspection.rated import Controller, RatedSurvey


def best_controller(grid: BeliefGrid, best: Candidate, goal: Goal) -> tuple[float, Controller]:
    """Return the least cost, which is infinite if none keeps the limits, and its controller.

    ``best`` is the LP's policy on the grid. A position of 2.5 repairs all assets at the two beliefs
    that gain most, and half of those at the third.
    """
    belief_count = len(grid.beliefs)
    gains = _gains_of_repair(best, belief_count)
    by_gain = np.argsort(-gains, kind="stable")
    ranks = np.argsort(by_gain)  # by [belief]: 0 for the one that gains most
    idle = _controller_without_repairs(grid)
    cycle = _RepairCycle(grid.survey, idle)

    def repairs_at(position: float) -> Floats:
        at_beliefs = shares_at(position, belief_count)[ranks]
        return np.append(at_beliefs, 1)  # the worst rating is always repaired

    def uses_at(position: float) -> Floats:
        return cycle.uses(repairs_at(position))

    positions = _positions_around(int((gains > 0).sum()), belief_count)
    cost, position = best_position(uses_at, goal, positions)
    controller = Controller(repairs_at(position), idle.first, idle.following)
    return cost, _smallest(controller)


def _gains_of_repair(best: Candidate, belief_count: int) -> Floats:
    """Return, by [belief], how much less it costs to repair than to keep, at the LP's prices."""
    costs = best.problem.priced_costs(best.prices)
    state_values = best.chain.valuation(costs).values
    pair_values = costs + best.problem.mdp.ahead(state_values)
    # The beliefs are the first states, and each has two pairs: keep, then repair.
    if_kept, if_repaired = pair_values[: 2 * belief_count].reshape(belief_count, 2).T
    return if_kept - if_repaired


def _controller_without_repairs(grid: BeliefGrid) -> Controller:
    """Return the moves between the nodes, with no repairs chosen yet."""
    belief_count, rating_count = grid.beliefs.shape
    worst_node = belief_count
    # By [belief][rating], with a last row for an asset that was just repaired.
    next_nodes = np.column_stack([grid.nearest, np.full(belief_count + 1, worst_node)])
    from_worst_node = np.full(rating_count, worst_node)
    return Controller(
        repairs=np.zeros(belief_count + 1),
        first=next_nodes[-1],
        following=np.vstack([next_nodes[:-1], from_worst_node]),
    )


class _RepairCycle:
    """Follows an asset through a controller's nodes, from one repair to the next.

    A state is a (node, true grade), with the grades running within each node.
    """

    def __init__(self, survey: RatedSurvey, controller: Controller) -> None:
        transitions = survey.transitions(controller)
        self._grade_count = survey.grade_count
        self._after_repair = transitions[[-1]].toarray()[0]  # by [state]
        self._arrivals = transitions[:-1].T.tocsc()  # by [next state][state], if the asset is kept

    def uses(self, repairs: Floats) -> Floats:
        """Return the long-run share of surveys by [true grade][action], flattened.

        ``repairs`` is the share to repair at each node. The visits to the states in one cycle solve

            visits = after_repair + arrivals @ (share kept * visits)
        """
        keeps = 1 - repairs
        arrivals_of_kept = self._arrivals @ sparse.diags_array(keeps.repeat(self._grade_count))
        identity = sparse.eye_array(len(self._after_repair), format="csc")
        visits = spsolve(identity - arrivals_of_kept, self._after_repair)
        by_node_and_grade = visits.reshape(-1, self._grade_count)
        by_action_and_grade = np.array([keeps, repairs]) @ by_node_and_grade
        return by_action_and_grade.T.ravel() / by_node_and_grade.sum()


def _positions_around(centre: int, last: int) -> list[float]:
    """Return the centre and the positions 1, 2, 4, 8, ... to either side, within 0 to ``last``."""
    doublings = 2 ** np.arange(last.bit_length() + 1)
    offsets = np.concatenate([[0], doublings, -doublings])
    return (centre + offsets).clip(0, last).tolist()


def _smallest(controller: Controller) -> Controller:
    """Drop the nodes that are never reached, and merge those that always act alike."""
    repairs = controller.repairs
    worst_node = len(repairs) - 1
    following = controller.following.copy()
    following[repairs == 1] = worst_node  # once due, an asset stays due
    reached = _reached_nodes(controller.first, following)
    group_of_node = _groups_acting_alike(repairs, following)

    # Each group that is reached becomes one new node, modelled on its first reached member.
    reached_groups, first_members = np.unique(group_of_node[reached], return_index=True)
    kept_nodes = reached[first_members]
    new_number = np.searchsorted(reached_groups, group_of_node)  # by [old node]
    return Controller(
        repairs=repairs[kept_nodes],
        first=new_number[controller.first],
        following=new_number[following[kept_nodes]],
    )


def _reached_nodes(first: Ints, following: Ints) -> Ints:
    """Return the nodes that some run of ratings leads to."""
    reached = np.unique(first)
    while True:
        one_survey_on = np.union1d(reached, following[reached])
        if len(one_survey_on) == len(reached):
            return reached
        reached = one_survey_on


def _groups_acting_alike(repairs: Floats, following: Ints) -> Ints:
    """Give the same number to the nodes that act alike, whatever ratings come next.

    The nodes are first grouped by their share of repairs. A group is then split wherever some
    rating leads its members into different groups, until no group splits (Moore's algorithm).
    """
    _, groups = np.unique(repairs, return_inverse=True)
    while True:
        own_and_next_groups = np.column_stack([groups, groups[following]])
        _, finer = np.unique(own_and_next_groups, axis=0, return_inverse=True)
        if finer.max() == groups.max():
            return finer
        groups = finer
