"""Two strategies on the same paths: a statistic of each, and their difference, with intervals."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pension_alm.base.arrays import Bools, Floats
from pension_alm.studies.intervals import mean_interval, paired_rate_interval, rate_interval

_LEVEL_TAIL, _DIFFERENCE_TAIL = 0.025, 0.005
"""95% intervals for each strategy, and 99% for a difference. A report judges about five
differences at once, and at 95% one of them would too often pass for real by chance."""

_RESAMPLES = 1000
_FEWEST_CASES = 10
"""With fewer paths in shortfall than this, resampling says nothing reliable of their mean depth."""


@dataclass(frozen=True)
class Estimate:
    """A figure with its confidence interval. What the paths cannot tell is NaN."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Contrast:
    """One statistic, if today's mix is kept and if it is changed."""

    kept: Estimate
    changed: Estimate
    difference: Estimate
    """Changed less kept. It is taken path by path, so its interval is far narrower than theirs."""

    @property
    def sign(self) -> int:
        """1 or -1 if the interval of the difference excludes 0, else 0: within the noise."""
        if self.difference.low > 0:
            return 1
        return -1 if self.difference.high < 0 else 0


def of_means(kept: Floats, changed: Floats) -> Contrast:
    """The mean of a value that each path has."""
    difference = mean_interval(changed - kept, _DIFFERENCE_TAIL)
    return _contrast(mean_interval(kept), mean_interval(changed), difference)


def of_chances(kept: Bools, changed: Bools) -> Contrast:
    """The share of the paths on which something happens."""
    difference = paired_rate_interval(changed, kept, _DIFFERENCE_TAIL)
    return _contrast(rate_interval(kept), rate_interval(changed), difference)


def of_quantiles(kept: Floats, changed: Floats, share: float) -> Contrast:
    """The value that this share of the paths lie below."""
    return _resampled(kept, changed, lambda values: np.quantile(values, share, axis=-1))


def of_depths(kept: Floats, changed: Floats) -> Contrast:
    """The mean of a shortfall over the paths that have one."""

    def depth(values: Floats) -> Floats:
        cases = (values > 0).sum(axis=-1)
        enough = cases.flat[0] >= _FEWEST_CASES  # in the sample itself, which is the first row
        return values.sum(axis=-1) / (cases.clip(min=1) if enough else np.nan)

    return _resampled(kept, changed, depth)


def _resampled(kept: Floats, changed: Floats, statistic: Callable[[Floats], Floats]) -> Contrast:
    """Bootstrap percentile intervals. Row 0 of the draws is the sample itself."""
    draws = np.random.default_rng(0).integers(len(kept), size=(1 + _RESAMPLES, len(kept)))
    draws[0] = np.arange(len(kept))
    before, after = statistic(kept[draws]), statistic(changed[draws])
    figures = (before, _LEVEL_TAIL), (after, _LEVEL_TAIL), (after - before, _DIFFERENCE_TAIL)
    return _contrast(*((x[0], *np.quantile(x[1:], [tail, 1 - tail])) for x, tail in figures))


def _contrast(*intervals: tuple[Floats, ...]) -> Contrast:
    return Contrast(*(Estimate(*map(float, interval)) for interval in intervals))
