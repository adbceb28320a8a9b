"""The likelihoods with changing rates, against plain loops over matrix exponentials."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import logsumexp

import infra_mdp as im
from mdp_models.estimation import walk as walk_module
from mdp_models.estimation.forward import HiddenLaw, HistoryLikelihood
from mdp_models.estimation.likelihood import Likelihood
from mdp_models.estimation.visits import RatedVisits
from mdp_models.estimation.years import Years, pair_times
from tests.noisy.histories import adjacent
from tests.records.wandering import FIRST_YEAR, inspect, walk

pytestmark = pytest.mark.filterwarnings("ignore::infra_mdp.ModelWarning")
YEARS, GRADES = 4, 4


def generator(hazards, renewal=0.0):
    rates = np.diag(hazards, 1)
    rates[1:, 0] += renewal
    return rates - np.diag(rates.sum(axis=1))


def move(by_year, start, end, renewal=0.0, in_order=False):
    """The matrix over a gap, at the mean of hazards by [grade, year] or else year after year."""
    pieces = []
    for year, hazards in enumerate(by_year.T, FIRST_YEAR):
        overlap = max(min(end, year + 1) - max(start, year), 0)
        pieces.append(overlap * generator(hazards, renewal))
    if in_order:
        return np.linalg.multi_dot([expm(piece) for piece in pieces])
    return expm(sum(pieces))


def by_history(records, law, in_order=False):
    """Each history's log-likelihood, one inspection at a time."""
    histories, values = records.histories, []
    for row in range(len(histories)):
        if histories.starts[row]:
            chances = law.first
            values.append(0.0)
        else:
            asset = [1, *(each[row - 1] for each in histories.covariates.values())]
            by_year = np.exp((law.coefficients @ asset)[:, None] + law.shifts)
            start, end = histories.time[row - 1 : row + 1]
            chances = chances @ move(by_year, start, end, law.renewal[0], in_order)
        chances = chances * law.errors[:, histories.grade[row] - 1]
        values[-1] += np.log(chances.sum())
        chances = chances / chances.sum()
    return np.array(values)


def of_true_ratings(records, coefficients, shifts, in_order=False):
    law = HiddenLaw(coefficients, np.zeros(1), np.eye(GRADES), np.ones(GRADES), shifts)
    return by_history(records, law, in_order).sum()


def slopes(function, point, step=1e-5):
    moves = step * np.eye(len(point))
    return np.array([function(point + each) - function(point - each) for each in moves]) / step / 2


def test_pairs_have_the_plain_value_gradient_and_curvature():
    rng = np.random.default_rng(0)
    records = inspect(rng, 3 * walk(rng, YEARS, 0.3), 25, gaps=(0.3, 2.8), load=0.3)
    years = Years(FIRST_YEAR + YEARS, YEARS).across(*pair_times(records))
    design = np.column_stack([np.ones(len(records)), records.covariates["load"]])
    pairs = records.before - 1, records.after - 1, records.interval
    likelihood = Likelihood(GRADES, *pairs, design, years)

    def parts(point):
        return np.hsplit(point.reshape(GRADES - 1, -1), [2])

    point = rng.normal(-0.3, 0.4, (GRADES - 1) * (2 + YEARS))
    found = likelihood.by_year(*parts(point))
    assert found.value == pytest.approx(of_true_ratings(records, *parts(point)), rel=1e-10)
    plain = slopes(lambda at: of_true_ratings(records, *parts(at)), point)
    assert found.slopes == pytest.approx(plain, abs=1e-6)
    bends = slopes(lambda at: likelihood.by_year(*parts(at)).slopes, point)
    assert found.information == pytest.approx(-bends, abs=1e-6)


