"""The driver against a stand-in: statuses, values, options and the residual check."""

import math
from pathlib import Path

import amplpy
import numpy as np
import pytest

from pension_alm.ampl import driver
from pension_alm.ampl.options import solver_options
from pension_alm.base.errors import InputError
from pension_alm.conic.program import Status
from pension_alm.engines.watchdog import supervised
from tests.ampl.stand_in import VERSION, Complaint, Entity, Objective, StandIn, held_to, install


@pytest.fixture
def solve(monkeypatch, tmp_path):
    def run(ampl, text="var x;", **keywords):
        install(monkeypatch, ampl)
        (tmp_path / "a.mod").write_bytes(text.encode("latin-1"))
        (tmp_path / "a.dat").write_text("data;")
        monkeypatch.chdir(tmp_path)
        result = driver.solve(Path("a.mod"), [Path("a.dat")], **{"solver": "gurobi"} | keywords)
        assert ampl.closed
        return result

    return run


def fund(unit=1.0, budget_excess=0.0, cone_excess=0.0, dual=0.5, **fields):
    """A solved problem with money in the given unit. The excesses are relative."""
    size = 1000 * unit
    fields.setdefault("objectives", [Objective(1.25)])
    return StandIn(
        variables={
            "Hold": Entity({(0, "cash"): size, (1, "o'b"): size / 2}, lb=0),
            "Risk": Entity({(): size}),
        },
        constraints={
            "Budget": Entity(
                {(0,): -size, (1,): budget_excess * size},
                ub=0,
                dual=dual,
                declaration="subject to Budget{n in N} : sum{j in J} Hold[n,j] <= 0;",
            ),
            "Cone": Entity(
                {(): cone_excess * size**2},
                ub=0,
                declaration="subject to Cone: sum{j in J} Hold[0,j]^2 <= Risk^2;",
            ),
        },
        **fields,
    )


def test_stand_in_enforces_amplpys_names_and_signatures():
    class Lenient:
        def __getattr__(self, name):
            return lambda *arguments, **keywords: name

    ampl = held_to(amplpy.AMPL, Lenient())
    assert ampl.read("a.mod") == "read"
    for wrong in (ampl.read, lambda: ampl.read("a", "b"), lambda: ampl.cd(folder="a")):
        with pytest.raises(TypeError):
            wrong()
    with pytest.raises(AttributeError):
        ampl.read_model("a.mod")


def test_an_optimum_comes_back_with_values_and_duals(solve, tmp_path):
    ampl = fund()
    result = solve(ampl)
    assert (result.status, result.objective) == (Status.OPTIMAL, 1.25)
    assert (result.solver, result.version) == ("gurobi", VERSION)
    assert result.message == ampl.message and ampl.message in result.log
    hold = result.variables["Hold"]
    assert [hold.key(i) for i in range(2)] == [(0, "cash"), (1, "o'b")]
    assert hold.values.tolist() == [1000, 500]
    assert [array.dtype for array in (*hold.index, hold.values)] == [np.int64, object, float]
    assert result.variables["Risk"].index == ()
    assert result.duals["Budget"].values.tolist() == [0.5, 0.5]
    assert ampl.files == [tmp_path / "a.mod", tmp_path / "a.dat"]
    assert ampl.folder == str(tmp_path)


@pytest.mark.parametrize(
    ("codes", "status"),
    [
        ((0, 99), Status.OPTIMAL),
        ((100, 199), Status.INACCURATE),
        ((200, 299), Status.INFEASIBLE),
        ((300, 399), Status.UNBOUNDED),
        ((400, 404, 499), Status.LIMIT),
        ((-1, 500, 599, 600), Status.FAILURE),
    ],
)
def test_only_a_solved_code_gives_values(solve, codes, status):
    for code in codes:
        result = solve(fund(code=code))
        assert result.status is status and result.message
        solved = status is Status.OPTIMAL
        assert bool(result.variables) == bool(result.duals) == solved
        assert (result.objective is not None) == solved


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize(
    ("excess", "row"), [("budget_excess", "Budget[1]"), ("cone_excess", "Cone")]
)
def test_the_residual_check_is_free_of_units(solve, unit, excess, row):
    assert solve(fund(unit, **{excess: 1e-7})).status is Status.OPTIMAL
    result = solve(fund(unit, **{excess: 1e-5}))
    assert result.status is Status.INACCURATE and not result.variables
    assert f"{row} is violated by 1.0e-05" in result.message


@pytest.mark.parametrize("value", [-1.0, math.nan, math.inf])
def test_a_value_outside_its_bounds_or_not_finite_is_inaccurate(solve, value):
    ampl = fund()
    ampl.variables["Hold"].levels[0, "cash"] = value
    result = solve(ampl)
    assert result.status is Status.INACCURATE and "Hold[0,'cash']" in result.message


@pytest.mark.parametrize(("astatus", "status"), [("drop", "optimal"), ("pre", "inaccurate")])
def test_presolved_rows_are_checked_and_dropped_ones_are_not(solve, astatus, status):
    ampl = fund(budget_excess=1)
    ampl.constraints["Budget"].astatus = astatus
    assert solve(ampl).status == status


