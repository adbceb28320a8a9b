"""Input checks. Each returns the clean value, or raises a ModelError that names the place."""

import math
import numbers
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy import sparse

from mdp_models.core.arrays import Floats, frozen
from mdp_models.core.errors import ModelError, ModelWarning
from mdp_models.core.language import say, say_counted, template, term, translated

_LARGEST = 1e100  # Products and squares of inputs must not overflow.
_LEAST_RATE = 1e-9  # Any less, and 1 - exp(-rate) keeps under half of its digits.
_LARGEST_USUAL_RATE = 0.2  # A discount factor this small is more likely a rate typed in its place.
_SUM_NOISE = 1e-9  # Far above floating-point error in a sum, and far below anything typed.
_FOUR_DECIMALS = 0.5e-4  # How far off an entry of a published matrix can be.
_MOST_ROUNDED_ENTRIES = 20  # So that a long row's allowance cannot hide a real slip.

GRADE = term("grade")
_ABOVE = template("{name} must be above {bound:,.10g}, not {value:,.10g}")
_AT_LEAST = template("{name} must be at least {bound:,.10g}, not {value:,.10g}")
_BELOW = template("{name} must be below {bound:,.10g}, not {value:,.10g}")
_AT_MOST = template("{name} must be at most {bound:,.10g}, not {value:,.10g}")


