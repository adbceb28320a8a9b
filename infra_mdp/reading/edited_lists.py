"""Reads a work list back, as an engineer edited it and marked its work as done."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from infra_mdp.reading.assets import MOST_ASSETS_NAMED
from infra_mdp.reading.sheets import (
    FIRST_SHEET,
    EmptyTableError,
    Role,
    SheetColumn,
    TableColumns,
    TableKind,
    is_in_memory,
    read_table,
)
from infra_mdp.reading.sheets.dates import parse_date
from mdp_models.core import checks
from mdp_models.core.catalogue import LANGUAGES
from mdp_models.core.doubts import Doubt
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import is_blank, label_key
from mdp_models.core.language import in_every_language, say, say_counted, template, term, translated
from mdp_models.core.result import Result
from mdp_models.core.treatment import KEEP, REPAIR
from mdp_models.core.wording import first_few
from mdp_models.portfolio import PortfolioModel, Project
from mdp_models.portfolio.done_work import DoneOutcome
from mdp_models.portfolio.edits import EditedList, EditedWork
from mdp_models.portfolio.model import MOST_YEARS

PLAN_YEAR = term("plan year")
DONE = term("done")
_ROLES = ("asset", "class", "treatment", "cost", PLAN_YEAR, DONE)
_YES = {"yes", "y", "x", "done", "true", "1", "✓", "✔", "○", "〇", "済", "完了"}  # not translated
_YES |= {"済み", "実施済", "実施済み", "はい"}
_NO = {"no", "n", "false", "0", "×", "未", "未実施", "いいえ"}  # not translated
_CALENDAR_YEAR = re.compile(r"(?<!\d)[12]\d{3}(?!\d)")
_SAME_COST = 0.01  # relative: a cost that was only rounded is not a new estimate


def read_edited_lists(sources: Any, model: PortfolioModel) -> tuple[list[EditedList], list[str]]:
    """Read one list or several, each a file or a table. Also return the doubts about them."""
    if sources is None:
        return [], []
    is_file = isinstance(sources, str | os.PathLike)
    is_several = isinstance(sources, list | tuple) and all(map(_is_a_table, sources))
    if not (is_file or is_several or is_in_memory(sources)):
        raise ModelError(say("edited must be a work list's file or table, or a list of them"))
    lists, cautions = [], []
    for source in sources if is_several else [sources]:
        try:
            table = _read_in_any_language(source)
        except EmptyTableError as error:
            caution = say(
                "{error}, so it is not used: to drop all of this year's work, leave one row with "
                "the treatment keep",
                error=error,
            )
            cautions.append(caution)
            continue
        edited = _edited_list(table, model)
        lists.append(edited)
        cautions += table.cautions
        if edited.year < model.first_year and not any(each.done_in for each in edited.rows):
            caution = say(
                "{file} is the list of an earlier year, but marks nothing in a column “done”, and "
                "so changes nothing",
                file=edited.file,
            )
            cautions.append(caution)
    return lists, cautions


def _read_in_any_language(source: Any) -> TableColumns:
    """Read a list by the headings of its own language. A kept column may have one of another."""
    table = read_table(source, _kind_headed_in("en"), sheet=FIRST_SHEET)

    def headings_found(language: str) -> int:
        return sum(in_every_language(role)[language] in table.sheet.headings for role in _ROLES)

    return replace(table, kind=_kind_headed_in(max(LANGUAGES, key=headings_found)))


def _kind_headed_in(language: str) -> TableKind:
    roles = {}
    for role in _ROLES:
        headings = in_every_language(role)
        roles[role] = Role((headings.pop(language),), fallbacks=tuple(headings.values()))
    return TableKind(roles, named_by="asset", setting=_as_a_heading)


def _as_a_heading(role: str, _: object) -> str:
    return say("the heading {heading!r}", heading=translated(role))


def _our_actions(model: PortfolioModel) -> dict[str | None, str]:
    """Map our actions' names in every language to the English, but for any that the user took."""
    taken = {treatment.name for each in model.classes for treatment in each.treatments}
    return {
        shown: action
        for action in (KEEP, REPAIR)
        for shown in in_every_language(action).values()
        if shown not in taken
    }


def _is_a_table(source: Any) -> bool:
    """Tell one of several lists from a row of one."""
    is_columns = isinstance(source, dict) and not any(map(np.isscalar, source.values()))
    return isinstance(source, str | os.PathLike) or is_columns or hasattr(source, "columns")


def _edited_list(table: TableColumns, model: PortfolioModel) -> EditedList:
    assets = table.one("asset")
    count = len(table.sheet)

    def texts(role: str) -> list[str | None]:
        cells = table.one(role).texts().tolist() if table.names(role) else [""] * count
        return [None if is_blank(cell) else cell for cell in cells]

    year = _year_of(table, model)
    done_in: Sequence[int | None] = [None] * count
    if table.names(DONE):
        done_in = _years_done(table.one(DONE), year, model)
    if not table.names(PLAN_YEAR):  # A list is no later than the work that was done from it.
        year = min([year, *filter(None, done_in)])
    costs = table.one("cost").numbers() if table.names("cost") else np.full(count, np.nan)
    table.one("treatment")  # which asks for the column, if there is none
    our_actions = _our_actions(model)
    rows = []
    named = zip(assets.texts().tolist(), texts("treatment"), texts("class"), strict=True)
    for row, (asset, treatment, asset_class) in enumerate(named):
        place = say("{file}, line {line}", file=table.sheet.file, line=table.sheet.lines[row])
        project = Project(asset, None, our_actions.get(treatment, treatment), asset_class)
        rows.append(EditedWork(project, place, float(costs[row]), done_in[row]))
    return EditedList(table.sheet.file, year, rows)


