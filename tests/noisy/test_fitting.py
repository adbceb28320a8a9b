import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

import infra_mdp as im
from infra_mdp.cli import main
from tests.noisy.histories import LIFE, adjacent, as_records, records, simulate

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
FEW = np.array([0.2, 0.12])


@pytest.mark.parametrize("renewal", [0, 0.01])
@pytest.mark.parametrize("error", [0, 0.12])
def test_the_truth_is_recovered(error, renewal):
    fit = im.fit_deterioration(
        records(1, 4000, error=error, renewal=renewal), rating_errors="adjacent"
    )
    assert fit.expected_life.sum() == pytest.approx(LIFE, rel=0.05)
    assert fit.rating_errors == pytest.approx(adjacent(7, error), abs=0.015)
    assert fit.renewal_rate == pytest.approx(renewal, abs=0.002)


@pytest.mark.parametrize("errors", ["adjacent", "by_grade", adjacent(3, 0.1, 0.05)])
def test_the_likelihood_and_true_grades_match_a_sum_over_true_paths(errors):
    times, _, ratings = simulate(2, 150, visits=4, renewal=0.03, hazards=FEW)
    found = as_records(times, ratings, 3)
    fit = im.fit_deterioration(found, rating_errors=errors)
    generator = np.diag(fit.hazards, 1)
    generator[1:, 0] += fit.renewal_rate
    generator -= np.diag(generator.sum(axis=1))
    total, last = 0.0, np.zeros((len(times), 3))
    for asset, (when, seen) in enumerate(zip(times, ratings, strict=True)):
        steps = [expm(generator * gap) for gap in np.diff(when)]
        for path in itertools.product(range(3), repeat=4):
            moves = [step[i, j] for step, i, j in zip(steps, path, path[1:], strict=False)]
            chance = (
                fit.first_grades[path[0]] * np.prod(moves) * fit.rating_errors[path, seen].prod()
            )
            last[asset, path[-1]] += chance
        total += np.log(last[asset].sum())
    assert fit.log_likelihood == pytest.approx(total, rel=1e-9)
    last /= last.sum(axis=1, keepdims=True)
    assert fit.true_grade_chances(found) == pytest.approx(last, abs=1e-9)
    later = last[0] @ expm(generator * (100 - times[0, -1]))
    assert fit.true_grade_chances(found, time=100)[0] == pytest.approx(later, abs=1e-9)


def test_a_renewal_rate_estimated_at_zero_reaches_to_the_rule_of_three():
    times, _, ratings = simulate(0, 200, error=0, hazards=FEW)
    fit = im.fit_deterioration(as_records(times, ratings, 3), rating_errors=np.eye(3))
    # A renewal shows where it comes after a decline, unless the asset declines as far again.
    exposure = (np.diff(times) * (ratings[:, :-1] > 0)).sum()
    assert fit.renewal_rate < 1e-7
    assert 1.96 * fit.renewal_standard_error == pytest.approx(3 / exposure, rel=0.15)


def test_rating_errors_estimated_at_zero_keep_their_doubt():
    fit = im.fit_deterioration(records(0, 200, error=0, hazards=FEW), rating_errors="adjacent")
    wrong = [1, 1], [0, 2]
    assert fit.rating_errors[wrong].max() < 1e-6
    assert fit.rating_error_standard_errors[wrong].min() > 0.001
    assert fit.rating_error_standard_errors[wrong].max() < 0.01


def test_the_plain_fit_keeps_its_numbers_and_names_the_corrected_life():
    with pytest.warns(im.ModelWarning, match=r'life of about 3[678].*rating_errors="adjacent"'):
        plain = im.fit_deterioration(records(3, 4000))
    assert plain.expected_life.sum() == pytest.approx(22, rel=0.08)


def test_cautions_on_noise_are_found_wherever_they_stand():
    noisy = records(3, 200, hazards=FEW)
    noisy = replace(noisy, cautions=(*noisy.cautions, "a later doubt"))
    with pytest.warns(im.ModelWarning):
        plain = im.fit_deterioration(noisy)
        corrected = im.fit_deterioration(noisy, rating_errors="adjacent")
    assert "a later doubt" in plain.cautions
    assert "Allowing for noise" in " ".join(plain.cautions)
    assert corrected.cautions == ("a later doubt",)


