"""Whatever users' names and kept columns hold, every file that is written is valid."""

import base64
import csv
import datetime as dt
import io
import json
import re
import subprocess
import sys
import unicodedata
import zipfile
from dataclasses import replace
from decimal import Decimal
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import infra_mdp as im
from infra_mdp.plots import save_chart, to_svg
from infra_mdp.writing.tables import write_table
from mdp_models.core.charts import Curves, DecisionMap, Series, StateDiagram
from mdp_models.core.table import Table

pytestmark = [
    pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning"),
    pytest.mark.filterwarnings("ignore:Glyph .* missing", "ignore:constrained_layout not applied"),
]

SHEET = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
AWKWARD = [
    *"\x00\x01\x0b\x1b\x7f\x85\ud800\udfff\ufdd0\ufffe\uffff\U0001ffff\u202e😀橋\t\n<>&\"'{}%\\",
    *("=1+1", "#N/A", "_x0041_", "_x005F_x0041_", "]]>", "-->", "$\\frac$", "<script>", "&#0;"),
]
EVERYTHING = "".join(AWKWARD)
texts = st.lists(st.sampled_from(AWKWARD) | st.characters(), min_size=1, max_size=5).map("".join)
zones = st.none() | st.integers(-12, 14).map(lambda hours: dt.timezone(dt.timedelta(hours=hours)))
kept_cells = st.one_of(
    st.dates(),
    st.datetimes(timezones=zones),
    st.times(timezones=zones),
    st.timedeltas(),
    st.integers(),
    st.floats(),
    st.builds(np.datetime64, st.integers(-(10**7), 10**7), st.sampled_from(["D", "s", "ns"])),
    st.sampled_from([None, pd.NaT, pd.NA, pd.Period("2020Q1"), Decimal("1.5"), b"\xff", True]),
    texts,
)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def as_xml_has_it(text):
    """The production Char of XML 1.0, and its rule for line ends."""

    def is_allowed(code):
        return (
            code in (9, 10, 13)
            or 0x20 <= code <= 0xD7FF
            or 0xE000 <= code <= 0xFFFD
            or code > 0xFFFF
        )

    return re.sub("\r\n?", "\n", "".join(x if is_allowed(ord(x)) else "\ufffd" for x in text))


def texts_of_workbook(path):
    """Parse every part, check every cell, and return the first sheet's texts as shown."""
    with zipfile.ZipFile(path) as book:
        parts = {name: ElementTree.fromstring(book.read(name)) for name in book.namelist()}
    for part in parts.values():
        for cell in part.iter(f"{SHEET}c"):
            assert cell.get("t") in ("inlineStr", "n", "b")
            assert cell.find(f"{SHEET}f") is None
            assert np.isfinite(float(cell.findtext(f"{SHEET}v") or 0))
            assert len("".join(cell.itertext()).encode("utf-16-le")) <= 2 * 32_767
    stored = (each.text for each in parts["xl/worksheets/sheet1.xml"].iter(f"{SHEET}t"))
    shown = (re.sub("_x([0-9A-Fa-f]{4})_", lambda x: chr(int(x[1], 16)), text) for text in stored)
    return [re.sub("\r\n?", "\n", text) for text in shown]


