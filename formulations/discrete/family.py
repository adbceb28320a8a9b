"""The public calls for every model that lowers itself to sparse MDPs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from formulations.common.certifier.chain import chain_of
from formulations.common.certifier.figures import checked_chain
from formulations.common.certifier.goals import endless_states, may_not_end
from formulations.common.certifier.linear_system import is_banded
from formulations.common.family import Family, Request
from formulations.common.sampling import sampling_certificate
from formulations.discrete import candidate, simulation, tradeoff
from formulations.discrete.optimum import OptionSolver
from formulations.discrete.rest import Settled
from formulations.discrete.rest_search import solver_for
from mdp_models.core.discrete_model import DiscreteModel
from mdp_models.core.discrete_presentation import simulated
from mdp_models.core.outcome import Option, Outcome, Solution
from mdp_models.core.result import Result
from mdp_models.core.studies import Frontier

# Rough sizes up to which the LP stays the default. They affect speed only.
_MOST_SCATTERED_STATES = 1_000  # whatever the transitions; past this, the LP's bases fill in
_MOST_NARROW_PAIRS = 20_000  # where each pair leads only to a few neighbours
_NARROW_ROW = 12  # how many next states count as a few


class DiscreteFamily(Family[DiscreteModel]):
    """Lower, solve, lift."""

    methods = ("lp", "policy_iteration", "value_iteration")
    policies: ClassVar[tuple[str, ...]] = ("randomized", "deterministic", "threshold")

    def solve(self, model: DiscreteModel, request: Request) -> Result:
        options = model.lower()
        request = _with_default(request, options)
        solution = solver_for(options, request, model.threshold_rules).solve(request.limits)
        simpler = None if request.policy == "threshold" else model.simpler()
        if simpler:
            solution = _beside_simpler(solution, model, simpler, request)
        return model.lift(solution)

    def evaluate(self, model: DiscreteModel, policy: Any) -> Result:
        return model.lift(Solution(best=_outcome(model, policy), method="evaluation"))

    def simulate(
        self,
        model: DiscreteModel,
        policy: Any,
        seed: int,
        *,
        runs: int = 1_000,
        steps: int | None = None,
    ) -> Result:
        option, probabilities = model.lower_policy(policy)
        mdp = option.mdp
        to_the_end = mdp.is_undiscounted and steps is None
        endless = {}
        if to_the_end and option.may_rest:
            settled = Settled.of(option, probabilities)
            mdp, endless = settled.ended, settled.endless_totals()
        if to_the_end:
            endless_states(mdp, probabilities)  # refuses a policy whose runs may never end
        steps = simulation.default_steps(mdp) if steps is None else steps
        samples = simulation.sample_measures(mdp, probabilities, seed, runs, steps, to_the_end)
        finite = {name: each for name, each in samples.items() if name not in endless}
        certificate = sampling_certificate({"objective": samples[mdp.objective], **finite})
        samples |= {name: np.full(runs, total) for name, total in endless.items()}
        return simulated(model, option, samples, certificate, policy=policy, iterations=steps)

    def frontier(
        self,
        model: DiscreteModel,
        request: Request,
        *,
        measure: str | None = None,
        levels: ArrayLike | None = None,
        points: int = 25,
    ) -> Frontier:
        options = model.lower()
        request = _with_default(request, options, is_frontier=True)
        measure = measure or model.frontier_measure
        measure = measure or tradeoff.only_measure(options[0].mdp, request)
        optimizer = solver_for(options, request, model.threshold_rules, traded=[measure])
        return tradeoff.trace(model, optimizer, measure, levels, points)

    def agreement(self, model: DiscreteModel, first: Result, second: Result) -> float:
        """Return the share of the first policy's decisions, by occupation, that both take."""
        option, ours = model.lower_policy(first.policy)
        other, theirs = model.lower_policy(second.policy)
        if option.settings != other.settings:
            return 0.0
        mdp = option.mdp
        if option.may_rest:
            # The first policy has finished, by whichever measures its own call went by.
            mdp = Settled(mdp, ours, mdp.durations == 0).ended
        chain = checked_chain(mdp, ours) if mdp.is_undiscounted else chain_of(mdp, ours)
        visits = mdp.by_state(chain.occupation)
        overlap = mdp.by_state(np.minimum(ours, theirs))
        return float(visits @ overlap / visits.sum())

    def formulate(self, model: DiscreteModel, request: Request, **settings: Any) -> Any:
        """Formulate the option with the given settings, or else the best under the limits."""
        from formulations.discrete.formulated import formulate

        options = [model.option_for(settings)] if settings else model.lower()
        optimizer = OptionSolver(options, replace(request, method="policy_iteration"))
        option = optimizer.options[0]
        if len(options) > 1:
            option = optimizer.solve(request.limits).best.option
        return formulate(option, request.limits, model.lift, model.threshold_rules)


def _beside_simpler(
    solution: Solution, model: DiscreteModel, simpler: DiscreteModel, request: Request
) -> Solution:
    """Add the simpler model's optimum, and what its policy achieves in the full model."""
    plain = OptionSolver(simpler.lower(), request).find(request.limits)
    if plain is None:
        return solution
    policy = simpler.lift(plain).policy
    followed = _outcome(model, policy) if _has_figures(model, policy) else None
    return replace(solution, simpler=plain.best, simpler_followed=followed)


def _with_default(
    request: Request, options: Sequence[Option], is_frontier: bool = False
) -> Request:
    """Where no method was named, leave to iteration what would be slow as an LP.

    An LP's bases fill in as a problem grows, unless each state leads only to its neighbours. Even
    then it pays only under limits, for which iteration must solve many times over.
    """
    largest = max((option.mdp for option in options), key=lambda mdp: mdp.pair_count)
    if not request.is_default or largest.state_count <= _MOST_SCATTERED_STATES:
        return request
    is_narrow = largest.widest_row <= _NARROW_ROW and largest.pair_count <= _MOST_NARROW_PAIRS
    is_narrow = is_narrow and is_banded(largest.transitions[largest.rows], largest.pair_states)
    if is_narrow and (request.limits or is_frontier):
        return request
    return replace(request, method="policy_iteration")


def _has_figures(model: DiscreteModel, policy: Any) -> bool:
    """Whether a policy can be evaluated: without a discount, it must be sure to end."""
    option, probabilities = model.lower_policy(policy)
    mdp = option.mdp
    if not mdp.is_undiscounted:
        return True
    is_endless = may_not_end(mdp, probabilities > 0)
    return not mdp.initial[is_endless].any()


def _outcome(model: DiscreteModel, policy: Any) -> Outcome:
    option, probabilities = model.lower_policy(policy)
    if option.may_rest:
        return Settled.of(option, probabilities).outcome()
    return candidate.evaluate(option, checked_chain(option.mdp, probabilities))
