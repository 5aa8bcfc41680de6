"""The simulator's accounts, the rules and the intervals, against plain arithmetic."""

from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from scipy import stats

import pension_alm
from pension_alm import Decision, InputError
from pension_alm.modeling.formulation import Formulation
from pension_alm.studies import intervals
from pension_alm.studies.backtest import rules, simulator
from pension_alm.studies.backtest.course import Simulated
from pension_alm.studies.backtest.rules import BacktestTerms, alone
from tests.support import TINY, variant

CASE = pension_alm.load_case(None, TINY)
OPENING = np.array([622, 5573, 3914, 2158, 1563.0])
COST = np.array([0, 0.001, 0.003, 0.02, 0])
LOAN_SHARE = 1563 / CASE.fund.reserves


def simulate(case, policies, path, years):
    return simulator.simulate(Simulated(case), Formulation.of(case), policies, path, years)


def benchmark_rules(case, terms):
    return rules.benchmark_rules(case, terms, Formulation.of(case))


def by_hand(stocks_of, path, years):
    """C/L for a rule with 4% cash and 15% property, one number at a time."""
    wealth, reserves, ratios = 13830 - 151.341, CASE.fund.reserves, []
    for world in Simulated(CASE).worlds(path, years)[1:]:
        loans = LOAN_SHARE * reserves / wealth
        stocks = stocks_of(1 - 0.966 * reserves / wealth, loans)
        weights = np.array([0.04, 0.81 - stocks - loans, stocks, 0.15, loans])
        wealth = wealth * weights @ (world.growth + world.dividend)[0] + world.cash_flow[0]
        reserves = world.reserves[0]
        ratios.append(wealth / reserves - 0.966)
    return ratios


@pytest.mark.parametrize("path", range(4))
def test_the_rules_follow_the_papers_formulas(path):
    mix, insurance = benchmark_rules(CASE, BacktestTerms())
    mix = alone(mix, "FM cash=0.04 property=0.15 stocks=0.3")
    insurance = alone(insurance, "PI cash=0.04 property=0.15 rho=2.5")
    fixed, insured = simulate(CASE, [mix, insurance], path, 20).ratio[1:].T

    def insured_stocks(solvency, loans):
        return min((0.81 - loans) * min(2.5 * solvency, 1), 0.5) if solvency >= 0 else 0

    assert fixed == pytest.approx(by_hand(lambda *_: 0.3, path, 20))
    assert insured == pytest.approx(by_hand(insured_stocks, path, 20))


def test_the_grids_hold_the_papers_rule_and_keep_to_the_limits():
    fixed, insured = benchmark_rules(CASE, BacktestTerms())
    assert "PI cash=0.04 property=0.15 rho=1" in insured.names
    assert sorted(set(insured.grid[:, 2])) == [k / 2 for k in range(1, 41)]
    assert fixed.grid.min(axis=0).tolist() == [0.01, 0, 0]
    assert fixed.grid.max(axis=0)[1:].tolist() == [0.4, 0.5]
    assert fixed.grid.sum(axis=1).max() <= 1 - 1563 / 13830


def test_rules_can_pay_costs_obey_trade_limits_and_pay_bonuses():
    both = benchmark_rules(CASE, BacktestTerms(bonuses=True, costs=True, limits=True))
    for history in (simulate(CASE, [rule], 0, 1) for rule in both):
        held = history.holdings[0]
        trades, wealth = held - OPENING, held.sum(axis=1)
        assert wealth + np.abs(trades) @ COST == pytest.approx(13830 - 151.341, rel=1e-11)
        limits = np.abs(trades[:, :4]) / wealth[:, None] / [0.2, 0.2, 0.2, 0.01]
        assert limits.max() == pytest.approx(1) and held.min() >= -1e-9
        risk = np.sqrt((held @ np.array(CASE.solvency.covariance) * held).sum(axis=1))
        border = -0.00972 * held @ CASE.solvency.means + 0.01782 * risk
        cap = 0.03 * (wealth - 0.966 * CASE.fund.reserves - border)
        assert history.payment[0] == pytest.approx(cap.clip(0, 0.01 * CASE.fund.reserves))


LIMITED = """
let max_weight['stocks'] := 0.25; let buy_cost['bonds'] := 0.01; let loan_share['loans'] := 0.2;
drop SellLimit;
s.t. Slow {n in DECISION_NODES, j in TRADED}: Sell[n,j] <= 0.05 * Wealth[n];
s.t. Few {n in DECISION_NODES}: Buy[n,'bonds'] <= 100;
s.t. Real {n in DECISION_NODES}: Hold[n,'stocks'] + Hold[n,'property'] <= 0.3 * Wealth[n];
"""


