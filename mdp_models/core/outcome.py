"""A solved discrete problem, in numbers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from mdp_models.core.arrays import Floats
from mdp_models.core.limits import Limit
from mdp_models.core.result import Certificate
from mdp_models.core.sparse import SparseMDP


@dataclass(frozen=True, eq=False)
class Option:
    """The MDP that remains once the choices outside it are made, such as ``{"interval": 3}``.

    With ``may_rest``, a total to a goal also ends where a policy stays for ever at no cost. Such an
    option is its model's only one.
    """

    mdp: SparseMDP
    settings: Mapping[str, int] = field(default_factory=dict)
    may_rest: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """A policy for one option, evaluated exactly, in the MDP's own terms.

    Attributes:
        probabilities: For each pair, the chance of its action in its state.
        find_occupation: Computes ``occupation``, which can cost as much as the solve itself.
        values: For each state, the discounted objective, or the relative value of an average.
        gains: For each state, the long-run average from there; None under discounting.
        measures: The level of every measure, the objective included.
    """

    option: Option
    probabilities: Floats
    find_occupation: Callable[[], Floats]
    values: Floats
    gains: Floats | None
    measures: Mapping[str, float]
    certificate: Certificate
    shadow_prices: Mapping[str, float] = field(default_factory=dict)

    @property
    def occupation(self) -> Floats:
        """For each pair, its discounted or long-run use from the initial law."""
        return self.find_occupation()

    @property
    def objective(self) -> float:
        return self.measures[self.option.mdp.objective]

    @property
    def cost(self) -> float:
        """The objective as something to minimise."""
        return self.option.mdp.sign * self.objective


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """Everything that the solvers found, for a model to put in its own words.

    Attributes:
        best: The answer.
        limits: What it had to meet.
        by_option: Each option's best outcome, or None where the limits cannot be met.
        threshold_rule: The best of the model's threshold rules, if one meets the limits.
        simpler: The best outcome of the model's ``simpler()`` form, if it meets them.
        simpler_followed: What that outcome's policy achieves in this model.
    """

    best: Outcome
    method: str
    limits: tuple[Limit, ...] = ()
    by_option: Sequence[tuple[Option, Outcome | None]] = ()
    threshold_rule: Outcome | None = None
    simpler: Outcome | None = None
    simpler_followed: Outcome | None = None
    iterations: int = 0
    timings: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class TradeOff:
    """The levels of a limit that were tried, with what is drawn beside their answers.

    Attributes:
        settings: The option chosen at each level.
        rules: The (level, objective) of each threshold rule that no other beats, by level.
        declared: The same for each limit that the user declared on this measure.
        is_wide: Whether the levels span orders of magnitude.
        unattained: The levels whose optimum no stationary policy attains.
    """

    measure: str
    policy: str
    levels: Floats
    settings: Sequence[Mapping[str, int]]
    rules: Sequence[tuple[float, float]]
    declared: Sequence[tuple[float, float]]
    is_wide: bool
    unattained: Sequence[float] = ()
