"""``infra-mdp sweep``."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from infra_mdp.cases.document import parse_value
from infra_mdp.cli import shared
from infra_mdp.sweeps import MOST_POINTS, sweep_table
from infra_mdp.sweeps.workers import WorkerPool
from infra_mdp.writing.tables import table_path, write_table
from mdp_models.core import checks
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.table import Table


def add_arguments(parser: ArgumentParser) -> None:
    shared.add_case(parser, "method", "policy", "minimize", "time_limit")
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="KEY=VALUES",
        help="a setting with its values, as a,b,c or FIRST:LAST:COUNT; repeat for a grid",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="save the table as .csv or .xlsx; an interrupted sweep resumes from FILE.progress",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="solve in N processes")
    where.add_argument("--dask", metavar="ADDRESS", help="solve on the Dask scheduler there")


def run(arguments: Namespace) -> Table:
    case, output = shared.case_from(arguments), arguments.output
    parameters = {key: _values(text) for key, text in map(shared.assignment, arguments.vary)}
    if len(parameters) < len(arguments.vary):
        raise ModelError(say("--vary names the same setting twice: list its values once"))
    checkpoint = output and table_path(output).with_name(f"{output.name}.progress")
    with _executor(arguments) as executor:
        table = sweep_table(case, parameters, executor=executor, checkpoint=checkpoint)
    if output:
        write_table(table, output)
        checkpoint.unlink()
    return table


def _values(text: str) -> list[Any]:
    if text.count(":") == 2:
        first, last, count = map(parse_value, text.split(":"))
        ends = (checks.number(say("each end of {text}", text=text), end) for end in (first, last))
        count = checks.whole(
            say("the count in {text}", text=text), count, at_least=1, at_most=MOST_POINTS
        )
        return [float(f"{value:.12g}") for value in np.linspace(next(ends), next(ends), count)]
    if re.search(r"\d,0\d\d(?![\w.])", text):
        raise ModelError(
            say(
                "in --vary, commas part the values: write {text} without thousands marks", text=text
            )
        )
    values = parse_value(f"[{text}]")
    return values if isinstance(values, list) else [parse_value(each) for each in text.split(",")]


@contextmanager
def _executor(arguments: Namespace) -> Iterator[Executor | None]:
    if arguments.dask:
        try:
            from distributed import Client

            client = Client(arguments.dask)
        except ImportError:
            raise ModelError(say('--dask needs the dask extra: pip install ".[dask]"')) from None
        except (OSError, ValueError) as error:
            raise ModelError(
                say("cannot reach Dask at {address}: {error}", address=arguments.dask, error=error)
            ) from error
        with client:
            yield client.get_executor()
    elif arguments.workers is not None:
        workers = checks.whole("--workers", arguments.workers, at_least=1)
        with WorkerPool(workers) as pool:
            yield pool
    else:
        yield None
