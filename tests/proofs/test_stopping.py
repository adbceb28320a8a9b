"""Ctrl-C and time limits stop an LP. The waits allowed are generous: they catch hangs only."""

import signal
import subprocess
import sys

import pytest

import infra_mdp as im
from formulations.common.effort import Effort
from formulations.common.family import Deadline
from formulations.discrete.occupation_lp import build_lp
from formulations.discrete.problem import Problem
from formulations.lp.highs import Program

ENDLESS = """
import signal
import sys
import numpy as np
import infra_mdp as im
from formulations.lp import highs
from infra_mdp.cli import main, solve

def endless(arguments):
    rng = np.random.default_rng(0)
    moves = rng.dirichlet(np.ones(3000) * 1e-3, (3, 3000))
    moves[moves < 1e-3] = 0
    model = im.MDP.from_arrays(moves, rng.random((3000, 3)), discount_factor=0.99, normalize=True)
    return im.solve(model, method="lp")

def announced(*arguments, run=highs.run_watched):
    print("running", flush=True)
    run(*arguments)

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
solve.run, highs.run_watched = endless, announced
sys.exit(main(["solve", "deck"]))
"""


def test_ctrl_c_during_an_lp_ends_the_command_with_130():
    with subprocess.Popen([sys.executable, "-c", ENDLESS], stdout=subprocess.PIPE) as command:
        assert command.stdout.readline() == b"running\n"
        with pytest.raises(subprocess.TimeoutExpired):
            command.wait(0.3)
        command.send_signal(signal.SIGINT)
        assert command.wait(20) == 130


def test_the_time_limit_holds_while_building_and_loading():
    mdp, missed = im.read_case("deck").model.lower()[0].mdp, Deadline(1e-9)
    with pytest.raises(im.SolverError, match="time limit"):
        build_lp(Problem(mdp, (), missed, Effort()))
    program = Program(build_lp(Problem(mdp, (), Deadline(), Effort())), effort := Effort())
    with pytest.raises(im.SolverError, match="time limit"):
        program.solve(missed)
    assert not effort.timings["highs"]
