"""A caution that brings its own short form, so that no code has to cut a sentence."""

from collections.abc import Iterable, Mapping
from typing import Self


class Doubt(str):
    """A caution in full, with its ``gist``: one line for those who decide, with no list or advice.

    Cautions that share a gist, such as those of each component, are shown as one line.
    """

    gist: str

    def __new__(cls, caution: str, gist: str = "") -> Self:
        doubt = super().__new__(cls, caution)
        doubt.gist = gist
        return doubt


def restated(caution: str, new_text: str) -> str:
    """Return a caution's new text, with the gist of the old one."""
    return Doubt(new_text, caution.gist) if isinstance(caution, Doubt) else new_text


def gists_of(cautions: Iterable[str], known: Mapping[str, str]) -> dict[str, str]:
    """Return the gist of each caution that brings one, or whose gist is ``known``."""
    gists = {str(x): x.gist if isinstance(x, Doubt) else known.get(x, "") for x in cautions}
    return {caution: gist for caution, gist in gists.items() if gist}
