"""Reads one class of a portfolio case, with the assets that it holds."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from infra_mdp.cases.components import read_components
from infra_mdp.cases.deterioration import read_costs, read_deterioration, read_records
from infra_mdp.cases.section import Section
from infra_mdp.cases.treatments import read_treatments
from infra_mdp.reading.asset_records import listing_of_components, listing_of_records
from infra_mdp.reading.assets import Listing, has_merged_ratings
from mdp_models.core import checks
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.deterioration import MarkovDeterioration
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import label_key
from mdp_models.core.language import say
from mdp_models.core.treatment import warn_of
from mdp_models.estimation import Records
from mdp_models.estimation.pairing import numbered
from mdp_models.portfolio import AssetClass
from mdp_models.portfolio.asset_class import with_holdings, with_roster
from mdp_models.portfolio.assets import RECORDED
from mdp_models.portfolio.component import asset_scale
from mdp_models.portfolio.holdings import Holdings

# Each part is planned as a class. A column with more values is likely to be a name or an amount.
_MOST_PARTS = 200


@dataclass(frozen=True, eq=False)
class _ClassAssets:
    """A class's assets, with the chance of each grade now, by [asset][grade]."""

    listing: Listing
    chances: Floats


@dataclass(frozen=True, eq=False)
class _ClassPart:
    """The ``rows`` of a class's assets that are planned as a class of their own."""

    name: str
    law: MarkovDeterioration
    rows: Ints | slice


def read_class(
    section: Section, from_file: Listing | None, class_names: Sequence[str]
) -> Iterator[AssetClass]:
    """Yield the class, or its parts if it is split by a column. Note their assets in the case."""
    source = section["deterioration"]
    name = section["name"].value
    records = read_records(source) if "records" in source else None
    law = read_deterioration(source, records)
    keywords = replace(section, labels=law.labels).without("split_by")
    if "treatments" in section:  # read once, however many parts the class has
        treatments = read_treatments(keywords["treatments"], name, class_names)
        keywords = replace(keywords, value={**keywords.table, "treatments": treatments})
    assets = _assets_of(section, from_file, records, law)
    if assets is None:
        if "split_by" in section:
            raise ModelError(
                say("[{table}]: split_by needs records, or a file of assets", table=section.place)
            )
        yield _built(keywords, law, {})
        return
    for part in _parts(section, name, assets.listing, law):
        listing = _for_a_work_list(assets.listing.only(part.rows), part.name, law.labels)
        section.assets.append(listing)
        from_assets = {
            "condition": listing.roles["size"] @ assets.chances[part.rows],
            "weights": _total_weights(listing),
        }
        named = replace(keywords, value={**keywords.table, "name": part.name})
        built = _built(named, _doubted(part.law, assets.listing), from_assets)
        if not built.goes_by_grade:
            built = _holding(built, listing, section)
        elif "condition" not in section and "quantity" not in section:
            built = with_roster(
                built, _by_chance(listing.holdings(built), assets.chances[part.rows])
            )
        yield built


def _by_chance(held: Holdings, chances: Floats) -> Holdings:
    """Give each asset a row for each grade that it may be in, with that part of its size."""
    rows, grades = np.nonzero(chances)
    of_rows = held.only(rows)
    amounts = of_rows.amounts * chances[rows, grades]
    return replace(of_rows, grades=grades[:, None], amounts=amounts)


def read_whole_assets(
    section: Section, from_file: Listing | None, class_names: Sequence[str]
) -> AssetClass:
    """Read a class that has components. Note its assets in the case."""
    name = section["name"].value
    if "split_by" in section:
        raise ModelError(say("a class with components cannot be split: write one for each value"))
    components, records = read_components(section, class_names)
    listing = None
    if from_file is not None:
        listing = _of_class(from_file, name)
        _warn_of_holdings(section, listing)
    elif len(records) == len(components) and all(each.names_assets for each in records.values()):
        listing = listing_of_components(records, {}, has_classes=False)
    if listing is not None:
        warn_of(listing.cautions)
        first_law = _doubted(components[0].deterioration, listing)
        components[0] = replace(components[0], deterioration=first_law)
    labels = asset_scale(components)
    built = (
        replace(section, labels=labels)
        .without("deterioration")
        .build(
            AssetClass,
            components=lambda _: components,
            treatments=lambda each: read_treatments(each, name, class_names),
            repair_costs=read_costs,
            condition_costs=read_costs,
        )
    )
    if listing is None:
        return built
    checked = {"class": np.full(len(listing.sizes()), name)}
    section.assets.append(replace(listing, roles={**listing.roles, **checked}))
    return _holding(built, listing, section)


def _doubted(law: MarkovDeterioration, listing: Listing) -> MarkovDeterioration:
    """Let the doubts about some assets go with a law, as every result repeats its cautions."""
    doubted = copy.copy(law)
    doubted.cautions = (*listing.cautions, *law.cautions)
    return doubted


def _holding(asset_class: AssetClass, listing: Listing, section: Section) -> AssetClass:
    """Give a class each of its assets, with its own size and date, unless it states a condition."""
    if "condition" in section:
        return asset_class
    if "quantity" in section or "count" in section:
        raise ModelError(say("quantity and count go with condition: give it, or drop them"))
    if not len(listing.sizes()):
        raise ModelError(say("no asset is of this class: add some, or drop it"))
    weights = section.table.get("weights", _total_weights(listing))
    return with_holdings(asset_class, listing.holdings(asset_class), weights)


