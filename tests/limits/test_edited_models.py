"""Variants pay for the limits that they miss, or else keep them."""

import numpy as np
import pytest

import pension_alm
from pension_alm.advice.advice import advise
from pension_alm.limits.misses import misses_along_paths
from pension_alm.limits.rules import UNLIMITED, rules_of
from pension_alm.modeling.formulation import Formulation
from tests.limits.funds import FLOOR, TREE, Solve, each
from tests.reference import least_squared_shortfall
from tests.support import QUICK, ROOT, summary, variant

pytestmark = pytest.mark.filterwarnings("ignore:invalid value encountered in matmul")  # in CVXPY

RELEASED = ROOT / "tests/released/v1/init"
PAYING = {"liabilities.plan": [[2002, -300]]}
SHORT = FLOOR | each("max_sell", 0.004) | {"liabilities.plan": [[2002, -900]]}
INDIFFERENT = """
drop ExpectedUtility;
minimize Short: sum {n in LEAVES} probability[n] * max(1.28 - Wealth[n] / reserves[n], 0)^2;
"""
FEE = """
drop Budget;
subject to WithFee {n in DECISION_NODES diff {root}}:
    sum {j in TRADED} ((1 + buy_cost[j]) * Buy[n,j] - (1 - sell_cost[j]) * Sell[n,j])
  + sum {j in LOANS} (Hold[n,j] - growth[n,j] * Hold[parent[n],j])
  + period[n] * (Bonus[parent[n]] + 0.01 * Wealth[parent[n]])
  <= sum {j in ASSETS} dividend[n,j] * Hold[parent[n],j] + cash_flow[n];
"""
FINAL = """
drop FinalWealth;
subject to AtTheEnd {n in LEAVES}: Wealth[n] + period[n] * Bonus[parent[n]] = cash_flow[n]
  + sum {j in ASSETS} (growth[n,j] + dividend[n,j]) * Hold[parent[n],j];
"""
OWN_CAPITAL = """
redeclare subject to SolvencyCapital {n in NODES}:
    Capital[n] + (1 - transitory_share) * reserves[n] = Wealth[n];
"""
THROUGH_A_VARIABLE = """
drop ExpectedUtility; var Ratio {LEAVES};
subject to Measure {n in LEAVES}: Ratio[n] * reserves[n] <= Wealth[n];
maximize Mean: sum {n in LEAVES} probability[n] * Ratio[n];
"""


def edited(folder, text, overrides):
    return Solve(overrides | {"model.file": variant(folder, text)})


@pytest.mark.parametrize(
    "same",
    [
        FEE.replace("0.01", "0") + FINAL,
        "drop BonusPayment; subject to Paying {n in DECISION_NODES}: PaidOut[n] = Bonus[n];",
        OWN_CAPITAL,
        "var LimitCharge; param soft_limits := 0; set WEIGHT_LIMITS; var ScoredWealth;"
        + OWN_CAPITAL,
        "drop FullySpent; check: card(EASED_WEIGHTS) + card(ONE_WAY_TRADES) = 0;",
    ],
    ids=["budget", "payment", "capital", "own names", "old names"],
)
def test_the_same_model_in_other_words_has_the_same_optimum(tmp_path, same):
    shipped, own = Solve(SHORT), edited(tmp_path, same, SHORT)
    assert shipped.said.keys() >= {"limit-missed", "forced-sales"}
    assert own.objective == pytest.approx(shipped.objective, rel=1e-6)
    assert own.said.keys() == shipped.said.keys()
    assert own.advice.planned.capital[0] == pytest.approx(
        shipped.advice.planned.capital[0], rel=1e-4
    )


