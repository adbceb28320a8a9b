"""A plan states the life that it rests on, and the doubts about the records behind that life."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import infra_mdp as im
from infra_mdp.cli import main
from mdp_models.core.lives import life_sentences
from mdp_models.core.wording import rounded

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
SNAPSHOT = Path(__file__).parent / "faults" / "layouts" / "2_snapshot.csv"


def yearly_records(years, assets=2000):
    """Assets of every age, whose life is 40 years."""
    rng = np.random.default_rng(0)
    reached = rng.exponential(20, (assets, 1, 2)).cumsum(axis=2)
    ages = rng.uniform(0, 30, (assets, 1)) + np.arange(years + 1)
    grades = 1 + (ages[:, :, None] > reached).sum(axis=2)
    asset, time = np.indices(grades.shape)
    return im.Records.from_histories(asset.ravel(), 2000 + time.ravel(), grades.ravel(), 3)


def inspection(law, **more):
    costs = np.linspace(0, 100, law.grades)
    return im.InspectionModel(
        deterioration=law, repair_costs=costs, inspection_cost=1, discount_rate=0.04, **more
    )


def portfolio(**laws):
    renewal = im.Treatment("renew", costs=10)
    classes = [
        im.AssetClass(name=name, deterioration=law, treatments=[renewal], condition=[5, 3, 1])
        for name, law in laws.items()
    ]
    return im.PortfolioModel(classes=classes, years=3, budgets=50, discount_rate=0.04)


def stated_life(fit):
    low, high = map(rounded, fit.life_interval)
    life = rounded(fit.expected_life.sum())
    return f"a fitted life of {life} years from new to grade 3 (95% interval {low} to {high})."


@pytest.fixture(scope="module")
def short():
    return im.fit_deterioration(yearly_records(2))


def test_a_snapshot_is_warned_of_in_the_fit_and_in_its_plan(capsys):
    reading = f"{SNAPSHOT} --grades 1,2,3,4 --time year --built built"
    costs = "--repair-costs 0,1,2,9 --inspection-cost 0.1 --discount-rate 0.04"
    with pytest.warns(im.ModelWarning, match="Repairs and replacement hide decline"):
        im.fit_deterioration(im.read_records(SNAPSHOT, time="year", grades=4, built="built"))
    assert main(["fit", *reading.split(), *costs.split()]) == 0
    shown = capsys.readouterr().out
    assert "a fitted life of 137 years from new to grade 4 (95% interval 120 to 157)" in shown
    assert "Warning: these records are a snapshot" in shown


def test_a_span_is_too_short_only_beside_the_life(short):
    assert [each for each in short.cautions if "span only about 2 years" in each]
    assert im.fit_deterioration(yearly_records(6)).cautions == ()
    by_quarter = im.fit_deterioration(yearly_records(6), period=0.25)
    assert by_quarter.cautions == ()


def test_marylands_two_files_are_too_short(public_data):
    records = im.read_records(public_data / "nbi_maryland_2023_2024.csv", nbi="deck")
    with pytest.warns(im.ModelWarning, match="too short to bear a life of 143 years"):
        im.fit_deterioration(records)


def test_every_kind_of_answer_states_the_life_once_and_the_doubts(short):
    law = short.deterioration
    model, network = inspection(law), portfolio(decks=law)
    plan = im.solve(model)
    assets = {"asset": ["a", "b"], "class": ["decks"] * 2, "grade": [2, 3], "size": [1, 1]}
    answers = [
        plan,
        im.solve(model, [im.RiskLimit(0.01, confidence=0.9)]),
        im.solve(inspection(law, rating_errors=np.eye(3))),
        im.evaluate(model, plan),
        im.simulate(model, plan, runs=5),
        im.compare(model),
        im.frontier(model, points=2),
        im.solve(im.LevelingModel(deterioration=law, facilities=3, repair_costs=[0, 1, 5])),
        im.solve(network),
        im.scenarios(network),
        im.work_list(network, assets),
    ]
    for answer in answers:
        assert answer.summary.count(stated_life(short)) == 1
        assert set(short.cautions) <= set(answer.cautions)


def test_the_report_states_the_life(short, tmp_path):
    im.write_report(inspection(short.deterioration), tmp_path / "report.html")
    assert stated_life(short) in (tmp_path / "report.html").read_text("utf-8")


def test_each_class_has_its_own_life_and_typed_hazards_have_none(short):
    typed = im.MarkovDeterioration.from_hazards([0.1, 0.1])
    summary = im.solve(portfolio(decks=short.deterioration, signs=typed)).summary
    assert f"For decks, this rests on {stated_life(short)}" in summary
    assert summary.count("fitted life") == 1
    assert "fitted life" not in im.solve(inspection(typed)).summary


def test_many_lives_are_cut_to_the_shortest_and_longest():
    laws = [
        im.MarkovDeterioration.from_hazards([1 / life], log_hazard_covariance=[[0.01]])
        for life in (30, 10, 50, 20, 40)
    ]
    opening, shortest, longest = life_sentences(laws, "year", list("abcde"))
    assert opening.startswith("Of 5 fitted lives")
    assert shortest.startswith("For b, this rests on a fitted life of 10 years")
    assert longest.endswith("50 years from new to grade 2 (95% interval 41.1 to 60.8).")


def test_the_life_is_in_the_fits_own_period():
    records = replace(yearly_records(6), time_unit="year")
    law = im.fit_deterioration(records, period=0.25).deterioration
    assert " quarters from new" in im.solve(inspection(law, time_unit="quarter")).summary
