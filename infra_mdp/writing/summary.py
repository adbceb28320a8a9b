"""A result's summary under a heading of its own, as the report and the workbook set it."""

import re
from typing import NamedTuple

from mdp_models.core.language import chosen_language, say
from mdp_models.core.result import Result


class BriefDoubt(NamedTuple):
    """A gist, with the cautions that it stands for; or a caution that has none, by itself."""

    line: str
    cautions: list[str]


def headline_of(result: Result) -> str:
    """Return the decision in one sentence."""
    if result.headline:
        return result.headline
    # Version 1 of saved results has no headline. Its summary is in English, and starts with one.
    return re.split(r"(?<=\.)\s", result.summary)[0]


def doubts_in_brief(result: Result) -> list[BriefDoubt]:
    """Return a line for each doubt. Cautions with the same gist share one."""
    by_line: dict[str, list[str]] = {}
    for caution in result.cautions:
        if gist := result.gists.get(caution):
            by_line.setdefault(gist, []).append(caution)
        else:
            by_line[caution] = []
    return [BriefDoubt(line, cautions) for line, cautions in by_line.items()]


def lines_under_headline(result: Result) -> list[str]:
    """Return the summary's lines, without repeating the headline if the summary opens with it.

    A saved result has only the two texts. They are matched whole, so any language will do.
    """
    rest = result.summary.removeprefix(headline_of(result))
    return [line.strip() for line in rest.splitlines() if line.strip()]


def note_on_translation() -> str:
    """Say who wrote the translation in use. English needs no such note."""
    if chosen_language() in (None, "en"):
        return ""
    return say("A language model wrote this translation, and no person has reviewed it.")
