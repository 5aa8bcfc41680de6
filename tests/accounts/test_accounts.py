"""What is reported follows an edited model. Each expected figure is worked out here by hand."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

import pension_alm
from pension_alm import Decision, InputError
from pension_alm.accounts import Accounts, Ledger, chains, statutory
from pension_alm.accounts.leaves import one_node_sheet
from pension_alm.advice.outlook import outlook
from pension_alm.base.arrays import Indexed
from pension_alm.engines.choice import Engine, solve_tree
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import generate_tree
from pension_alm.scenarios.paths import fresh_worlds
from pension_alm.studies.backtest.course import Simulated
from pension_alm.studies.backtest.program import StochasticProgram
from pension_alm.studies.backtest.simulator import simulate
from pension_alm.studies.setting import TreeSolver
from tests.support import QUICK, TINY, column, rows, summary, variant

CASE = pension_alm.load_case(None, TINY)
TREE = generate_tree(CASE)
OPENING = np.array([622, 5573, 3914, 2158, 1563.0])
COST = np.array([0, 0.001, 0.003, 0.02, 0])
SIGMA, MEANS = np.array(CASE.solvency.covariance), np.array(CASE.solvency.means)

BUDGETS = """
drop Budget; drop FinalWealth;
subject to Cash {n in DECISION_NODES diff {root}}:
    sum {j in ASSETS} KEPT * dividend[n,j] * Hold[parent[n],j] + cash_flow[n]
    >= sum {j in TRADED} ((1 + buy_cost[j]) * Buy[n,j] - (1 - sell_cost[j]) * Sell[n,j])
     + sum {j in LOANS} (Hold[n,j] - growth[n,j] * Hold[parent[n],j])
     + period[n] * (Bonus[parent[n]] + FEE * Wealth[parent[n]]);
subject to Ending {n in LEAVES}:
    Wealth[n] = sum {j in ASSETS} (growth[n,j] + KEPT * dividend[n,j]) * Hold[parent[n],j]
              + cash_flow[n] - period[n] * (Bonus[parent[n]] + FEE * Wealth[parent[n]]);
"""
STRICTER = """
drop SolvencyBorder;
subject to Stricter {n in DECISION_NODES}:
    Border[n] >= mean_weight * sum {j in ASSETS} decree_mean[j] * Hold[n,j]
               + 2 * risk_weight * Risk[n] + 0.05 * reserves[n];