@pytest.mark.parametrize(
    "text",
    [
        FEE,
        "drop ExpectedUtility; maximize Net: sum {n in LEAVES} probability[n] * Wealth[n] / 1e4"
        " - sum {n in DECISION_NODES} probability[n] * Hold[n,'stocks'] / 1e6;",
        THROUGH_A_VARIABLE,
        "drop ExpectedUtility; maximize Rich: sum {n in LEAVES} probability[n] * Wealth[n] / 1e4;",
        "drop ExpectedUtility; s.t. Safe {n in LEAVES}: Capital[n] >= 0;"
        "maximize Generous: sum {n in DECISION_NODES} probability[n] * Bonus[n] / 1e3;",
    ],
)
def test_a_variant_with_its_own_budget_or_objective_pays_the_charge(tmp_path, text):
    floor = TREE | {"assets.property.min_weight": 0.2, "model.file": variant(tmp_path, text)}
    run = pension_alm.solve(None, tmp_path / "run", overrides=floor, **QUICK)
    assert summary(run.folder)["limit_charges"]["weights"] > 0 and pension_alm.verify(run.folder)
    assert Solve(floor | {"limits.gap_price": 0.5}).objective < run.objective - 1e-3


def test_an_objective_that_no_charge_reaches_gets_hard_limits(tmp_path):
    text = "drop ExpectedUtility; maximize Bold: sum {n in DECISION_NODES} Hold[n,'stocks'] / 1e5;"
    run = pension_alm.solve(
        None, tmp_path / "run", overrides=TREE, model=variant(tmp_path, text), **QUICK
    )
    held, wealth = run.variable("Hold"), run.variable("Wealth")
    assert max(held[n, "stocks"] / wealth[n,] for n, _ in held) == pytest.approx(0.5, abs=1e-6)
    assert "limits-hard" in [caution["code"] for caution in summary(run.folder)["cautions"]]
    refused = edited(tmp_path, text, SHORT).outcome
    assert not refused.has_plan and "deduct LimitCharge" in refused.message


@pytest.mark.parametrize(
    "gross",
    [
        "sum {n in DECISION_NODES} (Wealth[n] - 0.01 * Hold[n,'bonds'] - RuinShortfall[n])",
        "sum {n in DECISION_NODES} (Hold[n,'stocks'] - RuinShortfall[n])",
    ],
)
def test_a_penalty_beside_gross_holdings_buys_no_free_gaps(tmp_path, gross):
    text = f"drop ExpectedUtility; maximize Gross: {gross} / 1e5;"
    solve = edited(tmp_path, text, TREE | {"assets.stocks.max_weight": 0.3})
    assert (solve.held[:, 2] / solve.held.sum(axis=1)).max() == pytest.approx(0.3, abs=1e-6)


@pytest.mark.parametrize("flow", ["net[n]", "1 * cash_flow[n]"])
def test_a_budget_that_cannot_take_the_discount_gets_no_forced_sales(tmp_path, flow):
    text = "param net {n in NODES} := cash_flow[n];" + FEE.replace("cash_flow[n]", flow)
    assert edited(tmp_path, FEE, SHORT).outcome.variables["ForcedSale"].values.max() > 1
    assert not len(edited(tmp_path, text, FLOOR | PAYING).outcome.variables["ForcedSale"].values)


@pytest.mark.parametrize("solver", ["qoco", "clarabel"])
def test_a_rich_fund_with_a_flat_objective_is_not_said_to_run_out(tmp_path, solver):
    model = variant(tmp_path, INDIFFERENT.replace("1.28", "0.5"))
    generated = pension_alm.generate(None, tmp_path / "in", overrides=TREE | PAYING, model=model)
    plain = pension_alm.run(generated / "alm.mod", generated / "alm.dat", solver=solver)
    assert max(plain.variable("UnmetPayment").values()) > 1  # It floats, as it costs nothing.
    solve = Solve(TREE | PAYING | {"model.file": model})
    advice = advise(solve.case, solve.formulation, solve.tree, plain._outcome.variables)
    assert not advice.shortages.facts()


def test_a_debt_in_the_wealth_is_reported_as_the_solver_has_it(tmp_path):
    loan = """
    var Debt >= 0, <= 500;
    redeclare s.t. TotalWealth {n in DECISION_NODES}:
        Wealth[n] = sum {j in ASSETS} Hold[n,j] - Debt;
    redeclare s.t. OpeningBudget: previous_bonus + sum {j in TRADED} (
        (1 + buy_cost[j]) * Buy[root,j] - (1 - sell_cost[j]) * Sell[root,j])
        <= cash_flow[root] + Debt;
    """
    solve = edited(tmp_path, loan, TREE)
    wealth = solve.outcome.variables["Wealth"].values
    assert solve.held[0].sum() - wealth[0] == pytest.approx(500, abs=1e-3)
    assert solve.advice.planned.wealth == pytest.approx(wealth) and not solve.advice.misses.limits
    assert np.isnan(solve.advice.today.wealth[0])


