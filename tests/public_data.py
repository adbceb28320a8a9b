"""Where the tests and benchmarks find the public data sets, which CONTRIBUTING.md lists."""

import os
from pathlib import Path

VARIABLE = "INFRA_MDP_DATA"
_USUAL_FOLDER = Path(__file__).parents[2] / "shared" / "data"
ABSENT = f"the public data sets are not ours to ship: name their folder in {VARIABLE}"


def public_folder() -> Path | None:
    """Return the folder that the variable names, or else the usual one if it is there."""
    named = os.environ.get(VARIABLE)
    if not named:
        return _USUAL_FOLDER if _USUAL_FOLDER.is_dir() else None
    # Tests change the working folder, so a relative path starts from the checkout.
    folder = Path(__file__).parents[1] / Path(named).expanduser()
    if not folder.is_dir():
        raise NotADirectoryError(f"{VARIABLE} names {folder}, which is not a folder")
    return folder