def _for_a_work_list(listing: Listing, class_name: str, labels: Sequence[str]) -> Listing:
    """Give a class's assets the columns that :func:`joined` takes, and check them."""
    sizes = listing.sizes()
    checked = {
        "class": np.full(len(sizes), class_name),
        "size": sizes,
        "position": listing.grades(labels) + 1,
    }
    kept = listing.kept
    if "grade" in listing.roles and has_merged_ratings(labels):
        kept = {RECORDED: listing.roles["grade"], **kept}
    return replace(listing, roles={**listing.roles, **checked}, kept=kept)


def _total_weights(listing: Listing) -> dict[str, float]:
    """Sum each kept column that a limit could weigh assets by: numbers, none of them negative."""
    return {
        name: float(values.sum())
        for name, values in listing.kept.items()
        if values.dtype.kind in "fi" and (values >= 0).all()
    }


def _assets_of(
    section: Section, from_file: Listing | None, records: Records | None, law: MarkovDeterioration
) -> _ClassAssets | None:
    """Return the class's assets: from the case's file, or else from the class's own records.

    A class that states its ``condition`` takes none from its records, except for a work list.
    """
    states_condition = "condition" in section
    if states_condition and "split_by" in section:
        raise ModelError(
            say(
                "[{table}]: split_by takes the condition from the assets: drop it",
                table=section.place,
            )
        )
    if from_file is not None:
        listing = _of_class(from_file, section["name"].value)
        warn_of(listing.cautions)
        _warn_of_holdings(section, listing)
        return _as_rated(listing, law)
    if records is None or (states_condition and not records.names_assets):
        return None
    listing = listing_of_records(records, {}, has_classes=False)
    if states_condition:  # The doubts about these assets concern only a work list.
        classes = np.full(len(listing.roles["asset"]), section["name"].value)
        section.assets.append(replace(listing, roles={**listing.roles, "class": classes}))
        return None
    warn_of(listing.cautions)
    fit = section.fits[section["deterioration"].place]
    if fit.rating_errors is None:
        return _as_rated(listing, law)
    return _ClassAssets(listing, fit.true_grade_chances(records))


def _warn_of_holdings(section: Section, listing: Listing) -> None:
    """Warn where a plan in shares would hold other amounts than a work list does."""
    cautions = [
        say(
            "[{table}] gives its {key}, which a plan in shares takes, but a work list goes by the "
            "assets: drop it, so that they agree",
            table=section.place,
            key=key,
        )
        for key in ("condition", "quantity")
        if key in section
    ]
    if "asset" in listing.roles and (repeated := listing.repeated_rows()):
        caution = say(
            "{place}: the asset {asset!r} is listed twice, and a plan in shares counts each row",
            place=listing.place(repeated[0]),
            asset=listing.roles["asset"][repeated[0]],
        )
        cautions.append(caution)
    section.cautions.extend(cautions)
    warn_of(cautions)


def _of_class(listing: Listing, name: str) -> Listing:
    """Return the assets of one class, or all if no column gives their classes."""
    if "class" not in listing.roles:
        return listing
    codes, keys = numbered(listing.roles["class"], label_key)
    is_this_class = np.array(keys) == label_key(name)
    return listing.only(is_this_class[codes])


def _as_rated(listing: Listing, law: MarkovDeterioration) -> _ClassAssets:
    """Take each asset to be in the grade of its rating, for certain."""
    return _ClassAssets(listing, np.eye(law.grades)[listing.grades(law.labels)])


def _parts(
    section: Section, name: str, listing: Listing, law: MarkovDeterioration
) -> Iterator[_ClassPart]:
    """Yield the whole class, or a part for each value of its ``split_by`` column.

    If that column is a category of the fit, each part gets the hazards of its own level.
    """
    if "split_by" not in section:
        yield _ClassPart(name, law, slice(None))
        return
    column = checks.text("split_by", section["split_by"].value)
    if column not in listing.kept:
        raise ModelError(
            say(
                "[{table}]: to split by {column}, add it to keep",
                table=section.place,
                column=column,
            )
        )
    cells = listing.kept[column]
    codes, keys = numbered(cells, label_key)
    what = say("the values of {column}", column=column)
    checks.size(what, len(keys), _MOST_PARTS, say("split by another column"))

    place = section["deterioration"].place
    fit = section.fits.get(place)
    levels = {label_key(level) for level in fit.categories.get(column, ())} if fit else set()
    for code in np.argsort(keys).tolist():
        rows = np.flatnonzero(codes == code)
        # A part's name is a key for programs, so it is the same in every language.
        value = str(cells[rows[0]]).removesuffix(".0") or "blank"
        own_law = law
        if fit and keys[code] in levels:
            fit_at_level = fit.at(**{column: value})
            section.fits[f"{place}, {value}"] = fit_at_level
            own_law = fit_at_level.deterioration
        yield _ClassPart(f"{name} ({column} {value})", own_law, rows)
    all_have_their_own_fit = bool(levels) and set(keys) <= levels
    if all_have_their_own_fit:
        del section.fits[place]


def _built(section: Section, law: MarkovDeterioration, defaults: Mapping[str, Any]) -> AssetClass:
    """Build a class from its table, whose keys override the ``defaults``."""
    return replace(section, value={**defaults, **section.table}).build(
        AssetClass,
        deterioration=lambda _: law,
        repair_costs=read_costs,
        condition_costs=read_costs,
    )