"""
FEE_VARIABLE = (
    "var Fee {DECISION_NODES} >= 0;\n"
    "subject to Charge {n in DECISION_NODES}: Fee[n] >= FEE * Wealth[n];"
) + BUDGETS.replace("FEE * Wealth", "Fee")
FEE_PAID_OUT = """
var Fee {DECISION_NODES} >= 0;
subject to Charge {n in DECISION_NODES}: Fee[n] >= FEE * Wealth[n];
drop BonusPayment;
subject to Payments {n in DECISION_NODES}: PaidOut[n] = Bonus[n] + Fee[n];
"""
PRUDENT = """
drop SolvencyCapital;
param loaded {n in NODES} := 1.02 * reserves[n];
subject to Prudent {n in NODES}: Capital[n] = 0.99 * Wealth[n] - loaded[n];
"""


@dataclass(frozen=True)
class Edit:
    text: str = ""
    fee: float = 0
    tax: float = 0
    risk: float = 1
    margin: float = 0
    counted: float = 1
    loaded: float = 0.966

    def model(self, folder):
        text = self.text.replace("KEPT", f"{1 - self.tax}").replace("FEE", f"{self.fee}")
        return variant(folder, text)

    def capital(self, wealth, reserves):
        return self.counted * wealth - self.loaded * reserves

    def border(self, held, reserves):
        spread = np.sqrt((held @ SIGMA * held).sum(axis=-1))
        return -0.00972 * held @ MEANS + self.risk * 0.01782 * spread + self.margin * reserves

    def wealth_later(self, held, world, years=1, bonus=0):
        grown = (held * (world.growth + (1 - self.tax) * world.dividend)).sum(axis=-1)
        return grown + world.cash_flow - years * (bonus + self.fee * held.sum(axis=-1))


EDITS = {
    "none": Edit(),
    "fee": Edit(BUDGETS, fee=0.02),
    "fee variable": Edit(FEE_VARIABLE, fee=0.02),
    "fee paid out": Edit(FEE_PAID_OUT, fee=0.02),
    "tax": Edit(BUDGETS, tax=0.3),
    "border": Edit(STRICTER, risk=2, margin=0.05),
    "capital": Edit(PRUDENT, counted=0.99, loaded=1.02),
}
every_edit = pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)


def edited(folder, text):
    case = pension_alm.load_case(CASE, {"model.file": variant(folder, text)})
    return case, Formulation.of(case)


def solved(folder, text):
    model = variant(folder, text)
    return pension_alm.solve(CASE, folder / "run", model=model, **QUICK)


def zones(capital, border, reserves):
    capital = capital + 1e-6 * reserves
    names = ["bankrupt", "crisis", "below target"]
    return np.select([capital < 0, capital < border, capital < 2 * border], names, "target")


@every_edit
def test_a_run_reports_the_models_own_measures(edit, tmp_path):
    run = pension_alm.solve(CASE, tmp_path / "run", model=edit.model(tmp_path), **QUICK)
    table, n, reserves = run.folder / "solution.csv", TREE.decision_nodes, TREE.reserves
    held = np.column_stack([column(table, f"holding_{name}") for name in CASE.asset_names])
    bonus, up = column(table, "bonus"), TREE.parent
    arriving = edit.wealth_later(held[up], TREE, TREE.time - TREE.time[up], bonus[up])
    arriving[0] = 13830 - 151.341
    carried = np.vstack([OPENING, (TREE.growth * held[up])[1:]])
    costs = np.abs(held - carried)[:n] @ COST
    wealth, held = np.append(arriving[:n] - costs, arriving[n:]), np.vstack([held[:n], carried[n:]])
    capital, border = edit.capital(wealth, reserves), edit.border(held, reserves)

    assert column(table, "wealth") == pytest.approx(wealth, rel=1e-6)
    assert column(table, "solvency_capital") == pytest.approx(capital, abs=0.02)
    assert column(table, "solvency_border") == pytest.approx(border, rel=1e-9)
    cap = 0.03 * (capital - border).clip(min=0)
    assert column(table, "bonus_cap")[:n] == pytest.approx(cap[:n], abs=1e-3)
    assert [row["zone"] for row in rows(table)] == zones(capital, border, reserves).tolist()

    stated = summary(run.folder)
    today = edit.capital(13830, reserves[0]), edit.border(OPENING, reserves[0])
    assert stated["before_trading"] == {
        "wealth": pytest.approx(13830),
        "solvency_capital": pytest.approx(today[0]),
        "solvency_border": pytest.approx(today[1]),
        "zone": zones(*today, reserves[0]),
    }
    assert stated["first_stage"]["solvency_border"] == pytest.approx(border[0])
    assert stated["trading_cost"] == pytest.approx(costs[0], rel=1e-6)
    assert not stated["withheld"] and pension_alm.verify(run.folder)


class Steady:
    names = ("steady",)

    def decide(self, state):
        return Decision(state.rebalance({"bonds": 2, "stocks": 1}, costs=True), bonus=30)


@every_edit
def test_the_backtest_moves_rules_and_programs_by_the_model(edit, tmp_path):
    case = pension_alm.load_case(CASE, {"model.file": edit.model(tmp_path)})
    formulation, course = Formulation.of(case), Simulated(case)
    program = StochasticProgram({"SP1": (1, 10, 10)}, TreeSolver(formulation, Engine("builtin")))
    history = simulate(course, formulation, [Steady(), program], 0, 2)
    borders = history.ledger.after_trading().border
    wealth, carried = np.full(2, 13830 - 151.341), OPENING
    for year, world in enumerate(course.worlds(0, 2)[1:]):
        held = history.holdings[year]
        assert held.sum(axis=1) + np.abs(held - carried) @ COST == pytest.approx(wealth, rel=1e-6)
        assert borders[year] == pytest.approx(edit.border(held, history.reserves[year]))
        wealth = edit.wealth_later(held, world, bonus=history.payment[year])
        assert history.capital[year + 1] == pytest.approx(edit.capital(wealth, world.reserves))
        carried = held * world.growth


def test_a_charge_in_every_budget_is_paid_once_a_year_by_the_program(tmp_path):
    today = """drop OpeningBudget; subject to Today:
        sum {j in TRADED} ((1 + buy_cost[j]) * Buy[root,j] - (1 - sell_cost[j]) * Sell[root,j])
        + sum {j in LOANS} (Hold[root,j] - opening[j]) + previous_bonus + 50 <= cash_flow[root];"""
    later = BUDGETS.replace("KEPT", "1").replace("FEE * Wealth[parent[n]]", "50")
    case, formulation = edited(tmp_path, later + today)
    program = StochasticProgram({"SP1": (1, 10, 10)}, TreeSolver(formulation, Engine("builtin")))
    history = simulate(Simulated(case), formulation, [program], 0, 2)
    world, (first, second) = Simulated(case).worlds(0, 1)[1], history.holdings[:, 0]
    assert first.sum() + np.abs(first - OPENING) @ COST == pytest.approx(13830 - 151.341 - 50)
    wealth = Edit().wealth_later(first, world, bonus=history.payment[0]) - 50
    assert second.sum() + np.abs(second - first * world.growth) @ COST == pytest.approx(wealth)


@every_edit
def test_fresh_paths_follow_the_model(edit, tmp_path):
    case = pension_alm.load_case(CASE, {"model.file": edit.model(tmp_path)})
    seen = outlook(case, Formulation.of(case), {"kept": OPENING}, paths=7).positions
    _, world = fresh_worlds(case, 7, 1)
    held = seen.holdings[0, :, 1] / world.growth
    assert held[:, :4] / held[:, :4].sum(axis=1, keepdims=True) == pytest.approx(
        np.tile(OPENING[:4] / OPENING[:4].sum(), (7, 1))
    )
    assert held.sum(axis=1) + np.abs(held - OPENING) @ COST == pytest.approx(13830 - 151.341)
    capital = edit.capital(edit.wealth_later(held, world), world.reserves)
    assert seen.capital[0, :, 1] == pytest.approx(capital)
    assert seen.border[0, :, 1] == pytest.approx(edit.border(held * world.growth, world.reserves))


def test_a_border_that_the_solver_left_floating_is_reported_at_its_tightest():
    model = Formulation.of(CASE)
    values = dict(solve_tree(CASE, TREE, model, Engine("builtin")).variables)
    for name in ("Risk", "Border", "TargetShortfall", "BorderShortfall"):
        values[name] = Indexed(values[name].index, 3 * values[name].values + 1e3)
    at = Accounts(CASE, model, TREE).decided(values)
    assert at.border == pytest.approx(Edit().border(at.holdings, 0)) and at.zone[0] == 0


@every_edit
def test_measuring_the_leaves_as_cases_of_one_node_changes_nothing(edit, tmp_path, monkeypatch):
    case = pension_alm.load_case(CASE, {"model.file": edit.model(tmp_path)})
    model, taken = Formulation.of(case), []
    values = solve_tree(case, TREE, model, Engine("builtin")).variables
    quick = Accounts(case, model, TREE).positions(values)
    monkeypatch.setattr(
        "pension_alm.accounts.solved.one_node_sheet",
        lambda *arguments: taken.append(one_node_sheet(*arguments) is not None),
    )
    whole = Accounts(case, model, TREE).positions(values)
    assert taken == [True]
    quick.mapped(partial(np.testing.assert_allclose, atol=1e-9), whole)


@pytest.mark.parametrize(
    "text",
    [
        "s.t. Late {n in DECISION_NODES: stage[n] > 0}: Border[n] >= 5000;",
        "s.t. Late {n in DECISION_NODES}: Border[n] >= if n = root then 0 else 5000;",
        "s.t. Late {n in DECISION_NODES}: Border[n] >= 5000; drop Late[0];",
        "s.t. Late {n in DECISION_NODES}: Border[n] >= 5000 * min(stage[n], 1);",
    ],
)
def test_a_border_may_differ_between_the_nodes(text, tmp_path):
    border = column(solved(tmp_path, text).folder / "solution.csv", "solvency_border")
    assert border[0] < 3000 and border[1:].min() == pytest.approx(5000)


EQUITY = "Hold[n,'stocks']"
SPELLINGS = {
    "root": ("Border[n] >= sqrt(sum {j in ASSETS} Hold[n,j]^2) / 10", np.linalg.norm(OPENING) / 10),
    "max": (f"Border[n] >= max({EQUITY} / 2, Risk[n] / 1e4, 100)", 1957),
    "equation": (f"Border[n] = {EQUITY} / 4", 978.5),
    "two": (
        f"Border[n] >= {EQUITY} / 4; s.t. Least {{n in DECISION_NODES}}: Border[n] >= 1e3",
        1e3,
    ),
    "hard": (
        f"Border[n] >= {EQUITY} / 4; s.t. Up {{n in DECISION_NODES}}: Border[n] <= 9e3",
        978.5,
    ),
    "defined": ("Border[n] >= Part[n]", 391.4),
    "auxiliary": (
        f"Border[n] >= 2 * More[n]; s.t. M {{n in DECISION_NODES}}: More[n] >= {EQUITY}",
        7828,
    ),
    "reported": (
        f"Border[n] >= {EQUITY} / 4; "
        "s.t. M {n in DECISION_NODES}: More[n] = Capital[n] - Border[n]",
        978.5,
    ),
}


@pytest.mark.parametrize(("text", "border"), SPELLINGS.values(), ids=SPELLINGS)
def test_any_spelling_of_a_border_is_read(text, border, tmp_path):
    more = f"var More {{DECISION_NODES}} <= 1e5; var Part {{n in DECISION_NODES}} = {EQUITY} / 10;"
    case, model = edited(
        tmp_path, f"drop SolvencyBorder; {more} s.t. B {{n in DECISION_NODES}}: {text};"
    )
    assert Accounts(case, model, TREE).opening().border == pytest.approx([border])


def test_costs_that_grow_with_the_size_of_a_trade_are_the_models(tmp_path):
    run = solved(
        tmp_path,
        """drop OpeningBudget; var Impact >= 0;
        s.t. Moves: Impact >= sum {j in TRADED} (Buy[root,j]^2 + Sell[root,j]^2) / 1e4;
        s.t. Now: sum {j in TRADED} (Buy[root,j] - Sell[root,j]) + Impact <= -previous_bonus;""",
    )
    stated = summary(run.folder)
    trades = np.array([*stated["first_stage"]["trades"].values()])
    assert stated["trading_cost"] == pytest.approx(trades @ trades / 1e4, rel=1e-4)


def test_a_border_from_the_scenarios_is_given_only_where_they_are_known(tmp_path):
    run = solved(
        tmp_path,
        """drop SolvencyBorder;
        s.t. Worst {m in FUTURE_NODES}: Border[parent[m]] >= Capital[parent[m]] - Capital[m];""",
    )
    table, stated = run.folder / "solution.csv", summary(run.folder)
    capital, border = column(table, "solvency_capital"), column(table, "solvency_border")
    assert border[0] == pytest.approx(capital[0] - capital[TREE.parent == 0].min())
    assert np.isnan(border[TREE.decision_nodes :]).all() and rows(table)[-1]["zone"] == ""
    assert stated["before_trading"]["solvency_border"] is None
    assert "do not settle Border" in stated["withheld"]["border"]
    assert any("Withheld" in note and "border" in note for note in stated["warnings"])
    assert pension_alm.verify(run.folder)


def test_a_decision_of_the_modelers_own_keeps_the_solvers_value(tmp_path):
    run = solved(
        tmp_path,
        f"""drop SolvencyBorder; drop ExpectedUtility; var Hedge {{DECISION_NODES}} >= 0, <= 900;
        s.t. Hedged {{n in DECISION_NODES}}: Border[n] >= {EQUITY} / 2 - Hedge[n];
        maximize Net: sum {{n in LEAVES}} worth[n] * Capital[n]
            - sum {{n in DECISION_NODES}} worth[n] * (TargetShortfall[n] + 5 * Hedge[n]);""",
    )
    stated = summary(run.folder)
    assert run.variable("Hedge")[(0,)] < 1e-3
    stocks = stated["first_stage"]["holdings"]["stocks"]
    assert stated["first_stage"]["solvency_border"] == pytest.approx(stocks / 2, rel=1e-6)
    assert stated["before_trading"]["solvency_border"] is None


def test_a_budget_that_the_trades_do_not_settle_is_refused_in_a_backtest(tmp_path):
    borrowing = "var Loan {NODES} >= 0, <= 100;" + BUDGETS.replace("KEPT", "1").replace(
        "FEE * Wealth[parent[n]]", "1.1 * Loan[parent[n]] - Loan[n]"
    )
    with pytest.raises(InputError, match=r"cannot be moved from year to year.*depends on Loan"):
        pension_alm.backtest(
            CASE, tmp_path / "out", model=variant(tmp_path, borrowing), paths=1, years=2, workers=1
        )
    assert not (tmp_path / "out").exists()


def test_data_for_each_node_of_the_tree_matters_only_where_it_is_needed(tmp_path):
    caps = " ".join(f"{n} 0.4" for n in range(TREE.size))
    (data := tmp_path / "caps.dat").write_text(f"param cap := {caps};")
    limit = (
        f"param cap {{NODES}}; s.t. Cap {{n in DECISION_NODES}}: {EQUITY} <= cap[n] * Wealth[n];"
    )
    case = pension_alm.load_case(
        CASE, {"model.file": variant(tmp_path, limit), "model.data": [data]}
    )
    edit, plain = (
        simulate(Simulated(x), Formulation.of(x), [Steady()], 0, 2) for x in (case, CASE)
    )
    assert edit.capital == pytest.approx(plain.capital)


def test_todays_figures_follow_from_the_papers_balance_sheet():
    today = Accounts(CASE, Formulation.of(CASE), TREE).opening()
    assert today.capital == pytest.approx(13830 * (1 - 0.966 / 1.238))
    assert today.border == pytest.approx(Edit().border(OPENING, 0))


def test_a_zone_includes_its_lower_edge_despite_rounding(tmp_path):
    case, model = edited(
        tmp_path, "drop SolvencyBorder; s.t. B {n in DECISION_NODES}: Border[n] >= 100;"
    )
    capital = np.array([200 - 1e-6, 199, 100, 99, 0, -1])
    held = np.outer(capital + 0.966 * case.fund.reserves, [1, 0, 0, 0, 0])
    assert Accounts(case, model, TREE).opening(held).zone.tolist() == [0, 1, 1, 2, 2, 3]


def test_the_statutory_border_and_cap():
    assert statutory.border(CASE, np.array([100.0]), np.array([1250.0]), 990, 10) == [80]
    caps = statutory.bonus_cap(CASE, np.array([50.0, 100, 250, 400, 900]), np.full(5, 100.0))
    assert caps == pytest.approx([0, 0, 3, 12, 32])


def test_the_tightest_of_two_budgets_counts(tmp_path):
    def capital(case):
        ledger = Ledger(case, Formulation.of(case), chains(case, [*fresh_worlds(case, 2, 1)]), 1)
        ledger.enter(ledger.arrive().holdings, np.zeros((1, 1)))
        return ledger.arrive().capital

    model = Edit(BUDGETS.replace("drop Budget;", ""), fee=0.01).model(tmp_path)
    charged = capital(pension_alm.load_case(None, TINY | {"model.file": str(model)}))
    assert charged == pytest.approx(capital(CASE) - 0.01 * OPENING.sum())


def test_a_budget_that_is_not_in_money_is_not_read_as_money(tmp_path):
    scaled = """
    drop OpeningBudget;
    subject to Scaled:
        (sum {j in TRADED} ((1 + buy_cost[j]) * Buy[root,j] - (1 - sell_cost[j]) * Sell[root,j])
         + sum {j in LOANS} (Hold[root,j] - opening[j]) + previous_bonus) / 1000
        <= cash_flow[root] / 1000;
    """
    model = variant(tmp_path, scaled)
    run = pension_alm.solve(None, tmp_path / "run", overrides=TINY, model=model, **QUICK)
    facts = summary(run.folder)
    assert facts["trading_cost"] is None and "in money" in facts["withheld"]["trading costs"]


def test_measures_follow_a_let_on_the_returns_and_flows(tmp_path):
    text = "let cash_flow[root] := 100; let {n in LEAVES, j in ASSETS} growth[n,j] := 2;"
    model = variant(tmp_path, text)
    run = pension_alm.solve(None, tmp_path / "run", overrides=TINY, model=model, **QUICK)
    assert summary(run.folder)["before_trading"]["wealth"] == pytest.approx(OPENING.sum() + 100)
    held = np.array([run.variable("Hold")[TREE.parent[-1], j] for j in CASE.asset_names])
    border = column(run.folder / "solution.csv", "solvency_border")[-1]
    assert border == pytest.approx(Edit().border(2 * held, 0))
    assert any("change cash_flow, growth" in warning for warning in run.warnings)


@pytest.mark.parametrize(
    "text", ["let opening['cash'] := 1;", "for {n in NODES} {let {1..1} reserves[n] := 9;}"]
)
def test_a_let_on_the_funds_position_is_refused(text, tmp_path):
    with pytest.raises(InputError, match="Make the change in the case"):
        pension_alm.solve(None, tmp_path / "run", model=variant(tmp_path, text))


def test_a_variant_keeps_a_name_that_the_shipped_model_has_gained(tmp_path):
    text = "var PaidOut;\nsubject to BonusPayment: PaidOut = 2 * Bonus[root];"
    model = variant(tmp_path, text)
    run = pension_alm.solve(None, tmp_path / "run", overrides=TINY, model=model, **QUICK)
    assert run.variable("PaidOut")[()] == pytest.approx(2 * run.variable("Bonus")[0,])
    assert pension_alm.verify(run.folder).ok


def test_a_variant_keeps_a_parameter_too_unless_the_case_needs_ours(tmp_path):
    text = "param decree_floor := 0.5; s.t. Own: Hold[0,'bonds'] >= decree_floor * Wealth[0];"
    run = solved(tmp_path, text)
    assert run.weights["bonds"] == pytest.approx(0.5)
    today = summary(run.folder)["before_trading"]
    assert today["solvency_border"] == pytest.approx(Edit().border(OPENING, 0))
    floored = {"model.file": variant(tmp_path, text), "solvency.floor": 0.05}
    with pytest.raises(InputError, match="declares decree_floor"):
        Formulation.of(pension_alm.load_case(CASE, floored))


@pytest.mark.parametrize(("dropped", "charge"), [("Budget", 0), ("Cash", 0.02 * 13830)])
def test_a_charge_at_the_horizon_alone_is_found(dropped, charge, tmp_path):
    text = BUDGETS.replace("KEPT", "1").replace("FEE", "0.02")
    case, model = edited(tmp_path, f"{text} restore Budget; drop {dropped};")
    ledger = Ledger(case, model, chains(case, Simulated(case).worlds(0, 1)), 1)
    assert ledger.horizon_charge() == pytest.approx(charge, abs=1e-6)


def test_a_data_file_may_follow_one_that_has_commands(tmp_path):
    files = [tmp_path / "a.dat", tmp_path / "b.dat"]
    files[0].write_text("let target_ratio := 3;")
    files[1].write_text("param own := 1;")
    overrides = TINY | {"model.data": list(map(str, files))}
    model = variant(tmp_path, "param own;")
    run = pension_alm.solve(None, tmp_path / "run", overrides=overrides, model=model, **QUICK)
    assert pension_alm.verify(run.folder).ok


def test_a_loan_that_the_solver_chooses_is_not_put_at_a_bound(tmp_path):
    text = """
    var Debt >= 0, <= 500;
    drop OpeningBudget; drop FinalWealth; drop SolvencyCapital;
    subject to Start: sum {j in TRADED} ((1 + buy_cost[j]) * Buy[root,j]
        - (1 - sell_cost[j]) * Sell[root,j]) + previous_bonus <= cash_flow[root] + Debt;
    subject to End {n in LEAVES}: Wealth[n] = cash_flow[n] - period[n] * Bonus[parent[n]]
        + sum {j in ASSETS} (growth[n,j] + dividend[n,j]) * Hold[parent[n],j] - Debt / 2;
    subject to Net {n in NODES}:
        Capital[n] = Wealth[n] - reserves[n] - (if n in LEAVES then 0 else Debt / 2);
    """
    model = variant(tmp_path, text)
    facts = summary(
        pension_alm.solve(None, tmp_path / "run", overrides=TINY, model=model, **QUICK).folder
    )
    first = facts["first_stage"]
    assert first["solvency_capital"] == pytest.approx(first["wealth"] - TREE.reserves[0] - 250)
    assert first["zone"] and facts["before_trading"]["solvency_capital"] is None


def test_a_deduction_from_the_capital_takes_its_least_value(tmp_path):
    text = """
    var Haircut {NODES} >= 0;
    subject to Illiquid {n in DECISION_NODES}: Haircut[n] >= 0.1 * Hold[n,'property'];
    drop SolvencyCapital;
    subject to Net {n in NODES}: Capital[n] = Wealth[n] - reserves[n] - Haircut[n];
    """
    today = Accounts(*edited(tmp_path, text), TREE).opening()
    assert today.capital == pytest.approx(OPENING.sum() - TREE.reserves[0] - 215.8)


def test_a_hedge_that_costs_money_is_not_taken_for_granted(tmp_path):
    text = """
    var Hedge {DECISION_NODES} >= 0, <= 100;
    drop BonusPayment; drop SolvencyBorder;
    subject to Premium {n in DECISION_NODES}: PaidOut[n] = Bonus[n] + Hedge[n];
    subject to Hedged {n in DECISION_NODES}: Border[n] >= risk_weight * Risk[n] - Hedge[n];
    """
    assert "border" in Accounts(*edited(tmp_path, text), TREE).opening().withheld
