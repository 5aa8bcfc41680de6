"""Discounted liabilities against closed forms and a published valuation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pension_alm
from pension_alm.base.errors import InputError
from pension_alm.case import load_case
from pension_alm.markets import Markets, Stress
from pension_alm.scenarios.generate import advance, generate_tree, today
from pension_alm.scenarios.liabilities import hedge_ratios
from pension_alm.scenarios.stress import shocked
from tests.support import QUICK, ROOT, summary

TEXAS = ROOT.parent / "shared" / "data" / "texas_trs_gasb67_2024.csv"
YEARS = np.arange(30) + 0.5


def rate(today, long_run=None, volatility=0.0):
    return {
        "today": today,
        "long_run": long_run or today,
        "volatility": volatility,
        "reversion": 0.2,
    }


def scheme(more=None, *, assets=None, **rates):
    """Benefits of 50 a year for 30 years, on a flat curve at 4% with inflation of 2%."""
    rates = {"short_rate": rate(0.04), "bond_yield": rate(0.04), "inflation": rate(0.02)} | rates
    keys = {
        "fund": {"valuation_year": 2026, "money_unit": "millions"},
        "assets": assets or [{"name": "Cash", "rule": "cash", "holding": 1000}],
        "economy.rates": {name: value for name, value in rates.items() if value},
        "liabilities": {"plan": [[2026, -50]], "last_year": 2055, "valuation": "discounted"},
        "liabilities.indexation": "none",
        "objective.kind": "funding",
        "tree": {"periods": [1, 3], "branching": [8, 4]},
    }
    return load_case(None, keys | (more or {}))


@pytest.mark.parametrize(
    ("keys", "yearly"),
    [
        ({}, 1 / 1.04),
        ({"liabilities.spread": 0.01}, 1 / 1.05),
        ({"liabilities.discount_rate": 0.07}, 1 / 1.07),
        ({"liabilities.indexation": "prices"}, 1.02 / 1.04),
        ({"liabilities.indexation": "wages", "economy.real_wage_growth": 0.01}, 1.02 * 1.01 / 1.04),
        ({"liabilities.expenses": [[2026, 5]]}, 1 / 1.04),
    ],
)
def test_todays_value_is_an_annuity_paid_in_mid_year(keys, yearly):
    assert scheme(keys).fund.reserves == pytest.approx(50 * (yearly**YEARS).sum(), rel=1e-12)


def test_each_node_discounts_on_its_own_curve_and_at_its_own_prices():
    moving = {"bond_yield": rate(0.04, volatility=0.01), "short_rate": rate(0.02, volatility=0.01)}
    inflation = rate(0.02, volatility=0.01) | {"reversion": 1}
    case = scheme(
        {"format_version": 2, "liabilities.indexation": "prices"}, inflation=inflation, **moving
    )
    tree = generate_tree(case)
    leaves, ahead = tree.nodes_at(2), YEARS[:26]
    short, long, prices, now = (
        tree.columns()[name][leaves, None]
        for name in ("short_rate", "bond_yield", "price_index", "inflation")
    )
    slope = np.minimum(ahead / 10, 1)
    gross = (1 + short / 100) ** (1 - slope) * (1 + long / 100) ** slope
    # Inflation is back at 2% after a quarter, whose index earns the mean of its two ends.
    expected = prices * 1.02**ahead * ((1 + now / 100) / 1.02) ** (1 / 8)
    assert_allclose(tree.reserves[leaves], (50 * expected / gross**ahead).sum(axis=1))


@pytest.mark.skipif(not TEXAS.exists(), reason="needs the Texas cash flows")
def test_the_texas_benefits_are_worth_the_published_figure(tmp_path):
    (tmp_path / "case.toml").write_text(
        f'[liabilities]\nprojection = "{TEXAS.as_posix()}"\ncolumns.contributions = []\n'
        'valuation = "discounted"\ndiscount_rate = 0.07\nindexation = "none"\n'
        '[fund]\nmoney_unit = "dollars"\n[objective]\nkind = "funding"\n'
        '[[assets]]\nname = "cash"\nholding = 210_543_258_495\n'
    )
    # The report discounts each year's benefits by a year more than to that year's middle.
    assert load_case(tmp_path / "case.toml").fund.reserves == pytest.approx(
        1.07 * 302_863_108_133, rel=1e-8
    )


def final_surplus(case, periods):
    worlds, wealth = today(case), sum(asset.holding for asset in case.assets)
    for years in periods:
        worlds = advance(case, worlds, years, np.zeros((1, 1, worlds.states.shape[1])))
        wealth = wealth * (worlds.growth + worlds.dividend)[0, 0] + worlds.cash_flow[0]
    return wealth - worlds.reserves[0]


@pytest.mark.parametrize("discount_rate", ["curve", 0.07])
def test_without_volatility_the_end_does_not_depend_on_the_periods(discount_rate):
    keys = {
        "fund.valuation_year": 2026.25,
        "liabilities.discount_rate": discount_rate,
        "liabilities.indexation": "prices",
        "liabilities.deficit_contributions": [[2026, 20], [2030, 0]],
    }
    case = scheme(keys, inflation=rate(0.06, 0.02))
    cuts = ([10], [1, 3, 6], [1] * 10, [0.25, 0.25, 2.25, 7.25])
    assert_allclose([final_surplus(case, cut) for cut in cuts], final_surplus(case, [10]))


def test_deficit_contributions_and_expenses_change_the_assets_alone():
    more = {"liabilities.deficit_contributions": [[2026, 25]], "liabilities.expenses": [[2026, 3]]}
    plain, fuller = generate_tree(scheme()), generate_tree(scheme(more))
    assert_allclose(fuller.reserves, plain.reserves)
    assert_allclose(fuller.cash_flow[1], (25 - 3 - 50) * 1.04**0.5)


@pytest.mark.parametrize("indexation", ["none", "prices"])
def test_matching_bonds_keep_the_funding_ratio_steady(indexation):
    linked = indexation == "prices"
    values = 50 * ((1.02 if linked else 1) / 1.04) ** YEARS
    bonds = [
        {"name": f"{t}", "rule": "bonds", "duration": t, "holding": v, "inflation_linked": linked}
        for t, v in zip(YEARS.tolist(), values.tolist(), strict=True)
    ]
    rates = {"bond_yield": rate(0.04, volatility=0.01), "inflation": rate(0.02, volatility=0.01)}
    case = scheme({"liabilities.indexation": indexation}, assets=bonds, short_rate=None, **rates)
    assert hedge_ratios(case, values) == pytest.approx(
        {"interest": 1, "inflation": 1 if linked else None}
    )
    after = shocked(case, Stress(name="fall", yields=-2))
    assert after.fund.reserves > 1.2 * case.fund.reserves
    assert sum(asset.holding for asset in after.assets) == pytest.approx(after.fund.reserves)

    covariance = case.economy.noise(1)
    noise = np.random.default_rng(1).multivariate_normal(0 * covariance[0], covariance, (1, 200))
    later = advance(case, today(case), 1, noise)
    matched = ((later.growth + later.dividend) @ values + later.cash_flow) / later.reserves
    in_cash = (1.04 * values.sum() + later.cash_flow) / later.reserves
    assert matched.std() < 0.1 * in_cash.std()
    assert matched.mean() == pytest.approx(1, abs=0.005)


def test_a_case_stated_anew_at_a_later_date_has_the_same_future():
    rates = {"bond_yield": rate(0.04, volatility=0.01), "inflation": rate(0.03, 0.02, 0.01)}
    case = scheme({"liabilities.indexation": "prices", "fund.valuation_year": 2026.25}, **rates)
    world = advance(case, today(case), 3, np.full((1, 1, today(case).states.shape[1]), 0.01))
    later = case.at_later_date(Markets(case.economy, world.states), 3, world.reserves[0])
    assert load_case(later).fund.reserves == pytest.approx(world.reserves[0])
    assert load_case(later).fund.stated_reserves is None
    onward, anew = generate_tree(case, root=world), generate_tree(later)
    assert_allclose(anew.reserves, onward.reserves)
    assert_allclose(anew.cash_flow[1:], onward.cash_flow[1:])


def test_a_scheme_runs_off_to_nothing(tmp_path):
    cash = [{"name": "Cash", "rule": "cash", "holding": 150}]
    case = scheme({"liabilities.last_year": 2027}, assets=cash, short_rate=rate(0.04, None, 0.01))
    assert not generate_tree(case).reserves[9:].any()
    pension_alm.solve(case, tmp_path, **QUICK)
    assert summary(tmp_path)["status"] == "optimal"
    assert "ends in 2027 while it still pays 50" in " ".join(summary(tmp_path)["warnings"])
    assert pension_alm.verify(tmp_path)
    with pytest.raises(InputError, match=r'objective\.kind = "funding"'):
        generate_tree(load_case(case, {"objective.kind": "solvency"}))


@pytest.mark.parametrize(
    ("keys", "rates", "message"),
    [
        ({"format_version": 2}, {"bond_yield": None}, r"economy\.rates\.bond_yield"),
        ({"liabilities.indexation": "prices"}, {"inflation": None}, r"economy\.rates\.inflation"),
        ({"liabilities.discount_rate": 7}, {}, "0.07 for 7%"),
        ({"liabilities.spread": 0.5}, {}, "0.03 for 3%"),
        ({"liabilities.plan": [[2026, 50]]}, {}, "benefits are negative"),
        ({"liabilities.plan": [[2026, -5e7]]}, {}, "the projection is worth"),
        (
            {
                "liabilities.valuation": "technical",
                "liabilities.spread": 0.01,
                "fund.reserves": 900,
            },
            {},
            "no meaning for technical reserves",
        ),
    ],
)
def test_bad_liabilities_are_refused(keys, rates, message):
    with pytest.raises(InputError, match=message):
        scheme(keys, **rates)