class Report(HTMLParser):
    """Parses a report, and each SVG in it."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.pictures = set(), []
        page = Path(path).read_bytes().decode("utf-8")
        assert {x for x in page if unicodedata.category(x) == "Cc"} <= set("\t\n\r")
        assert not [x for x in page if ord(x) & 0xFFFE == 0xFFFE or "\ufdd0" <= x <= "\ufdef"]
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            assert [name for name, _ in attributes] == ["alt", "src"]
            svg = base64.b64decode(dict(attributes)["src"].partition(",")[2])
            self.pictures.append(ElementTree.fromstring(svg))


def work_list(name="x", kept=("y", "z"), heading="kept"):
    law = im.MarkovDeterioration.from_hazards([0.2], labels=[f"g{name}g", f"b{name}b"])
    decks = im.AssetClass(
        name=f"C{name}C",
        deterioration=law,
        condition=[1, 1],
        treatments=[im.Treatment(f"T{name}T", 9)],
        condition_costs=[0, 100],
    )
    model = im.PortfolioModel(classes=[decks], years=2, discount_rate=0.04, cost_unit=f"U{name}")
    assets = {"asset": [f"A{name}A", "B"], "size": [2, 1], "grade": [f"b{name}b"] * 2}
    return im.work_list(model, pd.DataFrame(assets | {heading: kept}), keep=[heading])


@settings(max_examples=3)
@example(EVERYTHING)
@given(texts)
def test_any_name_gives_a_valid_workbook_and_report(name):
    result = work_list(name, kept=pd.Series([name, "z"], dtype=object), heading=f"H{name}H")
    im.write_workbook(result, "list.xlsx")
    assert as_xml_has_it(f"T{name}T") in texts_of_workbook("list.xlsx")
    im.write_report(result, "list.html", title=name)
    report = Report("list.html")
    assert len(report.pictures) == len(result.charts)
    assert "script" not in report.tags


@settings(max_examples=4)
@example(EVERYTHING)
@given(texts)
def test_any_label_gives_a_valid_svg(text):
    series = (Series(text, [1, 2], [1, 2]), Series(f"_{text}", [1, 2], [2, 1]))
    for chart in (
        Curves(text, text, text, series, x_names=(text, "b"), y_names=(text, "b")),
        DecisionMap(text, text, text, (text,), (text, "b"), [[0, 1]]),
        StateDiagram(text, (text, "b"), (text, "b"), ((0, 1, 1.0),)),
    ):
        ElementTree.fromstring(to_svg(chart, [chart]))
    save_chart(chart, "chart.svg", footnote=text)  # here letters are drawn, and named in comments
    ElementTree.parse("chart.svg")


@pytest.mark.parametrize("name", ["chart.png", "chart.pdf"])
def test_other_pictures_take_any_label(name):
    save_chart(Curves(EVERYTHING, "x", "y", (Series("a", [1], [1]),)), name)
    assert Path(name).read_bytes()[1:4] == name[-3:].upper().encode()


@settings(max_examples=60)
@given(texts, st.lists(texts, min_size=1, max_size=4))
def test_text_stays_the_same_text(heading, cells):
    cells = [f"{cell}." for cell in cells]  # NumPy drops a null at a text's end
    write_table(Table({heading: cells}), "table.xlsx")
    assert texts_of_workbook("table.xlsx") == [as_xml_has_it(x) for x in (heading, *cells)]
    write_table(Table({heading: cells}), "table.csv")
    rows = list(csv.reader(io.StringIO(Path("table.csv").read_bytes().decode("utf-8-sig"), "")))
    for (written,), text in zip(rows, (heading, *cells), strict=True):
        assert as_xml_has_it(written) in (as_xml_has_it(text), as_xml_has_it(f"'{text}"))
        assert not written.startswith(("=", "+", "-", "@"))


@pytest.fixture(scope="module")
def plain_list():
    return work_list()


@settings(max_examples=30)
@example([dt.datetime.max, dt.datetime.min])
@example(["😀" * 20_000, 10**400])
@given(st.lists(kept_cells, min_size=2, max_size=2))
def test_any_kept_cells_can_be_written(plain_list, cells):
    listing = plain_list.table()
    listing = replace(listing, columns={**listing.columns, "kept": np.fromiter(cells, object)})
    result = replace(plain_list, tables={**plain_list.tables, "work_list": listing}, charts={})
    im.write_workbook(result, "list.xlsx")
    texts_of_workbook("list.xlsx")
    for cell in list(openpyxl.load_workbook("list.xlsx").active.columns)[-1]:
        assert cell.data_type != "e"  # which openpyxl makes of a date that is out of range
        assert not isinstance(cell.value, dt.datetime) or cell.value >= dt.datetime(1900, 3, 1)
    write_table(listing, "list.csv")
    im.save_result(result, "list.json")
    assert len(im.load_result("list.json").table()) == 2


DAY = dt.datetime(2020, 1, 2)


@pytest.mark.parametrize(
    ("kept", "in_workbook", "in_json"),
    [
        (pd.to_datetime([DAY, DAY], utc=True), [DAY, DAY], ["2020-01-02"] * 2),
        (pd.to_datetime([DAY, None]).as_unit("ns"), [DAY, None], ["2020-01-02", ""]),
        (
            pd.to_datetime(["2020-01-02 01:00+09:00", None]),
            [DAY.replace(hour=1), None],
            ["2020-01-02T01:00:00+09:00", ""],
        ),
        (pd.to_datetime(["1883-05-24", DAY]), ["1883-05-24", DAY], ["1883-05-24", "2020-01-02"]),
        (pd.array(["a", None], dtype="string"), ["a", None], ["a", ""]),
        ([10**17 + 1, 5], ["100000000000000001", 5], [10**17 + 1, 5]),
    ],
)
def test_a_kept_column_keeps_its_meaning(kept, in_workbook, in_json):
    result = work_list(kept=kept)
    im.write_workbook(result, "list.xlsx")
    rows = openpyxl.load_workbook("list.xlsx").active.values
    assert [row[-3] for row in rows] == ["kept", *in_workbook]
    im.save_result(result, "list.json")
    assert im.load_result("list.json").table()["kept"].tolist() == in_json
    assert str(in_json[0])[:10] in result.table().to_text().replace(",", "")


def test_a_kept_column_is_not_summed_for_its_name():
    im.write_workbook(work_list(heading="spending"), "list.xlsx")
    *_, totals = openpyxl.load_workbook("list.xlsx")["Programme"].values
    assert (totals[0], totals[-1]) == ("Total", None)


def test_the_command_replaces_a_character_that_xml_forbids(command):
    case = Path(__file__).parent / "samples" / "ffff.toml"
    assert command("worklist", case, "-o", "out.xlsx", "-o", "out.svg").code == 0
    texts_of_workbook("out.xlsx")
    programme = openpyxl.load_workbook("out.xlsx")["Programme"]
    assert "a\ufffdbb" in [cell.value for row in programme for cell in row]
    ElementTree.parse("out.svg")


def test_json_is_all_that_the_command_prints():
    """HiGHS writes its banner past Python, so this needs a process of its own."""
    words = [sys.executable, "-m", "infra_mdp", "solve", "deck", "--method", "lp", "--json"]
    assert (
        json.loads(subprocess.run(words, capture_output=True, check=True).stdout)["method"] == "lp"
    )
