"""Writes files so that a failure never leaves half of one, and no input is written over.

Every reader notes its file here, and every writer goes through :func:`atomic_path`, which spares
all that was noted. Answers do not carry their own lists of files: a matrix that was read is a plain
array, so the trail would be lost on the way, and paths have no place in a saved answer.
"""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from mdp_models.core.errors import ModelError
from mdp_models.core.language import say

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class _Run:
    """The files of one command, or else of the whole Python process."""

    inputs: set[str] = field(default_factory=set)
    outputs: tuple[PathLike, ...] = ()


_PROCESS = _Run()
_run: ContextVar[_Run] = ContextVar("run", default=_PROCESS)


@contextmanager
def writing_later(outputs: Iterable[PathLike]) -> Iterator[None]:
    """Make the block a run of its own, whose outputs are known, so that a clash is found early."""
    token = _run.set(_Run(outputs=tuple(outputs)))
    try:
        yield
    finally:
        _run.reset(token)


def note_read(path: PathLike) -> None:
    """Declare a file as an input. Every reader of users' data calls this before it opens one."""
    refuse_if_an_output(path)
    if os.path.isfile(path):
        _run.get().inputs.add(os.path.realpath(path))


def refuse_if_an_output(path: PathLike) -> None:
    """Refuse to read a file that the command is going to write."""
    for output in _run.get().outputs:
        _refuse_if_among(output, [path])


def _refuse_if_among(output: PathLike, inputs: Iterable[PathLike]) -> None:
    """Compare files, not names: a link or another case of letters may lead to the same one."""
    if not os.path.isfile(output):
        return
    if any(os.path.isfile(each) and os.path.samefile(output, each) for each in inputs):
        raise ModelError(
            say("{output} is one of the inputs: save under another name", output=output)
        )


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path to write to; it replaces ``path`` only if the block succeeds."""
    inputs = _run.get().inputs
    _refuse_if_among(path, inputs.copy())  # another thread may be reading
    target = Path(path).resolve()
    scratch = target.parent / f".{secrets.token_hex(6)}{target.suffix}"
    try:
        if target.exists() and not target.is_file():
            raise ModelError(say("cannot write {path}: it is not an ordinary file", path=path))
        scratch.touch()  # so that a folder that cannot be written fails before the work
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
        inputs.discard(str(target))  # an input of that name had been deleted or moved away
    except OSError as error:
        raise ModelError(
            say("cannot write {path}: {cause}", path=path, cause=error.strerror or error)
        ) from error
    finally:
        if scratch.exists():
            scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def make_folder(folder: Path) -> None:
    """Make a folder and its parents, unless they are there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ModelError(
            say(
                "cannot make the folder {folder}: {cause}",
                folder=folder,
                cause=error.strerror,
            )
        ) from error
