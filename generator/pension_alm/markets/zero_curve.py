"""Today's curve: the price of money at each future date, and the keys of a case that state it."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, Field

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.fields import Label, Number, Section
from pension_alm.base.records import record

Compounding = Literal["annual", "continuous", "par"]
Points = tuple[tuple[float, float], ...]
"""Pairs of a maturity in years and a rate as a share, from the shortest maturity up."""

CONVENTIONS: dict[Compounding, str] = {
    "annual": "zero-coupon rates, compounded annually",
    "continuous": "zero-coupon rates, compounded continuously",
    "par": "par yields of bonds with half-yearly coupons",
}
LONGEST_MATURITY = 200
LOWEST_RATE, HIGHEST_RATE = -0.1, 0.5
_NEWTON_STEPS = 50


@record
class ZeroCurve:
    """Discount factors, with a constant forward rate between one maturity and the next.

    The first forward rate starts today, and the last one holds for ever. So every stated rate is
    repriced exactly, and a change in one zero-coupon rate reaches no further than its neighbours.
    """

    maturities: Floats
    """In years, rising from 0."""
    log_discounts: Floats

    @classmethod
    def from_rates(
        cls, rates: Sequence[Sequence[float]], compounding: Compounding = "annual"
    ) -> "ZeroCurve":
        """The curve through pairs of a maturity and a rate, given from the shortest up."""
        years, levels = np.array(rates, float).T
        if compounding == "par":
            return _bootstrapped(years, levels)
        continuous = levels if compounding == "continuous" else np.log1p(levels)
        return cls(np.append(0, years), np.append(0, -years * continuous))

    def log_discount(self, years: ArrayLike) -> Floats:
        """The logarithm of `discount`."""
        years, known, logs = np.asarray(years, float), self.maturities, self.log_discounts
        last_forward = (logs[-2] - logs[-1]) / (known[-1] - known[-2])
        return np.interp(years, known, logs) - last_forward * np.maximum(years - known[-1], 0)

    def discount(self, years: ArrayLike) -> Floats:
        """What 1 is worth today if it is paid after so many years. The array may have any shape.

        On a curve of implied inflation, it is today's price index over the one implied for then.
        """
        return np.exp(self.log_discount(years))

    def annual_rate(self, years: ArrayLike) -> Floats:
        """The zero-coupon rate, compounded annually, at maturities above 0."""
        return np.expm1(-self.log_discount(years) / np.asarray(years, float))


def _bootstrapped(years: Floats, yields: Floats) -> ZeroCurve:
    """The curve on which each bond is worth 1, found from the shortest bond up.

    Coupons are counted back from maturity, and a short first period earns its share of one. A bill
    of up to six months thus earns simple interest, as its bond-equivalent yield says.
    """
    known, logs = np.zeros(1), np.zeros(1)
    for maturity, coupon in zip(years, yields, strict=True):
        dates = np.arange(maturity, 0, -0.5)[::-1]
        payments = coupon * np.diff(dates, prepend=0) + (dates == maturity)
        # Each payment is discounted on the curve so far, and beyond its end at the unknown rate.
        so_far = payments * np.exp(np.interp(dates, known, logs))
        beyond = np.maximum(dates - known[-1], 0)
        if so_far[beyond == 0].sum() >= 1:
            raise InputError(
                f"No curve has a par yield of {coupon:.2%} at {maturity:g} years after those "
                "before it: the earlier coupons alone would be worth more than the bond."
            )
        forward = 0.0
        for _ in range(_NEWTON_STEPS):
            values = so_far * np.exp(-forward * beyond)
            step = (values.sum() - 1) / (values @ beyond)
            forward += step
            if abs(step) < 1e-14:
                break
        known, logs = np.append(known, maturity), np.append(logs, logs[-1] - forward * beyond[-1])
    return ZeroCurve(known, logs)


def _rising(rates: Points) -> Points:
    if any(later <= earlier for (earlier, _), (later, _) in pairwise(rates)):
        raise ValueError("should give each maturity once, from the shortest up")
    return rates


_Maturity = Annotated[Number, Field(gt=0, le=LONGEST_MATURITY)]
_CurveRate = Annotated[Number, Field(ge=LOWEST_RATE, le=HIGHEST_RATE)]
_zero_curve = lru_cache(maxsize=16)(ZeroCurve.from_rates)


class StatedCurve(Section):
    """The table [economy.inflation_curve]. Loading a case reads any `file` into these keys."""

    rates: Annotated[
        tuple[tuple[_Maturity, _CurveRate], ...], Field(min_length=1), AfterValidator(_rising)
    ]
    compounding: Compounding = "annual"
    source: Label = "the case file"
    """The file, with the sheet, the column and the date that were read."""
    remarks: tuple[str, ...] = ()
    """What is doubtful about that reading."""

    @property
    def zero_curve(self) -> ZeroCurve:
        """The curve that the keys state."""
        return _zero_curve(self.rates, self.compounding)

    def describe(self) -> str:
        """How the curve was read and where from, as the end of a sentence."""
        first, last = self.rates[0][0], self.rates[-1][0]
        span = f"at {last:.4g}" if first == last else f"for {first:.3g} to {last:.4g}"
        return f"{CONVENTIONS[self.compounding]}, {span} years, from {self.source}"


class NominalCurve(StatedCurve):
    """The table [economy.curve]."""

    term_premium: Annotated[Number, Field(ge=-0.05, le=0.05)] = 0
    """What the ten-year bond is expected to earn over cash, as a share a year."""
