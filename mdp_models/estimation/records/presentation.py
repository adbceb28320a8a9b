"""Records in words and tables: what became of every row, and what may bias a fit."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdp_models.core import notebook
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.captions import Caption
from mdp_models.core.doubts import Doubt
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, say_counted, template, term
from mdp_models.core.options import as_typed, option
from mdp_models.core.table import Table
from mdp_models.core.wording import percent, with_commas
from mdp_models.estimation.pairing import Fate
from mdp_models.estimation.records.missing_codes import suspect_codes
from mdp_models.estimation.scale import Scale

_WORDS = {
    Fate.UNCHANGED: term("used: same grade"),
    Fate.WORSE: term("used: got worse"),
    Fate.FIRST: term("first inspection"),
    Fate.IMPROVED: term("improved"),
    Fate.AFTER_WORKS: term("first after works"),
    Fate.REPEAT: term("repeat"),
    Fate.NOT_RATED: term("not rated"),
    Fate.INCOMPLETE: term("incomplete"),
    Fate.NOT_DATA: term("not data"),
    Fate.OTHER_ROUTE: term("route under a bridge"),
    Fate.USED: term("used"),
}
# The account of pairs has a line for each of these, even if its count is 0.
_SHOWN_FOR_PAIRS = (Fate.UNCHANGED, Fate.WORSE, Fate.IMPROVED, Fate.REPEAT, Fate.NOT_RATED)
_EXAMPLE_LINES = 3  # enough to look up, and short enough for a table's cell
# Both are rules of thumb: a few rises are in any records, and deserve no warning.
_BIASING_SHARE = 0.1  # pairs that got better, for each that got worse
_NOISY_SHARE = 0.1  # of the steps of an index


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Accounted:
    """What was made of the rows of a file. ``Records`` and ``Readings`` describe the fields."""

    account: Table
    cautions: tuple[str, ...]
    understood: tuple[str, ...] = ()
    time_unit: str | None = None

    @property
    def counts(self) -> dict[str, int]:
        """The number of rows by what became of them."""
        return dict(zip(self.account["rows"].tolist(), self.account["count"].tolist(), strict=True))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Inventoried(Accounted):
    """An account, with each asset's latest inspection where the rows name assets."""

    _latest: Table | None

    @property
    def names_assets(self) -> bool:
        """Whether the rows follow named assets, as before-and-after pairs do not."""
        return self._latest is not None

    def latest(self) -> Table:
        """Return each rated asset's last inspection, less those that left the inventory.

        The columns are ``asset``, ``time``, ``grade`` (from 1), ``label`` (the grade's),
        ``rating`` (as it was typed), and those that ``read_records`` was told to ``keep``.
        """
        if self._latest is None:
            raise ModelError(
                say("before-and-after pairs do not say which inspection is the latest")
            )
        return self._latest


def account_table(fates: Ints, line_of: Callable[[int], str], *, paired: bool = True) -> Table:
    """Count the rows by their fates, with the first lines of each."""
    account = []
    for fate in Fate:
        rows = np.flatnonzero(fates == fate)
        if len(rows) or (paired and fate in _SHOWN_FOR_PAIRS):
            examples = map(line_of, rows[:_EXAMPLE_LINES].tolist())
            account.append(
                {
                    term("rows"): _WORDS[fate],
                    term("count"): len(rows),
                    term("example lines"): with_commas(examples),
                }
            )
    captions = {"rows": Caption(say("rows"), kind="term")}
    return Table.from_rows(account, say("What became of every row"), captions)


def latest_table(columns: Mapping[str, NDArray[Any]]) -> Table:
    """Tabulate the last inspections."""
    return Table(columns, say("Each asset's latest inspection"))


def records_text(records: Accounted, used: int, *, uses_rises: bool = False) -> str:
    """Say what the rows gave, how they were read, and what became of each.

    ``used`` counts the pairs that did not get better. A fit that ``uses_rises`` takes the rest too.
    """
    headline = _pairs_headline(records, used, uses_rises=uses_rises)
    return f"{_story(headline, records)}\n\n{records.account}"


def records_html(records: Accounted, used: int) -> str:
    """Show the same in a notebook."""
    story = _story(_pairs_headline(records, used, uses_rises=False), records)
    return notebook.framed(
        notebook.paragraphs(story.splitlines()),
        notebook.warnings_html(records.cautions),
        records.account.to_html(),
    )


