"""Reads a portfolio model from a case file, with any named assets behind its classes."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from infra_mdp.cases.deterioration import read_costs, read_deterioration, read_records
from infra_mdp.cases.section import Section
from infra_mdp.cases.treatments import named_sheet, read_treatments
from infra_mdp.reading.assets import RECORDED, Listing, listing_of_records, read_listing
from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.deterioration import MarkovDeterioration
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.labels import label_key
from mdp_models.core.treatment import warn_of
from mdp_models.estimation import Records
from mdp_models.estimation.pairing import numbered
from mdp_models.portfolio import AssetClass, PortfolioModel

_MOST_PARTS = 200


def read_model(section: Section) -> PortfolioModel:
    """Read the keywords of ``PortfolioModel``, and the file of ``assets`` if one is named."""
    listing = None
    if "assets" in section:
        assets = section["assets"]
        assets = (
            replace(assets, value={"file": assets.value})
            if isinstance(assets.value, str)
            else assets
        )
        listing = assets.build(read_listing, file=Section.path)

    def read_classes(classes: Section) -> list[AssetClass]:
        return [part for each in classes.entries() for part in _read_class(each, listing)]

    model = section.without("assets").build(
        PortfolioModel, classes=read_classes, budgets=_read_budgets
    )
    if listing and "class" in listing.roles:
        names = [each["name"].value for each in section["classes"].entries()]
        for name in set(listing.roles["class"].tolist()):
            if label_key(name) not in map(label_key, names):
                raise ModelError(f"{listing.file}: {unknown_name('class', name, names)}")
    return model


def joined(listings: Sequence[Listing]) -> Listing:
    """Put the classes' assets in one list. A column that a class lacks is blank there."""
    roles = {
        role: np.concatenate([each.roles[role] for each in listings])
        for role in ("asset", "class", "size", "position")
    }
    kept = {
        name: np.concatenate(
            [x.kept.get(name, np.full(len(x.roles["asset"]), "", dtype=object)) for x in listings]
        )
        for name in dict.fromkeys(name for each in listings for name in each.kept)
    }
    understood = dict.fromkeys(line for each in listings for line in each.understood)
    cautions = dict.fromkeys(caution for each in listings for caution in each.cautions)
    return Listing(roles, kept, tuple(understood), tuple(cautions))


def _read_budgets(section: Section) -> Any:
    if not isinstance(section.value, Mapping):
        return section.value
    sheet = named_sheet(section, ("year", "budget"))
    years, budgets = (sheet.column(x).numbers(required=True) for x in ("year", "budget"))
    if (np.diff(np.sort(years)) != 1).any():
        raise ModelError(f"{sheet.file}: the budgets need one row for each year, with none missing")
    return budgets[np.argsort(years)]


def _read_class(section: Section, listed: Listing | None) -> Iterator[AssetClass]:
    """Yield the class, or its parts if it is split by a column."""
    source, name = section["deterioration"], checks.text("name", section["name"].value)
    records = read_records(source) if "records" in source else None
    law = read_deterioration(source, records)
    labelled = replace(section, labels=law.labels).without("split_by")
    listing, chances = _assets_of(section, listed, records, law)
    if listing is None or chances is None:
        if "split_by" in section:
            raise ModelError(f"[{section.place}]: split_by needs records, or a file of assets")
        yield _built(labelled, law, {})
        return
    for part, own_law, rows in _parts(section, name, listing, law):
        own = listing.only(rows)
        sizes, grades = own.sizes(), own.grades(law.labels)
        roles = {"class": np.full(len(sizes), part), "size": sizes, "position": grades + 1}
        is_merged = "grade" in own.roles and any("+" in label for label in law.labels)
        kept = {RECORDED: own.roles["grade"], **own.kept} if is_merged else own.kept
        section.assets.append(replace(own, roles={**own.roles, **roles}, kept=kept))
        numeric = {x: v for x, v in own.kept.items() if v.dtype.kind in "fi" and (v >= 0).all()}
        found = {
            "condition": sizes @ chances[rows],
            "weights": {x: float(values.sum()) for x, values in numeric.items()},
        }
        doubted = copy.copy(own_law)
        doubted.cautions = (*listing.cautions, *own_law.cautions)
        yield _built(replace(labelled, value={**labelled.table, "name": part}), doubted, found)


def _assets_of(
    section: Section, listed: Listing | None, records: Records | None, law: MarkovDeterioration
) -> tuple[Listing | None, Floats | None]:
    """Return the class's assets, and each one's chance of each grade."""
    if "condition" in section and "split_by" in section:
        raise ModelError(
            f"[{section.place}]: split_by takes the condition from the assets: drop it"
        )
    if listed is not None:
        if "class" in listed.roles:
            codes, keys = numbered(listed.roles["class"], label_key)
            listed = listed.only((np.array(keys) == label_key(section["name"].value))[codes])
        warn_of(listed.cautions)
        return listed, np.eye(law.grades)[listed.grades(law.labels)]
    if records is None or (not records.names_assets and "condition" in section):
        return None, None
    listing, fit = listing_of_records(records, {}), section.fits[section["deterioration"].place]
    if "condition" in section:  # The doubts about these assets concern only a work list.
        section.assets.append(_for_a_list_only(listing, section["name"].value))
        return None, None
    warn_of(listing.cautions)
    if fit.rating_errors is None:
        return listing, np.eye(law.grades)[listing.grades(law.labels)]
    return listing, fit.true_grade_chances(records)


def _for_a_list_only(listing: Listing, name: str) -> Listing:
    classes = np.full(len(listing.roles["asset"]), name)
    return replace(listing, roles={**listing.roles, "class": classes})


def _parts(
    section: Section, name: str, listing: Listing, law: MarkovDeterioration
) -> Iterator[tuple[str, MarkovDeterioration, Any]]:
    """Yield each part's name, law and rows. A category of the fit gives each its own hazards."""
    if "split_by" not in section:
        yield name, law, slice(None)
        return
    column, place = (
        checks.text("split_by", section["split_by"].value),
        section["deterioration"].place,
    )
    if column not in listing.kept:
        raise ModelError(f"[{section.place}]: to split by {column}, add it to keep")
    codes, values = numbered(listing.kept[column], label_key)
    checks.size(f"the values of {column}", len(values), _MOST_PARTS, "split by another column")
    fit = section.fits.get(place)
    levels = [label_key(x) for x in fit.categories.get(column, ())] if fit else []
    for code in np.argsort(values).tolist():
        rows, own = np.flatnonzero(codes == code), law
        shown = str(listing.kept[column][rows[0]]).removesuffix(".0") or "blank"
        if fit and values[code] in levels:
            section.fits[f"{place}, {shown}"] = at_level = fit.at(**{column: shown})
            own = at_level.deterioration
        yield f"{name} ({column} {shown})", own, rows
    if levels and set(values) <= set(levels):
        del section.fits[place]


def _built(section: Section, law: MarkovDeterioration, found: Mapping[str, Any]) -> AssetClass:
    return replace(section, value={**found, **section.table}).build(
        AssetClass,
        deterioration=lambda _: law,
        repair_costs=read_costs,
        condition_costs=read_costs,
        treatments=read_treatments,
    )
