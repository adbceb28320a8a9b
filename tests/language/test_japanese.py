"""Japanese as a user asks for it: by flag, key, keyword or block."""

import multiprocessing
import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import openpyxl
import pytest
from matplotlib.figure import Figure

import infra_mdp as im
from infra_mdp.cases.examples import example_paths
from infra_mdp.cli import main
from infra_mdp.plots import paint, save_chart, style, to_svg
from mdp_models.core.captions import Caption
from mdp_models.core.charts import Curves, Series
from mdp_models.core.lines import has_wide_letters, text_width, wrapped
from mdp_models.core.table import Table
from mdp_models.core.wording import listed, paragraph
from tests.language.scrambling import english_in

DECK = example_paths()["deck"].read_text("utf-8")
ASSETS = {"asset": ["甲", "乙", "丙"], "size": [60, 30, 10], "grade": [1, 2, 3]}


@pytest.fixture
def case_with(tmp_path):
    def write(lines, encoding="utf-8"):
        path = tmp_path / "case.toml"
        path.write_text(f"{lines}\n{DECK}", encoding)
        return path

    return write


def bridges(**changes):
    decks = im.AssetClass(
        name="橋梁",
        deterioration=im.MarkovDeterioration.from_hazards([0.2, 0.1]),
        **{"repair_costs": [0, 9e5, 1e6], "must_treat": [3], **changes},
    )
    return im.PortfolioModel(
        classes=[decks], years=5, first_year=2027, discount_rate=0.04, cost_unit="円"
    )


@pytest.mark.parametrize(
    ("amount", "unit", "words"),
    [
        (188_300_000, "円", "1億8,830万円"),
        (200_000_000, "円", "2億円"),
        (99_996_000, "円", "1億円"),
        (1_234_000_000_000, "円", "1兆2,340億円"),
        (-2_500_000, "円", "-250万円"),
        (123_456, "円", "12万3,456円"),
        (45_000, "円", "45,000円"),
        (1_883_000, "千円", "1,883,000千円"),
        (188_300, "百万円", "188,300百万円"),
        (5_000_000, "dollars", "500万 dollars"),
    ],
)
def test_amounts_are_counted_in_myriads(amount, unit, words):
    with im.speaking("ja"):
        assert Caption("", unit).amount(amount) == words


def test_an_axis_is_counted_in_myriads_too():
    with im.speaking("ja"):
        svg = to_svg(Curves("", "", "", (Series("", [1, 2], [0, 2.5e8]),))).decode()
    assert ">1億5,000万<" in svg


