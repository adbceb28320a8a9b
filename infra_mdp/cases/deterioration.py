"""Reads deterioration and per-grade costs from a case file, or from files that it names."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from infra_mdp.cases.section import Section
from infra_mdp.reading import records
from infra_mdp.saving import load_result
from mdp_models.core.deterioration import MarkovDeterioration
from mdp_models.core.doubts import restated
from mdp_models.core.errors import ModelWarning
from mdp_models.core.language import say
from mdp_models.core.treatment import warn_of
from mdp_models.estimation import (
    ContinuousFit,
    DeteriorationFit,
    Records,
    cut_into_grades,
    fit_deterioration,
)
from mdp_models.impulse import GammaDeterioration, LognormalDeterioration
from mdp_models.pavement import JumpDeterioration

_Model = TypeVar("_Model")
_FIT_OPTIONS = (
    "period",
    "rating_errors",
    "unrecorded_renewals",
    "shared",
    "changing_rates",
    "prior",
    "prior_spread",
)
_FAMILIES: dict[str, Callable[..., Any]] = {
    "lognormal": LognormalDeterioration,
    "gamma": GammaDeterioration,
    "jump": JumpDeterioration,
}


def build_graded(section: Section, factory: Callable[..., _Model], **readers: Any) -> _Model:
    """Build a model whose files of costs are matched to the ratings of its deterioration."""
    section.allow(inspect.signature(factory).parameters)
    law = read_deterioration(section["deterioration"])
    labelled = replace(section, labels=law.labels)
    return labelled.build(factory, deterioration=lambda _: law, repair_costs=read_costs, **readers)


def read_deterioration(section: Section, found: Records | None = None) -> MarkovDeterioration:
    """Read a table of ``hazards``, a ``matrix``, ``records`` to fit, or a ``law`` to cut."""
    if "records" in section:
        fit = read_fit(section, found)
        section.fits[section.place] = fit
        return fit.deterioration
    if "law" in section:
        return section.build(cut_into_grades, law=read_continuous_law)
    if "matrix" in section:
        labelled = replace(section, labels=section.table.get("labels"))
        return labelled.build(MarkovDeterioration, matrix=read_matrix)
    section.allow(("hazards", "labels", "matrix", "records", "law"))
    return section.build(MarkovDeterioration.from_hazards)


def read_named_deterioration(
    section: Section, found: Records | None, name: str
) -> MarkovDeterioration:
    """Read one of a model's several laws. The doubts about a fit say whose it is."""
    if "records" not in section:
        return read_deterioration(section)
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        fit = read_fit(section, found)
    cautions = tuple(
        restated(each, say("{name}: {caution}", name=name, caution=each)) for each in fit.cautions
    )
    warn_of(cautions)
    section.fits[section.place] = replace(fit, cautions=cautions)
    return section.fits[section.place].deterioration


def read_continuous_law(section: Section) -> Any:
    """Read a table that gives a ``family`` with its parameters, or ``records`` to fit."""
    if "records" in section:
        fit = read_continuous_fit(section)
        section.fits[section.place] = fit
        return fit.deterioration
    family = section.choice("family", _FAMILIES) if "family" in section else LognormalDeterioration
    return section.without("family").build(family)


def read_continuous_fit(section: Section) -> ContinuousFit:
    """Fit the readings that a table names; the other keys are those of ``fit_continuous``."""
    options = _options_of(records.read_readings)
    section.allow(["records", "law", "falls_from", "period", *options])
    return records.fit_continuous(_paths(section), **section.without("records").table)


def read_fit(section: Section, found: Records | None = None) -> DeteriorationFit:
    """Fit the records that a table names, unless they are ``found`` already."""
    if found is None:
        found = read_records(section)
        if section.table.get("keep"):
            warn_of([say("keep is not used, as only a portfolio lists its assets")])
    if section.table.get("unrecorded_renewals") and "rating_errors" not in section:
        warn_of([say("unrecorded_renewals is not used without rating_errors")])
    fit = fit_deterioration(found, section.table.get("covariate_grades"), **fit_options(section))
    return fit.at(**section["at"].table) if "at" in section else fit


def fit_options(section: Section) -> dict[str, Any]:
    """Return the keywords of ``fit_deterioration`` that a table gives."""
    given = section.table
    options = {key: given[key] for key in _FIT_OPTIONS if key in given}
    rating_errors = options.get("rating_errors")
    # A text with an extension names a file. Any other is a kind of error, such as "adjacent".
    if isinstance(rating_errors, str) and Path(rating_errors).suffix:
        options["rating_errors"] = read_matrix(section["rating_errors"])
    if isinstance(options.get("prior"), str):
        options["prior"] = load_result(section["prior"].path())
    return options


def read_records(section: Section) -> Records:
    """Read the file or files under ``records``; the other keys are those of ``read_records``."""
    own_keys = "records", "covariate_grades", "at", *_FIT_OPTIONS
    return _read_file(records.read_records, _paths(section), section, own_keys)


def read_matrix(section: Section) -> Any:
    """Read a square matrix: its rows, a file's name, or a table with the key ``file``."""
    return _value_or_file(records.read_matrix, section)


def read_costs(section: Section) -> Any:
    """Read one cost for each grade: a list, a file's name, or a table with the key ``file``."""
    return _value_or_file(records.read_costs, section)


def _paths(section: Section) -> list[Path]:
    files = section["records"]
    if isinstance(files.value, list):
        return [each.path() for each in files.entries()]
    return [files.path()]


def _value_or_file(read: Callable[..., Any], section: Section) -> Any:
    if isinstance(section.value, Mapping):
        labelled = replace(section, value={"labels": section.labels, **section.value})
        return _read_file(read, section["file"].path(), labelled, ("file",))
    if isinstance(section.value, str):
        return read(section.path(), labels=section.labels)
    return section.value


def _read_file(
    read: Callable[..., Any], path: Any, section: Section, own_keys: tuple[str, ...]
) -> Any:
    """Call a reader with a table's keys as its options, less those that the caller uses itself."""
    section.allow([*own_keys, *_options_of(read)])
    return read(path, **section.without(*own_keys).table)


def _options_of(read: Callable[..., Any]) -> list[str]:
    """Return a reader's keywords. Its first parameter is the file."""
    return list(inspect.signature(read).parameters)[1:]
