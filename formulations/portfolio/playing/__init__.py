"""Plays a work list forward on the real assets, many times, with chance declines and hard budgets.

    play      runs the years, and gathers what happened
    choosing  picks each later year's work by a quick rule, at the plan's prices
    decline   moves each asset's true grades, and shows them at inspections
    gauges    measures what each limit bounds, with every asset at its own size

Arrays are [run][asset]. A *combination* is numbered over all kinds of asset, end to end.
"""
