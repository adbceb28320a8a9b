"""A solved portfolio, and a list of its work, in numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.limits import Limit
from mdp_models.portfolio.assets import Inventory, ProjectRule


@dataclass(frozen=True)
class Miss:
    """A limit that a plan does not keep in some year (from 0), with the level that it reaches."""

    limit: Limit
    year: int
    reached: float


@dataclass(frozen=True, eq=False)
class PlanOptimum:
    """What a best plan achieves, each limit's price by year, and how worst first compares.

    Attributes:
        without: The best objective without each rule: a limit, some projects, or the
            ``must_treat`` of some classes by name.
        in_shares: The best objective with every rule, before any rounding to whole assets.
        shortfall: Why the limits cannot be kept, if this is the closest plan.
    """

    goal: str
    objective: float
    values: Floats
    prices: dict[str, Floats]
    worst_first: float
    worst_first_keeps_limits: bool
    without: Sequence[tuple[Limit | Sequence[ProjectRule] | Sequence[str], float]] = ()
    in_shares: float = 0.0
    misses: Sequence[Miss] = ()
    shortfall: str = ""


@dataclass(frozen=True, eq=False)
class WholeAssets:
    """The first year's pair for each asset, with the plan that follows from it.

    Attributes:
        delays: What waiting a year would add to the objective, for each asset.
        bound: An objective that no list which keeps the limits can beat.
    """

    inventory: Inventory
    pairs: Ints
    occupation: Floats
    delays: Floats
    bound: float
