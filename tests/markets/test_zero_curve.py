"""Today's curve, against sums by hand and against QuantLib."""

import numpy as np
import pytest

from pension_alm.base.errors import InputError
from pension_alm.markets.zero_curve import ZeroCurve

RATES = [[1, 0.038], [10, 0.047], [40, 0.053]]


def test_stated_rates_are_repriced_in_their_own_compounding():
    years, rates = np.array(RATES).T
    annual, continuous = (ZeroCurve.from_rates(RATES, c) for c in ("annual", "continuous"))
    assert annual.discount(years) == pytest.approx((1 + rates) ** -years, rel=1e-14)
    assert annual.annual_rate(years) == pytest.approx(rates, rel=1e-14)
    assert continuous.discount(years) == pytest.approx(np.exp(-rates * years), rel=1e-14)


def test_the_first_rate_holds_before_the_curve_and_the_last_forward_rate_after_it():
    curve = ZeroCurve.from_rates(RATES, "continuous")
    forward = (40 * 0.053 - 10 * 0.047) / 30
    expected = [[0, 0.25 * 0.038], [0.47 + 15 * forward, 0.47 + 90 * forward]]
    assert curve.discount([[0, 0.25], [25, 100]]) == pytest.approx(np.exp(-np.array(expected)))
    assert ZeroCurve.from_rates([[5, 0.04]]).annual_rate([1, 80]) == pytest.approx(0.04)


@pytest.mark.parametrize(
    "yields",
    [
        [5.9, 5.7, 5.3, 5.1, 5.0, 5.2, 5.1, 5.6, 5.5],
        [0.1, 0.1, 0.2, 0.6, 1.5, 2.2, 3.0, 4.0, 4.3],
        [-0.7, -0.7, -0.7, -0.8, -0.7, -0.7, -0.6, -0.4, -0.1],
    ],
)
def test_the_curve_from_par_yields_is_that_of_quantlib(yields):
    ql = pytest.importorskip("QuantLib")
    months = [3, 6, 12, 24, 60, 84, 120, 240, 360]
    today, days = ql.Date(15, 1, 2025), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today

    def at_par(month, per_cent):
        end, half_year = today + ql.Period(month, ql.Months), ql.Period(6, ql.Months)
        schedule = ql.MakeSchedule(today, end, half_year, backwards=True)
        price = ql.QuoteHandle(ql.SimpleQuote(100))
        return ql.FixedRateBondHelper(price, 0, 100, schedule, [per_cent / 100], days)

    theirs = ql.PiecewiseLogLinearDiscount(today, list(map(at_par, months, yields)), days)
    theirs.enableExtrapolation()
    ours = ZeroCurve.from_rates(np.column_stack([months, yields]) / [12, 100], "par")
    years = np.arange(0, 60, 0.25)
    assert ours.discount(years) == pytest.approx([theirs.discount(t) for t in years], abs=1e-10)


def test_par_yields_that_no_curve_has_are_refused():
    with pytest.raises(InputError, match=r"par yield of 12\.00% at 30 years"):
        ZeroCurve.from_rates([[20, 0.01], [30, 0.12]], "par")
