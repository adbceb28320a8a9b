"""``infra-mdp reproduce``."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from infra_mdp import papers


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "papers", nargs="*", metavar="PAPER", help=f"any of {', '.join(papers.NAMES)}; default: all"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("reproduced"),
        metavar="FOLDER",
        help="default: %(default)s",
    )


def run(arguments: Namespace) -> str:
    return papers.reproduce(arguments.papers or papers.NAMES, arguments.output)
