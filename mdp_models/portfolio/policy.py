"""A plan: for each year, class and grade, the share that gets each treatment."""

from dataclasses import dataclass

import numpy as np

from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.codec import saveable
from mdp_models.core.errors import unknown_name
from mdp_models.core.language import say
from mdp_models.core.notebook import ShownInNotebooks


@saveable("portfolio_policy")
@dataclass(frozen=True, eq=False, repr=False)
class PortfolioPolicy(ShownInNotebooks):
    """``shares[year][k]`` is the share of its class and grade that takes ``choices[k]``.

    Each choice is a class's name, a grade and an action.
    """

    choices: tuple[tuple[str, int, str], ...]
    shares: Floats

    def decide(self, year: int, asset_class: str, grade: int) -> dict[str, float]:
        """Return the share that gets each action. Years count from 1."""
        year = checks.whole("year", year, at_least=1, at_most=len(self.shares))
        grades = [each_grade for name, each_grade, _ in self.choices if name == asset_class]
        if not grades:
            class_names = dict.fromkeys(name for name, _, _ in self.choices)
            raise unknown_name(say("class"), asset_class, class_names)
        checks.whole("grade", grade, at_least=1, at_most=max(grades))
        shares = self.shares[year - 1]
        decision = {}
        for used in np.flatnonzero(shares):
            name, each_grade, action = self.choices[used]
            if name == asset_class and each_grade == grade:
                decision[action] = float(shares[used])
        return decision

    def __repr__(self) -> str:
        return f"<Plan for {len(self.shares)} years>"
