"""One date as people write it, as a decimal year. A year or a month means its middle.

The private parsers raise ValueError for a text that is no date, and ``parse_date`` returns NaN.
"""

import datetime
import math
import re
import unicodedata
from collections.abc import Callable

from infra_mdp.reading.sheets.numbers import possible_numbers

ORDERS = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}
FORMATS = (*ORDERS, "MMYY", "YY", "era", "fiscal", "year.month", "serial", "number")
DAYS_FROM_1900_TO_1904 = 1462  # between the two days from which spreadsheets count
MID_YEAR = 0.5

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# The year before each Japanese era's first, under each of its spellings.
_ERAS = {
    spelling: year
    for name, letter, year in (
        ("令和", "r", 2018),
        ("平成", "h", 1988),
        ("昭和", "s", 1925),
        ("大正", "t", 1911),
        ("明治", "m", 1867),
    )
    for spelling in (name, name[0], letter)
}
_LAST_HEISEI_YEAR = 31
# Its groups are the era, and the year within it. The first year is written 元.
_ERA_YEAR = rf"(?<![a-z])({'|'.join(_ERAS)})[ .]?(\d\d?|元)"
# Two more groups take a month and day that follow without a break, as in H260131.
_ERA = re.compile(rf"^{_ERA_YEAR}(?:(\d\d)(\d\d)$|(?!\d))")
# A year such as 2019, FY19, S55 or H26. In a heading, S1 or M2 is more likely a name than a year.
_IN_HEADING = re.compile(
    rf"(?:(?<!\d)(?:19|20)\d\d|(?<![a-z])(?:fy ?|s(?=[3-6]))\d\d|(?![stm]){_ERA_YEAR})(?!\d)"
)
_FISCAL = re.compile(r"fy ?'?(\d\d|\d{4})(?:[-/]\d+)?")
_TWO_YEARS = re.compile(r"(\d{4}) ?[-/–] ?(\d\d|\d{4})")
_KANJI_NUMBER = re.compile("[〇一二三四五六七八九十]+")
# A remark in brackets, or a time of day.
_ASIDE = re.compile(r"\(.*?\)|[t ,]+\d\d?:\d\d.*")
# A weekday, the ending of 1st or 2nd, or a Japanese word for year, month or day.
_NOISE = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)|年度|[年月日]")
_DIGITS_OR_LETTERS = re.compile(r"\d+|[^\W\d]+")

_SERIAL_ZERO = datetime.date(1899, 12, 30).toordinal()
_SERIALS = range(10_000, 80_000)  # the five-digit day numbers from 1927 to 2119
_START_OF_2000 = datetime.date(2000, 1, 1).toordinal()
_DAYS_IN_A_YEAR = 365.25
# Wide enough for any year built or planned. A number outside is not taken for a year.
_FIRST_YEAR = 1800
_LAST_YEAR = 2200
_FIRST_TWO_DIGIT_YEAR = 1950  # any earlier, and 35 might as well be a date in the future


def parse_date(text: str, date_format: str = "year-first", serial_shift: int = 0) -> float:
    """Return one date in years, or NaN. An order of day and month applies only in doubt.

    ``serial_shift`` is the days to add to a spreadsheet's day number.
    """
    try:
        if "%" in date_format:
            return _from_ordinal(datetime.datetime.strptime(text, date_format).toordinal())
        text = _ASIDE.sub("", _plain(text)).strip()
        if date_format in _SPECIAL_PARSERS:
            year = _SPECIAL_PARSERS[date_format](text)
            if not math.isnan(year):
                return year
        if numbers := possible_numbers(text):
            return _from_number(min(numbers.values()), text, serial_shift)
        if fiscal := _FISCAL.fullmatch(text):
            return _full_year(fiscal[1]) + MID_YEAR
        return _from_parts(_parts_of(text), ORDERS.get(date_format, "ymd"))
    except (ValueError, OverflowError):
        return math.nan


def heading_date(heading: str, date_format: str | None = None) -> tuple[float, str]:
    """Return the date in a heading, or NaN, and the words that stand beside it."""
    text = _plain(heading)
    is_name = re.fullmatch(r"[stm]\d", text)  # such as S1, which would pass for an era's year
    if not is_name:
        time = parse_date(heading, date_format or "year-first")
        if not math.isnan(time):
            return time, ""
    found = _IN_HEADING.search(text)
    if not found:
        return math.nan, heading
    other_words = re.sub(r"[\W\d_]|年度?", "", _IN_HEADING.sub("", text))
    return parse_date(found[0]), other_words


def today() -> float:
    """Return today's date in years."""
    return _from_ordinal(datetime.date.today().toordinal())


def latest_plausible() -> float:
    """Return the latest date that is not taken for a slip. A year's middle may be still to come."""
    return today() + 1


def _plain(text: str) -> str:
    """Return a text in lower case, with full-width letters and digits made narrow."""
    return (text if text.isascii() else unicodedata.normalize("NFKC", text)).lower()


