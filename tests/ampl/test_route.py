"""The whole AMPL route, with Ipopt or SCIP behind the stand-in."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import pension_alm
from pension_alm.ampl import driver
from pension_alm.base.errors import SolveError
from pension_alm.base.shipped import MODELS
from pension_alm.case import load_case
from pension_alm.engines import ampl_engine
from pension_alm.engines.choice import Engine, solve_tree
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import generate_tree
from tests.ampl.real_solvers import Solving, in_unit, needs_ipopt
from tests.ampl.stand_in import StandIn, install
from tests.support import ROOT, TINY, rows, summary, variant

SOLVERS = [pytest.param("ipopt", marks=needs_ipopt), "scip"]
RELEASED = ROOT / "tests/released/v1/init"


@pytest.fixture
def ampl(monkeypatch):
    monkeypatch.setattr(driver, "installed_solvers", lambda: ["scip", "ipopt"])
    return install(monkeypatch, Solving())


def both(overrides, factor=1e6, solver=None):
    """The outcomes through AMPL and of the built-in engine, for the paper's fund in a unit."""
    case = in_unit(load_case(None, TINY | overrides), factor)
    tree, formulation = generate_tree(case), Formulation.of(case)
    engines = Engine("ampl", solver), Engine("builtin")
    ours, own = (solve_tree(case, tree, formulation, it, details=True) for it in engines)
    assert ours.objective == pytest.approx(own.objective, rel=1e-5), ours.message
    return ours, own


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_solver_sees_the_same_sizes_in_any_unit(ampl, solver, factor):
    ours, own = both({}, factor, solver)
    assert 0.1 < abs(ampl.program.b).max() < 10
    today = [outcome.variables["Hold"].values[:5] for outcome in (ours, own)]
    assert today[0] == pytest.approx(today[1], abs=10 * factor)


@needs_ipopt
@pytest.mark.parametrize(
    "cap",
    [
        "param cap := 3.3e9; s.t. Cap: Hold[root,'stocks'] <= cap;",
        "s.t. Cap: Hold[root,'stocks'] / 1e9 + 1 <= 4.3;",
        "var Spare >= 7e8; s.t. Cap: Hold[root,'stocks'] + Spare = 4e9;",
    ],
)
def test_a_variants_cap_in_euros_keeps_its_meaning_and_its_price(ampl, tmp_path, cap):
    ours, own = both({"model.file": variant(tmp_path, cap)})
    hold = ours.variables["Hold"]
    assert hold.values[hold.index[1] == "stocks"][0] == pytest.approx(3.3e9, rel=1e-6)
    assert ours.solver == "ipopt" and own.duals["Cap"].values > 0
    assert ours.duals["Cap"].values == pytest.approx(own.duals["Cap"].values, rel=1e-3)


@needs_ipopt
@pytest.mark.parametrize(
    "overrides",
    [
        {"model.file": RELEASED / "alm.mod", "model.template": RELEASED / "alm.dat.j2"},
        {"model.file": MODELS / "cvar.mod"},
        {"model.file": MODELS / "log_utility.mod"},
        {"objective.kind": "funding"},
        {"assets.cash.min_weight": 0.02, "assets.cash.max_weight": 0.02},
    ],
)
def test_other_models_are_scaled_too(ampl, overrides):
    ours, _ = both(overrides)
    assert not ours.notes and b"TEN^10 * Hold" in ampl.texts[0]


def test_integers_go_to_scip_whose_duals_are_said_to_be_missing(ampl, tmp_path):
    case = in_unit(load_case(None, TINY), 1e6)
    model = MODELS / "minimum_trade.mod"
    run = pension_alm.solve(case, tmp_path / "run", model=model, report=False)
    assert (run.engine, run.solver, run.status) == ("ampl", "scip", "optimal")
    assert "missing" in summary(run.folder)["duals_note"] and not rows(run.folder / "duals.csv")
    with pytest.raises(SolveError, match="missing"):
        run.dual("Budget")
    assert pension_alm.verify(run.folder)


