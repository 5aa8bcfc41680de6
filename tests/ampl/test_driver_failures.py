"""Each way in which AMPL fails, and what the user is told."""

import os
import subprocess
import sys

import amplpy
import pytest

from pension_alm.ampl import driver, session
from pension_alm.base.errors import EngineUnavailableError, InputError
from pension_alm.conic.program import Status
from tests.ampl.stand_in import VERSION, Complaint, StandIn, install

DEMO = "Sorry, a demo license for AMPL is limited to 300 variables\nand 300 constraints.\n"
CANNOT_HOLD = "presolve: constraint Budget[3] cannot hold:\n\tbody <= -5 cannot be >= 0"


@pytest.fixture
def solve(monkeypatch, tmp_path):
    def run(ampl, text="var x;", **keywords):
        install(monkeypatch, ampl)
        (tmp_path / "a.mod").write_text(text)
        (tmp_path / "a.dat").write_text("data;")
        try:
            return driver.solve(tmp_path / "a.mod", [tmp_path / "a.dat"], **keywords)
        finally:
            assert ampl.closed

    return run


def without_ampl_modules(monkeypatch, folder):
    monkeypatch.setattr(session, "find_spec", lambda name: None)
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.chdir(folder)


def test_probe_gives_the_version_without_the_licensee(monkeypatch):
    ampl = install(monkeypatch, StandIn())
    assert driver.probe() == VERSION and ampl.closed


@pytest.mark.parametrize(
    ("error", "reason"),
    [
        (RuntimeError("AMPL could not be started. Message:\nno x-ampl"), "could not be started"),
        (SystemError("License not valid."), "licence is not valid"),
        (RuntimeError("AMPL could not be started.\nShort term lease expired"), "has expired"),
        (SystemError("No ampl license for this machine."), "no licence for this machine"),
    ],
)
def test_a_failed_start_gives_a_short_reason_then_the_remedy(monkeypatch, capfd, error, reason):
    install(monkeypatch, StandIn(says={"start": [error]}))
    with pytest.raises(EngineUnavailableError) as caught:
        driver.probe()
    first, rest = str(caught.value).split("\n", 1)
    assert reason in first and len(first) < 70
    assert str(error) in rest and "amplpy.modules activate" in rest
    assert capfd.readouterr() == ("", "")


def test_amplpys_own_failed_start_is_silent(monkeypatch, tmp_path, capfd):
    without_ampl_modules(monkeypatch, tmp_path)
    monkeypatch.setattr(session, "_may_be_installed", lambda: True)
    with pytest.raises(EngineUnavailableError, match=r"^AMPL could not be started\.\n"):
        driver.probe()
    assert capfd.readouterr() == ("", "")


def test_finding_ampl_absent_does_not_import_amplpy(tmp_path):
    script = """
import sys
from pension_alm.ampl import driver
sys.modules["ampl_module_base"] = None
assert driver.installed_solvers() == []
try:
    driver.probe()
except driver.EngineUnavailableError as error:
    print(str(error).splitlines()[0], "amplpy" in sys.modules)
"""
    environment = {**os.environ, "PATH": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", script], env=environment, cwd=tmp_path, capture_output=True
    )
    assert (done.stdout.strip(), done.stderr) == (b"AMPL is not installed. False", b"")


@pytest.mark.skipif(os.name == "nt", reason="relies on the executable bit")
def test_solvers_are_found_on_the_path(monkeypatch, tmp_path):
    without_ampl_modules(monkeypatch, tmp_path)
    for name in ("highs", "scip"):
        (tmp_path / name).touch(0o755)
    assert driver.installed_solvers() == []
    (tmp_path / "x-ampl").touch(0o755)
    assert driver.installed_solvers() == ["scip", "highs"]


@pytest.mark.parametrize("event", [DEMO, Complaint(DEMO), SystemError(DEMO)])
def test_a_demo_licence_refuses_by_any_channel(solve, event):
    with pytest.raises(EngineUnavailableError, match=r"^The problem is too large.*\n.*300 var"):
        solve(StandIn(code=-1, says={"solve": [event]}))


@pytest.mark.parametrize(
    "event", ["Cannot invoke ipopt: no such program.\n", Complaint('Cannot find "ipopt"')]
)
def test_a_missing_solver_names_its_module(solve, event):
    with pytest.raises(EngineUnavailableError, match=r"solver ipopt\.\n.*modules install coin"):
        solve(StandIn(code=-1, says={"solve": [event]}), solver="ipopt")


@pytest.mark.parametrize("code", [-1, 299])
@pytest.mark.parametrize(
    "event",
    [CANNOT_HOLD, Complaint(CANNOT_HOLD, warning=True), amplpy.InfeasibilityException(CANNOT_HOLD)],
)
def test_presolve_names_the_infeasible_constraint(solve, code, event):
    result = solve(StandIn(code=code, says={"solve": [event]}))
    assert result.status is Status.INFEASIBLE and "Budget[3] cannot hold" in result.message


def test_a_solution_determined_by_presolve_is_optimal(solve):
    event = amplpy.PresolveException("PresolveException: Solution determined by presolve")
    assert solve(StandIn(code=99, says={"solve": [event]})).status is Status.OPTIMAL


@pytest.mark.parametrize("warning", [False, True])
@pytest.mark.parametrize(
    ("method", "text", "name"),
    [("read", "var x;", "a.mod"), ("read", "var x; solve;", "a.mod"), ("read_data", "", "a.dat")],
)
def test_a_fault_in_a_file_gives_its_line(solve, tmp_path, method, text, name, warning):
    fault = "y is not defined\ncontext:  var x :=  >>> y; <<<"
    ampl = StandIn(says={method: [Complaint(fault, line=7, warning=warning)]})
    with pytest.raises(InputError) as caught:
        solve(ampl, text)
    assert type(caught.value) is InputError
    assert str(caught.value).endswith(f"{tmp_path / name}, line 7:\n{fault}")
    assert ampl.solves == 0


@pytest.mark.parametrize("code", [-1, 0])
def test_data_that_fails_at_the_solve_is_bad_input(solve, code):
    fault = Complaint('Error executing "solve" command:\nno data for set NODES')
    with pytest.raises(InputError, match="no data for set NODES"):
        solve(StandIn(code=code, says={"solve": [fault]}))


def test_a_caution_is_only_logged(solve):
    caution = Complaint("Caution: 0-dimensional slice", line=3, warning=True)
    result = solve(StandIn(says={"read": [caution]}))
    assert result.status is Status.OPTIMAL and "0-dimensional slice" in result.log


@pytest.mark.parametrize("code", [-1, 0])
def test_a_solver_that_crashes_is_a_failure(solve, code):
    says = {"solve": ['Unknown option "tmelim"\n', Complaint("exit value 1")]}
    result = solve(StandIn(code=code, exitcode=1, says=says))
    assert result.status is Status.FAILURE and "tmelim" in result.message


def test_a_process_that_dies_is_reported(solve):
    gone = [RuntimeError("AMPL is not running")]
    with pytest.raises(EngineUnavailableError, match="AMPL is not running"):
        solve(StandIn(says={"solve": gone, "get_value": gone, "close": gone}))


def test_an_interrupt_closes_the_process(solve):
    with pytest.raises(KeyboardInterrupt):
        solve(StandIn(says={"solve": [KeyboardInterrupt()]}))


def test_a_missing_file_is_named_before_ampl_starts(tmp_path):
    with pytest.raises(InputError, match=r"no file .*absent\.mod"):
        driver.solve(tmp_path / "absent.mod", [])
