"""Every option, in every layout, is used, refused, or warned of."""

import shlex
from pathlib import Path

import pandas as pd
import pytest

import infra_mdp as im
from infra_mdp.cli import main

EXAMPLE = Path(__file__).parents[2] / "data" / "simulated_records.csv"
SAMPLES = (Path(__file__).parent / "faults" / "layouts").as_posix()
FIT = f'fit "{EXAMPLE.as_posix()}" --grades 5'
TABLE = pd.DataFrame(
    {
        "who": ["a", "b", "c", "d"],
        "seen": [2020, 2020, 2021, 2021],
        "again": [2023, 2024, 2025, 2022],
        "old": [1, 1, 2, 1],
        "new": [1, 2, 3, 3],
        "gap": [2, 3, 4, 5],
        "made": [1990, 1995, 2000, 2005],
        "mended": [2010, 2022, 0, 0],
        "r 2010": [1, 1, 1, 2],
        "r 2015": [2, 1, 3, 2],
        "spare": [2, 2, 2, 2],
        "spare 2001": [1, 1, 1, 1],
    }
)
LAYOUTS = {
    "rounds": {"asset": "who", "time": ["seen", "again"], "grade": ["old", "new"]},
    "years": {"asset": "who", "years": ["r 2010", "r 2015"]},
    "pairs": {"before": "old", "after": "new", "interval": "gap"},
    "dated pairs": {"before": "old", "after": "new", "interval": ["seen", "again"]},
    "from new": {"after": "new", "interval": ["made", "seen"]},
    "built": {"grade": "new", "time": "seen", "built": "made"},
    "ages": {"asset": "who", "grade": "new", "time": "gap"},
}
# Each of these must show, in any layout that does not have the option already.
OPTIONS = {
    "asset": "spare",
    "time": "spare",
    "grade": "spare",
    "years": ["spare 2001"],
    "before": "spare",
    "after": "spare",
    "interval": "spare",
    "built": "made",
    "works": "mended",
    "keep": ["spare"],
    "covariates": ["spare"],
    "categories": ["spare"],
    "where": {"who": "b"},
    "not_rated": [3],
    "repeats": "first",
    "date_format": "MMYY",
    "time_unit": "month",
    "nbi": "pier",
}


def all_that_shows(**options):
    try:
        records = im.read_records(TABLE, grades=3, **options)
    except im.ModelError:
        return "refused"
    pairs = [each.tolist() for each in (records.before, records.after, records.interval)]
    kept = list(records.latest().columns) if records.names_assets else []
    return pairs, list(records.covariates), kept, records.cautions


@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_option_is_ignored(layout):
    given = LAYOUTS[layout]
    plain = all_that_shows(**given)
    assert len(plain[0][0]) == 4
    assert plain[-1] == ()
    further = {key: value for key, value in OPTIONS.items() if key not in given}
    if layout == "years":
        del further["date_format"]  # it is tried on each heading, before the year within
    assert [x for x in further if all_that_shows(**given, **{x: further[x]}) == plain] == []


@pytest.mark.parametrize(
    "option",
    [
        {"asset": "who"},
        {"time": "seen"},
        {"grade": "new"},
        {"keep": ["spare"]},
        {"repeats": "last"},
        {"date_format": "day-first"},
    ],
)
def test_an_option_that_leaves_the_pairs_right_is_only_warned_of(option):
    pairs, *_, cautions = all_that_shows(**LAYOUTS["pairs"], **option)
    assert pairs == all_that_shows(**LAYOUTS["pairs"])[0]
    assert cautions[0].startswith(f"{next(iter(option))} is not used")


@pytest.mark.parametrize(
    ("layout", "option", "message"),
    [
        ("pairs", {"works": "mended"}, "works cannot be used"),
        ("built", {"after": "new"}, "after does not go with"),
        ("rounds", {"interval": "gap"}, "interval does not go with"),
        ("years", {"date_format": "soon"}, "date_format"),
        ("rounds", {"keep": {"grade": "spare"}}, "would replace each asset's grade"),
    ],
)
def test_an_option_that_would_change_the_pairs_is_refused(layout, option, message):
    with pytest.raises(im.ModelError, match=message):
        im.read_records(TABLE, grades=3, **LAYOUTS[layout], **option)


@pytest.fixture
def run(capsys):
    def command(words):
        return main(shlex.split(words)), "".join(capsys.readouterr())

    return command


@pytest.mark.parametrize(
    ("words", "code", "said"),
    [
        (f"{FIT} --confidence 0.9", 2, "a policy needs"),
        (f"{FIT} --covariate size=1 --covariate size=2", 2, "size is given twice"),
        (
            f'fit "{SAMPLES}/3_zeros.csv" --grade index --bounds 85,75,65 --check',
            0,
            "43 values of the index",
        ),
        (f"{FIT} --check --period 2", 0, "--period is not used"),
        ("solve records --set 'model.deterioration.keep=[\"size\"]'", 0, "keep is not used"),
        ("solve records --set model.deterioration.unrecorded_renewals=true", 0, "not used without"),
    ],
)
def test_a_flag_or_key_that_does_nothing_is_named(run, words, code, said):
    ended, output = run(words)
    assert said in output
    assert ended == code


def test_a_list_that_is_given_again_grows(run):
    assert run(f"{FIT} --not-rated x --not-rated 1")[0] == 2  # 1 is a grade too
    assert run(f"{FIT} --not-rated 1 --not-rated x")[0] == 2
    together = run(f"{FIT} --where grade=1,2,3,4,5")
    assert run(f"{FIT} --where grade=1,2 --where grade=3,4,5") == together


def test_an_empty_flag_turns_off_the_inventorys_works(run):
    files = f'"{SAMPLES}/n21.txt" "{SAMPLES}/n23_new.txt"'
    assert "30 pairs" in run(f"fit {files} --nbi deck --grades 8,7,6 --works ''")[1]
