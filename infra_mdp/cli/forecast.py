"""``infra-mdp forecast``."""

import warnings
from argparse import ArgumentParser, Namespace
from pathlib import Path

from infra_mdp.cases.deterioration import read_fit, read_records
from infra_mdp.cases.section import Section
from infra_mdp.cli import fit, shared
from infra_mdp.writing.tables import table_path, write_table
from mdp_models.core.answer import Answer
from mdp_models.core.errors import ModelError, ModelWarning
from mdp_models.core.language import say
from mdp_models.estimation import forecast

CONTINUOUS_FLAGS = ("level", "law", "falls_from")
_USUAL_YEARS = 10


def add_arguments(parser: ArgumentParser) -> None:
    fit.add_records(parser, leaving_out=CONTINUOUS_FLAGS)
    ahead = parser.add_argument_group("forecast")
    ahead.add_argument(
        "--ahead", type=int, default=_USUAL_YEARS, metavar="YEARS", help="how far (default 10)"
    )
    ahead.add_argument(
        "--condition",
        type=fit.numbers,
        metavar="LIST",
        help="start from these counts in each grade, and not from the records' own assets",
    )
    ahead.add_argument(
        "--by-asset", metavar="FILE", help="save each asset's chance, as .csv or .xlsx"
    )
    shared.add_outputs(parser)


def run(arguments: Namespace) -> Answer:
    if arguments.by_asset and arguments.condition:
        raise ModelError(say("--condition names no assets: leave out either it or --by-asset"))
    asset_file = arguments.by_asset and table_path(arguments.by_asset)
    section = records_section(arguments)
    records = read_records(section)
    with warnings.catch_warnings(action="ignore", category=ModelWarning):  # the answer has them
        fitted = read_fit(section, records)
    answer = forecast(fitted, arguments.condition or records, arguments.ahead)
    if asset_file:
        write_table(answer.table("assets"), asset_file)
    return shared.saved(answer, arguments)


def records_section(arguments: Namespace) -> Section:
    """Return the flags that read and fit records, for a command that also looks years ahead."""
    if arguments.years and len(arguments.years) == 1:
        raise ModelError(
            say(
                "--years names the columns of ratings, where each year has one: for how far to "
                "look, give --ahead {years}",
                years=arguments.years[0],
            )
        )
    return Section(fit.record_keys(arguments), "fit", Path())
