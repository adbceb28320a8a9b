"""Solvers for any model that lowers itself to a sparse MDP.

A *pair* is a state with one of its actions, and a policy's *occupation* is how much it uses each
pair. Costs and limits are linear in the occupation. So the solvers first find the best occupation
(a *relaxation*), and then a policy that has it (a *candidate*). Data passes in this order:

- ``family``: the public calls. ``tradeoff`` traces a frontier, ``simulation`` samples runs, and
  ``formulated`` hands the LP to users and solves it back.
- ``optimum``: solves each of a model's options, and picks the best.
- ``rest`` and ``rest_search``: without a discount, let a policy finish by staying where it is free.
- ``problem``: one MDP with its limits as rows. ``part`` cuts it down to the pairs of use.
- ``randomized`` or ``deterministic``: the search for the best policy of that class.
- The relaxation, by LP: ``pruning``, ``occupation_lp``, then ``lp_solver``.
- The relaxation, by iteration: ``relaxation`` prices the limits, and at each set of prices calls
  ``warm_start`` and ``iteration``. ``exact_search`` takes over where rounding defeats them.
- ``candidate``: turns a relaxation into a policy, evaluates it, and sets it beside the bound.
- ``stationary`` (for an average) and ``circulation`` (for a total until a goal): look further when
  that policy falls short of the bound.
"""
