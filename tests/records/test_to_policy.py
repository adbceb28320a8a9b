import json

import numpy as np
import pytest

import infra_mdp as im
from formulations import uncertainty
from infra_mdp.cli import main
from infra_mdp.reading.records import read_matrix
from infra_mdp.reading.sheets import read_sheet

COSTS = ["--inspection-cost", "3", "--discount-rate", "0.04", "--risk", "0.01", "--repair-costs"]


def test_the_published_deck_fit(public_data):
    records = im.read_records(
        public_data / "bridge_deck_pairs.txt",
        before=1,
        after=2,
        interval=3,
        grades=7,
        covariates={"traffic": 5, "slab_area": 6},
    )
    fit = im.fit_deterioration(records, {"traffic": [2, 3, 4, 6], "slab_area": [1, 2, 4]})
    sheet = read_sheet(public_data / "bridge_deck_published_fit.csv")
    published = np.column_stack([sheet.column(k).numbers() for k in (2, 3, 4)])
    assert fit.coefficients == pytest.approx(published[~np.isnan(published)], abs=0.001)
    assert fit.log_likelihood == pytest.approx(-20059.69, abs=0.005)
    plain = im.fit_deterioration(records, ())
    assert plain.log_likelihood == pytest.approx(-20176.030, abs=0.0005)
    assert plain.hazards == pytest.approx([0.3458, 0.2365, 0.1631, 0.1121, 0.098, 0.1951], abs=5e-5)


def test_the_published_matrix(public_data):
    path = public_data / "bridge_deck_published_matrix.csv"
    law = im.MarkovDeterioration.from_hazards(read_sheet(path).column("hazard").numbers()[:-1])
    assert read_matrix(path) == pytest.approx(law.matrix, abs=1e-4)


def test_maryland_in_one_command(public_data, capsys):
    path = str(public_data / "nbi_maryland_2023_2024.csv")
    assert main(["fit", path, "--nbi", "deck", *COSTS, "0,100,150,200,260,500"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "first after works 19" in shown  # 11 were reconstructed, and 8 replaced
    assert "2,238 pairs of inspections, of which 118 got worse and 45 got better" in shown
    assert len(im.read_records(path, nbi="deck", works="YEAR_RECONSTRUCTED_106")) == 2246 - 53
    whole = im.read_records(path, nbi="deck", works=[])
    assert "2,257 pairs of inspections, of which 120 got worse and 59 got better" in str(whole)
    assert "not rated 2890" in shown
    assert "Inspect every" in shown


def test_roughness_in_one_command(public_data, capsys):
    flags = (
        "--asset STATE_CODE,SHRP_ID --time VISIT_DATE --grade MEAN_IRI --bounds 1,1.5,2,2.7 "
        "--works CONSTRUCTION_NO --case records --json"
    )
    assert main(["fit", str(public_data / "ltpp_flexible_roughness.csv"), *flags.split()]) == 0
    shown = capsys.readouterr()
    assert "31.2% of steps" in shown.err
    assert "Inspect every" in json.loads(shown.out)["result"]["summary"]


def test_a_case_reads_its_matrix_and_costs_from_files(tmp_path):
    (tmp_path / "matrix.csv").write_text("0.9,0.1\n0,1\n")
    (tmp_path / "costs.csv").write_text("grade,low,high\n1,0,0\n2,5,8\n")
    (tmp_path / "case.toml").write_text(
        'version = 1\n[model]\nkind = "inspection"\ninspection_cost = 1\ndiscount_rate = 0.04\n'
        'repair_costs = {file = "costs.csv", column = "high"}\ndeterioration.matrix = "matrix.csv"'
    )
    model = im.read_case(tmp_path / "case.toml").model
    assert list(model.repair_costs) == [0, 8]
    assert model.deterioration.matrix[0].tolist() == [0.9, 0.1]


def test_uncertainty_follows_the_closed_form_of_two_grades(monkeypatch):
    fit = im.fit_deterioration(im.Records.from_pairs([1] * 400, [1, 1, 1, 2] * 100, 1, grades=2))
    model = im.InspectionModel(
        deterioration=fit.deterioration,
        repair_costs=[0, 10],
        inspection_cost=1,
        discount_rate=0.04,
        intervals=[1],
    )
    ends = -np.expm1(-np.ravel([fit.tables["hazards"][end] for end in ("95% from", "95% to")]))
    limit = im.RiskLimit(ends[1])
    for many_states in (np.inf, 0):
        monkeypatch.setattr(uncertainty, "_MANY_STATES", many_states)
        result = uncertainty.with_uncertainty(model, im.solve(model, limit), fit, limit)
        intervals = result.certificate.intervals
        assert intervals["risk"] == pytest.approx(ends, rel=0.005)
        assert intervals["objective"] == pytest.approx((1 + 10 * ends) / -np.expm1(-0.04), 0.005)
        assert result.metrics["chance_of_meeting_risk"] == pytest.approx(0.975)


def test_a_plan_is_judged_by_its_worst_year_over_the_fitted_classes():
    fit = im.fit_deterioration(im.Records.from_pairs([1] * 400, [1, 1, 1, 2] * 100, 1, grades=2))
    known = im.MarkovDeterioration([[0.9, 0.1], [0, 1]])
    classes = [
        im.AssetClass(name=name, deterioration=law, condition=[1, 0], repair_costs=[0, 1])
        for name, law in (("known", known), ("fitted", fit.deterioration))
    ]
    model = im.PortfolioModel(classes=classes, years=2, discount_rate=0.04, budgets=0)
    ends = np.ravel([fit.tables["hazards"][end] for end in ("95% from", "95% to")])
    first, second = ((2 - 0.9**year - np.exp(-year * ends)) / 2 for year in (1, 2))
    limit = im.RiskLimit(second[1])
    result = im.with_uncertainty(model, im.solve(model, limit), [fit], limit)
    assert result.certificate.intervals["risk"] == pytest.approx((first + second) / 2, rel=0.005)
    assert result.metrics["chance_of_meeting_risk"] == pytest.approx(0.975)
    with pytest.raises(im.ModelError, match="must be this fit's"):
        im.with_uncertainty(im.read_case("portfolio").model, result, fit)
