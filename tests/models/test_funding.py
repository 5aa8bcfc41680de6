"""funding.mod against a formulation in CVXPY that is written from its definition in the docs."""

import cvxpy as cp
import numpy as np
import pytest

import pension_alm
from pension_alm import InputError
from pension_alm.advice.outlook import outlook
from pension_alm.base.shipped import EXAMPLES, MODELS
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import generate_tree
from tests.reference_funding import funding_problem
from tests.support import QUICK, ROOT, column, rows, summary

TREE = {"tree.periods": [1, 3], "tree.branching": [12, 4]}
FUNDING = TREE | {"objective.kind": "funding", "fund.reserves": 15000}
SPONSOR = {"max_rate": 0.03, "cost": 1.5, "change_cost": 0.7, "previous": 100}
CASES = {
    "short": (None, FUNDING),
    "rich": (None, FUNDING | {"fund.reserves": 11000, "objective.target_ratio": 1.15}),
    "sponsored": (None, FUNDING | {"objective.sponsor": SPONSOR}),
    "closed": (EXAMPLES / "closed-scheme" / "case.toml", TREE | {"tree.branching": [16, 16]}),
    "public": (EXAMPLES / "public-plan" / "case.toml", TREE | {"tree.branching": [16, 16]}),
}


@pytest.mark.parametrize(("file", "overrides"), CASES.values(), ids=CASES)
def test_the_optimum_agrees_with_cvxpy(file, overrides, tmp_path):
    case = pension_alm.load_case(file, overrides)
    run = pension_alm.solve(case, tmp_path / "run", **QUICK)
    tree = generate_tree(case)
    problem, _, sponsor = funding_problem(case, tree)
    problem.solve(solver=cp.HIGHS)
    assert run.objective == pytest.approx(problem.value, rel=1e-6)
    table = run.folder / "solution.csv"
    paid = column(table, "sponsor_contribution")[: tree.decision_nodes]
    assert (paid.max() > 1) == (sponsor.value.max() * tree.reserves[0] > 1)
    if "objective.sponsor" in overrides:
        assert paid.max() > 1
    wealth = column(table, "wealth")
    assert column(table, "funding_ratio") == pytest.approx(wealth / tree.reserves)
    short = (case.objective.target_ratio * tree.reserves - wealth).clip(min=0)
    assert column(table, "shortfall") == pytest.approx(short, abs=1e-6)
    assert pension_alm.verify(run.folder)


def test_a_run_speaks_of_funding_and_not_of_zones(tmp_path):
    run = pension_alm.solve(None, tmp_path / "run", overrides=FUNDING, **QUICK)
    stated = summary(run.folder)
    assert stated["before_trading"]["funding_ratio"] == pytest.approx(13830 / 15000)
    assert stated["funding_by_stage"][0]["shortfall_probability"] == 1
    words = " ".join([*stated, *stated["first_stage"], *rows(run.folder / "solution.csv")[0]])
    assert not any(word in words for word in ("zone", "bonus", "border", "solvency"))


def test_the_sponsors_rule_pays_the_shortfall_up_to_the_cap():
    case = pension_alm.load_case(None, FUNDING | {"objective.sponsor": SPONSOR})
    held = np.array([asset.holding for asset in case.assets])
    seen = outlook(case, Formulation.of(case), {"kept": held}, paths=50)
    at = seen.positions
    due = np.minimum(at.reserves - at.wealth, 0.03 * at.reserves).clip(min=0)[..., :-1]
    assert seen.contributions == pytest.approx(due, abs=10)  # before and after the trading costs
    assert (due == 0).any() and due.max() > 400


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"model.file": MODELS / "funding.mod"}, "written for 'funding'"),
        (FUNDING | {"model.file": MODELS / "cvar.mod"}, "written for 'solvency'"),
        (FUNDING | {"model.template": ROOT / "runs/example/alm.dat.j2"}, "written for 'solvency'"),
        (
            {"model.file": ROOT / "runs/example/alm.mod"}
            | {"groups": [{"name": "All", "assets": ["stocks"], "max_weight": 0.3}]},
            "lacks the parameter case_group_min",
        ),
    ],
)
def test_files_that_cannot_state_the_case_are_refused(overrides, message, tmp_path):
    with pytest.raises(InputError, match=message):
        pension_alm.solve(None, tmp_path / "run", overrides=overrides, **QUICK)
    assert not (tmp_path / "run").exists()