def test_a_report_is_in_its_answers_language(tmp_path):
    im.write_report(im.read_case("deck", language="ja").solve(), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert '<html lang="ja">' in page
    assert "根拠と入力" in page


def test_lists_and_sentences_have_no_spaces():
    with im.speaking("ja"):
        assert paragraph("甲。", listed("乙丙丁")) == "甲。乙、丙、丁"


def test_the_locale_chooses_nothing(monkeypatch, capsys):
    for name in ("LANG", "LANGUAGE", "LC_ALL"):
        monkeypatch.setenv(name, "ja_JP.UTF-8")
    assert main(["solve", "deck"]) == 0
    assert not has_wide_letters(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("key", "before", "after", "is_japanese"),
    [
        ("", [], ["--language", "ja"], True),
        ("", ["--language", "ja"], [], True),
        ('language = "ja"', [], [], True),
        ('language = "ja"', [], ["--language", "en"], False),
        ('# language = "ja"', [], [], False),
    ],
)
def test_the_flag_overrides_the_key(case_with, capsys, key, before, after, is_japanese):
    assert main([*before, "solve", str(case_with(key)), *after]) == 0
    printed = capsys.readouterr().out
    assert ("ライフサイクル費用" in printed, "cost" in printed) == (is_japanese, not is_japanese)


def test_the_key_covers_what_is_said_while_the_case_is_read(case_with, capsys):
    with pytest.warns(im.ModelWarning, match="文字化けする場合は"):
        im.read_case(case_with('language = "ja"  # 日本語で出力する', "cp932"))
    assert main(["solve", str(case_with('language = "ja"\nbroken = [', "utf-16"))]) == 2
    assert "エラー" in capsys.readouterr().err


@pytest.mark.parametrize("language", ["jp", "ja_JP", 1, ["ja"]])
def test_an_unknown_language_is_refused(case_with, language):
    with pytest.raises(im.ModelError, match=r"unknown language.*en, ja"):
        im.read_case("deck", language=language)
    with pytest.raises(im.ModelError, match=r"unknown language.*en, ja"):
        im.read_case(case_with(f"language = {language!r}"), language="en")


def test_an_answer_keeps_its_language_and_its_keys(case_with, tmp_path):
    path = case_with('language = "ja"')
    japanese, english = im.read_case(path).solve(), im.read_case(path, language="en").solve()
    units = [english.caption("objective").unit, "lp"]
    im.save_result(japanese, tmp_path / "saved.json")
    loaded = im.load_result(tmp_path / "saved.json")
    for result in (japanese, loaded, pickle.loads(pickle.dumps(japanese))):
        assert not english_in(list(map(str, result.tables.values())), units)
        assert not english_in(result, units)
    assert str(english) == str(im.read_case("deck").solve())
    assert japanese.metrics == english.metrics
    assert japanese.to_dict().keys() == english.to_dict().keys()
    assert list(japanese.to_frame()) == list(english.to_frame())


def test_a_sweeps_workers_are_told_the_language():
    model, levels = im.read_case("deck").model, {"limits.risk": [0.05, 1e-12]}
    spawning = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawning) as pool:
        with im.speaking("ja"):
            of_model = im.sweep(model, levels, executor=pool)
        of_case = im.sweep(im.read_case("deck", language="ja"), levels, executor=pool)
    for table in (of_model, of_case):
        assert table["status"].tolist() == ["solved", "infeasible"]
        assert "政策はありません" in table["message"][1]


def test_a_users_measure_keeps_a_name_that_is_also_one_of_our_terms():
    stays = np.eye(1)
    model = im.MDP.from_arrays(
        [stays, stays], costs=[[1, 2]], measures={"wear": [[5, 3]]}, discount_factor=0.5
    )
    with im.speaking("ja"):
        assert "wearを" in im.frontier(model, points=2).summary
        with pytest.raises(im.InfeasibleError, match=r"「wearが1以下」.*wearの最小値"):
            im.solve(model, im.Limit("wear", at_most=1))


def test_columns_line_up_with_wide_letters():
    caption = Caption("最も悪い健全度の割合の平均", "円、各年度の価格")
    table = Table({"name": ["第1号橋", "A"], "cost": [1.5, 1200.0]}, "", {"cost": caption})
    lines = table.to_text().splitlines()
    assert len(lines) > 3
    assert len(set(map(text_width, lines))) == 1


@pytest.mark.parametrize("room", range(6, 30))
def test_no_line_starts_with_a_closing_mark_or_parts_a_number(room):
    text = "事業費は、1年あたり平均1億8,830万円（2027年度価格）です。"
    lines = wrapped(text, room)
    assert "".join(lines) == text
    assert max(map(text_width, lines)) <= room
    assert not any(line[0] in "、。）" or line[-1] == "（" for line in lines)
    assert any("8,830" in line for line in lines)


@pytest.mark.parametrize("on_own_axes", [False, True])
def test_amounts_on_an_axis_are_drawn_in_a_japanese_font(monkeypatch, on_own_axes):
    monkeypatch.setattr(style, "_japanese_fonts", lambda: ["DejaVu Serif"])  # always installed
    chart = Curves("Spending", "x", "y", (Series("a", [1, 2], [2e8, 9e8]),))
    with im.speaking("ja"):
        ax = paint(chart, Figure().add_subplot() if on_own_axes else None)
    labels = ax.get_yticklabels()
    assert "4億" in [label.get_text() for label in labels]
    assert all("DejaVu Serif" in label.get_fontfamily() for label in labels)