def test_the_logarithmic_variant_bears_charges_beyond_its_wealth():
    strained = each("max_sell", 0.004) | {"liabilities.plan": [[2002, -2100]]}
    solve = Solve(TREE | strained | {"model.file": ROOT / "models" / "log_utility.mod"})
    assert "forced-sales" in solve.said


def test_a_variant_that_forbids_the_trades_toward_a_limit_is_told_of_the_limit(tmp_path):
    floor = TREE | {"assets.property.min_weight": 0.2}
    message = edited(tmp_path, "fix Buy[root,'property'] := 0;", floor).outcome.message
    assert "assets.property.min_weight" in message and "own constraints may forbid" in message


def test_capital_calls_that_forbid_trades_toward_a_cap_leave_a_plan(tmp_path):
    calls = "s.t. Calls {n in DECISION_NODES: n > 0}: Buy[n,'property'] - Sell[n,'property'] = 100;"
    solve = edited(tmp_path, calls, TREE | {"assets.property.max_weight": 0.155})
    assert solve.advice.flows.trades[1:, 3] == pytest.approx(100) and "limit-missed" in solve.said


def test_a_second_budget_today_is_the_one_that_is_spent(tmp_path):
    tighter = """s.t. WithFee: 50 + previous_bonus + sum {j in TRADED} (
        (1 + buy_cost[j]) * Buy[root,j] - (1 - sell_cost[j]) * Sell[root,j]) <= cash_flow[root];"""
    same = Solve(TREE | {"fund.cash_flow": -50})
    assert edited(tmp_path, tighter, TREE).objective == pytest.approx(same.objective, rel=1e-6)


@pytest.mark.parametrize("target", ["1.28", "0.5"])
def test_an_indifferent_objective_spends_todays_money_and_owns_up_to_later_waste(tmp_path, target):
    model = variant(tmp_path, INDIFFERENT.replace("1.28", target))
    run = pension_alm.solve(None, tmp_path / "run", overrides=TREE, model=model, **QUICK)
    costs = np.abs([*run.trades.values()]) @ [0, 0.001, 0.003, 0.02, 0]
    assert sum(run.holdings.values()) + costs == pytest.approx(13830 - 151.341, rel=1e-6)
    codes = [caution["code"] for caution in summary(run.folder)["cautions"]]
    assert "money-unspent" in codes and ("money-placed-today" in codes) == (target == "0.5")
    assert pension_alm.verify(run.folder)


def test_a_long_sum_of_squared_shortfalls_ends_at_its_optimum(tmp_path):
    solve = edited(tmp_path, INDIFFERENT.replace("1.28", "1.3"), {})
    expected = least_squared_shortfall(solve.case, solve.tree, 1.3)
    assert solve.objective == pytest.approx(expected, abs=5e-7)


def test_a_floor_of_the_variants_own_is_not_met_by_burning_money(tmp_path):
    own = "s.t. Floor: Hold[root,'property'] >= 0.1679 * Wealth[root];"
    outcome = edited(tmp_path, own, TREE).outcome
    assert not outcome.has_plan and "throws away" in outcome.message


def test_a_budget_that_cannot_be_read_is_no_way_round_todays_floor(tmp_path):
    impact = """
    drop OpeningBudget;
    subject to WithImpact: previous_bonus + sum {j in TRADED} (
        Buy[root,j] - Sell[root,j] + 1e-6 * (Buy[root,j]^2 + Sell[root,j]^2)) <= 0;
    """
    solve = edited(tmp_path, impact, TREE | {"assets.property.min_weight": 0.2})
    assert solve.held[0].sum() > 13600 and "limit-out-of-reach-today" in solve.said


def test_a_limit_that_the_model_drops_is_no_obstacle(tmp_path):
    overrides = FLOOR | {"assets.property.max_weight": 0.4, "assets.stocks.max_weight": 0.01}
    found = edited(tmp_path, "drop MaxWeight;", overrides).advice.misses
    assert [miss.key for miss in found.limits] == ["assets.property.min_weight"]


