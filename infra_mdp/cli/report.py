"""``infra-mdp report``."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from infra_mdp.cli import shared
from infra_mdp.writing.report import write_report
from mdp_models.core.language import say


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case(parser, "method", "policy", "minimize", "time_limit", "closest")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("report.html"),
        metavar="FILE",
        help="default: %(default)s",
    )
    parser.add_argument(
        "--brief", action="store_true", help="solve once: no other budgets or methods, and no curve"
    )
    parser.add_argument(
        "--corrective-from",
        metavar="RATING",
        help="set preventive upkeep beside corrective upkeep that treats only from this rating",
    )


def run(arguments: Namespace) -> str:
    write_report(
        shared.case_from(arguments),
        arguments.output,
        brief=arguments.brief,
        corrective_from=arguments.corrective_from,
    )
    return say("Wrote {output}", output=arguments.output)
