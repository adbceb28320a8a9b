"""What all charts share: fonts, titles and legends."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from mdp_models.core.errors import ModelWarning
from mdp_models.core.language import say
from mdp_models.core.lines import filled, text_width, wrapped

_JAPANESE_FONTS = (
    "Noto Sans CJK JP",
    "Noto Sans JP",
    "Source Han Sans JP",
    "Hiragino Sans",
    "Yu Gothic",
    "Meiryo",
    "MS Gothic",
    "IPAexGothic",
    "IPAPGothic",
    "IPAGothic",
    "TakaoGothic",
    "VL Gothic",
    "Noto Serif CJK JP",
)
_LETTERS_PER_INCH = 12
_SMALL_LETTERS_PER_INCH = 14

LEGEND_DROP, LINE_HEIGHT = 0.5, 0.16  # inches


def settings() -> dict[Any, Any]:
    """Return Matplotlib settings under which users' text is drawn as they typed it."""
    return {"text.parse_math": False, "font.family": ["sans-serif", *_japanese_fonts()]}


@functools.cache
def _japanese_fonts() -> list[str]:
    manager = font_manager.fontManager
    if not any(font.name in _JAPANESE_FONTS for font in manager.ttflist):
        # Matplotlib's cache does not notice fonts that were installed after it was made.
        for file in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
            with suppress(OSError, RuntimeError, ValueError):  # such as a font of pictures
                manager.addfont(file)
    installed = {font.name for font in manager.ttflist}
    return [name for name in _JAPANESE_FONTS if name in installed]


def check_japanese_font() -> None:
    """If there is none, say so once, in place of Matplotlib's warning for every letter."""
    if not _japanese_fonts():
        # A figure may be drawn long after it is made, so this filter has to stay.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        _advise_a_font()


@functools.cache
def _advise_a_font() -> None:
    advice = say(
        "no Japanese font is installed, so charts show boxes for Japanese letters: install Noto "
        "Sans CJK JP (on Debian or Ubuntu, the package fonts-noto-cjk) or IPAexGothic"
    )
    warnings.warn(advice, ModelWarning, stacklevel=2)


def as_typed() -> dict[str, Any]:
    """Return the same settings as keywords, for text on axes that were made without them."""
    return {"parse_math": False, "family": settings()["font.family"]}


def label_axes(ax: Axes, x_label: str, y_label: str) -> None:
    """Label both axes, folding a label that is longer than its axis."""
    width, height = _inches(ax)
    ax.set_xlabel(filled(x_label, int(width * 14)), **as_typed())
    ax.set_ylabel(filled(y_label, int(height * 12)), **as_typed())


def legend(
    ax: Axes, handles: Sequence[Any], labels: Sequence[str], drop: float = LEGEND_DROP
) -> None:
    """Put the legend ``drop`` inches under the axes, where it hides no data."""
    below = ax.transAxes + ScaledTranslation(0, -drop, ax.figure.dpi_scale_trans)
    columns = max(1, int(_inches(ax)[0] * 17 // (max(map(text_width, labels)) + 7)))
    ax.legend(  # not translated
        handles,
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=columns,
        frameon=False,
        fontsize="small",
        columnspacing=1.2,
    )


def finish(ax: Axes, title: str) -> None:
    """Add the title, and leave out the frame's idle sides."""
    folded = filled(title, int(_inches(ax)[0] * _LETTERS_PER_INCH))
    ax.set_title(folded, fontsize=11, **as_typed())
    ax.spines[["top", "right"]].set_visible(False)


def add_footnote(figure: Figure, footnote: str) -> None:
    """Write a note at the foot of a figure, which grows to make room for it."""
    lines = wrapped(footnote, int(figure.get_figwidth() * _SMALL_LETTERS_PER_INCH))
    figure.set_figheight(figure.get_figheight() + len(lines) * LINE_HEIGHT)
    figure.supxlabel("\n".join(lines), x=0.02, ha="left", fontsize="small", **as_typed())


def _inches(ax: Axes) -> tuple[float, float]:
    box = ax.get_window_extent()
    return max(box.width / ax.figure.dpi, 2), max(box.height / ax.figure.dpi, 2)
