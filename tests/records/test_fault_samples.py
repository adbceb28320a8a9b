"""Small invented files that were once misread, each with its right answer."""

from pathlib import Path

import pytest

import infra_mdp as im

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
DECKS = "--nbi deck --grades 8,7,6"
JAPANESE = "--asset 橋梁名 --grades I,II,III,IV"
BUILT = (
    "--interval 架設年度,点検年度 --grades Ⅰ,Ⅱ,Ⅲ --not-rated 不明 --before 新設時 --after 判定区分"
)
PLANS = "plan_columns_taken_for_ratings.csv --asset 施設ID --grades Ⅰ,Ⅱ,Ⅲ"
ZEROS = "3_zeros.csv --grade index --bounds 85,75,65"
RUNS = "--asset section --grade iri --bounds 1,1.5"


def fitted(run, words):
    code, said = run(f"fit {words} -o fit.json")
    assert code == 0, said
    fit = im.load_result("fit.json")
    counts = dict(zip(fit.table("rows")["rows"], fit.table("rows")["count"], strict=True))
    return fit, (counts["used: same grade"], counts["used: got worse"], counts["improved"])


@pytest.mark.parametrize(
    ("words", "pairs", "log_likelihood"),
    [
        (f"nbi_text_ends_in_apostrophe.txt {DECKS}", (16, 12, 0), -19.456),
        ("nbi_text_ends_in_apostrophe.txt --nbi channel --grades 8,7,6", (16, 12, 0), -19.456),
        (f"ids_2016.csv ids_2018.csv ids_2020.csv {DECKS}", (16, 12, 0), -19.456),
        ("zero_means_missing.csv --bounds 80,70 --not-rated 0", (12, 12, 0), -18.290),
        ("year_of_works.csv --bounds 80,70 --works 'LAST REHAB'", (16, 12, 0), -19.008),
        (f"several_runs.csv {RUNS}", (7, 5, 0), -8.826),
        (f"several_runs_reversed.csv {RUNS}", (7, 5, 0), -8.826),
        (f"{PLANS} --time 点検年度 --grade 判定区分", (16, 12, 0), -19.456),
        ("ages_over_100.csv --time age --grades 3", (16, 12, 0), -19.456),
        (f"unknown_year_built.csv {BUILT}", (4, 10, 0), -11.294),
        (f"built_after_inspection.csv {BUILT}", (4, 10, 0), -11.294),
        (
            "unknown_year_built.csv --built 架設年度 --time 点検年度 "
            "--grade 判定区分 --grades Ⅰ,Ⅱ,Ⅲ",
            (4, 10, 0),
            -11.294,
        ),
        (
            "rounds_side_by_side.csv --asset member --grade rank_1,rank_2,rank_3 "
            "--time inspection_year_1,inspection_year_2,inspection_year_3 "
            "--grades a,b,c",
            (16, 12, 0),
            -19.456,
        ),
    ],
)
def test_pairs_and_likelihood(run, words, pairs, log_likelihood):
    fit, found = fitted(run, words)
    assert (found, fit.log_likelihood) == (pairs, pytest.approx(log_likelihood, abs=6e-4))


@pytest.mark.parametrize(
    ("words", "life"),
    [
        ("reference.csv --grades 4", 31.6),
        ("time_in_months.csv --time months --grades 3 --time-unit month", 7.6),
        ("year_dot_month.csv --grades 4 --date-format year.month", 7.81),
        ("merged_grades.xlsx --grades 4", 31.6),
        ("merged_header.xlsx --grades 4", 31.6),
        ("dates_1904.xlsx --grades 4", 31.6),
        ("far_formatting.xlsx --grades 4", 31.6),
        ("nbi_2021.txt nbi_2023.txt --nbi deck", 24.9),
        ("nbi_2021.txt nbi_2023_rebuilt.txt --nbi deck", 18.9),
        ("nbi_2021.txt nbi_2023_under.txt --nbi deck", 24.9),
        (f"ditto_marks.csv {JAPANESE} --time 点検年月日 --grade 判定区分", 31.6),
        (f"era_headings.csv {JAPANESE} --years H26判定,R1判定,R5判定", 31.6),
        ("era_years_bare.csv --grades 4 --date-format era", 31.6),
    ],
)
def test_life(run, words, life):
    assert fitted(run, words)[0].expected_life.sum() == pytest.approx(life, rel=0.03)


