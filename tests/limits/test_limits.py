"""No plan throws money away: limits out of reach, groups, variants, and random funds."""

import numpy as np
import pytest

import pension_alm
from pension_alm import limits
from pension_alm.accounts import holdings_of, payments_of
from pension_alm.engines.choice import Engine
from pension_alm.limits.audit import audit_easing
from pension_alm.limits.easing import stored_easing
from pension_alm.limits.misses import misses, misses_along_paths
from pension_alm.limits.rules import UNLIMITED, Rules
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import generate_tree
from tests.random_funds import check_plan, judged
from tests.reference import least_squared_shortfall, plan_exists, reference_problem
from tests.support import QUICK, ROOT, summary, variant

pytestmark = pytest.mark.filterwarnings("ignore:invalid value encountered in matmul")  # in CVXPY

TREE = {"tree.periods": [1, 1, 2], "tree.branching": [6, 4, 2]}
FLOOR = TREE | {"assets.property.min_weight": 0.165}
RELEASED = ROOT / "tests/released/v1/init"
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


class Solve:
    """A solve without a run folder."""

    def __init__(self, overrides, **options):
        self.case = pension_alm.load_case(None, overrides)
        self.tree, stated = generate_tree(self.case), Formulation.of(self.case)
        self.outcome, self.formulation = limits.solve(
            self.case, self.tree, stated, Engine("builtin"), details=True, **options
        )

    @property
    def held(self):
        return holdings_of(self.tree, self.outcome.variables)

    def nodes_that_miss(self, **options):
        paid = payments_of(self.case, self.tree, self.outcome.variables)
        return check_plan(self.case, self.tree, self.held, paid, **options)


def group(assets, **bounds):
    return {"groups": [{"name": "real", "assets": assets, **bounds}]}


def each(key, value):
    return {f"assets.{name}.{key}": value for name in ("cash", "bonds", "stocks", "property")}


def test_a_plan_that_wastes_nothing_takes_one_solve():
    solve = Solve(TREE)
    assert not solve.formulation.easing and not solve.outcome.notes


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
        (each("max_buy", 0.01) | {"fund.cash_flow": 2000}, ["cannot invest", "cash.max_buy"]),
        (each("max_sell", 0.01) | {"fund.cash_flow": -2000}, ["cannot raise", "cash.max_sell"]),
        (
            each("max_sell", 0.005) | {"liabilities.plan": [[2002, -1200]]},
            ["payments of the next", "bonds.max_sell = 0.005"],
        ),
        (
            each("max_buy", 0.002) | {"objective.bonuses": False},
            ["cannot be invested", "cash.max_buy = 0.002"],
        ),
    ],
)
def test_a_refusal_names_its_cause_and_cvxpy_agrees(overrides, words):
    solve = Solve({"tree.periods": [1, 3], "tree.branching": [3, 2]} | overrides)
    assert solve.outcome.status == "infeasible" and not solve.outcome.variables
    assert [word for word in words if word not in solve.outcome.message] == []
    assert not plan_exists(solve.case, solve.tree, later_weights=False)


def test_the_files_of_a_refusal_have_no_solution_either(tmp_path):
    overrides = TREE | {"assets.property.min_weight": 0.2}
    run = pension_alm.solve(None, tmp_path / "run", overrides=overrides, **QUICK)
    assert run.status == "infeasible" and "first_stage" not in summary(run.folder)
    again = pension_alm.run(run.folder / "alm.mod", run.folder / "alm.dat", engine="builtin")
    assert again.status == "infeasible"


@pytest.mark.parametrize(
    "overrides",
    [
        FLOOR,
        TREE | {"assets.property.max_weight": 0.15, "assets.property.min_weight": 0.149},
        TREE | group(["property", "loans"], min_weight=0.28),
        # Two floors compete for what little may be sold.
        FLOOR | each("max_sell", 0.004) | {"assets.stocks.min_weight": 0.28, "fund.cash_flow": 200},
    ],
)
def test_a_later_limit_out_of_reach_is_approached_as_fast_as_it_can_be(overrides):
    assert Solve(overrides).nodes_that_miss() > 0


