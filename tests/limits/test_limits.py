"""Weight limits that cannot be kept, today and later, in one program."""

import numpy as np
import pytest

import pension_alm
from pension_alm.limits import solving
from pension_alm.limits.misses import misses_along_paths
from pension_alm.modeling.formulation import Formulation
from tests.limits.funds import FLOOR, TREE, Solve, each, group
from tests.random_funds import judged, loosened, random_fund, solved
from tests.reference import reference_problem
from tests.support import CONTRADICTORY, QUICK, ROOT, column, rows, summary

pytestmark = pytest.mark.filterwarnings("ignore:invalid value encountered in matmul")  # in CVXPY


def test_a_plan_that_keeps_its_limits_says_nothing_of_them(small_run):
    keys = {"missed_limits", "running_out", "forced_sales", "forced_purchases", "limit_charges"}
    assert not keys & summary(small_run.folder).keys()
    assert list(rows(small_run.folder / "variables.csv")[0])[1:] == ["index_1", "index_2", "value"]


def test_limits_out_of_reach_take_one_solve(monkeypatch):
    calls, solve_tree = [], solving.solve_tree
    monkeypatch.setattr(
        solving, "solve_tree", lambda *x, **k: calls.append(1) or solve_tree(*x, **k)
    )
    solve = Solve(TREE | {"assets.property.min_weight": 0.2})
    assert solve.said.keys() >= {"limit-out-of-reach-today", "limit-missed"} and len(calls) == 1


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"assets.property.min_weight": 0.2}, ["floor of 20%", "property.max_buy = 0.01", "16.8%"]),
        ({"assets.property.max_weight": 0.1}, ["cap of 10%", "property.max_sell = 0.01", "14.8%"]),
        (
            group(["stocks", "property"], max_weight=0.2),
            ["groups.real.max_weight", "stocks.max_sell"],
        ),
        (each("max_sell", 0.01) | {"assets.stocks.min_weight": 0.4}, ["floor", "bonds.max_sell"]),
        (group(["loans"], min_weight=0.113) | {"fund.cash_flow": 0}, None),
    ],
)
def test_a_limit_out_of_todays_reach_is_approached_and_its_gap_is_named(overrides, words):
    solve = Solve({"tree.periods": [1, 3], "tree.branching": [3, 2]} | overrides)
    assert solve.checked()["misses a weight limit today"] == bool(words)
    said = solve.said.get("limit-out-of-reach-today", "")
    assert [word for word in words or () if word not in said] == [] and bool(said) == bool(words)


def test_todays_trades_go_at_full_pace_whatever_the_others_cost():
    solve = Solve(TREE | {"assets.property.min_weight": 0.2})
    assert solve.held[0, 3] - 2158 == pytest.approx(0.01 * solve.held[0].sum(), rel=1e-5)
    gap = 100 * (0.2 - solve.held[0, 3] / solve.held[0].sum())
    assert f"a gap of {gap:.1f} percentage" in solve.said["limit-out-of-reach-today"]


def test_a_class_over_its_cap_that_cannot_be_sold_leaves_the_other_trades_free():
    stuck = {"tree.periods": [2], "tree.branching": [12], "assets.property.max_sell": 0}
    over = Solve(stuck | {"assets.property.max_weight": 0.15})
    free = Solve(stuck | {"assets.property.max_buy": 0})
    assert over.advice.trading_cost > 1 and over.held[0] == pytest.approx(free.held[0], abs=0.01)
    assert over.objective == pytest.approx(free.objective, rel=1e-6)


def test_limits_that_contradict_each_other_are_refused_and_their_files_have_no_solution(tmp_path):
    run = pension_alm.solve(None, tmp_path / "run", overrides=TREE | CONTRADICTORY, **QUICK)
    assert run.status == "infeasible" and "first_stage" not in summary(run.folder)
    assert "groups.some.min_weight = 0.5 and groups.more.max_weight = 0.4" in run.message
    again = pension_alm.run(run.folder / "alm.mod", run.folder / "alm.dat", engine="builtin")
    assert again.status == "infeasible"


@pytest.mark.parametrize(
    "overrides",
    [
        FLOOR,
        TREE | {"assets.property.max_weight": 0.15, "assets.property.min_weight": 0.149},
        TREE | group(["property", "loans"], min_weight=0.28) | {"objective.kind": "funding"},
        # Two floors compete for what little may be sold.
        FLOOR | each("max_sell", 0.004) | {"assets.stocks.min_weight": 0.28, "fund.cash_flow": 200},
    ],
)
def test_a_later_limit_out_of_reach_is_missed_and_no_money_is_burnt(overrides):
    found = Solve(overrides).checked()
    assert found["misses a weight limit later"] and not found["leaves money unspent later"]


def test_a_low_price_leaves_gaps_by_choice_and_the_run_says_so():
    cheap = Solve(FLOOR | {"assets.stocks.max_weight": 0.2, "limits.gap_price": 0.001})
    assert cheap.checked()["closes a gap more slowly than it could"]
    assert "limits.gap_price from 0.001" in cheap.said["gap-left-by-choice"]
    dear = Solve(FLOOR | {"assets.stocks.max_weight": 0.2, "limits.gap_price": 0.5})
    assert "gap-left-by-choice" not in dear.said and dear.objective < cheap.objective


