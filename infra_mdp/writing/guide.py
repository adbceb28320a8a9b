"""How to read a work list's tables, for its workbook and its report."""

from mdp_models.core.language import template

ON_THE_WORK_LIST = template(
    "The work list has first what a rule requires, the worst first, and then what saves most "
    "within the budget. The cost of delay is what waiting a year would add; at 0 or less, only a "
    "rule or a limit calls for the work. A deadline counts from the inspection that first found "
    "the rating."
)
ON_THE_WATCH_LIST = template(
    "An asset that gets work can be on the watch list too. Since its last inspection it may have "
    "declined by more than that work mends, and it may decline again."
)
TO_THE_SHEETS = (
    ON_THE_WORK_LIST,
    template(
        "You may add rows to the list, delete them, or change a treatment, and have it checked and "
        "priced as an edited list. Mark finished work under “done”, with yes or the year, and give "
        "this file again next year."
    ),
    template("All assets: each one's decision, the reason, and the cost of waiting a year."),
    template("Left untreated: the worst assets that get no work next year, and why."),
    template(
        "Programme: the first year is firm. Later years name only committed work, and work that "
        "today's ratings already call for."
    ),
    template(
        "Reserves: the money for assets that have yet to decline. The watch list has the likeliest "
        "of those, and the totals add named work, reserves and inspections up to the forecast."
    ),
    ON_THE_WATCH_LIST,
    template("Long-life plan: every asset's inspections, work and cost, with the years across."),
    template(
        "Forecast: the plan's spending and condition. The mean grade counts from 1, the best; any "
        "mean rating is on your own scale. A price is the change in the objective for one more "
        "unit of that year's budget or limit."
    ),
    template(
        "Bands and chances: the list was played forward many times, with chance declines and hard "
        "budgets. The forecast is the average that the plan expects; these show the spread."
    ),
    template(
        "Ratings: the share at each rating, from today on. With inspections it is given as rated, "
        "and as it truly is, with the decline that no inspection has seen yet."
    ),
)