def test_the_run_says_how_often_and_how_far_and_can_be_audited(tmp_path):
    template = {"model.template": RELEASED / "alm.dat.j2"}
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


def test_the_audit_refuses_an_easing_that_was_not_needed():
    solve, free = Solve(FLOOR), Solve(TREE)
    with pytest.raises(pension_alm.InputError, match="by more than trading demands"):
        plan = free.outcome.variables, free.outcome.flows
        audit_easing(solve.case, solve.tree, solve.formulation, *plan)
    easing = solve.formulation.easing
    assert stored_easing(f"data;\n{easing}") == easing
    assert not stored_easing(f"data;\n{easing}\nparam previous_bonus := 0;\n")


def test_a_backtest_eases_todays_limits_too():
    solve = Solve(TREE | {"assets.property.min_weight": 0.2}, ease_today=True)
    assert solve.nodes_that_miss(today_too=True) > 0
    assert solve.held[0, 3] - 2158 == pytest.approx(0.01 * solve.held[0].sum(), rel=1e-5)


def test_misses_along_paths_are_counted_by_decision_and_by_path():
    case = pension_alm.load_case()
    held = np.tile([5.0, 40, 30, 15, 10], (4, 2, 1))
    held[0, :, 1:3], held[1, 1, 1:3] = [18, 52], [15, 55]
    (miss,) = misses_along_paths(case, Formulation.of(case), held, "SP1").limits
    assert (miss.key, miss.decisions, miss.probability) == ("assets.stocks.max_weight", 3, 0.5)
    assert (miss.mean_gap, miss.largest_gap) == pytest.approx((0.03, 0.05))


def test_limits_on_groups_bind_and_agree_with_cvxpy():
    for bounds, weight in (({"max_weight": 0.3}, 0.3), ({"min_weight": 0.6}, 0.6)):
        solve = Solve(TREE | each("max_buy", 1) | group(["stocks", "property"], **bounds))
        assert solve.held[0, 2:4].sum() / solve.held[0].sum() == pytest.approx(weight, abs=1e-6)
        expected = reference_problem(solve.case, solve.tree)[0].solve("CLARABEL")
        assert solve.outcome.objective == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("additions", [INDIFFERENT, INDIFFERENT + FEE])
def test_an_indifferent_objective_keeps_its_optimum_and_its_money(tmp_path, additions):
    model = variant(tmp_path, additions)
    run = pension_alm.solve(None, tmp_path / "run", overrides=TREE, model=model, **QUICK)
    data = (run.folder / "alm.dat").read_text()
    assert "FULLY_SPENT_NODES" in data and pension_alm.verify(run.folder)
    (tmp_path / "stated.dat").write_text(data.removesuffix(stored_easing(data)))
    stated = pension_alm.run(run.folder / "alm.mod", tmp_path / "stated.dat", engine="builtin")
    assert 0 < run.objective == pytest.approx(stated.objective, rel=1e-5)


def test_a_long_sum_of_squared_shortfalls_ends_at_its_optimum_without_waste(tmp_path):
    solve = Solve({"model.file": variant(tmp_path, INDIFFERENT.replace("1.28", "1.3"))})
    expected = least_squared_shortfall(solve.case, solve.tree, 1.3)
    assert solve.outcome.objective == pytest.approx(expected, abs=5e-7)
    assert solve.nodes_that_miss() == 0


def test_a_variant_with_a_fee_is_eased_by_its_own_budget(tmp_path):
    model, floor = variant(tmp_path, FEE), TREE | {"assets.property.min_weight": 0.1675}
    run = pension_alm.solve(None, tmp_path / "run", overrides=floor, model=model, **QUICK)
    assert summary(run.folder)["missed_limits"] and pension_alm.verify(run.folder)


def test_a_budget_that_cannot_be_read_is_no_way_round_todays_floor(tmp_path):
    impact = """
    drop OpeningBudget;
    subject to WithImpact: previous_bonus + sum {j in TRADED} (
        Buy[root,j] - Sell[root,j] + 1e-6 * (Buy[root,j]^2 + Sell[root,j]^2)) <= 0;
    """
    overrides = TREE | {"model.file": variant(tmp_path, impact), "assets.property.min_weight": 0.2}
    assert "assets.property.max_buy" in Solve(overrides).outcome.message


