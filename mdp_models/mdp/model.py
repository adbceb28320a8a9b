"""A general Markov decision problem, stated from arrays or from state-action pairs."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from mdp_models.core.arrays import Floats
from mdp_models.core.discrete_model import DiscreteModel
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.outcome import Option
from mdp_models.core.sparse import SparseMDP
from mdp_models.core.structure import ChainStructure, chain_structure
from mdp_models.core.units import COST_UNITS
from mdp_models.mdp import building, given, lowering, presentation


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MDP(DiscreteModel):
    """A finite Markov decision problem. Build it with ``from_arrays`` or ``from_pairs``."""

    kind: ClassVar[str] = "mdp"

    sparse: SparseMDP
    horizon: int | None = None
    _lowered: SparseMDP = field(init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        last = self.sparse.state_labels[-1]
        if self.horizon is not None and not (isinstance(last, tuple) and last[0] == self.horizon):
            raise ModelError(
                say(
                    "the horizon is built into an MDP's states: to change it, call from_arrays "
                    "or from_pairs again, or sweep a case file"
                )
            )
        self._settle(_lowered=lowering.with_shared_rows(self.sparse))

    @classmethod
    def from_arrays(
        cls,
        transitions: Any,
        costs: ArrayLike | None = None,
        *,
        rewards: ArrayLike | None = None,
        discount_factor: float | None = None,
        initial: ArrayLike | Mapping[Hashable, float] | None = None,
        measures: Mapping[str, ArrayLike] | None = None,
        state_labels: Sequence[Hashable] | None = None,
        action_labels: Sequence[Hashable] | None = None,
        normalize: bool = False,
        cost_unit: str = COST_UNITS,
        horizon: int | None = None,
        end_values: ArrayLike | None = None,
    ) -> MDP:
        """Build from one matrix for each action.

        Args:
            transitions: [action][state][next state], dense or a list of sparse matrices.
            costs: [state][action], to minimise. Infinity marks an action that a state lacks.
            rewards: In place of costs, to maximise. Minus infinity marks a missing action.
            discount_factor: Per step. None asks for the long-run average, and 1 for the total until
                a goal: a place where a policy can stay for ever at no cost. Only policies that are
                sure to finish so then count.
            initial: The law of the first state, as a list or by label. Uniform unless given.
            measures: More quantities to report or limit, by name: [state][action] or [state].
            state_labels: Names for the states; 0, 1, ... unless given.
            action_labels: Names for the actions; 0, 1, ... unless given.
            normalize: Rescale rows whose sums are further from 1 than rounding explains.
            cost_unit: The unit of the objective, for sentences and axes.
            horizon: Total over this many steps, undiscounted unless there is a
                ``discount_factor``. The states become (step, state), with steps from 1.
            end_values: What each state adds to the objective when the horizon ends.

        Example:
            >>> import infra_mdp as im
            >>> wait, leave = [[0.5, 0.5], [0, 1]], [[0, 1], [0, 1]]
            >>> model = im.MDP.from_arrays(
            ...     [wait, leave], [[1, 3], [0, 0]], discount_factor=1, initial=[1, 0]
            ... )
            >>> round(im.solve(model).objective, 9)
            2.0
        """
        objective = given.objective_of(costs, rewards)
        pairs = given.pairs_from_arrays(transitions, objective, state_labels, action_labels)
        mdp = building.build(pairs, objective, discount_factor, initial, measures, normalize)
        mdp = lowering.with_criterion(mdp, horizon, end_values)
        return cls(
            sparse=mdp, horizon=horizon and int(horizon), cost_unit=cost_unit, time_unit="step"
        )

    @classmethod
    def from_pairs(
        cls,
        states: Sequence[Hashable],
        actions: Sequence[Hashable],
        transitions: Any,
        costs: ArrayLike | None = None,
        *,
        rewards: ArrayLike | None = None,
        discount_factor: float | None = None,
        initial: ArrayLike | Mapping[Hashable, float] | None = None,
        measures: Mapping[str, ArrayLike] | None = None,
        state_labels: Sequence[Hashable] | None = None,
        normalize: bool = False,
        cost_unit: str = COST_UNITS,
        horizon: int | None = None,
        end_values: ArrayLike | None = None,
    ) -> MDP:
        """Build from state-action pairs, in any order, with a row of ``transitions`` for each.

        ``states`` holds column numbers or labels. Labels name the columns in order of first
        appearance, unless ``state_labels`` gives the order. Costs, rewards and measures have one
        value for each pair. The rest is as in :meth:`from_arrays`.
        """
        objective = given.objective_of(costs, rewards)
        pairs = given.pairs_from_lists(states, actions, transitions, state_labels)
        mdp = building.build(pairs, objective, discount_factor, initial, measures, normalize)
        mdp = lowering.with_criterion(mdp, horizon, end_values)
        return cls(
            sparse=mdp, horizon=horizon and int(horizon), cost_unit=cost_unit, time_unit="step"
        )

    @property
    def state_labels(self) -> Sequence[Hashable]:
        """The states, in the order of ``Result.values``."""
        return self.sparse.state_labels

    @property
    def action_labels(self) -> Sequence[Hashable]:
        """The actions."""
        return self.sparse.action_labels

    def structure(self, policy: Any = None) -> ChainStructure:
        """Classify the states under a policy, or else with every action in use."""
        mdp = self.sparse
        weights = np.ones(mdp.pair_count) if policy is None else self.lower_policy(policy)[1]
        return chain_structure(mdp.moves(weights), mdp.state_labels)

    def lower(self) -> Sequence[Option]:
        return [
            Option(self._lowered, may_rest=self.horizon is None and self.sparse.is_undiscounted)
        ]

    def lower_policy(self, policy: Any) -> tuple[Option, Floats]:
        mdp = self.sparse
        steps = self.horizon or 1
        if isinstance(policy, Sized) and steps > 1 and len(policy) * steps == mdp.state_count:
            # The same rule at every step.
            if isinstance(policy, Mapping):
                policy = {
                    (step, x): entry for step in range(1, steps + 1) for x, entry in policy.items()
                }
            else:
                policy = list(cast(Iterable[Any], policy)) * steps
        return super().lower_policy(policy)

    @property
    def users_measures(self) -> tuple[str, ...]:
        return tuple(name for name in self.sparse.measures if name != self.sparse.objective)

    def caption(self, key: str, captions: Any = None) -> Any:
        return presentation.caption(self.sparse, key, self.cost_unit)

    def __repr__(self) -> str:
        return f"<MDP with {self.sparse.state_count} states and {self.sparse.pair_count} pairs>"
