"""Parses TOML as people type it.

Valid TOML always keeps its meaning. Anything else is mended where only one reading is possible,
with a warning that shows each mend; otherwise the error shows the line and what to change.
"""

import re
import tomllib
import unicodedata
import warnings
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

from mdp_models.core.errors import ModelError, ModelWarning
from mdp_models.core.language import say, template

# A text in any kind of quotes, or a comment. All that lies between these is called code here.
_TEXT_OR_COMMENT = re.compile(
    r'''("""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|[“”][^“”\n]*[“”]|#.*)'''
)
# Two or more groups, since 1,500 is one and a half in much of the world.
_THOUSANDS = r"[1-9]\d{0,2}(?:,\d{3}){2,}(?:\.\d+)?"
_THOUSANDS_AS_VALUE = re.compile(rf"(?<==)(\s*-?)({_THOUSANDS})(?![\d]|,\d)")
_SPACED_LIST = re.compile(r"\[\s*[\d.,]+(?:,\s+[\d.,]+)+\s*\]")  # such as [1,200, 1,500]
_GROUPED = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?(?![\d]|,\d)")  # such as 1,200
_PERCENTAGE = re.compile(r"(?<![\w.])(?<!\d,)(\d+(?:\.\d+)?) ?%")
# A key with letters beyond ASCII, which TOML wants in quotes.
_FOREIGN_KEY = re.compile(r"(?<![\w-])([\w-]*[^\W\x00-\x7f][\w-]*)(?=[ \t]*=)")
_CAPITAL_FLAG = re.compile(r"(?<==)[ \t]*(?:True|TRUE|False|FALSE)\b")
# Unusual spaces, and full-width digits and signs. Letters are not among them: a key keeps its own,
# since it may name a column of a file.
_WIDE_SIGN = re.compile(r"[\u00a0\u2000-\u200a\u202f\u3000\uff01-\uff20\uff3b-\uff3d]")
# What to advise about a line that cannot be mended. The first pattern that it shows is taken.
_ADVICE = (
    (r"=\s*-?\d+,\d", template("write numbers without commas, as in 1500 or 1.5")),
    (r"\d,0\d", template("write numbers without commas, as in [4000000, 5000000]")),
    (r"\\", template("put a Windows path in single quotes, as in 'C:\\data\\costs.csv'")),
    (r"=\s*-?\.\d|\d\.(?!\d)", template("put a digit on both sides of the point, as in 0.5")),
    (r"=\s*[$¥￥€£]|=\s*[\d.]+\s*[^\W\d_]", template("write the number alone, without a unit")),
    (r"=\s*[^\W\d]", template('put text in quotes, as in kind = "inspection"')),
    (r"^[^=]*:", template("write key = value, with an equals sign")),
)
# Before Python 3.14, tomllib gives an error's line only in its message, which is always English.
_LINE_IN_TOMLLIB_ERROR = re.compile(r"at line (\d+)")
_MOST_LETTERS = 120  # of a line that a message quotes; a matrix may be all on one


class _ChangedLine(NamedTuple):
    number: int
    typed: str
    rewritten: str


def parse(text: str, name: str) -> dict[str, Any]:
    """Return what the text says. ``name`` stands for it in messages."""
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return _parse_mended(text, name)
    _warn_of_split_numbers(text, name)
    return document


def percentage(text: str) -> float | None:
    """Return 0.04 for "4%", or None if the text is no percentage."""
    found = _PERCENTAGE.fullmatch(unicodedata.normalize("NFKC", text).strip())
    return float(_as_share(found)) if found else None


def mended(text: str) -> str:
    """Return the text with every slip that has one reading put right, line for line."""
    return _rewritten(text, _mended_code, _mended_text)


def _parse_mended(text: str, name: str) -> dict[str, Any]:
    better = mended(text)
    try:
        document = tomllib.loads(better)
    except tomllib.TOMLDecodeError as error:
        raise ModelError(_explained(error, text, better, name)) from error
    for line in _changed_lines(text, better):
        warning = say(
            "{file}, line {line}: read `{typed}` as `{mended}`",
            file=name,
            line=line.number,
            typed=line.typed,
            mended=line.rewritten,
        )
        warnings.warn(warning, ModelWarning, stacklevel=2)
    return document


