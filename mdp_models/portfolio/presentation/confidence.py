"""What is said of a list that was asked to hold with some confidence."""

from collections.abc import Sequence
from dataclasses import replace

from mdp_models.core.errors import InfeasibleError
from mdp_models.core.language import say
from mdp_models.core.options import option
from mdp_models.core.result import Certificate, Result
from mdp_models.core.wording import paragraph, percent
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.presentation.prospects import RULES_THROUGHOUT
from mdp_models.portfolio.presentation.words import (
    BUDGET_DIGITS,
    money,
    money_caption,
    with_point,
    yearly_caption,
)
from mdp_models.portfolio.prospects import ConfidenceOutcome, LowChance

_PRICE = "price_of_confidence"


def with_confidence(result: Result, model: PortfolioModel, outcome: ConfidenceOutcome) -> Result:
    """Say what the margin costs, or what budget is enough, and where the chance is still low."""
    if outcome.enough_budget is not None:
        result = _for_enough_budget(result, model, outcome.enough_budget, outcome)
    objective = result.caption("objective")
    price = max(outcome.with_margin - outcome.without_margin, 0)
    lines = [result.summary]
    if price and outcome.enough_budget is None:
        sentence = say(
            "The list keeps tighter limits, as a margin for chance. That margin costs {price}, and "
            "the bound and the prices are those of the tighter limits.",
            price=objective.amount(price, 3),
        )
        lines.append(sentence)
    cautions = [*result.cautions, *_low_chance_cautions(model, outcome.low_chances)]
    of_rules = result.metrics.get(RULES_THROUGHOUT, 1)
    if outcome.of_rules and of_rules < outcome.of_rules:
        cautions.append(_rules_caution(of_rules, outcome))
    headline = result.headline
    if any(each.year == 0 for each in outcome.low_chances):
        headline = paragraph(headline, say("That falls short of its confidence."))
    return replace(
        result,
        headline=headline,
        summary="\n".join(lines),
        metrics={**result.metrics, _PRICE: price},
        captions={**result.captions, _PRICE: replace(objective, name=say("Price of the margin"))},
        cautions=tuple(cautions),
    )


def _rules_caution(chance: float, outcome: ConfidenceOutcome) -> str:
    fields = {"chance": percent(round(chance, 2)), "confidence": percent(outcome.of_rules or 0)}
    if outcome.enough_budget is not None:  # It was enough before the list was edited.
        return say(
            "with the list as edited, the chance that this budget pays for all required work is "
            "{chance}, not {confidence}",
            **fields,
        )
    return say(
        "the chance that the budgets pay for all required work is {chance}, not {confidence}: "
        "{least_budget} finds a budget that is enough",
        least_budget=option("minimize", "budget"),
        **fields,
    )


def no_budget_is_enough(confidence: float) -> InfeasibleError:
    """Build the error for limits that chance breaks too often at any budget that was tried."""
    message = say(
        "no flat budget was found that keeps the limits with {confidence} confidence. Chance moves "
        "condition and spending at any budget: loosen a limit, or lower the confidence",
        confidence=percent(confidence),
    )
    return InfeasibleError(message)


def _for_enough_budget(
    result: Result, model: PortfolioModel, budget: float, outcome: ConfidenceOutcome
) -> Result:
    """Make a budget the objective of the list of least cost that was planned within it."""
    fields = {
        "amount": money(model, budget, BUDGET_DIGITS),
        "confidence": percent(outcome.of_rules or 0),
        "least": money(model, outcome.without_margin),
    }
    if result.tables.get("edits"):
        sentence = say(
            "With the planner's own list, a flat budget of {amount} is enough with {confidence} "
            "confidence; on average, {least} would do. The edited list is checked against it.",
            **fields,
        )
    else:
        sentence = say(
            "A flat budget of {amount} is enough with {confidence} confidence; on average, {least} "
            "would do. This is the list of least cost within it.",
            **fields,
        )
    note = say("The budget was found by a search over runs of chance, and is not proven least.")
    certificate = Certificate("sampling", notes=(note,), solved_by=result.certificate.solved_by)
    return replace(
        result,
        summary=f"{sentence}\n{result.summary}",
        key_points=with_point(result.key_points, "decision", sentence),
        objective=budget,
        captions={**result.captions, "objective": money_caption(model, say("Flat budget"))},
        shadow_prices={},
        certificate=certificate,
    )


def _low_chance_cautions(model: PortfolioModel, low_chances: Sequence[LowChance]) -> list[str]:
    """Name each limit's worst year."""
    worst = {each.limit.name: each for each in sorted(low_chances, key=lambda x: -x.chance)}
    return [
        say(
            "the list does not keep the limit on “{measure}” with {confidence} confidence: "
            "in year {year} its chance is {chance}",
            measure=yearly_caption(model, limit.figure).in_sentence,
            confidence=percent(limit.confidence or 0),
            year=model.calendar[year],
            chance=percent(round(chance, 2)),
        )
        for limit, year, chance in worst.values()
    ]
