import os

import pytest
from hypothesis import HealthCheck, settings

from tests.public_data import ABSENT, public_folder

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def public_data():
    folder = public_folder()
    if folder is None:
        pytest.skip(ABSENT)
    return folder
