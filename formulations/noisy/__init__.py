"""Inspection policies where ratings have errors.

The files, in the order that a solve passes through them:

- ``family``: the public calls.
- ``search``: goes through the survey intervals, and keeps the best policy of each.
- ``path``: the objective and limits as weights, and the search along a path of ever more repairs.
- ``rules``: the best rule on the latest rating.
- ``beliefs``: with memory, the LP over a grid of beliefs, which bounds every policy.
- ``controllers``: turns that LP's policy into a controller that an owner can follow.
- ``evidence``: the chosen policy's exact figures, its certificate and its shadow prices.
"""
