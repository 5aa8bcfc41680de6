"""A vendor's paths, and the moments and reverting rates that fit them."""

from collections.abc import Mapping, Sequence
from hashlib import sha256
from typing import Any

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.markets.correlations import correlations_of

_LEAST_REVERSION = 0.01
"""A rate that never returns has no long-run level to fit its trend with."""
_STILL = 1e-12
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


def fit(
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
    flat[flat.std(axis=1) < _STILL] = 0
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

    How the paths spread gives the reversion, and their mean gives the levels.
    """
    means = logs.mean(axis=0)
    gaps = logs - means
    earlier = np.pad(gaps[:, :-1], ((0, 0), (1, 0)))
    lasting = (earlier * gaps).sum() / (earlier**2).sum() if earlier.std() > _STILL else 0.5
    lasting = float(np.clip(lasting, 0, 1 - _LEAST_REVERSION))
    left = lasting ** np.arange(1, len(means) + 1)  # of today's gap from the long run
    if today is None:
        # A faint pull toward the first year's mean settles it where the paths soon forget today.
        design = np.vstack([np.column_stack([left, 1 - left]), [0.05, 0]])
        start = np.linalg.lstsq(design, [*means, 0.05 * means[0]])[0][0]
        today = float(np.expm1(start))
    long_run = (1 - left) @ (means - left * np.log1p(today)) / ((1 - left) @ (1 - left))
    keys = {
        "today": today,
        "long_run": float(np.expm1(long_run).clip(-0.1, 0.5)),
        "reversion": 1 - lasting,
    }
    return keys, gaps - lasting * earlier
