"""Linear programs: Pyomo rows, their scaling, and the one door to HiGHS.

The files, in the order that an LP passes through them:

- ``scaling``: brings costs and rows to about 1.
- ``pyomo_rows``: builds Pyomo's rows from arrays.
- ``user_rows``: finds what a user added to an LP that was handed out.
- ``coefficients``: reads the numbers back out of Pyomo's rows.
- ``highs``: loads those into HiGHS, solves, and returns values and duals.
"""
