"""Reads a case file into a model, its limits and its settings."""

from __future__ import annotations

import codecs
import pkgutil
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from infra_mdp.cases.section import Section
from infra_mdp.files import PathLike
from mdp_models import checks
from mdp_models.constraints import Limit, MeanCostLimit, OverrunLimit, RiskLimit, VarianceLimit
from mdp_models.errors import ModelError
from mdp_models.model import Model

VERSION = 1
MOST_BYTES = 20_000_000

# Each kind of model, and the function that reads its [model] table.
_READERS = {
    "aggregated": "infra_mdp.cases.aggregated:read_model",
    "impulse": "infra_mdp.cases.impulse:read_model",
    "inspection": "infra_mdp.cases.inspection:read_model",
    "leveling": "infra_mdp.cases.leveling:read_model",
    "mdp": "infra_mdp.cases.mdp:read_model",
    "pavement": "infra_mdp.cases.pavement:read_model",
    "portfolio": "infra_mdp.cases.portfolio:read_model",
}
_USUAL_LIMITS = {"risk": RiskLimit, "mean": MeanCostLimit, "variance": VarianceLimit}
_KEYS = ("version", "name", "description", "model", "limits", "solve", "frontier", "sweep")


@dataclass(frozen=True, eq=False)
class Case:
    """A case file, read and checked.

    Attributes:
        name: The case's title.
        description: Where its figures come from.
        model: The model.
        constraints: Its ``[limits]``.
        solve_options: Its ``[solve]`` table: keywords for ``solve`` and ``compare``.
        frontier_options: Its ``[frontier]`` table: keywords for ``frontier``.
        fits: The deterioration models fitted from records, by their place in the file.
        document: The file's parsed content.
        path: The file.
    """

    name: str
    description: str
    model: Model
    constraints: tuple[Limit, ...]
    solve_options: Mapping[str, Any]
    frontier_options: Mapping[str, Any]
    fits: Mapping[str, Any]
    document: Mapping[str, Any]
    path: Path


def read_case(path: PathLike) -> Case:
    """Read a TOML case file. It is data only: reading it never runs code."""
    return build_case(read_document(Path(path)), Path(path))


def read_document(path: Path) -> dict[str, Any]:
    """Parse a case file without building its model."""
    try:
        checks.size(f"the bytes of {path}", path.stat().st_size, MOST_BYTES, "is it a case file?")
        raw = path.read_bytes()
        is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads("\n".join(_lines(raw.decode("utf-16" if is_utf16 else "utf-8-sig"))))
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        raise ModelError(f"{path} is not UTF-8 text: save it as UTF-8") from error
    except tomllib.TOMLDecodeError as error:
        raise ModelError(f"{path} is not valid TOML: {error}") from error


def build_case(document: Mapping[str, Any], path: Path) -> Case:
    """Build the case that a parsed file describes; relative paths start beside ``path``."""
    top = Section({"limits": {}, "solve": {}, "frontier": {}, **document}, "", path.parent)
    try:
        _check_version(document.get("version"))
        top.allow(_KEYS)
        read_model = pkgutil.resolve_name(top["model"].choice("kind", _READERS))
        return Case(
            name=checks.text("name", document.get("name", path.stem)),
            description=str(document.get("description", "")).strip(),
            constraints=tuple(_read_limit(key, top["limits"][key]) for key in top["limits"].table),
            solve_options=_read_options(top["solve"]),
            frontier_options=_read_options(top["frontier"]),
            model=read_model(top["model"].without("kind")),
            fits=top.fits,
            document=document,
            path=path,
        )
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from error


def _lines(text: str) -> list[str]:
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _check_version(version: object) -> None:
    if version is None:
        raise ModelError(f"the file must start with the line: version = {VERSION}")
    if checks.whole("version", version, at_least=1) > VERSION:
        raise ModelError(f"case format {version} is newer than this release: upgrade infra-mdp")


def _read_limit(name: str, section: Section) -> Limit:
    if name == "overrun":
        return section.build(OverrunLimit)
    if not isinstance(section.value, Mapping):
        usual = _USUAL_LIMITS.get(name)
        return usual(section.value) if usual else Limit(name, at_most=section.value)
    return section.build(lambda at_most=None, at_least=None: Limit(name, at_most, at_least))


def _read_options(section: Section) -> Mapping[str, Any]:
    for key in ("model", "constraints"):
        if key in section:
            raise ModelError(f"[{section.place}] cannot set {key!r}: use [model] and [limits]")
    return section.table
