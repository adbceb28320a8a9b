"""Reads a case file into a model, its limits and its settings."""

from __future__ import annotations

import pkgutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from formulations import api
from formulations.comparison import compare
from formulations.uncertainty import with_uncertainty
from infra_mdp.cases.document import changed, named_files, read_document
from infra_mdp.cases.examples import example_paths
from infra_mdp.cases.limits import read_limits
from infra_mdp.cases.named_assets import (
    ASSET_OPTIONS,
    joined,
    keeping_columns_of,
    own_asset_options,
    with_asset_options,
)
from infra_mdp.cases.named_sheets import table_source
from infra_mdp.cases.section import Section
from infra_mdp.files import PathLike, note_read
from infra_mdp.language import checked_language, speaking, stated_language
from infra_mdp.reading.assets import Listing
from infra_mdp.worklist import scenarios, work_list
from mdp_models.core import checks
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import Worded, in_own_language, say, speaking_by_default
from mdp_models.core.limits import Limit
from mdp_models.core.model import Model
from mdp_models.core.options import set_by_case_file
from mdp_models.core.result import Result
from mdp_models.core.studies import Comparison, Frontier
from mdp_models.core.treatment import warn_of
from mdp_models.estimation import DeteriorationFit
from mdp_models.portfolio import PortfolioModel, Project
from mdp_models.portfolio.network import BUDGET

VERSION = 1

# Each kind of model, and the function that reads its [model] table.
_READERS = {
    "aggregated": "infra_mdp.cases.aggregated:read_model",
    "impulse": "infra_mdp.cases.impulse:read_model",
    "inspection": "infra_mdp.cases.inspection:read_model",
    "leveling": "infra_mdp.cases.leveling:read_model",
    "mdp": "infra_mdp.cases.mdp:read_model",
    "pavement": "infra_mdp.cases.pavement:read_model",
    "portfolio": "infra_mdp.cases.portfolio:read_model",
}
_TABLES = ("model", "limits", "solve", "frontier", "work_list")
_KEYS = ("version", "name", "description", "language", *_TABLES)
_PROJECT_KEYS = ("committed", "excluded")
_KEYS_ON_ASSETS = (*_PROJECT_KEYS, "edited")
_LIST_KEYS = (*_KEYS_ON_ASSETS, "programme_years", "closest", "priority", "confidence", "runs")


