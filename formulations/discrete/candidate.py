"""A stationary policy with its checked figures, set beside its limits and a bound."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from formulations.common.certifier import goals
from formulations.common.certifier.bellman import improve_until_stable
from formulations.common.certifier.chain import Chain, Valuation
from formulations.common.certifier.figures import checked_chain, flow_residual
from formulations.common.certifier.graph import route_to
from formulations.common.certifier.proof import PrecisionError, Proof
from formulations.discrete.part import Part, default_pairs
from formulations.discrete.problem import Problem
from formulations.discrete.relaxation import Relaxation
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.notes import Note, worded
from mdp_models.core.outcome import Option, Outcome
from mdp_models.core.result import Certificate
from mdp_models.core.sparse import SparseMDP


@dataclass(frozen=True, eq=False)
class Candidate:
    """A policy for a problem, with a bound on the cost of any that meets the limits.

    Attributes:
        chain: The Markov chain that the policy makes. Its occupation has been checked, unless
            ``needs_occupation`` is false.
        prices: The cost of a unit of excess on each of the problem's rows.
        valuation: The policy's value in each state, if that is already known.
        needs_occupation: False where the checked ``valuation`` gives every figure that is wanted.
        fallbacks: A note for each way in which other methods stood in for the one asked for.
        solver_cost: The cost that HiGHS returned, if it solved this problem.
    """

    problem: Problem
    chain: Chain
    bound: float
    prices: Floats
    valuation: Valuation | None = None
    needs_occupation: bool = True
    notes: tuple[Note, ...] = ()
    fallbacks: tuple[Note, ...] = ()
    solver_cost: float | None = None

    @classmethod
    def unproven(cls, problem: Problem, probabilities: Floats) -> Candidate:
        """Evaluate a policy that comes with no bound."""
        chain = checked_chain(problem.mdp, probabilities)
        return cls(problem, chain, -np.inf, np.zeros(len(problem.rows)))

    @cached_property
    def proof(self) -> Proof:
        """The policy's cost and its excess over the limits, beside the bound."""
        if self.valuation and not self.needs_occupation:
            cost = self.valuation.under(self.problem.mdp.initial)
            return Proof(cost, self.bound, abs(cost) or 1.0)
        return self.problem.proof(self.chain.occupation, self.bound)

    @property
    def cost(self) -> float:
        return self.proof.cost

    def noting(self, note: Note) -> Candidate:
        return replace(self, notes=(*self.notes, note))

    def outcome(self, option: Option, solved_by: tuple[str, ...] = ()) -> Outcome:
        """Return the policy's figures, with its certificate and shadow prices."""
        evaluated = evaluate(option, self.chain, self.valuation, self.needs_occupation)
        sign = option.mdp.sign
        certificate = self.proof.certificate(
            sign,
            flow_residual=evaluated.certificate.flow_residual,
            notes=worded(*self.fallbacks, *self.notes),
            solved_by=solved_by,
            solver_objective=None if self.solver_cost is None else sign * self.solver_cost,
        )
        prices = {}
        if self.problem.rows:
            prices = self.problem.shadow_prices(self.prices, self.chain.occupation)
        return replace(evaluated, certificate=certificate, shadow_prices=prices)


def evaluate(
    option: Option, chain: Chain, valuation: Valuation | None = None, with_flow: bool = True
) -> Outcome:
    """Return a checked chain's figures. Without its flow, only the objective is measured."""
    mdp = option.mdp
    valuation = chain.anchored(valuation or chain.valuation(mdp.costs))
    if with_flow:
        measures = {name: mdp.level(x, chain.occupation) for name, x in mdp.measures.items()}
    else:
        measures = {mdp.objective: mdp.sign * valuation.under(mdp.initial)}
    values = valuation.values
    if mdp.is_undiscounted:
        values = np.where(goals.may_not_end(mdp, chain.probabilities > 0), np.inf, values)

    def find_occupation() -> Floats:
        checked = chain if with_flow else checked_chain(mdp, chain.probabilities, chain)
        return checked.occupation

    return Outcome(
        option=option,
        probabilities=chain.probabilities,
        find_occupation=find_occupation,
        values=mdp.sign * values,
        gains=None if valuation.gains is None else mdp.sign * valuation.gains,
        measures=measures,
        certificate=Certificate(
            "evaluation", flow_residual=flow_residual(chain) if with_flow else None
        ),
    )


