"""Draws a policy's state diagram through networkx."""

import textwrap
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from infra_mdp.plots import style
from mdp_models.core.charts import StateDiagram
from mdp_models.core.language import say

_NODE_AREA = 1300
_KEY_CHANCES = (0.1, 0.5)  # the arrows that the legend shows


def paint(chart: StateDiagram, ax: Axes, colours: Mapping[str, Any]) -> None:
    """Set the states in a ring, coloured by decision. An arrow's width shows its chance."""
    count = len(chart.states)
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from(range(count))
    graph.add_weighted_edges_from(move for move in chart.moves if move[0] != move[1])
    angles = np.pi / 2 - 2 * np.pi * np.arange(count) / count
    places = {state: (np.cos(angle), np.sin(angle)) for state, angle in enumerate(angles)}
    kinds = list(dict.fromkeys(chart.decisions))
    area = _NODE_AREA * min(1, 8 / count)

    fills = [colours[decision] for decision in chart.decisions]
    nx.draw_networkx_nodes(graph, places, ax=ax, node_size=area, node_color=fills, alpha=0.6)
    nx.draw_networkx_edges(
        graph,
        places,
        ax=ax,
        node_size=area,
        width=[_width(graph.edges[move]["weight"]) for move in graph.edges],
        edge_color="0.35",
        connectionstyle="arc3,rad=0.12",
    )
    stays = {tail: chance for tail, head, chance in chart.moves if tail == head}
    for state, (x, y) in places.items():
        name = textwrap.fill(chart.states[state], 9, max_lines=3, placeholder="…")
        ax.text(x, y, name, ha="center", va="center", fontsize=8, **style.as_typed())
        if state in stays:
            note = say("stays {chance:.0%}", chance=stays[state])
            ax.text(
                1.3 * x + 0.1 * np.sign(round(x, 3)),
                1.33 * y,
                note,
                ha="center",
                va="center",
                fontsize=8,
            )
    ax.set(xlim=(-1.65, 1.65), ylim=(-1.4, 1.45))
    ax.set_axis_off()
    handles = [Line2D([], [], ls="", marker="o", ms=10, color=colours[k], alpha=0.6) for k in kinds]
    handles += [Line2D([], [], color="0.35", linewidth=_width(chance)) for chance in _KEY_CHANCES]
    chances = [say("{chance:.0%} chance", chance=chance) for chance in _KEY_CHANCES]
    style.legend(ax, handles, [*kinds, *chances], drop=0)


def _width(chance: float) -> float:
    return 0.3 + 4 * chance
