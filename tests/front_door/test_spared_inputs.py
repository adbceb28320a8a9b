"""No output takes the place of a file that was read."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import infra_mdp as im

NETWORK = """
version = 1
[model]
kind = "portfolio"
years = 2
first_year = 2027
discount_rate = 0.04
budgets = { file = "budgets.csv" }
assets = "assets.csv"
[[model.classes]]
name = "Decks"
deterioration = { matrix = "matrix.csv" }
treatments = { file = "treatments.csv" }
must_treat = [3]
"""
FILES = {
    "network.toml": NETWORK,
    "budgets.csv": "year,budget\n2027,5000\n2028,5000\n",
    "assets.csv": "asset,size,grade\nA,10,3\nB,20,1\n",
    "matrix.csv": "0.8,0.2,0\n0,0.9,0.1\n0,0,1\n",
    "treatments.csv": "treatment,cost,ratings,restores to\nrebuild,9,3,1\n",
}
RECORDS = Path(__file__).parents[2] / "data" / "simulated_records.csv"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def assert_spared(path, write):
    before = Path(path).read_bytes()
    with pytest.raises(im.ModelError, match="is one of the inputs"):
        write(path)
    assert Path(path).read_bytes() == before


@pytest.mark.parametrize("name", FILES)
def test_a_case_and_every_file_that_it_names_are_spared(name):
    result = im.read_case("network.toml").work_list()
    assert_spared(name, lambda path: im.save_result(result, path))


def test_a_workbook_does_not_replace_its_own_list_of_assets():
    import pandas as pd

    pd.read_csv("assets.csv").to_excel("assets.xlsx", index=False)
    result = im.work_list(im.read_case("network.toml").model, "assets.xlsx")
    assert_spared("assets.xlsx", lambda path: im.write_workbook(result, path))


def test_a_report_does_not_replace_the_case_that_it_reads_itself():
    shutil.copy("network.toml", "network.html")
    assert_spared("network.html", lambda path: im.write_report(path, path, brief=True))


def test_records_are_spared_under_any_name_and_from_any_folder_or_thread(tmp_path, monkeypatch):
    shutil.copy(RECORDS, "records.csv")
    with ThreadPoolExecutor(1) as pool:
        records = pool.submit(im.read_records, "records.csv", grades=5).result()
    fit = im.fit_deterioration(records)
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    Path("link.json").symlink_to(tmp_path / "records.csv")
    for name in ("../records.csv", tmp_path / "records.csv", "link.json"):
        assert_spared(name, lambda path: im.save_result(fit, path))
    im.save_result(fit, "records.csv")  # another file of the same name


def test_a_matrix_is_spared_though_it_reaches_the_model_as_a_plain_array():
    law = im.MarkovDeterioration(im.read_matrix("matrix.csv").tolist())
    model = im.InspectionModel(
        deterioration=law, repair_costs=[0, 5, 9], inspection_cost=1, discount_rate=0.04
    )
    assert_spared("matrix.csv", lambda path: im.save_result(im.solve(model), path))


def test_a_checkpoint_does_not_replace_an_input():
    with pytest.raises(im.ModelError, match="not a sweep checkpoint"):
        im.sweep("network.toml", {"discount_rate": [0.03]}, checkpoint="budgets.csv")
    assert Path("budgets.csv").read_text() == FILES["budgets.csv"]


def test_the_name_of_a_deleted_input_is_free_again():
    result = im.read_case("network.toml").work_list()
    Path("assets.csv").unlink()
    for _ in range(2):
        im.save_result(result, "assets.csv")
    assert im.load_result("assets.csv").objective == result.objective


def test_a_saved_answer_holds_no_path_of_this_machine(tmp_path):
    im.save_result(im.read_case(tmp_path / "network.toml").work_list(), "list.json")
    assert tmp_path.name not in Path("list.json").read_text()


@pytest.mark.parametrize("name", [name for name in FILES if name.endswith(".csv")])
def test_a_command_spares_its_own_inputs_only(command, name):
    assert "is one of the inputs" in command("worklist", "network.toml", "-o", name).err
    assert Path(name).read_text() == FILES[name]
    assert command("solve", "deck", "-o", name).code == 0
