"""One inspection an asset, paired with the time at which it was new."""

import pandas as pd

import infra_mdp as im


def test_records_say_whether_their_pairs_start_from_new():
    table = pd.DataFrame({"built": [2000, 2010], "year": 2020, "before": 1, "grade": [2, 1]})
    dates = {"after": "grade", "interval": ["built", "year"]}
    assert im.read_records(table, grades=2, built="built").is_snapshot
    assert im.read_records(table.drop(columns="before"), grades=2, **dates).is_snapshot
    assert not im.read_records(table, grades=2, **dates).is_snapshot