@pytest.mark.parametrize("options", [{"gaps": (0.3, 2.8), "load": 0.3}, {}], ids=["dates", "files"])
def test_histories_have_the_plain_value_and_gradients(options):
    rng = np.random.default_rng(1)
    records = inspect(rng, 3 * walk(rng, YEARS, 0.3), 10, error=0.1, **options)
    histories = records.histories
    design = np.column_stack([np.ones(len(histories)), *histories.covariates.values()])
    visits = RatedVisits.of(histories, design, 1, Years(FIRST_YEAR + YEARS, YEARS))
    law = HiddenLaw(
        rng.normal(-0.5, 0.3, (GRADES - 1, design.shape[1])),
        np.array([0.05]),
        adjacent(GRADES, 0.1, 0.15) + 0.01,
        np.array([0.4, 0.3, 0.2, 0.1]),
        rng.normal(0, 0.4, (GRADES - 1, YEARS)),
    )

    def plain(point):
        parts = np.split(point, np.cumsum([part.size for part in law])[:-1])
        shaped = (new.reshape(old.shape) for new, old in zip(parts, law, strict=True))
        return by_history(records, HiddenLaw(*shaped))

    each = slopes(plain, law.flat(), step=1e-6)  # by [parameter, history]
    likelihood = HistoryLikelihood(visits, GRADES)
    value, gradient = likelihood.value_and_slopes(law)
    assert value == pytest.approx(plain(law.flat()).sum(), rel=1e-8)
    assert gradient.flat() == pytest.approx(each.sum(axis=1), abs=1e-5)
    same_value, same_gradient, squares = likelihood.with_squared_slopes(law)
    assert same_value == pytest.approx(value)
    assert same_gradient == pytest.approx(gradient.flat(), abs=1e-6)
    assert squares == pytest.approx(each @ each.T, abs=1e-4)


def test_the_fit_is_the_top_whether_years_are_averaged_or_taken_in_order():
    rng = np.random.default_rng(2)
    records = inspect(rng, 2 * walk(rng, YEARS, 0.3), 60, gaps=(1, 2.5))
    fit = im.fit_deterioration(records, changing_rates=True)
    hazards, log_errors = fit.hazards_by_year()
    no_coefficients = np.zeros((GRADES - 1, 1))
    averaged = of_true_ratings(records, no_coefficients, np.log(hazards))
    assert fit.log_likelihood == pytest.approx(averaged)

    def with_steps(point, in_order):
        logs = point.reshape(hazards.shape)
        steps = np.diff(logs, axis=1) / fit.yearly_step
        return of_true_ratings(records, no_coefficients, logs, in_order) - (steps**2).sum() / 2

    # A slope times a standard error is about the distance to the top, in standard errors.
    for in_order, most in ((False, 0.05), (True, 0.2)):
        left = slopes(lambda at: with_steps(at, in_order), np.log(hazards).ravel())  # noqa: B023
        assert np.abs(left * log_errors.ravel()).max() < most


def test_the_step_and_the_errors_match_an_integral_over_both_years():
    """With one hazard and two years, Laplace's approximation can be checked on a grid."""
    assets, declines = 2000, np.array([300, 180])
    first = np.repeat([2000, 2001], assets)
    worse = (np.arange(assets) < declines[:, None]).ravel()
    records = im.Records.from_histories(
        np.arange(2 * assets).repeat(2),
        np.column_stack([first, first + 1]).ravel(),
        np.column_stack([np.ones_like(first), 1 + worse]).ravel(),
        2,
    )
    fit = im.fit_deterioration(records, changing_rates=True)

    def log_likelihood(logs, year):
        stays = assets - declines[year]
        return declines[year] * np.log(-np.expm1(-np.exp(logs))) - stays * np.exp(logs)

    logs = np.linspace(-3, -1.2, 181)
    both = log_likelihood(logs, 0)[:, None] + log_likelihood(logs, 1)

    def joint(size):
        size = max(size, 1e-6)
        total = logsumexp(-((np.linspace(-10, 10, 2001) / size) ** 2) / 2)  # on the same spacing
        return both - ((logs[:, None] - logs) / size) ** 2 / 2 - total

    sizes = walk_module._STEPS
    marginal = [logsumexp(joint(size)) for size in sizes]
    weights = walk_module._usual_weights() * np.exp(marginal - np.max(marginal))
    assert fit.yearly_step == pytest.approx(np.sqrt(weights @ sizes**2 / weights.sum()), rel=0.02)
    posterior = np.exp(joint(fit.yearly_step) - logsumexp(joint(fit.yearly_step)))
    hazards, log_errors = fit.hazards_by_year()
    for year, chances in enumerate((posterior.sum(axis=1), posterior.sum(axis=0))):
        mean = chances @ logs
        assert np.log(hazards[0, year]) == pytest.approx(mean, abs=0.005)
        assert log_errors[0, year] == pytest.approx(np.sqrt(chances @ (logs - mean) ** 2), rel=0.01)
