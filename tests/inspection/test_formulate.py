import highspy
import pyomo.environ as pyo
import pytest

import infra_mdp as im

LIMIT = [im.RiskLimit(0.02)]


def by_highs_alone(lp, tmp_path):
    lp.write(str(tmp_path / "model.lp"), io_options={"symbolic_solver_labels": True})
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    return highs.getObjectiveValue()


def test_the_exported_lp_has_labels_and_the_true_objective(model, tmp_path):
    lp = im.formulate(model, LIMIT)
    assert by_highs_alone(lp, tmp_path) == pytest.approx(3105.271227)
    assert "occupation(3_repair)" in (tmp_path / "model.lp").read_text()
    assert im.solve(lp).objective == pytest.approx(pyo.value(lp.objective))
    assert im.solve(im.formulate(model, LIMIT, interval=1)).metrics["interval"] == 1


@pytest.mark.parametrize("scale", [1, 1e-13, 1e16])
def test_an_added_row_binds_and_has_a_price_at_any_scale(model, scale):
    def capped(share):
        lp = im.formulate(model, LIMIT)
        lp.crews = pyo.Constraint(expr=scale * lp.occupation[3, "repair"] <= scale * share)
        return im.solve(lp)

    at, moved = capped(0.1), capped(0.1001)
    assert at.objective == pytest.approx(3169.1, abs=0.01)
    slope = (moved.objective - at.objective) / (0.0001 * scale)
    assert at.shadow_prices["crews"] == pytest.approx(slope, rel=1e-6, abs=0)


@pytest.mark.parametrize("how", ["fix", "bound", "equality", "own variable", "level", "deactivate"])
def test_every_ordinary_edit_is_honoured(model, how, tmp_path):
    lp = im.formulate(model, LIMIT)
    repairs = lp.occupation[3, "repair"]
    if how == "fix":
        repairs.fix(0.05)
    elif how == "bound":
        repairs.setub(0.05)
    elif how == "equality":
        lp.row = pyo.Constraint(expr=repairs + 1 == 1.05)
    elif how == "own variable":
        lp.lots = pyo.Var(domain=pyo.NonNegativeIntegers)
        lp.row = pyo.Constraint(expr=repairs == 0.04 * lp.lots)
    elif how == "level":
        lp.level["risk", "at_most"] = 0.01
    else:
        lp.limit.deactivate()
    expected = by_highs_alone(lp, tmp_path)
    assert abs(expected - 3105.27) > 1
    assert im.solve(lp).objective == pytest.approx(expected, rel=1e-7)


def test_edits_that_cannot_be_honoured_are_refused(model):
    lp = im.formulate(model, LIMIT)
    lp.row = pyo.Constraint(expr=lp.occupation[3, "repair"] >= 0.9)
    with pytest.raises(im.InfeasibleError, match="greatest attainable row"):
        im.solve(lp)
    lp.row.set_value(lp.occupation[3, "repair"] ** 2 <= 1)
    with pytest.raises(im.ModelError, match="not linear"):
        im.solve(lp)
    lp.flow_balance[1].deactivate()
    with pytest.raises(im.ModelError, match="flow rows were changed"):
        im.solve(lp)
    with pytest.raises(im.ModelError, match="no option interval=99"):
        im.formulate(model, interval=99)