@dataclass(frozen=True, eq=False)
class Case(Worded):
    """A case file, read and checked.

    Attributes:
        name: The case's title.
        description: Where its figures come from.
        model: The model.
        constraints: Its ``[limits]``.
        solve_options: Its ``[solve]`` table: keywords for ``solve`` and ``compare``.
        frontier_options: Its ``[frontier]`` table: keywords for ``frontier``.
        fits: The deterioration models fitted from records, by their place in the file.
        document: The file's parsed content.
        path: The file.
        assets: A portfolio's named assets, class by class, if the case has them.
        work_list_options: Its ``[work_list]`` table: keywords for ``work_list``.
        cautions: Doubts about the sheets of budgets and treatments that it names.
        language: That of its answers, if the file or its reader chose one.
    """

    name: str
    description: str
    model: Model
    constraints: tuple[Limit, ...]
    solve_options: Mapping[str, Any]
    frontier_options: Mapping[str, Any]
    fits: Mapping[str, Any]
    document: Mapping[str, Any]
    path: Path
    assets: tuple[Listing, ...] = ()
    work_list_options: Mapping[str, Any] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()

    @in_own_language
    def solve(self) -> Result:
        """Solve as the file says. Deterioration fitted from records brings its uncertainty."""
        result = api.solve(self.model, self.constraints, **self.solve_options)
        fits = [fit for fit in self.fits.values() if isinstance(fit, DeteriorationFit)]
        if fits:
            result = with_uncertainty(self.model, result, fits, self.constraints)
        fit_cautions = [caution for fit in self.fits.values() for caution in fit.cautions]
        cautions = [*result.cautions, *fit_cautions, *self.cautions, *self.projects_left_out]
        return replace(result, cautions=tuple(dict.fromkeys(cautions)))

    @in_own_language
    def work_list(self, assets: Any = None, **options: Any) -> Result:
        """List a portfolio's work, for the case's own assets unless others are given.

        ``options`` are those of :func:`work_list`, and override the file's.
        """
        if not isinstance(self.model, PortfolioModel):
            raise ModelError(
                say("a work list needs a portfolio case, and {file} is not one", file=self.path)
            )
        if assets is None and not self.names_assets:
            raise ModelError(
                say("a class has no records to take its assets from: name a file of assets")
            )
        listings = self.assets
        own_options = own_asset_options(self.document)
        for_assets = {key: options[key] for key in ASSET_OPTIONS if options.get(key) is not None}
        if assets is None and own_options and for_assets:
            listings = build_case(with_asset_options(self.document, for_assets), self.path).assets
            options = {key: value for key, value in options.items() if key not in ASSET_OPTIONS}

        cautions = []
        if assets is not None and own_options and "where" in own_options:
            cautions.append(
                say("the case's where is for its own file of assets, and is not applied to these")
            )
        if self.solve_options.get("policy", "randomized") != "randomized":
            cautions.append(say("policy in [solve] is not used, as a list is in whole assets"))
        warn_of(cautions)
        stated = {key: value for key, value in self.solve_options.items() if key != "policy"}
        source = joined(listings) if assets is None else assets
        keywords = {**stated, **self.work_list_options, **options}
        result = work_list(self.model, source, self.constraints, **keywords)
        return replace(
            result, cautions=tuple(dict.fromkeys([*result.cautions, *self.cautions, *cautions]))
        )

    @in_own_language
    def scenarios(self, budgets: ArrayLike | None = None, **options: Any) -> Frontier:
        """Set budgets side by side, for the case's own goal and under its rules and projects.

        ``options`` are those of :func:`scenarios`, and override the file's.
        """
        if not isinstance(self.model, PortfolioModel):
            raise ModelError(say("scenarios need a portfolio model"))
        goal = self.solve_options.get("minimize")
        stated = {
            # Each scenario has its budget, so there the goal of the least one gives way to cost.
            "minimize": "cost" if goal in (None, BUDGET) else goal,
            "time_limit": self.solve_options.get("time_limit"),
        }
        projects = {key: self.work_list_options.get(key, ()) for key in _KEYS_ON_ASSETS}
        case = self
        has_works = any(
            np.isfinite(x).any() for each in self.assets for x in each.repaired.values()
        )
        if (has_works or any(projects.values())) and (self.names_assets or "assets" in options):
            stated |= {"assets": joined(self.assets) if self.names_assets else None, **projects}
        elif self.projects_left_out:
            warn_of(self.projects_left_out)
            case = replace(self, cautions=(*self.cautions, *self.projects_left_out))
        keywords = {**stated, **options}
        return case.with_doubts(scenarios(self.model, self.constraints, budgets, **keywords))

    @property
    def names_assets(self) -> bool:
        """Whether the case is a portfolio that names the assets of every class."""
        if not isinstance(self.model, PortfolioModel):
            return False
        return len(self.assets) == len(self.model.classes)

    @property
    def projects_left_out(self) -> list[str]:
        """A caution for plans in shares, if the case commits or excludes work on named assets."""
        if not any(self.work_list_options.get(key) for key in _KEYS_ON_ASSETS):
            return []
        caution = say(
            "this plan is in shares of each class, and leaves out the committed and excluded "
            "projects and any edited lists: only a plan of named assets applies them"
        )
        return [caution]

    @in_own_language
    def compare(self, methods: Iterable[str] | None = None) -> Comparison:
        """Solve as the file says, but by each method."""
        options = {key: value for key, value in self.solve_options.items() if key != "method"}
        comparison = compare(self.model, self.constraints, methods, **options)
        results = {method: self._doubted(each) for method, each in comparison.results.items()}
        return replace(comparison, results=results)

    @in_own_language
    def frontier(self) -> Frontier:
        """Trace the trade-off curve as the file's ``[frontier]`` table says."""
        return self.with_doubts(api.frontier(self.model, self.constraints, **self.frontier_options))

    @in_own_language
    def with_doubts(self, curve: Frontier) -> Frontier:
        """Add the doubts about the case's sheets to a curve that was traced from its model."""
        return replace(curve, results=tuple(map(self._doubted, curve.results)))

    def _doubted(self, result: Result) -> Result:
        return replace(result, cautions=tuple(dict.fromkeys([*result.cautions, *self.cautions])))


