"""Finds the options that were given, but that the layout of the records has no use for.

One that would have changed the pairs is refused. Any other gets a warning, as the pairs are right.
"""

from collections.abc import Collection

from infra_mdp.reading.records.columns import ColumnChoice
from infra_mdp.reading.records.layouts import Layout
from infra_mdp.reading.records.pairs import holds_pairs
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.wording import listed

_SHAPING_PAIRS = ("years", "before", "after", "interval", "built")


def check_roles(named: Collection[str], columns: ColumnChoice) -> list[str]:
    """Refuse, or warn of, each ``named`` role that a sheet was read without."""
    used = [role for role in columns.chosen if role != "work_years"]
    if "years" in named and not holds_pairs(columns):
        used = ["years" if role == "grade" else role for role in used]
    cautions = []
    for role in named:
        if role in used:
            continue
        if role == "works":
            raise ModelError(
                say(
                    "works cannot be used with before-and-after pairs: leave out works, and choose "
                    "the pairs without any in where"
                )
            )
        fields = {"role": role, "others": listed(used)}
        if role in _SHAPING_PAIRS:
            raise ModelError(
                say(
                    "{role} does not go with the columns of {others}, by which these records are "
                    "read: name the columns of just one layout",
                    **fields,
                )
            )
        cautions.append(
            say(
                "{role} is not used, as these records are read by the columns of {others}", **fields
            )
        )
    return cautions


def time_option_cautions(layout: Layout) -> list[str]:
    """Warn of a format of dates, or a unit of ages, where none were read."""
    cautions = []
    has_read_dates = any(each.are_dates and not each.file_date for each in layout.times_taken)
    if layout.date_format not in (None, "number") and not has_read_dates:
        cautions.append(say("date_format is not used, as no column of dates was read"))
    has_read_lengths = any(not each.are_dates for each in layout.times_taken)
    if layout.time_unit not in (None, "year") and not has_read_lengths:
        cautions.append(say("time_unit is not used, as it is for ages, and these times are dates"))
    return cautions


def pair_option_cautions(layout: Layout, repeats: str | None) -> list[str]:
    """Warn of the options that are only for whole histories, given that each row is a pair."""
    given = {"keep": layout.keep, "repeats": repeats}
    return [
        say("{option} is not used, as each row is a pair, and not a visit", option=keyword)
        for keyword, value in given.items()
        if value
    ]
