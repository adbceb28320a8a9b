"""Tells the user how the files were read, so that a wrong guess can be seen."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from infra_mdp.reading.records.gathering import Gathered
from infra_mdp.reading.records.layouts import Layout, TimesTaken
from mdp_models.core.language import say, term, translated
from mdp_models.core.units import time_names
from mdp_models.core.wording import listed

_ROLE_WORDS = {
    "asset": term("asset"),
    "time": term("time"),
    "grade": term("rating"),
    "years": term("rating"),
    "before": term("before"),
    "after": term("after"),
    "interval": term("interval"),
    "works": term("works"),
    "work_years": term("works"),
    "built": term("year built"),
    "latitude": term("latitude"),
    "longitude": term("longitude"),
}


def how_it_was_read(
    read: Gathered, where: Mapping[str, Any] | None, *, has_averaged_unasked: bool = False
) -> list[str]:
    """Return a sentence each on the files, their columns, the rows that were taken, and time."""
    forms = (say("{file} as {form}", file=file.name, form=file.form) for file in read.files)
    sentences = [say("Read {files}.", files=listed(forms))]
    choices: list[list[tuple[str, list[str]]]] = []
    for file in read.files:
        choice = [(_ROLE_WORDS[role], headings) for role, headings in file.chosen.items()]
        if choice not in choices:
            choices.append(choice)
            sentences.append(columns_sentence(choice))
    if where:
        conditions = (f"{column} = {wanted}" for column, wanted in where.items())
        sentences.append(say("Only rows with {conditions}.", conditions=listed(conditions)))
    if has_averaged_unasked:
        sentences.append(say("Where a visit has several runs, their mean is taken."))
    return [*sentences, _time_sentence(read)]


def columns_sentence(chosen: Iterable[tuple[str, Sequence[str]]]) -> str:
    """Say which columns were used. Each comes with the term for what it was used as."""
    choices = (f"{translated(role)} = {listed(headings)}" for role, headings in chosen)
    return say("Columns: {choices}.", choices=_with_semicolons(choices))


def known_time_unit(layout: Layout) -> str | None:
    """Return "year", unless some times were bare numbers and no unit was declared."""
    return "year" if _are_all_dates(layout) or layout.time_unit else None


def _are_all_dates(layout: Layout) -> bool:
    return all(each.are_dates for each in layout.times_taken)


def _time_sentence(read: Gathered) -> str:
    layout = read.layout
    distinct = dict.fromkeys(layout.times_taken)
    sources = _with_semicolons(_time_source(each, layout.time_unit) for each in distinct)
    times = read.entries.get("time", np.empty(0))  # pairs have only intervals
    times = times[~np.isnan(times)]
    if not len(times):
        return say("Time: {sources}.", sources=sources)
    if _are_all_dates(layout):
        return say(
            "Time: {sources}; from {first_year:.4g} to {last_year:.4g}.",
            sources=sources,
            first_year=np.floor(times.min()),
            last_year=np.floor(times.max()),
        )
    return say(
        "Time: {sources}; from {least:.4g} to {most:.4g} years.",
        sources=sources,
        least=times.min(),
        most=times.max(),
    )


def _time_source(taken: TimesTaken, time_unit: str | None) -> str:
    if taken.file_date is not None:
        return say("{date}, from a file's name", date=taken.file_date)
    if taken.column is None:
        return say("the headings, as dates")
    if taken.date_format is not None:
        return say(
            "{column}, as dates, {date_format}", column=taken.column, date_format=taken.date_format
        )
    units = time_names(time_unit or "year")
    return say("{column}, as numbers of {units}", column=taken.column, units=units)


def _with_semicolons(phrases: Iterable[str]) -> str:
    return say("; ").join(phrases)
