"""One date as people write it, as a decimal year. A year or a month means its middle."""

import datetime
import math
import re
import unicodedata
from collections.abc import Callable

from infra_mdp.reading.sheets.numbers import readings

ORDERS = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}
FORMATS = (*ORDERS, "MMYY", "YY", "era", "fiscal", "year.month", "serial", "number")
DAYS_FROM_1900_TO_1904 = 1462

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
_ERA_YEAR = rf"(?<![a-z])({'|'.join(_ERAS)})[ .]?(\d\d?|元)"
_ERA = re.compile(rf"^{_ERA_YEAR}(?:(\d\d)(\d\d)$|(?!\d))")
# In a heading, S1 or M2 is more likely a name than a year.
_IN_HEADING = re.compile(
    rf"(?:(?<!\d)(?:19|20)\d\d|(?<![a-z])(?:fy ?|s(?=[3-6]))\d\d|(?![stm]){_ERA_YEAR})(?!\d)"
)
_FISCAL = re.compile(r"fy ?'?(\d\d|\d{4})(?:[-/]\d+)?")
_TWO_YEARS = re.compile(r"(\d{4}) ?[-/–] ?(\d\d|\d{4})")
_KANJI_NUMBER = re.compile("[〇一二三四五六七八九十]+")
_ASIDE = re.compile(r"\(.*?\)|[t ,]+\d\d?:\d\d.*")
_NOISE = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)|年度|[年月日]")
_PARTS = re.compile(r"\d+|[^\W\d]+")
_SERIAL_ZERO = datetime.date(1899, 12, 30).toordinal()
_EPOCH = datetime.date(2000, 1, 1).toordinal()
_FIRST_YEAR, _LAST_YEAR = 1800, 2200


def parse_date(text: str, date_format: str = "year-first", serial_shift: int = 0) -> float:
    """Return one date in years, or NaN. An order of day and month applies only in doubt."""
    try:
        if "%" in date_format:
            return _from_ordinal(datetime.datetime.strptime(text, date_format).toordinal())
        text = _ASIDE.sub("", _plain(text)).strip()
        if date_format in _SPECIAL and not math.isnan(year := _SPECIAL[date_format](text)):
            return year
        if number := readings(text):
            return _from_number(min(number.values()), text, serial_shift)
        if fiscal := _FISCAL.fullmatch(text):
            return _full_year(fiscal[1]) + 0.5
        if not text.isascii():
            text = _KANJI_NUMBER.sub(_from_kanji, text)
        parts = _PARTS.findall(_NOISE.sub(" ", _ERA.sub(_from_era, text)))
        return _from_parts(parts, ORDERS.get(date_format, "ymd"))
    except (ValueError, OverflowError):
        return math.nan


def heading_date(heading: str, date_format: str | None = None) -> tuple[float, str]:
    """Return the date in a heading, or NaN, and the words that stand beside it."""
    is_name = re.fullmatch(r"[stm]\d", _plain(heading))
    if not is_name and not math.isnan(time := parse_date(heading, date_format or "year-first")):
        return time, ""
    if not (found := _IN_HEADING.search(text := _plain(heading))):
        return math.nan, heading
    return parse_date(found[0]), re.sub(r"[\W\d_]|年度?", "", _IN_HEADING.sub("", text))


def today() -> float:
    return _from_ordinal(datetime.date.today().toordinal())


def _plain(text: str) -> str:
    return (text if text.isascii() else unicodedata.normalize("NFKC", text)).lower()


def _from_era(found: re.Match[str]) -> str:
    year = _ERAS[found[1]] + int(found[2].replace("元", "1"))
    return f"{year}.{found[3]}.{found[4]}" if found[3] else str(year)


def _from_kanji(found: re.Match[str]) -> str:
    digits = found[0].translate(str.maketrans("〇一二三四五六七八九", "0123456789"))
    tens, ten, units = digits.partition("十")
    return str(10 * int(tens or 1) + int(units or 0)) if ten else digits


def _month_and_year(text: str) -> float:
    month, year = divmod(int(text.removesuffix(".0")), 100)
    return _years(_full_year(f"{year:02}"), month)


def _bare_era(text: str) -> float:
    """Read an era's year without its name, in the latest era that has reached it."""
    year = int(re.split(r"\D", text)[0])
    era = "r" if _ERAS["r"] + year <= today() else "h" if year <= 31 else "s"
    return parse_date(era + text)


def _fiscal(text: str) -> float:
    """Read 2022/23 as the middle of that fiscal year."""
    found = _TWO_YEARS.fullmatch(text)
    is_next = found and str(int(found[1]) + 1).endswith(found[2])
    return int(found[1]) + 1.0 if found and is_next else math.nan


_SPECIAL: dict[str, Callable[[str], float]] = {
    "MMYY": _month_and_year,
    "YY": lambda text: _full_year(text.removesuffix(".0").zfill(2)) + 0.5,
    "era": _bare_era,
    "fiscal": _fiscal,
    "year.month": lambda text: _from_parts(_PARTS.findall(text), "ymd"),
}


def _from_number(number: float, text: str, serial_shift: int = 0) -> float:
    if _FIRST_YEAR <= number <= _LAST_YEAR:
        return number + 0.5 * text.isdigit()
    if 10_000 <= number < 80_000:
        return _from_ordinal(_SERIAL_ZERO + serial_shift + int(number))
    digits = str(int(number))
    if len(digits) not in (6, 8):
        raise ValueError
    return _years(int(digits[:4]), int(digits[4:6]), int(digits[6:]) if digits[6:] else None)


def _from_parts(parts: list[str], order: str) -> float:
    named = [k for k, part in enumerate(parts) if part[:3] in _MONTHS]
    if named:
        order = "mdy" if named == [0] else "dmy"
        parts[named[0]] = str(_MONTHS.index(parts[named[0]][:3]) + 1)
    if parts and len(parts[0]) == 4:
        order = "ymd"
    elif parts and len(parts[-1]) == 4 and order == "ymd":
        raise ValueError
    if len(parts) == 1 and len(parts[0]) == 4:
        return _from_number(int(parts[0]), parts[0])
    if len(parts) == 2 and (named or max(map(len, parts)) == 4):
        order = order.replace("d", "")
    date = dict(zip(order, parts, strict=True))
    return _years(_full_year(date["y"]), int(date["m"]), int(date["d"]) if "d" in date else None)


def _full_year(digits: str) -> int:
    """Place a two-digit year between 1950 and next year."""
    year = int(digits)
    if len(digits) != 2:
        return year
    if 2000 + year <= datetime.date.today().year + 1:
        return 2000 + year
    if year < 50:
        raise ValueError
    return 1900 + year


def _years(year: int, month: int, day: int | None = None) -> float:
    date = datetime.date(year, month, 1 if day is None else day)
    if not _FIRST_YEAR <= year <= _LAST_YEAR:
        raise ValueError
    return year + (month - 0.5) / 12 if day is None else _from_ordinal(date.toordinal())


def _from_ordinal(day: int) -> float:
    return 2000 + (day - _EPOCH + 0.5) / 365.25
