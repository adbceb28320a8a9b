import multiprocessing
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pandas as pd
import pytest

import infra_mdp as im
from infra_mdp.sweeps import points

GRID = {"limits.risk": [1e-15, 0.002, 0.02], "inspection_cost": [3, 30]}


@pytest.fixture(scope="module")
def serial():
    return im.sweep("deck", GRID)


@pytest.fixture
def solves(monkeypatch):
    calls = []
    monkeypatch.setattr(points, "solve", lambda *a, **k: calls.append(1) or im.solve(*a, **k))
    return calls


def test_each_point_is_a_row_even_if_infeasible(serial):
    assert list(serial["status"]) == ["infeasible"] * 2 + ["solved"] * 4
    assert "least attainable risk" in serial["message"][0]
    assert serial["objective"][2] == im.read_case("deck").solve().objective


def test_a_model_sweeps_like_its_case(serial):
    pd.testing.assert_frame_equal(im.sweep(im.read_case("deck").model, GRID), serial)


def test_process_and_thread_pools_give_the_same_table(serial):
    for pool in (
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
        ThreadPoolExecutor(3),
    ):
        with pool:
            pd.testing.assert_frame_equal(im.sweep("deck", GRID, executor=pool), serial)


def test_dask_gives_the_same_table(serial, command):
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        with Client(cluster) as client:
            table = im.sweep("deck", GRID, executor=client.get_executor())
        done = command("sweep", "deck", "--vary", "risk=0.002", "--dask", cluster.scheduler_address)
    pd.testing.assert_frame_equal(table, serial)
    assert "solved" in done.out


def test_a_killed_sweep_resumes_to_the_same_table(command, deck, tmp_path, solves):
    flags = ["sweep", str(deck), "--vary", "risk=0.001:0.02:16", "-o"]
    journal = tmp_path / "resumed.csv.progress"
    with subprocess.Popen([sys.executable, "-m", "infra_mdp", *flags, "resumed.csv"]) as process:
        while process.poll() is None and not (
            journal.exists() and journal.read_text().count("solved") >= 8
        ):
            time.sleep(0.005)
        process.kill()
    with journal.open("a") as torn:
        torn.write('\n["half a li')
    assert command(*flags, "resumed.csv").code == 0
    assert 0 < len(solves) <= 8
    assert not journal.exists()
    command(*flags, "whole.csv")
    assert (tmp_path / "resumed.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()


def test_a_checkpoint_never_serves_a_changed_problem(deck, tmp_path, solves):
    def run():
        return im.sweep(deck, {"risk": [0.01]}, checkpoint=tmp_path / "kept")["objective"][0]

    assert run() == (before := run())
    assert len(solves) == 1
    deck.write_text(deck.read_text().replace("inspection_cost = 3", "inspection_cost = 4"))
    assert run() > before


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"inspection_cots": [1]}, "did you mean '(model.)?inspection_cost'"),
        ({"model.inspection_cots": [1]}, "did you mean 'inspection_cost'"),
        ({"risk": 0.1}, "must be a list"),
        ({"risk": []}, "no values"),
        ({"risk": range(10**12)}, "past the limit"),
    ],
)
def test_bad_parameters_are_refused(parameters, message):
    for subject in ("deck", im.read_case("deck").model):
        with pytest.raises(im.ModelError, match=message):
            im.sweep(subject, parameters)


def test_another_file_is_not_taken_for_a_checkpoint(deck):
    before = deck.read_text()
    with pytest.raises(im.ModelError, match="not a sweep checkpoint"):
        im.sweep(deck, GRID, checkpoint=deck)
    assert deck.read_text() == before


def test_a_checkpoint_notices_a_change_in_a_swept_file(deck, tmp_path, solves):
    def run(worst_cost):
        costs = [0, 180, 190, 210, 240, 300, worst_cost]
        rows = "".join(f"{grade},{cost}\n" for grade, cost in enumerate(costs, 1))
        (tmp_path / "costs.csv").write_text(f"grade,cost\n{rows}")
        table = im.sweep(deck, {"repair_costs": ["costs.csv"]}, checkpoint=tmp_path / "kept")
        return table["objective"][0]

    assert run(520) == (before := run(520))
    assert len(solves) == 1
    assert run(900) > before


def test_a_checkpoint_of_another_version_is_not_reused(tmp_path, solves, monkeypatch):
    grid, checkpoint = {"limits.risk": [0.002, 0.02]}, tmp_path / "sweep.progress"
    with monkeypatch.context() as earlier:
        earlier.setattr("infra_mdp.sweeps.journal.__version__", "0.1.0")
        im.sweep("deck", grid, checkpoint=checkpoint)
    im.sweep("deck", grid, checkpoint=checkpoint)
    assert len(solves) == 4
    im.sweep("deck", grid, checkpoint=checkpoint)
    assert len(solves) == 4
