"""``infra-mdp scenarios``."""

from argparse import ArgumentParser, Namespace
from typing import cast

from infra_mdp.cli import shared
from infra_mdp.worklist import scenarios
from mdp_models.core.answer import Answer
from mdp_models.core.treatment import warn_of
from mdp_models.portfolio import PortfolioModel


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case(parser, "time_limit")
    parser.add_argument(
        "--budgets",
        nargs="+",
        type=float,
        metavar="AMOUNT",
        help="the flat budgets, such as 40e6 60e6; default: the case's, and a quarter either side",
    )
    parser.add_argument("--minimize", default="condition", choices=("condition", "risk", "cost"))
    shared.add_outputs(parser)


def run(arguments: Namespace) -> Answer:
    case = shared.case_from(arguments)
    model = cast(PortfolioModel, case.model)
    warn_of(case.projects_left_out)
    answer = scenarios(
        model,
        case.constraints,
        arguments.budgets,
        minimize=arguments.minimize,
        time_limit=case.solve_options.get("time_limit"),
    )
    return shared.saved(answer, arguments)
