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

    `dates` are years from the valuation date, after `elapsed`. `granted` has
    two columns, both at the last anniversary: what 1 had risen to, and the level of the index.
    """

    def law(ahead: Floats) -> tuple[Floats, Floats]:
        mean, covariance = future_increases(markets, terms.indexation, ahead)
        return mean + covariance.diagonal() / 2, covariance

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

    Given rising years ahead, `law` describes the steps between them: the logarithm of the index's
    expected growth by state and step, and the covariance of the steps' logarithms.
    """
    last = math.floor(elapsed)
    anniversaries = np.arange(last + 1, math.floor(end) + 1, dtype=float)
    grid = np.unique([*anniversaries, *dates, end])
    steps, covariance = law(grid - elapsed)
    # An increase runs from the anniversary before: first the whole years, then each payment's part.
    years, ends = len(anniversaries), np.append(anniversaries, dates)
    starts = np.append(anniversaries - 1, np.floor(dates))
    spans = 1.0 * ((grid > starts[:, None]) & (grid <= ends[:, None]))
    so_far = np.log(markets.index(terms.indexation) / granted[:, 1])
    logs = steps @ spans.T + so_far[:, None] * (starts == last)
    covariance = spans @ covariance @ spans.T
    increases, shares = _within_limits(terms, logs, covariance.diagonal(), ends - starts)
    # The index's expected growth includes its covariance with its earlier years, since a product
    # of correlated increases is worth more. What the limits hold back in those years adds nothing.
    earlier = covariance[:years] * (anniversaries[:, None] <= starts)
    increases *= np.exp(-shares * ((1 - shares[:, :years]) @ earlier))
    risen = np.column_stack([granted[:, 0], increases[:, :years]]).cumprod(axis=1)
    at_end = np.column_stack([risen[:, -1], granted[:, 1] * np.exp(logs[:, :years].sum(axis=1))])
    return risen[:, starts[years:].astype(int) - last] * increases[:, years:], at_end


def _within_limits(
    terms: Terms, log_mean: Floats, variance: Floats, years: Floats
) -> tuple[Floats, Floats]:
    """The mean of a lognormal growth over `years` after the cap and the floor, by Black's formula;
    and the share of a change in that growth which passes through them."""
    from scipy.special import ndtr

    mean, deviation = np.exp(log_mean), np.sqrt(np.maximum(variance, 1e-30))
    floor, cap = terms.increase_floor, terms.increase_cap
    moving, fixed = (mean, 0 * years) if floor is None else (0 * mean, (1 + floor) ** years)
    for sign, rate in ((1, floor), (-1, cap)):
        if rate is not None:
            distance = (log_mean - years * math.log1p(rate)) / deviation + deviation / 2
            moving = moving + sign * mean * ndtr(distance)
            fixed = fixed - sign * (1 + rate) ** years * ndtr(distance - deviation)
    return moving + fixed, moving / (moving + fixed)
