"""Lists assets from a file, from inspection records, or from a table in memory."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from infra_mdp.files import PathLike
from infra_mdp.reading.assets import Listing, has_merged_ratings
from infra_mdp.reading.records.understood import columns_sentence
from infra_mdp.reading.sheets import ColumnName, Sheet, read_sheet
from mdp_models.core import checks
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say, template, term
from mdp_models.core.options import option
from mdp_models.core.table import Table
from mdp_models.core.wording import first_few, listed, paragraph
from mdp_models.estimation import Records
from mdp_models.portfolio import PortfolioModel
from mdp_models.portfolio.assets import RECORDED, Assets

# Each role's usual headings, in order of preference.
_HEADINGS = {  # not translated
    term("asset"): ("asset", "name", "id"),
    term("class"): ("class", "asset class"),
    term("size"): ("size", "quantity", "area", "length"),
    term("grade"): ("grade", "latest grade", "rating"),
}
_LIKE_A_SIZE = re.compile("size|quantity|area|len|width|面積|延長|橋長|幅員", re.IGNORECASE)
# These keep a message to a few lines.
_MOST_HEADINGS_NAMED = 10
_MOST_ASSETS_NAMED = 25
# By the kinds of Records.doubtful, and one for Records.departed.
_DOUBTS = {
    "departed": template(
        "these assets have left the inventory, or no longer have this part, and are not planned "
        "for: {assets}"
    ),
    "unrated": template(
        "these assets have no rating with a date, and are not planned for: {assets}"
    ),
    "undated": template(
        "these assets have a row without a usable date, whose rating is worse than the latest "
        "dated one that they are planned at: {assets}"
    ),
    "repaired": template(
        "these assets had works after their last inspection, and are planned at its rating; "
        "exclude any that no longer need work: {assets}"
    ),
}


def assets_from(
    source: Any,
    model: PortfolioModel,
    columns: Mapping[str, ColumnName],
    keep: Sequence[str],
    where: Mapping[str, Any],
    reading: Mapping[str, Any],
) -> Assets:
    """Read a file, or take a table: a DataFrame, a mapping of columns, Records or a Listing."""
    if isinstance(source, str | os.PathLike):
        return read_listing(source, columns, keep, where, **reading).checked(model)
    if isinstance(source, Listing):
        listing = source
    elif isinstance(source, Records):
        listing = listing_of_records(source, columns)
    else:
        listing = _listing_of_table(source, columns, [*keep, *where])
    for name, wanted in where.items():
        listing = listing.only(listing.matching(name, wanted))
    return listing.checked(model)


def read_listing(
    file: PathLike,
    columns: Mapping[str, ColumnName] | None = None,
    keep: Sequence[str] = (),
    where: Mapping[str, Any] | None = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
) -> Listing:
    """Read assets from a text table or a workbook. ``columns`` names some roles' columns."""
    columns = columns or {}
    _check_roles(columns)
    usual = [heading for headings in _HEADINGS.values() for heading in headings]
    options: dict[str, Any] = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    table = read_sheet(file, [*columns.values(), *usual], header=header, **options)
    table = table.filtered(where or {})

    roles = {}
    chosen = []
    for role, headings in _HEADINGS.items():
        name = columns.get(role, table.find(*headings))
        if name is not None:
            column = table.column(name)
            roles[role] = column.numbers(required=True) if role == "size" else column.texts()
            chosen.append((role, [column.name]))
    if "size" not in roles:
        _ask_about_likely_sizes(table)
    size_cautions = _rival_size_cautions(table)
    cautions = table.cautions if "size" in columns else (*table.cautions, *size_cautions)

    kept = {str(name): table.column(name).values() for name in checks.items("keep", keep)}
    understood = paragraph(
        say("Read {file} as {form}.", file=Path(file).name, form=table.source.form),
        columns_sentence(chosen),
    )
    return Listing(roles, kept, (understood,), cautions, str(file), table.lines)


