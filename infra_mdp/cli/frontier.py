"""``infra-mdp frontier``."""

from argparse import ArgumentParser, Namespace

from infra_mdp.cli import shared
from mdp_models.core.answer import Answer


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case(parser, "method", "policy", "time_limit")
    shared.add_outputs(parser)


def run(arguments: Namespace) -> Answer:
    case = shared.case_from(arguments, "frontier", unused=("solve", "work_list"))
    return shared.saved(case.frontier(), arguments)
