"""The base of every model."""

from dataclasses import dataclass
from typing import Any, ClassVar

from mdp_models import checks


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """A stated problem. Models are frozen: vary one with ``dataclasses.replace``.

    ``cost_unit`` and ``time_unit`` only label sentences and axes; nothing is converted.
    """

    kind: ClassVar[str]
    """The model's name in case files and results."""

    family: ClassVar[str]
    """The family of solvers that takes this model."""

    cost_unit: str = "cost units"
    time_unit: str = "year"

    def __post_init__(self) -> None:
        checks.text("cost_unit", self.cost_unit)
        checks.text("time_unit", self.time_unit)

    def _settle(self, **checked: Any) -> None:
        """Replace fields by their checked values, while the frozen model is being built."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)
