"""Maximum likelihood for A, alpha and Sigma of the paper's equation 2, given beta, delta and mu.

The A matrices carry recent changes into the next quarter, alpha pulls the factors back to their
equilibria, and Sigma is the covariance of the noise. `LongRun` explains the other three.

With those three fixed, equation 2 is a regression of the factors' changes on the same regressors.
Least squares is then the maximum. Zero restrictions make the regressors differ by equation,
and the maximum is the limit of generalised least squares, repeated with the latest Sigma.
"""

import numpy as np

from pension_alm.base.arrays import Bools, Floats
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.studies.calibration.views import LongRun

CRITERIA = ("bic", "hq", "aic")

_SINGULAR = 1e-9
"""The least eigenvalue of a correlation matrix that counts as more than zero."""
_NEGLIGIBLE_DEVIATION = 1e-9
"""The least standard deviation of a logarithm that counts as movement."""
_MAX_ITERATIONS = 2000


@record
class Fit:
    """Coefficients have a row an equation: first alpha's columns, then those of A1 to Ak."""

    order: int
    coefficients: Floats
    free: Bools
    """Which coefficients were estimated. The others are held at zero."""
    residuals: Floats
    covariance: Floats
    """Sigma, the covariance of one quarter's noise."""
    standard_errors: Floats | None = None
    """Those of the coefficients. Only a fit by maximum likelihood has them."""
    strengths: Floats | None = None
    """By equation, how strongly it was shrunk: see shrinkage.py. Only a shrunk fit has them."""

    @property
    def size(self) -> int:
        """The number of factors."""
        return len(self.coefficients)

    @property
    def alpha(self) -> Floats:
        """By equation and equilibrium."""
        return self.coefficients[:, : self.coefficients.shape[1] - self.size * self.order]

    @property
    def lags(self) -> Floats:
        """By lag, equation and factor."""
        blocks = self.coefficients[:, self.alpha.shape[1] :]
        return blocks.reshape(self.size, self.order, self.size).transpose(1, 0, 2)

    @property
    def log_likelihood(self) -> float:
        """The normal log likelihood, given the quarters before the first residual."""
        log_determinant = np.linalg.slogdet(self.covariance)[1]
        return -len(self.residuals) / 2 * (self.size * (1 + np.log(2 * np.pi)) + log_determinant)

    def criterion(self, name: str) -> float:
        """-2 log likelihood plus a price for each coefficient. Lower is better."""
        count = len(self.residuals)
        price = {"aic": 2, "hq": 2 * np.log(np.log(count)), "bic": np.log(count)}[name]
        return float(price * self.free.sum() - 2 * self.log_likelihood)


def quarters_needed(order: int, rank: int, size: int) -> int:
    """The shortest history for `order` lags, `rank` equilibria and `size` factors.

    It has quarters to start the lags, one for each coefficient of an equation, and two for each
    factor, so that the residuals can give a covariance of full rank.
    """
    return (order + 1) + (rank + size * order) + 2 * size


def regression(logs: Floats, long_run: LongRun, order: int) -> tuple[Floats, Floats]:
    """The two sides of equation 2, a row a quarter: the changes, and what they are explained by."""
    shifted = np.diff(logs, axis=0) - long_run.delta
    gaps = logs[order:-1] @ long_run.beta - long_run.mu
    lagged = (shifted[order - i : -i] for i in range(1, order + 1))
    return shifted[order:], np.hstack([gaps, *lagged])


def fit_model(logs: Floats, long_run: LongRun, order: int, free: Bools | None = None) -> Fit:
    """Fit `order` lags to `logs`, a row a quarter. Coefficients that are not `free` are zero."""
    changes, regressors = regression(logs, long_run, order)
    factors = list(long_run.factors)
    names = [*long_run.names, *factors * order]
    free = np.ones((len(factors), len(names)), bool) if free is None else free
    used = np.flatnonzero(free.any(axis=0))
    _refuse_singular(changes - changes.mean(axis=0), factors, "quarterly changes")
    _refuse_singular(regressors[:, used], [names[j] for j in used], "past values")

    equation, term = np.nonzero(free)
    moments, cross = regressors.T @ regressors, changes.T @ regressors
    coefficients, errors = np.zeros(free.shape), np.zeros(free.shape)
    precision, previous = np.diag(1 / changes.var(axis=0)), np.full(len(term), np.inf)
    for _ in range(_MAX_ITERATIONS):
        information = precision[np.ix_(equation, equation)] * moments[np.ix_(term, term)]
        scale = 1 / np.sqrt(information.diagonal())  # Variances differ a millionfold.
        scaled = information * np.outer(scale, scale)
        estimate = np.linalg.solve(scaled, scale * (precision @ cross)[free])
        coefficients[free] = scale * estimate
        residuals = changes - regressors @ coefficients.T
        _refuse_singular(residuals, factors, "residuals")
        covariance = residuals.T @ residuals / len(residuals)
        precision = np.linalg.inv(covariance)
        if np.allclose(estimate, previous, rtol=1e-8, atol=1e-8):
            errors[free] = scale * np.sqrt(np.linalg.inv(scaled).diagonal())
            return Fit(order, coefficients, free, residuals, covariance, errors)
        previous = estimate
    raise InputError(
        "The fit does not settle, so it is all but singular. Use fewer --lags, other --zero "
        "restrictions or a longer history."
    )


def _refuse_singular(columns: Floats, names: list[str], what: str) -> None:
    if not names:
        return
    sizes = np.sqrt((columns**2).mean(axis=0))
    if sizes.min() < _NEGLIGIBLE_DEVIATION:
        raise InputError(
            f"The fit is singular: the {what} of {names[sizes.argmin()]} do not vary, so the "
            "series is constant or follows an exact rule. Give observed figures for it."
        )
    values, vectors = np.linalg.eigh((columns / sizes).T @ (columns / sizes) / len(columns))
    if values[0] < _SINGULAR:
        tied = dict.fromkeys(names[j] for j in np.flatnonzero(np.abs(vectors[:, 0]) > 0.05))
        raise InputError(
            f"The fit is singular: the {what} of {' and '.join(tied)} move in lockstep. "
            "Check that no column is a copy of another, or computed from others."
        )
