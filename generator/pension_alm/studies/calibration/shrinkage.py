"""The default fit: each equation is shrunk toward a stable model that forecasts no asset price.

That model is the prior of a Bayesian VAR, and the estimate is its posterior mean: a ridge
regression toward the prior. An equation's *strength* is the number of quarters of history that the
prior counts as. It is chosen by how well each strength would have forecast the history itself.
"""

from collections.abc import Callable

import numpy as np

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.markets.economies.equilibrium.series import ADJUSTING
from pension_alm.studies.calibration.likelihood import Fit, regression
from pension_alm.studies.calibration.views import LongRun

STRENGTHS = np.array([1, 4, 16, 64, 256, 1024, np.inf])
HALF_LIFE = 10
"""The years in which the prior closes half of any gap to an equilibrium."""
YEAR = 4
"""Forecasts are judged a year ahead, the time that a first decision stands."""

_FIRST_TRIAL = 20
"""The quarters that the earliest trial forecast is fitted on."""
_FEWEST_TRIALS, _MOST_TRIALS = 4, 40


def prior(long_run: LongRun, free: Bools) -> Floats:
    """No lags, and a slow return to each equilibrium that leaves the prices of assets alone.

    A low dividend yield then recovers because dividends grow, and not because prices fall.
    """
    beta, rank = long_run.beta, len(long_run.names)
    movers = beta * np.isin(long_run.factors, ADJUSTING)[:, None]
    if rank and np.linalg.matrix_rank(movers) < rank:  # An equilibrium between prices alone.
        movers = beta
    coefficients = np.zeros(free.shape)
    pull = 1 - 0.5 ** (1 / (YEAR * HALF_LIFE))
    coefficients[:, :rank] = -pull * movers @ np.linalg.inv(beta.T @ movers)
    return coefficients.round(14) * free + 0.0  # Adding 0.0 turns -0.0 into 0.0.


def fit_shrunk(logs: Floats, long_run: LongRun, order: int, free: Bools, strengths: Floats) -> Fit:
    """The fit with a strength for each equation."""
    changes, regressors = regression(logs, long_run, order)
    coefficients = _posterior(changes, regressors, long_run, free, strengths[None])[0]
    residuals = changes - regressors @ coefficients.T
    return Fit(order, coefficients, free, residuals, _yearly_covariance(residuals), None, strengths)


def choose_strengths(
    logs: Floats, long_run_of: Callable[[Floats], LongRun], order: int, free: Bools
) -> Ints:
    """For each equation, a place in STRENGTHS, by the one-standard-error rule.

    At each anniversary of the last quarter, every strength is fitted on the quarters before, and
    forecasts the year after. The choice is the strongest whose mean squared error is within one
    standard error of the least: a departure from the prior must clearly forecast better.
    """
    size = logs.shape[1]
    ends = range(len(logs) - YEAR, _FIRST_TRIAL + order - 1, -YEAR)[:_MOST_TRIALS]
    if len(ends) < _FEWEST_TRIALS:
        return np.full(size, len(STRENGTHS) - 1)
    errors, grid = [], np.tile(STRENGTHS[:, None], size)
    for end in ends:
        long_run = long_run_of(logs[:end])
        trials = _posterior(*regression(logs[:end], long_run, order), long_run, free, grid)
        errors.append(_forecast(logs[:end], long_run, order, trials) - logs[end + YEAR - 1])
    squares = np.square(errors)
    loss, standard_error = squares.mean(axis=0), squares.std(axis=0, ddof=1) / np.sqrt(len(ends))
    best = loss.argmin(axis=0), np.arange(size)
    acceptable = loss <= loss[best] + standard_error[best]
    return len(STRENGTHS) - 1 - acceptable[::-1].argmax(axis=0)


def _posterior(
    changes: Floats, regressors: Floats, long_run: LongRun, free: Bools, strengths: Floats
) -> Floats:
    """The shrunk coefficients by trial, equation and term.

    A *trial* is one choice of a strength for each equation, and a row of `strengths`.
    """
    size, terms = free.shape
    prior_mean, rank = prior(long_run, free), len(long_run.names)
    # As in the Minnesota prior, the second lag is held four times as tightly as the first.
    tightness = np.concatenate([np.ones(rank), (1 + np.arange(terms - rank) // size) ** 2.0])
    scale = np.sqrt((regressors**2).mean(axis=0)).clip(min=1e-12)
    scaled = regressors / scale
    estimated = free & np.isfinite(strengths)[..., None]
    penalty = np.where(estimated, strengths[..., None] * tightness, 1)
    moments = scaled.T @ scaled * (estimated[..., :, None] & estimated[..., None, :])
    evidence = (changes - regressors @ prior_mean.T).T @ scaled * estimated
    steps = np.linalg.solve(moments + penalty[..., None] * np.eye(terms), evidence[..., None])
    return prior_mean + steps[..., 0] / scale


def _forecast(logs: Floats, long_run: LongRun, order: int, coefficients: Floats) -> Floats:
    """The logarithms a year after the last quarter, for each trial's coefficients."""
    path = [np.tile(row, (len(coefficients), 1)) for row in logs[-order - 1 :]]
    for _ in range(YEAR):
        lagged = (path[-i] - path[-i - 1] - long_run.delta for i in range(1, order + 1))
        terms = np.hstack([path[-1] @ long_run.beta - long_run.mu, *lagged])
        path.append(path[-1] + long_run.delta + np.einsum("tep,tp->te", coefficients, terms))
    return path[-1]


def _yearly_covariance(residuals: Floats) -> Floats:
    """Sigma as a quarter of the covariance of a year's summed residuals (Newey and West).

    Shrinking leaves runs of good and bad quarters in the residuals. Their plain covariance would
    ignore those, and understate the risk of a year.
    """
    sums = np.column_stack([np.convolve(column, np.ones(YEAR)) for column in residuals.T])
    return sums.T @ sums / (YEAR * len(residuals))