def _parts_of(text: str) -> list[str]:
    """Split a date into its numbers and any month's name, with an era's year made Western."""
    if not text.isascii():
        text = _KANJI_NUMBER.sub(_from_kanji, text)
    text = _ERA.sub(_from_era, text)
    return _DIGITS_OR_LETTERS.findall(_NOISE.sub(" ", text))


def _from_era(found: re.Match[str]) -> str:
    era, year_in_era, month, day = found.groups()
    year = _ERAS[era] + int(year_in_era.replace("元", "1"))
    return f"{year}.{month}.{day}" if month else str(year)


def _from_kanji(found: re.Match[str]) -> str:
    """Write a number such as 二十六 or 二〇一四 in digits."""
    digits = found[0].translate(str.maketrans("〇一二三四五六七八九", "0123456789"))
    tens, ten_sign, units = digits.partition("十")
    if not ten_sign:
        return digits
    return str(10 * int(tens or 1) + int(units or 0))


def _month_and_year(text: str) -> float:
    """Read 0621, or 621, as June 2021."""
    month, year = divmod(int(text.removesuffix(".0")), 100)
    return _in_years(_full_year(f"{year:02}"), month)


def _two_digit_year(text: str) -> float:
    return _full_year(text.removesuffix(".0").zfill(2)) + MID_YEAR


def _bare_era(text: str) -> float:
    """Read an era's year without its name, in the latest era that has reached it."""
    year = int(re.split(r"\D", text)[0])
    if _ERAS["r"] + year <= today():
        era = "r"
    elif year <= _LAST_HEISEI_YEAR:
        era = "h"
    else:
        era = "s"
    return parse_date(era + text)


def _fiscal(text: str) -> float:
    """Read 2022/23 as the middle of that fiscal year, which is taken to be the start of 2023."""
    found = _TWO_YEARS.fullmatch(text)
    if not found:
        return math.nan
    second_year = int(found[1]) + 1
    return float(second_year) if str(second_year).endswith(found[2]) else math.nan


def _year_dot_month(text: str) -> float:
    return _from_parts(_DIGITS_OR_LETTERS.findall(text), "ymd")


_SPECIAL_PARSERS: dict[str, Callable[[str], float]] = {
    "MMYY": _month_and_year,
    "YY": _two_digit_year,
    "era": _bare_era,
    "fiscal": _fiscal,
    "year.month": _year_dot_month,
}


def _from_number(number: float, text: str, serial_shift: int = 0) -> float:
    """Read a year, a decimal year, a spreadsheet's day number, YYYYMM or YYYYMMDD."""
    if _FIRST_YEAR <= number <= _LAST_YEAR:
        return number + MID_YEAR if text.isdigit() else number
    if int(number) in _SERIALS:
        return _from_ordinal(_SERIAL_ZERO + serial_shift + int(number))
    digits = str(int(number))
    if len(digits) not in (len("YYYYMM"), len("YYYYMMDD")):
        raise ValueError
    year, month, day = digits[:4], digits[4:6], digits[6:]
    return _in_years(int(year), int(month), int(day) if day else None)


def _from_parts(parts: list[str], order: str) -> float:
    """Read a date's parts. A month's name or a four-digit year overrides the ``order``."""
    month_names_at = [k for k, part in enumerate(parts) if part[:3] in _MONTHS]
    if month_names_at:
        order = "mdy" if month_names_at == [0] else "dmy"
        at = month_names_at[0]
        parts[at] = str(_MONTHS.index(parts[at][:3]) + 1)
    is_full_year = [len(part) == len("YYYY") for part in parts]
    if parts and is_full_year[0]:
        order = "ymd"
    elif parts and is_full_year[-1] and order == "ymd":
        raise ValueError
    if is_full_year == [True]:
        return _from_number(int(parts[0]), parts[0])
    lacks_day = len(parts) == 2 and (month_names_at or max(map(len, parts)) == len("YYYY"))
    if lacks_day:
        order = order.replace("d", "")
    date = dict(zip(order, parts, strict=True))
    day = int(date["d"]) if "d" in date else None
    return _in_years(_full_year(date["y"]), int(date["m"]), day)


def _full_year(digits: str) -> int:
    """Place a two-digit year between 1950 and next year."""
    year = int(digits)
    if len(digits) != 2:
        return year
    if 2000 + year <= datetime.date.today().year + 1:
        return 2000 + year
    if 1900 + year < _FIRST_TWO_DIGIT_YEAR:
        raise ValueError
    return 1900 + year


def _in_years(year: int, month: int, day: int | None = None) -> float:
    """Return the middle of a day, or of a month if there is no day."""
    date = datetime.date(year, month, 1 if day is None else day)  # refuses 30 February
    if not _FIRST_YEAR <= year <= _LAST_YEAR:
        raise ValueError
    if day is None:
        return year + (month - 0.5) / 12
    return _from_ordinal(date.toordinal())


def _from_ordinal(day: int) -> float:
    """Return the middle of a day, given its number in Python's calendar."""
    return 2000 + (day - _START_OF_2000 + 0.5) / _DAYS_IN_A_YEAR
