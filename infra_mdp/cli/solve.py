"""``infra-mdp solve``."""

from argparse import ArgumentParser, Namespace

from infra_mdp.cli import shared
from mdp_models.core.answer import Answer


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case(parser, "method", "policy", "minimize", "time_limit", "closest")
    shared.add_outputs(parser)


def run(arguments: Namespace) -> Answer:
    case = shared.case_from(arguments, unused=("frontier", "work_list"))
    return shared.saved(case.solve(), arguments)
