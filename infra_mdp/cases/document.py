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
from infra_mdp.reading.sheets.decoding import decode, encoding_name
from infra_mdp.reading.sheets.stored_cells import XLS_MARK, ZIP_MARK
from mdp_models.core import checks
from mdp_models.core.errors import ModelError, ModelWarning, unknown_name
from mdp_models.core.language import say
from mdp_models.core.wording import with_commas

MOST_BYTES = 20_000_000  # far more than anyone types, with room for a generated matrix
_TABLES = ("model", "limits", "solve", "frontier", "work_list")
_CODE_PAGES = ("cp932", "cp1252")  # in which Japanese and Western editors save text
_SHARES = ("discount_rate", "inflation", "risk", "confidence", "probability", "at_most", "at_least")
_ESCAPES_UNDONE = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})


def read_document(path: Path) -> dict[str, Any]:
    """Parse a case file without building its model."""
    note_read(path)
    try:
        what = say("the bytes of {file}", file=path)
        checks.size(what, path.stat().st_size, MOST_BYTES, say("is it a case file?"))
        text = _text_of(path.read_bytes(), path).replace("\r\n", "\n").replace("\r", "\n")
        return _with_shares(typed.parse(text, str(path)))
    except OSError as error:
        message = say("cannot read {file}: {reason}", file=path, reason=error.strerror)
        raise ModelError(message) from error
    except RecursionError as error:
        message = say("{file} is not valid TOML: its lists nest too deeply", file=path)
        raise ModelError(message) from error


def _text_of(raw: bytes, path: Path) -> str:
    if raw.startswith((ZIP_MARK, XLS_MARK)) or path.suffix.lower() in (".csv", ".tsv"):
        raise ModelError(
            say(
                "{file} is a workbook or a table, not a case file. A case file is text that names "
                "such files: copy one with `infra-mdp examples`. To fit the inspections in it, "
                "run `infra-mdp fit {file}`",
                file=path,
            )
        )
    is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    with suppress(UnicodeDecodeError):
        return raw.decode("utf-16" if is_utf16 else "utf-8-sig")
    try:
        text = decode(raw, str(path))
        code_page = next(each for each in _CODE_PAGES if raw.decode(each, "replace") == text)
    except (ModelError, StopIteration):
        raise ModelError(say("{file} is not UTF-8 text: save it as UTF-8", file=path)) from None
    warning = say(
        "{file} was read as {encoding}: if its letters come out wrong, save it as UTF-8",
        file=path,
        encoding=encoding_name(code_page),
    )
    warnings.warn(warning, ModelWarning, stacklevel=2)
    return text


def _with_shares(value: Any, key: str = "") -> Any:
    """Read "4%" as 0.04 where a share is expected. Elsewhere it may be a label."""
    if isinstance(value, Mapping):
        # The key of a level by year is a number, and the level is what that table's own key says.
        return {
            name: _with_shares(item, key if name.isdecimal() else name)
            for name, item in value.items()
        }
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
    """Return the files that the settings of the model and the limits name."""
    paths = []
    for _, value in flatten({key: document.get(key) for key in ("model", "limits")}):
        items = value if isinstance(value, list) else [value]
        paths += [named_path(folder, item) for item in items if isinstance(item, str)]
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
    tables = {name: document[name] for name in _TABLES if name in document}
    known = [place for place, _ in flatten(tables)]
    matches = [place for place in known if place.endswith(f".{key}")]
    if not matches:
        # The key may reach inside a setting, as repair_costs.2 does.
        head, dot, tail = key.partition(".")
        matches = [place + dot + tail for place in known if place.endswith(f".{head}")]
    if len(matches) > 1:
        raise ModelError(
            say(
                "{key!r} could mean any of {whole_keys}: give the whole key",
                key=key,
                whole_keys=with_commas(matches),
            )
        )
    if not matches:
        error = unknown_name(say("setting"), key, known)
        raise ModelError(
            say("{error}; a new one needs its whole key, such as limits.risk", error=error)
        )
    return matches[0]


def changed(document: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy with new values at dotted keys. A number picks from a list, from 1."""
    result = copy.deepcopy(dict(document))
    for key, value in changes.items():
        *parents, last = full_key(document, key).split(".")
        holder: Any = result  # the table or list that has been reached
        for step in parents:
            slot = _slot(holder, step, key)
            holder = holder.setdefault(slot, {}) if isinstance(holder, dict) else holder[slot]
        if parents == ["limits"] and isinstance(holder, dict):
            holder[last] = _moved_limit(last, holder.get(last), value)
            if last == "confidence":
                _drop_own_confidence(holder)
        else:
            holder[_slot(holder, last, key)] = value
    return result


def _drop_own_confidence(limits: dict[str, Any]) -> None:
    """Let a confidence that is set for all limits override each one's own."""
    for entry in limits.values():
        of_one_measure = entry if isinstance(entry, list) else [entry]
        for limit in of_one_measure:
            if isinstance(limit, dict):
                limit.pop("confidence", None)


def _moved_limit(measure: str, old: Any, new: Any) -> Any:
    """Give a limit a new level, but let it keep its side, its years and what it counts."""
    if isinstance(new, Mapping | list):
        return new
    if isinstance(old, list) and len(old) == 1:
        return [_moved_limit(measure, old[0], new)]
    if isinstance(old, list) and old:
        first_key = f"limits.{measure}.1.at_most"  # not translated
        warning = say(
            "the new level takes the place of all {count} limits on {measure}: to move just the "
            "first, set {key}",
            count=len(old),
            measure=measure,
            key=first_key,
        )
        warnings.warn(warning, ModelWarning, stacklevel=2)
    if not isinstance(old, Mapping) or not old.keys() & {"at_most", "at_least"}:
        return new
    side = "at_most" if "at_most" in old else "at_least"
    if isinstance(old[side], Mapping) and "file" in old[side]:
        raise ModelError(
            say(
                "the limit on {measure} has its levels in a sheet: change them there",
                measure=measure,
            )
        )
    if isinstance(old[side], Mapping):
        new = dict.fromkeys(old[side], new)
    return {**old, side: new}


def _slot(holder: Any, step: str, key: str) -> Any:
    """Return what one step of a dotted key stands for: a table's key, or a list's index."""
    if isinstance(holder, dict):
        return step
    if isinstance(holder, list) and step.isdecimal() and 1 <= int(step) <= len(holder):
        return int(step) - 1
    raise ModelError(
        say("cannot set {key}: there is no {step!r} in {value!r}", key=key, step=step, value=holder)
    )
