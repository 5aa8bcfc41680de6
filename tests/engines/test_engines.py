"""The choice of engine. A stand-in plays AMPL, with the built-in engine as its solver."""

import sys

import pytest

import pension_alm
from pension_alm import InputError
from pension_alm.ampl import session
from pension_alm.api.any_model import solve_files
from pension_alm.engines.choice import Engine
from tests.ampl.stand_in import Complaint, Entity, Objective, StandIn, install
from tests.support import TINY, summary


def working_ampl(error=0.0):
    def solve(ampl):
        model, data = ampl.files[-2:]
        outcome = solve_files(model, [data], Engine("builtin"))
        ampl.variables = {name: Entity.of(values) for name, values in outcome.variables.items()}
        ampl.objectives = [Objective(outcome.objective * (1 + error))]

    return StandIn(on_solve=solve)


def solve(tmp_path, name="run", **keywords):
    return pension_alm.solve(None, tmp_path / name, overrides=TINY, report=False, **keywords)


@pytest.fixture
def no_ampl(monkeypatch):
    monkeypatch.setattr(session, "_may_be_installed", lambda: False)


def test_auto_takes_ampl_when_it_works(monkeypatch, tmp_path):
    ampl = install(monkeypatch, working_ampl())
    run = solve(tmp_path, solver="gurobi", solver_options={"outlev": 1})
    assert (run.engine, run.solver) == ("ampl", "gurobi")
    assert run.weights == pytest.approx(solve(tmp_path, "b", engine="builtin").weights, abs=1e-6)
    assert ampl.options["gurobi_options"].endswith(" outlev=1")
    assert (
        f"gurobi_options '{ampl.options['gurobi_options']}';"
        in (run.folder / "alm.run").read_text()
    )
    assert pension_alm.verify(run.folder)


def test_auto_says_why_it_fell_back(monkeypatch, tmp_path):
    refusal = Complaint("Sorry, a demo license for AMPL is limited to 300 variables")
    install(monkeypatch, StandIn(code=-1, says={"solve": [refusal]}))
    run = solve(tmp_path)
    assert run.engine == "builtin" and "demo licence" in summary(run.folder)["engine_reason"]


@pytest.mark.parametrize("choice", [{"engine": "ampl"}, {"solver": "gurobi"}])
def test_asking_for_ampl_never_falls_back(no_ampl, tmp_path, choice):
    with pytest.raises(InputError, match=r"amplpy\.modules install"):
        solve(tmp_path, **choice)
    assert not list(tmp_path.iterdir())


def breaks_a_budget():
    def solve(ampl):
        working_ampl().on_solve(ampl)
        ampl.variables["Hold"].levels[0, "cash"] *= 2

    return StandIn(on_solve=solve)


@pytest.mark.parametrize(
    ("ampl", "reason"),
    [
        (StandIn(code=472, message="time limit"), "ended as limit: time limit"),
        (StandIn(code=200, message="locally infeasible"), "as infeasible: locally infeasible"),
        (breaks_a_budget(), "'cash'] is violated"),
    ],
)
def test_auto_goes_on_where_ampls_solver_fails(monkeypatch, tmp_path, ampl, reason):
    install(monkeypatch, ampl)
    run = solve(tmp_path)
    assert (run.engine, run.status) == ("builtin", "optimal")
    assert reason in summary(run.folder)["engine_reason"]
    for name, choice in {"a": {"engine": "ampl"}, "b": {"solver": "gurobi"}}.items():
        asked = solve(tmp_path, name, **choice)
        assert asked.engine == "ampl" and asked.objective is None


def test_ampls_outcome_stands_where_the_builtin_engine_refuses_the_model(monkeypatch, tmp_path):
    install(monkeypatch, StandIn(code=472))
    (tmp_path / "a.mod").write_text("var x; minimize f: sin(x);")
    outcome = solve_files(tmp_path / "a.mod", [], Engine())
    assert (outcome.engine, outcome.status) == ("ampl", "limit")
    assert "could not take over" in outcome.notes[0]


def test_a_solvers_name_is_read_in_any_case(tmp_path):
    assert solve(tmp_path, solver="Clarabel").solver == "clarabel"


def test_doctor_and_a_run_folder_need_no_qoco(no_ampl, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "qoco", None)
    findings = pension_alm.doctor()
    assert findings.ok and not {it.name: it.passed for it in findings.checks}["builtin, qoco"]
    assert solve(tmp_path).solver == "clarabel"


def test_a_backtest_runs_on_ampl_too(monkeypatch, tmp_path):
    ampl = install(monkeypatch, working_ampl())
    size = {"overrides": TINY, "paths": 1, "years": 2, "workers": 1}
    through_ampl = pension_alm.backtest(None, tmp_path / "a", engine="ampl", **size).rows
    builtin = pension_alm.backtest(None, tmp_path / "b", **size).rows
    assert ampl.solves == 1 + 2 * 5
    expected = [row["mean_solvency_ratio"] for row in builtin]
    assert [row["mean_solvency_ratio"] for row in through_ampl] == pytest.approx(expected, abs=1e-6)


def test_doctor_is_content_without_ampl(no_ampl):
    findings = pension_alm.doctor()
    passed = {check.name: check.passed for check in findings.checks}
    assert findings.ok and passed["builtin, qoco"] and passed["agreement"] and not passed["ampl"]


@pytest.mark.parametrize(("error", "ok"), [(0, True), (0.01, False)])
def test_doctor_compares_the_engines_within_the_demo_licence(monkeypatch, error, ok):
    ampl = install(monkeypatch, working_ampl(error))
    assert pension_alm.doctor().ok is ok
    assert 0 < sum(entity.num_instances() for entity in ampl.variables.values()) <= 300
