"""An inspection policy in plain words."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from mdp_models.core.language import say, template
from mdp_models.core.treatment import KEEP, REPAIR
from mdp_models.core.units import duration, time_name
from mdp_models.core.wording import listed, paragraph, percent
from mdp_models.inspection.policy import Decision, InspectionPolicy
from mdp_models.inspection.schedule import Practice

# Shares that sum to more than this fall short of 1 only by rounding.
_ALL_OF_A_GRADE = 1 - 1e-12


@dataclass(frozen=True)
class _WholeGrades:
    """The templates that name all the assets of some grades."""

    from_a_grade_on: str
    in_listed_grades: str


_FOUND = _WholeGrades(
    template("all assets found in {grade} or worse"), template("all assets found in {grades}")
)
_LEFT = _WholeGrades(
    template("all assets left in {grade} or worse"), template("all assets left in {grades}")
)
_TREATED = _WholeGrades(
    template("all assets treated in {grade} or worse"), template("all assets treated in {grades}")
)


def headline(practice: Practice, policy: InspectionPolicy, unit: str) -> str:
    """Say in a few words when to inspect, and from which grade all assets are treated."""
    first = policy.repair_from - 1
    only_repairs = practice.table.names[1:] == (REPAIR,)
    treats_some_earlier = any(policy.repair_shares[:first])
    when = say("by grade") if policy.interval is None else every(policy.interval, unit)
    fields = {"how_often": when, "grade": practice.law.grade_name(first)}
    if only_repairs and treats_some_earlier:
        return say("Inspect {how_often}; repair from {grade}, and some earlier.", **fields)
    if only_repairs:
        return say("Inspect {how_often}; repair from {grade}.", **fields)
    if treats_some_earlier:
        return say("Inspect {how_often}; treat from {grade}, and some earlier.", **fields)
    return say("Inspect {how_often}; treat from {grade}.", **fields)


def every(interval: int, unit: str) -> str:
    """Write "every year" or "every 2 years"."""
    if interval == 1:
        return say("every {time_unit}", time_unit=time_name(unit))
    return say("every {duration}", duration=duration(interval, unit))


def describe(practice: Practice, policy: InspectionPolicy, unit: str) -> str:
    """Say when to inspect, what to treat, and which assets to look at again."""
    at_survey = [decision for decision in policy.decisions if decision.phase == 0]
    waits = {decision.wait for decision in at_survey}
    interval = policy.interval
    if not interval and len(waits) == 1:  # intervals by grade that turn out all the same
        (interval,) = waits

    if interval:
        sentences = [say("Inspect {how_often}.", how_often=every(interval, unit))]
    else:
        sentences = [say("Inspect at intervals that depend on the grade found.")]
    sentences += _what_to_treat(practice, at_survey)
    with_own_wait = [decision for decision in at_survey if decision.wait != interval]
    sentences += _when_to_look_again(practice, with_own_wait, unit)
    if interval and waits != {interval}:
        sentences.append(say("At a follow-up, act as the table says."))
    return paragraph(*sentences)


def _what_to_treat(practice: Practice, decisions: Sequence[Decision]) -> Iterator[str]:
    """Yield a sentence for each treatment that is used."""
    for action in practice.table.names[1:]:
        treated = [decision for decision in decisions if decision.action == action]
        if not treated:
            continue
        assets = _which_assets(practice, treated, _FOUND)
        if action == REPAIR:
            yield say("Repair {assets}.", assets=assets)
        else:
            yield say("Apply {treatment} to {assets}.", treatment=action, assets=assets)


def _when_to_look_again(
    practice: Practice, decisions: Sequence[Decision], unit: str
) -> Iterator[str]:
    """Yield a sentence for each wait, shortest first."""
    for wait in sorted({decision.wait for decision in decisions}):
        due = [decision for decision in decisions if decision.wait == wait]
        kept = [decision for decision in due if decision.action == KEEP]
        treated = [decision for decision in due if decision.action != KEEP]
        groups = []
        if kept:
            groups.append(_which_assets(practice, kept, _LEFT))
        if treated:
            groups.append(_which_assets(practice, treated, _TREATED))
        yield say(
            "Look again after {duration} at {assets}.",
            duration=duration(wait, unit),
            assets=_all_of(groups),
        )


def _which_assets(practice: Practice, decisions: Iterable[Decision], words: _WholeGrades) -> str:
    """Name the assets that some decisions cover: the whole grades first, then shares of others."""
    shares: defaultdict[int, float] = defaultdict(float)
    for decision in decisions:
        shares[decision.grade - 1] += decision.share
    name_of = practice.law.grade_name
    whole = [grade for grade, share in shares.items() if share > _ALL_OF_A_GRADE]
    runs_to_the_worst = len(whole) > 1 and whole == list(range(whole[0], practice.law.grades))

    groups = []
    if runs_to_the_worst:
        groups.append(say(words.from_a_grade_on, grade=name_of(whole[0])))
    elif whole:
        groups.append(say(words.in_listed_grades, grades=listed(map(name_of, whole))))
    for grade, share in shares.items():
        if grade not in whole:
            groups.append(
                say("{share} of those in {grade}", share=percent(share), grade=name_of(grade))
            )
    return _all_of(groups)


def _all_of(groups: Sequence[str]) -> str:
    """Write "a, and b". The comma sets apart groups that have an "and" of their own."""
    return say(", and ").join(groups)
