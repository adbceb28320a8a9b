"""Reads a portfolio model from a case file, with any named assets behind its classes."""

from functools import partial

from infra_mdp.cases.asset_classes import read_class, read_whole_assets
from infra_mdp.cases.budgets import read_budgets
from infra_mdp.cases.named_assets import cautions_on_ages, check_classes, read_assets
from infra_mdp.cases.section import Section
from mdp_models.core import checks
from mdp_models.portfolio import AssetClass, PortfolioModel
from mdp_models.portfolio.asset_class import naming_class


def read_model(section: Section) -> PortfolioModel:
    """Read the keywords of ``PortfolioModel``, and the file of ``assets`` if one is named."""
    from_file = read_assets(section) if "assets" in section else None

    def read_classes(classes: Section) -> list[AssetClass]:
        entries = classes.entries()
        names = [checks.text("name", each["name"].value) for each in entries]
        if from_file is not None:
            check_classes(from_file, names)
        parts: list[AssetClass] = []
        for each, name in zip(entries, names, strict=True):
            with naming_class(name):
                if "components" in each:
                    parts.append(read_whole_assets(each, from_file, names))
                else:
                    parts += read_class(each, from_file, names)
        return parts

    budgets = partial(read_budgets, model=section)
    model = section.without("assets").build(PortfolioModel, classes=read_classes, budgets=budgets)
    section.cautions.extend(cautions_on_ages(model, section.assets))
    return model
