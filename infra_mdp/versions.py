"""The versions of this package and of what its answers rest on."""

import platform
from importlib import metadata

__version__ = metadata.version("infra-mdp")


def versions() -> dict[str, str]:
    """Return each version by name."""
    libraries = {name: metadata.version(name) for name in ("pyomo", "highspy", "numpy", "scipy")}
    return {"infra-mdp": __version__, "Python": platform.python_version(), **libraries}
