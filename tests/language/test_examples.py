"""Every example, work list and report in a made-up language: the same facts, and no English."""

import base64
import dataclasses
import html
import re
import warnings

import numpy as np
import openpyxl
import pytest

import infra_mdp as im
from infra_mdp.cases.document import flatten
from infra_mdp.cases.examples import example_paths
from infra_mdp.versions import versions
from mdp_models.core.language import ENGLISH, speaking
from tests.language.scrambling import english_in, scrambling

# Names that one types into a program, and so reads unchanged.
IDENTIFIERS = """
    lp milp policy_iteration value_iteration backward_induction decomposition enumeration search
    integral nested monte_carlo expected_path evaluation simulation
"""
# Smaller than the shipped examples, but through the same sentences.
QUICKER = {"leveling": {"facilities": 12}, "portfolio": {"years": 6}, "town": {"years": 6}}


def case_of(name):
    """Read an example. Its title and description would allow most words of English."""
    return im.read_case(name, {"name": "例", "description": "例", **QUICKER.get(name, {})})


def users_words(case):
    """Return what the user typed, in the case and in its workbook."""
    typed = [value for _, value in flatten(case.document) if isinstance(value, str | list)]
    for file in filter(lambda value: str(value).endswith(".xlsx"), list(typed)):
        book = openpyxl.load_workbook(case.path.parent / file)
        typed += [book.sheetnames, *(row for sheet in book for row in sheet.values)]
    return [IDENTIFIERS, case.path.name, *typed]


def answers_to(case):
    """Return every kind of answer that the case can give."""
    result = case.solve()
    found = {"solve": result, "evaluate": im.evaluate(case.model, result), **case.fits}
    found["simulate"] = im.simulate(case.model, result, runs=200)
    if isinstance(case.model, im.PortfolioModel):
        found["scenarios"] = im.scenarios(case.model, case.constraints)
    if case.names_assets:
        found["work list"] = case.work_list()
    return found


def facts_of(answer):
    """Return all of an answer that is not prose."""
    facts = {"tables": {}, "charts": {}}
    for name, table in answer.tables.items():
        facts["tables"][name] = {x: _facts_in(table, x) for x in table.columns if x != "seconds"}
    for name, chart in answer.charts.items():
        series = [(each.style, each.x, each.y, each.upper) for each in getattr(chart, "series", ())]
        facts["charts"][name] = [series, getattr(chart, "cells", 0), getattr(chart, "moves", 0)]
    facts["cautions"] = len(getattr(answer, "cautions", ()))
    if isinstance(answer, im.Result):
        proof = dataclasses.replace(answer.certificate, notes=())
        facts["figures"] = [answer.objective, dict(answer.metrics), dict(answer.shadow_prices)]
        facts["proof"] = [repr(proof), len(answer.certificate.notes)]
        facts["policy"] = repr(answer.to_dict()["policy"])
        facts["lines"] = len(answer.summary.splitlines())
    return facts


def _facts_in(table, name):
    """Numbers and terms must be equal. Other text must tell the same rows apart."""
    column, caption = table[name], table.captions.get(name)
    if column.dtype.kind not in "UO":
        return column
    holds_terms = caption is not None and caption.kind == "term"
    facts, first_rows = [], {}
    for row, cell in enumerate(column.tolist()):
        is_term = holds_terms and scrambling().gettext(cell) != cell
        facts.append(cell if is_term else first_rows.setdefault(cell, row))
    return facts


def text_of(answer):
    """Return all that a person can read of an answer."""
    texts = [str(answer), getattr(answer, "headline", ""), visible_in(answer._repr_html_())]
    for table in answer.tables.values():
        texts += [table.title, table.to_text(len(table))]
    for chart in answer.charts.values():
        texts += [value for value in vars(chart).values() if isinstance(value, str)]
        for names in ("x_names", "y_names", "rows", "decisions", "states"):
            texts += getattr(chart, names, ())
        texts += [series.label for series in getattr(chart, "series", ())]
    return without_settings("\n".join(texts))


def without_settings(text):
    """Drop the values of date_format and encoding that a reader chose, and names for the user."""
    return text.replace("year-first", "").replace("UTF-8", "")


def visible_in(page):
    """Return the text of a page, with that of its pictures."""
    pictures = [base64.b64decode(x).decode() for x in re.findall(r'svg\+xml;base64,([^"]+)', page)]
    labels = [x for svg in pictures for x in re.findall(r"<text[^>]*>([^<]*)", svg)]
    body = re.sub(r"<style>.*?</style>", "", page, flags=re.DOTALL)
    pieces = [*re.split(r"<[^>]*>", body), *labels, *re.findall(r'alt="([^"]*)', body)]
    return without_settings(html.unescape("\n".join(pieces)))


