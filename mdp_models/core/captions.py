"""The plain name and unit under which people see a figure. Programs keep using its key."""

import math
import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from mdp_models.core.cells import LARGEST_EXACT_WHOLE
from mdp_models.core.codec import saveable
from mdp_models.core.language import say, term, translated
from mdp_models.core.units import YEARS_IN, time_name, time_names
from mdp_models.core.wording import capitalised, figure, in_full, percent, rounded, to_digits

_RISK_FROM = re.compile(r"risk(?:_from_(.+?))?(?:_in_(.+?))?(?:_by_(.+))?")  # see RiskLimit
# What we call the actions, ratings and covariates that stand in one column with the user's own.
_OUR_NAMES = (
    term("keep"),
    term("repair"),
    term("leave"),
    term("repaired"),
    term("constant"),
    term("inspect"),
)
_LARGEST_COUNT = 1e6
_NEARLY_ALL = 0.99  # which rounding must not turn into 100%


@saveable("caption")
@dataclass(frozen=True)
class Caption:
    """How to show one figure, or one column of a table.

    Attributes:
        name: Such as "Life-cycle cost".
        unit: Such as "dollars", or "" for none.
        kind: A ``share`` reads as a percentage, a ``flag`` as yes or no, and a ``year`` without
            a thousands mark. A ``detail`` is for careful readers, and a report folds it away.
            A ``term`` is one of our own words, which programs see in English and people translated.
            A ``name`` is the user's own, but for the few that we give, such as "repair". A ``kept``
            column is all the user's, heading too. Coordinates are in ``degrees``.
    """

    name: str
    unit: str = ""
    kind: Literal[
        "number", "share", "flag", "year", "detail", "term", "name", "kept", "degrees"
    ] = "number"

    @property
    def in_sentence(self) -> str:
        """The name without its first capital, unless it starts with an abbreviation."""
        return self.name if self.name[1:2].isupper() else self.name[:1].lower() + self.name[1:]

    @property
    def heading(self) -> str:
        """The name with its unit, for an axis."""
        return with_unit(self.name, self.unit)

    def cell(self, value: object, digits: int = 6) -> str:
        """Write a value for a table, whose heading carries the unit."""
        if isinstance(value, bool):
            return yes_or_no(value)
        if self.kind == "term" and isinstance(value, str):
            return translated(value)
        if self.kind == "name" and value in _OUR_NAMES:
            return translated(str(value))
        if self.kind == "kept" and isinstance(value, int) and abs(value) > LARGEST_EXACT_WHOLE:
            return str(value)
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            return figure(value)
        amount = float(value)
        if self.kind == "flag":
            return yes_or_no(bool(amount))
        if self.kind == "share":
            return percent(amount)
        if self.kind == "year":
            return f"{amount:g}"
        if self.kind == "degrees":
            return f"{amount:.6f}"
        is_large = abs(amount) >= 10 ** (digits - 1)
        if isinstance(value, numbers.Integral):
            return figure(value)
        return figure(float(round(amount) if is_large else f"{amount:.{digits}g}"))

    def amount(self, value: float, digits: int = 4, error: float | None = None) -> str:
        """Write a value with its unit, to no more digits than its ``error`` supports."""
        if self.kind == "share" and math.isfinite(value):
            return percent(to_digits(value, digits, error) if value < _NEARLY_ALL else value)
        if self.kind in ("flag", "year") or not math.isfinite(value):
            return self.cell(value)
        is_count = float(value).is_integer() and abs(value) < _LARGEST_COUNT and error is None
        if is_count:
            number = in_full(value, self.unit)
        else:
            number = rounded(value, digits, error=error, unit=self.unit)
        if not self.unit:
            return number
        unit = _singular(self.unit) if value == 1 else self.unit
        return say("{number} {unit}", number=number, unit=unit)


def with_unit(name: str, unit: str) -> str:
    """Write the heading of a column or an axis: "Cost (yen)"."""
    return say("{name} ({unit})", name=name, unit=unit) if unit else name


def yes_or_no(is_so: bool) -> str:
    """Write a flag."""
    return say("yes") if is_so else say("no")


def _singular(unit: str) -> str:
    """Return the form that a unit of time takes after 1. Other units have only one form."""
    return {time_names(each): time_name(each) for each in YEARS_IN}.get(unit, unit)


def caption_of(key: str, captions: Mapping[str, Caption]) -> Caption:
    """Return a key's caption, or else one made of its own words."""
    if key in captions:
        return captions[key]
    if (parts := _RISK_FROM.fullmatch(key)) and any(parts.groups()):
        rating, component, weight = parts.groups()
        name = _name_of_share(rating, weight)
        if component is not None:
            name = say("{share}, for {component}", share=name, component=component)
        return Caption(name, kind="share")
    return Caption(capitalised(key.replace("_", " ")))


def _name_of_share(rating: str | None, weight: str | None) -> str:
    if rating is None and weight is None:
        return say("Share in the worst grade")
    if rating is None:
        return say("Share in the worst grade, by {weight}", weight=weight)
    if weight is None:
        return say("Share rated {rating} or worse", rating=rating)
    return say("Share rated {rating} or worse, by {weight}", rating=rating, weight=weight)