def test_two_visits_cannot_tell_noise_from_deterioration():
    with pytest.warns(im.ModelWarning, match="cannot tell noise from deterioration"):
        im.fit_deterioration(records(4, 2000, visits=2), rating_errors="adjacent")


@pytest.mark.parametrize("errors", [None, "adjacent"])
def test_a_shared_category_is_recovered_and_wins_the_comparison(errors):
    material = np.tile(["concrete", "concrete", "steel"], 700)
    factors = np.where(material == "steel", 1.8, 1)
    times, _, ratings = simulate(1, 2100, error=0.1 if errors else 0, hazards=FEW, factors=factors)
    found = as_records(times, ratings, 3, material=material)
    fits = {
        "none": im.fit_deterioration(found, (), rating_errors=errors),
        "shared": im.fit_deterioration(found, shared=True, rating_errors=errors),
        "by grade": im.fit_deterioration(found, rating_errors=errors),
    }
    assert fits["shared"].at(material="Steel").hazards == pytest.approx(1.8 * FEW, rel=0.12)
    assert fits["shared"].at(material="concrete").hazards == pytest.approx(FEW, rel=0.12)
    comparison = im.compare_fits(fits)
    assert comparison.best == "shared"
    assert comparison.table()["tested against"].tolist() == ["", "none", "shared"]
    assert comparison.table()["p"][1] < 1e-6 < 0.05 < comparison.table()["p"][2]


def test_likelihoods_of_different_ratings_are_not_compared():
    found = records(6, 300, hazards=FEW)
    fits = [im.fit_deterioration(found, rating_errors=each) for each in (None, "adjacent")]
    with pytest.raises(im.ModelError, match="check_predictions"):
        im.compare_fits(fits)


def test_held_out_inspections_prefer_the_true_model(tmp_path):
    check = im.check_predictions(records(7, 1500), rating_errors="adjacent")
    assert check.best == "with rating errors"
    rises = dict(zip(check.table()["prediction"], check.table()["better"], strict=True))
    assert rises["plain fit"] == 0
    assert rises["with rating errors"] == pytest.approx(rises["observed"], rel=0.15)
    im.save_result(check, tmp_path / "check.json")
    assert im.load_result(tmp_path / "check.json").plot().get_title().startswith("Held-out")


def test_a_uselessly_wide_interval_is_warned_of():
    with pytest.warns(im.ModelWarning, match="too wide to plan on"):
        im.fit_deterioration(im.Records.from_pairs([1] * 12, [1] * 6 + [2] * 6, 5, 2))


def test_a_case_takes_errors_and_condition_from_its_fit(tmp_path, capsys):
    times, truth, ratings = simulate(8, 600, hazards=FEW, error=0.2)
    rows = (
        f"{a},{2000 + t:.2f},{ratings[a, v] + 1},1"
        for (a, v), t in np.ndenumerate(times - times[:, :1])
    )
    (tmp_path / "r.csv").write_text("\n".join(["asset,year,grade,size", *rows]))
    law = '{ records = "r.csv", grades = 3, rating_errors = "adjacent", keep = ["size"] }'
    common = f"deterioration = {law}\nrepair_costs = [0, 5, 9]\n"
    head = "version = 1\n[model]\ndiscount_rate = 0.04\n"
    (tmp_path / "i.toml").write_text(f'{head}kind = "inspection"\ninspection_cost = 0.1\n{common}')
    (tmp_path / "p.toml").write_text(
        f'{head}kind = "portfolio"\nyears = 3\n[[model.classes]]\nname = "a"\n{common}'
    )
    assert im.read_case(tmp_path / "i.toml").model.rating_errors[1, 0] == pytest.approx(
        0.2, abs=0.04
    )
    assert main(["solve", str(tmp_path / "i.toml"), "--risk", "0.1", "--confidence", "0.9"]) == 0
    assert "Allowing for rating errors" in capsys.readouterr().out
    condition = im.read_case(tmp_path / "p.toml").model.classes[0].condition
    assert condition == pytest.approx(np.bincount(truth[:, -1]), abs=15)
    assert abs(condition[2] - (ratings[:, -1] == 2).sum()) > 50
