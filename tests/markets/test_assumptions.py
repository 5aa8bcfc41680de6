"""A table of assumptions: how it is read, and the economy that it states."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.correlation_tools import corr_nearest

from pension_alm import InputError, Stress, load_case
from pension_alm.case import dump_case
from pension_alm.markets.correlations import nearest_correlations
from pension_alm.scenarios.generate import generate_tree
from pension_alm.scenarios.paths import fresh_worlds
from pension_alm.scenarios.stress import shocked
from tests.markets.funds import (
    CLASSES,
    CORRELATIONS,
    MEANS,
    RATES,
    TABLE,
    VOLATILITIES,
    assumed,
    bonds,
    case_file,
    first_returns,
    fund,
)

CASH = {"name": "Cash", "rule": "cash"}
WITH_YIELD = TABLE + "Bond yield,,,0.1,-0.7,0\n"


def with_rates(**changes):
    rates = {name: rate | changes for name, rate in RATES.items()}
    return {"assumptions": "markets.csv", "rates": rates}


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        "Our view for 2026\n\n"
        "Asset class;Expected return (%);Volatility (%);property;EQUITY;Credit\n"
        "Credit;4,0;6,0;0,2;0,4;1\nProperty;5,5;12,0;1;0,5;0,2\nEquity;7,0;16,0;0,5;1;0,4\n",
        ",er,sd,1,2\nEquity,7%,16%\nCredit,4%,6%,0.4\nProperty,5.5%,12%,0.5,0.2\n",
        "class,expected_return,volatility,Equity,Credit,Property\n"
        "Equity,0.07,0.16,1,0.4,0.5\nCredit,0.04,0.06,-,1,0.2\nProperty,0.055,0.12,-,-,1\n",
    ],
    ids=["plain", "spreadsheet", "lower triangle", "upper triangle"],
)
def test_the_first_year_has_the_tables_moments(tmp_path, table):
    returns = first_returns(fund(tmp_path, table=table))
    assert_allclose(returns.mean(axis=0), MEANS, atol=1e-12)
    assert_allclose(returns.std(axis=0), VOLATILITIES, atol=1e-9)
    assert_allclose(np.corrcoef(returns.T), CORRELATIONS, atol=1e-9)


@pytest.mark.parametrize("version", [2, 3])
def test_unmatched_paths_have_them_too_and_the_rates_revert(tmp_path, version):
    case = fund(tmp_path, table=WITH_YIELD, economy=with_rates(), version=version)
    _, year, _, third = fresh_worlds(case, 40_000, 3)
    returns, place = year.growth - 1, [f.name for f in case.economy.factors].index("bond_yield")
    yields = [case.economy.levels(worlds.states)[:, place] / 100 for worlds in (year, third)]
    assert_allclose(returns.mean(axis=0), MEANS, atol=0.002)
    assert_allclose(returns.std(axis=0), VOLATILITIES, rtol=0.015)
    assert_allclose(np.corrcoef(returns.T), CORRELATIONS, atol=0.015)
    assert np.corrcoef(returns[:, 1], yields[0])[0, 1] == pytest.approx(-0.7, abs=0.01)
    assert yields[0].std() == pytest.approx(0.007, rel=0.02)
    assert yields[1].mean() == pytest.approx(0.04 - 0.01 * 0.9**3, abs=2e-4)
    if version == 2:  # From format 3 on, the yield also follows the short rate's factor.
        assert yields[1].std() == pytest.approx(0.007 * np.sqrt(1 + 0.81 + 0.81**2), rel=0.02)
    assert case.economy.levels(third.states)[:, place + 1].min() < 0  # the short rate


def test_a_geometric_return_is_the_compound_rate(tmp_path):
    case = fund(tmp_path, table=TABLE.replace("expected_return", "geometric_return"))
    returns = first_returns(load_case(case, {"tree.branching": [2000]}))
    assert_allclose(np.expm1(np.log1p(returns).mean(axis=0)), MEANS, atol=5e-5)
    assert_allclose(returns.std(axis=0), VOLATILITIES)


def test_a_near_miss_is_repaired_and_said(tmp_path):
    table = "class,er,sd,A,B,C\nA,0.05,0.1,1\nB,0.05,0.1,0.9,1\nC,0.05,0.1,0.9,0.6,1\n"
    economy = fund(tmp_path, assumed(*"ABC"), table=table).economy
    (note,) = economy.notes()
    assert "repaired" in note and "by 0.00" in note
    assert np.linalg.eigvalsh(economy.correlations)[0] > -1e-12


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.IterationLimitWarning")
def test_the_repair_is_that_of_statsmodels():
    matrix = np.corrcoef(np.random.default_rng(1).normal(size=(8, 6))).round(1)
    assert np.linalg.eigvalsh(matrix)[0] < -0.01
    assert_allclose(nearest_correlations(matrix), corr_nearest(matrix, n_fact=20), atol=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Credit", "Credits", "markets.csv has no row for 'Credit'.*Did you mean 'Credits'"),
        ("0.07,0.16", "7,16", "row 2, column 'expected_return': 7 is not .* write 0.07"),
        ("0.04,0.06", "0.04,6", "row 3, column 'volatility': 6 is not"),
        ("0.04,0.06", "0.04,-0.06", "row 3, column 'volatility': -0.06 is not"),
        ("0.04,0.06", ",0.06", "row 3, column 'expected_return': the cell is empty"),
        ("0.4", "40", "row 3, column 'Equity': 40 is no correlation"),
        (",0.2,1\n", ",0.3,1\n", "row 4, column 'Credit': 0.3 differs from its mirror image"),
        ("0.2", "", "row 4, column 'Credit': the correlation of 'Property' with 'Credit' is miss"),
        ("0.16,1,", "0.16,0.0256,", "row 2, column 'Equity': .* with itself is 0.0256"),
        ("0.2", "-0.95", "markets.csv, row 4: the correlations contradict .*'Property' with 'Cr"),
        ("Property,0.055", "equity,0.055", "row 4, column 'class': 'equity' is also in row 2"),
        ("expected_return", "return", "lacks expected_return, .* or geometric_return"),
        ("0.2,1\n", "0.2,1\n" + "More,0,0\n" * 200, "more than 200 rows"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        fund(tmp_path, table=TABLE.replace(old, new))


@pytest.mark.parametrize(
    ("asset", "economy", "message"),
    [
        (bonds("Gilts", 10), {}, "assets.Gilts .* Set economy.rates.bond_yield"),
        (CASH, {"rates": {"inflation": RATES["inflation"]}}, "Set economy.rates.short_rate"),
        ({"name": "Gilts", "rule": "bonds"}, {"rates": RATES}, "assets.Gilts.duration is missing"),
        ({"name": "Shares", "rule": "stocks"}, {}, 'no factor stock_price.* rule "assumed"'),
        (CASH, with_rates(today=3), "rates.bond_yield.today .* write 0.03 for 3%"),
        (CASH, with_rates(vol=0.1), "rates.bond_yield.vol is not a known key"),
        (CASH, {"paths": "markets.csv"}, "Remove one of the two"),
        (CASH, {"volatilities": [0]}, "economy.assumptions replaces economy.volatilities"),
        (CASH, {"rate_shift": 1}, "economy.assumptions replaces economy.rate_shift"),
    ],
)
def test_an_economy_that_does_not_suit_the_fund_is_refused(tmp_path, asset, economy, message):
    with pytest.raises(InputError, match=message):
        fund(
            tmp_path, [asset, *assumed("Equity")], economy={"assumptions": "markets.csv"} | economy
        )


def test_nothing_is_inherited_from_the_papers_markets_or_limits(tmp_path):
    case = fund(tmp_path, [CASH, bonds("Gilts", 18), *assumed(*CLASSES)], economy=with_rates())
    assert {(a.min_weight, a.max_weight, a.max_buy, a.sell_cost) for a in case.assets} == {
        (0, 1, 1, 0)
    }
    assert [a.kind for a in case.assets] == ["cash", "bonds", "growth", "bonds", "property"]
    assert "No correlations are given for bond_yield" in case.economy.notes()[0]
    assert case.stresses[0].prices == {"Equity": -0.274, "Property": -0.213}
    assert [stress.yields for stress in case.stresses[1:3]] == [-1, 1]
    edit = {'stresses."Yields fall 1 point".yields': -2}
    assert load_case(tmp_path / "case.toml", edit).stresses[1].yields == -2


def test_a_stored_case_needs_no_table(tmp_path):
    case = load_case(case_file(tmp_path, table=WITH_YIELD, economy=with_rates()))
    (tmp_path / "markets.csv").unlink()
    (tmp_path / "stored.toml").write_text(dump_case(case), "utf-8")
    assert load_case(tmp_path / "stored.toml").economy == case.economy == load_case(case).economy


BONDS = [
    CASH,
    bonds("Short", 4),
    bonds("Long", 18),
    bonds("Corporate", 18, spread=0.01),
    bonds("Linked", 18, inflation_linked=True),
]


def test_without_volatility_the_cut_of_the_years_does_not_matter(tmp_path):
    def result(periods):
        keys = {"periods": periods, "branching": [1] * len(periods)}
        tree = generate_tree(fund(tmp_path, BONDS, economy=with_rates(volatility=0), **keys))
        return (tree.growth + tree.dividend).prod(axis=0)

    assert_allclose(result([1, 3, 6]), result([0.25] * 40), rtol=1e-5)


def test_bonds_of_format_2_earn_the_yield_at_their_duration(tmp_path):
    economy = with_rates(volatility=0, reversion=0)
    returns = first_returns(fund(tmp_path, BONDS, economy=economy, version=2, branching=[1]))
    assert_allclose(returns[0], [0.01, 1.01**0.6 * 1.03**0.4 - 1, 0.03, 0.04, 0.03])


def test_stresses_reprice_each_class_by_its_own_rule(tmp_path):
    case = fund(
        tmp_path, BONDS + assumed(*CLASSES), table=WITH_YIELD, economy=with_rates(), version=2
    )

    def prices(**shock):
        return [a.holding / 125 for a in shocked(case, Stress(name="x", **shock)).assets]

    long, short = (1.03 / 1.04) ** 18, (1.01 / 1.02) ** 2.4 * (1.03 / 1.04) ** 1.6
    credit = np.exp(-0.7 * 0.06 / 1.04 / 0.007 * 0.01)
    assert_allclose(prices(yields=1), [1, short, long, long, long, 1, credit, 1])
    assert_allclose(prices(inflation=1), [1, 1, 1, 1, (1.03 / 1.02) ** 18, 1, 1, 1], rtol=1e-3)
    assert_allclose(prices(stocks=-0.3, prices={"Property": -0.1})[5:], [0.7, 1, 0.9])
    with pytest.raises(InputError, match="no such rate"):
        shocked(fund(tmp_path), Stress(name="x", yields=1))


def test_an_economy_restarts_from_any_state(tmp_path):
    case = fund(tmp_path, economy=with_rates())
    *_, worlds = fresh_worlds(case, 1, 2)
    assert_allclose(case.economy.at(worlds.states[0], "2028").start(), worlds.states[0])


def test_contributions_worth_more_than_the_benefits_left_are_named(tmp_path):
    plan = {"plan": [[2026, -300], [2027, -300], [2028, 20]], "last_year": 2030}
    valued = {"liabilities": plan | {"valuation": "discounted", "discount_rate": 0.04}}
    with pytest.raises(InputError, match=r"fall below 0 by 2028.*deficit_contributions"):
        generate_tree(load_case(case_file(tmp_path, periods=[2]), valued))
