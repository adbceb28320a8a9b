"""The two commands, and their answers as files."""

import shlex

import pandas as pd
import pytest

import infra_mdp as im
from infra_mdp.cli import main
from mdp_models.core.language import speaking
from tests.language.scrambling import english_in, scrambling
from tests.language.test_fits import all_that_is_read, noisy_records

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
RECORDS = "simulated_records.csv --grades 1,2,3,4,5"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(words):
        code = main(shlex.split(words))
        return code, "".join(capsys.readouterr())

    command("examples records")
    return command


def test_a_forecast_from_the_command_is_the_one_from_python(run):
    outputs = "--by-asset assets.csv -o years.csv -o fan.png -o all.json"
    code, said = run(f"forecast {RECORDS} --ahead 4 --changing-rates {outputs}")
    assert code == 0, said
    records = im.read_records("simulated_records.csv", grades=5)
    expected = im.forecast(im.fit_deterioration(records, changing_rates=True), records, 4)
    assert im.load_result("all.json").to_dict() == expected.to_dict()
    assert said.strip() == str(expected)
    assert pd.read_csv("years.csv")["risk high"].tolist() == pytest.approx(
        expected.table()["risk high"]
    )
    assert len(pd.read_csv("assets.csv")) == len(records.latest())


def test_a_forecast_from_counts(run):
    code, said = run(f"forecast {RECORDS} --condition 50,30,10,5,5")
    assert code == 0
    assert "the 100 assets in grade 5 goes from 5% today" in said


def test_a_backtest_from_the_command(run):
    code, said = run(f"backtest {RECORDS} --ahead 4 -o fits.csv -o fits.svg -o all.json")
    assert code == 0, said
    saved = im.load_result("all.json")
    assert said.strip() == str(saved)
    assert saved.years == 4
    assert f"Use “{saved.best}”" in said
    assert pd.read_csv("fits.csv")["fit"].tolist()[::4] == ["plain fit", "count matrix"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (f"backtest {RECORDS} --years 10", "give --ahead 10"),
        (f"backtest {RECORDS} --origin 1990", "the records run from"),
        (f"forecast {RECORDS} --condition 1,1,1,1,1 --by-asset a.csv", "names no assets"),
        (f"forecast {RECORDS} --by-asset a.txt", "must end in"),
        (f"forecast {RECORDS} --by-asset simulated_records.csv", "simulated_records.csv"),
    ],
)
def test_refusals(run, words, cause):
    code, said = run(words)
    assert code == 2
    assert cause in said


def test_another_language_changes_no_key_and_leaves_no_english():
    def answers():
        records = noisy_records(100)
        fit = im.fit_deterioration(records, rating_errors="adjacent")
        return [
            im.forecast(fit, records, 2),
            im.forecast(fit, [5, 3, 1], 2),
            im.backtest(records, ()),
            im.check_predictions(records, (), rating_errors="adjacent"),
        ]

    in_english = answers()
    with speaking(scrambling()):
        for scrambled, english in zip(answers(), in_english, strict=True):
            assert not english_in(all_that_is_read(scrambled))
            assert list(scrambled.table().columns) == list(english.table().columns)