def candidates_for(problem: Problem, relaxed: Relaxation) -> Iterator[Candidate]:
    """Yield the stationary policies that might attain a relaxation, the plainest first.

    A state with occupation splits it among its actions. Under discounting that is all, and other
    states take their best action at the prices. For an average, those other states also decide
    which closed class is reached, so the relaxation's own passing flow and a direct route follow.
    """
    mdp = problem.mdp
    yield _following(problem, relaxed, elsewhere=mdp.certain(relaxed.pairs))
    if mdp.is_average:
        as_passage = shares(mdp, relaxed.passage, mdp.certain(relaxed.pairs))
        yield _following(problem, relaxed, elsewhere=as_passage)
        occupied = mdp.by_state(relaxed.occupation) > 0
        if occupied.any():
            direct_route = route_to(mdp, occupied, relaxed.pairs)
            yield _following(problem, relaxed, elsewhere=mdp.certain(direct_route))


def _following(problem: Problem, relaxed: Relaxation, elsewhere: Floats) -> Candidate:
    """Evaluate the policy that follows the occupation, and ``elsewhere`` in states without any."""
    mdp = problem.mdp
    best_at_prices = mdp.certain(relaxed.pairs)
    probabilities = shares(mdp, relaxed.occupation, elsewhere)
    if mdp.is_undiscounted:  # A circulation that is never entered is never left either.
        can_end = goals.can_end(mdp, probabilities > 0)
        probabilities = np.where(can_end[mdp.pair_states], probabilities, best_at_prices)
    priced = relaxed.priced
    valuation = None
    if priced and np.array_equal(probabilities, best_at_prices):
        # Iteration has evaluated this very policy. Its values are of the true costs only if no
        # limit had a price.
        chain = checked_chain(mdp, probabilities, priced.chain)
        if chain is priced.chain and not relaxed.prices.any():
            valuation = priced.test.valuation
    else:
        chain = checked_chain(mdp, probabilities)
    return Candidate(
        problem,
        chain,
        relaxed.bound,
        relaxed.prices,
        valuation,
        notes=relaxed.notes,
        fallbacks=relaxed.fallbacks,
        solver_cost=relaxed.solver_cost,
    )


def attained(problem: Problem, relaxed: Relaxation) -> Candidate:
    """Return the first policy that attains a relaxation's bound, or else the nearest to it."""
    tried = []
    for candidate in candidates_for(problem, relaxed):
        if candidate.proof.is_optimal:
            return candidate
        tried.append(candidate)
    return min(tried, key=lambda each: (not each.proof.keeps_limits, each.cost))


def widened(found: Candidate, part: Part, problem: Problem) -> Candidate:
    """Carry a policy for a part of a problem without a discount back to the whole."""
    if part.kept.all():
        return found
    elsewhere = _best_outside(part, problem, found.prices)
    probabilities = part.whole_probabilities(found.chain.probabilities, elsewhere)
    chain = checked_chain(problem.mdp, probabilities)
    return replace(found, problem=problem, chain=chain, valuation=None)


def _best_outside(part: Part, problem: Problem, prices: Floats) -> Ints:
    """Return the best actions at the prices, for the states that the start never leads to."""
    mdp = problem.mdp
    pairs = default_pairs(mdp)
    safe = Part(mdp, goals.safe_pairs(mdp, np.ones(mdp.pair_count, dtype=bool)))
    if np.array_equal(mdp.has_any(safe.kept), mdp.has_any(part.kept)):
        return pairs
    costs = problem.priced_costs(prices)[safe.kept]
    start = goals.way_to_end(safe.mdp)
    with suppress(PrecisionError):  # No figure from the start depends on these states.
        best = improve_until_stable(safe.mdp, costs, start, problem.deadline, ignore_gains=True)[0]
        pairs = safe.whole_pairs(best, pairs)
    return pairs


def shares(mdp: SparseMDP, flow: Floats, elsewhere: Floats) -> Floats:
    """Split each state's flow among its actions; a state without flow acts as ``elsewhere``."""
    totals = mdp.by_state(flow)[mdp.pair_states]
    return np.divide(flow, totals, out=elsewhere.copy(), where=totals > 0)
