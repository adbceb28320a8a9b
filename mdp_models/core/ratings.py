"""The owner's ratings, going in and coming out.

A grade's label is one rating, such as "7", or several merged ones, such as "4+3+2+1+0".
"""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from mdp_models.core import checks
from mdp_models.core.arrays import Floats
from mdp_models.core.errors import ModelError
from mdp_models.core.labels import label_key
from mdp_models.core.language import ENGLISH, say, speaking, term
from mdp_models.core.wording import alternatives, with_commas


def merged_ratings(label: str) -> list[str]:
    """Return the ratings that a grade's label stands for. "A+" is one rating."""
    parts = label.split("+")
    return parts if all(part.strip() for part in parts) else [label]


def shown_ratings(labels: Sequence[str]) -> tuple[str, ...]:
    """Return each grade's label as the owner would say it, such as "7" or "4 or less"."""
    last = len(labels) - 1
    return tuple(_shown(label, index == 0, index == last) for index, label in enumerate(labels))


def rating_keys(labels: Sequence[str]) -> tuple[str, ...]:
    """Return the same in English whatever the language, for what programs read."""
    with speaking(ENGLISH):
        return shown_ratings(labels)


def grade_of_rating(labels: Sequence[str], rating: object, place: str) -> int:
    """Return the zero-based grade of a rating. A rating stands for its merged grade."""
    shown, wanted = shown_ratings(labels), label_key(rating)
    in_english = rating_keys(labels)  # so that a case file reads the same in any language
    for index, label in enumerate(labels):
        spellings = (label, shown[index], in_english[index], *merged_ratings(label))
        if wanted in map(label_key, spellings):
            return index
    raise ModelError(
        say(
            "{place}: unknown rating {rating!r}: choose from {ratings}",
            place=place,
            rating=rating,
            ratings=with_commas(shown),
        )
    )


def _shown(label: str, is_best: bool, is_worst: bool) -> str:
    ratings = merged_ratings(label)
    if len(ratings) == 1:
        return label
    if not all(rating.strip().isdecimal() for rating in ratings) or not (is_best or is_worst):
        return alternatives(ratings)
    numbers = [int(rating) for rating in ratings]
    scale_counts_down = numbers[0] > numbers[-1]
    if scale_counts_down == is_best:
        return say("{rating} or more", rating=min(numbers))
    return say("{rating} or less", rating=max(numbers))


def are_plain(labels: Sequence[str]) -> bool:
    """Whether the labels are just the grades' numbers, from 1."""
    return all(label == str(grade) for grade, label in enumerate(labels, 1))


def rating_name(labels: Sequence[str], index: int) -> str:
    """Name the grade at a zero-based index: "grade 3", or with labels "rating 4 or less"."""
    if are_plain(labels):
        return say("grade {grade}", grade=index + 1)
    return say("rating {rating}", rating=shown_ratings(labels)[index])


def rating_error_matrix(values: ArrayLike, grades: int) -> Floats:
    """Check the chance of each rating, by [true grade][rating]."""
    matrix = checks.transition_matrix("rating_errors", values, each=term("true grade"))
    if len(matrix) != grades:
        raise ModelError(
            say(
                "rating_errors needs a row and a column for each grade ({grades}), not {count}",
                grades=grades,
                count=len(matrix),
            )
        )
    return matrix
