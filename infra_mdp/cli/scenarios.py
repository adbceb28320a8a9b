"""``infra-mdp scenarios``."""

from argparse import ArgumentParser, Namespace

from infra_mdp.cli import shared
from mdp_models.core.answer import Answer

_UNUSED = (
    "frontier",
    "work_list.programme_years",
    "work_list.closest",
    "solve.method",
    "solve.policy",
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
        "--minimize",
        dest="goal",
        choices=("condition", "risk", "cost"),
        help="what each budget is spent on; default: the case's own goal",
    )
    parser.add_argument(
        "--corrective-from",
        metavar="RATING",
        help="add preventive upkeep, and corrective upkeep that treats only from this rating",
    )
    shared.add_outputs(parser)


def run(arguments: Namespace) -> Answer:
    case = shared.case_from(arguments, unused=_UNUSED)
    options = {"minimize": arguments.goal, "corrective_from": arguments.corrective_from}
    given = {name: value for name, value in options.items() if value is not None}
    return shared.saved(case.scenarios(arguments.budgets, **given), arguments)
