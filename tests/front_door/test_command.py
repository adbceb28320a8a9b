import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import infra_mdp as im
from tests.noisy.histories import adjacent


def test_help_loads_no_heavy_library():
    script = (
        "import sys\nfrom infra_mdp.cli import main\n"
        "heavy = {'pyomo', 'highspy', 'matplotlib', 'pandas', 'networkx'}\n"
        "try: main(['--help'])\n"
        "finally: print(heavy & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "set()")


def test_version(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        command("--version")
    assert capsys.readouterr().out == f"infra-mdp {im.__version__}\n"


def test_the_changelog_starts_with_this_version():
    changelog = (Path(__file__).parents[2] / "CHANGELOG.md").read_text("utf-8")
    assert re.findall(r"^## (.+)", changelog, re.MULTILINE)[0] == im.__version__


def test_an_example_is_copied_solved_and_never_overwritten(command, tmp_path):
    assert "Concrete bridge decks" in command("examples").out
    assert command("examples", "deck").code == 0
    assert command("solve", "deck.toml").out.startswith("Inspect every")
    (tmp_path / "deck.toml").write_text("my edits")
    assert "already exists" in command("examples", "deck").err
    assert (tmp_path / "deck.toml").read_text() == "my edits"
    assert "did you mean 'deck'" in command("examples", "dekc").err


def test_flags_override_the_case_and_json_matches_python(command, deck):
    flags = "--risk 0.01 --policy threshold --set inspection_cost=9 --set hazards.1=.3 --json"
    answer = json.loads(command("solve", deck, *flags.split()).out)
    model = im.read_case(deck, {"model.inspection_cost": 9, "hazards.1": 0.3}).model
    assert (model.inspection_cost, model.deterioration.hazards[0]) == (9, 0.3)
    expected = im.solve(model, [im.RiskLimit(0.01)], policy="threshold")
    assert (answer["objective"], answer["values"]) == (expected.objective, list(expected.values))


def test_compare_and_frontier(command, deck):
    results = json.loads(command("--json", "compare", deck).out)["results"]
    assert list(results) == ["lp", "policy_iteration", "value_iteration"]
    assert command("frontier", deck, "--set", "frontier.points=4", "-o", "curve.csv").code == 0
    assert pd.read_csv("curve.csv")["objective"].is_monotonic_decreasing


def test_a_saved_policy_is_evaluated_on_next_years_data(command, deck):
    command("solve", deck, "-o", "plan.json")
    deck.write_text(deck.read_text().replace("0.2017", "0.3"))
    later = json.loads(command("evaluate", deck, "plan.json", "--json").out)
    assert later["metrics"]["risk"] > 1.2 * im.load_result("plan.json").metrics["risk"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_cases_open_as_windows_saves_them(deck, encoding, newline):
    expected = im.read_case(deck).document
    deck.write_text(deck.read_text(), encoding=encoding, newline=newline)
    assert im.read_case(deck).document == expected


@pytest.mark.parametrize(
    ("old", "new", "code", "message"),
    [
        ("discount_rate =", "discount_rat =", 2, "did you mean 'discount_rate'"),
        ("rate = 0.04", "rate = 4", 2, "for 4% write 0.04"),
        ("rate = 0.04", 'rate = "four"', 2, "must be a number"),
        ("rate = 0.04", "rate = 0,04", 2, "not valid TOML"),
        ("inspection_cost =", "# ", 2, "needs the key 'inspection_cost'"),
        ('"inspection"', '"inspektion"', 2, "did you mean 'inspection'"),
        ("version = 1", "", 2, "version = 1"),
        ("version = 1", "version = 2", 2, "upgrade"),
        ("[limits]", "[limit]", 2, "did you mean 'limits'"),
        ("risk =", "rsk =", 2, "did you mean 'risk'"),
        ("0.2017", "nan", 2, "hazards for grade 6"),
        ("[limits]", "[solve]\nmetod = 'lp'\n[limits]", 2, "did you mean 'method'"),
        ("[limits]", "[solve]\nmethod = [1]\n[limits]", 2, "unknown method"),
        ("risk = 0.002", "risk = 1e-15", 3, "least attainable risk"),
        ("[limits]", "[solve]\ntime_limit = 1e-9\n[limits]", 4, "time limit"),
    ],
)
def test_bad_cases_give_one_line_and_an_exit_code(command, deck, old, new, code, message):
    deck.write_text(deck.read_text().replace(old, new))
    done = command("solve", deck)
    assert (done.code, done.out, done.err.count("\n")) == (code, "", 1)
    assert message in done.err


def test_missing_files_and_folders_are_named(command, deck):
    assert "cannot read nothing.toml" in command("solve", "nothing.toml").err
    assert "cannot write" in command("solve", deck, "-o", "no/folder.json").err


def test_a_general_mdp_case_with_a_rounded_row(command, tmp_path):
    (tmp_path / "mdp.toml").write_text(
        'version = 1\n[model]\nkind = "mdp"\n'
        "transitions = [[[0.3333, 0.6666], [1, 0]]]\ncosts = [[0], [5]]\n"
    )
    done = command("solve", "mdp.toml", "--json")
    assert json.loads(done.out)["objective"] == pytest.approx(2)
    assert done.err.startswith("infra-mdp: warning: transition row for state 0")


def test_a_misspelt_example_gets_a_suggestion(command):
    assert "did you mean 'deck'" in command("solve", "dek").err


@pytest.mark.parametrize(
    "words",
    [
        "fit simulated_records.csv --grades 5",
        "solve records.toml",
        "sweep records.toml --vary risk=0.01",
        "worklist portfolio simulated_records.csv",
    ],
)
def test_an_input_is_never_saved_over(command, tmp_path, words):
    command("examples", "records")
    case, records = tmp_path / "records.toml", tmp_path / "simulated_records.csv"
    case.write_text(case.read_text().replace(f'"{records.name}"', f'["{records.name}"]'))
    before = records.read_bytes()
    assert "is one of the inputs" in command(*words.split(), "-o", records).err
    assert records.read_bytes() == before


@pytest.mark.parametrize(
    "words",
    [
        "solve deck.toml --set repair_costs=costs.csv",
        'compare deck.toml --set repair_costs={file="costs.csv"}',
        "sweep deck.toml --vary repair_costs=other.csv,costs.csv",
        "sweep deck.toml --vary repair_costs=other.csv,./costs.csv --workers 1",
    ],
)
def test_an_input_named_by_a_flag_is_never_saved_over(command, deck, tmp_path, words):
    text = "grade,cost\n" + "".join(f"{grade},{10 * grade}\n" for grade in range(1, 8))
    for name in ("costs.csv", "other.csv"):
        (tmp_path / name).write_text(text)
    assert "is one of the inputs" in command(*words.split(), "-o", "costs.csv").err
    assert (tmp_path / "costs.csv").read_text() == text


def test_a_fit_takes_known_rating_errors_from_a_file(command, tmp_path):
    command("examples", "records")
    np.savetxt(tmp_path / "errors.csv", adjacent(5, 0.02), delimiter=",", fmt="%.2f")
    case = im.read_case("records.toml", {"model.deterioration.rating_errors": "errors.csv"})
    assert case.model.rating_errors == pytest.approx(adjacent(5, 0.02))


def test_json_is_all_that_the_process_prints():
    words = [sys.executable, "-m", "infra_mdp", "solve", "deck", "--method", "lp", "--json"]
    printed = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    assert json.loads(printed)["method"] == "lp"
