"""The versions of this package and of what its answers rest on."""

# The one place that states it: the build reads this line.
__version__ = "0.3.0"


def versions() -> dict[str, str]:
    """Return each version by name."""
    import platform
    from importlib import metadata

    libraries = {name: metadata.version(name) for name in ("pyomo", "highspy", "numpy", "scipy")}
    return {"infra-mdp": __version__, "Python": platform.python_version(), **libraries}
