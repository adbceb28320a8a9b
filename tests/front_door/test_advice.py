"""An error names its class, and what it advises can be typed where it was met."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

import infra_mdp as im
from mdp_models.core.options import option, set_by_case_file
from tests.language.source import ROOT, templates_in

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")

NETWORK = """
version = 1
[model]
kind = "portfolio"
years = 2
discount_rate = 0.04
budgets = 1000
[[model.classes]]
name = "Roads"
deterioration = { hazards = [0.2, 0.1] }
condition = [1, 1, 1]
repair_costs = [0, 9, 10]
must_treat = [3]
[[model.classes]]
name = "Decks"
"""
SOUND = "deterioration = { hazards = [0.2] }\ncondition = [1, 1]\nrepair_costs = [0, 1]\n"
# No asset leaves the second grade.
RECORDS = "asset,year,rating\n" + "".join(
    f"B{k},2010,{before}\nB{k},2015,{after}\n"
    for k, (before, after) in enumerate([(1, 1), (1, 2), (2, 2)] * 10)
)


@pytest.fixture(autouse=True)
def records(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("records.csv").write_text(RECORDS)


def case_with(decks):
    Path("network.toml").write_text(NETWORK + decks)
    return "network.toml"


def advised(error):
    return str(error).strip().partition("merge grades with ")[2]


@pytest.mark.parametrize(
    "decks",
    [
        'deterioration = { records = "records.csv", grades = 3 }',
        'deterioration = { records = "absent.csv", grades = 3 }',
        'deterioration = { matrix = "records.csv" }',
        "deterioration = { hazards = [-1] }",
        SOUND + "must_treat = [7]",
        SOUND + "must_treet = [2]",
        SOUND + 'treatments = { file = "records.csv" }',
        SOUND + 'treatments = [{ name = "seal" }]',
        SOUND + 'condition_costs = "absent.csv"',
        SOUND + 'split_by = "owner"',
    ],
)
def test_an_error_in_one_class_names_it_once(decks):
    with pytest.raises(im.ModelError) as caught:
        im.read_case(case_with(decks))
    assert str(caught.value).count("class 'Decks'") == 1
    assert "Roads" not in str(caught.value)


@pytest.mark.parametrize(("keyword", "value"), [("grades", 3), ("bounds", [1.5, 2])])
def test_advice_can_be_followed_in_each_place(command, keyword, value):
    typed = str(value).strip("[]").replace(" ", "")
    flags = advised(command("fit", "records.csv", f"--{keyword}", typed).err)
    assert command("fit", "records.csv", *shlex.split(flags)).code == 0

    def case(key):
        law = f'deterioration = {{ records = "records.csv", {key} }}'
        return case_with(f"{law}\nrepair_costs = [0, 1]")

    key = advised(command("solve", case(f"{keyword} = {value}")).err)
    assert command("solve", case(key)).code == 0

    with pytest.raises(im.ModelError) as caught:
        im.fit_deterioration(im.read_records("records.csv", **{keyword: value}))
    records = eval(f"im.read_records('records.csv', {advised(caught.value)})")
    assert len(im.fit_deterioration(records).hazards) == 1


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("solve", "--minimize budget finds the least flat budget, and --closest the"),
        ("compare", "--minimize budget finds the least flat budget, and closest = true the"),
    ],
)
def test_a_command_advises_only_its_own_flags(command, words, advice):
    assert advice in command(words, case_with(SOUND), "--set", "budgets=1").err


def test_python_is_advised_of_keywords():
    model = im.read_case(case_with(SOUND), {"budgets": 1}).model
    with pytest.raises(im.InfeasibleError, match=r'minimize="budget" finds .* closest=True the'):
        im.solve(model)


def test_a_rating_that_a_class_lacks_names_the_class():
    model = im.read_case(case_with(SOUND)).model
    assets = {"asset": ["A", "B"], "class": ["Roads", "Decks"], "size": [1, 1], "grade": [3, 3]}
    with pytest.raises(im.ModelError, match=r"class 'Decks': .*line 3"):
        im.work_list(model, assets)


def test_a_flag_is_advised_only_for_the_file_that_it_reaches(command):
    Path("assets.csv").write_text("asset\tclass\tsize\tgrade\nA\tRoads\t1,200\t1\n")
    case = case_with(SOUND)
    assert "--decimal ," in command("worklist", case, "assets.csv").err
    Path("budgets.csv").write_text("year\tbudget\n1\t1,200\n2\t1,300\n")
    in_the_case = command("worklist", case, "assets.csv", "--set", 'budgets={file="budgets.csv"}')
    assert 'decimal = ","' in in_the_case.err


def test_an_advised_key_is_valid_toml():
    where = {"asset class": 'a "b"', "橋": "c"}
    with set_by_case_file():
        assert tomllib.loads(option("where", where)) == {"where": where}


def test_no_message_outside_the_command_spells_a_flag():
    """Such a message would reach Python and case files too: use ``core.options.option``."""
    packages = (ROOT / name for name in ("infra_mdp", "formulations", "mdp_models"))
    files = [file for each in packages for file in each.rglob("*.py") if file.parent.name != "cli"]
    assert not [
        (file.name, text)
        for file in files
        for text in templates_in(file.read_text("utf-8"))
        if re.search(r"--[a-z]", str(text))
    ]
