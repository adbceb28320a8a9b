"""A case file as parsed data: reading it, and changing it by dotted key."""

from __future__ import annotations

import codecs
import copy
import os
import tomllib
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from infra_mdp.cases import typed
from infra_mdp.files import note_read
from infra_mdp.reading.sheets.decoding import decode
from mdp_models.core import checks
from mdp_models.core.errors import ModelError, ModelWarning, unknown_name

MOST_BYTES = 20_000_000
_TABLES = ("model", "limits", "solve", "frontier")
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx and .ods; .xls
_CODE_PAGES = (("cp932", "Shift_JIS"), ("cp1252", "Windows-1252"))
_SHARES = ("discount_rate", "risk", "confidence", "probability", "at_most", "at_least")
_ESCAPES_UNDONE = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})


def read_document(path: Path) -> dict[str, Any]:
    """Parse a case file without building its model."""
    note_read(path)
    try:
        checks.size(f"the bytes of {path}", path.stat().st_size, MOST_BYTES, "is it a case file?")
        text = _text_of(path.read_bytes(), path)
        return _with_shares(typed.parse(text.replace("\r\n", "\n").replace("\r", "\n"), str(path)))
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}") from error
    except RecursionError as error:
        raise ModelError(f"{path} is not valid TOML: its lists nest too deeply") from error


def _text_of(raw: bytes, path: Path) -> str:
    if raw.startswith(_WORKBOOK_MARKS) or path.suffix.lower() in (".csv", ".tsv"):
        raise ModelError(
            f"{path} is a workbook or a table, not a case file. A case file is text that names "
            f"such files: copy one with `infra-mdp examples`. To fit the inspections in it, "
            f"run `infra-mdp fit {path}`"
        )
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    with suppress(UnicodeDecodeError):
        return raw.decode("utf-16" if is_utf16 else "utf-8-sig")
    try:
        text = decode(raw, str(path))
        encoding = next(name for code, name in _CODE_PAGES if raw.decode(code, "replace") == text)
    except (ModelError, StopIteration):
        raise ModelError(f"{path} is not UTF-8 text: save it as UTF-8") from None
    warnings.warn(
        f"{path} was read as {encoding}: if its letters come out wrong, save it as UTF-8",
        ModelWarning,
        stacklevel=2,
    )
    return text


def _with_shares(value: Any, key: str = "") -> Any:
    """Read "4%" as 0.04 where a share is expected. Elsewhere it may be a label."""
    if isinstance(value, Mapping):
        return {name: _with_shares(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_with_shares(item, key) for item in value]
    share = typed.percentage(value) if isinstance(value, str) and key in _SHARES else None
    return value if share is None else share


def parse_value(text: str) -> Any:
    """Read a value as a case file would, and anything else as plain text."""
    for line in (f"value = {text}", typed.mended(f"value = {text}")):
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(line)["value"]
    try:
        return float(text)  # TOML has no .5 or 5.
    except ValueError:
        return text.strip()


def flatten(value: Any, place: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each setting with its dotted key. Tables in a list are numbered from 1."""
    if isinstance(value, list) and value and all(isinstance(item, Mapping) for item in value):
        value = {str(number): item for number, item in enumerate(value, 1)}
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from flatten(item, f"{place}.{key}" if place else key)
    else:
        yield place, value


def named_files(document: Mapping[str, Any], folder: Path) -> list[Path]:
    """Return the files that the model's settings name."""
    values = (x if isinstance(x, list) else [x] for _, x in flatten(document.get("model")))
    texts = (text for each in values for text in each if isinstance(text, str))
    paths = (named_path(folder, text) for text in texts)
    return list(dict.fromkeys(path for path in paths if os.path.isfile(path)))


def named_path(folder: Path, text: str) -> Path:
    """Return the file that a setting names, relative to the case file, on any system."""
    as_written = folder / os.path.expanduser(text)
    if os.path.exists(as_written):
        return as_written
    # In double quotes, TOML turns the \r of "data\records.csv" into a control character.
    text = text.translate(_ESCAPES_UNDONE)
    with_slashes = folder / os.path.expanduser(text.replace("\\", "/"))
    return with_slashes if os.path.exists(with_slashes) else folder / os.path.expanduser(text)


def full_key(document: Mapping[str, Any], key: str) -> str:
    """Expand a short key such as ``risk`` to the one setting that ends with it."""
    if key.split(".")[0] in (*_TABLES, "name", "description"):
        return key
    known = [place for place, _ in flatten({t: document[t] for t in _TABLES if t in document})]
    head, dot, tail = key.partition(".")
    matches = [place for place in known if place.endswith(f".{key}")]
    matches = matches or [place + dot + tail for place in known if place.endswith(f".{head}")]
    if len(matches) > 1:
        raise ModelError(f"{key!r} could mean any of {', '.join(matches)}: give the whole key")
    if not matches:
        error = unknown_name("setting", key, known)
        raise ModelError(f"{error}; a new one needs its whole key, such as limits.risk")
    return matches[0]


def changed(document: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy with new values at dotted keys. A number picks from a list, from 1."""
    result = copy.deepcopy(dict(document))
    for key, value in changes.items():
        *way, last = full_key(document, key).split(".")
        holder: Any = result
        for step in way:
            slot = _slot(holder, step, key)
            holder = holder.setdefault(slot, {}) if isinstance(holder, dict) else holder[slot]
        slot, is_limit = _slot(holder, last, key), way == ["limits"] and isinstance(holder, dict)
        holder[slot] = _moved_limit(holder.get(slot), value) if is_limit else value
        if is_limit and last == "confidence":
            _drop_own_confidence(holder)
    return result


def _drop_own_confidence(limits: dict[str, Any]) -> None:
    """Let a confidence that is set for all limits override each one's own."""
    for entry in limits.values():
        for limit in entry if isinstance(entry, list) else [entry]:
            if isinstance(limit, dict):
                limit.pop("confidence", None)


def _moved_limit(old: Any, new: Any) -> Any:
    """Give a limit a new level, but let it keep its confidence and what it counts."""
    if not isinstance(old, Mapping) or isinstance(new, Mapping | list):
        return new
    kept = {key: old[key] for key in ("confidence", "from_rating", "weight") if key in old}
    return {"at_most": new, **kept} if kept else new


def _slot(holder: Any, step: str, key: str) -> Any:
    if isinstance(holder, dict):
        return step
    if isinstance(holder, list) and step.isdecimal() and 1 <= int(step) <= len(holder):
        return int(step) - 1
    raise ModelError(f"cannot set {key}: there is no {step!r} in {holder!r}")
