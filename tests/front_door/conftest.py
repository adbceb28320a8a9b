import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from infra_mdp.cli import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main([str(each) for each in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run


@pytest.fixture
def deck(tmp_path):
    return Path(shutil.copy(Path(__file__).parents[2] / "data" / "deck.toml", tmp_path))