def test_the_run_folder_holds_what_the_driver_read(ampl, tmp_path):
    model = variant(tmp_path, "fix Buy[root,'bonds'] := 1e8;")
    case = in_unit(load_case(None, TINY), 1e6)
    run = pension_alm.solve(case, tmp_path / "run", model=model, solver="scip", report=False)
    assert run.variable("Buy")[0, "bonds"] == pytest.approx(1e8)
    declarations, data, commands = (text.decode() for text in ampl.texts)
    assert (run.folder / "scaled.mod").read_text().endswith(declarations)
    assert (run.folder / "alm.dat").read_text() == data
    script = (run.folder / "alm.run").read_text()
    steps = ["model scaled.mod;", "data alm.dat;", commands.strip(), "\nsolve;", "let TEN := 1;"]
    assert sorted(steps, key=script.index) == steps
    assert f"scip_options '{ampl.options['scip_options']}';" in script


def test_a_nonconvex_variant_is_scaled_and_goes_to_scip(monkeypatch, tmp_path):
    ampl = install(monkeypatch, StandIn(code=500))
    model = variant(tmp_path, "s.t. Odd: Hold[root,'cash'] * Hold[root,'bonds'] <= 9e5;")
    pension_alm.solve(None, tmp_path / "run", overrides=TINY, model=model, engine="ampl")
    assert b"(TEN^4 * Hold[root,'cash']) * (TEN^4 * Hold[root,'bonds']) <= 9e5;" in ampl.texts[0]
    assert ampl.options["solver"] == "scip"


def test_a_model_that_cannot_be_scaled_goes_as_it_is_with_a_note(monkeypatch):
    ampl = install(monkeypatch, StandIn(code=500))
    case = load_case(None, TINY)
    tree, formulation = generate_tree(case), Formulation.of(case)
    formulation = formulation.extended("option presolve 0;", "var Hold := 0 cash 600;")
    outcome = solve_tree(case, tree, formulation, Engine("ampl", "scip"))
    assert b"TEN" not in ampl.texts[0] and "values to the variable Hold" in outcome.notes[0]


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="looks for the solver in /proc")
@pytest.mark.parametrize("how", ["time limit", "Ctrl-C"])
def test_a_solver_that_hangs_is_stopped(monkeypatch, tmp_path, how):
    marker = tmp_path / "pid"

    def hang(_):
        solver = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(60)"])
        marker.write_text(str(solver.pid))
        if how == "Ctrl-C":
            os.kill(os.getppid(), signal.SIGINT)
        threading.Event().wait(60)

    install(monkeypatch, StandIn(on_solve=hang), forked=True)
    (tmp_path / "a.mod").write_text("var x;")
    if how == "Ctrl-C":
        with pytest.raises(KeyboardInterrupt):
            ampl_engine.solve_files(tmp_path / "a.mod", [], None, None)
    else:
        monkeypatch.setattr(driver, "GRACE_SECONDS", 0)
        result = ampl_engine.solve_files(tmp_path / "a.mod", [], None, {"time_limit": 1})
        assert result.status == "limit" and "within the time limit of 1 s" in result.message
    assert any(is_gone(marker.read_text()) or time.sleep(0.05) for _ in range(100))


def is_gone(pid):
    try:
        return Path("/proc", pid, "stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


def test_one_path_of_a_large_tree_gives_about_the_same_units(monkeypatch):
    case = in_unit(load_case(None, {"tree.branching": [6, 4, 4]}), 1e6)
    given = case, generate_tree(case), Formulation.of(case), ""
    whole = ampl_engine.script_problem(*given).model.units
    monkeypatch.setattr(ampl_engine, "_LARGE_TREE", 0)
    sampled = ampl_engine.script_problem(*given)
    assert len(sampled.instance.program.c) < 200
    assert sampled.model.units.variables == pytest.approx(whole.variables, abs=1)
    assert sampled.model.units.objective == pytest.approx(whole.objective, abs=1)


@needs_ipopt
def test_ipopt_does_not_stop_short_where_eased_limits_leave_no_interior(ampl, tmp_path):
    case = {"tree.branching": [5, 3, 2], "assets.property.min_weight": 0.16}
    run = pension_alm.solve(None, tmp_path / "run", overrides=case, engine="ampl", report=False)
    assert pension_alm.verify(run.folder)
