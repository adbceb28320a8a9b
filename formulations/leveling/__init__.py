"""Solvers for the budget leveling model.

The exact methods, in the order that data passes through their files:

- ``family``: the public calls, which check their arguments and pick a route.
- ``measures``: the mean, mean square, risk and overruns as tables, and limits as rows.
- ``optimum``: poses the user's problem, then reads off the policy and checks it.
- ``variance``, ``ties``: turn a question about the variance into a series of linear problems.
- ``linear``: what a solver of one linear problem takes and returns. The solvers are in
  ``column_generation``, with its LP in ``master``, and in ``iteration``.
- ``chain``: the two steps that those share: value a policy, and find the best choices.
- ``evaluation``: the exact figures of the policy found, and its Result.

The other routes:

- ``simpler``: the best theta rule, and rounding to a deterministic policy.
- ``tradeoff``: the frontier of mean and variance.
- ``formulated``: the full LP, for users to extend.
- ``simulation``, ``tuning``: sampled figures, and a rule for stocks too large to solve exactly.
"""
