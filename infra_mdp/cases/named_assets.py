"""The assets that a portfolio case names: its file of them, and all its classes' together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from infra_mdp.cases.document import changed, flatten
from infra_mdp.cases.named_sheets import table_source
from infra_mdp.cases.section import Section
from infra_mdp.reading.ages import age_cautions
from infra_mdp.reading.asset_sources import further_columns
from infra_mdp.reading.asset_tables import LISTING_OPTIONS, AssetColumns, read_listing
from infra_mdp.reading.assets import Listing
from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.limits import Limit
from mdp_models.portfolio import PortfolioModel
from mdp_models.portfolio.priority import SIZE
from mdp_models.portfolio.selection import column_names

_Key = TypeVar("_Key")
_KEYS_THAT_NEED_DATES = ("inspection_interval", "inspection_cost", "treat_within")
_KEYS_THAT_NAME_COLUMNS = ("condition_weight", "priority")
ASSET_OPTIONS = ("columns", "keep", "where", *LISTING_OPTIONS)


def own_asset_options(document: Mapping[str, Any]) -> dict[str, Any] | None:
    """Return a case's table of ``assets``, or None if it names no file of them."""
    model = document.get("model")
    assets = model.get("assets") if isinstance(model, Mapping) else None
    if isinstance(assets, str):
        return {"file": assets}
    return dict(assets) if isinstance(assets, Mapping) else None


def with_asset_options(document: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Return a case that reads its file of assets with further ``ASSET_OPTIONS``."""
    own = own_asset_options(document) or {}
    merged = {**own, **options}
    for key in ("columns", "where"):
        if isinstance(own.get(key), Mapping) and isinstance(options.get(key), Mapping):
            merged[key] = {**own[key], **options[key]}
    if "keep" in own and "keep" in options:
        merged["keep"] = [
            *checks.items("keep", own["keep"]),
            *checks.items("keep", options["keep"]),
        ]
    return changed(document, {"model.assets": merged})


def keeping_columns_of(limits: Sequence[Limit], document: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return a case whose file of assets, if it has one, keeps the columns that it goes by."""
    own = own_asset_options(document)
    if own is None:
        return document
    named = [
        value
        for key, value in flatten({name: document.get(name) for name in ("model", "work_list")})
        if key.rpartition(".")[2] in _KEYS_THAT_NAME_COLUMNS and isinstance(value, str)
    ]
    needed = [*column_names(limits), *(x for x in named if x != SIZE)]
    further = further_columns(needed, checks.items("keep", own.get("keep", ())))
    return with_asset_options(document, {"keep": further}) if further else document


def joined(listings: Sequence[Listing]) -> Listing:
    """Put the classes' assets in one list. A column that a class lacks is blank there."""
    for listing in listings:
        listing.check_names()
    roles = {
        role: np.concatenate([each.roles[role] for each in listings])
        for role in ("asset", "class", "size")
    }
    roles["inspected"] = np.concatenate([each.years_inspected() for each in listings])
    roles["found"] = np.concatenate([each.stated_years_found() for each in listings])
    roles["position"] = np.concatenate([_or_blank(x.roles, "position", x) for x in listings])

    def stacked(by_listing: list[Mapping[str, NDArray[Any]]]) -> dict[str, NDArray[Any]]:
        sources = list(zip(by_listing, listings, strict=True))
        names = dict.fromkeys(name for each in by_listing for name in each)
        return {
            x: np.concatenate([_or_blank(has, x, each) for has, each in sources]) for x in names
        }

    kept = stacked([each.kept for each in listings])
    components = stacked([each.components for each in listings])
    understood = dict.fromkeys(line for each in listings for line in each.understood)
    cautions = dict.fromkeys(caution for each in listings for caution in each.cautions)

    def stacked_years(by_listing: list[Mapping[_Key, Floats]]) -> dict[_Key, Floats]:
        unknown = [np.full(len(each.roles["asset"]), np.nan) for each in listings]
        sources = list(zip(by_listing, unknown, strict=True))
        keys = dict.fromkeys(key for each in by_listing for key in each)
        return {key: np.concatenate([has.get(key, nan) for has, nan in sources]) for key in keys}

    coordinates = None
    if any(each.coordinates is not None for each in listings):
        coordinates = np.concatenate([each.coordinates_or_blanks() for each in listings])
    return Listing(
        roles,
        kept,
        tuple(understood),
        tuple(cautions),
        components=components,
        run_starts=stacked_years([each.run_starts for each in listings]),
        repaired=stacked_years([each.repaired for each in listings]),
        coordinates=coordinates,
    )


def _or_blank(columns: Mapping[str, NDArray[Any]], name: str, listing: Listing) -> NDArray[Any]:
    if name in columns:
        return columns[name]
    return np.full(len(listing.roles["asset"]), "", dtype=object)


def cautions_on_ages(model: PortfolioModel, listings: Sequence[Listing]) -> list[str]:
    """Warn of the ages of ratings, for the classes whose assets are named."""
    named = [each for each in listings if "asset" in each.roles]
    if not named:
        return []
    class_numbers = {each.name: number for number, each in enumerate(model.classes)}
    owners = [class_numbers[name] for each in named for name in each.roles["class"].tolist()]
    names = np.concatenate([each.roles["asset"] for each in named])
    years = np.concatenate([each.years_inspected() for each in named])
    cautions = age_cautions(model, names, np.array(owners, dtype=np.int64), years)
    for each in named:
        for name in each.roles["class"][:1].tolist():  # A listing is of one class, or is empty.
            cautions += each.cautions_on_found(model.classes[class_numbers[name]])
    return cautions


def read_assets(model: Section) -> Listing:
    """Read a file's name, or a table with the keywords of ``read_listing``."""
    section = model["assets"]
    if isinstance(section.value, str):
        section = replace(section, value={"file": section.value})
    classes = model["classes"].entries()
    needed = AssetColumns(
        {str(each["name"].value): _component_names(each) for each in classes},
        needs_dates=any(key in each for each in classes for key in _KEYS_THAT_NEED_DATES),
        has_deadlines=any("treat_within" in each for each in classes),
    )
    section.allow(("file", *ASSET_OPTIONS))
    return section.build(partial(read_listing, needed=needed), file=table_source)


def _component_names(asset_class: Section) -> list[str]:
    if "components" not in asset_class:
        return []
    return [checks.text("name", each["name"].value) for each in asset_class["components"].entries()]


def check_classes(listing: Listing, names: Sequence[str]) -> None:
    """Refuse an asset of no class. With several classes, a column must say which is its own."""
    if "class" in listing.roles or len(names) > 1:
        listing.classes(names)