def test_empty_and_logical_constraints(solve):
    ampl = fund()
    ampl.constraints |= {"Unused": Entity({}, arity=2), "Either": Entity({(): 1}, logical=True)}
    duals = solve(ampl).duals
    assert len(duals["Unused"].index) == 2 and duals["Unused"].values.size == 0
    assert "Either" not in duals


def test_duals_that_the_solver_did_not_send_are_left_out(solve):
    ampl = fund(dual=0)
    ampl.constraints["Bound"] = Entity({(): 0}, dual=3, astatus="pre")
    assert solve(ampl).duals == {}
    assert solve(fund(), solver="scip").duals == {}


def test_the_first_objective_that_is_not_dropped_counts(solve):
    assert solve(fund(objectives=[Objective(1.25, "drop"), Objective(7)])).objective == 7
    assert solve(fund(objectives=[])).objective == 0


def test_results_and_errors_come_back_from_the_child_process(monkeypatch, tmp_path):
    (tmp_path / "a.mod").write_text("var x;")
    install(monkeypatch, fund(), forked=True)
    assert driver.solve(tmp_path / "a.mod", [], supervise=supervised).variables[
        "Risk"
    ].values.tolist() == [1000]
    install(monkeypatch, fund(says={"read": [Complaint("y is not defined")]}), forked=True)
    with pytest.raises(InputError, match="y is not defined"):
        driver.solve(tmp_path / "a.mod", [], supervise=supervised)


def test_only_our_own_gap_counts_as_optimal(solve):
    assert solve(fund(code=405), solver="scip").status is Status.OPTIMAL
    assert solve(fund(code=405), solver="scip", options={"mipgap": 0.1}).status is Status.LIMIT


@pytest.mark.parametrize(
    ("code", "value", "status", "has_plan"),
    [(0, 2, "optimal", True), (0, 2.4, "inaccurate", False), (402, 2, "limit", True)],
)
def test_integers_must_be_whole_and_a_stopped_search_keeps_its_plan(
    solve, code, value, status, has_plan
):
    ampl = fund(code=code)
    ampl.variables["Lots"] = Entity({(): value}, declaration="var Lots integer >= 0;")
    result = solve(ampl)
    assert (result.status, bool(result.variables)) == (status, has_plan)


@pytest.mark.parametrize(
    ("solver", "given", "text"),
    [
        ("gurobi", {}, "mip:gap=1e-06 lim:time=300"),
        ("bin/gurobi.exe", {"timelim": 60, "outlev": True}, "mip:gap=1e-06 timelim=60 outlev=1"),
        ("mosek", {"time_limit": "20"}, "lim:time=20"),
    ],
)
def test_options_and_a_time_limit_go_to_the_solvers_own_option(solve, solver, given, text):
    ampl = fund()
    solve(ampl, solver=solver, options=given)
    assert ampl.options["solver"] == solver
    assert ampl.options[f"{Path(solver).stem}_options"] == text


def test_options_from_the_environment_come_between_ours_and_the_users(solve):
    ampl = fund(options={"mosek_options": "outlev=1"})
    solve(ampl, solver="mosek", options={"threads": 2})
    assert ampl.options["mosek_options"] == "lim:time=300 outlev=1 threads=2"


def test_format_options():
    given = {"gap": np.float64(1e-9), "logfile": "my run.log", "version": ""}
    assert solver_options("own", given) == 'gap=1e-09 logfile="my run.log" version'
    assert solver_options("own", None) == ""
    for bad in ({"time limit": 1}, {"": 1}, {"a": 'say "x"'}, {"a": "1\n2"}, {"timelim": "x"}):
        with pytest.raises(InputError, match="solver option"):
            solver_options("own", bad)


def test_commands_run_after_the_data_on_their_own_lines(solve):
    ampl = fund()
    lines = ["param p; var x;", "let p := 2; fix x := p;", "s.t. C: x <= 3;", "update data p;"]
    solve(ampl, "\n".join([*lines, "data; param p := 4; model; drop C;", "solve; display x;"]))
    before, data, after = (
        [" ".join(it.split()) for it in t.decode().split("\n")] for t in ampl.texts
    )
    assert before == [lines[0], "", lines[2], "", "model;", ""] and data == ["data;"]
    assert after == ["", lines[1], "", lines[3], "data; param p := 4; model; drop C;", ""]


def test_trailing_commands_are_blanked_and_lines_keep_their_place(solve):
    ampl = fund()
    model = "var solved; # \xe4 solve;\nvar display_x;\n"
    solve(ampl, model + "solve;\nprintf 'a;\\n',\n solved; display solved;\ndata; param p := 1;")
    read = ampl.texts[0].decode()
    assert read.startswith(model)
    assert [line.strip() for line in read.split("\n")[2:]] == ["", "", "", "data; param p := 1;"]


def test_a_script_runs_as_written(solve):
    ampl = fund()
    script = "var x; param p; solve; let p := x; solve; display x;"
    solve(ampl, script)
    assert ampl.texts[0].decode() == script
