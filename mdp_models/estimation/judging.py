"""Judges fits: against one another, and on inspections that they have not seen."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mdp_models.core import checks
from mdp_models.core.arrays import Bools
from mdp_models.core.errors import ModelError
from mdp_models.core.language import say
from mdp_models.estimation.backtesting import Candidate, try_fits
from mdp_models.estimation.fit import checked_errors, estimate
from mdp_models.estimation.histories import Histories
from mdp_models.estimation.presentation import DeteriorationFit
from mdp_models.estimation.presentation.backtest import left_unsettled, settled_by
from mdp_models.estimation.presentation.judging import (
    NO_CHANGE,
    PLAIN_FIT,
    WITH_ERRORS,
    FitCheck,
    held_out_check,
    likelihood_check,
)
from mdp_models.estimation.records import Records
from mdp_models.estimation.records.graded import with_only
from mdp_models.estimation.scoring import Trial
from mdp_models.estimation.terms import Covariates

# An asset that was seen twice has one pair, so most of those must be left for the fit.
_ONE_PAIR_IN = 4


def compare_fits(fits: Mapping[str, DeteriorationFit] | Sequence[DeteriorationFit]) -> FitCheck:
    """Compare fits of the same records by AIC, and nested ones by the ratio of their likelihoods.

    Args:
        fits: A list, or a mapping by name. All have rating errors, or none has. Any may have been
            saved by an earlier release.
    """
    if isinstance(fits, Mapping):
        shown = {name: name for name in fits}
    else:
        in_order = checks.items("fits", fits)
        keys = [f"fit {number}" for number in range(1, len(in_order) + 1)]  # not translated
        shown = {key: say("fit {number}", number=number) for number, key in enumerate(keys, 1)}
        fits = dict(zip(keys, in_order, strict=True))
    if len(fits) < 2 or not all(isinstance(fit, DeteriorationFit) for fit in fits.values()):
        raise ModelError(say("give two or more fits from fit_deterioration"))
    if any(fit.changing_rates or fit.prior_shares is not None for fit in fits.values()):
        raise ModelError(
            say(
                "a fit with changing rates or a prior is not the top of its likelihood, so that "
                "cannot judge it: for changing rates, use backtest"
            )
        )
    if len({_evidence_of(fit) for fit in fits.values()}) > 1:
        raise ModelError(
            say(
                "these likelihoods are not of the same ratings, so they cannot be compared. A "
                "plain fit leaves out the ratings that rose, and one with rating errors uses them "
                "all: check_predictions compares those two"
            )
        )
    return likelihood_check(fits, shown)


def _evidence_of(fit: DeteriorationFit) -> Hashable:
    """Return what tells the ratings behind one likelihood from those behind another.

    For a plain fit it is the count of each move. Every release has saved that, while the first
    saved no digest; and it does not depend on the order in which the rows were read.
    """
    if fit.rating_errors is not None or "counts" not in fit.tables:
        return fit.evidence
    return tuple(fit.tables["counts"]["observed"].tolist())


def check_predictions(
    records: Records,
    covariates: Covariates = None,
    *,
    rating_errors: Any = None,
    unrecorded_renewals: bool = True,
    shared: bool | Sequence[str] = False,
) -> FitCheck:
    """Fit without each asset's last inspection, and score the predictions of those.

    The plain fit is always scored, beside the guess that nothing changes. Of assets that were seen
    only twice, one in four is held out. The arguments are those of :func:`fit_deterioration`.

    The next inspection says little about the next ten years. So with ``rating_errors``, and
    records that are long enough, ``best`` is chosen between the two fits as :func:`backtest` does.
    """
    if not isinstance(records, Records):
        raise ModelError(say("records must come from read_records or Records.from_pairs"))
    is_held = _held_out(records.histories)
    rest = replace(with_only(records, ~is_held), _latest=None)
    errors_of = {PLAIN_FIT: checked_errors(None, records)}
    if rating_errors is not None:
        errors_of[WITH_ERRORS] = checked_errors(rating_errors, records)
    fitted = partial(
        estimate, covariates=covariates, period=1, renews=unrecorded_renewals, shared=shared
    )
    candidates = {name: partial(fitted, errors=errors) for name, errors in errors_of.items()}
    fits = {name: fit_to(rest) for name, fit_to in candidates.items()}
    chances = {name: fit.rating_chances(records) for name, fit in fits.items()}
    is_predicted = ~np.isnan(chances[PLAIN_FIT][:, 0])
    rows = np.flatnonzero(is_held & is_predicted)
    if not len(rows):
        raise ModelError(say("there are too few inspections to hold any out"))
    before = records.histories.grade[rows - 1] - 1
    after = records.histories.grade[rows] - 1
    predicted = {NO_CHANGE: np.eye(len(records.labels))[before]}
    predicted |= {name: each[rows] for name, each in chances.items()}
    check = held_out_check(predicted, before, after)
    trial = _trial_of_both(records, candidates)
    return left_unsettled(check) if trial is None else settled_by(check, trial)


def _trial_of_both(records: Records, candidates: Mapping[str, Candidate]) -> Trial | None:
    """Backtest two fits, if there are two and the records can tell them apart that way."""
    if len(candidates) < 2:
        return None
    try:
        trial = try_fits(records, candidates)
    except ModelError:  # the records are too short, which the answer then says
        return None
    return None if trial.refusals or trial.has_few_events else trial


def _held_out(histories: Histories) -> Bools:
    """Mark each asset's last inspection; where that is only its second, mark a random few."""
    is_last = (np.diff(histories.asset, append=-1) != 0) & ~histories.starts
    is_second = np.roll(histories.starts, 1)
    is_drawn = np.random.default_rng(0).integers(_ONE_PAIR_IN, size=len(histories)) == 0
    return is_last & (~is_second | is_drawn)
