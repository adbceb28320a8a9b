"""Why no plan keeps the rules. Each reason is about the first year that fails, counted from 0."""

from dataclasses import dataclass

from mdp_models.core.limits import Limit


@dataclass(frozen=True, kw_only=True)
class Shortfall:
    """More money would keep the rules up to this year.

    Attributes:
        amount: The least that the year's cap must rise by.
        is_needed_every_year: Whether the cap of each earlier year must rise by as much too.
        cap: The year's budget as it stands, or the limit on the spending of some assets.
        limits: Those that call for the money.
        has_required_work: Whether ``must_treat`` or a project applies by then.
    """

    year: int
    amount: float
    is_needed_every_year: bool
    cap: Limit
    limits: tuple[Limit, ...]
    has_required_work: bool


@dataclass(frozen=True, kw_only=True)
class LimitOutOfReach:
    """No budget keeps one limit in this year.

    Attributes:
        nearest: The closest level that a plan has.
        given: The other limits that stand in its way.
    """

    year: int
    limit: Limit
    nearest: float
    given: tuple[Limit, ...]


@dataclass(frozen=True, kw_only=True)
class RulesInConflict:
    """No budget keeps the rules up to this year, nor would easing one limit in this year alone."""

    year: int
    limits: tuple[Limit, ...]
    has_required_work: bool


Infeasibility = Shortfall | LimitOutOfReach | RulesInConflict