def _year_of(table: TableColumns, model: PortfolioModel) -> int:
    """Return the year that a list is for. Without a column for that, it is the plan's first."""
    if not table.names(PLAN_YEAR):
        return model.first_year
    stated = table.one(PLAN_YEAR).numbers()
    years = np.unique(stated[~np.isnan(stated)]).tolist()
    if len(years) > 1:
        raise ModelError(
            say(
                "{file} has rows for the years {years}, but a list is for one: delete the work "
                "that is put off, and commit it to its year in the case",
                file=table.sheet.file,
                years=first_few([f"{year:g}" for year in years], MOST_ASSETS_NAMED),
            )
        )
    what = say("the plan year of {file}", file=table.sheet.file)
    return checks.whole(what, years[0], at_least=1) if years else model.first_year


def _years_done(column: SheetColumn, year: int, model: PortfolioModel) -> list[int | None]:
    """Read a year or a date; or a mark such as "yes", which stands for the list's own year."""
    by_text: list[int | None] = []
    for code, text in enumerate(column.distinct):
        if is_blank(text) or label_key(text) in _NO:
            by_text.append(None)
        elif year == 1:
            message = template(
                "{place}: work is done in a calendar year, so the plan needs first_year"
            )
            raise column.error([code], message)
        elif label_key(text) in _YES:
            by_text.append(year)
        elif (when := _year_in(text)) > model.first_year:
            raise column.error([code], template("{place}: {cell} lies after the plan's first year"))
        elif when >= year - MOST_YEARS:
            by_text.append(int(when))
        else:
            message = template(
                "{place}: {cell} does not say when it was done: write yes, or a year"
            )
            raise column.error([code], message)
    return [by_text[code] for code in column.codes.tolist()]


def _year_in(text: str) -> float:
    """Return the year of a date, whatever the order of its day and month; or else NaN."""
    in_full = _CALENDAR_YEAR.search(label_key(text))
    return float(in_full[0] if in_full else np.floor(parse_date(text)))


def done_in_words(outcome: DoneOutcome, model: PortfolioModel) -> tuple[list[str], list[str]]:
    """Say which work is counted as done, and then give the doubts about that."""
    understood = []
    if outcome.from_lists:
        sentence = say_counted(
            "The work on {count:,} asset is marked as done, and counts until its next inspection.",
            "The work on {count:,} assets is marked as done, and counts until their next "
            "inspections.",
            len(outcome.from_lists),
        )
        understood.append(sentence)
    gist = say("For some finished work, it is not certain what was done, where or when.")
    doubts = {
        template(
            "the records do not say what the works on these assets were, so each is taken to have "
            "had the cheapest treatment for its rating: {assets}"
        ): outcome.from_records,
        template(
            "the ratings of these assets are taken to be from before the work that is marked as "
            "done, though their inspection has no year or the same one. If it came after, clear "
            "that mark: {assets}"
        ): outcome.undated,
        template(
            "the work that is marked as done on these assets does not apply to their last ratings, "
            "and so changes nothing: {assets}"
        ): outcome.unaffected,
        template(
            "work is marked as done on assets that are not in the plan: {assets}"
        ): outcome.unknown,
    }
    cautions: list[str] = [
        Doubt(say(doubt, assets=first_few(names, MOST_ASSETS_NAMED)), gist)
        for doubt, names in doubts.items()
        if names
    ]
    done = [*outcome.from_lists, *outcome.from_records]
    if done and any(limit.as_rated for limit in model.limited):
        caution = say(
            "a limit on the ratings as recorded counts finished work as if it had been inspected. "
            "Inspect these assets in time, or the records will be worse than the plan: {assets}",
            assets=first_few(done, MOST_ASSETS_NAMED),
        )
        gist = say("A limit on recorded ratings holds only if finished work is inspected in time.")
        cautions.append(Doubt(caution, gist))
    return understood, cautions


def unused_in(own_list: EditedList, result: Result) -> list[str]:
    """Warn of what an edited list says that its plan does not take: costs, and marks of done."""
    table = result.tables["work_list"]
    planned = zip(table["asset"].tolist(), table["cost"].tolist(), strict=True)
    costs = {label_key(asset): cost for asset, cost in planned}
    changed = set(map(label_key, result.tables["edits"]["asset"].tolist()))
    unchanged = costs.keys() - changed
    repriced = [
        each.project.asset
        for each in own_list.rows
        if (key := label_key(each.project.asset)) in unchanged
        and abs(each.cost - costs[key]) > _SAME_COST * costs[key]
    ]
    cautions = []
    if repriced:
        caution = say(
            "{file}: costs come from the case, so those typed for these assets are not used: "
            "{assets}",
            file=own_list.file,
            assets=first_few(repriced, MOST_ASSETS_NAMED),
        )
        cautions.append(caution)
    if any(each.done_in for each in own_list.rows):
        caution = say(
            "{file} is this year's list, so the work that it marks as done stays on it: keep the "
            "file, and give it again when first_year has moved on",
            file=own_list.file,
        )
        cautions.append(caution)
    return cautions
