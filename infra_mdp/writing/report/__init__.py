"""One self-contained HTML page about an answer, for the budget meeting."""

from __future__ import annotations

import base64
import datetime
from pathlib import Path

from formulations.api import Constraints
from infra_mdp.cases.case import Case
from infra_mdp.characters import for_html
from infra_mdp.files import PathLike, write_text
from infra_mdp.plots import to_svg
from infra_mdp.versions import versions
from infra_mdp.writing.report.contents import gather
from mdp_models.core.charts import Chart
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, translated
from mdp_models.core.model import Model
from mdp_models.core.result import Result
from mdp_models.core.wording import capitalised, figure, with_commas

_MOST_ROWS = 60


def write_report(
    case: Case | Model | Result | PathLike,
    path: PathLike,
    *,
    brief: bool = False,
    constraints: Constraints = (),
    title: str | None = None,
) -> None:
    """Write one HTML page, which needs no network and no script.

    Args:
        case: A case, a case file or a model, which is solved; or a Result, shown as it is.
        path: The file to write, ending in ``.html``.
        brief: Leave out what takes further solves: the other methods, the trade-off curve and
            the cost without limits.
        constraints: The limits, for a model. A case and a Result have their own.
        title: The page's heading, in place of the case's name.
    """
    import jinja2

    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise ModelError(say("the report's name must end in .html, not {path}", path=path))
    contents = gather(case, constraints, brief)

    def picture(chart: Chart) -> str:
        svg = to_svg(chart, contents.charts)
        return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"

    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("infra_mdp.writing.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {"figure": figure, "picture": picture, "capitalised": capitalised}
    pages.globals |= {"say": say, "translated": translated}
    page = pages.get_template("page.html").render(
        page=contents,
        title=title or contents.name or say("Inspection and repair"),
        result=contents.result,
        versions=with_commas(f"{name} {number}" for name, number in versions().items()),
        today=datetime.date.today().isoformat(),
        most_rows=_MOST_ROWS,
    )
    write_text(path, for_html(page))
