"""One table of a case file, which knows its place for error messages."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from infra_mdp.cases.document import named_path
from mdp_models.core import checks
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.labels import label_key
from mdp_models.core.language import say

_Built = TypeVar("_Built")


@dataclass(frozen=True)
class Section:
    """A value from a case file, usually a table.

    Attributes:
        value: What the file says.
        place: The dotted key, such as ``model.deterioration``.
        folder: The folder that relative paths start from.
        fits: Deterioration models fitted while reading, by place; all sections share it.
        assets: The named assets of a portfolio, as they were read; all sections share it.
        labels: The ratings by which files of costs are matched, once they are known.
        cautions: Doubts about the sheets that were read; all sections share it.
    """

    value: Any
    place: str
    folder: Path
    fits: dict[str, Any] = field(default_factory=dict)
    assets: list[Any] = field(default_factory=list)
    labels: tuple[str, ...] | None = None
    cautions: list[str] = field(default_factory=list)

    @property
    def table(self) -> Mapping[str, Any]:
        """The value, checked to be a table."""
        if not isinstance(self.value, Mapping):
            raise ModelError(
                say(
                    "{key} must be a table of keys, not {value!r}", key=self.place, value=self.value
                )
            )
        return self.value

    def __contains__(self, key: str) -> bool:
        return key in self.table

    def __getitem__(self, key: str) -> Section:
        if key not in self:
            raise ModelError(say("{table} needs the key {key!r}", table=self._where, key=key))
        return replace(self, value=self.table[key], place=f"{self.place}.{key}".lstrip("."))

    def entries(self) -> list[Section]:
        """Return the items of a list, numbered from 1."""
        items = enumerate(checks.items(self.place, self.value), 1)
        return [replace(self, value=item, place=f"{self.place}.{k}") for k, item in items]

    def path(self) -> Path:
        """Return the value as a path, relative to the case file."""
        return named_path(self.folder, checks.text(self.place, self.value))

    def without(self, *keys: str) -> Section:
        """Return the table less the given keys."""
        return replace(self, value={k: v for k, v in self.table.items() if k not in keys})

    def allow(self, keys: Iterable[str]) -> None:
        """Refuse any other key, suggesting the nearest."""
        keys = list(keys)
        for key in self.table:
            if key not in keys:
                raise self._placed(unknown_name(say("key"), key, keys))

    def choice(self, key: str, choices: Mapping[str, _Built]) -> _Built:
        """Return the entry of ``choices`` that the text under ``key`` names."""
        name = self[key].value
        for known, choice in choices.items():
            if isinstance(name, str) and label_key(name) == label_key(known):
                return choice
        raise unknown_name(self[key].place, name, choices)

    def build(self, factory: Callable[..., _Built], **readers: Callable[[Section], Any]) -> _Built:
        """Call ``factory`` with the table's keys as keywords.

        A key named in ``readers`` is read by that function first. Unknown and missing keys are
        errors, and the factory's own errors gain this section's place.
        """
        parameters = inspect.signature(factory).parameters
        self.allow(parameters)
        required = [name for name, each in parameters.items() if each.default is each.empty]
        # Looking up a required key that is missing raises the error for it.
        sections = {key: self[key] for key in (*required, *self.table)}
        keywords = {
            key: readers[key](section) if key in readers else section.value
            for key, section in sections.items()
        }
        try:
            return factory(**keywords)
        except ModelError as error:
            raise self._placed(error) from error

    def _placed(self, error: ModelError) -> ModelError:
        return ModelError(say("{place}: {error}", place=self._where, error=error))

    @property
    def _where(self) -> str:
        return f"[{self.place}]" if self.place else say("the top level")
