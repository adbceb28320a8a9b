"""Runs a check on many seeds, so that one failure does not hide the others."""

from collections import Counter

import pytest


def judge_every_seed(check, seeds):
    """Count what the check returns; or, after the last seed, list those that failed."""
    verdicts, failures = Counter(), []
    for seed in seeds:
        try:
            verdicts[check(seed)] += 1
        except (Exception, pytest.fail.Exception) as failure:
            failures.append(f"seed {seed}: {type(failure).__name__}: {failure}")
    print(dict(verdicts))
    if failures:
        pytest.fail("\n".join([f"{len(failures)} of {len(seeds)} seeds failed", *failures]))
    return verdicts
