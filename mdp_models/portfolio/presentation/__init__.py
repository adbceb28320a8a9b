"""A portfolio's answers in words, tables and charts.

words         the names of figures, limits and rules, which all the others use
money         which year's money a figure is in
forecast      any plan, as a Result; with its pictures in charts, and its shares in ratings
optimum       adds what is said of a best plan: prices, the cost of rules, and misses
shortfall     why there is no plan
work_list     a list in whole assets; with its tables in asset_tables, programme and assumptions
curves        condition against budget, and cost against steadiness
budgets       several budgets side by side; with upkeep, preventive against corrective
"""
