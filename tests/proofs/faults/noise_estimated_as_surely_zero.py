"""The 95% interval of measurement noise holds the truth even where the estimate is zero."""

import numpy as np
import pandas as pd

import infra_mdp as im

noise, at_zero = 0.03, []
for seed in range(12):
    rng = np.random.default_rng(seed)
    gaps = rng.uniform(0.7, 3, (60, 6))
    logs = rng.normal(0.073 * gaps, 0.12 * gaps**0.5).cumsum(axis=1)
    readings = {
        "asset": np.repeat(np.arange(60), 6),
        "year": (2000 + gaps.cumsum(axis=1)).ravel(),
        "level": np.exp(logs + rng.normal(0, noise, logs.shape)).ravel(),
    }
    fit = im.fit_continuous(pd.DataFrame(readings), "asset", "year", "level", law="lognormal")
    if fit.measurement_sd == 0:
        at_zero.append(fit.tables["parameters"]["95% to"][2])
assert len(at_zero) >= 2
assert all(noise < high < 3 * noise for high in at_zero), at_zero
