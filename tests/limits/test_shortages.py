"""Funds that cannot raise or place their cash within the trade limits."""

import re

import numpy as np
import pytest

import pension_alm
from pension_alm.scenarios.reshape import single_path
from tests.limits.funds import TREE, Solve, each
from tests.random_funds import solved
from tests.support import column, rows, summary

pytestmark = pytest.mark.filterwarnings("ignore:invalid value encountered in matmul")  # in CVXPY

SHORT = {"tree.periods": [1, 3], "tree.branching": [3, 2]}


@pytest.fixture
def sinking(tmp_path):
    """100 in a class that earns nothing, of which a tenth may be sold a year. 30 is paid a year."""
    (tmp_path / "markets.csv").write_text("asset,expected_return,volatility,Fund\nFund,0,0,1\n")
    (tmp_path / "benefits.csv").write_text(
        "year,benefits\n" + "".join(f"{2026 + k},30\n" for k in range(8))
    )
    (tmp_path / "case.toml").write_text(
        """
        fund = { valuation_year = 2026, money_unit = "euros" }
        assets = [{ name = "Fund", rule = "assumed", holding = 100, max_sell = 0.1 }]
        economy.assumptions = "markets.csv"
        objective.kind = "funding"
        tree = { periods = [1, 1, 1, 1, 1], branching = [1, 1, 1, 1, 1] }
        [liabilities]
        projection = "benefits.csv"
        valuation = "discounted"
        discount_rate = 0.0
        indexation = "none"
        interest_on_flows = false
        """
    )
    return tmp_path / "case.toml"


@pytest.mark.parametrize(("discount", "last_year"), [(0.0, 4), (0.2, 3)])
def test_payments_are_met_by_forced_sales_first_and_then_go_unmet(sinking, discount, last_year):
    overrides = {"limits.forced_sale_discount": discount}
    run = pension_alm.solve(
        sinking, sinking.with_name("run"), overrides=overrides, engine="builtin"
    )
    held, forced, unmet = [100.0], [0.0], [0.0]
    for _ in range(4):
        ordinary = held[-1] * 0.1 / 1.1  # a tenth of what is left after it
        forced.append(min((30 - ordinary) / (1 - discount), held[-1] - ordinary))
        unmet.append(30 - ordinary - (1 - discount) * forced[-1])
        held.append(held[-1] - ordinary - forced[-1])
    plan = run.folder / "solution.csv"
    assert column(plan, "holding_Fund")[:5] == pytest.approx(held, abs=1e-3)
    assert column(plan, "forced_sales")[:5] == pytest.approx(forced, abs=1e-3)
    assert column(plan, "unmet_payments") == pytest.approx([*unmet, 30], abs=1e-3)
    assert column(plan, "wealth")[-1] == pytest.approx(-sum(unmet) - 30, abs=1e-3)
    chances = summary(run.folder)["running_out"]["probability_by_stage"]
    assert chances == [float(year >= last_year) for year in range(6)]

    page = " ".join(re.sub("<[^>]*>", " ", (run.folder / "report.html").read_text()).split())
    first_screen = page.partition("The trades")[0]
    assert (
        f"run out in 100.0% of the plan&#39;s scenarios: 100.0% by year {last_year}" in first_screen
    )
    assert "100.0% of the fresh paths, first in year 4" in first_screen
    assert pension_alm.verify(run.folder)


def test_a_fund_that_runs_out_in_some_scenarios_gets_advice(tmp_path):
    pension_alm.init(tmp_path, example="public-plan")
    long = {"tree.periods": [10, 15, 10], "tree.branching": [9, 4, 2]}
    solve = Solve(long, tmp_path / "case.toml")
    found, tree = solve.checked(), solve.tree
    assert (
        0 < found["leaves a payment unmet"] < 36
        and not found["sells beyond a limit where it need not"]
    )
    broke = solve.held.sum(axis=1)[tree.nodes_at(2)] < 0.1
    chances = solve.advice.shortages.run_out_by_stage
    assert chances[2] == pytest.approx(tree.probability[tree.nodes_at(2)] @ broke)
    assert chances[3] == pytest.approx(np.mean(solve.advice.planned.wealth[tree.nodes_at(3)] < 0))


