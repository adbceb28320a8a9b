"""The arguments that the case commands have in common."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from infra_mdp.cases.case import Case, build_case, locate
from infra_mdp.cases.document import changed, full_key, parse_value, read_document
from infra_mdp.cases.typed import percentage
from infra_mdp.files import note_read, writing_later
from infra_mdp.language import stated_language
from infra_mdp.plots import save_chart
from infra_mdp.saving import save_result
from infra_mdp.writing import geojson
from infra_mdp.writing.tables import SUFFIXES, write_table
from infra_mdp.writing.workbook import write_workbook
from mdp_models.core.answer import Answer
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say

_PICTURES = (".png", ".svg", ".pdf")
_SOLVE_FLAGS: dict[str, dict[str, Any]] = {  # not translated
    "method": {"help": "lp, policy_iteration, value_iteration, or one of the model's own"},
    "policy": {"help": "randomized, deterministic, threshold or history"},
    "minimize": {"metavar": "MEASURE", "help": "minimise this in place of the cost"},
    "time_limit": {"type": float, "metavar": "SECONDS", "help": "give up after this long"},
    "closest": {
        "action": "store_const",
        "const": True,
        "help": "if a network's budget is too small for its rules, give the closest plan",
    },
}


def share(text: str) -> float:
    """Read a flag's value, such as 0.02 or 2%."""
    as_percentage = percentage(text)
    return float(text) if as_percentage is None else as_percentage


def add_case(parser: ArgumentParser, *solve_flags: str) -> None:
    """Add the case file, and the flags that override it."""
    parser.add_argument("case", metavar="CASE", help="a case file, or the name of an example")
    parser.add_argument("--risk", type=share, help="the risk limit, such as 0.02")
    parser.add_argument(
        "--confidence",
        type=share,
        metavar="CHANCE",
        help="keep each limit with this chance, such as 0.95, given the uncertainty of a fit; in a "
        "work list, given chance declines too",
    )
    for name in solve_flags:
        parser.add_argument(f"--{name.replace('_', '-')}", **_SOLVE_FLAGS[name])
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a setting of the case, such as inspection_cost=5; may be repeated",
    )


def language_from(arguments: Namespace) -> str | None:
    """Return the language of the flag, or else that of the command's case, if it has one."""
    if arguments.language is None and getattr(arguments, "case", None):
        with suppress(ModelError):  # the command itself will say that there is no such case
            return stated_language(locate(arguments.case))
    return arguments.language


def changes_from(arguments: Namespace, table: str = "solve") -> dict[str, Any]:
    """Return what the flags change in the case, by dotted key."""
    flags = {f"{table}.{name}": getattr(arguments, name, None) for name in _SOLVE_FLAGS}
    flags |= {"limits.risk": arguments.risk, "limits.confidence": arguments.confidence}
    given = {key: value for key, value in flags.items() if value is not None}
    return {key: parse_value(text) for key, text in map(assignment, arguments.set)} | given


def case_from(arguments: Namespace, table: str = "solve", *, unused: Sequence[str] = ()) -> Case:
    """Read the case with the flags' changes. ``unused`` is as in :func:`document_from`."""
    return build_case(document_from(arguments, table, unused=unused), locate(arguments.case))


def document_from(
    arguments: Namespace, table: str = "solve", *, unused: Sequence[str] = ()
) -> dict[str, Any]:
    """Parse the case, with the flags' changes.

    ``unused`` lists the tables and keys that the command leaves to other commands. The file may
    have them, but a flag may not set them.
    """
    document = read_document(locate(arguments.case))
    changes = changes_from(arguments, table)
    for key in changes:
        whole_key = full_key(document, key)
        if any(f"{whole_key}.".startswith(f"{each}.") for each in unused):
            raise ModelError(say("this command does not use {key}: drop it", key=whole_key))
    return changed(document, changes)


def assignment(text: str) -> tuple[str, str]:
    """Split KEY=VALUE."""
    key, _, value = text.partition("=")
    if not key.strip() or not value.strip():
        raise ModelError(say("expected KEY=VALUE, not {text!r}", text=text))
    return key.strip(), value


def add_outputs(parser: ArgumentParser, *, names_assets: bool = False) -> None:
    """Add the files to save the answer in. Only one that ``names_assets`` can be a map."""
    suffixes = [*SUFFIXES, *_PICTURES]
    forms = "its main table (.csv, .xlsx) or its main chart (.png, .svg, .pdf)"  # not translated
    if names_assets:
        suffixes.append(geojson.SUFFIX)
        forms = f"every asset for a GIS (.geojson), {forms}"  # not translated

    def output(text: str) -> Path:
        if Path(text).suffix.lower() not in (".json", *suffixes):
            parser.error(
                say(
                    "{text} must end in one of .json, {suffixes}",
                    text=text,
                    suffixes=", ".join(suffixes),
                )
            )
        return Path(text)

    parser.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        type=output,
        metavar="FILE",
        help=f"save the whole answer (.json), {forms}; may be repeated",
    )


@contextmanager
def sparing_inputs(arguments: Namespace) -> Iterator[None]:
    """Refuse to save over a file that the command reads, however that file came to be named."""
    given = vars(arguments)
    outputs = given["output"] if isinstance(given.get("output"), list) else [given.get("output")]
    with writing_later(each for each in outputs if each):
        for file in (*given.get("files", ()), given.get("assets"), given.get("repair_costs")):
            if isinstance(file, str | Path):
                note_read(file)
        yield


def saved(answer: Answer, arguments: Namespace) -> Answer:
    """Write the answer to each output file, and return it."""
    # GeoJSON goes first, as it alone may be refused for the data, and then nothing is half done.
    for path in sorted(arguments.output, key=lambda x: x.suffix.lower() != geojson.SUFFIX):
        if path.suffix.lower() in _PICTURES:
            save_chart(answer.chart(), path, answer.charts.values())
        elif path.suffix.lower() == ".xlsx" and "work_list" in answer.tables:
            write_workbook(answer, path)
        elif path.suffix.lower() == geojson.SUFFIX:
            geojson.write_geojson(answer, path)
        elif path.suffix.lower() in SUFFIXES:
            write_table(answer.table(), path)
        else:
            save_result(answer, path)
    return answer
