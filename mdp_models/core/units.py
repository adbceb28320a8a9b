"""Units: those of time that the package can convert, and how any unit reads."""

from mdp_models.core.language import say, say_counted, term, translated
from mdp_models.core.wording import figure

COST_UNITS = term("cost units")

YEARS_IN = {"year": 1.0, "quarter": 1 / 4, "month": 1 / 12, "week": 7 / 365.25, "day": 1 / 365.25}


def unit_of(years: float) -> str | None:
    """Return the unit that lasts about so long, if there is one."""
    return next((unit for unit, length in YEARS_IN.items() if abs(years / length - 1) < 0.02), None)


def cost_name(unit: str) -> str:
    """Name a unit of cost. The user's own word for it stays as it was typed."""
    return translated(unit) if unit == COST_UNITS else unit


def time_name(unit: str, count: float = 1) -> str:
    """Name a unit of time in the form that suits a count: "year" or "years"."""
    match unit:
        case "year":
            return say_counted("year", "years", count)
        case "quarter":
            return say_counted("quarter", "quarters", count)
        case "month":
            return say_counted("month", "months", count)
        case "week":
            return say_counted("week", "weeks", count)
        case "day":
            return say_counted("day", "days", count)
        case "period":
            return say_counted("period", "periods", count)
        case "step":
            return say_counted("step", "steps", count)
    # The user's own word has no translation, so it gets an English plural if it can take one.
    takes_an_s = count != 1 and unit.isascii() and not unit.endswith("s")
    return f"{unit}s" if takes_an_s else unit


def time_names(unit: str) -> str:
    """Name a unit of time as an axis or a heading does: "years"."""
    return time_name(unit, count=2)


def duration(count: float, unit: str) -> str:
    """Write "1 year" or "2.5 years"."""
    return say("{number} {unit}", number=figure(count), unit=time_name(unit, count))
