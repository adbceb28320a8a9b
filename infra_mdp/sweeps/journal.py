"""Keeps a sweep's finished points on disk, one JSON line each, so that it can resume."""

from __future__ import annotations

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from infra_mdp.files import PathLike, write_text
from infra_mdp.sweeps.points import Point, Row, Study
from infra_mdp.versions import __version__
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say

_HEADER = "infra-mdp sweep checkpoint, version 1\n"  # not translated


class Journal:
    """Rows by a digest of the whole problem and the point: a changed input never finds an old row.

    Without a path, it keeps nothing.
    """

    def __init__(self, path: PathLike | None, study: Study) -> None:
        self._rows: dict[str, Row] = {}
        self._file: BinaryIO | None = None
        self._study = study
        self._file_digests: dict[Path, bytes] = {}
        self._digest = hashlib.sha256(__version__.encode())
        if path is not None:
            for part in study.identity():
                self._digest.update(part)
            try:
                self._open(Path(path))
            except OSError as error:
                raise ModelError(
                    say(
                        "cannot use the checkpoint {path}: {cause}",
                        path=path,
                        cause=error.strerror,
                    )
                ) from error

    def find(self, point: Point) -> Row | None:
        """Return the point's row if it was finished before."""
        return self._rows.get(self._key(point)) if self._file else None

    def record(self, point: Point, row: Row) -> None:
        """Keep a row. A failure, such as running out of time, is not kept, so it is tried again."""
        if self._file and row["status"] != "failed":
            # The break comes first, to seal off a line that a kill cut short.
            self._file.write(b"\n" + json.dumps([self._key(point), row]).encode())
            self._file.flush()
            os.fsync(self._file.fileno())

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _open(self, path: Path) -> None:
        if not path.exists() or not path.stat().st_size:
            write_text(path, _HEADER)
        with path.open(encoding="utf-8", errors="replace") as lines:
            if lines.readline(len(_HEADER)) != _HEADER:
                raise ModelError(
                    say("{path} exists and is not a sweep checkpoint: name another file", path=path)
                )
            for line in lines:
                with suppress(ValueError, TypeError):
                    key, row = json.loads(line)
                    self._rows[key] = row
        self._file = path.open("ab")

    def _key(self, point: Point) -> str:
        digest = self._digest.copy()
        digest.update(repr(sorted(point.items())).encode())
        for path in self._study.files(point):
            if path not in self._file_digests:
                self._file_digests[path] = hashlib.sha256(path.read_bytes()).digest()
            digest.update(self._file_digests[path])
        return digest.hexdigest()
