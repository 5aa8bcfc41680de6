"""The matching class and leverage, and capped increases against a plain yearly simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pension_alm.advice.collateral import collateral, exhausting_rise, leverage_cautions
from pension_alm.base.errors import InputError
from pension_alm.markets import Markets, Stress
from pension_alm.markets.linear import spectral_root
from pension_alm.scenarios.generate import generate_tree
from pension_alm.scenarios.liabilities import hedge_ratios
from pension_alm.scenarios.stress import shocked
from tests.liabilities.schemes import CAPPED, SLOPED, STILL, YEARS, scheme

CASH = {"name": "Cash", "rule": "cash", "holding": 600}
MATCHING = {"name": "LDI", "rule": "matching", "holding": 300}
BONDS = {"name": "Bonds", "rule": "bonds", "duration": 20, "holding": 300}
TERMS = [{"indexation": "none"}, {}, CAPPED]


def funding_ratios(case, weights):
    """By node, of a fully funded scheme that keeps these weights."""
    tree = generate_tree(case)
    wealth, earned = tree.reserves.copy(), (tree.growth + tree.dividend) @ weights
    for at in map(tree.nodes_at, range(1, tree.stages + 1)):
        wealth[at] = wealth[tree.parent[at]] * earned[at] + tree.cash_flow[at]
    return wealth / tree.reserves


@pytest.mark.parametrize("terms", TERMS)
def test_a_fund_that_holds_only_the_matching_class_stays_fully_funded(terms):
    cut = {"tree": {"periods": [0.75, 3.25, 6], "branching": [8, 4, 4]}}
    case = scheme(SLOPED | cut | {"liabilities": terms, "assets": [MATCHING]})
    assert_allclose(funding_ratios(case, [1]), 1, rtol=1e-10)


@pytest.mark.parametrize("terms", TERMS)
def test_so_does_one_with_a_third_in_it_at_leverage_3(terms):
    assets = {"assets": [CASH, MATCHING | {"leverage": 3}], "liabilities": terms}
    case = scheme(SLOPED | assets | {"tree": {"periods": [1], "branching": [50]}})
    assert_allclose(funding_ratios(case, [2 / 3, 1 / 3]), 1, rtol=1e-10)
    hedged = hedge_ratios(case, np.array([2, 1]) * case.fund.reserves / 3)
    assert hedged["interest"] == pytest.approx(1)
    assert hedged["inflation"] in (None, pytest.approx(1))


def test_todays_value_is_the_discounted_sum_on_the_stated_curves():
    case = scheme(SLOPED)
    economy = case.economy
    nominal, prices = (
        c.zero_curve.discount(YEARS) for c in (economy.curve, economy.inflation_curve)
    )
    assert case.fund.reserves == pytest.approx(50 * (nominal / prices).sum(), rel=1e-12)


@pytest.mark.parametrize("cuts", [[1] * 8, [0.25, 2.5, 5.25]])
def test_without_volatility_the_cut_into_periods_changes_nothing(cuts):
    def outcome(periods):
        tree = {"tree": {"periods": periods, "branching": [1] * len(periods)}}
        keys = {"assets": [CASH, MATCHING | {"leverage": 3}], "liabilities.increase_cap": 0.025}
        keys |= {"liabilities.spread": 0.01, "economy.rates.implied_inflation.volatility": 0}
        case = scheme(SLOPED | STILL | tree | keys)
        return generate_tree(case).reserves[-1], funding_ratios(case, [0.5, 0.5])[-1]

    assert outcome(cuts) == pytest.approx(outcome([8]), rel=1e-9)


def test_a_levered_class_earns_cash_on_average_and_is_forgiven_no_loss():
    assets = [CASH, BONDS, BONDS | {"name": "Levered", "leverage": 4}, MATCHING | {"leverage": 4}]
    keys = {"assets": assets, "liabilities": CAPPED, "tree": {"periods": [5], "branching": [8192]}}
    tree = generate_tree(scheme(SLOPED | keys))
    cash, bonds, levered, matching = (tree.growth + tree.dividend)[1:].T
    assert_allclose(levered, cash + 4 * (bonds - cash), atol=1e-12)
    assert tree.growth.min() == 0 and tree.dividend[1:, 2].min() < -0.2
    assert (matching / cash).mean() ** (1 / 5) == pytest.approx(1, abs=4 * 3e-4)


def simulated(case, paths=20_000):
    """By path and payment, the capped pension and cash. Years are granted one by one."""
    economy, rng, terms = case.economy, np.random.default_rng(1), case.liabilities
    states, root = economy.start()[None].repeat(paths, axis=0), spectral_root(economy.noise(0.5))
    granted, base, found = 1.0, 1.0, []
    for half in range(2 * len(YEARS)):
        noise = rng.normal(size=(paths // 2, 1, root.shape[1])) @ root.T
        states = economy.advance(states, 0.5, np.concatenate([noise, -noise]))[:, 0]
        markets, share = Markets(economy, states), (0.5, 1)[half % 2]
        index = markets.index("prices")
        limits = ((1 + rate) ** share for rate in (terms.increase_floor, terms.increase_cap))
        pension = granted * np.clip(index / base, *limits)
        if share == 1:
            granted, base = pension, index
        else:
            found.append((pension, markets["short_rate_index"]))
    return np.moveaxis(found, 0, -1)


@pytest.mark.parametrize("cap", [0.025, 0.05])
def test_capped_increases_agree_with_a_yearly_simulation(cap):
    ten_years = {"tree": {"periods": [10], "branching": [2048]}}
    case = scheme(SLOPED | ten_years | {"liabilities": {"increase_cap": cap, "increase_floor": 0}})
    pension, cash = simulated(case)
    assert case.fund.reserves == pytest.approx(50 * (pension / cash).sum(axis=1).mean(), rel=0.0015)

    # One long period gives what ten single years do.
    unpaid = case.liabilities.model_copy(update={"interest_on_flows": False})
    paid = -generate_tree(case.model_copy(update={"liabilities": unpaid})).cash_flow[1:]
    assert paid.mean() == pytest.approx(50 * pension[:, :10].sum(axis=1).mean(), rel=0.001)


def test_the_call_after_a_rise_in_yields():
    levered = BONDS | {"leverage": 3}
    case = scheme({"assets": [CASH | {"max_sell": 0.5}, levered]})
    found, price = collateral(case, np.array([600, 300])), (1.04 / 1.065) ** 20
    assert exhausting_rise(case, "Bonds") == pytest.approx(104 * (1.5**0.05 - 1), abs=0.01)
    assert found.beyond_holdings == pytest.approx(600 - 900 * price)
    assert found.call == pytest.approx(600 - 600 * price)
    assert found.saleable == pytest.approx(0.5 * 900 * price)
    assert not list(leverage_cautions(case, np.array([600, 300])))
    (caution,) = leverage_cautions(case, np.array([100, 800]))
    assert caution.code == "call-exceeds-liquid-assets"

    after = shocked(case, Stress(name="Yields rise", yields=2.5))
    assert (after.assets[1].holding, after.fund.cash_flow) == (0, pytest.approx(900 * price - 600))


def test_a_spread_that_leverage_multiplies_is_named():
    case = scheme({"assets": [CASH, BONDS | {"leverage": 3, "spread": 0.01}]})
    assert "3.00% a year" in next(leverage_cautions(case, np.array([900, 0]))).text


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"assets": [MATCHING], "liabilities.valuation": "technical"}, "The rule of assets.LDI"),
        ({"assets": [CASH | {"leverage": 2}]}, "leverage has no meaning"),
        ({"assets": [BONDS | {"leverage": 2}], "objective.kind": "solvency"}, "would escape"),
    ],
)
def test_a_hedge_that_the_case_cannot_measure_is_refused(keys, said):
    with pytest.raises(InputError, match=said):
        scheme(keys | {"fund.reserves": 900})
