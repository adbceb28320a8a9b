"""One self-contained HTML page about an answer, for the budget meeting."""

from __future__ import annotations

import base64
import datetime
import os
from pathlib import Path

from formulations.api import Constraints
from infra_mdp.cases.case import Case, read_case
from infra_mdp.characters import for_html
from infra_mdp.files import PathLike, write_text
from infra_mdp.plots import to_svg
from infra_mdp.versions import versions
from infra_mdp.writing import guide
from infra_mdp.writing.report.contents import Contents, gather
from infra_mdp.writing.report.network import NetworkPage, compared
from infra_mdp.writing.summary import note_on_translation
from mdp_models.core.charts import Chart
from mdp_models.core.errors import ModelError
from mdp_models.core.language import Worded, chosen_language, say, say_counted, speaking, translated
from mdp_models.core.model import Model
from mdp_models.core.result import Result
from mdp_models.core.wording import capitalised, figure, paragraph, with_commas

_MOST_ROWS = 60  # about a page
_MOST_ASSETS = 2_000  # in one folded list; more make the page slow
_MOST_COLUMNS = 8  # across a page in the usual type


def write_report(
    case: Case | Model | Result | PathLike,
    path: PathLike,
    *,
    brief: bool = False,
    constraints: Constraints = (),
    title: str | None = None,
    corrective_from: int | str | None = None,
) -> None:
    """Write one HTML page, which needs no network and no script.

    Args:
        case: A case, a case file or a model, which is solved; or a Result, shown as it is.
        path: The file to write, ending in ``.html``.
        brief: Leave out what takes further solves: a network's other budgets, the other methods,
            the trade-off curve and the cost without limits.
        constraints: The limits, for a model. A case and a Result have their own.
        title: The page's heading, in place of the case's name.
        corrective_from: For a network, set preventive upkeep beside corrective upkeep, which treats
            only from this rating on, as in :func:`scenarios`.
    """
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise ModelError(say("the report's name must end in .html, not {path}", path=path))
    if isinstance(case, str | os.PathLike):
        case = read_case(case)
    with speaking(case.language if isinstance(case, Worded) else None):
        contents = gather(case, constraints, brief, corrective_from)
        write_text(path, for_html(_page_of(contents, title)))


def _page_of(contents: Contents, title: str | None) -> str:
    import jinja2

    def picture(chart: Chart) -> str:
        svg = to_svg(chart, contents.charts_beside(chart))
        return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"

    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("infra_mdp.writing.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {"figure": figure, "picture": picture, "capitalised": capitalised}
    pages.globals |= {"say": say, "say_counted": say_counted, "translated": translated}
    pages.globals |= {"paragraph": paragraph, "compared": compared, "notes": guide}
    pages.globals |= {"most_rows": _MOST_ROWS, "most_assets": _MOST_ASSETS}
    pages.globals |= {"most_columns": _MOST_COLUMNS}
    # A plan that an earlier release saved has no key points, and is shown as any answer is.
    network = NetworkPage(contents.result) if contents.result.key_points else None
    return pages.get_template("network.html" if network else "page.html").render(
        language=chosen_language() or "en",
        note_on_translation=note_on_translation(),
        network=network,
        page=contents,
        title=title or contents.name or say("Inspection and repair"),
        result=contents.result,
        versions=with_commas(f"{name} {number}" for name, number in versions().items()),
        today=datetime.date.today().isoformat(),
    )