def test_a_limit_that_the_model_drops_is_no_obstacle(tmp_path):
    overrides = FLOOR | {"assets.property.max_weight": 0.4, "assets.stocks.max_weight": 0.01}
    solve = Solve(overrides | {"model.file": variant(tmp_path, "drop MaxWeight;")})
    found = misses(solve.case, solve.tree, solve.held, solve.formulation)
    assert [miss.key for miss in found.limits] == ["assets.property.min_weight"]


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


@pytest.mark.parametrize(
    "edit",
    [
        "let max_buy['property'] := 0.005; let sell_cost['bonds'] := 0.004;",
        "let max_buy['property'] := 0.005; let sell_cost['bonds'] := 0.004; set EASED_WEIGHTS;"
        "param fully_spent_besides := 1; var FullySpent;",
    ],
)
def test_limits_and_costs_set_by_the_model_are_eased_as_the_cases_are(tmp_path, edit):
    floor = {"assets.property.min_weight": 0.16}
    stated = {"assets.property.max_buy": 0.005, "assets.bonds.sell_cost": 0.004}
    same = Solve(TREE | floor | stated)
    assert same.nodes_that_miss() > 0
    model = variant(tmp_path, f"{edit} let min_weight['property'] := 0.16;")
    run = pension_alm.solve(None, tmp_path / "run", overrides=TREE, model=model, **QUICK)
    assert run.objective == pytest.approx(same.outcome.objective, rel=1e-7)
    (miss,) = summary(run.folder)["missed_limits"]
    assert miss["limit"] == 0.16 and pension_alm.verify(run.folder)


def test_what_is_within_reach_follows_a_variants_own_trade_limit_and_costs(tmp_path):
    own = """
    drop BuyLimit; drop OpeningBudget; var Cost >= 0;
    s.t. Slow {n in DECISION_NODES}: 200 * Buy[n,'property'] <= Wealth[n];
    s.t. Stamp: Cost >= 0.5 * Buy[root,'property'];
    s.t. Now: sum {j in TRADED} (Buy[root,j] - Sell[root,j]) + Cost + previous_bonus <= 0;
    """
    overrides = {"model.file": variant(tmp_path, own), "assets.property.min_weight": 0.165}
    message = Solve(TREE | overrides).outcome.message
    wealth = (13830 - 151.341) / (1 + 0.5 * 0.005)
    assert "the model's limit of 0.005 on purchases of property" in message
    assert f"no higher than {100 * (2158 / wealth + 0.005):.2f}%" in message


def test_a_model_that_only_ampl_reads_keeps_the_limits_that_it_leaves_alone(tmp_path):
    text = "drop MaxWeight; let max_sell['bonds'] := 1; function outside;"
    case = pension_alm.load_case(None, {"model.file": variant(tmp_path, text)})
    with pytest.raises(pension_alm.InputError):
        Formulation.of(case).parsed()
    rules = Rules(case, Formulation.of(case))
    assert [limit.key for limit in rules.limits] == ["assets.cash.min_weight"]
    assert rules.paces[0, 0].tolist() == [0.2, 0.2, 0.2, 0.01, 0]
    assert rules.paces[1, 0].tolist() == [UNLIMITED] * 4 + [0]


def test_a_copy_of_the_released_model_gives_no_advice_that_burns_money():
    released = {"model.file": RELEASED / "alm.mod"}
    assert Solve(TREE | released).outcome.optimal
    later = Solve(FLOOR | released).outcome
    assert not later.has_plan and "model assets.mod;" in later.message
    today = Solve(TREE | released | {"assets.property.min_weight": 0.2}).outcome
    assert not today.has_plan and "assets.property.max_buy" in today.message


@pytest.mark.parametrize("seed", range(10))
def test_a_random_fund_is_solved_soundly_or_refused_for_a_reason(seed):
    ending, _ = judged(seed)
    assert ending.startswith(("optimal", "infeasible"))