@pytest.mark.parametrize(
    ("words", "code", "said"),
    [
        ("fit zero_means_missing.csv --bounds 80,70", 0, "4 values of the index are exactly 0"),
        ("fit zero_means_missing.csv --bounds 80,70", 0, "--not-rated 0"),
        (f"fit {ZEROS}", 0, "43 values of the index are exactly 0"),
        ("fit time_in_months.csv --time months --grades 3", None, "month"),
        ("fit merge_advice.csv --nbi deck", 2, "--grades 9+8,7,6,5+4+3+2+1+0"),
        ("fit merge_advice.csv --nbi deck --grades 9+8,7,6,5+4+3+2+1+0", 0, "12 pairs"),
        (f"fit {PLANS}", None, "判定区分"),
        ("fit year_dot_month.csv --grades 4", None, "year.month"),
        ("fit future_date.csv --grades 4", None, "2123"),
        ("fit wide_traffic.csv --bounds 1,1.5,2", None, "IRI"),
        ("fit formulas.xlsx --grades 4", 2, "ecalculate"),
        ("fit era_years_bare.csv --grades 4", None, "era"),
        ("fit nbi_2021.txt nbi_2023_zero_date.txt --nbi deck", 0, "incomplete"),
        ("fit snbi.csv --nbi deck", 0, "13 pairs"),
        (f"fit infobridge_headings.csv {DECKS}", 0, "28 pairs of inspections, of which 12 got"),
        ("solve case.toml --set repair_costs=costs_worst_first.csv", 0, "152.9"),
        (
            """solve case.toml --set 'model.deterioration={matrix="matrix_dashes.csv"}'""",
            0,
            "Inspect",
        ),
        ("worklist portfolio assets_twice.csv", 2, "listed twice"),
        ("worklist portfolio assets_length_area.csv", 0, "though length would also do"),
        ("worklist portfolio half_width_kana.csv", 0, "ﾊｼ1"),
        ("worklist nbi.toml nbi_assets.csv", 0, "4 or less"),
    ],
)
def test_what_is_said(run, words, code, said):
    ended, output = run(words)
    assert said in output
    assert code in (None, ended)


def test_every_japanese_spelling_is_a_date(run):
    records = im.read_records("japanese_dates.csv", grades=4)
    assert len(records.histories) == 6
    assert "incomplete" not in records.counts


def test_bridges_that_left_are_named_and_not_rebuilt(run):
    assert run("worklist nbi.toml -o work.json")[0] == 0
    work = im.load_result("work.json")
    for name in ("DEMOLISHED", "NOW_A_CULVERT"):
        assert name in " ".join(work.cautions)
        assert name not in " ".join(work.table()["asset"])


@pytest.mark.parametrize(
    ("words", "file"),
    [
        ("solve case.toml --set repair_costs=costs.csv", "costs.csv"),
        ("solve records --set records={here}/reference.csv", "reference.csv"),
        ("sweep case.toml --vary repair_costs=costs_worst_first.csv,costs.csv", "costs.csv"),
    ],
)
def test_no_input_is_overwritten(run, words, file):
    before = Path(file).read_bytes()
    code, said = run(f"{words.format(here=Path.cwd().as_posix())} -o {file}")
    assert (code, Path(file).read_bytes()) == (2, before)
    assert "input" in said


@pytest.mark.parametrize(
    ("files", "pairs", "life"),
    [
        ("n21.txt n23_22.txt", 24, 6.92),
        ("n21.txt n23_new.txt", 24, 6.92),
        # These have whole dates, which lie a little under two years apart.
        ("snbi_w.csv", 24, 6.915),
        ("snbi_names.csv", 24, 6.915),
        ("n21.txt ib23.csv", 24, 6.894),
    ],
)
def test_the_inventory_under_each_kind_of_heading(run, files, pairs, life):
    fit, found = fitted(run, f"{files} {DECKS}")
    assert (sum(found), fit.expected_life.sum()) == (pairs, pytest.approx(life, abs=0.005))


@pytest.mark.parametrize(
    ("words", "life"),
    [
        (f"{ZEROS} --not-rated 0", 25.2),
        ("2_snapshot.csv --grades 4 --time year --built built --works rebuilt", 66.4),
        ("4_built_mmyy.csv --grades 4 --time inspected --built built --date-format MMYY", 64.6),
        ("4_built_nbi.csv --nbi deck --built YEAR_BUILT_027 --grades 9,8,7,6", 64.6),
        ("6_age.csv --grades 4 --time age", 67.1),
        ("5_survey_2018.csv 5_survey_2021.csv --grades 4", 32.9),
    ],
)
def test_life_in_each_layout(run, words, life):
    assert fitted(run, words)[0].expected_life.sum() == pytest.approx(life, abs=0.05)


def test_repairs_that_outweigh_a_decline_are_the_only_cause_given(run):
    code, said = run("fit 7_falls.csv --level psi --falls-from 5")
    assert (code, "unrecorded repairs outweigh" in said, "falls_from" in said) == (2, True, False)
