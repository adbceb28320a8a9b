"""Fits of the simulated records, as earlier releases saved them: never regenerate them."""

from pathlib import Path

import pytest

import infra_mdp as im

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
HERE = Path(__file__).parent


def saved(name):
    return im.load_result(HERE / "earlier_fits" / f"{name}.json")


@pytest.fixture(scope="module")
def records():
    file = HERE.parents[1] / "data" / "simulated_records.csv"
    return im.read_records(file, grades=5, covariates=["size"])


def test_the_first_release_is_tested_against_a_new_special_case(records):
    fits = {"old": saved("0.1.0_size"), "new": im.fit_deterioration(records, ())}
    table = im.compare_fits(fits).table()
    assert table["tested against"].tolist() == ["new", ""]
    assert table["parameters"].tolist() == [6, 4]
    assert table["likelihood ratio"][0] == pytest.approx(2 * (455.782782 - 455.587077), abs=1e-5)


@pytest.mark.parametrize(
    ("name", "covariates", "errors"),
    [
        ("0.1.0_size", {"size": [2, 3]}, None),
        ("0.2.0_plain", (), None),
        ("0.2.0_noisy", (), "adjacent"),
    ],
)
def test_an_old_fit_ties_with_the_same_fit_today(records, name, covariates, errors):
    new = im.fit_deterioration(records, covariates, rating_errors=errors)
    assert im.compare_fits([saved(name), new]).table()["above the best"].max() < 1e-3


def test_fits_of_other_ratings_are_still_refused(records):
    fewer = im.Records.from_pairs(records.before[1:], records.after[1:], records.interval[1:], 5)
    for other in (im.fit_deterioration(fewer), saved("0.2.0_noisy")):
        with pytest.raises(im.ModelError, match="not of the same ratings"):
            im.compare_fits([saved("0.1.0_size"), other])


def test_the_order_of_the_rows_does_not_matter(records):
    pairs = (each[::-1] for each in (records.before, records.after, records.interval))
    backwards = im.fit_deterioration(im.Records.from_pairs(*pairs, 5))
    assert im.compare_fits([saved("0.2.0_plain"), backwards]).table()["above the best"].max() < 1e-6
