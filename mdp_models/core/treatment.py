"""Treatments: what can be done to a graded asset, at what cost and with what effect."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mdp_models.core import checks
from mdp_models.core.arrays import Bools, Floats
from mdp_models.core.errors import ModelError, ModelWarning
from mdp_models.core.labels import label_key
from mdp_models.core.language import say, term
from mdp_models.core.ratings import grade_of_rating, merged_ratings, shown_ratings
from mdp_models.core.wording import figure, listed

KEEP = term("keep")
REPAIR = term("repair")


@dataclass(frozen=True, eq=False)
class Treatment:
    """One kind of work, such as sealing, an overlay or rebuilding.

    Say where it applies and what it does in your own ratings, with ``ratings`` and
    ``restores_to``; or by position on the scale (1 is best), with ``grades`` and ``effect``.

    Attributes:
        name: What the agency calls it.
        costs: One cost for all, or one for each grade (best first), or one for each of ``ratings``.
        effect: The grade afterwards. Give one grade (an asset already better stays as it is), one
            for each grade before, or a matrix of chances [grade before][grade after].
        grades: The grades that it may be applied to; by default, all that it can change.
        ratings: In place of ``grades``: the ratings that it may be applied to. A rating stands for
            the whole grade that it was merged into.
        restores_to: In place of ``effect``: the rating afterwards.

    Example:
        >>> import infra_mdp as im
        >>> overlay = im.Treatment("overlay", costs=[90, 120], ratings=[6, 5], restores_to=7)
    """

    name: str
    costs: ArrayLike
    effect: ArrayLike = 1
    grades: Sequence[int] | None = None
    ratings: Sequence[int | str] | None = None
    restores_to: int | str | None = None


@dataclass(frozen=True, eq=False)
class TreatmentTable:
    """Every action on an asset, checked. The first is to keep it as it is, at no cost.

    Attributes:
        costs: [action][grade].
        effects: [action][grade before][grade after].
        allowed: [action][grade].
        cautions: What was accepted, but may not be what the user meant.
    """

    names: tuple[str, ...]
    costs: Floats
    effects: Floats
    allowed: Bools
    cautions: tuple[str, ...] = ()


def treatment_table(labels: Sequence[str], repair_costs: Any, treatments: Any) -> TreatmentTable:
    """Check a model's treatments. ``repair_costs`` adds one named "repair", back to grade 1."""
    given, count = list(checks.items("treatments", treatments)), len(labels)
    if repair_costs is not None:
        costs = checks.vector("repair_costs", repair_costs, length=count, at_least=0)
        given.insert(0, Treatment(REPAIR, costs))
    if not given:
        raise ModelError(say("give repair_costs, treatments or both"))
    names, rows = [KEEP], [(np.zeros(count), np.eye(count), np.ones(count, dtype=bool))]
    cautions: list[str] = []
    for treatment in given:
        if not isinstance(treatment, Treatment):
            raise ModelError(
                say("treatments must be Treatment objects, not {treatment!r}", treatment=treatment)
            )
        if checks.text(say("a treatment's name"), treatment.name) in names:
            raise ModelError(
                say("the treatment name {name!r} is already taken", name=treatment.name)
            )
        effect, chosen = _effect(treatment, labels), _chosen_grades(treatment, labels)
        costs = _costs(treatment, chosen, count)
        allowed = (np.diag(effect) < 1) & np.isin(np.arange(count), chosen)
        cautions += _doubts(treatment, labels, effect, allowed)
        cautions += falling_costs(
            say("the cost of {name!r}", name=treatment.name), costs, labels, allowed
        )
        names.append(treatment.name)
        rows.append((costs, effect, allowed))
    warn_of(cautions)
    all_costs, effects, all_allowed = map(np.array, zip(*rows, strict=True))
    return TreatmentTable(tuple(names), all_costs, effects, all_allowed, tuple(cautions))


def falling_costs(
    name: str, costs: Floats, labels: Sequence[str], allowed: Bools | None = None
) -> list[str]:
    """Return a caution if work gets cheaper as the grade worsens, as in a list typed backwards."""
    grades = np.arange(len(costs)) if allowed is None else np.flatnonzero(allowed)
    falls = np.flatnonzero(np.diff(costs[grades]) < 0)
    if not falls.size:
        return []
    better, worse = grades[falls[0]], grades[falls[0] + 1]
    shown = shown_ratings(labels)
    return [
        say(
            "{name} falls as the condition worsens, from {higher_cost} at rating {better} to "
            "{lower_cost} at rating {worse}, which rewards waiting: check that the costs run from "
            "the best rating to the worst",
            name=name,
            higher_cost=figure(costs[better]),
            better=shown[better],
            lower_cost=figure(costs[worse]),
            worse=shown[worse],
        )
    ]


def warn_of(cautions: Iterable[str]) -> None:
    """Issue each caution as a ModelWarning."""
    for caution in cautions:
        warnings.warn(caution, ModelWarning, stacklevel=2)


