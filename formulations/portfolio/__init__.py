"""Solvers for the portfolio model.

The entry points are ``family`` (solve, evaluate and the rest), ``frontiers``, ``work_list`` and
``scenarios``. Only they call the presentation. The others, in the order that data passes through:

    statement          states the goal, the budgets and the limits as a problem
      problem          its costs, barred choices and rows, scaled
      rows             one side of a budget or a limit
      life_cycle       the discounted costs, with the end values
    projects           states it under the projects of named assets
    solved             solves that problem for its goal, and gathers the facts about the answer
      planner          picks a method, and falls back on another where it must
        lp             the whole LP, in Pyomo
        induction      backward induction at given prices, and a search over the prices
        decomposition  for large portfolios, in two steps:
          smoothing      nearly optimal prices, from a smoothed dual
          switches       a small LP over the choices in doubt; asset_milp builds on it too
        mixing         column generation, which stands in for the LPs where assets have many states
        plan           turns what a method proposes into an exact plan, with its bound
      diagnosis        if there is no plan: finds the first year that fails, and the shortfall
      closest          and then the plan that misses the rules least
      rules            restates the problem without each rule, to find what the rule costs
      worst_first      the usual practice, as a yardstick
    listing            for a work list: a plan in shares, then whole assets, then runs of chance
    confidence         tightens its limits, or raises its budget, until the runs keep them
    waiting            prices a year's delay of each asset's work
    playing            plays a list forward on the real assets
    whole_assets       rounds the first year, and picks the assets in doubt
      ties             gives the work, among assets that are alike, to those that come first
      asset_options    what each asset may get, and what its own weight adds to a limit
      asset_milp       settles the assets in doubt
      replanning       plans the later years anew, where that MILP falls short
    simulation         follows many assets through a plan, by chance

``mdp_models/portfolio/network.py`` says what cohorts, pairs, shares and occupations are.
"""