def test_a_limit_that_the_model_restates_stays_hard(tmp_path):
    hard = """redeclare s.t. MaxWeight {n in DECISION_NODES, j in TRADED}:
        Hold[n,j] <= max_weight[j] * Wealth[n];"""
    message = edited(tmp_path, hard, TREE | {"assets.property.max_weight": 0.1}).outcome.message
    assert "cannot bring property down to its cap of 10%" in message


@pytest.mark.parametrize(
    ("edit", "reported"),
    [
        ("drop MaxWeight[root,'stocks'];", 0),
        ("drop {n in DECISION_NODES} MaxWeight[n,'stocks'];", 0),
        ("let max_weight['stocks'] := 0.7;", 0),
        ("let max_weight['stocks'] := 0.55;", 1),
        ("redeclare s.t. MaxWeight {n in DECISION_NODES, j in TRADED}: Hold[n,j] <= Wealth[n];", 0),
        ("drop MaxWeight; restore MaxWeight;", 1),
    ],
)
def test_a_limit_that_the_model_changes_is_not_called_out_of_reach(tmp_path, edit, reported):
    case = pension_alm.load_case(None, {"model.file": variant(tmp_path, edit)})
    held = np.array([[[5.0, 10, 60, 15, 10]]])
    assert len(misses_along_paths(case, Formulation.of(case), held, "SP1").limits) == reported


def test_limits_and_costs_set_by_the_model_count_as_the_cases_do(tmp_path):
    stated = {"max_buy": 0.005, "min_weight": 0.17}
    same = Solve(TREE | {"assets.property": stated, "assets.bonds.sell_cost": 0.004})
    lets = "".join(f"let {key}['property'] := {value};" for key, value in stated.items())
    model = variant(tmp_path, f"{lets} let sell_cost['bonds'] := 0.004;")
    run = pension_alm.solve(None, tmp_path / "run", overrides=TREE, model=model, **QUICK)
    assert run.objective == pytest.approx(same.objective, rel=1e-7)
    (miss,) = summary(run.folder)["missed_limits"]
    assert miss["limit"] == 0.17 and miss["gap_today"] and pension_alm.verify(run.folder)


def test_what_is_within_reach_follows_a_variants_own_trade_limit_and_costs(tmp_path):
    own = """
    drop BuyLimit; drop OpeningBudget; var Cost >= 0;
    s.t. Slow {n in DECISION_NODES}: 200 * Buy[n,'property'] <= Wealth[n];
    s.t. Stamp: Cost >= 0.5 * Buy[root,'property'];
    s.t. Now: sum {j in TRADED} (Buy[root,j] - Sell[root,j]) + Cost + previous_bonus <= 0;
    """
    overrides = {"model.file": variant(tmp_path, own), "assets.property.min_weight": 0.165}
    message = Solve(TREE | overrides).said["limit-out-of-reach-today"]
    wealth = (13830 - 151.341) / (1 + 0.5 * 0.005)
    assert "the model's limit of 0.005 on purchases of property" in message
    assert f"no higher than {100 * (2158 / wealth + 0.005):.2f}%" in message


def test_a_model_that_only_ampl_reads_keeps_the_limits_that_it_leaves_alone(tmp_path):
    text = "drop MaxWeight; let max_sell['bonds'] := 1; function outside;"
    case = pension_alm.load_case(None, {"model.file": variant(tmp_path, text)})
    with pytest.raises(pension_alm.InputError):
        Formulation.of(case).parsed()
    rules = rules_of(case, Formulation.of(case))
    assert [limit.key for limit in rules.limits] == ["assets.cash.min_weight"]
    assert rules.paces[0, 0].tolist() == [0.2, 0.2, 0.2, 0.01, 0]
    assert rules.paces[1, 0].tolist() == [UNLIMITED] * 4 + [0]


def test_a_copy_of_the_first_release_gives_no_advice_that_burns_money():
    released = {"model.file": RELEASED / "alm.mod"}
    assert Solve(TREE | released).outcome.optimal
    later = Solve(FLOOR | released).outcome
    assert not later.has_plan and "model assets.mod;" in later.message
    today = Solve(TREE | released | {"assets.property.min_weight": 0.2}).outcome
    assert not today.has_plan and "assets.property.max_buy" in today.message
