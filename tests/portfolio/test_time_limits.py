"""One time limit covers every step of a call. The clock is a fake one, so nothing is timed."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import infra_mdp as im
from formulations.common import family
from formulations.portfolio.family import PortfolioFamily
from formulations.portfolio.planner import Planner
from formulations.portfolio.playing.decline import AssetDecline
from infra_mdp.cli import main
from tests.noisy.histories import records

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
ASSETS = {"asset": range(60), "size": np.ones(60), "grade": np.tile([1, 2, 2], 20)}
SURE = im.RiskLimit(0.04, confidence=0.95)
CALLS = {
    "solve": lambda model: im.solve(model, SURE, time_limit=1000),
    "work_list": lambda model: im.work_list(model, ASSETS, SURE, time_limit=1000),
    "scenarios": lambda model: im.scenarios(model, budgets=[5, 10, 20], time_limit=1000),
}


@pytest.fixture(scope="module")
def model():
    law = im.fit_deterioration(records(0, 150, hazards=np.array([0.25, 0.15]), error=0))
    decks = im.AssetClass(
        name="a", deterioration=law.deterioration, condition=[5, 4, 1], repair_costs=[0, 9, 10]
    )
    return im.PortfolioModel(classes=[decks], years=3, discount_rate=0.04)


def run_out_of_time_after(monkeypatch, owner, step):
    """Let time run out as a step first ends. Return the list of the step's finished runs."""
    finished, run = [], getattr(owner, step)

    def run_then_expire(*arguments):
        finished.append(run(*arguments))
        monkeypatch.setattr(family, "time", SimpleNamespace(monotonic=lambda: math.inf))
        return finished[-1]

    monkeypatch.setattr(owner, step, run_then_expire)
    return finished


@pytest.mark.parametrize("call", CALLS)
def test_no_further_plan_is_solved_once_time_is_up(model, monkeypatch, call):
    finished = run_out_of_time_after(monkeypatch, Planner, "find")
    with pytest.raises(im.SolverError, match="time limit of 1000 s"):
        CALLS[call](model)
    assert len(finished) == 1


@pytest.mark.parametrize(
    ("call", "owner", "step"),
    [("solve", PortfolioFamily, "evaluate"), ("work_list", AssetDecline, "decline")],
)
def test_no_further_draw_is_evaluated_once_time_is_up(model, monkeypatch, call, owner, step):
    finished = run_out_of_time_after(monkeypatch, owner, step)
    with pytest.raises(im.SolverError, match="time limit of 1000 s"):
        CALLS[call](model)
    assert len(finished) == 1


@pytest.mark.parametrize("flags", ["--time-limit 1e-9", "--set solve.time_limit=1e-9"])
def test_scenarios_take_the_limit_from_a_flag_or_the_case(flags, capsys):
    assert main(["scenarios", "portfolio", *flags.split()]) == 4
    assert "time limit" in capsys.readouterr().err


def test_a_list_that_is_finished_outlives_the_time_limit(monkeypatch):
    from formulations.common.family import Deadline
    from formulations.portfolio import listing

    def too_late(*given):
        monkeypatch.setattr(Deadline, "has_passed", True)
        raise given[-1].missed()

    monkeypatch.setattr(listing, "play", too_late)
    work = im.read_case("network").work_list(time_limit=1000)
    assert "bands" not in work.tables
    assert "the time limit passed after the list was found" in work.cautions[-1]
