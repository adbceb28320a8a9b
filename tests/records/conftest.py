import shlex
import shutil
from pathlib import Path

import pytest

from infra_mdp.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command among the invented files, and return its exit code and all that it said."""
    for folder in (Path(__file__).parent / "faults").iterdir():
        shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def command(words):
        code = main(shlex.split(words))
        return code, "".join(capsys.readouterr())

    return command
