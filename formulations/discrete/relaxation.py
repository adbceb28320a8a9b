"""The best occupation that meets the limits, by iteration, before it is turned into a policy."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from formulations.common.certifier.cycles import GainingCycleError
from formulations.common.certifier.goals import made_proper
from formulations.common.certifier.proof import CANCELLED, MOST_ERROR, MOST_GAP, PrecisionError
from formulations.common.lagrangian import Column, Mixture, UnboundedMixtureError, best_mixture
from formulations.discrete.exact_search import ExactSearch
from formulations.discrete.iteration import ITERATIONS, Iterate, policy_iteration
from formulations.discrete.problem import Problem
from formulations.discrete.warm_start import first_policy
from mdp_models.core import notes
from mdp_models.core.arrays import Bools, Floats, Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, translated
from mdp_models.core.notes import Note
from mdp_models.core.sparse import SparseMDP

_TIED = 1e-10  # a relative reduced cost above rounding, and well inside a proof's gap
# A tenth of the gap that a proof allows, which leaves room for turning a mixture into a policy.
_GOOD_ENOUGH_GAP = MOST_GAP / 10
# Well above the rounding of a reduced cost, and well below the gap that a proof allows.
_PRICE_MARGIN = 1e-9
# The rounding of a whole cycle can fall on one pair. This allows for so many of the largest cost.
_LONG_CYCLE = 16


class UnboundedError(ModelError):
    """A cycle gains without end, and no limit holds it back. ``cycle`` marks its pairs."""

    cycle: Bools

    @classmethod
    def around(cls, mdp: SparseMDP, circulation: Floats) -> "UnboundedError":
        state = mdp.state_labels[mdp.pair_states[circulation.argmax()]]
        error = cls(
            say(
                "the total {objective} is unbounded: a policy can gain for as long as it likes "
                "in a cycle through state {state!r}. Use a discount_factor below 1, or limit a "
                "measure that the cycle uses up",
                objective=translated(mdp.objective),
                state=state,
            )
        )
        error.cycle = circulation > 0
        return error


@dataclass(frozen=True, eq=False, kw_only=True)
class Relaxation:
    """An optimal occupation with its proof.

    Attributes:
        occupation: The use of each pair, discounted or in the long run.
        passage: The use of each pair on the way to the long run.
        prices: The cost of a unit of excess on each row.
        bound: No policy that meets the limits costs less.
        pairs: A deterministic policy that is best from every state at those prices.
        ties: Marks the pairs that are as good at those prices.
        priced: That policy as floating-point iteration left it, if it did.
        rules: The deterministic policies that were mixed, if any.
        notes: What else the certificate must say.
        fallbacks: A note for each way in which other methods stood in for the one asked for.
        solver_cost: The cost that HiGHS returned, if this is its solution.
    """

    occupation: Floats
    passage: Floats
    prices: Floats
    bound: float
    pairs: Ints
    ties: Callable[[], Bools]
    priced: Iterate | None = None
    rules: tuple[Ints, ...] = ()
    notes: tuple[Note, ...] = ()
    fallbacks: tuple[Note, ...] = ()
    solver_cost: float | None = None


def priced_relaxation(
    problem: Problem, priced: Iterate, prices: Floats, **fields: Any
) -> Relaxation:
    """Give an occupation the Lagrangian bound of a policy that is best at some prices."""
    return Relaxation(
        prices=prices,
        bound=priced.bound - problem.priced_bounds(prices),
        pairs=priced.pairs,
        ties=lambda: priced.test.ties(_TIED),
        priced=priced,
        **fields,
    )


def best_at_prices(problem: Problem, prices: Floats, start: Ints) -> tuple[Iterate, Floats]:
    """Return a best policy at some prices, and those prices.

    A cycle that a limit holds back breaks exactly even at the limit's price, which no rounded
    figure can prove. A slightly higher price makes it lose, and bounds the cost all but as well.
    """
    mdp = problem.mdp
    deadline = problem.deadline
    if not (mdp.is_undiscounted and prices.any()):
        return policy_iteration(mdp, problem.priced_costs(prices), deadline, start), prices
    with suppress(GainingCycleError):
        priced = policy_iteration(mdp, problem.priced_costs(prices), deadline, start)
        if priced.bound > -np.inf:
            return priced, prices
    higher = prices * (1 + _PRICE_MARGIN)
    return policy_iteration(mdp, problem.priced_costs(higher), deadline, start), higher


def relax(problem: Problem, method: str, start: Ints | None = None) -> Relaxation | None:
    """Return the best mixture of deterministic policies, or None if there is proven to be none.

    Its bound is always valid, and is loose only if the problem is too large for exact arithmetic.
    Without a discount the problem must be a ``Part``. The mixture may then hold cycles too, and if
    those gain without end, UnboundedError is raised.
    """
    rough = None
    with suppress(PrecisionError):
        rough = _in_floats(problem, method, start)
        if rough is None:
            return None
        proof = problem.proof(rough.occupation, rough.bound)
        if proof.keeps_limits and proof.gap <= _GOOD_ENOUGH_GAP:
            return rough
    try:
        return relax_exactly(problem, rough.pairs if rough else start)
    except PrecisionError:
        if rough is None:
            raise
        return rough


class _IterationAtPrices:
    """Finds the best policy at each set of prices that is tried, starting from the one before."""

    def __init__(self, problem: Problem, method: str, start: Ints | None) -> None:
        self._problem = problem
        self._method = method
        self._start = start
        self.found: list[Iterate] = []
        self.last_prices = np.zeros(len(problem.rows))

    @property
    def has_stalled(self) -> bool:
        return any(each.has_stalled for each in self.found)

    def __call__(self, weight: int, prices: Floats) -> Column[Any]:
        """Return the policy of least weight * cost + prices @ excess, or a cycle that gains."""
        problem = self._problem
        self.last_prices = prices
        iterate = ITERATIONS["policy_iteration" if self.has_stalled else self._method]
        costs = problem.priced_costs(prices, weight)
        start = self.found[-1].pairs if self.found else self._start
        try:
            best = iterate(problem.mdp, costs, problem.deadline, start)
        except GainingCycleError as cycle:
            return _ray(problem, cycle.circulation)
        self.found.append(best)
        problem.effort.iterations += best.steps
        occupation = best.chain.occupation
        return Column(best, float(problem.mdp.costs @ occupation), problem.excess(occupation))


def _in_floats(problem: Problem, method: str, start: Ints | None) -> Relaxation | None:
    """Do as :func:`relax` does, in floating point. Raise PrecisionError if that cannot decide."""
    iteration = _IterationAtPrices(problem, method, start)
    mixture = best_mixture(iteration, len(problem.rows), problem.deadline)
    last = iteration.found[-1]
    prices = iteration.last_prices
    if mixture is None:
        # The last policy is best at these prices, unless a cycle was found there instead.
        is_priced = np.array_equal(last.test.costs, problem.priced_costs(prices, weight=0))
        if is_priced and last.bound > problem.priced_bounds(prices):  # every policy has some excess
            return None
        raise PrecisionError(say("the limits can only just be met, if at all: loosen one slightly"))
    if mixture.last.is_ray or any(column.is_ray for column in mixture.columns):
        last, prices = best_at_prices(problem, prices, last.pairs)
    occupation, passage = _mixed_flows(problem.mdp, mixture)
    return priced_relaxation(
        problem,
        last,
        prices,
        occupation=occupation,
        passage=passage,
        rules=tuple(column.policy.pairs for column in mixture.columns if not column.is_ray),
        fallbacks=(notes.STALLED,) if iteration.has_stalled else (),
    )


def _mixed_flows(mdp: SparseMDP, mixture: Mixture[Any]) -> Floats:
    """Return a mixture's occupation and passage, in shape (2, pairs). A ray is a cycle's flow."""
    flows = np.zeros((2, mdp.pair_count))
    for weight, column in zip(mixture.weights, mixture.columns, strict=True):
        if column.is_ray:
            flows[0] += weight * column.policy
        else:
            chain = column.policy.chain
            flows += weight * np.array([chain.occupation, chain.passage])
    return flows


def _ray(problem: Problem, circulation: Floats) -> Column[Floats]:
    """Return a cycle as a column, or raise if it plainly gains and no limit holds it back."""
    amounts = np.array([problem.mdp.costs, *(row.weights / row.scale for row in problem.rows)])
    totals = amounts @ circulation  # the cycle's cost, then what it adds to each row
    most = totals + MOST_ERROR * (np.abs(amounts) @ circulation)  # allowing for error
    if most[0] < 0 and (most <= 0).all():
        raise UnboundedError.around(problem.mdp, circulation)
    return Column(circulation, float(totals[0]), totals[1:], is_ray=True)


def relax_exactly(problem: Problem, start: Ints | None) -> Relaxation | None:
    """Do as :func:`relax` does, without rounding. Raise PrecisionError if that is too much work."""
    mdp = problem.mdp
    pairs = first_policy(mdp, mdp.costs)[0] if start is None else start
    if mdp.is_undiscounted:
        pairs = made_proper(mdp, pairs)
    search = ExactSearch(problem, pairs)
    try:
        mixture = search.run()
    except UnboundedMixtureError as error:
        raise UnboundedError.around(mdp, error.rays[0]) from None
    if mixture is None:
        return None
    last = mixture.last.policy
    occupation, passage = _exactly_mixed_flows(mdp, mixture)
    if mdp.is_undiscounted:  # A way round a cycle that cancels is free, whatever its rounding.
        slack = [Fraction(_LONG_CYCLE * CANCELLED * mdp.ordinary(mdp.costs))] * mdp.pair_count
    else:
        slack = [Fraction(_TIED) * abs(last.gains[state]) for state in mdp.pair_states.tolist()]

    def ties() -> Bools:
        # A pair's score is (loss of gain, reduced cost), and tuples compare in that order.
        scores = zip(last.scores, slack, strict=True)
        return np.array([score <= (0, allowed) for score, allowed in scores])

    scales = [row.scale for row in problem.rows]
    rounded_down = float(np.nextafter(mixture.cost, -np.inf)) if mixture.cost else 0.0
    policies = [column.policy for column in mixture.columns if not column.is_ray]
    return Relaxation(
        occupation=occupation,
        passage=passage,
        prices=(mixture.prices / search.sizes).astype(float) * scales,
        bound=rounded_down,
        pairs=np.array(last.chain.pairs),
        ties=ties,
        rules=tuple(np.array(policy.chain.pairs) for policy in policies),
        notes=(notes.CYCLE_CANCELS,) if search.has_rounded_up else (),
        fallbacks=(notes.EXACT_FRACTIONS,),
    )


def _exactly_mixed_flows(mdp: SparseMDP, mixture: Mixture[Any]) -> Floats:
    """Do as :func:`_mixed_flows` does, for policies in fractions, whose flows are by state."""
    flows = np.zeros((2, mdp.pair_count))
    for weight, column in zip(mixture.weights, mixture.columns, strict=True):
        if column.is_ray:
            flows[0] += (weight * column.policy).astype(float)
        else:
            chain = column.policy.chain
            flows[:, chain.pairs] += (weight * np.array(chain.flows)).astype(float)
    return flows
