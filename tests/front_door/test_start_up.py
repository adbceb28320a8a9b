"""What happens while the package loads. Each test needs a process that has not loaded it yet."""

import subprocess
import sys

import pytest

import infra_mdp as im
from mdp_models.core import codec

# Presses Ctrl-C at the moment when NumPy starts to load.
INTERRUPTED = """
import runpy, signal, sys

class PressCtrlC:
    def find_spec(self, name, *details):
        if name == "numpy":
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise {error} from None

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, PressCtrlC())
sys.argv[1:] = ["solve", "deck"]
runpy.run_module("infra_mdp", run_name="__main__")
"""


def run(script):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)


@pytest.mark.parametrize("error", ["KeyboardInterrupt", "ImportError"])
def test_ctrl_c_at_start_up_prints_one_line(error):
    done = run(INTERRUPTED.format(error=error))
    assert (done.returncode, done.stderr) == (130, "infra-mdp: interrupted\n")


def test_the_names_load_on_first_use():
    done = run(
        "import infra_mdp\nassert 'solve' in dir(infra_mdp) and not hasattr(infra_mdp, 'solv')\n"
        "from infra_mdp import *\nprint(RiskLimit(0.1).name)"
    )
    assert done.stdout == "risk\n", done.stderr


def test_loading_a_result_knows_every_saved_type_by_itself():
    assert im.__all__
    done = run("from infra_mdp.saving import codec\nprint(*sorted(codec._CLASSES))")
    assert done.stdout.split() == sorted(codec._CLASSES)


def test_no_module_hides_a_public_name():
    assert set(im._module_names()) & set(im.__all__) == set()