def test_the_run_says_how_often_and_how_far_and_can_be_audited(tmp_path):
    template = {"model.template": ROOT / "tests/released/v1/init/alm.dat.j2"}
    run = pension_alm.solve(None, tmp_path / "run", overrides=FLOOR | template, **QUICK)
    solve = Solve(FLOOR)
    gaps = 0.165 - solve.held[:, 3] / solve.held.sum(axis=1)
    below = np.flatnonzero(gaps > 1e-5)
    last = np.arange(7, 31)
    (miss,) = summary(run.folder)["missed_limits"]
    assert miss == pytest.approx(
        {
            "key": "assets.property.min_weight",
            "limit": 0.165,
            "decisions": len(below),
            "probability": np.mean(np.isin(last, below) | np.isin(solve.tree.parent[last], below)),
            "mean_gap": np.average(gaps[below], weights=solve.tree.probability[below]),
            "largest_gap": gaps.max(),
            "gap_today": 0,
        },
        abs=1e-6,
    )
    said = f"floor of 16.5% at {len(below)} of 31 decisions"
    assert any(said in warning for warning in summary(run.folder)["warnings"])
    assert pension_alm.verify(run.folder)


def test_the_charge_is_reported_by_itself_and_is_in_no_other_figure(tmp_path):
    run = pension_alm.solve(None, tmp_path / "run", overrides=FLOOR, **QUICK)
    plan, tree = run.folder / "solution.csv", run.folder / "tree.csv"
    wealth = column(plan, "wealth")
    gaps = np.nan_to_num(0.165 * wealth - column(plan, "holding_property")).clip(min=0)
    charges = gaps * np.array([0, 0.25, 1 - 0.75**2, 0])[column(plan, "stage").astype(int)]
    assert charges.max() > 10 and column(plan, "weight_charge") == pytest.approx(charges, abs=0.2)
    expected = {"weights": column(tree, "probability") @ charges, "trades": 0}
    assert summary(run.folder)["limit_charges"] == pytest.approx(expected, abs=0.05)
    capital = wealth - (1 - 0.034) * column(tree, "reserves")
    assert column(plan, "solvency_capital") == pytest.approx(capital)
    assert run.variable("Capital")[charges.argmax(),] < capital[charges.argmax()] - 10


def test_fresh_paths_and_backtests_do_not_pay_the_charge(tmp_path):
    """Today's trades are pinned and the tree is the same, so only a charge could tell two prices
    apart."""
    pinned = each("max_buy", 0) | each("max_sell", 0) | {"fund.previous_bonus": 0}
    pinned |= {"tree.periods": [1, 1], "tree.branching": [4, 2], "assets.cash.max_sell": 0}
    pinned |= {"assets.cash.max_buy": 1, "assets.property.min_weight": 0.2}
    found = []
    for price in (0.01, 0.9):
        overrides, out = pinned | {"limits.gap_price": price}, tmp_path / str(price)
        run = pension_alm.solve(None, out / "run", overrides=overrides, **QUICK)
        options = {"paths": 1, "years": 2, "workers": 1, "engine": "builtin"}
        test = pension_alm.backtest(None, out / "test", overrides=overrides, **options)
        assert test.rows[0]["fallbacks"] == 0 and "missed_limits" in summary(test.folder)
        fresh = run.tables["comparison"][0]["recommended"]
        found.append((run.objective, fresh, test.rows[0]["mean_solvency_ratio"]))
    assert found[1][0] < found[0][0] - 0.01 and found[1][1:] == pytest.approx(
        found[0][1:], abs=1e-6
    )


def test_misses_along_paths_are_counted_by_decision_and_by_path():
    case = pension_alm.load_case()
    held = np.tile([5.0, 40, 30, 15, 10], (4, 2, 1))
    held[0, :, 1:3], held[1, 1, 1:3] = [18, 52], [15, 55]
    held[3, 1] = [-20, 0, 0, 0, 10]  # It has run out.
    (miss,) = misses_along_paths(case, Formulation.of(case), held, "SP1").limits
    assert (miss.key, miss.decisions, miss.probability) == ("assets.stocks.max_weight", 3, 0.5)
    assert (miss.mean_gap, miss.largest_gap) == pytest.approx((0.03, 0.05))


def test_limits_on_groups_bind_and_agree_with_cvxpy():
    for bounds, weight in (({"max_weight": 0.3}, 0.3), ({"min_weight": 0.6}, 0.6)):
        solve = Solve(TREE | each("max_buy", 1) | group(["stocks", "property"], **bounds))
        assert solve.held[0, 2:4].sum() / solve.held[0].sum() == pytest.approx(weight, abs=1e-6)
        expected = reference_problem(solve.case, solve.tree)[0].solve("CLARABEL")
        assert solve.outcome.objective == pytest.approx(expected, rel=1e-6)


# In the last three, a fund that will run out would gain by leaving a payment unmet early.
@pytest.mark.parametrize("seed", [*range(10), 570, 901, 1716])
def test_a_random_fund_gets_cvxpys_optimum_and_a_sound_plan(seed):
    assert len(judged(seed)) >= 2


@pytest.mark.parametrize("seed", range(8))
def test_more_freedom_never_lowers_the_objective(seed):
    """Each kind of limit is loosened in turn, on funds whose limits bind and are in reach today."""
    funds = (random_fund(100 * seed + k) for k in range(1000, 1100))
    case, tree, before = next(
        (case, tree, outcome.objective)
        for case, tree in funds
        if case.aims_at_funding == seed % 2
        for outcome, formulation in [solved(case, tree)]
        if "OUT_OF_REACH" not in formulation.limit_data
        and "_today" not in formulation.limit_data
        and outcome.variables["LimitCharge"].values.max() > 1e-3 * case.fund.reserves
    )
    first = before
    for key in ("max_buy", "max_sell", "max_weight", "min_weight", "sponsor"):
        case = loosened(case, key)
        after = solved(case, tree)[0].require_optimal(key)
        assert after >= before - 2e-7 * max(1, abs(before)), key
        before = after
    assert before > first + 1e-5