def _rewritten(text: str, code: Callable[[str], str], quoted: Callable[[str], str]) -> str:
    """Apply one function to the code, and the other to each quoted text and comment."""
    parts = _TEXT_OR_COMMENT.split(text)  # code and the rest take turns, with code first
    return "".join(quoted(part) if k % 2 else code(part) for k, part in enumerate(parts))


def _mended_code(code: str) -> str:
    code = _WIDE_SIGN.sub(_narrow, code)
    code = _THOUSANDS_AS_VALUE.sub(lambda found: found[1] + found[2].replace(",", ""), code)
    code = _SPACED_LIST.sub(_joined_in_list, code)
    code = _PERCENTAGE.sub(_as_share, code)
    code = _CAPITAL_FLAG.sub(lambda found: found[0].lower(), code)
    return _FOREIGN_KEY.sub(r'"\1"', code)


def _narrow(found: re.Match[str]) -> str:
    return unicodedata.normalize("NFKC", found[0])


def _joined_in_list(found: re.Match[str]) -> str:
    """Join groups of digits only in a list that cannot be read as it stands."""
    has_leading_zero = re.search(r"\d,0\d", found[0])  # as 4,000 has, which TOML refuses
    if not has_leading_zero:
        return found[0]
    return _without_thousands_marks(found)


def _without_thousands_marks(found: re.Match[str]) -> str:
    return _GROUPED.sub(lambda number: number[0].replace(",", ""), found[0])


def _as_share(found: re.Match[str]) -> str:
    return f"{Decimal(found[1]) / 100:f}"


def _mended_text(quoted: str) -> str:
    """Straighten curly quotes, and keep the backslashes of a Windows path from being escapes."""
    if quoted[0] in "“”":
        quoted = f'"{quoted[1:-1]}"'
    if quoted.startswith('"') and "\\" in quoted and "\n" not in quoted:
        try:
            tomllib.loads(f"text = {quoted}")
        except tomllib.TOMLDecodeError:
            return quoted.replace("\\", "\\\\") if "'" in quoted else f"'{quoted[1:-1]}'"
    return quoted


def _changed_lines(text: str, rewritten: str) -> list[_ChangedLine]:
    """Return each line that differs in more than its spaces."""
    pairs = zip(text.split("\n"), rewritten.split("\n"), strict=True)
    return [
        _ChangedLine(number, _short(before), _short(after))
        for number, (before, after) in enumerate(pairs, 1)
        if before.split() != after.split()
    ]


def _warn_of_split_numbers(text: str, name: str) -> None:
    """[1,200, 1,500] is valid TOML for four numbers, but was probably meant as two."""

    def joined(code: str) -> str:
        return _SPACED_LIST.sub(_without_thousands_marks, code)

    for line in _changed_lines(text, _rewritten(text, code=joined, quoted=str)):
        warning = say(
            "{file}, line {line}: in `{typed}` every comma starts a new number; if they mark "
            "thousands, write `{meant}`",
            file=name,
            line=line.number,
            typed=line.typed,
            meant=line.rewritten,
        )
        warnings.warn(warning, ModelWarning, stacklevel=2)


def _explained(error: tomllib.TOMLDecodeError, text: str, better: str, name: str) -> str:
    """Word an error in the mended text, ``better``, and quote its line as it was typed."""
    place = _LINE_IN_TOMLLIB_ERROR.search(str(error))
    if not place:
        return say(
            "{file} is not valid TOML: {error}: look for a bracket or a quote that is never closed",
            file=name,
            error=error,
        )
    index = int(place[1]) - 1
    typed = _short(text.split("\n")[index])
    without_comment = better.split("\n")[index].partition(" #")[0]
    for slip, advice in _ADVICE:
        if re.search(slip, without_comment):
            return say(
                "{file} is not valid TOML: {error}, in `{typed}`: {advice}",
                file=name,
                error=error,
                typed=typed,
                advice=say(advice),
            )
    return say(
        "{file} is not valid TOML: {error}, in `{typed}`", file=name, error=error, typed=typed
    )


def _short(line: str) -> str:
    line = line.strip()
    return line if len(line) <= _MOST_LETTERS else f"{line[:_MOST_LETTERS]} …"
