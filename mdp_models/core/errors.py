"""The errors and the warning that the package raises."""

import difflib
from collections.abc import Iterable

from mdp_models.core.language import say
from mdp_models.core.wording import with_commas

_MOST_CHOICES_LISTED = 20


class InfraMDPError(Exception):
    """Base class of every error that infra-mdp raises on purpose."""


class ModelError(InfraMDPError, ValueError):
    """The input is wrong, or past a stated size limit."""


class SolverError(InfraMDPError, RuntimeError):
    """No answer could be found and verified."""


class InfeasibleError(InfraMDPError):
    """No policy meets the limits.

    ``constraint`` names the limit that fails and ``best_attainable`` is the nearest level to it
    that a policy reaches.
    """

    def __init__(
        self, message: str, constraint: str | None = None, best_attainable: float | None = None
    ) -> None:
        super().__init__(message)
        self.constraint = constraint
        self.best_attainable = best_attainable


class ModelWarning(UserWarning):
    """The input was accepted, but it was adjusted or deserves a second look."""


def unknown_name(what: str, name: object, known: Iterable[object]) -> ModelError:
    """Build the error for a name that is not among ``known``, suggesting the nearest."""
    names = [str(each) for each in known]
    nearest = difflib.get_close_matches(str(name), names, n=1)
    shown = names if len(names) <= _MOST_CHOICES_LISTED else [*names[:_MOST_CHOICES_LISTED], "..."]
    fields = {"what": what, "name": name, "choices": with_commas(shown) or say("nothing")}
    if not nearest:
        return ModelError(say("unknown {what} {name!r}: choose from {choices}", **fields))
    return ModelError(
        say(
            "unknown {what} {name!r}: did you mean {nearest!r}? Choose from {choices}",
            nearest=nearest[0],
            **fields,
        )
    )
