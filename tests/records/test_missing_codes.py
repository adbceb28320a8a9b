"""Numbers that stand for "not measured"."""

import numpy as np
import pandas as pd
import pytest

import infra_mdp as im
from mdp_models.estimation.records.missing_codes import suspect_codes

SOUND = np.random.default_rng(0).uniform(55, 98, 300).round(1)


@pytest.mark.parametrize(
    ("further", "codes"),
    [
        ([0] * 20 + [11, 12.5], [0]),
        ([0, 11], [0]),
        ([0] * 20 + [-3], [0]),
        ([0] * 20 + [850], [0]),
        ([0] * 5 + [-1] * 5 + [999] * 5 + [9999], [-1, 0, 999, 9999]),
        ([0] * 5 + list(range(1, 55)), []),  # a true tail
        ([99] * 20, []),
    ],
)
def test_a_few_real_values_do_not_hide_a_code(further, codes):
    assert [code.value for code in suspect_codes(np.append(SOUND, further))] == codes


@pytest.mark.parametrize("seed", range(20))
def test_true_zeros_at_the_foot_of_a_range_are_not_suspect(seed):
    cracking = np.random.default_rng(seed).normal(5, 10, 200).clip(0).round(1)
    assert suspect_codes(cracking) == []


def test_every_layout_warns_of_a_code():
    index = np.append(SOUND, [0] * 20)
    table = pd.DataFrame({"id": range(320), "year": 2020, "built": 2000, "x": index, "y": 60})
    read = [
        im.read_records(table, grade="x", bounds=[70, 60]),
        im.read_records(table, grade="x", built="built", bounds=[70, 60]),
        im.read_records(table, before="x", after="y", interval=["built", "year"], bounds=[70, 60]),
        im.Records.from_pairs(index, table["y"], 2, bounds=[70, 60]),
        im.Records.from_pairs([1] * 320, [2] * 320, 2, grades=2, covariates={"x": index}),
        im.Records.from_histories(table["id"], table["year"], index, bounds=[70, 60]),
    ]
    for records in read:
        assert "are exactly 0, far from the rest" in records.cautions[0]


@pytest.mark.parametrize(("cell", "code"), [("-1.0", -1), ("99.90", 99.9), ("99,9", "99.9")])
def test_not_rated_matches_a_number_however_it_is_typed(tmp_path, cell, code):
    (tmp_path / "a.csv").write_text(f"id;year;rating\na;2010;1\na;2012;{cell}\na;2014;3\n")
    records = im.read_records(tmp_path / "a.csv", bounds=[2], not_rated=[code])
    assert (records.counts["not rated"], records.interval.tolist()) == (1, [4])