def read_case(
    path: PathLike, changes: Mapping[str, Any] | None = None, *, language: str | None = None
) -> Case:
    """Read a TOML case file, or a shipped example by name. Reading never runs code.

    ``changes`` overrides settings by dotted key, as in ``{"limits.risk": 0.01}``. ``language``,
    "en" or "ja", overrides the file's own, for its warnings and all its answers.
    """
    with speaking(language):
        file = locate(path)
        with speaking_by_default(stated_language(file)):
            return build_case(changed(read_document(file), changes or {}), file)


def locate(path: PathLike) -> Path:
    """Return the file, or the example of that name if there is no such file."""
    file = Path(path)
    if file.is_file():
        return file
    examples = example_paths()
    if str(path) in examples:
        return examples[str(path)]
    is_bare_name = file.stem == str(path)
    if is_bare_name and not file.exists():
        raise unknown_name(say("case file or example"), path, examples)
    return file


def build_case(document: Mapping[str, Any], path: Path) -> Case:
    """Build the case that a parsed file describes; relative paths start beside ``path``."""
    try:
        language = checked_language(document["language"]) if "language" in document else None
        # A command's flags do not reach the files that a case names.
        with speaking_by_default(language), set_by_case_file():
            return _case_of(document, path)
    except ModelError as error:
        raise ModelError(say("{place}: {error}", place=path, error=error)) from error


def _case_of(document: Mapping[str, Any], path: Path) -> Case:
    defaults: dict[str, Any] = {"limits": {}, "solve": {}, "frontier": {}, "work_list": {}}
    top = Section({**defaults, **document}, "", path.parent)
    _check_version(document.get("version"))
    top.allow(_KEYS)
    reader = top["model"].choice("kind", _READERS)
    is_general_mdp = reader == _READERS["mdp"]
    if "work_list" in document and reader != _READERS["portfolio"]:
        raise ModelError(say("[work_list] is only for a portfolio"))
    for file in named_files(document, path.parent):
        note_read(file)
    limits = read_limits(top["limits"], takes_confidence=not is_general_mdp)
    model = replace(top["model"], value=keeping_columns_of(limits, document)["model"])
    return Case(
        name=checks.text("name", document.get("name", path.stem)),
        description=str(document.get("description", "")).strip(),
        constraints=limits,
        solve_options=_read_options(top["solve"]),
        frontier_options=_read_options(top["frontier"]),
        model=pkgutil.resolve_name(reader)(model.without("kind")),
        fits=top.fits,  # reading the model has filled in these, and the assets
        document=document,
        path=path,
        assets=tuple(top.assets),
        work_list_options=_read_list_options(top["work_list"]),
        cautions=tuple(dict.fromkeys(top.cautions)),
    )


def _check_version(version: object) -> None:
    if version is None:
        raise ModelError(
            say("the file must start with the line: version = {version}", version=VERSION)
        )
    if checks.whole("version", version, at_least=1) > VERSION:
        raise ModelError(
            say(
                "case format {version} is newer than this release: upgrade infra-mdp",
                version=version,
            )
        )


def _read_options(section: Section) -> Mapping[str, Any]:
    for key in ("model", "constraints", "methods"):
        if key in section:
            raise ModelError(say("[{table}] cannot set {key!r}", table=section.place, key=key))
    return section.table


def _read_list_options(section: Section) -> Mapping[str, Any]:
    section.allow(_LIST_KEYS)
    options = dict(section.table)
    for key in _PROJECT_KEYS:
        if key in section:
            options[key] = [_read_project(entry) for entry in section[key].entries()]
    if "edited" in section:
        edited = section["edited"]
        files = edited.entries() if isinstance(edited.value, list) else [edited]
        options["edited"] = [table_source(each) for each in files]
    return options


def _read_project(section: Section) -> Project | str:
    """Read an asset's name alone, or a table with the keywords of ``Project``."""
    return section.value if isinstance(section.value, str) else section.build(Project)
