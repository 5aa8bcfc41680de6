"""The run folder, and the modeler's way from an edit to a result."""

import hashlib

import numpy as np
import pytest

import pension_alm
from pension_alm import InputError, SolveError
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import generate_tree
from tests.support import QUICK, SMALL, TINY, column, rows, summary, variant

CAP = """
param stock_cap;
var Spare >= 0;
subject to StockCap: Hold[root,'stocks'] + Spare = stock_cap * Wealth[root];
"""


def test_the_folder_holds_what_it_promises(small_run):
    folder, stated = small_run.folder, summary(small_run.folder)
    files = {path.name for path in folder.iterdir()} - {"summary.json"}
    assert files >= {"case.toml", "alm.mod", "alm.dat", "alm.run", "report.html", "tree.csv"}
    assert stated["sha256"] == {
        name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in files
    }
    assert (stated["format_version"], stated["status"]) == (3, "optimal")
    assert stated["first_stage"]["weights"] == small_run.weights
    assert (
        column(folder / "solution.csv", "holding_bonds")[0]
        == small_run.variable("Hold")[0, "bonds"]
    )
    assert len(rows(folder / "solution.csv")) == len(rows(folder / "tree.csv")) == 79
    assert all(str(folder.parent) not in (folder / name).read_text("utf-8") for name in files)


def test_the_trades_spend_exactly_the_cash_at_hand(small_run):
    trades = summary(small_run.folder)["first_stage"]["trades"]
    cost = {"cash": 0, "bonds": 0.001, "stocks": 0.003, "property": 0.02, "loans": 0}
    spent = sum(trade + cost[name] * abs(trade) for name, trade in trades.items())
    assert spent == pytest.approx(-151.341, abs=1e-3)


def test_generate_writes_the_bytes_that_solve_solves(small_run, tmp_path):
    folder = pension_alm.generate(None, tmp_path / "inputs", overrides=SMALL)
    for name in ("alm.dat", "tree.csv", "case.toml"):
        assert (folder / name).read_bytes() == (small_run.folder / name).read_bytes()
    again = pension_alm.run(folder / "alm.mod", folder / "alm.dat", engine="builtin")
    assert again.objective == small_run.objective


def test_a_moved_folders_case_solves_to_the_same_answer(small_run, run_copy, tmp_path):
    again = pension_alm.solve(run_copy / "case.toml", tmp_path / "again", **QUICK)
    assert again.weights == small_run.weights


def test_a_runs_own_tree_shuffled_gives_its_answer(small_run, tmp_path):
    header, *lines = (small_run.folder / "tree.csv").read_text().splitlines()
    np.random.default_rng(0).shuffle(lines)
    (tmp_path / "tree.csv").write_text("\n".join([header, *lines]))
    overrides = {"tree.file": tmp_path / "tree.csv"}
    again = pension_alm.solve(None, tmp_path / "again", overrides=overrides, engine="builtin")
    assert again.weights == small_run.weights
    assert pension_alm.verify(again.folder)


def test_skipping_the_text_changes_nothing():
    case = pension_alm.load_case(None, SMALL)
    tree, direct = generate_tree(case), Formulation.of(case)
    through_text = Formulation(direct.model, direct.template + "\n")
    one, other = (way.translate(case, tree).program for way in (direct, through_text))
    assert np.array_equal(one.A.toarray(), other.A.toarray())
    assert np.array_equal(one.b, other.b) and np.array_equal(one.c, other.c)


