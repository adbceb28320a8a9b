"""Saves answers as versioned JSON, and loads them back whole."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

# Loading a model's classes registers those that a saved file can hold.
import mdp_models.aggregated
import mdp_models.core.studies
import mdp_models.estimation
import mdp_models.impulse
import mdp_models.inspection.policy
import mdp_models.leveling
import mdp_models.pavement
import mdp_models.portfolio  # noqa: F401
from infra_mdp.files import PathLike, refuse_if_an_output, write_text
from infra_mdp.language import speaking
from infra_mdp.versions import __version__
from mdp_models.core import checks, codec
from mdp_models.core.answer import Answer
from mdp_models.core.errors import ModelError
from mdp_models.core.language import Worded, say

FORMAT = "infra-mdp"
VERSION = 2
MOST_BYTES = 2_000_000_000


def to_json(answer: Any) -> str:
    """Return an answer's ``to_dict()``, or a message, under the format's header."""
    content = {"message": answer} if isinstance(answer, str) else answer.to_dict()
    header = {"format": FORMAT, "version": VERSION, "written_by": __version__}
    if isinstance(answer, Worded) and answer.language not in (None, "en"):
        header["language"] = answer.language
    return json.dumps({**header, **content}, allow_nan=False)


def save_result(result: Answer, path: PathLike) -> None:
    """Write a Result, Frontier, Comparison or fit to a JSON file, atomically."""
    if not isinstance(result, Answer):
        raise ModelError(
            say("save_result(result, path) cannot save a {type}", type=type(result).__name__)
        )
    write_text(path, to_json(result) + "\n")


def load_result(path: PathLike) -> Any:
    """Read what :func:`save_result` or ``--json`` wrote, policy included. No code is run."""
    refuse_if_an_output(path)  # not noted as an input: a program may load, and save again
    try:
        checks.size(
            say("the bytes of {path}", path=path),
            Path(path).stat().st_size,
            MOST_BYTES,
            say("is it a result?"),
        )
        data = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise ModelError(
            say("cannot read {path}: {cause}", path=path, cause=error.strerror)
        ) from error
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ModelError(
            say("{path} is not JSON, or is cut short: {error}", path=path, error=error)
        ) from error
    if not isinstance(data, dict) or data.pop("format", None) != FORMAT or "$type" not in data:
        raise ModelError(say("{path} is not a result saved by infra-mdp", path=path))
    version = checks.whole(
        say("the version of {path}", path=path), data.pop("version", None), at_least=1
    )
    written_by = data.pop("written_by", "?")
    if version > VERSION:
        raise ModelError(
            say(
                "{path} was saved by the newer infra-mdp {written_by}: upgrade to read it",
                path=path,
                written_by=written_by,
            )
        )
    try:
        with speaking(data.pop("language", None)):
            return codec.decode(data)
    except (TypeError, ValueError, KeyError, AttributeError, RecursionError) as error:
        raise ModelError(say("{path} is damaged: {error}", path=path, error=error)) from error
