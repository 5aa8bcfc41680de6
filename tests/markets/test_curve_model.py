"""The curve of format 3: exact today, and with no free return in its law or in its trees."""

import re

import numpy as np
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose

import pension_alm
from pension_alm import Economy, Factor, InputError, Markets, Period, Stress
from pension_alm.case import dump_case, load_case, paper_case
from pension_alm.markets.linear import spectral_root
from pension_alm.markets.rules.bonds import BondRule
from pension_alm.scenarios.cautions import economy_cautions
from pension_alm.scenarios.generate import generate_tree
from pension_alm.scenarios.market_tables import curve_tables
from pension_alm.scenarios.paths import fresh_worlds
from pension_alm.scenarios.premiums import premiums
from pension_alm.scenarios.stress import shocked
from tests.markets.funds import bonds
from tests.support import QUICK, summary

CURVE = [[0.1, 0.036], [1, 0.038], [5.3, 0.041], [10, 0.047], [40, 0.053]]
IMPLIED = [[2, 0.036], [10, 0.031], [30, 0.029]]
FLAT = {"economy.curve.rates": [[1, 0.04]]}
RATES = {
    "short_rate": {"volatility": 0.008, "reversion": 0.2},
    "bond_yield": {"volatility": 0.007, "reversion": 0.02},
    "inflation": {"volatility": 0.01, "reversion": 0.4},
    "implied_inflation": {"volatility": 0.004, "reversion": 0.02},
}
ASSUMED = {
    "classes": ["Equity"],
    "expected_returns": [0.07],
    "volatilities": [0.16],
    "correlated_rates": ["short_rate", "bond_yield", "inflation"],
    "correlations": [[1, 0, 0.1, 0], [0, 1, 0.6, 0.3], [0.1, 0.6, 1, 0.2], [0, 0.3, 0.2, 1]],
    "rates": RATES,
}
PAPERS = paper_case().economy.model_dump(mode="json", exclude_none=True)
# The paper's wages stand in for prices, to make a fit that has them.
NAMES = [factor.name.replace("wage", "price") for factor in paper_case().economy.factors]
FITTED = PAPERS | {"factor_names": NAMES}
BONDS = [
    {"name": "Cash", "rule": "cash"},
    bonds("10", 10),
    bonds("20", 20),
    bonds("50", 50),
    bonds("Linked", 20, inflation_linked=True),
]
EQUITY = {"name": "Equity", "rule": "assumed"}
YEARS = np.arange(50) + 0.5
either_economy = pytest.mark.parametrize("economy", [ASSUMED, FITTED], ids=["assumed", "fitted"])


def scheme(more=None, economy=ASSUMED, assets=BONDS, *, curves=True):
    """Indexed benefits of 30 a year for 50 years."""
    today = {"curve": {"rates": CURVE}, "inflation_curve": {"rates": IMPLIED}} if curves else {}
    keys = {
        "fund": {"valuation_year": 2026, "money_unit": "millions"},
        "assets": [{"holding": 200, **asset} for asset in assets],
        "economy": economy | today,
        "liabilities": {"plan": [[2026, -30]], "last_year": 2075, "valuation": "discounted"},
        "liabilities.indexation": "prices",
        "objective.kind": "funding",
        "tree": {"periods": [1, 3, 6], "branching": [12, 9, 9]},
    }
    return load_case(None, keys | (more or {}))


def two_rates(more=None, **keys):
    """Every rate is 4%, and there is no curve."""
    level = {"today": 0.04, "long_run": 0.04}
    rates = {name: RATES[name] | level for name in ("short_rate", "bond_yield", "inflation")}
    return scheme(more, ASSUMED | {"rates": rates}, curves=False, **keys)


