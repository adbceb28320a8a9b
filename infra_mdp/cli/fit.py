"""``infra-mdp fit``."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError, Namespace, _ArgumentGroup
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from infra_mdp.cases.case import VERSION, Case, build_case, locate
from infra_mdp.cases.deterioration import read_continuous_fit, read_fit, read_records
from infra_mdp.cases.document import read_document
from infra_mdp.cases.section import Section
from infra_mdp.cli import shared
from mdp_models.core.answer import Answer
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.core.treatment import warn_of
from mdp_models.estimation import check_predictions


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


def _words_or_none(text: str) -> list[str]:
    return _words(text) if text else []


def _one_or_more(text: str) -> str | list[str]:
    return _words(text) if "," in text else text


def numbers(text: str) -> list[float]:
    """Read a flag's value, such as 1,2.5,3."""
    try:
        return [float(word) for word in _words(text)]
    except ValueError:
        raise ArgumentTypeError(
            say("expected numbers with commas between, not {text!r}", text=text)
        ) from None


def _grades(text: str) -> int | list[list[str]]:
    # A plus at a rating's end, as in A+, is part of it.
    groups = [[word] if word.endswith("+") else word.split("+") for word in _words(text)]
    return int(text) if text.isdecimal() else groups


def _file_or_numbers(text: str) -> list[float] | str:
    return str(Path(text).resolve()) if Path(text).suffix[1:2].isalpha() else numbers(text)


# Each flag is the case key of the same name: (metavar, type, help).
_RECORD_FLAGS: dict[str, tuple[str, Any, str]] = {  # not translated
    "nbi": ("COMPONENT", str, "read National Bridge Inventory files: deck, superstructure, ..."),
    "asset": ("COLUMNS", _words, "what identifies an asset"),
    "time": ("COLUMNS", _one_or_more, "the date or year of the inspection, or of each round"),
    "grade": ("COLUMNS", _one_or_more, "the rating, or that of each round"),
    "grades": ("LIST", _grades, "the ratings from best to worst, + merging them: 9+8,7,6,5+4"),
    "bounds": ("LIST", numbers, "where to cut a continuous index, from best to worst"),
    "years": ("COLUMNS", _words, "the ratings, where each year has a column"),
    "before": ("COLUMN", str, "the earlier rating of a pair"),
    "after": ("COLUMN", str, "the later rating of a pair"),
    "interval": ("COLUMNS", _words, "a pair's years between, or its two dates"),
    "works": (
        "COLUMNS",
        _words_or_none,
        'a value that changes at works, or their year; "" is none',
    ),
    "built": ("COLUMN", str, "with one inspection an asset: the year in which it was new"),
    "repeats": ("WHICH", str, "of several rows for one visit: last, mean or worst"),
    "categories": ("COLUMNS", _words, "covariates whose numbers are codes for kinds"),
    "time_unit": ("UNIT", str, "what ages count: year, quarter, month, week or day"),
    "not_rated": ("LIST", _words, "ratings that mean none was given"),
    "period": ("YEARS", float, "the length of the model's period (default 1)"),
    "date_format": ("FORMAT", str, "such as day-first, MMYY, era, fiscal, year.month or number"),
    "sheet": ("NAME", str, "the workbook's sheet"),
    "encoding": ("NAME", str, "such as cp1251, where the file does not show it"),
    "decimal": ("MARK", str, ". or , where the numbers do not show it"),
}
_FIT_FLAGS: dict[str, tuple[str, Any, str]] = {  # not translated
    "rating_errors": ("KIND", str, "allow for wrong ratings: adjacent or by_grade"),
    "shared": ("COLUMNS", _words, "covariates with one coefficient for all grades"),
    "changing_rates": ("", bool, "let the hazards change from year to year, and use the latest"),
    "prior": ("FIT", _file_or_numbers, "start from a saved fit, or from a list of hazards"),
    "prior_spread": ("SPREAD", float, "how far off the prior's log hazards may be (default 0.4)"),
    "level": ("COLUMN", str, "fit a continuous law to these readings, in place of grades"),
    "law": ("NAME", str, "with --level: gamma (the default) or lognormal"),
    "falls_from": ("TOP", float, "with --level: the top of a scale that falls as it worsens"),
}
_MODEL_FLAGS: dict[str, tuple[str, Any, str]] = {  # not translated
    "repair_costs": ("LIST", _file_or_numbers, "one for each grade, or a file of them"),
    "inspection_cost": ("COST", float, "of one inspection"),
    "discount_rate": ("RATE", float, "such as 0.04"),
}


@dataclass(frozen=True)
class _FitAndPolicy:
    fit: Answer
    result: Answer

    def to_dict(self) -> dict[str, Any]:
        return {"fit": self.fit.to_dict(), "result": self.result.to_dict()}

    def __str__(self) -> str:
        return f"{self.fit}\n\n{self.result}"


def add_records(parser: ArgumentParser, leaving_out: Collection[str] = ()) -> _ArgumentGroup:
    """Add the files, and the flags that read and fit them. Return the group for the fit."""
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="records: CSV, TSV, xlsx, xls or ods"
    )
    reading = parser.add_argument_group("records", "A column is a heading, or a number from 1.")
    fitting = parser.add_argument_group("fit")
    for group, flags in ((reading, _RECORD_FLAGS), (fitting, _FIT_FLAGS)):
        _add_flags(group, {key: flag for key, flag in flags.items() if key not in leaving_out})
    reading.add_argument(
        "--covariate",
        action="append",
        default=[],
        metavar="COLUMN[=GRADES]",
        help="a column that acts on all grades, or on those listed; may be repeated",
    )
    reading.add_argument(
        "--header", choices=("yes", "no"), help="whether there is one, if the file does not show"
    )
    reading.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="COLUMN=VALUES",
        help="read only the rows with one of these values; may be repeated",
    )
    return fitting


