"""Solvers of the continuous inspection and repair model.

The files, in the order that data passes through them:

- ``family``: the public calls, which choose a method and build the result.
- ``scales``: a first look at the model's scales of time, level and cost. ``breaks`` finds where its
  costs jump or kink.

The cost of one rule on one grid:

- ``grid``: piecewise polynomials over the level, which stand for the value function.
- ``quadrature``: expectations over the deterioration law.
- ``running``: what accrues between two inspections.
- ``equations``: the linear system that prices a rule.

The best rule without limits:

- ``wait_search`` and ``improvement``: policy iteration on one grid.
- ``refinement``: finer and finer grids, until the cost settles.
- ``integral``: the default method, and the cost of a given rule, whose grid ``wait_breaks`` cuts.
- ``nested``: the paper's own scheme.

Under limits, by the integral equation:

- ``charging``: the best rule when each measure is charged at a weight.
- ``price_search``: the cheapest mixture of such rules that keeps the limits.
- ``merging``: that mixture as one rule.
- ``limited``: the method, which runs those steps and checks the rule.

Under limits, by a linear program:

- ``mesh``: the levels and waits that the LP may choose among.
- ``lowering`` and ``lifting``: from the model to a sparse MDP, and from its policy back to a rule.
- ``duality``: a bound on every rule that keeps the limits.
- ``occupation``: the method, which runs those steps on finer and finer meshes.

From a solved rule:

- ``tabulation``: the rule and its costs at the levels worth showing.
- ``control_charts``: the best rule as one parameter varies.
- ``simulation``: the rule played out, with no grid.
"""
