"""The terms on which benefits rise, and the arithmetic of a cap and a floor on each year's rise.

Increases are granted on each anniversary of the valuation date. A payment between two of them gets
the increase so far, within its share of the cap and the floor.
"""

import math
from collections.abc import Callable

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.fields import Rate, Section
from pension_alm.markets import Markets, Period
from pension_alm.markets.increases import future_increases, past_increases
from pension_alm.markets.roles import Indexation
from pension_alm.text.formatting import plain

_INDEXATION_TEXTS = {
    "none": "fixed in money",
    "prices": "indexed to prices",
    "wages": "indexed to wages",
}


class Terms(Section):
    """Each rate is a share a year. Amounts that are fixed in money ignore all three."""

    indexation: Indexation = "wages"
    increase_cap: Rate | None = None
    increase_floor: Rate | None = None
    built_in_increases: Rate | None = None
    """The rate of increase that the stated amounts already include, from the valuation date on."""

    @property
    def limited(self) -> bool:
        """Whether a cap or a floor applies, so that the amounts depend on the index's path."""
        limits = (self.increase_cap, self.increase_floor)
        return self.indexation != "none" and limits != (None, None)

    @property
    def indexation_text(self) -> str:
        """Such as "indexed to prices (cap 5%, floor 0% a year)"."""
        rates = {
            "cap {}%": self.increase_cap,
            "floor {}%": self.increase_floor,
            "in place of the built-in {}%": self.built_in_increases,
        }
        stated = [text.format(plain(100 * x)) for text, x in rates.items() if x is not None]
        detail = f" ({', '.join(stated)} a year)" if stated and self.indexation != "none" else ""
        return _INDEXATION_TEXTS[self.indexation] + detail

    def built_in_growth(self, years: Floats | float) -> Floats | float:
        """What the stated amounts are divided by, this long after the valuation date."""
        return (1 + (self.indexation != "none") * (self.built_in_increases or 0)) ** years


def expected_increases(
    terms: Terms, markets: Markets, elapsed: float, granted: Floats, dates: Floats
) -> Floats:
    """By state and date, what 1 at the valuation date is expected to have risen to.

    `dates` are years from the valuation date, after `elapsed` and at most one a year. `granted` has
    two columns, both at the last anniversary: what 1 had risen to, and the level of the index.
    """

    def law(ahead: Floats) -> tuple[Floats, Floats]:
        mean, variance = future_increases(markets, terms.indexation, ahead)
        return mean + variance / 2, variance

    return _limited(terms, law, markets, elapsed, granted, dates, dates[-1])[0]


def increases_within(
    terms: Terms, period: Period, granted: Floats, dates: Floats
) -> tuple[Floats, Floats]:
    """The same for dates within a period, and what has been granted by its end.

    A tree knows the index only at a period's ends. Each year between them gets the increase that
    is expected given those ends, which allows for the years that would have met a limit.
    """

    def law(ahead: Floats) -> tuple[Floats, Floats]:
        return past_increases(period, terms.indexation, ahead)

    end = period.elapsed + period.years
    return _limited(terms, law, period.before, period.elapsed, granted, dates, end)


def _limited(
    terms: Terms,
    law: Callable[[Floats], tuple[Floats, Floats]],
    markets: Markets,
    elapsed: float,
    granted: Floats,
    dates: Floats,
    end: float,
) -> tuple[Floats, Floats]:
    """What 1 has risen to at `dates`, and `granted` as it stands at `end`.

    Given rising years ahead, `law` has two figures for each step between them: the logarithm of the
    index's expected growth, by state, and the variance of its logarithm.
    """
    last = math.floor(elapsed)
    anniversaries = np.arange(last + 1, math.floor(end) + 1, dtype=float)
    whole_years = np.union1d(anniversaries, [end])
    grid = np.union1d(whole_years, dates)
    steps, variances = law(grid - elapsed)
    # Logarithms of the index, over its level at the last anniversary.
    logs = np.log(markets.index(terms.indexation) / granted[:, 1])[:, None] + steps.cumsum(axis=1)
    at_anniversaries = np.pad(logs[:, np.searchsorted(grid, anniversaries)], ((0, 0), (1, 0)))
    yearly_variances = law(whole_years - elapsed)[1][: len(anniversaries)]
    yearly = _expected_within_limits(terms, np.diff(at_anniversaries), yearly_variances, 1.0)
    risen = np.column_stack([granted[:, 0], yearly]).cumprod(axis=1)

    place, year = np.searchsorted(grid, dates), np.floor(dates).astype(int) - last
    so_far = logs[:, place] - at_anniversaries[:, year]
    part_years = _expected_within_limits(terms, so_far, variances[place], dates % 1)
    at_end = np.column_stack([risen[:, -1], granted[:, 1] * np.exp(at_anniversaries[:, -1])])
    return risen[:, year] * part_years, at_end


def _expected_within_limits(
    terms: Terms, log_mean: Floats, variance: Floats, years: Floats | float
) -> Floats:
    """The mean of a lognormal growth over `years`, after the cap and the floor: Black's formula."""
    from scipy.special import ndtr

    mean, deviation = np.exp(log_mean), np.sqrt(np.maximum(variance, 1e-30))

    def mean_excess(rate: float) -> Floats:
        log_limit = years * math.log1p(rate)
        distance = (log_mean - log_limit) / deviation + deviation / 2
        return mean * ndtr(distance) - np.exp(log_limit) * ndtr(distance - deviation)

    floor, cap = terms.increase_floor, terms.increase_cap
    floored = mean if floor is None else (1 + floor) ** years + mean_excess(floor)
    return floored if cap is None else floored - mean_excess(cap)
