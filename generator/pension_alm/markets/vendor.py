"""A vendor's paths, and the moments and reverting rates that fit them."""

from collections.abc import Mapping, Sequence
from hashlib import sha256
from typing import Any

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.markets.correlations import correlations_of

_LEAST_REVERSION = 0.01
"""Without some reversion, the fit could not express a trend as a pull to a long-run level."""
_NEGLIGIBLE_DEVIATION = 1e-12
"""A standard deviation below this is rounding."""


class VendorPaths:
    """Yearly series by scenario and year: total returns, and rates at the year's end, as shares."""

    def __init__(self, series: Mapping[str, Floats], numbers: Sequence[int] | None = None) -> None:
        self.series = dict(series)
        count, self.years = next(iter(self.series.values())).shape
        self.numbers = range(count) if numbers is None else tuple(numbers)
        """The number of the path in each row."""
        content = sha256(repr((list(self.series), self.numbers)).encode())
        for values in self.series.values():
            content.update(values.tobytes())
        self._digest = content.digest()

    def __len__(self) -> int:
        return len(self.numbers)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, VendorPaths) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<{len(self):,} paths of {self.years} years>"

    def only(self, numbers: Sequence[int]) -> "VendorPaths":
        """Some of the paths, which keep their numbers."""
        rows = [self.numbers.index(number) for number in numbers]
        return VendorPaths({name: values[rows] for name, values in self.series.items()}, numbers)


def fit_to_paths(
    paths: VendorPaths, classes: Sequence[str], today: Mapping[str, float], years: int
) -> dict[str, Any]:
    """The keys of [economy] that fit the first years of the paths.

    Every series but the `classes` is a rate, and `today` has those whose level is known.
    """
    returns = [paths.series[name][:, :years] for name in classes]
    shocks = [values - values.mean(axis=0) for values in returns]
    rates = {}
    for name in (name for name in paths.series if name not in classes):
        rates[name], shock = _fit_rate(np.log1p(paths.series[name][:, :years]), today.get(name))
        shocks.append(shock)
    flat = np.reshape(shocks, (len(shocks), -1))
    flat[flat.std(axis=1) < _NEGLIGIBLE_DEVIATION] = 0
    covariance = flat @ flat.T / (years * (len(paths) - 1))
    deviations = np.sqrt(covariance.diagonal()).tolist()
    for rate, deviation in zip(rates.values(), deviations[len(classes) :], strict=True):
        rate["volatility"] = deviation * (1 + rate["long_run"])
    return {
        "classes": list(classes),
        "expected_returns": [float(values.mean()) for values in returns],
        "volatilities": deviations[: len(classes)],
        "correlated_rates": list(rates),
        "correlations": correlations_of(covariance).tolist(),
        "rates": rates,
    }


def _fit_rate(logs: Floats, today: float | None) -> tuple[dict[str, float], Floats]:
    """A rate's keys and its yearly shocks, from log(1 + rate) by scenario and year.

    The reversion comes from how fast each path returns to the mean path. Today's level and the
    long-run one are then fitted to that mean path.
    """
    means = logs.mean(axis=0)
    gaps = logs - means
    previous_gaps = np.pad(gaps[:, :-1], ((0, 0), (1, 0)))
    persistence = 0.5  # for paths that do not spread, and so say nothing of it
    if previous_gaps.std() > _NEGLIGIBLE_DEVIATION:
        persistence = (previous_gaps * gaps).sum() / (previous_gaps**2).sum()
    persistence = float(np.clip(persistence, 0, 1 - _LEAST_REVERSION))
    # By year, the share of today's gap from the long run that is still open.
    gap_left = persistence ** np.arange(1, len(means) + 1)
    if today is None:
        # If the rate reverts fast, the paths say little of today's level. The extra row then
        # decides it: a weak observation that today's level is the first year's mean.
        design = np.vstack([np.column_stack([gap_left, 1 - gap_left]), [0.05, 0]])
        start = np.linalg.lstsq(design, [*means, 0.05 * means[0]])[0][0]
        today = float(np.expm1(start))
    closed = 1 - gap_left
    long_run = closed @ (means - gap_left * np.log1p(today)) / (closed @ closed)
    keys = {
        "today": today,
        "long_run": float(np.expm1(long_run).clip(-0.1, 0.5)),
        "reversion": 1 - persistence,
    }
    return keys, gaps - persistence * previous_gaps