def period_of(economy, years, start=None, count=40_000):
    """Draws of one period in mirrored pairs, by nothing but the economy's protocol."""
    root = spectral_root(economy.noise(years))
    noise = np.random.default_rng(3).normal(size=(count // 2, root.shape[1])) @ root.T
    start = economy.start() if start is None else start
    after = economy.advance(start[None], years, np.vstack([noise, -noise])[None])[0]
    return Period(Markets(economy, np.tile(start, (count, 1))), Markets(economy, after), years)


def held_over_cash(period, indexation, maturities):
    """What payments that are bought at the period's start grow to, over what cash does."""
    first = Markets(period.before.economy, period.before.states[:1])
    index = period.after.index(indexation) / first.index(indexation)
    later = period.after.price(indexation, np.array(maturities) - period.years)
    return later / first.price(indexation, maturities) * (index / period.cash_growth())[:, None]


def said(case):
    return {caution.code: caution.text for caution in economy_cautions(case)}


@either_economy
def test_todays_curves_are_repriced_and_the_liabilities_are_the_discounted_sum(economy):
    def grown(points, years):  # With a constant forward rate between points, and after the last.
        known, rates = np.transpose(points)
        logs = known * np.log1p(rates)
        far = logs[-1] + (logs[-1] - logs[-2]) / (known[-1] - known[-2]) * 100
        return np.exp(np.interp(years, [0, *known, known[-1] + 100], [0, *logs, far]))

    case = scheme({"economy.curve.term_premium": 0.01}, economy)
    today, (years, rates) = Markets.today(case.economy), np.transpose(CURVE)
    assert_allclose(today.yields(years)[0], rates, rtol=1e-11)
    assert today["bond_yield"] == pytest.approx(4.7, rel=1e-11)
    expected = 30 * (grown(IMPLIED, YEARS) / grown(CURVE, YEARS)).sum()
    assert case.fund.reserves == pytest.approx(expected, rel=1e-11)


@either_economy
@pytest.mark.parametrize("indexation", ["none", "prices"])
def test_a_payment_earns_cash_on_average_from_a_later_state(economy, indexation):
    economy = scheme(economy=economy).economy
    later = period_of(economy, 7, count=2).after.states[0]
    earned = held_over_cash(period_of(economy, 2, later), indexation, [2, 5, 20, 50])
    pairs = earned.reshape(2, -1, 4).mean(axis=0)
    assert (np.abs(pairs.mean(axis=0) - 1) < 4 * pairs.std(axis=0) / np.sqrt(len(pairs))).all()


@either_economy
def test_every_bond_earns_cash_on_average_at_every_node_of_a_narrow_tree(economy):
    case = scheme(economy=economy, assets=[*BONDS, bonds("Levered", 30, leverage=3)])
    tree = generate_tree(case)
    for stage, branches in enumerate(case.tree.branching, 1):
        payoffs = (tree.growth + tree.dividend)[tree.nodes_at(stage)].reshape(-1, branches, 6)
        assert np.abs((payoffs / payoffs[..., :1]).mean(axis=1) - 1).max() < 3e-4
    first = tree.growth[tree.nodes_at(1)]
    assert first[:, 5].std() > 3 * first[:, 2].std()


@pytest.mark.parametrize(
    "keys", [{}, {"economy.rates.bond_yield.long_run": 0.02, "economy.curve.term_premium": 0.01}]
)
def test_without_volatility_the_cut_of_the_years_does_not_matter(keys):
    still = {f"economy.rates.{name}.volatility": 0 for name in RATES} | keys
    still |= {"economy.volatilities": [0]}

    def result(periods):
        cut = {"tree.periods": periods, "tree.branching": [1] * len(periods)}
        assets = [*BONDS, EQUITY, bonds("Credit", 7, spread=0.01)]
        tree = generate_tree(scheme(still | cut, assets=assets))
        return [*tree.growth.prod(axis=0), tree.reserves[-1], *tree.levels[-1]]

    assert_allclose(result([1, 3, 6]), result([10]), rtol=1e-10)
    assert_allclose(result([0.25, 0.75] + [1] * 9), result([10]), rtol=1e-10)
    if not keys:
        assert_allclose(result([10])[:5], 1.047**10, rtol=1e-10)


@pytest.mark.parametrize(
    ("reversion", "volatilities"), [(0.02, [0.70, 0.73, 0.63]), (0.1, [0.70, 0.57, 0.28])]
)
def test_a_fast_reversion_calms_long_yields(reversion, volatilities):
    case = scheme(FLAT | {"economy.rates.bond_yield.reversion": reversion})
    drawn = 100 * period_of(case.economy, 1).after.yields([10, 20, 50]).std(axis=0)
    assert_allclose(drawn, volatilities, atol=0.012)
    shown = {row[0]: float(row[2][:-1]) for row in curve_tables(case)[0].rows}
    assert_allclose([shown["10"], shown["20"], shown["50"]], volatilities, atol=0.011)


@pytest.mark.parametrize(("premium", "points"), [(0, [0, 0, 0]), (0.005, [0.48, 1.01, 2.14])])
def test_bonds_earn_the_term_premium_by_their_beta(premium, points):
    case = scheme(FLAT | {"economy.curve.term_premium": premium})
    earned = held_over_cash(period_of(case.economy, 1), "none", [10, 20, 50]).mean(axis=0)
    assert (np.abs(100 * (earned - 1) - points) < [0.01, 0.03, 0.12]).all()
    assert premiums(case).over_cash[1] == pytest.approx(premium, abs=1e-6)


def test_bond_prices_are_those_of_quantlibs_two_factor_model():
    speeds = -np.log([0.8, 0.98])
    # The G2++ parameters that give a year's changes in the two rates their stated moments.
    maturities = np.array([0.25, 10])
    loadings = -np.expm1(-np.outer(maturities, speeds)) / np.outer(maturities, speeds)
    deviations = np.array([0.008, 0.007]) / 1.04
    yearly = np.outer(deviations, deviations) * [[1, 0.6], [0.6, 1]]
    both, inverse = np.add.outer(speeds, speeds), np.linalg.inv(loadings)
    shocks = inverse @ yearly @ inverse.T * both / -np.expm1(-both)
    sigma, eta = np.sqrt(shocks.diagonal())
    flat = ql.FlatForward(0, ql.NullCalendar(), np.log(1.04), ql.Actual365Fixed())
    rho = shocks[0, 1] / sigma / eta
    model = ql.G2(ql.YieldTermStructureHandle(flat), speeds[0], sigma, speeds[1], eta, rho)

    def theirs(factors, years):
        return np.array([-np.log(model.discountBond(5, 5 + y, list(factors))) / y for y in years])

    after, years = period_of(scheme(FLAT).economy, 5, count=20).after, [1, 3, 5, 20, 30, 50]
    ours = np.log1p(after.yields(years))
    for anchors, expected in zip(np.log1p(after.yields(maturities)), ours, strict=True):
        factors = inverse @ (anchors - theirs([0, 0], maturities))
        assert_allclose(theirs(factors, years), expected, atol=5e-5)  # half a basis point
    assert np.ptp(ours[:, -1]) > 0.02


def test_the_first_year_has_the_stated_moments_and_then_equity_follows_cash():
    case = scheme(assets=[BONDS[0], EQUITY])
    year = period_of(case.economy, 1)
    series = [year.growth("index_Equity"), *(year.after[name] / 100 for name in RATES)]
    assert series[0].mean() == pytest.approx(1.07, abs=3e-4)
    assert_allclose(np.std(series, axis=1), [0.16, 0.008, 0.007, 0.01, 0.004], rtol=0.015)
    assert_allclose(np.corrcoef(series[:4]), ASSUMED["correlations"], atol=0.02)
    later = [
        period_of(case.economy, 1, s, 200) for s in period_of(case.economy, 9).after.states[:5]
    ]
    cash, equity = (
        np.log([p.growth(name).mean() for p in later])
        for name in ("short_rate_index", "index_Equity")
    )
    assert np.ptp(cash) > 0.01 and np.ptp(equity - cash) < 1e-10


@pytest.mark.parametrize("name", RATES)
def test_a_view_fixes_its_rates_path_and_leaves_todays_prices(name):
    keys = {f"economy.rates.{name}.long_run": 0.02, "economy.curve.term_premium": 0.003}
    case = scheme(keys)
    today = np.log1p(Markets.today(case.economy)[name][0] / 100)
    mean = np.log1p(period_of(case.economy, 6, count=2).after[name] / 100).mean()
    left = (1 - RATES[name]["reversion"]) ** 6
    assert mean == pytest.approx(left * today + (1 - left) * np.log(1.02), abs=1e-12)
    assert case.fund.reserves == pytest.approx(scheme().fund.reserves, rel=1e-12)


@either_economy
def test_a_stress_moves_the_whole_curve(economy):
    case = scheme(FLAT | {"economy.inflation_curve.rates": [[1, 0.03]]}, economy)
    after = shocked(case, Stress(name="Both", yields=1, inflation=-1))
    prices = [1, *(1.04 / 1.05) ** np.array([10, 20, 50]), (1.04 / 1.05 * 1.02 / 1.03) ** 20]
    assert_allclose([asset.holding / 200 for asset in after.assets], prices)
    assert after.fund.reserves == pytest.approx(30 * ((1.02 / 1.05) ** YEARS).sum())


@either_economy
def test_an_economy_restarted_later_keeps_its_prices_and_can_be_stored(economy, tmp_path):
    case = scheme(economy=economy)
    *_, world = fresh_worlds(case, 1, 3)
    later = case.at_later_date(Markets(case.economy, world.states), 3, float(world.reserves[0]))
    (tmp_path / "later.toml").write_text(dump_case(later), "utf-8")
    assert load_case(tmp_path / "later.toml").liability_value == pytest.approx(world.reserves[0])


def test_a_fit_gives_the_rates_their_volatility_and_no_view():
    case, fit = scheme(economy=FITTED), paper_case().economy
    ours, theirs = (period_of(economy, 1).after for economy in (case.economy, fit))
    for name in ("short_rate", "bond_yield"):
        assert ours[name].std() == pytest.approx(theirs[name].std(), rel=0.15)
    assert ours["stock_price"].mean() == pytest.approx(theirs["stock_price"].mean(), rel=1e-3)
    assert not case.economy.reasons()
    viewed = load_case(case, {"economy.rates.bond_yield.long_run": 0.02}).economy
    assert list(viewed.reasons()) == ["bond_yield"] and viewed.covariance == fit.covariance


def test_a_run_shows_what_a_view_adds_and_warns_of_a_large_one(tmp_path):
    case = two_rates({"tree.periods": [1], "tree.branching": [30]})
    pension_alm.solve(case, tmp_path / "run", **QUICK)
    returns = summary(tmp_path / "run")["first_year_returns"]["50"]
    assert sum(returns["added_by"].values()) == pytest.approx(returns["over_cash"], abs=1e-5)
    drawn = list(fresh_worlds(case, 40_000, 1))[1].growth
    assert returns["expected"] == pytest.approx(drawn[:, 3].mean() - 1, abs=0.005)
    assert "bond_yield.long_run adds +1.29 points for '50'" in said(case)["large-premium"]
    assert {"curve-flat", "format-unstated"} < said(case).keys()
    assert not {"curve-flat", "format-unstated", "large-premium"} & said(scheme()).keys()


def test_format_2_keeps_its_curve_and_is_told_what_it_gives_away(tmp_path):
    case = two_rates({"format_version": 2})
    (tmp_path / "stored.toml").write_text(dump_case(case), "utf-8")
    assert load_case(tmp_path / "stored.toml").economy == case.economy
    told = said(case)["free-returns"]
    free = float(re.findall(r"(\S+) points for '50'", told)[0]) / 100
    year = period_of(case.economy, 1, count=200_000)
    earned = BondRule(duration=50).returns(year, "50")[0]
    assert earned.mean() == pytest.approx(1.099, abs=0.001) and "format_version = 3" in told
    assert 1 + free == pytest.approx((earned / year.cash_growth()).mean(), abs=0.001)
    assert load_case(case, {"format_version": 3}).economy == two_rates().economy
    assert not said(paper_case()) and not Markets.today(paper_case().economy).has_curve


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"format_version": 2}, "economy.curve needs format_version = 3"),
        ({"economy.rates.wage_growth": RATES["inflation"]}, "wage_growth.today is missing"),
        ({"economy.rates.inflation": None}, "implied_inflation needs economy.rates.inflation"),
        ({"economy.rates.bond_yield": None, "economy.rates.short_rate": None}, "not how they move"),
        ({"economy.inflation_curve.term_premium": 0.01}, "term_premium is not a known key"),
    ],
)
def test_keys_that_do_not_fit_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        scheme(keys)


