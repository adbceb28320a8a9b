"""``infra-mdp evaluate``."""

from argparse import ArgumentParser, Namespace

from formulations.api import evaluate
from infra_mdp.cases.case import read_case
from infra_mdp.cli import shared
from infra_mdp.saving import load_result
from mdp_models.core.answer import Answer


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help="a case file, or the name of an example")
    parser.add_argument("result", metavar="RESULT", help="a .json file saved by solve -o")
    shared.add_outputs(parser)


def run(arguments: Namespace) -> Answer:
    result = evaluate(read_case(arguments.case).model, load_result(arguments.result))
    return shared.saved(result, arguments)
