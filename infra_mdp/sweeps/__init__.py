"""Parameter studies: one solve for each point of a grid, gathered in a tidy table."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sized
from concurrent.futures import BrokenExecutor, Executor, as_completed
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from formulations.api import Constraints
from infra_mdp.cases.case import Case, read_case
from infra_mdp.files import PathLike, note_read
from infra_mdp.sweeps.journal import Journal
from infra_mdp.sweeps.points import (
    CaseStudy,
    ModelStudy,
    Point,
    Row,
    Study,
    solve_point,
    solve_point_in,
)
from infra_mdp.sweeps.workers import WorkerPool
from mdp_models.core import checks
from mdp_models.core.errors import ModelError, SolverError
from mdp_models.core.language import chosen_language, say
from mdp_models.core.limits import as_limits
from mdp_models.core.model import Model
from mdp_models.core.table import Table
from mdp_models.core.wording import paragraph

if TYPE_CHECKING:
    from collections.abc import Generator

    import pandas as pd

MOST_POINTS = 100_000


def sweep(
    subject: Model | Case | PathLike,
    parameters: Mapping[str, Iterable[Any]],
    constraints: Constraints = (),
    *,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Solve at every combination of the parameters' values, and return a row for each.

    ``status`` is "solved", "infeasible", "invalid" or "failed", with the cause under ``message``.

    Args:
        subject: A model, a Case, or a case file.
        parameters: The values for each setting. For a case, any dotted key; for a model, any of
            its keywords, or ``limits.risk`` and the like.
        constraints: The limits, for a model. A case has its own.
        executor: Where to solve: any ``concurrent.futures`` executor. Serial unless given.
        checkpoint: A file that keeps each finished point, so that the same call resumes.
        progress: Whether to show a bar; by default, only on a terminal.
        **options: Keywords for :func:`solve`.
    """
    table = sweep_table(
        subject,
        parameters,
        constraints,
        options,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
    )
    return table.to_frame()


def sweep_table(
    subject: Model | Case | PathLike,
    parameters: Mapping[str, Iterable[Any]],
    constraints: Constraints = (),
    options: Mapping[str, Any] | None = None,
    *,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> Table:
    """Do the work of :func:`sweep`."""
    from tqdm import tqdm

    study, points = _study(subject, constraints, options or {}), _grid(parameters)
    study.check(parameters)
    # Here, since a worker process does not know what the command will write.
    for file in {file for point in points for file in study.files(point)}:
        note_read(file)
    with closing(Journal(checkpoint, study)) as journal:
        rows = {k: row for k, point in enumerate(points) if (row := journal.find(point))}
        waiting = {k: point for k, point in enumerate(points) if k not in rows}
        hidden = None if progress is None else not progress
        with (
            tqdm(total=len(points), initial=len(rows), unit="point", disable=hidden) as bar,
            closing(_finished(study, waiting, executor)) as finished,
        ):
            try:
                for index, row in finished:
                    journal.record(points[index], row)
                    rows[index] = row
                    bar.update()
            except BrokenExecutor as error:
                raise _worker_died(len(rows), len(points), checkpoint) from error
    if all(row["status"] == "invalid" for row in rows.values()):
        raise ModelError(rows[0]["message"])
    return _table(points, [rows[index] for index in range(len(points))])


def _worker_died(finished: int, total: int, checkpoint: PathLike | None) -> SolverError:
    died = say(
        "a worker process died, perhaps for lack of memory, after {finished:,} of {total:,} "
        "points.",
        finished=finished,
        total=total,
    )
    if checkpoint:
        resume = say("They are kept in {path}: run the same sweep again to resume", path=checkpoint)
    else:
        resume = say("To be able to resume, run it again with -o FILE (in Python, checkpoint=PATH)")
    return SolverError(paragraph(died, resume))


def _study(subject: Any, constraints: Constraints, options: Mapping[str, Any]) -> Study:
    if isinstance(subject, Model):
        return ModelStudy(subject, as_limits(constraints), dict(options))
    if not isinstance(subject, Case | str | os.PathLike):
        raise ModelError(
            say("sweep takes a model or a case, not a {type}", type=type(subject).__name__)
        )
    if as_limits(constraints):
        raise ModelError(say("a case has its own limits: sweep 'limits.risk', or edit the case"))
    case = subject if isinstance(subject, Case) else read_case(subject)
    document = {**case.document, "solve": {**case.solve_options, **options}}
    if case.language is not None:
        document["language"] = case.language
    return CaseStudy(document, case.path.resolve())


def _grid(parameters: Mapping[str, Iterable[Any]]) -> list[Point]:
    if not isinstance(parameters, Mapping) or not parameters:
        raise ModelError(
            say('parameters must map settings to values, as in {{"limits.risk": [0.01]}}')
        )
    stated = math.prod(len(each) for each in parameters.values() if isinstance(each, Sized))
    checks.size(say("the number of points"), stated, MOST_POINTS, say("vary fewer values"))
    axes = {}
    for name, given in parameters.items():
        checks.text(say("a setting"), name)
        values = checks.items(say("the values of {name}", name=name), given)
        if not values:
            raise ModelError(say("there are no values for {name}", name=name))
        axes[name] = [x.tolist() if isinstance(x, np.generic | np.ndarray) else x for x in values]
    checks.size(
        say("the number of points"),
        math.prod(map(len, axes.values())),
        MOST_POINTS,
        say("vary fewer values"),
    )
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _finished(
    study: Study, points: Mapping[int, Point], executor: Executor | None
) -> Generator[tuple[int, Row], None, None]:
    if executor is None:
        yield from ((index, solve_point(study, point)) for index, point in points.items())
        return
    solve = partial(solve_point_in, chosen_language(), study)
    futures = {executor.submit(solve, point): k for k, point in points.items()}
    try:
        yield from ((futures[future], future.result()) for future in as_completed(futures))
    except BrokenExecutor:
        futures.clear()
        raise
    finally:
        # A pool whose workers end fails its waiting points itself, and trips over a cancelled one.
        for future in () if isinstance(executor, WorkerPool) else futures:
            future.cancel()


def _table(points: list[Point], rows: list[Row]) -> Table:
    settings = {name: list(_cells([point[name] for point in points])) for name in points[0]}
    found = Table.from_rows(rows).columns
    order = sorted(found, key=lambda name: name == "message")
    figures = {}
    for name in order:
        heading = f"achieved {name}" if name in settings else name  # not translated
        figures[heading] = found[name]
    return Table({**settings, **figures}, say("Sweep"))


def _cells(values: list[Any]) -> Iterator[Any]:
    are_numbers = all(isinstance(value, int | float) for value in values)
    return (value if are_numbers else str(value) for value in values)