def test_moments_that_the_model_cannot_have_are_named():
    notes = scheme({"economy.rates.short_rate.volatility": 0}).economy.notes()
    assert "the volatility of short_rate is 0." in notes[-1]


def test_a_users_economy_may_bring_its_own_curve():
    class Rising(Economy):
        """The forward rate is 1% for each year since today."""

        factors = (Factor("clock"),)

        def start(self):
            return np.zeros(1)

        def noise(self, years):
            return np.zeros((1, 1))

        def advance(self, states, years, noise):
            return states[:, None] + years + noise

        def zero_prices(self, states, years, index):
            return np.exp(0.005 * (states**2 - (states + years) ** 2))

    period = Period(
        Markets(own := Rising(), np.ones((1, 1))), Markets(own, np.full((1, 1), 3.0)), 2
    )
    assert period.cash_growth() == pytest.approx(np.exp(0.04))
    assert BondRule(duration=30).returns(period, "")[0] == pytest.approx(np.exp(0.04))


def test_views_that_are_large_only_together_are_named():
    views = {"short_rate.long_run": 0.042, "bond_yield.long_run": 0.044}
    case = scheme(FLAT | {f"economy.rates.{key}": rate for key, rate in views.items()})
    told = said(case)["large-premium"]
    assert "together add" in told and all(f"economy.rates.{key}" in told for key in views)


@pytest.mark.parametrize(
    ("case", "beyond", "leans"),
    [
        (scheme, 0.31, True),
        (scheme, 0.29, False),
        (lambda: scheme(assets=[{"name": "Cash", "rule": "cash", "holding": 900}]), 0.31, False),
        (lambda: two_rates({"format_version": 2}), 0.31, False),
    ],
    ids=["far above", "nearer", "no bonds", "no curve"],
)
def test_a_fund_far_above_its_target_is_told_of_the_lean_to_cash(case, beyond, leans):
    case = case()
    ratio = sum(asset.holding for asset in case.assets) / case.fund.reserves
    lowered = load_case(case, {"objective.target_ratio": ratio - beyond})
    assert ("surplus-leans-to-cash" in [one.code for one in lowered.aim.cautions()]) == leans
