"""Preventive against corrective upkeep, in yearly and total cost."""

from collections.abc import Sequence
from dataclasses import replace

from mdp_models.core.arrays import Floats
from mdp_models.core.captions import with_unit
from mdp_models.core.charts import Curves, Series
from mdp_models.core.language import say, template, term, translated
from mdp_models.core.studies import Frontier
from mdp_models.core.table import Table
from mdp_models.core.units import duration
from mdp_models.core.wording import paragraph, percent
from mdp_models.portfolio.asset_class import Rating
from mdp_models.portfolio.model import PortfolioModel
from mdp_models.portfolio.presentation.budgets import Scenario
from mdp_models.portfolio.presentation.charts import time_axis
from mdp_models.portfolio.presentation.money import in_own_money, own_money
from mdp_models.portfolio.presentation.words import money, money_caption, yearly_caption

PREVENTIVE = term("Preventive upkeep")
CORRECTIVE = term("Corrective upkeep")
_DIGITS_OF_A_TOTAL = 4  # one more than the saving has, so that a reader can subtract them
_HEADINGS = {  # not translated
    "preventive": template("Preventive upkeep"),
    "corrective": template("Corrective upkeep"),
    "preventive to date": template("Preventive upkeep, to date"),
    "corrective to date": template("Corrective upkeep, to date"),
}


def with_upkeep(
    compared: Frontier, model: PortfolioModel, upkeep: Sequence[Scenario], rating: Rating
) -> Frontier:
    """Open some scenarios with the comparison of preventive and corrective ``upkeep``."""
    spending = [each.yearly("spending") for each in upkeep]
    to_date = [each.cumsum() for each in spending]
    columns = {"year": model.calendar, **dict(zip(_HEADINGS, spending + to_date, strict=True))}
    captions = {name: money_caption(model, say(heading)) for name, heading in _HEADINGS.items()}
    captions["year"] = yearly_caption(model, "year")
    table = Table(columns, say("Preventive against corrective upkeep"), captions)

    def chart(title: str, amounts: Sequence[Floats]) -> Curves:
        names = (translated(each.name) for each in upkeep)
        series = (Series(name, model.calendar, y) for name, y in zip(names, amounts, strict=True))
        return Curves(title, time_axis(model), with_unit(title, own_money(model)), tuple(series))

    charts = {
        "upkeep": chart(say("Spending to date"), to_date),
        "yearly_upkeep": chart(say("Spending in each year"), spending),
    }
    comparison = _comparison(model, upkeep, rating)
    return replace(
        compared,
        summary="\n".join([comparison, compared.summary]),
        key_points={"upkeep": comparison},
        tables={**compared.tables, "upkeep": in_own_money(model, table)},
        charts={**charts, **compared.charts},
    )


def _comparison(model: PortfolioModel, upkeep: Sequence[Scenario], rating: Rating) -> str:
    preventive, corrective = (float(each.yearly("spending").sum()) for each in upkeep)
    preventive_cost, corrective_cost = (each.result.metrics["cost"] for each in upkeep)
    preventive_peak, corrective_peak = (each.yearly("spending").max() for each in upkeep)
    sentences = [
        say(
            "Over {duration}, preventive upkeep spends {preventive}. Corrective upkeep, which "
            "treats only what has reached the rating {rating}, spends {corrective}.",
            duration=duration(model.years, model.time_unit),
            preventive=money(model, preventive, _DIGITS_OF_A_TOTAL),
            corrective=money(model, corrective, _DIGITS_OF_A_TOTAL),
            rating=rating,
        )
    ]
    if preventive < corrective:
        sentences.append(
            say(
                "Prevention saves {amount}, or {share}.",
                amount=money(model, corrective - preventive),
                share=percent(1 - preventive / corrective),
            )
        )
    sentences.append(
        say(
            "Their life-cycle costs are {preventive} and {corrective}. Neither is held to a budget "
            "or a limit: in a year they spend up to {preventive_peak} and {corrective_peak}.",
            preventive=money(model, preventive_cost),
            corrective=money(model, corrective_cost),
            preventive_peak=money(model, preventive_peak),
            corrective_peak=money(model, corrective_peak),
        )
    )
    return paragraph(*sentences)
