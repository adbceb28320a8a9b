"""Why no plan keeps the rules, in words: as an error, or beside the closest plan."""

import math

from mdp_models.core.errors import InfeasibleError
from mdp_models.core.language import say, term
from mdp_models.core.limits import unattainable
from mdp_models.core.options import option
from mdp_models.core.units import cost_name
from mdp_models.core.wording import in_full
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.network import BUDGET
from mdp_models.portfolio.shortfall import (
    Infeasibility,
    LimitOutOfReach,
    RulesInConflict,
    Shortfall,
)

_WHOLE_AMOUNTS_FROM = 1e6  # from here on, seven digits leave no room for decimals


def infeasible_error(
    model: PortfolioModel, cause: Infeasibility, *, has_tried_closest: bool = False
) -> InfeasibleError:
    """Build the error for a model that has no plan. A shortfall comes with what to try."""
    reason = _reason(model, cause)
    if isinstance(cause, Shortfall):
        message = _with_remedies(reason, cause, has_tried_closest)
        return InfeasibleError(message, cause.cap.name, (cause.cap.upper or 0) + cause.amount)
    if isinstance(cause, LimitOutOfReach):
        return InfeasibleError(reason, cause.limit.name, cause.nearest)
    return InfeasibleError(reason)


def overdrawn_error() -> InfeasibleError:
    """Build the error for an edited list that no later years can follow."""
    message = say(
        "the edited list leaves later years too little for what they must pay, such as an overrun "
        "that carries over, or commitments and inspections: drop some of its work"
    )
    return InfeasibleError(message, BUDGET)


def why_only_closest(model: PortfolioModel, cause: Infeasibility) -> str:
    """Say why a plan misses some rules."""
    return say("This is the closest plan, as {reason}.", reason=_reason(model, cause))


def _with_remedies(reason: str, cause: Shortfall, has_tried_closest: bool) -> str:
    least_budget = option("minimize", "budget")
    if cause.cap.name != BUDGET:
        return say(
            "{reason}. Raise that limit; other years or limits may need more too", reason=reason
        )
    if has_tried_closest:
        return say(
            "{reason}. There is no closest plan, as it too must pay for any inspections that are "
            "due and any committed work. {least_budget} finds the least flat budget",
            least_budget=least_budget,
            reason=reason,
        )
    return say(
        "{reason}. Later years may need more too. {least_budget} finds the least flat "
        "budget, and {closest} the closest plan within this one",
        least_budget=least_budget,
        closest=option("closest", True),
        reason=reason,
    )


def _reason(model: PortfolioModel, cause: Infeasibility) -> str:
    year = model.calendar[cause.year]
    if isinstance(cause, LimitOutOfReach):
        reason = unattainable(cause.limit, cause.nearest, cause.given, term("plan"))
        return say("in year {year}, at any budget, {reason}", year=year, reason=reason)
    rules = _rules_in_words(model, cause)
    if isinstance(cause, RulesInConflict):
        return say("in year {year}, at any budget, no plan keeps {rules}", year=year, rules=rules)
    is_budget = cause.cap.name == BUDGET
    fields = {
        "money": say("the budget") if is_budget else say("the limit “{limit}”", limit=cause.cap),
        "rules": rules,
        "year": year,
        "amount": _precisely(cause.amount, model.cost_unit),
        "cost_unit": cost_name(model.cost_unit),
    }
    if cause.is_needed_every_year:
        return say(
            "{money} cannot keep {rules} in year {year}, the first year that fails: the "
            "shortfall is {amount} {cost_unit} in each year up to it",
            **fields,
        )
    return say(
        "{money} cannot keep {rules} in year {year}, the first year that fails: the "
        "shortfall is {amount} {cost_unit} in that year",
        **fields,
    )


def _rules_in_words(model: PortfolioModel, cause: Shortfall | RulesInConflict) -> str:
    rules = list(dict.fromkeys(str(limit) for limit in cause.limits))
    if cause.has_required_work:
        rules.append(say("the work that must be done"))
    if isinstance(cause, Shortfall) and any(each.inspection_cost for each in model.classes):
        rules.append(say("the inspections that are due"))
    if not rules:
        return say("the limits")
    return say(" and ").join(rules)


def _precisely(amount: float, unit: str) -> str:
    """Write money precisely enough to be added to a budget."""
    if amount < _WHOLE_AMOUNTS_FROM:
        return f"{amount:,.7g}"
    return in_full(math.ceil(amount), unit)
