"""Tests of whether the residuals look like the independent normal noise of equation 2."""

import numpy as np
from scipy.special import chdtrc

from pension_alm.base.arrays import Floats
from pension_alm.base.records import record

LAGS_TESTED = 8


@record
class ResidualChecks:
    """A figure for each factor. A small p-value speaks against the model."""

    skewness: Floats
    excess_kurtosis: Floats
    bias_p: Floats
    """That the mean is zero, as it is when the views agree with the sample."""
    autocorrelation_p: Floats
    """Ljung-Box."""
    clustering_p: Floats
    """Ljung-Box on the squares."""
    normality_p: Floats
    """Jarque-Bera."""


def check_residuals(residuals: Floats, order: int) -> ResidualChecks:
    """Large-sample tests on each column of a fit with `order` lags."""
    count = len(residuals)
    mean, deviation = residuals.mean(axis=0), residuals.std(axis=0)
    standard = (residuals - mean) / deviation
    skewness, kurtosis = (standard**3).mean(axis=0), (standard**4).mean(axis=0) - 3
    return ResidualChecks(
        skewness=skewness,
        excess_kurtosis=kurtosis,
        bias_p=chdtrc(1, count * (mean / deviation) ** 2),
        autocorrelation_p=chdtrc(LAGS_TESTED, _ljung_box(standard, LAGS_TESTED + order)),
        clustering_p=chdtrc(LAGS_TESTED, _ljung_box(standard**2, LAGS_TESTED)),
        normality_p=chdtrc(2, count * (skewness**2 / 6 + kurtosis**2 / 24)),
    )


def _ljung_box(series: Floats, lags: int) -> Floats:
    count, centred = len(series), series - series.mean(axis=0)
    steps = np.arange(1, lags + 1)
    products = np.array([(centred[step:] * centred[:-step]).sum(axis=0) for step in steps])
    correlations = products / (centred**2).sum(axis=0)
    return count * (count + 2) * (correlations**2 / (count - steps)[:, None]).sum(axis=0)
