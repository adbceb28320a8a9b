"""Each model's LP writes itself in a program that has imported nothing else."""

import subprocess
import sys

import highspy

WRITE = """
import infra_mdp as im

for name, changes in [("deck", {}), ("aggregated", {}), ("portfolio", {"years": 3}),
                      ("leveling", {"facilities": 5})]:
    lp = im.formulate(im.read_case(name, changes).model)
    lp.write(f"{name}.lp")
    lp.write(f"{name}.mps")
"""


def test_every_written_lp_can_be_read_and_solved(tmp_path):
    done = subprocess.run([sys.executable, "-c", WRITE], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
    files = list(tmp_path.iterdir())
    assert len(files) == 8
    for file in files:
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(file))
        highs.run()
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal, file.name
