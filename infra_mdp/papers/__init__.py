"""The five papers' figures and tables, as far as their printed inputs allow.

Each module has a ``CITATION``, and an ``exhibits()`` that gives tables and charts by file stem.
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
    """Write each paper's exhibits to its own folder, as PNG and CSV, and return their index."""
    for name in names:
        if name not in NAMES:
            raise unknown_name("paper", name, NAMES)
    indexes = []
    for name in names:
        paper = importlib.import_module(f"infra_mdp.papers.{name}")
        make_folder(folder / name)
        lines = [paper.CITATION]
        footnotes = getattr(paper, "FOOTNOTES", {})
        for stem, exhibit in _with_points(paper.exhibits()).items():
            lines += _write(exhibit, folder / name / stem, footnotes.get(stem, ""))
        write_text(folder / name / "index.txt", "\n".join(lines) + "\n")
        indexes.append("\n".join([f"{folder / name}", *lines]))
    return "\n\n".join(indexes)


def _with_points(exhibits: Mapping[str, Table | Chart]) -> dict[str, Table | Chart]:
    """Put a table of its points after each figure."""
    completed: dict[str, Table | Chart] = {}
    for stem, exhibit in exhibits.items():
        completed[stem] = exhibit
        if not isinstance(exhibit, Table):
            has_own_table = f"{stem}-data" in exhibits
            completed[f"{stem}-points" if has_own_table else f"{stem}-data"] = points_of(exhibit)
    return completed


def _write(exhibit: Table | Chart, stem: Path, footnote: str) -> list[str]:
    """Write one file, and return its lines of the index."""
    if isinstance(exhibit, Table):
        write_table(exhibit, path := stem.with_suffix(".csv"))
    else:
        save_chart(exhibit, path := stem.with_suffix(".png"), footnote=footnote)
    lines = [f"  {path.name}: {exhibit.title}"]
    if footnote:
        lines.append(f"    {footnote}")
    return lines
