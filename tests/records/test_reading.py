import datetime
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from examples.simulate_records import simulated_lines
from infra_mdp.reading.records import read_costs, read_matrix, read_records
from infra_mdp.reading.sheets import read_sheet, source, to_years
from mdp_models.core.errors import ModelError

EXAMPLE = Path(__file__).parents[2] / "data" / "simulated_records.csv"
CLEAN = EXAMPLE.read_text()


@pytest.fixture
def file(tmp_path):
    def write(content, name="table.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


def dates(pattern):
    return re.sub(r"(\d{4})-(\d\d)-(\d\d)", pattern, CLEAN)


def assert_is_clean(path):
    found, clean = (read_records(each, grades=5, keep=["size"]) for each in (path, EXAMPLE))
    for name in ("before", "after", "interval"):
        assert getattr(found, name) == pytest.approx(getattr(clean, name))
    assert found.latest()["size"] == pytest.approx(clean.latest()["size"])


VARIANTS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "titles": "Decks, all districts\nExported:,2024-01-01\n\n" + CLEAN + ",,,\nTotal,,9,9\n",
    "spaces and case": CLEAN.upper().replace(",", " , ").replace("\n", "\r\n\r\n"),
    "day first": dates(r"\3.\2.\1"),
    "month first": dates(r"\2/\3/\1 00:00"),
    "japanese dates": dates(r"\1年\2月\3日").encode("cp932"),
    "compact dates": dates(r"\1\2\3"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_reads_as_the_clean_file(file, variant):
    assert_is_clean(file(VARIANTS[variant]))


def test_a_workbook_reads_as_the_clean_file(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Cover page"])
    page = book.create_sheet("Decks")
    header, *lines = (line.split(",") for line in CLEAN.splitlines())
    page.append(header)
    for asset, date, grade, size in lines:
        page.append([asset, datetime.date.fromisoformat(date), int(grade), float(size)])
    book.save(tmp_path / "decks.xlsx")
    assert_is_clean(tmp_path / "decks.xlsx")


def test_a_dataframe_reads_as_the_clean_file():
    frame = pd.read_csv(EXAMPLE, parse_dates=["date"])
    assert_is_clean(frame)
    assert_is_clean(frame.reindex(range(len(frame) + 1)))  # a blank row makes the grades floats


def test_the_example_is_what_its_script_makes():
    assert CLEAN.splitlines() == list(simulated_lines())


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Brücke éléments", "cp1252"), ("O’Brien", "cp1252"), ("青葉橋", "cp932"), ("Ⅱ", "cp932")],
)
def test_names_survive_their_code_page(file, name, encoding):
    sheet = read_sheet(file(f"asset,size\n{name},1\n".encode(encoding)))
    assert sheet.column("asset").texts().tolist() == [name]


@pytest.mark.parametrize(
    "text", ["31 Jan 2020", "January 31st 2020", "43861", "令和2年1月31日", "R2.1.31", "2020/1/31"]
)
def test_date_spellings(file, text):
    column = read_sheet(file(f"a,date\nx,{text}\nx,2020-01-31\n"), ["date"]).column("date")
    assert np.ptp(to_years(column)) == 0


def test_ambiguous_dates_are_asked_about(file):
    path = file("asset,date,grade\na,01/02/2020,1\na,01/08/2020,2\n")
    with pytest.raises(ModelError, match=r"line 2.*day-first.*month-first"):
        read_records(path, grades=2)
    assert read_records(path, grades=2, date_format="day-first").interval == pytest.approx(
        0.5, 0.01
    )


def test_every_row_is_accounted_for(file):
    text = (
        "road,km,year,rating,job\nA,1,2010,Good,1\nA,1,2012,good,1\na,1,2012,Fair,1\n"
        "A,1,2014,N,1\nA,1,2016,Bad,1\nA,1,2018,Good,1\nA,1,2020,Good,2\nA,2,,Good,1\nTotal\n"
    )
    scale = ["Good", "Fair", ["Poor", "Bad"]]
    records = read_records(file(text), ["road", "km"], grades=scale, works="job")
    lines = dict(zip(records.account["rows"], records.account["example lines"], strict=True))
    assert lines == {
        "first inspection": "2",
        "repeat": "3",
        "used: same grade": "",
        "used: got worse": "4, 6",
        "not rated": "5",
        "improved": "7",
        "first after works": "8",
        "incomplete": "9",
        "not data": "10",
    }
    assert records.interval.tolist() == [2, 4]
    assert records.latest()["label"].tolist() == ["Good"]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("id,2010,2012,2015\na,I,II,\nb,II,,Ⅲ\n", {"grades": ["I", "II", "III"]}),
        ("id;PCI 2010;PCI 2012;PCI 2015\na;85;70,5;\nb;60;-;20\n", {"bounds": [85, 55]}),
        ("before,after,interval\n9,8,2\n8,7,5\n", {"grades": [9, 8, 7]}),
        ("1 2 2.0\n2  3 5.0\n", {"grades": 3, "before": 1, "after": 2, "interval": 3}),
        (
            "a,2010,1\na,2012,2\nb,2010,2\nb,2015,3\n",
            {"grades": 3, "asset": 1, "time": 2, "grade": 3},
        ),
    ],
)
def test_layouts_and_scales(file, text, options):
    records = read_records(file(text), **options)
    pairs = np.column_stack([records.before, records.after, records.interval])
    assert pairs.tolist() == [[1, 2, 2], [2, 3, 5]]


