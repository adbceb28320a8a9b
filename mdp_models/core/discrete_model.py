"""How a discrete model reaches the solvers, and how their answer comes back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from mdp_models.core import discrete_presentation
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.model import Model
from mdp_models.core.outcome import Option, Solution
from mdp_models.core.policy import pair_probabilities
from mdp_models.core.result import Result
from mdp_models.core.wording import with_commas


@dataclass(frozen=True, eq=False, kw_only=True)
class DiscreteModel(Model, ABC):
    """A model that lowers itself to sparse MDPs, and so gets every discrete solver."""

    family: ClassVar[str] = "discrete"

    frontier_measure: ClassVar[str | None] = None
    """The measure that ``frontier`` trades against the objective unless told otherwise."""

    @abstractmethod
    def lower(self) -> Sequence[Option]:
        """Return the options to choose among. All name the same measures."""

    def lower_policy(self, policy: Any) -> tuple[Option, Floats]:
        """Return the option that a policy belongs to, and its probability for each pair."""
        (option,) = self.lower()
        return option, pair_probabilities(option.mdp, policy)

    def lift(self, solution: Solution) -> Result:
        """Put a solution in the model's own terms. By default: a table and charts by state."""
        return discrete_presentation.by_state(self, solution)

    def threshold_rules(self, option: Option) -> Iterable[Ints]:
        """Yield each threshold rule as its pair for each state, if the model has such rules."""
        return ()

    def simpler(self) -> DiscreteModel | None:
        """Return a plainer form of the model, if results should be shown beside its answer."""
        return None

    def measure_label(self, name: str) -> str:
        """Name a measure for an axis, with its unit."""
        return self.caption(name).heading

    def option_for(self, settings: Mapping[str, Any]) -> Option:
        """Return the option with the given settings."""
        options = self.lower()
        for option in options:
            if option.settings == settings:
                return option
        asked = _spelled(settings)
        known = with_commas(_spelled(option.settings) for option in options)
        if not known:
            raise ModelError(say("this model has no option {option}: it has none", option=asked))
        raise ModelError(
            say("this model has no option {option}: it has {options}", option=asked, options=known)
        )


def _spelled(settings: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={value!r}" for name, value in settings.items())
