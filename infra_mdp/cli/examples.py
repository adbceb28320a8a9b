"""``infra-mdp examples``."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from infra_mdp.cases.document import read_document
from infra_mdp.cases.examples import copy_example, example_paths
from mdp_models.core.language import say, term
from mdp_models.core.table import Table
from mdp_models.core.wording import listed


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the example to copy")
    parser.add_argument(
        "destination",
        nargs="?",
        type=Path,
        default=Path(),
        metavar="TO",
        help="a folder or a .toml name",
    )


def run(arguments: Namespace) -> Table | str:
    if arguments.name:
        copies = copy_example(arguments.name, arguments.destination)
        return say(
            "Wrote {files}. Edit, then run: infra-mdp solve {case}",
            files=listed(copies),
            case=copies[0],
        )
    documents = {name: read_document(path) for name, path in example_paths().items()}
    return Table.from_rows(
        {
            term("example"): name,
            term("model"): document["model"]["kind"],
            term("title"): document["name"],
        }
        for name, document in documents.items()
    )