def number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """Check one finite number against optional bounds."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ModelError(say("{name} must be a number, not {value!r}", name=name, value=value))
    size = abs(value if isinstance(value, int) else float(value))  # a float may not hold an int
    if _LARGEST < size < math.inf:
        raise ModelError(
            say(
                "{name} is past {largest:g}, which is too large to compute with",
                name=name,
                largest=_LARGEST,
            )
        )
    result = float(value)
    if not math.isfinite(result):
        raise ModelError(
            say("{name} must be a finite number, not {result}", name=name, result=result)
        )
    if above is not None and result <= above:
        raise _out_of_range(_ABOVE, name, above, result)
    if at_least is not None and result < at_least:
        raise _out_of_range(_AT_LEAST, name, at_least, result)
    if below is not None and result >= below:
        raise _out_of_range(_BELOW, name, below, result)
    if at_most is not None and result > at_most:
        raise _out_of_range(_AT_MOST, name, at_most, result)
    return result


def _out_of_range(words: str, name: str, bound: float, value: float) -> ModelError:
    return ModelError(say(words, name=name, bound=bound, value=value))


def whole(name: str, value: Any, *, at_least: int = 0, at_most: int | None = None) -> int:
    """Check one whole number; 3.0 counts as 3."""
    if not number(name, value, at_least=at_least, at_most=at_most).is_integer():
        raise ModelError(say("{name} must be a whole number, not {value}", name=name, value=value))
    return int(value)


def flag(name: str, value: Any) -> bool:
    """Check a true-or-false setting, so that the text "no" does not pass for true."""
    if not isinstance(value, bool | np.bool_):
        raise ModelError(say("{name} must be true or false, not {value!r}", name=name, value=value))
    return bool(value)


def text(name: str, value: Any) -> str:
    """Check one piece of text that is not blank."""
    if not isinstance(value, str) or not value.strip():
        raise ModelError(say("{name} must be text, not {value!r}", name=name, value=value))
    return value


def items(name: str, values: Any) -> tuple[Any, ...]:
    """Check that ``values`` is a list of some kind, and not text or a lone value."""
    if isinstance(values, str | bytes | dict) or not isinstance(values, Iterable):
        raise ModelError(say("{name} must be a list, not {values!r}", name=name, values=values))
    return tuple(values)


def share(name: str, value: Any) -> float:
    """Check a share or probability, and catch a percentage typed in its place."""
    result = number(name, value, at_least=0)
    if result > 1:
        raise ModelError(
            say(
                "{name} is {result:g}, but it is a share between 0 and 1: for {result:g}% write "
                "{share:g}",
                name=name,
                result=result,
                share=result / 100,
            )
        )
    return result


def discount_rate(value: Any) -> float:
    """Check a continuous discount rate, and catch 4 typed for 4%."""
    rate = number("discount_rate", value, above=0, at_least=_LEAST_RATE)
    if rate >= 1:
        raise ModelError(
            say(
                "discount_rate is {rate:g}, which means {percent:g}% a period: for {rate:g}% write "
                "{meant:g}",
                rate=rate,
                percent=100 * rate,
                meant=rate / 100,
            )
        )
    return rate


def discount_factor(value: Any, *, may_be_one: bool = False) -> float:
    """Check a discount factor per step, and catch a rate typed in its place."""
    factor = number("discount_factor", value, at_least=0)
    if factor > 1 or (factor == 1 and not may_be_one):
        raise _factor_too_large(factor, may_be_one)
    if 0 < factor <= _LARGEST_USUAL_RATE:
        warnings.warn(
            say(
                "discount_factor is {factor:g}, which looks like a rate: it keeps only "
                "{percent:g}% of a cost that is one step away. For a rate of {percent:g}% write "
                "{meant:.4f}",
                factor=factor,
                percent=100 * factor,
                meant=1 / (1 + factor),
            ),
            ModelWarning,
            stacklevel=4,
        )
    return factor


def _factor_too_large(factor: float, may_be_one: bool) -> ModelError:
    if factor == 1:
        return ModelError(say("discount_factor is 1, but must be below 1"))
    if may_be_one:
        words = template(
            "discount_factor is {factor:g}, but must be at most 1: "
            "for a rate of {factor:g}% write {meant:.4f}"
        )
    else:
        words = template(
            "discount_factor is {factor:g}, but must be below 1: "
            "for a rate of {factor:g}% write {meant:.4f}"
        )
    return ModelError(say(words, factor=factor, meant=1 / (1 + factor / 100)))


def array(name: str, values: Any, ndim: int) -> Floats:
    """Convert to a float array of the given rank, without looking at the values."""
    try:
        raw = np.asarray(values)
        if raw.dtype.kind in "USc":
            raise TypeError
        result = raw.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(
            say("{name} must hold only numbers, in rows of equal length", name=name)
        ) from None
    if result.ndim != ndim:
        shape = {1: say("a list of numbers"), 2: say("a table of numbers (a list of rows)")}
        wanted = shape.get(ndim, say("an array with {ndim} dimensions", ndim=ndim))
        raise ModelError(
            say(
                "{name} must be {wanted}, but its shape is {shape}",
                name=name,
                wanted=wanted,
                shape=result.shape,
            )
        )
    return result


def vector(
    name: str,
    values: Any,
    *,
    length: int | None = None,
    each: str = GRADE,
    at_least: float | None = None,
    above: float | None = None,
) -> Floats:
    """Check a list of finite numbers, one for ``each`` thing, counted from 1 in messages."""
    result = array(name, values, 1)
    if length is not None and len(result) != length:
        raise ModelError(
            say(
                "{name} needs one value for each {each} ({length}), not {count}",
                name=name,
                each=translated(each),
                length=length,
                count=len(result),
            )
        )
    bad = ~(np.abs(result) <= _LARGEST)
    if at_least is not None:
        bad |= result < at_least
    if above is not None:
        bad |= result <= above
    if bad.any():
        first = int(bad.argmax())
        number(
            say("{name} for {each} {place}", name=name, each=translated(each), place=first + 1),
            result[first],
            at_least=at_least,
            above=above,
        )
    return frozen(result)


def probability_rows(
    matrix: Any,
    row_name: Callable[[int], str],
    column_name: Callable[[int], str],
    *,
    normalize: bool | None = None,
) -> sparse.csr_array:
    """Check that each row is a probability law, and return a copy whose rows sum to 1.

    A sum that rounding to four decimals can explain is corrected with a warning. ``normalize``
    corrects any positive sum; None means that users have no such choice.
    ``row_name(2)`` reads like "transition row for grade 3".
    """
    rows = sparse.csr_array(matrix, dtype=float, copy=True)
    bad = ~(np.isfinite(rows.data) & (rows.data >= 0))
    if bad.any():
        entry = int(bad.argmax())
        row = int(np.searchsorted(rows.indptr, entry, side="right")) - 1
        found = "NaN" if np.isnan(rows.data[entry]) else f"{rows.data[entry]:g}"
        raise ModelError(
            say(
                "{row} has {found} at {column}: a probability must be a number from 0 to 1, and "
                "cannot be negative",
                row=row_name(row),
                found=found,
                column=column_name(int(rows.indices[entry])),
            )
        )
    rows.sum_duplicates()
    rows.eliminate_zeros()
    sums = rows @ np.ones(rows.shape[1])
    error = np.abs(sums - 1)
    rounding = _FOUR_DECIMALS * min(rows.shape[1], _MOST_ROUNDED_ENTRIES) + _SUM_NOISE
    refused = sums == 0 if normalize else error > rounding
    if refused.any():
        row = int(refused.argmax())
        if sums[row] and normalize is not None:
            words = template(
                "{row} sums to {total:.6g}, not 1: check that row, or pass normalize=True"
            )
        else:
            words = template("{row} sums to {total:.6g}, not 1: check that row")
        raise ModelError(say(words, row=row_name(row), total=sums[row]))
    if not normalize and error.max(initial=0) > _SUM_NOISE:
        row = int(error.argmax())
        caution = say_counted(
            "{row} sums to {total:.10g}, which looks like rounding: "
            "{count} such row renormalised to sum to 1",
            "{row} sums to {total:.10g}, which looks like rounding: "
            "{count} such rows renormalised to sum to 1",
            int((error > _SUM_NOISE).sum()),
            row=row_name(row),
            total=sums[row],
        )
        warnings.warn(caution, ModelWarning, stacklevel=3)
    rows.data /= np.repeat(sums, np.diff(rows.indptr))
    return rows


def transition_matrix(
    name: str, values: Any, *, each: str = GRADE, normalize: bool | None = None
) -> Floats:
    """Check a small square transition matrix whose rows are counted from 1 in messages."""
    matrix = array(name, values, 2)
    if matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ModelError(
            say(
                "{name} must be square, with a row and a column for each {each}, not {rows} by "
                "{columns}",
                name=name,
                each=translated(each),
                rows=matrix.shape[0],
                columns=matrix.shape[1],
            )
        )
    rows = probability_rows(
        matrix,
        lambda row: say(
            "{name} row for {each} {row}", name=name, each=translated(each), row=row + 1
        ),
        lambda column: say("{each} {place}", each=translated(each), place=column + 1),
        normalize=normalize,
    )
    return frozen(rows.toarray())


def size(what: str, count: float, limit: float, remedy: str) -> None:
    """Refuse a problem past a stated size limit. Call it before allocating."""
    if count > limit:
        shown = f"{count:,.0f}" if count < 1e15 else say("more than 1e15")
        raise ModelError(
            say(
                "{what} would be {size}, past the limit of {limit:,.0f}: {remedy}",
                what=what,
                size=shown,
                limit=limit,
                remedy=remedy,
            )
        )
