"""An agency's rating scale: which of its labels, or which range of its index, is which grade."""

from __future__ import annotations

import itertools
import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdp_models.core import checks
from mdp_models.core.arrays import Floats, Ints
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import is_blank, label_key
from mdp_models.core.language import say, term, translated
from mdp_models.core.ratings import shown_ratings
from mdp_models.estimation.pairing import numbered

MOST_GRADES = 30  # the work of a fit grows fast with the grades; an index needs bounds instead
NOT_RATED = 0
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


@dataclass(frozen=True, eq=False)
class Scale:
    """Grades count from 1. ``bounds`` is None unless the ratings are a continuous index."""

    labels: tuple[str, ...]
    grade_of: Mapping[str, int]
    bounds: Floats | None = None

    @classmethod
    def of(cls, grades: Any = None, bounds: Any = None, not_rated: Iterable[object] = ()) -> Scale:
        """Build from a count, from labels (a list within the list is merged), or from bounds."""
        if (grades is None) == (bounds is None):
            raise ModelError(
                say(
                    "give either grades (the ratings from best to worst, such as 1,2,3,4) "
                    "or bounds (where to cut a continuous index, from best to worst)"
                )
            )
        grade_of = {label_key(each): NOT_RATED for each in checks.items("not_rated", not_rated)}
        if bounds is not None:
            cuts = checks.vector("bounds", bounds, each=term("bound"))
            return cls(_checked(_range_labels(cuts)), grade_of, cuts)
        if isinstance(grades, numbers.Real):
            grades = range(1, checks.whole("grades", grades, at_most=MOST_GRADES) + 1)
        groups = [
            each if isinstance(each, list | tuple | range) else [each]
            for each in checks.items("grades", grades)
        ]
        for grade, group in enumerate(groups, 1):
            for label in group:
                if grade_of.setdefault(label_key(label), grade) != grade:
                    raise ModelError(
                        say(
                            "the rating {rating!r} is listed twice: give it one grade", rating=label
                        )
                    )
        grade_of.setdefault("n", NOT_RATED)
        return cls(_checked(["+".join(map(str, group)) for group in groups]), grade_of)

    def lookup(self, labels: Sequence[object], refuse: Callable[[list[int]], Exception]) -> Ints:
        """Return each label's grade; ``refuse(positions)`` builds the error for others."""
        grades = [
            self.grade_of.get(label_key(label), NOT_RATED if is_blank(label) else -1)
            for label in labels
        ]
        unknown = [position for position, grade in enumerate(grades) if grade < 0]
        if unknown:
            raise refuse(unknown)
        return np.array(grades, dtype=np.int64)

    def oriented(self, index: Floats) -> Floats:
        """Return a continuous index with its sign set so that higher is worse."""
        assert self.bounds is not None
        return index if self.bounds[-1] >= self.bounds[0] else -index

    def condition_of_index(self, index: Floats) -> Floats:
        """Orient an index, with NaN for each number that means not rated, however it was typed."""
        missing = [float(key) for key in self.grade_of if _NUMBER.fullmatch(key)]
        return self.oriented(np.where(np.isin(index, missing), np.nan, index))

    def condition_of(self, name: str, ratings: Any, each: str) -> Floats:
        """Return ratings as grades, or as an index of which higher is worse; NaN if not rated."""
        if self.bounds is not None:
            return self.condition_of_index(checks.array(name, ratings, 1))
        is_array = isinstance(ratings, np.ndarray) and ratings.ndim == 1
        cells = ratings if is_array else np.fromiter(checks.items(name, ratings), object)
        codes, labels = numbered(cells.astype(str) if cells.dtype != int else cells, str)

        def refuse(unknown: list[int]) -> ModelError:
            first = int(np.isin(codes, unknown).argmax())
            return ModelError(
                say(
                    "{name} for {each} {number}: {rating!r} is not among the grades ({ratings}): "
                    "correct it, or add it to grades or to not_rated",
                    name=name,
                    each=translated(each),
                    number=first + 1,
                    rating=labels[codes[first]],
                    ratings=", ".join(shown_ratings(self.labels)),
                )
            )

        grades = self.lookup(labels, refuse)
        return np.where(grades == NOT_RATED, np.nan, grades)[codes]

    def graded(self, condition: Floats) -> Ints:
        """Return the grade of each condition. An index on a bound has the better grade."""
        if self.bounds is not None:
            grades = np.searchsorted(self.oriented(self.bounds), condition) + 1
            return np.where(np.isnan(condition), NOT_RATED, grades)
        return np.nan_to_num(condition, nan=NOT_RATED).astype(np.int64)


def _range_labels(cuts: Floats) -> list[str]:
    """Label each range. Users and saved fits name grades by these, so they are keys."""
    steps = np.diff(cuts)
    if not len(cuts) or not ((steps > 0).all() or (steps < 0).all()):
        raise ModelError(
            say("bounds must rise, or fall, steadily from the best grade to the worst")
        )
    between = [f"{a:g} to {b:g}" for a, b in itertools.pairwise(cuts)]  # not translated
    if cuts[-1] >= cuts[0]:
        return [f"up to {cuts[0]:g}", *between, f"over {cuts[-1]:g}"]  # not translated
    return [f"at least {cuts[0]:g}", *between, f"under {cuts[-1]:g}"]  # not translated


def _checked(labels: list[str]) -> tuple[str, ...]:
    if len(labels) < 2 or not all(labels):
        raise ModelError(say("grades must list at least two ratings, from best to worst"))
    checks.size(
        say("the number of grades"), len(labels), MOST_GRADES, say("merge neighbouring grades")
    )
    return tuple(labels)
