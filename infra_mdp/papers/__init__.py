"""The five papers' figures and tables, as far as their printed inputs allow.

Each module has a ``CITATION``, and an ``exhibits()`` that gives tables and charts by file stem.
"""

import importlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from infra_mdp.files import make_folder, write_text
from infra_mdp.papers.figures import Footnoted, points_of
from infra_mdp.plots import save_chart
from infra_mdp.spreadsheet import write_table
from mdp_models.core.charts import Chart
from mdp_models.core.errors import unknown_name
from mdp_models.core.table import Table

NAMES = ("aoki", "fukuyama", "otazawa", "jido", "tamura")
_Exhibit = Table | Chart | Footnoted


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
        for stem, exhibit in _with_points(paper.exhibits()).items():
            lines += _write(exhibit, folder / name / stem)
        write_text(folder / name / "index.txt", "\n".join(lines) + "\n")
        indexes.append("\n".join([f"{folder / name}", *lines]))
    return "\n\n".join(indexes)


def _with_points(exhibits: Mapping[str, _Exhibit]) -> dict[str, _Exhibit]:
    """Put a table of its points after each figure."""
    completed: dict[str, _Exhibit] = {}
    for stem, exhibit in exhibits.items():
        completed[stem] = exhibit
        if isinstance(exhibit, Table):
            continue
        chart = exhibit.chart if isinstance(exhibit, Footnoted) else exhibit
        has_own_table = f"{stem}-data" in exhibits
        completed[f"{stem}-points" if has_own_table else f"{stem}-data"] = points_of(chart)
    return completed


def _write(exhibit: _Exhibit, stem: Path) -> list[str]:
    """Write one file, and return its lines of the index."""
    if isinstance(exhibit, Table):
        write_table(exhibit, stem.with_suffix(".csv"))
        return [f"  {stem.name}.csv: {exhibit.title}"]
    if isinstance(exhibit, Footnoted):
        save_chart(exhibit.chart, stem.with_suffix(".png"), footnote=exhibit.footnote)
        return [f"  {stem.name}.png: {exhibit.chart.title}", f"    {exhibit.footnote}"]
    save_chart(exhibit, stem.with_suffix(".png"))
    return [f"  {stem.name}.png: {exhibit.title}"]
