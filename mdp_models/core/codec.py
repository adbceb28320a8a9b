"""Turns results and policies into plain JSON data and back.

Only dataclasses marked ``@saveable`` are ever rebuilt, so a saved file cannot run code. Their
tags and field names are the file format: renaming one needs a migration.
"""

import dataclasses
import datetime
import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from mdp_models.core.cells import plain_cells
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say

_Class = TypeVar("_Class", bound=type)
_CLASSES: dict[str, type] = {}
_TAGS: dict[type, str] = {}
_TAKE_LISTS: set[type] = set()


def saveable(tag: str, *, takes_lists: bool = False) -> Callable[[_Class], _Class]:
    """Register a dataclass whose ``init`` fields hold plain data, arrays or other saveables.

    If it ``takes_lists`` and makes arrays of them itself, its arrays are written as plain lists.
    """

    def register(cls: _Class) -> _Class:
        _CLASSES[tag], _TAGS[cls] = cls, tag
        if takes_lists:
            _TAKE_LISTS.add(cls)
        return cls

    return register


def encode(value: Any, as_lists: bool = False) -> Any:
    """Return ``value`` as strict JSON data. Keys that start with ``$`` are the codec's own."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else {"$float": str(value)}
    if isinstance(value, np.ndarray):
        if as_lists and value.ndim == 1 and value.dtype.kind not in "biufU":
            value = _with_dates_as_text(value)
        array = _encode_array(value)
        is_plain = as_lists and value.ndim == 1 and (array["$array"] != "object" or _is_text(value))
        return array["data"] if is_plain else array
    if type(value) in _TAGS:
        fields = {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}
        return {"$type": _TAGS[type(value)], **encode(fields, type(value) in _TAKE_LISTS)}
    if isinstance(value, Mapping):
        if all(isinstance(key, str) and not key.startswith("$") for key in value):
            return {key: encode(item, as_lists) for key, item in value.items()}
        return {"$items": [encode(item) for item in value.items()]}
    if isinstance(value, list | tuple | range):
        return [encode(item) for item in value]
    raise ModelError(
        say("a {type} cannot be saved: only numbers, text and lists can", type=type(value).__name__)
    )


def _with_dates_as_text(column: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    """JSON has no dates, so those in a user's kept column are written as ISO 8601."""
    cells = (
        cell.isoformat() if isinstance(cell, datetime.date | datetime.time) else cell
        for cell in plain_cells(column)
    )
    return np.fromiter(cells, object)


def _is_text(array: np.ndarray[Any, Any]) -> bool:
    return all(isinstance(cell, str) for cell in array.flat)


def _encode_array(array: np.ndarray[Any, Any]) -> dict[str, Any]:
    kind = {"b": "bool", "i": "int", "u": "int", "f": "float", "U": "str"}.get(array.dtype.kind)
    flat = array.ravel().tolist()
    if kind is None or (kind == "float" and not np.isfinite(array).all()):
        flat = encode(flat)
    return {"$array": kind or "object", "shape": list(array.shape), "data": flat}


def decode(data: Any) -> Any:
    """Rebuild what :func:`encode` wrote. Lists come back as tuples."""
    if isinstance(data, list):
        return tuple(decode(item) for item in data)
    if not isinstance(data, dict):
        return data
    if "$float" in data:
        return float(data["$float"])
    if "$array" in data:
        return np.array(decode(data["data"]), dtype=data["$array"]).reshape(data["shape"])
    if "$items" in data:
        return dict(decode(data["$items"]))
    fields = {key: decode(item) for key, item in data.items() if key != "$type"}
    if "$type" not in data:
        return fields
    if data["$type"] not in _CLASSES:
        raise unknown_name(say("saved type"), data["$type"], _CLASSES)
    return _CLASSES[data["$type"]](**fields)
