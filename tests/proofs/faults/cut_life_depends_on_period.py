"""Cutting the default lognormal law keeps its own life of 25 years, by months as by years."""

import numpy as np

import infra_mdp as im

law = im.LognormalDeterioration(drift=0.05, volatility=0.1)
own_life = 0.5 + (1 - law.chance_past(2.2, 0.8, np.arange(1.0, 2000))).sum()
for period in (1 / 12, 1):
    graded = im.cut_into_grades(law, [1.2, 1.6, 2.2], restored_level=0.8, period=period)
    life = period * np.linalg.inv(np.eye(3) - graded.matrix[:3, :3])[0].sum()
    # A bound is seen to be passed at the end of a period, which is half of one late.
    assert abs(life - period / 2 - own_life) < 0.1, (period, life, own_life)
