"""What a fit says when the records are too thin or too noisy, and what to do about it."""

from collections.abc import Sequence

import numpy as np

from mdp_models.core.arrays import Ints
from mdp_models.core.doubts import Doubt
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say, say_counted, translated
from mdp_models.core.lives import Z_95
from mdp_models.core.options import as_typed, option
from mdp_models.core.ratings import merged_ratings, rating_name
from mdp_models.core.wording import listed, paragraph, rounded, with_commas
from mdp_models.estimation.outcome import HazardEstimate
from mdp_models.estimation.presentation import thin_records
from mdp_models.estimation.records import Records
from mdp_models.estimation.terms import CONSTANT

# These are rules of thumb. A rate from n declines is off by about 1 / sqrt(n): 45% for five.
_FEW_DEPARTURES = 5
# The top of a 95% interval over its bottom. Errors in the hazards partly cancel in the life.
_USELESS_HAZARD_RANGE = 10
_USELESS_LIFE_RANGE = 3
_FEWEST_GRADES = 2  # which cannot be merged


def no_departures(records: Records, departures: Ints) -> ModelError:
    """Build the error for grades that no asset is seen to leave."""
    if not len(records):
        return _no_pairs(records)
    stuck = np.flatnonzero(departures == 0).tolist()
    refusal = say(
        "no asset is seen to leave {grades}, so the records cannot give a hazard there without a "
        "prior: {remedy}",
        grades=listed(rating_name(records.labels, grade) for grade in stuck),
        remedy=_merging(records, stuck),
    )
    if not records.cautions:
        return ModelError(refusal)
    return ModelError(say("{refusal}; {caution}", refusal=refusal, caution=records.cautions[0]))


def _no_pairs(records: Records) -> ModelError:
    found = [
        say("{count:,} {fate}", count=count, fate=translated(fate))
        for fate, count in records.counts.items()
        if count
    ]
    refusal = say(
        "there is no usable pair of inspections of one asset at two dates (rows: {counts})",
        counts=with_commas(found) if found else 0,
    )
    return ModelError(paragraph(refusal, *records.understood))


def unbounded(records: Records, loose: Sequence[tuple[int, str]], with_errors: bool) -> ModelError:
    """Build the error for the (grade, covariate) terms of which the records say nothing."""
    first_grade = loose[0][0]
    name = rating_name(records.labels, first_grade - 1)
    effects = [column for grade, column in loose if grade == first_grade and column != CONSTANT]
    if effects:
        message = say(
            "the records cannot identify the effect of {covariates} in {grade}: leave a "
            "covariate out of that grade, make it shared, or {remedy}",
            covariates=listed(effects),
            grade=name,
            remedy=_merging(records, [first_grade - 1]),
        )
        return ModelError(message)
    merging = _merging(records, [grade - 1 for grade, column in loose if column == CONSTANT])
    if with_errors:
        message = say(
            "the records cannot tell noise from deterioration in {grade}, so they cannot bound "
            "its hazard: give a known matrix of rating errors, or {remedy}",
            grade=name,
            remedy=merging,
        )
    else:
        message = say(
            "too few assets are seen to stay in {grade}, so the records cannot bound its hazard: "
            "{remedy}",
            grade=name,
            remedy=merging,
        )
    return ModelError(message)


def cannot_tell_noise(third_visits: int) -> str:
    """Warn that too few assets were seen three times."""
    return say_counted(
        "the records cannot tell noise from deterioration: only a third visit shows whether a "
        "change lasts, and there is {count}. These figures rest on the assumed form of "
        "the errors alone. Add earlier inspections, or give a known matrix of rating errors",
        "the records cannot tell noise from deterioration: only a third visit shows whether a "
        "change lasts, and there are {count}. These figures rest on the assumed form of "
        "the errors alone. Add earlier inspections, or give a known matrix of rating errors",
        third_visits,
    )


def with_correction(caution: str, plain: HazardEstimate, corrected: HazardEstimate | None) -> str:
    """Follow a caution about noise with what allowing for rating errors would change."""
    if corrected is None:
        return say(
            "{caution}. With enough assets seen three times or more, {option} can correct for "
            "noise",
            caution=caution,
            option=option("rating_errors", "adjacent"),
        )
    corrected_life, plain_life = (rounded(float(x.expected_life.sum())) for x in (corrected, plain))
    if corrected_life == plain_life:
        return caution
    return say(
        "{caution}. Allowing for noise gives a life of about {corrected_life}, not {plain_life}: "
        "use {option}",
        option=option("rating_errors", "adjacent"),
        caution=caution,
        corrected_life=corrected_life,
        plain_life=plain_life,
    )