@pytest.mark.parametrize("language", ["en", "ja"])
def test_a_translated_report_and_workbook_say_who_translated_them(tmp_path, language):
    with im.speaking(language):
        work = im.work_list(bridges(), ASSETS, runs=0)
    im.write_report(work, tmp_path / "report.html")
    im.write_workbook(work, tmp_path / "work.xlsx")
    summary = openpyxl.load_workbook(tmp_path / "work.xlsx").worksheets[1]
    for text in ((tmp_path / "report.html").read_text("utf-8"), str(list(summary.values))):
        assert ("言語モデル" in text) == (language == "ja")
        assert "language model" not in text


def test_a_japanese_workbook_prints_on_a4_with_whole_headings(tmp_path):
    with im.speaking("ja"):
        im.write_workbook(im.work_list(bridges(), ASSETS, runs=0), tmp_path / "work.xlsx")
    first, _, *others, _ = openpyxl.load_workbook(tmp_path / "work.xlsx")
    assert "判定" in [cell.value for cell in first[1]]  # as on every other sheet
    for sheet in (first, *others):
        assert (sheet.page_setup.paperSize, sheet.oddHeader.left.text) == (9, "&A")
        assert sheet.row_dimensions[1].height is None


def test_a_missing_font_is_named_once(monkeypatch, tmp_path):
    monkeypatch.setattr(style, "_japanese_fonts", list)
    style._advise_a_font.cache_clear()
    chart = im.read_case("deck", language="ja").solve().chart()
    with warnings.catch_warnings(record=True, action="always") as caught:
        save_chart(chart, tmp_path / "first.png")
        save_chart(chart, tmp_path / "second.png")
    assert len(caught) == 1
    assert "Noto Sans CJK JP" in str(caught[0].message)


@pytest.mark.parametrize("read_in", ["en", "ja"])
@pytest.mark.parametrize("written_in", ["en", "ja"])
def test_a_workbook_is_read_back_in_either_language(tmp_path, written_in, read_in):
    model, path = bridges(), tmp_path / "work.xlsx"
    # The user's own columns are headed as ours are, in one language or the other.
    assets = ASSETS | {"対策": ["x", "y", "z"], "費用": [1, 2, 3]}
    with im.speaking(written_in):
        work = im.work_list(model, assets, keep=["対策", "費用"], runs=0)
    im.write_workbook(work, path)
    book = openpyxl.load_workbook(path)
    sheet = book.worksheets[0]
    headings = [cell.value for cell in sheet[1]]
    words = {
        "en": ("asset", "treatment", "repair", "keep"),
        "ja": ("施設", "対策", "補修", "現状維持"),
    }
    asset, treatment, repair, keep = words[written_in]
    assert sheet.cell(2, headings.index(treatment) + 1).value == repair
    for name, action in (("乙", repair), ("甲", keep)):
        sheet.append({headings.index(asset) + 1: name, headings.index(treatment) + 1: action})
    book.save(path)
    with im.speaking(read_in), warnings.catch_warnings(action="error"):
        edited = im.work_list(model, assets, edited=path, runs=0)
    assert sorted(edited.table()["asset"]) == ["丙", "乙"]
    assert set(edited.table()["treatment"]) == {"repair"}


def test_the_users_treatment_may_have_the_name_of_ours():
    model = bridges(repair_costs=None, treatments=[im.Treatment("補修", 1e6)])
    edited = {"施設": ["丙"], "対策": ["補修"]}
    work = im.work_list(model, ASSETS, edited=edited, runs=0)
    assert work.table()["treatment"].tolist() == ["補修"]
