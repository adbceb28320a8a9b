"""``infra-mdp backtest``."""

from argparse import ArgumentParser, Namespace

from infra_mdp.cases.deterioration import fit_options, read_records
from infra_mdp.cli import fit, shared
from infra_mdp.cli.forecast import CONTINUOUS_FLAGS, records_section
from mdp_models.core.answer import Answer
from mdp_models.estimation import backtest

# A backtest is in years, and tries steady and changing rates on the records alone.
_NOT_OFFERED = (*CONTINUOUS_FLAGS, "period", "changing_rates", "prior", "prior_spread")


def add_arguments(parser: ArgumentParser) -> None:
    fit.add_records(parser, leaving_out=_NOT_OFFERED)
    trial = parser.add_argument_group("backtest")
    trial.add_argument("--origin", type=int, metavar="YEAR", help="the last year that is fitted")
    trial.add_argument(
        "--ahead",
        type=int,
        metavar="YEARS",
        help="how far to forecast (default 10, or as many as follow the origin)",
    )
    shared.add_outputs(parser)


def run(arguments: Namespace) -> Answer:
    section = records_section(arguments)
    answer = backtest(
        read_records(section),
        section.table.get("covariate_grades"),
        origin=arguments.origin,
        years=arguments.ahead,
        **fit_options(section),
    )
    return shared.saved(answer, arguments)
