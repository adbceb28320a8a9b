"""One point of a sweep: how it changes the problem, and the row that its solve gives."""

from __future__ import annotations

import dataclasses
import json
import numbers
import pickle
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from formulations.api import solve
from infra_mdp.cases.case import build_case
from infra_mdp.cases.document import changed, full_key, named_files
from infra_mdp.cases.limits import read_limit
from infra_mdp.cases.section import Section
from mdp_models.core.errors import InfeasibleError, ModelError, SolverError, unknown_name
from mdp_models.core.language import say, speaking
from mdp_models.core.limits import Limit, OverrunLimit, RiskLimit
from mdp_models.core.model import Model
from mdp_models.core.result import Result, price_key
from mdp_models.core.yearly_levels import checked_level

Point: TypeAlias = Mapping[str, Any]
Row: TypeAlias = dict[str, Any]


class Study(Protocol):
    """A problem whose settings can be changed by name. It pickles, to reach other processes."""

    def check(self, names: Iterable[str]) -> None:
        """Refuse a name that is no setting."""

    def solve(self, point: Point) -> Result:
        """Solve with the point's settings."""

    def identity(self) -> Iterable[bytes]:
        """Yield everything that an answer depends on, besides the point."""

    def files(self, point: Point) -> list[Path]:
        """Return the files that the point's own values name."""


@dataclass(frozen=True)
class CaseStudy:
    """A parsed case file, changed by dotted key."""

    document: Mapping[str, Any]
    path: Path

    def check(self, names: Iterable[str]) -> None:
        for name in names:
            full_key(self.document, name)

    def solve(self, point: Point) -> Result:
        case = build_case(changed(self.document, point), self.path)
        with speaking(case.language):
            return solve(case.model, case.constraints, **case.solve_options)

    def identity(self) -> Iterable[bytes]:
        yield json.dumps(self.document, sort_keys=True, default=str).encode()
        for path in named_files(self.document, self.path.parent):
            yield path.read_bytes()

    def files(self, point: Point) -> list[Path]:
        return named_files({"model": point}, self.path.parent)


@dataclass(frozen=True)
class ModelStudy:
    """A model with its limits and solve options, changed by keyword."""

    model: Model
    limits: tuple[Limit, ...]
    options: Mapping[str, Any]

    def check(self, names: Iterable[str]) -> None:
        for name in names:
            if not self._limit_name(name) and not name.startswith("solve."):
                holder: Any = self.model
                for step in name.removeprefix("model.").split("."):
                    if step not in _keywords(holder):
                        limits = [f"limits.{limit.name}" for limit in self.limits]
                        raise unknown_name(say("setting"), step, [*_keywords(holder), *limits])
                    holder = getattr(holder, step)

    def solve(self, point: Point) -> Result:
        model, options = self.model, dict(self.options)
        limits = {limit.name: limit for limit in self.limits}
        for name, value in point.items():
            if limit := self._limit_name(name):
                limits[limit] = _moved(limits.get(limit), limit, value)
            elif name.startswith("solve."):
                options[name.removeprefix("solve.")] = value
        keywords = {
            name.removeprefix("model."): value
            for name, value in point.items()
            if not self._limit_name(name) and not name.startswith("solve.")
        }
        return solve(_replaced(model, keywords), limits.values(), **options)

    def identity(self) -> Iterable[bytes]:
        try:
            yield pickle.dumps(self)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise ModelError(
                say(
                    "a checkpoint needs a model that pickles: use no lambda, or a case file "
                    "({error})",
                    error=error,
                )
            ) from error

    def files(self, point: Point) -> list[Path]:
        return []

    def _limit_name(self, name: str) -> str | None:
        is_short = name in ("risk", *(limit.name for limit in self.limits))
        is_limit = name.startswith("limits.") or (is_short and name not in _keywords(self.model))
        return name.removeprefix("limits.") if is_limit else None


def solve_point_in(language: str | None, study: Study, point: Point) -> Row:
    """Solve a point in a worker, which knows nothing of the language in use where it was sent."""
    with speaking(language):
        return solve_point(study, point)


def solve_point(study: Study, point: Point) -> Row:
    """Return a point's row. A point without an answer is a row too."""
    try:
        result = study.solve(point)
    except InfeasibleError as error:
        return _unsolved("infeasible", error)
    except ModelError as error:
        return _unsolved("invalid", error)
    except SolverError as error:
        return _unsolved("failed", error)
    prices = {price_key(name): price for name, price in result.shadow_prices.items()}
    return {
        "status": "solved",
        "objective": result.objective,
        **result.metrics,
        **prices,
        "message": "",
    }


def _unsolved(status: str, error: Exception) -> Row:
    return {"status": status, "objective": float("nan"), "message": str(error)}


def _keywords(holder: Any) -> list[str]:
    if not dataclasses.is_dataclass(holder):
        return []
    return [field.name for field in dataclasses.fields(holder) if field.init]


def _replaced(holder: Any, changes: Mapping[str, Any]) -> Any:
    """Change all keywords at once, as one change may be valid only beside another."""
    keywords = {name: value for name, value in changes.items() if "." not in name}
    for head in {name.partition(".")[0] for name in changes if "." in name}:
        inner = {n.partition(".")[2]: v for n, v in changes.items() if n.startswith(f"{head}.")}
        keywords[head] = _replaced(keywords.get(head, getattr(holder, head)), inner)
    return dataclasses.replace(holder, **keywords) if keywords else holder


def _moved(limit: Limit | None, name: str, level: Any) -> Limit:
    confidence = limit.confidence if limit else None
    if limit and limit.has_yearly_levels and isinstance(level, numbers.Real):
        level = dict.fromkeys(limit.by_year(), level)
        levels = {1: limit.at_most, -1: limit.at_least}
        levels[1 if limit.at_most is not None else -1] = checked_level(name, level)
        return limit.moved(levels).with_confidence(confidence)
    if isinstance(limit, OverrunLimit):
        return OverrunLimit(limit.budget, level, confidence)
    if isinstance(limit, RiskLimit) and not isinstance(level, Mapping):
        moved = limit.moved({1: RiskLimit(level).at_most})
        return moved.with_confidence(confidence)
    if type(limit) is Limit:
        if limit.at_most is None:
            return dataclasses.replace(limit, at_least=level)
        return dataclasses.replace(limit, at_most=level)
    return read_limit(name, Section(level, f"limits.{name}", Path()), confidence)
