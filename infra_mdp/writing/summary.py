"""A result's summary under a heading of its own, as the report and the workbook set it."""

import re

from mdp_models.core.result import Result


def headline_of(result: Result) -> str:
    """Return the decision in one sentence."""
    if result.headline:
        return result.headline
    # Version 1 of saved results has no headline. Its summary is in English, and starts with one.
    return re.split(r"(?<=\.)\s", result.summary)[0]


def lines_under_headline(result: Result) -> list[str]:
    """Return the summary's lines, without repeating the headline if the summary opens with it.

    A saved result has only the two texts. They are matched whole, so any language will do.
    """
    rest = result.summary.removeprefix(headline_of(result))
    return [line.strip() for line in rest.splitlines() if line.strip()]
