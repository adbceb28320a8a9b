"""Checks the rules of a class that go by rating: what must be treated, and when to inspect."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Ints
from mdp_models.core.errors import ModelError, unknown_name
from mdp_models.core.language import say
from mdp_models.core.ratings import grade_of_rating, rating_name
from mdp_models.core.treatment import TreatmentTable
from mdp_models.portfolio.component import LONGEST_GAP, NO_DEADLINE, AssetPart


def with_rules(
    parts: Sequence[AssetPart],
    labels: Sequence[str],
    whole: TreatmentTable,
    must_treat: Any,
    treat_within: Any,
) -> tuple[AssetPart, ...]:
    """Give each part its mandatory grades and deadlines. ``labels`` are the whole asset's."""
    if not isinstance(treat_within, Mapping):
        raise ModelError(say('treat_within must give years by rating, as in {{"III": 5}}'))
    stated_deadlines = _years_by_grade("treat_within", treat_within, labels)
    # A worse rating has no longer than a better one, or declining would put a deadline off.
    deadlines = np.minimum.accumulate(stated_deadlines)
    ruled = []
    for part, is_mandatory in zip(parts, _mandatory(must_treat, parts, labels), strict=True):
        _refuse_untreatable("must_treat", part, whole, is_mandatory)
        has_deadline = stated_deadlines[part.asset_grades] < NO_DEADLINE
        _refuse_untreatable("treat_within", part, whole, has_deadline)
        of_part = np.where(is_treatable(part, whole), deadlines[part.asset_grades], NO_DEADLINE)
        ruled.append(replace(part, is_mandatory=is_mandatory, deadlines=of_part))
    return tuple(ruled)


def inspection_intervals(given: Any, labels: Sequence[str]) -> Ints:
    """Return the most years between inspections, for each grade of the whole asset."""
    if given is None:
        return np.ones(len(labels), dtype=np.int64)
    if np.isscalar(given):
        return np.full(len(labels), _years("inspection_interval", given))
    if not isinstance(given, Mapping):
        raise ModelError(
            say("inspection_interval must be a number of years, or give them by rating")
        )
    intervals = _years_by_grade("inspection_interval", given, labels)
    is_missing = intervals > LONGEST_GAP
    if is_missing.any():
        raise ModelError(
            say(
                "inspection_interval needs the years for every rating, and lacks {rating}",
                rating=rating_name(labels, int(is_missing.argmax())),
            )
        )
    return intervals


def is_treatable(part: AssetPart, whole: TreatmentTable) -> Bools:
    """Mark the grades of a part that its own treatments, or those of the whole, apply to."""
    by_its_own = part.actions.allowed[1:].any(axis=0)
    with_the_whole = whole.allowed[1:, part.asset_grades].any(axis=0)
    return np.asarray(by_its_own | with_the_whole)


def grade_in_words(part: AssetPart, grade: int) -> str:
    """Name a grade of a part, as in "rating 5" or "rating 5 of deck"."""
    rating = rating_name(part.labels, grade)
    if not part.name:
        return rating
    return say("{rating} of {component}", rating=rating, component=part.name)


def _mandatory(must_treat: Any, parts: Sequence[AssetPart], labels: Sequence[str]) -> list[Bools]:
    """Mark each part's mandatory grades, from ratings of the whole asset or by component."""
    if not isinstance(must_treat, Mapping):
        is_named = _marked(must_treat, labels)
        return [is_named[part.asset_grades] for part in parts]
    names = [part.name for part in parts if part.name]
    if not names:
        raise ModelError(say("must_treat must list ratings, as the class has no components"))
    for name in must_treat:
        if name not in names:
            raise unknown_name(say("component in must_treat"), name, names)
    return [_marked(must_treat.get(part.name, ()), part.labels) for part in parts]


def _marked(ratings: Any, labels: Sequence[str]) -> Bools:
    named = [grade_of_rating(labels, x, "must_treat") for x in checks.items("must_treat", ratings)]
    return np.isin(np.arange(len(labels)), named)


def _refuse_untreatable(
    keyword: str, part: AssetPart, whole: TreatmentTable, is_named: Bools
) -> None:
    is_impossible = is_named & ~is_treatable(part, whole)
    if is_impossible.any():
        raise ModelError(
            say(
                "{keyword} names {rating}, to which no treatment applies",
                keyword=keyword,
                rating=grade_in_words(part, int(is_impossible.argmax())),
            )
        )


def _years_by_grade(keyword: str, given: Mapping[Any, Any], labels: Sequence[str]) -> Ints:
    """Return the years that a keyword gives to each grade, or else ``NO_DEADLINE``."""
    years = np.full(len(labels), NO_DEADLINE)
    for rating, stated in given.items():
        grade = grade_of_rating(labels, rating, keyword)
        checked = _years(keyword, stated)
        if years[grade] not in (NO_DEADLINE, checked):
            raise ModelError(
                say("{keyword} differs between ratings that are one grade", keyword=keyword)
            )
        years[grade] = checked
    return years


def _years(keyword: str, given: Any) -> int:
    what = say("{keyword}, in years,", keyword=keyword)
    return checks.whole(what, given, at_least=1, at_most=LONGEST_GAP)