def _costs(treatment: Treatment, chosen: list[int], count: int) -> Floats:
    name = say("the costs of {name!r}", name=treatment.name)
    if np.isscalar(treatment.costs):
        return np.full(count, checks.number(name, treatment.costs, at_least=0))
    given = len(checks.array(name, treatment.costs, 1))
    if treatment.ratings is None or given != len(chosen):
        return checks.vector(name, treatment.costs, length=count, at_least=0)
    if given == count and chosen != list(range(count)):
        raise ModelError(
            say(
                "{name} could follow its ratings or the scale: list each grade once in ratings, "
                "best first, or leave ratings out",
                name=name,
            )
        )
    by_rating = checks.vector(name, treatment.costs, each=term("rating"), at_least=0)
    costs = np.zeros(count)
    costs[chosen] = by_rating
    if (costs[chosen] != by_rating).any():
        raise ModelError(
            say("{name} differ between ratings that were merged into one grade", name=name)
        )
    return costs


def _effect(treatment: Treatment, labels: Sequence[str]) -> Floats:
    name, count = say("the effect of {name!r}", name=treatment.name), len(labels)
    if treatment.restores_to is not None:
        if _has_effect(treatment):
            raise ModelError(
                say("give {name!r} restores_to or effect, not both", name=treatment.name)
            )
        place = say("restores_to of {name!r}", name=treatment.name)
        after = grade_of_rating(labels, treatment.restores_to, place)
        return np.eye(count)[np.minimum(np.arange(count), after)]
    if np.isscalar(treatment.effect):
        (after,) = _positions(name, [treatment.effect], labels, "restores_to")
        return np.eye(count)[np.minimum(np.arange(count), after)]
    rows = checks.items(name, treatment.effect)
    if len(rows) != count:
        raise ModelError(
            say(
                "{name} needs an entry for each grade ({count}), not {given}",
                name=name,
                count=count,
                given=len(rows),
            )
        )
    if not np.isscalar(rows[0]):
        return checks.transition_matrix(f"{name}:", rows)
    return np.eye(count)[_positions(say("each of {name}", name=name), rows, labels, "restores_to")]


def _has_effect(treatment: Treatment) -> bool:
    return not (np.isscalar(treatment.effect) and treatment.effect == 1)


def _chosen_grades(treatment: Treatment, labels: Sequence[str]) -> list[int]:
    if treatment.ratings is not None:
        if treatment.grades is not None:
            raise ModelError(say("give {name!r} ratings or grades, not both", name=treatment.name))
        name = say("the ratings of {name!r}", name=treatment.name)
        return [grade_of_rating(labels, x, name) for x in checks.items(name, treatment.ratings)]
    if treatment.grades is None:
        return list(range(len(labels)))
    name = say("the grades of {name!r}", name=treatment.name)
    return _positions(
        say("each of {name}", name=name), checks.items(name, treatment.grades), labels, "ratings"
    )


def _positions(name: str, grades: Sequence[Any], labels: Sequence[str], instead: str) -> list[int]:
    try:
        return [checks.whole(name, each, at_least=1, at_most=len(labels)) - 1 for each in grades]
    except ModelError as error:
        if not _differ_from_positions(labels):
            raise
        raise ModelError(
            say(
                "{error}: it counts from 1 (best); for your own ratings use {keyword}",
                error=error,
                keyword=instead,
            )
        ) from None


def _differ_from_positions(labels: Sequence[str]) -> bool:
    return any(label_key(merged_ratings(x)[0]) != str(k) for k, x in enumerate(labels, 1))


def _doubts(
    treatment: Treatment, labels: Sequence[str], effect: Floats, allowed: Bools
) -> Iterator[str]:
    name = say("the treatment {name!r}", name=treatment.name)
    shown = np.array(shown_ratings(labels))
    are_numbers = any(label_key(merged_ratings(label)[0]).isdecimal() for label in labels)
    if are_numbers and _differ_from_positions(labels):
        if treatment.grades is not None:
            meant = listed(shown[_chosen_grades(treatment, labels)].tolist() or [say("none")])
            yield (
                say(
                    "grades count from 1 (best), so {name} applies to the ratings {meant}: to "
                    "name your own ratings, write ratings in place of grades",
                    name=name,
                    meant=meant,
                )
            )
        if _has_effect(treatment) and np.ndim(treatment.effect) < 2:
            yield (
                say(
                    "effect counts from 1 (best), so {name} takes the rating {worst} to {after}: "
                    "to name your own rating, write restores_to",
                    name=name,
                    worst=shown[-1],
                    after=shown[effect[-1].argmax()],
                )
            )
    worsened = allowed & (np.triu(effect, 1).sum(axis=1) > np.tril(effect, -1).sum(axis=1))
    if worsened.any():
        yield say(
            "{name} makes assets rated {ratings} worse: check its effect",
            name=name,
            ratings=listed(shown[worsened]),
        )
    if not allowed.any():
        yield say(
            "{name} changes none of the ratings that it applies to, so it is never used", name=name
        )
