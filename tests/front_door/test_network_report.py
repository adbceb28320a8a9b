"""What a network's report and workbook put before those who decide."""

import pickle
import re
from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import infra_mdp as im
from mdp_models.core.doubts import Doubt, restated
from mdp_models.core.wording import percent
from tests.front_door.test_report import Page

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")


@pytest.fixture(scope="module")
def work():
    return im.read_case("network").work_list()


def test_the_decision_comes_first_and_names_are_folded(work, tmp_path):
    im.write_report(work, tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    points = [work.key_points[topic] for topic in ("left", "today", "forecast", "chance")]
    parts = [work.headline, *points, "The programme", "What is left"]
    places = [page.unfolded.index(part) for part in parts]
    assert places == sorted(places)
    for folded in (work.table()["asset"][0], "Read network.xlsx"):
        assert folded in page.text
        assert folded not in page.unfolded
    assert "Nine runs in ten" in page.picture_text()
    assert not re.search(r"\de[-+]\d+%", page.text)


def test_budgets_stand_side_by_side_unless_the_report_is_brief(command, tmp_path):
    assert command("report", "network", "--corrective-from", "4").code == 0
    shown = Page(tmp_path / "report.html").unfolded
    parts = ["Forecast", "Budgets side by side", "Corrective", "The programme"]
    places = [shown.index(part) for part in parts]
    assert places == sorted(places)
    assert "full report" in command("report", "network", "--brief", "--corrective-from", "4").err


def test_doubts_share_a_line_and_keep_it_when_saved(work, tmp_path):
    doubt = Doubt("few declines: merge grades", "The rates are rough.")
    cautions = (*(restated(doubt, f"{part}: {doubt}") for part in ("deck", "pier")), "No gist")
    im.save_result(
        replace(work, cautions=pickle.loads(pickle.dumps(cautions))), tmp_path / "a.json"
    )
    loaded = im.load_result(tmp_path / "a.json")
    assert loaded.cautions == cautions
    im.write_report(loaded, tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert page.text.count("The rates are rough.") == 1
    assert all(caution in page.text for caution in cautions)
    assert "No gist" in page.unfolded


def test_the_gist_of_a_fits_doubt_reaches_the_plan():
    rows = {"id": list("aabbcc"), "year": [2018, 2023] * 3, "rating": [1, 2, 1, 1, 1, 1]}
    fit = im.fit_deterioration(im.read_records(pd.DataFrame(rows), grades=2))
    decks = im.AssetClass(
        name="Decks", deterioration=fit.deterioration, condition=[1, 1], repair_costs=[0, 1]
    )
    plan = im.solve(im.PortfolioModel(classes=[decks], years=2, discount_rate=0.04))
    assert "Some rates of decline rest on few records, and are rough." in plan.gists.values()


def test_a_list_saved_without_key_points_still_has_a_report(tmp_path):
    saved = im.load_result(Path(__file__).parents[1] / "formats/version_2/network.work_list.json")
    im.write_report(saved, tmp_path / "report.html")
    assert saved.table()["asset"][0] in Page(tmp_path / "report.html").unfolded


def test_every_amount_in_the_workbook_has_its_unit(work, tmp_path):
    im.write_workbook(work, tmp_path / "work.xlsx")
    first, _, *others = openpyxl.load_workbook(tmp_path / "work.xlsx")
    cost = {heading.value: cell for heading, cell in zip(first[1], first[2], strict=True)}["cost"]
    assert (cost.value, cost.number_format) == (work.table()["cost"][0], '#,##0" dollars"')
    headings = [cell.value for sheet in others for cell in sheet[1] if cell.value]
    of_money = [x for x in headings if re.search("cost|spending|budget|price", x, re.IGNORECASE)]
    assert of_money
    assert [x for x in of_money if "dollars" not in x] == []


@pytest.mark.parametrize(
    ("share", "text"),
    [(3.89e-8, "0.00000389%"), (-1e-19, "0%"), (1, "100%"), (0.99999, "99.999%"), (25, "2,500%")],
)
def test_a_percentage_has_no_exponent(share, text):
    assert percent(share) == text


def test_the_first_years_list_is_printed_however_long(work, tmp_path):
    listing = work.table()
    longer = replace(listing, columns={x: listing[x].repeat(70) for x in listing.columns})
    tables = {**work.tables, "work_list": longer}
    im.write_report(replace(work, tables=tables), tmp_path / "report.html")
    assert "<details><summary>The work list" in (tmp_path / "report.html").read_text("utf-8")


def test_sizes_have_their_unit_wherever_they_stand(tmp_path):
    work = im.read_case("network", {"model.size_unit": "m²"}).work_list(runs=0)
    im.write_workbook(work, tmp_path / "work.xlsx")
    first, _, *others = openpyxl.load_workbook(tmp_path / "work.xlsx")
    size = {heading.value: cell for heading, cell in zip(first[1], first[2], strict=True)}["size"]
    assert size.number_format.endswith('" m²"')
    headings = (cell for sheet in others for row in sheet.iter_rows(1, 3) for cell in row)
    assert {x.value for x in headings if str(x.value).startswith("Size")} == {"Size (m²)"}
    assert "(dollars per m²)" in work.tables["assumptions"].to_text(100)
