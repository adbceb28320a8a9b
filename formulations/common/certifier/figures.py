"""Makes sure of a policy's figures before they are reported.

A small residual proves little on a chain that mixes slowly. So each figure that a large chain's
occupation gives is checked against bounds from above and below, found through its values.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from formulations.common.certifier.bellman import BellmanTest
from formulations.common.certifier.bounds import proven_bound
from formulations.common.certifier.chain import Chain, EliminatedChain, chain_of
from formulations.common.certifier.goals import endless_states
from formulations.common.certifier.narrow import NarrowChain
from formulations.common.certifier.proof import MOST_ERROR, PrecisionError, finest
from formulations.common.family import Deadline
from mdp_models.core.arrays import Floats
from mdp_models.core.language import say
from mdp_models.core.sparse import Measure, SparseMDP

MOST_ELIMINATED_STATES = 3_000  # Each dense matrix of the elimination then takes 72 MB.


def checked_chain(mdp: SparseMDP, probabilities: Floats, known: Chain | None = None) -> Chain:
    """Return a policy's chain, whose occupation gives every measure to within ``MOST_ERROR``.

    Without a discount, a policy that is not sure to end is refused. Where only states that it never
    visits are at fault, the chain stops in those.
    """
    if mdp.is_undiscounted and (is_endless := endless_states(mdp, probabilities)).any():
        stopped = np.where(is_endless[mdp.pair_states], 0, np.asarray(mdp.discount))
        mdp, known = replace(mdp, discount=stopped), None
    with suppress(PrecisionError):
        chain = known or chain_of(mdp, probabilities)
        if isinstance(chain, EliminatedChain | NarrowChain) or _is_accurate(chain):
            return chain
    if mdp.state_count <= MOST_ELIMINATED_STATES:
        return EliminatedChain(mdp, probabilities)
    with suppress(PrecisionError):
        return NarrowChain(mdp, probabilities, _without_choices(mdp, probabilities))
    raise PrecisionError(
        say(
            "a policy's chain mixes so slowly that its figures cannot be verified in double "
            "precision. Elimination takes {most:,} states, or more if each has "
            "few neighbours, and it has {states:,}: merge states, or discount more heavily",
            most=MOST_ELIMINATED_STATES,
            states=mdp.state_count,
        )
    )


def flow_residual(chain: Chain) -> float:
    """Return the largest imbalance of the flow equations, relative to the total flow."""
    mdp, flow = chain.mdp, chain.occupation
    imbalance = mdp.by_state(flow) - mdp.inflow(flow) - (0 if mdp.is_average else mdp.initial)
    return float(np.abs(imbalance).max() / flow.sum())


def _is_accurate(chain: Chain) -> bool:
    """Whether every measure, and every span of time that one is taken over, is enclosed."""
    measures = chain.mdp.measures.values()
    totalled = [measure.values for measure in measures]
    if chain.mdp.is_average:
        totalled += [measure.per for measure in measures if measure.per is not None]
    alone = _without_choices(chain.mdp, chain.probabilities)
    return all(_is_enclosed(chain, alone, amounts) for amounts in totalled)


def _is_enclosed(chain: Chain, alone: SparseMDP, amounts: Floats) -> bool:
    """Whether the occupation's total of some amounts is proven right to within ``MOST_ERROR``.

    ``alone`` has only the chain's policy, so a bound on all its policies bounds this one.
    """
    figure = float(amounts @ chain.occupation)
    error = MOST_ERROR * max(float(np.abs(amounts) @ chain.occupation), finest(amounts))
    valuation = chain.valuation(amounts)
    expected = chain.expected(amounts)

    def is_at_least(test: BellmanTest, level: float) -> bool:
        return proven_bound(test, alone.first_pairs, level, Deadline()) >= level

    from_below = BellmanTest(alone, expected, valuation)
    from_above = BellmanTest(alone, -expected, -valuation)
    return is_at_least(from_below, figure - error) and is_at_least(from_above, -figure - error)


def _without_choices(mdp: SparseMDP, probabilities: Floats) -> SparseMDP:
    """Return the MDP whose one action in each state is the policy's."""
    weights, discount = probabilities, mdp.discount
    if isinstance(discount, np.ndarray):
        # Each state gets its pairs' mean discount, and moves as those pairs that go on.
        weights = weights * discount
        discount = mdp.by_state(weights)
        weights /= np.where(discount > 0, discount, 1)[mdp.pair_states]
        # Chances that sum to 1 only after rounding must not make a state leak.
        discount = np.where(mdp.has_any(probabilities * mdp.durations > 0), discount, 1)
    costs = mdp.by_state(probabilities * mdp.costs)
    durations = mdp.by_state(probabilities * mdp.durations)
    return chain_as_mdp(mdp.moves(weights), discount, mdp.initial, Measure(costs, durations))


def chain_as_mdp(
    moves: sparse.csr_array, discount: float | Floats | None, initial: Floats, costs: Measure
) -> SparseMDP:
    """Return a Markov chain as an MDP with one action."""
    states = np.arange(len(initial))
    return SparseMDP(
        pair_states=states,
        pair_actions=np.zeros_like(states),
        transitions=moves,
        discount=discount,
        initial=initial,
        measures={"cost": costs},
        objective="cost",
        state_labels=range(len(states)),
        action_labels=range(1),
    )
