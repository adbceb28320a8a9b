"""From inspection records to a deterioration model, by maximum likelihood.

The files, in the order that data passes through them:

- ``scale`` and ``categories`` turn ratings and covariates into numbers.
- ``pairing`` puts rows in order, ``histories`` holds them, and ``records`` accounts for them.
- ``fit`` checks a call, ``terms`` says what acts on each grade, and ``estimator`` runs the search.
- With true ratings: ``likelihood`` of pairs, from the chances in ``passage``.
- With rating errors: ``visits`` go to ``hidden``, which climbs (``optimum``) the likelihood in
  ``forward``, from the chances in ``moves``.
- With changing rates: ``years`` divides the gaps and ``copies`` drops repeats. ``walk`` climbs
  either likelihood as ``yearly`` extends it, and ``change`` holds what it finds. ``drift`` tells
  a steady fit that it needs them.
- With a prior: ``given_prior`` checks it, and ``prior`` adds it to any of those likelihoods.
- ``outcome`` holds the numbers, ``presentation`` words them, and ``judging`` compares fits.
- ``forecasting`` carries a stock of assets ahead, by ``projection``. ``backtesting`` does so from
  an earlier year: ``follow_up`` finds what happened, and ``scoring`` sets the two side by side.
- For a measured level: ``continuous`` fits a law, and ``grading`` cuts one into grades.
"""

from mdp_models.estimation.backtesting import backtest
from mdp_models.estimation.fit import fit_deterioration
from mdp_models.estimation.forecasting import forecast
from mdp_models.estimation.grading import cut_into_grades
from mdp_models.estimation.judging import check_predictions, compare_fits
from mdp_models.estimation.presentation import DeteriorationFit
from mdp_models.estimation.presentation.continuous import ContinuousFit
from mdp_models.estimation.records import Records

__all__ = [
    "ContinuousFit",
    "DeteriorationFit",
    "Records",
    "backtest",
    "check_predictions",
    "compare_fits",
    "cut_into_grades",
    "fit_deterioration",
    "forecast",
]