@pytest.mark.parametrize("name", example_paths())
def test_an_example_has_the_same_facts_and_no_english(name):
    answers, warned = {}, {}
    for language in (ENGLISH, scrambling()):
        with speaking(language), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", im.ModelWarning)
            case = case_of(name)
            answers[language] = answers_to(case)
            texts = {kind: text_of(answer) for kind, answer in answers[language].items()}
        warned[language] = [str(x.message) for x in caught if x.category is im.ModelWarning]
    for kind, answer in answers[scrambling()].items():
        np.testing.assert_equal(facts_of(answer), facts_of(answers[ENGLISH][kind]), kind)
    assert len(warned[scrambling()]) == len(warned[ENGLISH])
    texts["warnings"] = "\n".join(warned[scrambling()])
    left = {kind: english_in(text, users_words(case)) for kind, text in texts.items()}
    assert left == {kind: set() for kind in texts}


@pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
@pytest.mark.parametrize("name", example_paths())
def test_a_report_with_its_frontier_and_comparison_has_no_english(name, tmp_path):
    with speaking(scrambling()):
        case = case_of(name)
        im.write_report(case, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    # The last table repeats the case file, key by key.
    before, _, inputs_and_after = page.rpartition('<table class="inputs">')
    page = before + inputs_and_after.partition("</table>")[2]
    allowed = [*users_words(case), *versions(), *case.fits]
    assert english_in(visible_in(page), allowed) == set()


def cells_of(path):
    return [cell for sheet in openpyxl.load_workbook(path) for row in sheet.values for cell in row]


@pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
@pytest.mark.parametrize("changes", [{}, {"model.budgets": 300_000, "solve.closest": True}])
def test_a_workbook_has_the_same_numbers_and_no_english(changes, tmp_path):
    paths = {ENGLISH: tmp_path / "english.xlsx", scrambling(): tmp_path / "scrambled.xlsx"}
    for language, path in paths.items():
        with speaking(language):
            case = im.read_case("network", {"name": "例", "description": "例", **changes})
            im.write_workbook(case.work_list(), path)
    english, scrambled = map(cells_of, paths.values())
    assert [x for x in scrambled if not isinstance(x, str)] == [
        x for x in english if not isinstance(x, str)
    ]
    sheets = openpyxl.load_workbook(paths[scrambling()]).sheetnames
    text = "\n".join([*sheets, *(x for x in scrambled if isinstance(x, str))])
    assert english_in(text, users_words(case)) == set()


@pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
def test_a_report_of_a_result_has_no_english(tmp_path):
    with speaking(scrambling()):
        case = case_of("deck")
        im.write_report(case.solve(), tmp_path / "report.html")
    text = visible_in((tmp_path / "report.html").read_text("utf-8"))
    assert english_in(text, [*users_words(case), *versions()]) == set()


def test_users_words_stay_even_where_they_are_ours_too(tmp_path):
    decks = im.AssetClass(
        name="Decks",
        deterioration=im.MarkovDeterioration.from_hazards([0.2, 0.1]),
        condition=[1, 1, 1],
        treatments=[im.Treatment("Total", 10)],
        must_treat=[3],
    )
    model = im.PortfolioModel(classes=[decks], years=3, discount_rate=0.04)
    assets = {"asset": ["A", "B"], "size": [6, 1], "grade": [1, 3], "Limit": [1.0, 2027.0]}
    with speaking(scrambling()):
        work = im.work_list(model, assets, keep=["Limit"])
        assert english_in(work.table().to_text()) == {"decks", "total", "limit"}
        im.write_workbook(work, tmp_path / "work.xlsx")
    headings, row = openpyxl.load_workbook(tmp_path / "work.xlsx").worksheets[0].rows
    by_heading = {heading.value: cell for heading, cell in zip(headings, row, strict=True)}
    assert by_heading["Limit"].number_format == "0"
    assert "Total" in [cell.value for cell in row]


@pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
def test_the_columns_of_merged_ratings_keep_their_names():
    path = example_paths()["records"].with_name("simulated_records.csv")
    records = im.read_records(path, grades=[1, 2, 3, [4, 5]])
    with speaking(scrambling()):
        fit = im.fit_deterioration(records, rating_errors="adjacent")
    names = {name for table in fit.tables.values() for name in table.columns}
    assert {"rated 4 or more", "chance of 4 or more"} <= names