def listing_of_records(records: Records, columns: Mapping[str, ColumnName]) -> Listing:
    """Take each asset's latest inspection. Without a kept size, every asset counts 1."""
    kept = dict(records.latest().columns)
    roles = {"asset": kept.pop("asset"), "position": kept.pop("grade")}
    ratings = kept.pop("rating")
    del kept["time"], kept["label"]
    _check_roles(columns)
    for role in ("class", "size"):
        name = _column_for(role, columns, kept)
        if name is not None:
            roles[role] = kept.pop(name)

    cautions = []
    if "size" not in roles:
        roles["size"] = np.ones(len(ratings))
        cautions.append(_no_size_caution(records.headings))
    for kind, names in {"departed": records.departed, **records.doubtful}.items():
        if names:
            cautions.append(say(_DOUBTS[kind], assets=first_few(names, _MOST_ASSETS_NAMED)))

    grades_hide_ratings = records.bounds is not None or has_merged_ratings(records.labels)
    if grades_hide_ratings:
        kept = {RECORDED: ratings, **kept}
    return Listing(roles, kept, records.understood, tuple(cautions))


def _listing_of_table(
    table: Any, columns: Mapping[str, ColumnName], keep: Sequence[str]
) -> Listing:
    if isinstance(table, Table):
        table = table.columns
    if not hasattr(table, "keys"):
        raise ModelError(say("assets must be a file, a table of columns, or Records"))
    _check_roles(columns)
    for name in (*columns.values(), *keep):
        if name not in table:
            raise unknown_name(say("column"), name, table)
    kept = {name: np.asarray(table[name]) for name in keep}
    roles = {}
    for role in _HEADINGS:
        found = _column_for(role, columns, table)
        if found is not None:
            roles[role] = np.asarray(table[found])
    lengths = {len(column) for column in (*roles.values(), *kept.values())}
    if len(lengths) > 1:
        raise ModelError(say("the assets' columns differ in length"))
    return Listing(roles, kept)


def _check_roles(columns: Mapping[str, ColumnName]) -> None:
    for role in columns:
        if role not in _HEADINGS:
            raise unknown_name(say("column role"), role, _HEADINGS)


def _column_for(role: str, columns: Mapping[str, ColumnName], table: Any) -> Any:
    """Return the name of a role's column in memory: the given one, or a usual one, or None."""
    candidates = (columns.get(role), *_HEADINGS[role])
    return next((name for name in candidates if name in table), None)


def _likely_sizes(headings: Iterable[str]) -> list[str]:
    return [heading for heading in headings if _LIKE_A_SIZE.search(heading)][:_MOST_HEADINGS_NAMED]


def _ask_about_likely_sizes(table: Sheet) -> None:
    if likely := _likely_sizes(table.headings):
        raise ModelError(
            say(
                "the assets need a column headed 'size', or name another for it: the candidates "
                "are {headings}, as in {option}",
                headings=listed(likely),
                option=option("columns", {"size": likely[0]}),
            )
        )


def _rival_size_cautions(table: Sheet) -> list[str]:
    """Warn if several columns have a usual heading for the size."""
    found = [table.column(usual).name for usual in _HEADINGS["size"] if table.find(usual)]
    if len(found) <= 1:
        return []
    taken, *rivals = found
    caution = say(
        "the column {taken} is taken as the size, though {rivals} would also do. Costs are per "
        "unit of it: to choose, give {option}",
        taken=taken,
        rivals=listed(rivals),
        option=option("columns", {"size": rivals[0]}),
    )
    return [caution]


def _no_size_caution(headings: Iterable[str]) -> str:
    likely = _likely_sizes(headings)
    if not likely:
        placeholder = say("COLUMN")
        return say(
            "no column gives a size, so every asset counts 1, and costs are taken to be per asset. "
            "If they are per unit of size, add {setting}",
            setting=_keep_as_size(placeholder),
        )
    return say(
        "no column gives a size, so every asset counts 1, and costs are taken to be per asset. "
        "If they are per unit of size, add {setting}; the candidates are {headings}",
        setting=_keep_as_size(likely[0]),
        headings=listed(likely),
    )


def _keep_as_size(heading: str) -> str:
    return f'keep = {{ size = "{heading}" }}'
