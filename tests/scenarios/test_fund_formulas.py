"""Returns and liabilities against figures worked out from their formulas."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pension_alm.base.errors import InputError
from pension_alm.case import load_case, paper_case
from pension_alm.markets import Markets, Period
from pension_alm.scenarios.liabilities import roll_liabilities
from pension_alm.scenarios.returns import asset_returns

CASE = paper_case()
BEFORE = np.array([[3.0, 4.0, 100, 300, 50, 350, 140.6]])
AFTER = np.array([[5.0, 6.0, 120, 240, 55, 330, 140.6 * 1.21]])


def period(after, years):
    ends = (Markets(CASE.economy, CASE.economy.logs(levels)) for levels in (BEFORE, after))
    return Period(*ends, years)


def test_returns_follow_table_3():
    growth, dividend = asset_returns(CASE, period(AFTER, 2))
    assert_allclose(growth[0], [1.03 * 1.05, (1.04 / 1.06) ** 5, 1.2, 1.1, 1])
    assert_allclose(dividend[0], [0, 0.10, 0.05, 0.07, 0.10])


def test_the_technical_rate_follows_returns_down_to_its_floor():
    rate = 0.008 + 0.8 * 0.05 + 0.1 * math.log(1.25) / 2
    assert_allclose(CASE.liability_model.rate(period(AFTER, 2)), rate)
    assert CASE.liability_model.rate(period(AFTER * [1, 1, 0.3, 0.3, 1, 1, 1], 2)) == 0.03


def test_with_the_floor_before_the_stocks_the_reserves_can_fall():
    rule = {"floor": 0.06, "floor_before_stocks": True, "stock_share": 0.2, "stock_hurdle": 0.01}
    case = load_case(None, {"liabilities.technical_rate": rule})
    crash = period(BEFORE * [1, 1, 0.5, 0.5, 1, 1, 1], 1)  # with a dividend of 3%
    assert_allclose(case.liability_model.rate(crash), 0.06 + 0.2 * (-0.47 - 0.01))


def test_flows_fall_at_mid_year_at_that_moments_wages():
    interest = 1.048 + 0.05 * math.log(1.25)
    flows = 250 * 1.1**0.5, (250 - 130 / 8) * 1.1**1.5
    reserves, flow = roll_liabilities(CASE, np.array([1000.0]), period(AFTER, 2))
    assert_allclose(flow, sum(flows))
    assert_allclose(
        reserves, 1000 * interest**2 + flows[0] * interest**1.5 + flows[1] * interest**0.5
    )


def test_a_last_part_year_is_pro_rata():
    rate = {"floor": 0.05, "base": 0, "bond_share": 0, "stock_share": 0}
    case = load_case(None, {"liabilities.plan": [[2002, 100]], "liabilities.technical_rate": rate})
    reserves, flow = roll_liabilities(case, np.array([1000.0]), period(BEFORE, 1.5))
    assert_allclose(flow, 150)
    assert_allclose(reserves, 1000 * 1.05**1.5 + 100 * 1.05 + 50 * 1.05**0.25)


@pytest.mark.parametrize(
    ("start", "flow"), [(2002, 250), (2015, -15), (2032, -300), (2050, -300), (2010.5, 106.5)]
)
def test_the_plan_is_linear_between_its_years_and_flat_after(start, flow):
    assert CASE.liabilities.net_flow(np.array([start])) == pytest.approx(flow)


def test_no_flow_is_assumed_past_a_projections_end():
    liabilities = CASE.liabilities.model_copy(update={"last_year": 2032})
    case = CASE.model_copy(update={"liabilities": liabilities})
    case.check_horizon(31)
    with pytest.raises(InputError, match="ends in 2032"):
        case.check_horizon(31.25)