def doubts(fit: HazardEstimate, records: Records, departures: Ints) -> list[str]:
    """Warn of hazards that rest on few declines, and of intervals too wide to plan on."""
    log_errors = np.sqrt(np.diag(fit.log_hazard_covariance))
    top_over_bottom = np.exp(2 * Z_95 * log_errors)
    cautions = []
    for grade, declines in enumerate(departures.tolist()):
        if declines < _FEW_DEPARTURES and fit.prior_shares is None:
            cautions.append(_few_declines(records, grade, declines))
        elif top_over_bottom[grade] > _USELESS_HAZARD_RANGE:
            cautions.append(_wide_hazard(records, grade, top_over_bottom[grade]))
    low, high = fit.life_interval
    if high > _USELESS_LIFE_RANGE * low and not cautions:
        wide_life = say(
            "the interval of the life, {low} to {high}, is too wide to plan on: "
            "add records, or give each limit a confidence",
            low=rounded(low),
            high=rounded(high),
        )
        cautions.append(wide_life)
    gist = say("Some rates of decline rest on few records, and are rough.")
    return [*thin_records.doubts(fit, records), *(Doubt(each, gist) for each in cautions)]


def _few_declines(records: Records, grade: int, declines: int) -> str:
    return say_counted(
        "the hazard of {grade} rests on only {count} decline, so it is rough, and so "
        "is its interval: {remedy}",
        "the hazard of {grade} rests on only {count} declines, so it is rough, and so "
        "is its interval: {remedy}",
        declines,
        grade=rating_name(records.labels, grade),
        remedy=_more_data_or_merging(records, grade),
    )


def _wide_hazard(records: Records, grade: int, top_over_bottom: float) -> str:
    return say(
        "the interval of the hazard of {grade} is too wide to plan on, as its top is "
        "{ratio} times its bottom: {remedy}",
        grade=rating_name(records.labels, grade),
        ratio=rounded(top_over_bottom, 2),
        remedy=_more_data_or_merging(records, grade),
    )


def cut_error(error: float) -> str:
    """State what cutting a continuous law into grades loses."""
    return say(
        "the grades stand for a continuous law. They keep the mean time in each grade, but the "
        "share of new assets past a bound at a given age is off by up to "
        "{points} points; more bounds bring that down",
        points=rounded(100 * error, 2),
    )


def cut_by_age() -> str:
    """Warn that a law was cut into grades by age, as it has no paths of its own."""
    return say(
        "this law is not consistent in time, so the grades follow a new asset that is never "
        "inspected. An impulse model renews the law at each inspection, and so can give another "
        "life"
    )


def cut_by_renewal() -> str:
    """Warn that a law gives a life only because it was renewed at a step of our choosing."""
    return say(
        "this law is not consistent in time, and under it some assets that are never inspected "
        "never pass the last bound. So the grades, and their stated error, are for an asset that "
        "is inspected once in each unit of the law's time. The life then comes from the volatility "
        "more than the drift, and rarer inspections would lengthen it: prefer GammaDeterioration"
    )


def cut_poorly() -> str:
    """Warn that the grades of a law are too far from it to say when assets wear out."""
    return say(
        "with so large an error, the grades are a poor stand-in for this law: do not rely on them "
        "for when assets wear out. If the law is very volatile, a few very long lives set the "
        "mean, and more bounds may not help"
    )


def _more_data_or_merging(records: Records, grade: int) -> str:
    """Give the remedies for a rough hazard. Merging would lose a rating that a rule may name."""
    if len(records.labels) <= _FEWEST_GRADES:
        return _merging(records, [grade])
    return say(
        "add inspections or a prior; or, if no rule or treatment tells these ratings apart, "
        "{merging}",
        merging=_merging(records, [grade]),
    )


def _merging(records: Records, grades: Sequence[int]) -> str:
    """Give the remedy, with its whole option, that merges each of some grades with the next.

    Grades count from 0, and bound k lies between grade k and the next.
    """
    kept_bounds = [bound for bound in range(len(records.labels) - 1) if bound not in grades]
    if not kept_bounds:
        return say("more records are needed")
    if records.bounds is not None:
        bounds = [as_typed(bound) for bound in records.bounds[kept_bounds]]
        return say("merge grades with {option}", option=option("bounds", bounds))
    groups = [list(merged_ratings(records.labels[0]))]
    for bound, label in enumerate(records.labels[1:]):
        if bound in kept_bounds:
            groups.append([])
        groups[-1] += merged_ratings(label)
    ratings = [group if len(group) > 1 else group[0] for group in groups]
    return say("merge grades with {option}", option=option("grades", ratings))
