"""``infra-mdp worklist``."""

from argparse import ArgumentParser, Namespace

from infra_mdp.cli import shared
from mdp_models.core.answer import Answer

_READING = {  # not translated
    "sheet": "the workbook's sheet",
    "encoding": "needed only beyond UTF-8, UTF-16, Windows-1252 and Shift_JIS",
    "decimal": "the decimal mark, where the numbers do not show it",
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
    for name, purpose in _READING.items():
        parser.add_argument(f"--{name}", help=purpose)
    shared.add_outputs(parser)


def run(arguments: Namespace) -> Answer:
    reading = {name: getattr(arguments, name) for name in _READING if getattr(arguments, name)}
    columns = dict(map(shared.assignment, arguments.column))
    case = shared.case_from(arguments)
    result = case.work_list(arguments.assets, columns=columns, keep=arguments.keep, **reading)
    return shared.saved(result, arguments)