def test_rules_take_their_limits_and_costs_from_the_model(tmp_path):
    case = pension_alm.load_case(CASE, {"model.file": variant(tmp_path, LIMITED)})
    fixed, insured = benchmark_rules(case, BacktestTerms(costs=True, limits=True))
    assert fixed.grid[:, 2].max() == 0.25
    assert fixed.grid[:, 1:].sum(axis=1).max() == pytest.approx(0.3)

    held = simulate(case, [fixed, insured], 0, 1).holdings[0]
    trades, wealth = held - OPENING, held.sum(axis=1)
    assert held[:, 4] == pytest.approx(0.2 * case.fund.reserves)
    assert trades[:, 1].max() == pytest.approx(100)
    assert (trades[:, 2:4] / wealth[:, None]).min(axis=0) == pytest.approx([-0.05, -0.05])
    costs = np.abs(trades) @ COST + 0.009 * trades[:, 1].clip(min=0)
    assert wealth + costs == pytest.approx(13830 - 151.341, rel=1e-11)


def test_there_are_no_rules_where_no_mix_keeps_the_models_limits(tmp_path):
    model = variant(tmp_path, "let max_weight['bonds'] := 0; let max_weight['stocks'] := 0.1;")
    assert (
        benchmark_rules(pension_alm.load_case(CASE, {"model.file": model}), BacktestTerms()) == []
    )


def test_paths_of_one_shape_share_their_plans_but_not_their_numbers():
    mix = alone(benchmark_rules(CASE, BacktestTerms())[0], "FM cash=0.04 property=0.15 stocks=0.3")
    dearer = pension_alm.load_case(CASE, {"assets.stocks.buy_cost": 0.05})
    for case, rate in ((CASE, 0.003), (dearer, 0.05), (CASE, 0.003)):
        held = simulate(case, [replace(mix, terms=BacktestTerms(costs=True))], 0, 1).holdings[0, 0]
        costs = np.abs(held - OPENING) @ [0, 0.001, rate, 0.02, 0]
        assert held.sum() + costs == pytest.approx(13830 - 151.341, rel=1e-11)


def test_rules_keep_each_of_several_assets_in_a_class_within_its_limits():
    assets = [
        {"name": "cash", "holding": 600},
        {"name": "short", "rule": "bonds", "holding": 2000, "duration": 2, "max_weight": 0.2},
        {"name": "long", "rule": "bonds", "holding": 6000, "duration": 9},
        {"name": "home", "rule": "stocks", "holding": 4000, "max_weight": 0.3},
        {"name": "abroad", "rule": "stocks", "holding": 1000, "min_weight": 0.02},
    ]
    case = pension_alm.load_case(CASE, {"assets": assets})
    traded = [j for j, asset in enumerate(case.assets) if asset.traded]
    fixed, _ = benchmark_rules(case, BacktestTerms())
    held = simulate(case, [fixed], 0, 1).holdings[0]
    weights = (held / held.sum(axis=1, keepdims=True))[:, traded]
    assert (weights <= [case.assets[j].max_weight + 1e-9 for j in traded]).all()
    assert (weights >= [case.assets[j].min_weight - 1e-9 for j in traded]).all()


@dataclass
class Watcher:
    seen: list = field(default_factory=list)
    names = ("watcher",)

    def decide(self, state):
        self.seen.append(state.year)
        assert self.seen == list(range(state.year + 1))
        return Decision(state.rebalance({"bonds": 1, "stocks": state.factors["bond_yield"] / 10}))


def test_a_decision_does_not_depend_on_what_follows_it_or_on_other_paths():
    watcher = Watcher()
    short, long = (simulate(CASE, [watcher], 3, years) for years in (2, 6))
    assert np.array_equal(short.holdings, long.holdings[:2])


def test_a_years_tree_starts_from_the_present_and_knows_nothing_of_the_next_year():
    settings = {"tree.sampling": "monte-carlo", "tree.match_moments": False}
    case = pension_alm.load_case(CASE, settings)
    _, now, then = Simulated(case).worlds(0, 2)
    tree = Simulated(case).moment(0, 1, now).tree()
    assert tree.reserves[0] == now.reserves[0]
    assert not np.isclose(tree.growth[:, 2], then.growth[0, 2]).any()


@pytest.mark.parametrize("holdings", [OPENING, 0.9 * OPENING, OPENING * np.nan, OPENING[:3]])
def test_a_policy_must_hold_just_what_it_has(holdings):
    class Cheat:
        names = ("cheat",)

        def decide(self, state):
            return Decision(holdings)

    with pytest.raises(InputError, match=r"'cheat'.*path 7 in year 0"):
        simulate(CASE, [Cheat()], 7, 1)


def test_the_intervals_agree_with_scipy():
    values = np.random.default_rng(0).normal(size=30)
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert intervals.mean_interval(values)[1:] == pytest.approx(expected)
    for hits in (0, 1, 25, 325):
        expected = stats.binomtest(hits, 325).proportion_ci()
        assert intervals.rate_interval(np.arange(325) < hits)[1:] == pytest.approx(expected)


def test_the_paired_interval_covers_a_known_difference():
    draws = np.random.default_rng(0).random((325, 4000))
    _, low, high = intervals.paired_rate_interval(draws < 0.07, (draws > 0.04) & (draws < 0.08))
    assert 0.94 <= np.mean((low <= 0.03) & (high >= 0.03)) <= 0.975
