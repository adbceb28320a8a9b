"""Reads columns of ids, works and covariates."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from infra_mdp.reading.records.identity import JOINT
from infra_mdp.reading.sheets import SheetColumn
from infra_mdp.reading.sheets.dates import MID_YEAR, ORDERS, latest_plausible, parse_date
from infra_mdp.reading.sheets.numbers import possible_numbers
from mdp_models.core.arrays import Floats
from mdp_models.core.labels import is_blank, label_key
from mdp_models.core.language import say

_JOB_NUMBER = re.compile(r"\d{5,}|[A-Za-z]\d")  # such as 43001 or R2, which would pass for dates


def joined_texts(columns: Sequence[SheetColumn]) -> NDArray[Any]:
    """Join the parts of an id. It is blank if they all are."""
    names = columns[0].texts()
    for column in columns[1:]:
        names = names + JOINT + column.texts()
    are_all_blank = np.all([column.marks(is_blank) for column in columns], axis=0)
    return np.where(are_all_blank, "", names)


def dates_of_works(column: SheetColumn, date_format: str | None) -> Floats | None:
    """Return when works were done, or None if the column holds codes rather than dates.

    A year counts from its start. A blank or 0 means that there were none.
    """
    means_none = np.array([means_never(text) for text in column.distinct])
    if any(map(_JOB_NUMBER.fullmatch, column.distinct)):
        return None
    readings = (_dates(column.distinct, each) for each in _formats_of_works(date_format))
    years = next((each for each in readings if not np.isnan(each[~means_none]).any()), None)
    if years is None:
        return None
    is_bare_year = years % 1 == MID_YEAR
    years[is_bare_year] -= MID_YEAR
    years[means_none] = np.nan
    return years[column.codes]


def _formats_of_works(date_format: str | None) -> list[str]:
    """Return the formats to try. Those such as YY are not, as they would make dates of codes."""
    if date_format and (date_format in ORDERS or "%" in date_format):
        return [date_format, "year-first"]
    return ["year-first"]


def _dates(texts: Sequence[str], date_format: str) -> Floats:
    return np.array([parse_date(text, date_format) for text in texts])


def years_of_works(column: SheetColumn, cautions: list[str]) -> Floats:
    """Read a column that is known to hold years, each from its start. Warn of other cells."""
    years = np.floor([_year(text) for text in column.distinct])[column.codes]
    is_no_year = ~(years <= latest_plausible()) & ~column.marks(means_never)
    if is_no_year.any():
        cautions.append(
            say(
                "{file}, column {column} has no year on {lines}, so no works are taken from there",
                file=column.file,
                column=column.name,
                lines=column.line_list(is_no_year),
            )
        )
    return np.where(is_no_year, np.nan, years)


def means_never(text: str) -> bool:
    """Tell whether a cell of a year built, or of works, gives none."""
    return is_blank(text) or label_key(text) == "0"


def _year(text: str) -> float:
    if means_never(text):
        return math.nan
    # This format also reads the year of a bridge that is older than any date.
    plain = label_key(text)
    return parse_date(plain, "YY") if plain.isdecimal() else parse_date(text)


def covariate_values(column: SheetColumn, *, is_category: bool) -> NDArray[Any]:
    """Return the texts of a category, or else numbers. A few words among numbers are slips."""
    words = column.marks(lambda text: not (possible_numbers(text) or is_blank(text)))
    filled = ~column.marks(is_blank)
    is_mostly_words = words.sum() > filled.sum() / 2 or not filled.any()
    return column.texts() if is_category or is_mostly_words else column.numbers()
