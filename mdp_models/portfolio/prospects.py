"""What became of a work list in many runs of chance: its bands, and its chances."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.limits import Limit
from mdp_models.portfolio.model import PortfolioModel

BANDED = ("spending", "risk", "condition")
COMMITMENTS = "commitments"  # the name of that rule, beside "must_treat"
_ROUNDING = 1e-7  # relative: a figure that sits on its limit may pass it by this much


class LowChance(NamedTuple):
    """A year, from 0, in which a limit holds with less than its confidence."""

    limit: Limit
    year: int
    chance: float


@dataclass(frozen=True)
class ConfidenceOutcome:
    """What a confidence came to.

    Attributes:
        without_margin: The objective of the list that keeps its limits only on average.
        with_margin: That of the list with its margins, before any edits; or the budget found.
        low_chances: Where no margin that a plan could keep was enough.
        of_rules: The confidence that was asked of the rules, if any.
        enough_budget: The flat budget that was found, if that was the goal.
    """

    without_margin: float
    with_margin: float
    low_chances: Sequence[LowChance]
    of_rules: float | None
    enough_budget: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Prospects:
    """The runs of one list. Money is in each year's own.

    Attributes:
        figures: For each figure by its key, and each year, its level in every run. The first
            year has more runs than the others.
        rules_kept: Whether each rule was kept, as [run][year].
        required_spending: What the later years' required work and due inspections came to.
        has_uncertain_laws: Whether the runs cover the uncertainty of a fit.
    """

    figures: Mapping[str, Sequence[Floats]]
    rules_kept: Mapping[str, Bools]
    required_spending: Floats
    has_uncertain_laws: bool

    @property
    def runs(self) -> int:
        """How many runs the later years had."""
        return len(self.required_spending)

    @property
    def chance_of_keeping_rules(self) -> float:
        """The chance that every rule is kept in every year."""
        is_kept = np.ones(self.runs, dtype=bool)
        for by_year in self.rules_kept.values():
            is_kept &= by_year.all(axis=1)
        return float(is_kept.mean())

    def quantiles(self, figure: str, share: float) -> Floats:
        """Return the level of each year that some share of the runs stay under."""
        return np.array([np.quantile(each, share) for each in self.figures[figure]])

    def chances(self, model: PortfolioModel, limit: Limit) -> dict[int, float]:
        """Return the chance of keeping a limit in each year, from 0, in which it holds."""
        chances = {}
        for year, held in model.schedule(limit).items():
            levels = self.figures[limit.figure][year]
            by_side = [sign * (levels - x) <= _ROUNDING * abs(x) for sign, x in held.sides()]
            chances[year] = float(np.all(by_side, axis=0).mean())
        return chances
