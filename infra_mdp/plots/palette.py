"""Chooses colours, so that an action keeps its own across the charts of one answer."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from matplotlib import colormaps

from mdp_models.core.charts import AssetMap, Chart, Curves
from mdp_models.core.language import translated
from mdp_models.core.treatment import KEEP

# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, ORANGE, VERMILION = "#0072B2", "#E69F00", "#D55E00"
_DISTINCT = (BLUE, ORANGE, "#009E73", VERMILION, "#CC79A7", "#56B4E9", "#555555", "#F0E442")
GREY = "#B0B0B0"


def in_order(count: int) -> list[Any]:
    """Return a light-to-dark run, for things in order or for very many."""
    return [colormaps["viridis_r"](0.05 + 0.9 * k / max(count - 1, 1)) for k in range(count)]


def colours_for(chart: Chart, among: Iterable[Chart]) -> dict[str, Any]:
    """Return a colour for each label of a chart. One that recurs ``among`` others keeps its own."""
    doing_nothing = {translated(KEEP).casefold(): GREY}
    uses = Counter(key for each in among for key in _keys(each) if key not in doing_nothing)
    recurring = [key for key, count in uses.items() if count > 1]
    chosen = doing_nothing | dict(zip(recurring, _DISTINCT, strict=False))
    keys = _keys(chart)
    own = [key for key in keys if key not in chosen]
    free = [colour for colour in _DISTINCT if colour not in {chosen.get(key) for key in keys}]
    chosen |= zip(own, free if len(own) <= len(free) else in_order(len(own)), strict=False)
    return {label: chosen[label.casefold()] for label in _labels(chart)}


def _keys(chart: Chart) -> list[str]:
    return list(dict.fromkeys(label.casefold() for label in _labels(chart)))


def _labels(chart: Chart) -> Iterable[str]:
    if isinstance(chart, Curves):
        has_own_colour = ("stack", "mark", "band", "range")
        return [each.label for each in chart.series if each.style not in has_own_colour]
    return () if isinstance(chart, AssetMap) else chart.decisions
