"""What simpler practices would cost beside an inspection policy, in words and figures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import cast

from mdp_models.core.language import say
from mdp_models.core.outcome import Outcome, Solution
from mdp_models.core.units import duration
from mdp_models.core.wording import percent, rounded
from mdp_models.inspection.outcome import Renewal, best_renewal
from mdp_models.inspection.presentation import sentences
from mdp_models.inspection.schedule import Schedule

# Two costs that differ by less than this, relatively, are the same but for the solver's rounding.
_SAME_COST = 1e-9


@dataclass(frozen=True)
class SimplerPractice:
    """A line of the summary about one simpler practice, and the metrics that go with it."""

    sentence: str
    metrics: Mapping[str, float] = field(default_factory=dict)


def simpler_practices(solution: Solution, time_unit: str) -> Iterator[SimplerPractice]:
    """Compare the best policy with a threshold rule, a plain survey, and no inspection at all."""
    best = solution.best
    if solution.threshold_rule:
        yield _threshold_rule(best, solution.threshold_rule, time_unit)
    elif solution.by_option:
        yield SimplerPractice(say("No threshold rule meets the limits."))
    if solution.simpler:
        yield _plain_survey(best, solution.simpler)
    practice = cast(Schedule, best.option).practice
    renewal = best_renewal(practice, best.measures["time_in_worst"])
    if renewal:
        yield _blind_renewal(best, renewal, time_unit)


def _threshold_rule(best: Outcome, rule: Outcome, time_unit: str) -> SimplerPractice:
    is_dearer = rule.objective > best.objective * (1 + _SAME_COST)
    extra = rule.objective - best.objective if is_dearer else 0.0
    metrics = {"threshold_cost": rule.objective, "threshold_extra_cost": extra}
    if not is_dearer:
        return SimplerPractice(say("The best threshold rule costs no more than this."), metrics)

    schedule = cast(Schedule, rule.option)
    fields = {
        "cost": rounded(rule.objective, 4),
        "extra": rounded(extra),
        "rule": sentences.describe(
            schedule.practice, schedule.policy(rule.probabilities), time_unit
        ),
    }
    if best.objective:
        sentence = say(
            "The best threshold rule costs {cost}, which is {extra} ({share}) more: {rule}",
            share=percent(extra / best.objective),
            **fields,
        )
    else:
        sentence = say(
            "The best threshold rule costs {cost}, which is {extra} more: {rule}", **fields
        )
    return SimplerPractice(sentence, metrics)


def _plain_survey(best: Outcome, plain: Outcome) -> SimplerPractice:
    saving = plain.objective - best.objective
    if abs(saving) <= _SAME_COST * best.objective:
        saving = 0.0
    amount = rounded(saving, 4)
    if cast(Schedule, best.option).interval is None:
        sentence = say("Intervals by grade save {saving} against a plain survey.", saving=amount)
        return SimplerPractice(sentence, {"saving_from_intervals_by_grade": saving})
    sentence = say("Follow-ups save {saving} against a plain survey.", saving=amount)
    return SimplerPractice(sentence, {"saving_from_follow_ups": saving})


def _blind_renewal(best: Outcome, renewal: Renewal, time_unit: str) -> SimplerPractice:
    saving = renewal.cost - best.objective
    fields = {
        "duration": duration(round(renewal.cycle, 1), time_unit),
        "cost": rounded(renewal.cost, 4),
        "difference": rounded(abs(saving), 4),
    }
    if saving >= 0:
        sentence = say(
            "Renewing every {duration} without inspection, for no more time in the worst grade, "
            "would cost {cost}: inspecting saves {difference}.",
            **fields,
        )
    else:
        sentence = say(
            "Renewing every {duration} without inspection, for no more time in the worst grade, "
            "would cost {cost}: inspecting loses {difference}.",
            **fields,
        )
    metrics = {
        "renewal_cycle": renewal.cycle,
        "saving_from_inspection": saving,
        "mean_saving_from_inspection": renewal.mean - best.measures["mean"],
    }
    return SimplerPractice(sentence, metrics)
