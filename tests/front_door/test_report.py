import base64
import re
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import openpyxl
import pytest

import infra_mdp as im
from infra_mdp.cases.examples import example_paths

SCRIPT = "<script>alert(1)</script>"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.unfolded, self.hiding = "", 0
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.hiding += tag in ("details", "style")
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_endtag(self, tag):
        self.hiding -= tag in ("details", "style")

    def handle_data(self, data):
        self.text += data
        self.unfolded += "" if self.hiding else f" {data}"

    def picture_text(self):
        pictures = (ElementTree.fromstring(base64.b64decode(x.split(",")[1])) for x in self.links)
        return " ".join(text for picture in pictures for text in picture.itertext())


def test_the_page_is_in_order_and_self_contained(tmp_path):
    im.write_report(im.read_case("deck", {"frontier.points": 4}), tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    parts = [
        "Inspect every",
        "Figures and charts",
        "What the limits cost",
        "value_iteration",
        "duality gap",
    ]
    places = [page.text.index(part) for part in [*parts, "model.discount_rate", "highspy"]]
    assert places == sorted(places)
    assert len(page.links) == 4
    assert all(link.startswith("data:image/svg+xml") for link in page.links)


def test_users_text_stays_text(tmp_path, command):
    changes = {
        "name": SCRIPT,
        "description": "=1+1",
        "model.cost_unit": f"$円^{{ {SCRIPT} $",
        "model.deterioration.labels": ["=1+1", SCRIPT, "健全", "d", "e", "f", "g"],
        "model.treatments": [{"name": "_打ち換え", "costs": 1}],
    }
    im.write_report(im.read_case("deck", changes), tmp_path / "report.html", brief=True)
    page = Page(tmp_path / "report.html")
    assert "script" not in page.tags
    assert all(text in page.text for text in (SCRIPT, "=1+1", "健全"))
    assert all(text in page.picture_text() for text in ("$円^{", "_打ち換え"))

    command("sweep", "deck", "--vary", "name==1+1", "-o", "sweep.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "sweep.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_yearly_limit_is_shown_beside_its_worst_year(tmp_path):
    case = im.read_case("portfolio", {"model.limits_from_year": 6, "risk": 0.03})
    im.write_report(case, tmp_path / "report.html", brief=True)
    cells = re.sub(r"(<[^>]*>|\s)+", " ", (tmp_path / "report.html").read_text("utf-8"))
    assert case.solve().metrics["risk"] > 0.035
    assert "at most 3% 3% " in cells


@pytest.mark.parametrize("name", example_paths())
def test_no_code_name_shows_outside_the_folded_details(name, tmp_path):
    case = im.read_case(name)
    im.write_report(replace(case, description=""), tmp_path / "report.html", brief=True)
    page = Page(tmp_path / "report.html")
    shown = f"{page.unfolded} {page.picture_text()}"
    assert re.findall(r"\b[a-z]+_[a-z_]+\b|\bmodel\.\w+|\d\+\d", shown) == []


def test_a_result_is_shown_with_its_warnings_beside_the_decision(tmp_path):
    result = replace(im.read_case("deck").solve(), cautions=(f"Noisy {SCRIPT}",))
    im.write_report(result, tmp_path / "report.html", title="Our decks")
    page = Page(tmp_path / "report.html")
    parts = ["Our decks", result.headline, f"Noisy {SCRIPT}", "Figures and charts", "at most 0.2%"]
    places = [page.unfolded.index(part) for part in parts]
    assert places == sorted(places)
    assert "script" not in page.tags


def test_a_model_is_solved_under_the_given_limits(tmp_path):
    case = im.read_case("deck", {"risk": 0.01})
    im.write_report(case.model, tmp_path / "report.html", brief=True, constraints=case.constraints)
    assert case.solve().headline in Page(tmp_path / "report.html").unfolded
    with pytest.raises(im.ModelError, match="has its own"):
        im.write_report(case, tmp_path / "report.html", constraints=case.constraints)


def test_an_unproven_answer_shows_its_gap_under_the_headline(tmp_path):
    result = im.read_case("deck").solve()
    certificate = replace(result.certificate, proven_optimal=False, duality_gap=0.01234)
    im.write_report(replace(result, certificate=certificate), tmp_path / "page.html")
    assert "Nothing can be more than 1.2% better." in (tmp_path / "page.html").read_text("utf-8")
