"""The variable that names the folder of public data."""

from pathlib import Path

import pytest

from tests.public_data import VARIABLE, public_folder

ROOT = Path(__file__).parents[2]


def test_the_variable_names_the_folder(monkeypatch, tmp_path):
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    assert public_folder() == tmp_path


def test_a_relative_path_starts_from_the_checkout(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(VARIABLE, "data")
    assert public_folder() == ROOT / "data"


def test_a_misspelt_folder_is_an_error_and_not_a_skip(monkeypatch, tmp_path):
    monkeypatch.setenv(VARIABLE, str(tmp_path / "absent"))
    with pytest.raises(NotADirectoryError, match=VARIABLE):
        public_folder()