@pytest.mark.parametrize("route", ["case", "data files", "template"])
def test_a_modelers_parameter_variable_and_dual_need_no_python(tmp_path, route):
    pension_alm.init(tmp_path)
    with (tmp_path / "alm.mod").open("a") as model:
        model.write(CAP)
    overrides = dict(SMALL)
    if route == "case":
        overrides["model.parameters.stock_cap"] = 0.2
    elif route == "template":
        with (tmp_path / "alm.dat.j2").open("a") as template:
            template.write("param stock_cap := {{ 0.2 | ampl }};\n")
    else:
        (tmp_path / "a.dat").write_text("data;\nparam objective_scale := 1;\nend; # done\n")
        (tmp_path / "b.dat").write_text("data;\nparam stock_cap := 0.2;")
        overrides["model.data"] = [tmp_path / "a.dat", tmp_path / "b.dat"]
    run = pension_alm.solve(tmp_path / "case.toml", tmp_path / "run", overrides=overrides, **QUICK)
    assert run.weights["stocks"] == pytest.approx(0.2, abs=1e-6)
    assert "Spare" in {row["variable"] for row in rows(run.folder / "variables.csv")}
    duals = {row["constraint"]: float(row["dual"]) for row in rows(run.folder / "duals.csv")}
    assert duals["StockCap"] == run.dual("StockCap")[()] > 0
    assert {"Budget", "RiskCone", "BonusUtility"} <= duals.keys()
    assert pension_alm.verify(run.folder)


def test_a_fault_is_shown_in_the_modelers_own_file_and_nothing_is_written(tmp_path):
    (tmp_path / "own.dat").write_text("\nparam stock_cop := 0.2;")
    overrides = SMALL | {"model.data": [tmp_path / "own.dat"]}
    with pytest.raises(InputError, match=r"(?s)own\.dat.{1,8}2.*stock_cap"):
        pension_alm.solve(
            None, tmp_path / "new" / "run", overrides=overrides, model=variant(tmp_path, CAP)
        )
    with pytest.raises(InputError, match=r"(?s)variant\.mod.{1,8}2.*Wealth"):
        model = variant(tmp_path, "subject to X: Welth[0] >= 0;")
        pension_alm.solve(None, tmp_path / "run", overrides=SMALL, model=model, **QUICK)
    assert {path.name for path in tmp_path.iterdir()} == {"own.dat", "variant.mod"}


def test_an_edit_between_two_solves_in_one_process_is_seen(tmp_path):
    for cap in (0.2, 0.15):
        model = variant(tmp_path, f"subject to Cap: Hold[0,'stocks'] <= {cap} * Wealth[0];")
        run = pension_alm.solve(None, tmp_path / str(cap), overrides=SMALL, model=model, **QUICK)
        assert run.weights["stocks"] == pytest.approx(cap, abs=1e-6)


def test_a_failed_solve_keeps_its_inputs_names_the_conflict_and_recommends_nothing(tmp_path):
    model = variant(tmp_path, "subject to Greedy: Hold[3,'stocks'] >= Wealth[3] + 1;")
    run = pension_alm.solve(None, tmp_path / "run", overrides=SMALL, model=model, engine="builtin")
    assert (run.status, run.objective) == ("infeasible", None)
    assert "Greedy" in run.message and "[3," in run.message
    assert "Greedy" in (run.folder / "solve.log").read_text()
    assert "first_stage" not in summary(run.folder)
    assert (run.folder / "alm.dat").exists() and not (run.folder / "solution.csv").exists()
    assert "No recommendation" in (run.folder / "report.html").read_text()
    with pytest.raises(SolveError, match="infeasible"):
        _ = run.weights
    assert not pension_alm.verify(run.folder)


def test_an_unbounded_model_names_its_variables(tmp_path):
    model = variant(tmp_path, "var Gift; maximize More: Gift + Wealth[0]; objective More;")
    run = pension_alm.solve(None, tmp_path / "run", overrides=SMALL, model=model, **QUICK)
    assert run.status == "unbounded" and "Gift" in run.message


def test_a_broken_bonus_cap_is_reported(tmp_path):
    model = variant(tmp_path, "subject to Generous: Bonus[0] >= 0.02 * reserves[0];")
    run = pension_alm.solve(None, tmp_path / "run", overrides=SMALL, model=model, **QUICK)
    assert "exceeds the model's cap" in " ".join(summary(run.folder)["warnings"])


def test_a_constraint_that_only_waste_can_meet_gets_no_recommendation(tmp_path):
    model = variant(tmp_path, "subject to Waste: Wealth[0] <= 13000;")
    run = pension_alm.solve(None, tmp_path / "run", overrides=TINY, model=model, **QUICK)
    assert run.status == "infeasible" and "throwing money away" in run.message
