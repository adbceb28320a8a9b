"""What a family of solvers offers, and the table that finds a model's family."""

from __future__ import annotations

import math
import pkgutil
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

from mdp_models.core.errors import ModelError, SolverError
from mdp_models.core.language import say
from mdp_models.core.limits import Limit
from mdp_models.core.model import Model
from mdp_models.core.result import Result
from mdp_models.core.studies import Frontier

_Model = TypeVar("_Model", bound=Model)

# Named as text so that a family's imports are paid for only when it is used.
_FAMILIES = {
    "discrete": "formulations.discrete.family:DiscreteFamily",
    "impulse": "formulations.impulse.family:ImpulseFamily",
    "exactly_rated": "formulations.noisy.family:ExactlyRatedFamily",
    "noisy": "formulations.noisy.family:NoisyFamily",
    "leveling": "formulations.leveling.family:LevelingFamily",
    "pavement": "formulations.pavement.family:PavementFamily",
    "portfolio": "formulations.portfolio.family:PortfolioFamily",
}


@dataclass(frozen=True)
class Deadline:
    """The moment at which a solve must give up."""

    seconds: float = math.inf
    started: float = field(default_factory=time.monotonic)

    @property
    def has_passed(self) -> bool:
        """Whether the time is up."""
        return time.monotonic() >= self.started + self.seconds

    def check(self) -> float:
        """Return the seconds left, or raise if there are none."""
        left = self.started + self.seconds - time.monotonic()
        if left <= 0:
            raise self.missed()
        return left

    def missed(self) -> SolverError:
        """Build the error for running out of time."""
        return SolverError(
            say(
                "no proven answer within the time limit of {seconds:g} s: raise time_limit, or "
                "try another method",
                seconds=self.seconds,
            )
        )


@dataclass(frozen=True)
class Request:
    """The checked arguments of one solve. ``method`` and ``policy`` are ones the family lists."""

    method: str
    limits: tuple[Limit, ...] = ()
    policy: str = "randomized"
    minimize: str | None = None
    deadline: Deadline = field(default_factory=Deadline)
    is_default: bool = False
    has_margin: bool = False
    """Whether the limits stand in for the declared ones, with a margin for confidence."""

    def solved_by(self, was_helped: bool = False) -> tuple[str, ...]:
        """Name the methods that determined an answer, given whether policy iteration helped."""
        if self.policy == "threshold":
            return ("enumeration",)
        if was_helped and self.method != "policy_iteration":
            return (self.method, "policy_iteration")
        return (self.method,)


class Family(ABC, Generic[_Model]):
    """Solves one shape of problem.

    A family adds its own options, such as ``tolerance``, as keyword-only parameters with
    defaults; the public calls check users' keywords against those signatures.
    """

    methods: ClassVar[tuple[str, ...]]
    """The methods by name, the default first."""

    policies: ClassVar[tuple[str, ...]] = ("randomized", "deterministic")
    """The classes of policy that can be asked for."""

    @abstractmethod
    def solve(self, model: _Model, request: Request) -> Result:
        """Return the best policy. Raise ModelError if the method cannot take the request."""

    @abstractmethod
    def evaluate(self, model: _Model, policy: Any) -> Result:
        """Return the exact figures of a policy."""

    @abstractmethod
    def simulate(self, model: _Model, policy: Any, seed: int) -> Result:
        """Estimate the figures of a policy by sampling, with confidence intervals."""

    @abstractmethod
    def frontier(self, model: _Model, request: Request) -> Frontier:
        """Return the model's natural trade-off curve."""

    @abstractmethod
    def agreement(self, model: _Model, first: Result, second: Result) -> float:
        """Say how alike two results' policies are, from 0 to 1 (the same decisions)."""

    def default_method(self, model: _Model, limits: tuple[Limit, ...]) -> str:
        """Return the method to use where none is named."""
        return self.methods[0]

    def evaluate_under(self, model: _Model, policy: Any, limits: Sequence[Limit]) -> Result:
        """Return the exact figures of a policy, with every one that the limits bound."""
        return self.evaluate(model, policy)

    def compared_methods(self, model: _Model) -> tuple[str, ...]:
        """Return the methods that ``compare`` runs unless told otherwise."""
        return self.methods

    def formulate(self, model: _Model, request: Request) -> Any:
        """Return a Pyomo model whose ``read_back(request)`` solves it to a Result."""
        raise ModelError(
            say("the {kind} model has no linear program to formulate", kind=model.kind)
        )


def family_of(model: Model) -> Family[Any]:
    """Return the solvers for a model."""
    if not isinstance(model, Model):
        raise ModelError(
            say("expected a model such as InspectionModel, not a {type}", type=type(model).__name__)
        )
    return pkgutil.resolve_name(_FAMILIES[model.solver_family])()
