"""Fits, their warnings and their uncertainty, in a made-up language."""

from dataclasses import replace

import numpy as np
import pytest

import infra_mdp as im
from infra_mdp.reading.sheets.dates import FORMATS
from mdp_models.core.language import speaking
from tests.language.scrambling import english_in, scrambling

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")


@pytest.fixture(autouse=True)
def made_up_language():
    with speaking(scrambling()):
        yield


def all_that_is_read(answer):
    texts = [str(answer), *getattr(answer, "cautions", ())]
    for table in answer.tables.values():
        texts += [table.title, str(table)]
    for chart in answer.charts.values():
        texts += [chart.title, chart.x_label, chart.y_label, *chart.x_names, *chart.y_names]
        texts += [series.label for series in chart.series]
    return " ".join(texts)


def noisy_records(assets=60):
    rng = np.random.default_rng(0)
    true_grades = np.minimum((rng.random((assets, 4)) < 0.4).cumsum(axis=1), 2) + 1
    errors = rng.choice([-1, 0, 1], (assets, 4), p=[0.1, 0.8, 0.1])
    ratings = np.clip(true_grades + errors, 1, 3).ravel()
    asset = np.arange(assets).repeat(4)
    time = np.tile(np.arange(4), assets)
    return im.Records.from_histories(asset, time, ratings, 3, covariates={"α": asset % 2})


def test_only_the_caution_on_noise_gets_advice_or_is_dropped():
    records = noisy_records()
    (on_noise,) = records.noise_cautions
    records = replace(records, cautions=("ω", on_noise))
    plain = im.fit_deterioration(records)
    assert plain.cautions[0] == "ω"
    assert on_noise in plain.cautions[1]
    assert len(plain.cautions[1]) > len(on_noise)
    corrected = im.fit_deterioration(records, (), rating_errors="adjacent")
    assert corrected.cautions[0] == "ω"
    assert on_noise not in corrected.cautions
    assert not english_in(all_that_is_read(plain) + all_that_is_read(corrected))


def test_comparisons_keep_their_keys_and_leave_no_english():
    records = noisy_records()
    fits = {"β": im.fit_deterioration(records, ()), "γ": im.fit_deterioration(records)}
    held_out = im.check_predictions(records)
    assert held_out.table()["prediction"].tolist() == ["no change", "plain fit", "observed"]
    assert not english_in(all_that_is_read(im.compare_fits(fits)) + all_that_is_read(held_out))


@pytest.mark.parametrize(
    ("before", "after"), [([1, 2], [1, 3]), ([2], [1]), ([1, 1, 2, 2], [3, 3, 3, 3]), ([1], [7])]
)
def test_refusals_of_thin_records(before, after):
    with pytest.raises(im.ModelError) as refusal:
        im.fit_deterioration(im.Records.from_pairs(before, after, 1, 3))
    assert not english_in(refusal.value, ["after"])


@pytest.mark.parametrize("law", ["gamma", "lognormal"])
def test_a_rough_continuous_fit(law, tmp_path):
    rng = np.random.default_rng(0)
    levels = 5 + rng.gamma(1, 0.1, (8, 4)).cumsum(axis=1) + rng.normal(0, 0.2, (8, 4))
    rows = [f"{asset},{2000 + year},{level:.3f}" for (asset, year), level in np.ndenumerate(levels)]
    (tmp_path / "φ").write_text("\n".join(["α,β,γ", *rows]), encoding="utf-8")
    fit = im.fit_continuous(tmp_path / "φ", "α", "β", "γ", law=law)
    assert fit.cautions
    assert not english_in(all_that_is_read(fit), ["UTF", *FORMATS])