def readings_text(readings: Accounted, visits: int, assets: int) -> str:
    """Say what the rows gave, how they were read, and what became of each."""
    visit_count = say_counted("{count:,} visit", "{count:,} visits", visits)
    asset_count = say_counted("{count:,} asset", "{count:,} assets", assets)
    headline = say(
        "{rows} gave {visits} to {assets}.",
        rows=_all_rows(readings),
        visits=visit_count,
        assets=asset_count,
    )
    return f"{_story(headline, readings)}\n\n{readings.account}"


def improvement_cautions(rises: Ints, worse: int) -> list[str]:
    """Warn of pairs that got better, given by how many grades each rose."""
    better = len(rises)
    if better <= _BIASING_SHARE * worse:
        return []
    if better > worse:
        caution = say(
            "more pairs got better ({better:,}) than worse ({worse:,}): check that the grades run "
            "from best to worst; if they do, noise or repairs will bias the rates",
            better=better,
            worse=worse,
        )
        gist = say("More ratings rose than fell, so the scale may be the wrong way round.")
    else:
        caution = say_counted(
            "{count:,} pair got better, against {worse:,} that got worse, and leaving it out "
            "is likely to bias the rates. {by_one:,} rose by one grade: if that is rating noise, "
            "it made false declines too, and the rates are too high. Repairs hide declines, and "
            "make the rates too low. Merge grades, or name a column that marks works",
            "{count:,} pairs got better, against {worse:,} that got worse, and leaving them out "
            "is likely to bias the rates. {by_one:,} rose by one grade: if that is rating noise, "
            "it made false declines too, and the rates are too high. Repairs hide declines, and "
            "make the rates too low. Merge grades, or name a column that marks works",
            better,
            worse=worse,
            by_one=int((rises == 1).sum()),
        )
        gist = say("Some ratings rose with no work on record, so the rates of decline may be off.")
    return [Doubt(caution, gist)]


def index_cautions(steps: Floats) -> list[str]:
    """Warn of an index that often improves, given its steps, of which positive ones are worse."""
    improving_share = float((steps < 0).mean()) if len(steps) else 0.0
    if improving_share <= _NOISY_SHARE:
        return []
    caution = say(
        "the index improves in {share} of steps with no works recorded, which points to "
        "measurement noise: assets near a bound cross it by chance, so the rates are likely too "
        "high. Set the bounds further apart",
        share=percent(improving_share),
    )
    return [caution]


def index_code_cautions(scale: Scale, condition: Floats) -> list[str]:
    """Warn of the suspect codes in conditions, if they are a continuous index."""
    if scale.bounds is None:
        return []
    index = scale.oriented(condition)  # turning twice undoes it
    return [
        say_counted(
            "{count:,} value of the index is exactly {value:g}, far from the rest: if that means "
            "not measured, give {option}",
            "{count:,} values of the index are exactly {value:g}, far from the rest: if that means "
            "not measured, give {option}",
            code.count,
            value=code.value,
            option=option("not_rated", [as_typed(code.value)]),
        )
        for code in suspect_codes(index)
    ]


def covariate_code_cautions(covariate: str, values: Floats) -> list[str]:
    """Warn of the suspect codes in a covariate."""
    return [
        say_counted(
            "{count:,} value of {covariate} is exactly {value:g}, far from the rest: if that "
            "means not measured, leave that cell blank",
            "{count:,} values of {covariate} are exactly {value:g}, far from the rest: if that "
            "means not measured, leave those cells blank",
            code.count,
            covariate=covariate,
            value=code.value,
        )
        for code in suspect_codes(values)
    ]


def _pairs_headline(records: Accounted, used: int, *, uses_rises: bool) -> str:
    worse = records.counts[_WORDS[Fate.WORSE]]
    better = records.counts[_WORDS[Fate.IMPROVED]]
    if not better:
        headline = template(
            "{rows} gave {pairs} of inspections, of which {worse:,} got worse and {better:,} got "
            "better."
        )
    elif uses_rises:
        headline = template(
            "{rows} gave {pairs} of inspections, of which {worse:,} got worse and {better:,} got "
            "better; this fit uses them all."
        )
    else:
        headline = template(
            "{rows} gave {pairs} of inspections, of which {worse:,} got worse and {better:,} got "
            "better and are left out."
        )
    pairs = say_counted("{count:,} pair", "{count:,} pairs", used + better)
    return say(headline, rows=_all_rows(records), pairs=pairs, worse=worse, better=better)


def _all_rows(read: Accounted) -> str:
    return say_counted("{count:,} row", "{count:,} rows", sum(read.counts.values()))


def _story(headline: str, read: Accounted) -> str:
    return "\n".join([headline, *read.understood])