def test_yearly_inventory_files_are_read_as_one(file):
    head = "STATE_CODE_001,STRUCTURE_NUMBER_008,LOCATION_009,DATE_OF_INSPECT_090,DECK_COND_058\n"
    first = file(head + "01,  7,'Here, there',621,7\n02,  7,'Afar',1221,N\n", "a.txt")
    second = file(head + "01,7,'Here, there',0623,3\n02,7,'Afar',1223,8\n", "b.txt")
    records = read_records([first, second], nbi="deck")
    assert (*records.before, *records.after, *records.interval) == (3, 6, 2)
    assert "b.txt:2" in records.account["example lines"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("asset,date,grade\n", "no rows"),
        ("asset,date,grade\na,2020,7\n", "line 2, column grade: '7' is not among"),
        ("asset,date,grade\na,2020-02-30,1\n", "line 2.*not a date"),
        ("asset,date,grade\na,622,1\n", "MMYY"),
        ("asset,date,grade\na,2020,1\nb,c,2020,1\n", "line 3 has 4 cells"),
        ('asset,date,grade\n"a,2020,1\nb,2020,1\n', "line 2: a quote"),
        ("asset,date,grade\nМостик,2020,1\n".encode("cp1251"), "encoding"),
        (b"PK\x03\x04broken", "not a readable"),
    ],
)
def test_bad_files_name_the_cause(file, content, message):
    with pytest.raises(ModelError, match=message):
        read_records(file(content), grades=5)


def test_a_file_past_the_limit_is_refused(file):
    with pytest.raises(ModelError, match="past the limit"):
        read_sheet(file("\n" * (source.MOST_ROWS + 1)))


@pytest.mark.parametrize(
    "text",
    [
        "0.8,0.2,0\n0,0.9,0.1\n0,0,1\n",
        "Decks\n\n;Good;Fair;Poor\nGood;80%;20%;\nFair;;90%;10%\nPoor;;;100%\n",
        ",1,2,3\n1,80,20,0\n2,0,90,10\n3,0,0,100\n",
        ",9,8,7\n9,.8,.2,-\n8,-,.9,.1\n7,-,-,1\n",
        "from,rate,to 3,to 2,to 1\n1,0.22,0,0.2,0.8\n2,0.1,0.1,0.9,0\n3,,1,0,0\n",
        "1,0.8,0.2,0\n2,0,0.9,0.1\n3,0,0,1\n",
        "0.8,0.2,\n,0.9,0.1\n,,1\n",
    ],
)
def test_matrices(file, text):
    expected = np.array([[0.8, 0.2, 0], [0, 0.9, 0.1], [0, 0, 1]])
    assert read_matrix(file(text)) == pytest.approx(expected)


def test_a_spreadsheet_error_in_a_matrix_is_not_zero(file):
    with pytest.raises(ModelError, match=r"line 2.*#DIV/0!"):
        read_matrix(file("from,a,b\na,0.9,#DIV/0!\nb,0,1\n"))


@pytest.mark.parametrize(
    "text",
    [
        "0\n900\n1200.5\n",
        "0,900,1200.5\n",
        'Grade,Cost (USD)\nI,$0\nII,$900\nIII,"$1,200.50"\n',
        "Note;Preis\n1;0\n2;900\n3;1.200,5 €\n",
        "grade,I,II,III\ncost,0,900,1200.5\n",
    ],
)
def test_costs(file, text):
    assert read_costs(file(text)).tolist() == [0, 900, 1200.5]


def test_an_ambiguous_mark_is_asked_about(file):
    path = file("grade;cost\n1;0\n2;1.200\n")
    with pytest.raises(ModelError, match=r"line 3.*decimal="):
        read_costs(path)
    assert read_costs(path, decimal=",").tolist() == [0, 1200]
