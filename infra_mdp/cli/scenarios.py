"""``infra-mdp scenarios``."""

from argparse import ArgumentParser, Namespace
from typing import cast

from infra_mdp.cli import shared
from infra_mdp.worklist import scenarios
from mdp_models.core.answer import Answer
from mdp_models.core.treatment import warn_of
from mdp_models.portfolio import PortfolioModel

_UNUSED = (
    "frontier",
    "work_list",
    "solve.method",
    "solve.policy",
    "solve.minimize",
    "solve.closest",
)


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case(parser, "time_limit")
    parser.add_argument(
        "--budgets",
        nargs="+",
        type=float,
        metavar="AMOUNT",
        help="the flat budgets, such as 40e6 60e6; default: the case's, and a quarter either side",
    )
    parser.add_argument(
        "--minimize", dest="goal", default="condition", choices=("condition", "risk", "cost")
    )
    shared.add_outputs(parser)


def run(arguments: Namespace) -> Answer:
    case = shared.case_from(arguments, unused=_UNUSED)
    model = cast(PortfolioModel, case.model)
    warn_of(case.projects_left_out)
    answer = scenarios(
        model,
        case.constraints,
        arguments.budgets,
        minimize=arguments.goal,
        time_limit=case.solve_options.get("time_limit"),
    )
    return shared.saved(case.with_doubts(answer), arguments)
