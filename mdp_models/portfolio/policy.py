"""A plan: for each year, and each state of an asset, the share that gets each action."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.asset_filter import CLASS, AssetFilter
from mdp_models.core.codec import saveable
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.labels import label_key
from mdp_models.core.language import say, term
from mdp_models.core.notebook import ShownInNotebooks

# The columns of a policy's situations.
GRADES = term("grades")
YEARS_SINCE = term("years since inspection")
YEARS_LEFT = term("years left")
SIZE = term("size")
GROUP = term("group")

Situations = Mapping[str, NDArray[Any]]


@saveable("portfolio_policy")
@dataclass(frozen=True, eq=False, repr=False)
class PortfolioPolicy(ShownInNotebooks):
    """``shares[year][k]`` is the share of its class and grade that takes ``choices[k]``.

    Each choice is a class's name, a grade and an action. If more is known of an asset than its
    grade, ``situations`` has columns with an entry for each choice: the ``grades`` of the
    components, the ``years since inspection``, the ``years left`` to a deadline, and the ``size``
    that it is planned at. The last two are 0 where they do not apply.

    Where limits go by the assets' columns, ``filters`` has the ``where`` of each. The situation
    ``group`` then has a digit for each of those: 1 if it selects the asset, or else 0.

    ``set_aside`` is each year's money for commitments whose work no longer applies by then, in the
    first year's money. It is spent, and has no effect.
    """

    choices: tuple[tuple[str, int, str], ...]
    shares: Floats
    situations: Situations | None = None
    filters: tuple[Mapping[str, tuple[str, ...]], ...] = ()
    set_aside: tuple[float, ...] = ()

    def decide(
        self,
        year: int,
        asset_class: str,
        grade: int | Sequence[int | None],
        *,
        years_since_inspection: int = 0,
        years_left: int | None = None,
        size: float | None = None,
        where: Mapping[str, Any] | None = None,
    ) -> dict[str, float]:
        """Return the share that gets each action.

        Args:
            year: From 1.
            asset_class: Its name.
            grade: From 1 for the best. Or one for each component, with None for one it lacks.
            years_since_inspection: 0 if the asset was inspected in the year before.
            years_left: To its deadline, with this one. By default that inspection started it.
            size: The asset's, if costs by the asset make the plan depend on it.
            where: Its value in each column that a limit goes by, as in ``{"district": 3}``.
        """
        year = checks.whole("year", year, at_least=1, at_most=len(self.shares))
        class_names, grades, _ = zip(*self.choices, strict=True)
        if asset_class not in class_names:
            raise unknown_name(say("class"), asset_class, dict.fromkeys(class_names))
        is_meant = np.array([name == asset_class for name in class_names])
        if where and not self.filters:
            raise ModelError(say("this plan goes by no column of the assets: drop where"))
        if self.situations is not None:
            known = self.situations
            if self.filters:
                is_meant &= known[GROUP] == self._group_of(asset_class, where or {})
                if not is_meant.any():
                    raise ModelError(say("no asset of the plan has {where!r}", where=where))
            given = [grade] if np.isscalar(grade) else checks.items("grade", grade)
            is_meant &= known[GRADES] == grades_key(given)
            is_meant &= known[YEARS_SINCE] == years_since_inspection
            if years_left is None:
                years_left = known[YEARS_LEFT][is_meant].max(initial=0)
            is_meant = _of_nearest_size(is_meant & (known[YEARS_LEFT] == years_left), known, size)
        elif years_since_inspection or years_left is not None or size is not None:
            raise ModelError(say("this plan goes by the class and the grade alone"))
        else:
            worst = int(np.array(grades)[is_meant].max())
            is_meant &= np.array(grades) == checks.whole("grade", grade, at_least=1, at_most=worst)
        shares = self.shares[year - 1]
        used = np.flatnonzero(is_meant & (shares != 0))
        return {self.choices[choice][2]: float(shares[choice]) for choice in used}

    def _group_of(self, asset_class: str, where: Mapping[str, Any]) -> str:
        values = {CLASS: asset_class} | {label_key(name): x for name, x in where.items()}
        filters = [AssetFilter(each) for each in self.filters]
        for name in (name for each in filters for name in each.columns):
            if label_key(name) not in values:
                raise ModelError(
                    say("the plan depends on the asset's {column}: give it in where", column=name)
                )
        return group_key(
            all(x.admits(name, values[label_key(name)]) for name in x) for x in filters
        )

    def __repr__(self) -> str:
        return f"<Plan for {len(self.shares)} years>"


def group_key(is_selected: Iterable[bool]) -> str:
    """Write which of a plan's filters select an asset, as in "010"."""
    return "".join("1" if each else "0" for each in is_selected)


def grades_key(grades: Sequence[object]) -> str:
    """Write the grades of an asset's components, as in "3, 1, -"."""
    return ", ".join("-" if grade is None else str(grade) for grade in grades)


def _of_nearest_size(is_meant: Bools, situations: Situations, size: float | None) -> Bools:
    """Keep, of some choices, those at the planning size that an asset has most of."""
    sizes = np.unique(situations[SIZE][is_meant])
    if not len(sizes):
        raise ModelError(
            say(
                "the plan has no such state: give a grade for each component, and years since "
                "the inspection and to the deadline that the class allows"
            )
        )
    if len(sizes) == 1:
        return is_meant
    if size is None:
        raise ModelError(say("the plan depends on the asset's size: give size"))
    nearest = sizes[np.abs(1 / sizes - 1 / checks.number("size", size, above=0)).argmin()]
    return is_meant & (situations[SIZE] == nearest)
