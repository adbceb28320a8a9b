"""Refuses XML and web pages, which would otherwise pass for a table of one column."""

import re
from pathlib import Path

from mdp_models.core.errors import ModelError
from mdp_models.core.language import say

_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table|FHWAELEMENT)\b", re.IGNORECASE)
_BRIDGE_ELEMENTS = re.compile(r"<FHWAE(LEMENT|D)\b", re.IGNORECASE)


def refuse_markup(start: str, path: Path) -> None:
    """Say what a file is, if its first letters show that it is markup."""
    if not _MARKUP.match(start):
        return
    if _BRIDGE_ELEMENTS.search(start):
        raise ModelError(
            say(
                "{file} is the National Bridge Inventory's element data, in XML: the quantity of "
                "each element in each condition state. Reading those is not offered. Use the "
                "inventory's delimited files, which rate whole components such as the deck",
                file=path,
            )
        )
    raise ModelError(
        say(
            "{file} is XML or a web page, which is not read: save the table as xlsx or CSV",
            file=path,
        )
    )
