"""Writes files so that a failure never leaves half of one, and no input is written over."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from mdp_models.core.errors import ModelError
from mdp_models.core.language import say

PathLike = str | os.PathLike[str]

_outputs: ContextVar[tuple[PathLike, ...]] = ContextVar("outputs", default=())


@contextmanager
def writing_later(outputs: Iterable[PathLike]) -> Iterator[None]:
    """Within the block, refuse to read any of these files, as it would then be written over."""
    token = _outputs.set(tuple(outputs))
    try:
        yield
    finally:
        _outputs.reset(token)


def note_read(path: PathLike) -> None:
    """Declare a file as an input. Every reader calls this before it opens one."""
    for output in _outputs.get():
        if os.path.isfile(output) and os.path.isfile(path) and os.path.samefile(output, path):
            raise ModelError(
                say("{output} is one of the inputs: save under another name", output=output)
            )


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path to write to; it replaces ``path`` only if the block succeeds."""
    target = Path(path).resolve()
    scratch = target.parent / f".{secrets.token_hex(6)}{target.suffix}"
    try:
        if target.exists() and not target.is_file():
            raise ModelError(say("cannot write {path}: it is not an ordinary file", path=path))
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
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
