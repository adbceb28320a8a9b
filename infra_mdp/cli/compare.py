"""``infra-mdp compare``."""

from argparse import ArgumentParser, Namespace

from infra_mdp.cli import shared
from mdp_models.core.answer import Answer


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case(parser, "policy", "minimize", "time_limit")
    parser.add_argument("--methods", nargs="+", metavar="METHOD", help="only these, in this order")
    shared.add_outputs(parser)


def run(arguments: Namespace) -> Answer:
    case = shared.case_from(arguments, unused=("frontier", "work_list", "solve.method"))
    return shared.saved(case.compare(arguments.methods), arguments)
