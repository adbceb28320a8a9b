"""HTML for notebooks. Every piece of text is escaped, since much of it is the user's."""

import dataclasses
from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np

from mdp_models.core.language import say
from mdp_models.core.wording import figure

_MOST_LETTERS = 400
_MOST_ITEMS = 12
# MathJax would otherwise set the text between two dollar signs as mathematics.
_FRAME = '<div class="tex2jax_ignore mathjax_ignore">{}</div>'
_CAUTION = "border-left:4px solid #d55e00;padding-left:.6em"


def framed(*parts: str) -> str:
    """Join pieces of HTML into one output."""
    return _FRAME.format("".join(parts))


def paragraphs(lines: Iterable[str]) -> str:
    """Return a paragraph for each line that is not blank."""
    return "".join(f"<p>{escape(line)}</p>" for line in lines if line)


def warnings_html(cautions: Iterable[str]) -> str:
    """Return each doubt about the data, marked so that it stands out."""
    label = escape(say("Warning:"))
    return "".join(f'<p style="{_CAUTION}"><b>{label}</b> {escape(x)}</p>' for x in cautions)


def folded(title: str, content: str) -> str:
    """Hide HTML behind a title that opens it."""
    return f"<details><summary>{escape(title)}</summary>{content}</details>"


def grid(title: str, rows: list[list[str]], is_text: list[bool]) -> str:
    """Return a table whose first row is its heading."""

    def line(tag: str, cells: list[str]) -> str:
        sides = ("left" if left else "right" for left in is_text)
        written = (
            f'<{tag} style="text-align:{side};padding:.2em .6em">{escape(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(written)}</tr>"

    body = "".join(line("td", row) for row in rows[1:])
    caption = f"<caption>{escape(title)}</caption>" if title else ""
    return f"<table>{caption}<thead>{line('th', rows[0])}</thead><tbody>{body}</tbody></table>"


def settings_of(thing: Any) -> list[tuple[str, str]]:
    """Return each field of a dataclass that is set, with its value in brief."""
    values = (
        (each.name, getattr(thing, each.name)) for each in dataclasses.fields(thing) if each.init
    )
    return [(name, _brief(value)) for name, value in values if value is not None]


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        text = figure(value.item())
    elif isinstance(value, np.ndarray | list | tuple | range):
        items = [_brief(item) for item in value[:_MOST_ITEMS]]
        if len(value) > _MOST_ITEMS:
            items.append("…")
        text = f"[{'; '.join(items)}]"
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        text = ", ".join(f"{name}: {shown}" for name, shown in settings_of(value))
    else:
        text = figure(value)
    return text if len(text) <= _MOST_LETTERS else f"{text[:_MOST_LETTERS]} …"


class ShownInNotebooks:
    """Lets a model or a policy show itself: in its own words if it has them, and by its fields."""

    def _repr_html_(self) -> str:
        has_words = type(self).__str__ is not object.__str__
        words = f'<pre style="white-space:pre-wrap">{escape(str(self))}</pre>' if has_words else ""
        if not dataclasses.is_dataclass(self):
            return framed(words or paragraphs([repr(self)]))
        rows = [[say("Setting"), say("Value")], *map(list, settings_of(self))]
        settings = grid(type(self).__name__, rows, [True, True])
        return framed(words, folded(say("Settings"), settings) if has_words else settings)
