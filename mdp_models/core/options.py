"""Writes an option as its reader would type it: a keyword, a case file's key or a flag.

Advice never spells an option itself, as the same check serves all three.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

# The flags that can set options now; None in a call from Python.
_flags: ContextVar[frozenset[str] | None] = ContextVar("flags", default=None)
_REPEATED_FLAGS = {"columns": "--column"}  # given once for each item, so named in the singular
_SAFE_IN_A_SHELL = re.compile(r"[\w.,+=%/:-]+")


@contextmanager
def set_by_case_file(or_flags: Iterable[str] = ()) -> Iterator[None]:
    """Within the block, advise a case file's keys, or else these flags where one serves."""
    token = _flags.set(frozenset(or_flags))
    try:
        yield
    finally:
        _flags.reset(token)


def option(keyword: str, value: object) -> str:
    """Write a keyword with its value, which is a text, number, truth, list or mapping.

    >>> option("grades", [[9, 8], 7])
    'grades=[[9, 8], 7]'
    >>> with set_by_case_file(or_flags=["--grades"]):
    ...     option("grades", [[9, 8], 7]), option("closest", True)
    ('--grades 9+8,7', 'closest = true')
    """
    flags = _flags.get()
    if flags is None:
        return f"{keyword}={_in_python(value)}"
    flag = _REPEATED_FLAGS.get(keyword, f"--{keyword.replace('_', '-')}")
    if flag not in flags:
        return f"{keyword} = {_in_toml(value)}"
    if value is True:
        return flag
    if isinstance(value, Mapping):
        return " ".join(f"{flag} {_in_shell(f'{key}={item}')}" for key, item in value.items())
    if isinstance(value, list):
        return f"{flag} {_in_shell(','.join(map(_merged, value)))}"
    return f"{flag} {_in_shell(str(value))}"


def _in_python(value: object) -> str:
    return str(value) if isinstance(value, bool) else _literal(value)


def _in_toml(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_as_key(key)} = {_literal(item)}" for key, item in value.items())
        return f"{{ {pairs} }}"
    return _literal(value)


def _as_key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else _literal(name)


def _in_shell(word: str) -> str:
    """Quote with double quotes, which the shells of Windows understand too."""
    return word if _SAFE_IN_A_SHELL.fullmatch(word) else _literal(word)


def _literal(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _merged(item: object) -> str:
    return "+".join(map(str, item)) if isinstance(item, list) else str(item)


def as_typed(number: float) -> float:
    """Return a number without the ".0" that no one types."""
    return int(number) if float(number).is_integer() else float(number)
