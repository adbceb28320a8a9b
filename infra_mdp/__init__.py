"""When to inspect and repair roads and bridges, what it will cost, and the proof."""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

from infra_mdp.versions import __version__ as __version__

if TYPE_CHECKING:
    from infra_mdp.public import *  # noqa: F403
else:
    # The names load on first use. Python runs this file before any line of the command, which
    # could not otherwise answer Ctrl-C during the half second that NumPy and SciPy take.

    def __getattr__(name: str) -> Any:
        if name in _module_names():  # as in: from infra_mdp import papers
            return importlib.import_module(f"infra_mdp.{name}")
        _load_public_names()
        if name not in globals():
            raise AttributeError(f"module 'infra_mdp' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        _load_public_names()
        return list(globals())


def _module_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__)]  # noqa: F405


def _load_public_names() -> None:
    public = importlib.import_module("infra_mdp.public")
    for name in [*public.__all__, "__all__"]:
        globals().setdefault(name, getattr(public, name))
