"""``infra-mdp solve``."""

from argparse import ArgumentParser, Namespace

from infra_mdp.cli import shared
from mdp_models.core.answer import Answer


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case(parser, "method", "policy", "minimize", "time_limit", "closest")
    shared.add_outputs(parser)


def run(arguments: Namespace) -> Answer:
    return shared.saved(shared.case_from(arguments).solve(), arguments)
