"""95% confidence intervals over independent paths or trees, which run along the first axis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from pension_alm.base.arrays import Bools, Floats

Interval = tuple[Floats, Floats, Floats]
"""The estimate, and its lower and upper bounds."""

_TAIL = 0.025
"""The chance that the true value lies beyond one end."""


def mean_interval(values: Floats, tail: float = _TAIL) -> Interval:
    """Student's interval for the mean; undefined from one value."""
    count, mean = len(values), values.mean(axis=0)
    if count < 2:
        return mean, mean * np.nan, mean * np.nan
    half = special.stdtrit(count - 1, 1 - tail) * values.std(axis=0, ddof=1) / np.sqrt(count)
    return mean, mean - half, mean + half


def rate_interval(events: Bools) -> Interval:
    """Clopper and Pearson's exact interval, which holds for rare events and for none."""
    count, hits = len(events), events.sum(axis=0)
    low = np.where(hits > 0, special.betaincinv(hits, count - hits + 1, _TAIL), 0.0)
    high = np.where(hits < count, special.betaincinv(hits + 1, count - hits, 1 - _TAIL), 1.0)
    return hits / count, low, high


def paired_rate_interval(first: Bools, second: Bools, tail: float = _TAIL) -> Interval:
    """Bonett and Price's interval for the difference of two rates on the same paths."""
    count = len(first)
    only_first, only_second = (first & ~second).sum(axis=0), (second & ~first).sum(axis=0)
    up, down = (only_first + 1) / (count + 2), (only_second + 1) / (count + 2)
    half = special.ndtri(1 - tail) * np.sqrt((up + down - (up - down) ** 2) / (count + 2))
    low, high = np.maximum(up - down - half, -1), np.minimum(up - down + half, 1)
    return (only_first - only_second) / count, low, high


@dataclass(frozen=True)
class Spread:
    """A quantity over replications, with Student's interval for its mean."""

    mean: float
    mean_low: float
    mean_high: float
    deviation: float
    lowest: float
    highest: float


def spread(sample: Sequence[float] | Floats) -> Spread:
    """The summary of at least two values."""
    values = np.asarray(sample, float)
    figures = *mean_interval(values), values.std(ddof=1), values.min(), values.max()
    return Spread(*map(float, figures))


def upper_bound(losses: Sequence[float] | Floats) -> float:
    """A one-sided 95% confidence bound on the mean of at least two nonnegative values.

    Losses are mostly small and now and then large, and Student's bound then falls short too
    often. Hall's cubic transformation of the t statistic corrects it for the skewness. A sample
    that lacks the large losses also looks too symmetric, so the skewness is taken to be at least
    that of a gamma distribution with the same mean and variance.
    """
    values = np.asarray(losses, float)
    count, mean, deviation = len(values), values.mean(), values.std(ddof=1)
    if deviation <= 1e-9 * mean:
        return float(values.max())
    skewness = max((((values - mean) / values.std()) ** 3).mean(), 2 * deviation / mean)
    bend = skewness / (3 * np.sqrt(count))
    quantile = (1 - np.cbrt(1 - 3 * bend * (special.stdtrit(count - 1, 0.95) + bend / 2))) / bend
    return float(mean + quantile * deviation / np.sqrt(count))
