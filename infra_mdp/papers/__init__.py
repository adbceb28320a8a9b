"""The five papers' figures and tables, as far as their printed inputs allow.

Each module has a ``CITATION``, and a ``figures_and_tables()`` that gives them by file stem.
Its ``FOOTNOTES`` say where a figure departs from the paper, or rests on an input that we fitted.
"""

import importlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from infra_mdp.files import make_folder, write_text
from infra_mdp.papers.points import points_of
from infra_mdp.plots import save_chart
from infra_mdp.writing.tables import write_table
from mdp_models.core.charts import Chart
from mdp_models.core.errors import unknown_name
from mdp_models.core.table import Table

NAMES = ("aoki", "fukuyama", "otazawa", "jido", "tamura")


def reproduce(names: Sequence[str], folder: Path) -> str:
    """Write each paper's figures and tables to its own folder, and return their index."""
    for name in names:
        if name not in NAMES:
            raise unknown_name("paper", name, NAMES)
    indexes = []
    for name in names:
        paper = importlib.import_module(f"infra_mdp.papers.{name}")
        make_folder(folder / name)
        lines = [paper.CITATION]
        footnotes = getattr(paper, "FOOTNOTES", {})
        for stem, item in _with_points(paper.figures_and_tables()).items():
            lines += _write(item, folder / name / stem, footnotes.get(stem, ""))
        write_text(folder / name / "index.txt", "\n".join(lines) + "\n")
        indexes.append("\n".join([f"{folder / name}", *lines]))
    return "\n\n".join(indexes)


def _with_points(items: Mapping[str, Table | Chart]) -> dict[str, Table | Chart]:
    """Put a table of its points after each figure."""
    completed: dict[str, Table | Chart] = {}
    for stem, item in items.items():
        completed[stem] = item
        if not isinstance(item, Table):
            has_own_table = f"{stem}-data" in items
            completed[f"{stem}-points" if has_own_table else f"{stem}-data"] = points_of(item)
    return completed


def _write(item: Table | Chart, stem: Path, footnote: str) -> list[str]:
    """Write one file, and return its lines of the index."""
    if isinstance(item, Table):
        write_table(item, path := stem.with_suffix(".csv"))
    else:
        save_chart(item, path := stem.with_suffix(".png"), footnote=footnote)
    lines = [f"  {path.name}: {item.title}"]
    if footnote:
        lines.append(f"    {footnote}")
    return lines
