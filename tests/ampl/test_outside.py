"""Solver programs on the PATH, with the built-in translator."""

import os
import sys

import pytest

import pension_alm
from pension_alm import InputError
from pension_alm.ampl import session
from pension_alm.ampl.nl.outside import SolverProgram
from pension_alm.api.any_model import solve_files
from pension_alm.engines.choice import Engine
from tests.ampl.real_solvers import needs_ipopt
from tests.conic.programs import random_conic
from tests.support import TINY

LINEAR = "var x >= 1; var y >= 0; s.t. Sum: x + y >= 3; minimize f: 2 * x + y;"
posix = pytest.mark.skipif(os.name == "nt", reason="the solver is a script")


@pytest.fixture
def solve(tmp_path):
    def run(text, solver="ipopt", **options):
        (tmp_path / "a.mod").write_text(text)
        return solve_files(tmp_path / "a.mod", [], Engine("builtin", solver, options))

    return run


@pytest.fixture
def own_solver(monkeypatch, tmp_path):
    """Puts on the PATH a program `own`, which runs some Python."""

    def install(code):
        (tmp_path / "own").write_text(f"#!{sys.executable} -S\nimport os, sys, time\n{code}\n")
        (tmp_path / "own").chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)

    return install


def answering(*values, code=0):
    """Code that writes a .sol file with these values and no duals."""
    numbers = "\n".join(map(str, [3, 1, 1, 0, 1, 0, len(values), len(values), *values]))
    text = f"own: done\n\nOptions\n{numbers}\nobjno 0 {code}\n"
    return f"open(sys.argv[1] + '.sol', 'w').write({text!r})"


@needs_ipopt
@pytest.mark.parametrize("seed", range(4))
def test_ipopts_answer_passes_the_whole_check_on_every_kind_of_cone(seed):
    program, optimum = random_conic(seed)
    solution = SolverProgram("ipopt", {}).solve(program)
    assert solution.status == "optimal" and solution.residuals.excess <= 1
    assert solution.objective == pytest.approx(optimum, rel=1e-6)


@needs_ipopt
def test_without_ampl_a_named_program_solves_the_case(monkeypatch, tmp_path):
    monkeypatch.setattr(session, "_may_be_installed", lambda: False)
    run, own = (
        pension_alm.solve(None, tmp_path / name, overrides=TINY, solver=name, report=False)
        for name in ("ipopt", "clarabel")
    )
    assert (run.engine, run.solver) == ("builtin", "ipopt")
    assert run.objective == pytest.approx(own.objective, rel=1e-7)
    assert run.dual("Budget") == pytest.approx(own.dual("Budget"), rel=1e-3)
    assert pension_alm.verify(run.folder)


@needs_ipopt
@pytest.mark.parametrize(
    ("text", "options", "status", "said"),
    [
        (LINEAR + "s.t. Cap: x + 2 * y <= 2;", {}, "infeasible", "Cap"),
        (LINEAR, {"max_iter": 1}, "limit", "Maximum Number of Iterations"),
        (LINEAR, {"tol": 0.1, "compl_inf_tol": 0.1}, "failure inaccurate", "residual check"),
        (LINEAR, {"no_such_option": 1}, "failure", "no_such_option"),
        ("var n integer >= 0.5; minimize f: n;", {}, "failure", "not whole"),
    ],
)
def test_ipopts_other_endings(solve, text, options, status, said):
    outcome = solve(text, **options)
    assert outcome.status in status and said in outcome.message and not outcome.has_plan


@posix
def test_an_answer_without_duals_is_checked_for_feasibility_and_says_so(solve, own_solver):
    text = "var x >= 1; var y; s.t. Same: x = y; minimize f: y;"
    own_solver(answering(1, 1))
    outcome = solve(text, "own")
    assert outcome.optimal and outcome.objective == pytest.approx(1) and not outcome.duals
    assert "missing" in outcome.duals_note and "solver's word" in outcome.message
    own_solver(answering(1, 0.5))
    assert solve(text, "own").status == "inaccurate"


@posix
@pytest.mark.parametrize(("code", "status"), [(0, "optimal"), (402, "limit")])
def test_a_program_searches_over_integers(solve, own_solver, code, status):
    own_solver(answering(1, code=code))
    outcome = solve("var n integer >= 0.5; minimize f: n;", "own")
    assert (outcome.status, outcome.objective) == (status, 1)
    assert outcome.bound == pytest.approx(0.5 if code else 1)


@posix
@pytest.mark.parametrize(
    ("code", "status", "said"),
    [
        ("time.sleep(60)", "limit", "time limit"),
        ("print('options:', os.environ['own_options'])", "failure", "options: depth=2"),
        (answering(1, 2, 3), "failure", "no readable .sol"),
    ],
)
def test_a_program_that_gives_no_answer(solve, own_solver, code, status, said):
    own_solver(code)
    outcome = solve(LINEAR, "own", depth=2, time_limit=0.2 if status == "limit" else 60)
    assert outcome.status == status and said in outcome.message


def test_an_unknown_solver_is_refused_with_a_hint():
    with pytest.raises(InputError, match=r"no such program on the PATH\. Did you mean 'clarabel'"):
        Engine("builtin", "clarable")