@pytest.mark.parametrize(
    ("overrides", "does", "code"),
    [
        (
            each("max_buy", 0.01) | {"fund.cash_flow": 2000},
            "breaks a trade limit today",
            "forced-trades-today",
        ),
        (
            each("max_sell", 0.01) | {"fund.cash_flow": -2000},
            "breaks a trade limit today",
            "forced-trades-today",
        ),
        (
            each("max_sell", 0.005) | {"liabilities.plan": [[2002, -1200]]},
            "sells beyond a limit later",
            "forced-sales",
        ),
        (
            each("max_buy", 0.002) | {"objective.bonuses": False},
            "buys beyond a limit later",
            "forced-purchases",
        ),
    ],
)
def test_cash_that_the_limits_cannot_raise_or_place_stops_no_run(overrides, does, code):
    solve = Solve(SHORT | overrides)
    found = solve.checked()
    assert found[does] and code in solve.said
    assert not [what for what in found if "unspent" in what or "need not" in what]


def test_todays_forced_sale_is_the_least_that_pays_and_loses_the_discount():
    free = each("sell_cost", 0) | each("max_sell", 0.01) | {"fund.cash_flow": -2000}
    solve = Solve(SHORT | free)
    forced, after = solve.advice.shortages.forced_sales[0], solve.held[0].sum()
    assert 0.04 * (after + forced) + 0.8 * forced == pytest.approx(2000 + 151.341, rel=1e-6)
    assert after == pytest.approx(13830 - 2151.341 - 0.2 * forced, rel=1e-7)
    assert f"loses {0.2 * forced:,.1f}" in solve.said["forced-trades-today"]


def test_todays_forced_sale_falls_on_a_class_over_its_cap_though_that_costs_more():
    short = each("max_sell", 0.004) | {"fund.cash_flow": -1500, "assets.property.max_weight": 0.1}
    solve = Solve(SHORT | short)
    assert solve.held[0, 3] / solve.held[0].sum() == pytest.approx(0.1, abs=1e-6)


def test_foresight_is_not_made_dearer_by_the_charges():
    """The charges must be the same on a tree of one path as on the whole tree."""
    overrides = SHORT | each("max_sell", 0.005) | {"liabilities.plan": [[2002, -1200]]}
    whole = Solve(overrides)
    leaves = range(whole.tree.decision_nodes, whole.tree.size)
    foreseen = [solved(whole.case, single_path(whole.tree, leaf))[0].objective for leaf in leaves]
    assert "forced-sales" in whole.said and np.mean(foreseen) >= whole.objective


def test_payments_beyond_all_the_assets_today_are_refused():
    outcome = Solve(SHORT | {"fund.cash_flow": -11500}).outcome
    assert outcome.status == "infeasible" and "is still unpaid" in outcome.message


@pytest.mark.parametrize(
    "tempting",
    [
        # Stocks outgrow everything, and nothing punishes risk.
        {
            "objective.penalties": [0, 0, 0],
            "assets.stocks.max_weight": 1,
            "tree.periods": [6, 6, 6],
        },
        # Property is stuck far over three caps, and a sale would save their charges.
        {
            "assets.property": {"max_weight": 0.05, "max_sell": 0},
            "groups": [{"name": name, "assets": ["property"], "max_weight": 0.05} for name in "ab"],
            "limits": {"gap_price": 1, "forced_sale_discount": 0},
        },
        # In a crisis, a sale of stocks would save the penalties.
        {"fund.reserves": 13000, "assets.stocks.max_sell": 0, "limits.forced_sale_discount": 0},
    ],
)
def test_forced_sales_and_unmet_payments_are_no_way_to_gain(tempting):
    paying = {"liabilities.plan": [[2002, -400]], "tree.branching": [4, 3, 2]}
    solve = Solve(TREE | paying | tempting)
    assert len(solve.outcome.variables["UnmetPayment"].values) > 8
    found = solve.checked()
    assert not found["sells beyond a limit later"] and not found["leaves a payment unmet"]


def test_a_backtest_goes_on_after_the_assets_run_out(sinking):
    overrides = {"tree.periods": [1], "tree.branching": [1]}
    options = {"paths": 1, "years": 6, "workers": 1, "engine": "builtin", "overrides": overrides}
    test = pension_alm.backtest(sinking, sinking.with_name("test"), **options)
    years = [row for row in rows(test.folder / "paths.csv") if row["strategy"] == "Program"]
    assert [bool(row["fallback"]) for row in years] == [False] * 3 + [True] * 3
    ordinary = 100 * 0.1 / 1.1
    left = 100 - ordinary - (30 - ordinary) / 0.8  # after year 1's forced sale
    assert float(years[1]["funding_ratio_end"]) == pytest.approx((left - 30) / 180, rel=1e-5)
