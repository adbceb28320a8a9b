"""``infra-mdp worklist``."""

from argparse import ArgumentParser, Namespace

from infra_mdp.cases.case import build_case, locate
from infra_mdp.cases.document import changed
from infra_mdp.cases.named_assets import own_asset_options, with_asset_options
from infra_mdp.cli import shared
from mdp_models.core.answer import Answer
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say

_READING = {  # not translated
    "sheet": "the workbook's sheet",
    "encoding": "needed only beyond UTF-8, UTF-16, Windows-1252 and Shift_JIS",
    "decimal": "the decimal mark, where the numbers do not show it",
    "date_format": "of the column inspected, such as day-first, month-first or MMYY",
}


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case(parser, "method", "minimize", "time_limit", "closest")
    parser.add_argument(
        "assets",
        nargs="?",
        metavar="ASSETS",
        help="a file with the columns asset, class, size and grade; default: the case's own",
    )
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=HEADING",
        help="such as size=DECK_AREA",
    )
    parser.add_argument(
        "--keep", action="append", default=[], metavar="HEADING", help="a column to carry along"
    )
    parser.add_argument(
        "--priority", metavar="HEADING", help="a column, such as traffic, whose highest wins a tie"
    )
    parser.add_argument(
        "--explain",
        metavar="ASSET",
        help="say why it gets work or none, and what the other decision would cost and displace",
    )
    parser.add_argument(
        "--edited",
        action="append",
        default=[],
        metavar="FILE",
        help="a list as you left it: this year's is checked and priced, and an earlier year's "
        "gives the work that is done; may be repeated",
    )
    for name, purpose in _READING.items():
        parser.add_argument("--" + name.replace("_", "-"), help=purpose)
    shared.add_outputs(parser, names_assets=True)


def run(arguments: Namespace) -> Answer | str:
    options = {name: getattr(arguments, name) for name in _READING}
    options |= {"columns": _columns(arguments.column) or None, "keep": arguments.keep or None}
    options = {name: value for name, value in options.items() if value is not None}
    unused = ["frontier", "solve.policy"]
    if arguments.assets is not None:
        unused.append("model.assets")
    # A list's confidence is for its rules too, and so needs no limit.
    chance, arguments.confidence = arguments.confidence, None
    document = shared.document_from(arguments, unused=unused)
    if chance is not None:
        tables = ("limits", "work_list") if document.get("limits") else ("work_list",)
        document = changed(document, {f"{table}.confidence": chance for table in tables})
    if arguments.priority is not None:
        document = changed(document, {"work_list.priority": arguments.priority})
    if arguments.assets is None and own_asset_options(document):
        # The case reads its own file, and may not be able to without these.
        document = with_asset_options(document, options)
        options = {}
    if arguments.closest:
        options["closest"] = True  # whatever [work_list] says
    case = build_case(document, locate(arguments.case))
    if arguments.edited:
        options["edited"] = [*case.work_list_options.get("edited", ()), *arguments.edited]
    result = case.work_list(arguments.assets, explain=arguments.explain, **options)
    shared.saved(result, arguments)
    if arguments.explain is None or arguments.json:
        return result
    # The question was about one asset, so the list itself goes only to the files.
    changes = result.tables["explanation"]
    shown = [changes, result.tables.get("shortfalls")]
    return "\n\n".join([changes.title, *(table.to_text() for table in shown if table)])


def _columns(assignments: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for role, heading in map(shared.assignment, assignments):
        if role in columns:
            raise ModelError(say("{role} must name one column", role=role))
        columns[role] = heading
    return columns