def _add_flags(group: _ArgumentGroup, flags: dict[str, tuple[str, Any, str]]) -> None:
    for key, (metavar, kind, purpose) in flags.items():
        if kind is bool:
            group.add_argument(_flag(key), action="store_const", const=True, help=purpose)
            continue
        # Two warnings may each advise --not-rated, so a list that is given again grows.
        action = "extend" if kind in (_words, _words_or_none) else "store"
        group.add_argument(_flag(key), action=action, metavar=metavar, type=kind, help=purpose)


def add_arguments(parser: ArgumentParser) -> None:
    add_records(parser).add_argument(
        "--check", action="store_true", help="score predictions of held-out last inspections"
    )
    policy = parser.add_argument_group("policy", "Give these three, or a case, to get a policy.")
    _add_flags(policy, _MODEL_FLAGS)
    policy.add_argument("--risk", type=shared.share, help="the risk limit, such as 0.02")
    policy.add_argument(
        "--confidence", type=shared.share, help="keep the limit with this chance, such as 0.95"
    )
    policy.add_argument("--case", help="a case whose deterioration the fit replaces")
    shared.add_outputs(parser)


def run(arguments: Namespace) -> Answer | _FitAndPolicy:
    records, model = record_keys(arguments), _given(arguments, _MODEL_FLAGS)
    if "level" not in records and (stray := {"law", "falls_from"} & records.keys()):
        raise ModelError(
            say(
                "{flag} is for a continuous law: name its column in --level",
                flag=_flag(min(stray)),
            )
        )
    if "level" in records and model and arguments.case is None:
        raise ModelError(say("with --level, a rule needs cost functions: give an impulse --case"))
    has_limits = arguments.risk is not None or arguments.confidence is not None
    if not model and arguments.case is None and not has_limits:
        return shared.saved(_fit(Section(records, "fit", Path()), arguments.check), arguments)
    if arguments.check:
        raise ModelError(say("--check judges the fit alone: leave out the costs and the case"))
    records["records"] = [str(Path(file).resolve()) for file in arguments.files]
    case = _case(arguments, model | {"deterioration": records})
    return _FitAndPolicy(case.fits["model.deterioration"], shared.saved(case.solve(), arguments))


def _fit(section: Section, is_check: bool) -> Answer:
    if "level" in section and is_check:
        raise ModelError(say("--check is for graded records: give --bounds in place of --level"))
    if "level" in section:
        return read_continuous_fit(section)
    if not is_check:
        return read_fit(section)
    if "changing_rates" in section:
        raise ModelError(
            say("--check takes the rates as steady: judge --changing-rates by infra-mdp backtest")
        )
    if "prior" in section or "prior_spread" in section:
        raise ModelError(say("--check judges what the records alone predict: leave out the prior"))
    if "period" in section:
        warn_of([say("--period is not used, as the scores of --check are the same for any period")])
    options = {key: section[key].value for key in ("rating_errors", "shared") if key in section}
    records = read_records(section)
    # The scores themselves show what noise does, but not what was misread or left unused.
    warn_of(each for each in records.cautions if each not in records.noise_cautions)
    return check_predictions(records, section.table.get("covariate_grades"), **options)


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _given(arguments: Namespace, flags: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key in flags if (value := getattr(arguments, key, None)) is not None}


def record_keys(arguments: Namespace) -> dict[str, Any]:
    """Return what the flags of :func:`add_records` say, as the keys of a case."""
    keys = {"records": arguments.files, **_given(arguments, _RECORD_FLAGS | _FIT_FLAGS)}
    for column, values in map(shared.assignment, arguments.where):
        keys.setdefault("where", {}).setdefault(column, []).extend(_words(values))
    if arguments.header:
        keys["header"] = arguments.header == "yes"
    acts_on: dict[str, Any] = {}
    for name, _, grades in (text.partition("=") for text in arguments.covariate):
        if grades and not all(word.isdecimal() for word in _words(grades)):
            raise ModelError(
                say("--covariate {name} needs grade numbers, as in {name}=2,3", name=name)
            )
        wanted = [int(word) for word in _words(grades)] if grades else "all"
        if acts_on.setdefault(name, wanted) != wanted:
            raise ModelError(
                say(
                    "--covariate {name} is given twice: list its grades once, as in {name}=2,3",
                    name=name,
                )
            )
    if not acts_on:
        return keys
    acts_on = dict.fromkeys(keys.get("categories", ()), "all") | acts_on
    return keys | {"covariates": list(acts_on), "covariate_grades": acts_on}


def _case(arguments: Namespace, model: dict[str, Any]) -> Case:
    if arguments.case is not None:
        path = locate(arguments.case)
        document = read_document(path)
    elif missing := [_flag(key) for key in _MODEL_FLAGS if key not in model]:
        raise ModelError(
            say("a policy needs {flags} too, or a --case", flags=say(" and ").join(missing))
        )
    else:
        path, document = Path("fit"), {"version": VERSION, "model": {"kind": "inspection"}}
    limits = _given(arguments, dict.fromkeys(("risk", "confidence")))
    for key, changes in (("model", model), ("limits", limits)):
        if not isinstance(table := document.get(key, {}), dict):
            raise ModelError(say("{path}: {key} must be a table of keys", path=path, key=key))
        document[key] = table | changes
    return build_case(document, path)
