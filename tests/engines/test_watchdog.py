"""Time limits, signals and crashes end a solve promptly, and leave nothing behind."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from pension_alm import load_case
from pension_alm.base.errors import EngineUnavailableError, SolveError
from pension_alm.conic import SOLVERS, Status, solve
from pension_alm.engines.choice import Engine, solve_builtin
from pension_alm.engines.watchdog import alongside, supervised
from pension_alm.modeling.formulation import Formulation
from pension_alm.store.inputs import tree_of
from tests.conic.programs import random_conic
from tests.reference import least_squared_shortfall
from tests.translator.texts import build

forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
SMALL, OPTIMUM = random_conic(0, curved=False)
SQUARES = "var x {1..3000} <= 0; minimize Miss: sum {i in 1..3000} (x[i] - 1)^2;"


def running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] not in "ZX"
    except OSError:
        return False


def eventually(condition):
    for _ in range(1500):
        if found := condition():
            return found
        time.sleep(0.02)
    pytest.fail("It never happened.")


@pytest.mark.parametrize("brief", [False, True])
def test_results_and_errors_come_back(brief):
    assert supervised(lambda: list(range(50_000)), 60, brief=brief) == list(range(50_000))
    with pytest.raises(ZeroDivisionError):
        supervised(lambda: 1 / 0, 60, brief=brief)
    with pytest.raises(TimeoutError):
        supervised(lambda: time.sleep(0.2), 0.01, brief=brief)


@forks
def test_a_solver_that_dies_is_an_error_and_not_a_crash():
    with pytest.raises(MemoryError, match="lack of memory"):
        supervised(lambda: os.kill(os.getpid(), signal.SIGKILL), 60)
    with pytest.raises(SolveError, match="exit code 3"):
        supervised(lambda: os._exit(3), 60)


@linux
def test_the_programs_that_a_solver_starts_end_with_it():
    pid = supervised(lambda: os.spawnlp(os.P_NOWAIT, "sleep", "sleep", "600"), 60)
    eventually(lambda: not running(pid))


@forks
def test_a_signal_during_the_fork_is_not_lost():
    script = """
import os, signal, sys, time
from pension_alm.engines.watchdog import supervised
signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
os.register_at_fork(after_in_parent=lambda: signal.raise_signal(signal.SIGTERM))
supervised(lambda: time.sleep(20), 60)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 7


def test_work_alongside_is_done_or_raises_here(tmp_path):
    with alongside((tmp_path / "done").touch):
        pass
    assert (tmp_path / "done").exists()
    with pytest.raises(FileNotFoundError), alongside((tmp_path / "no/such").touch):
        pass


@forks
def test_a_host_may_ignore_sigchld(tmp_path):
    before = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    try:
        assert (
            supervised(lambda: subprocess.run("exit 3", shell=True, check=False), 60).returncode
            == 3
        )
        with alongside((tmp_path / "done").touch):
            time.sleep(0.1)  # The work is over well before the block.
        with pytest.raises(SolveError, match="gave no answer"):
            supervised(lambda: os._exit(3), 60)
    finally:
        signal.signal(signal.SIGCHLD, before)
    assert (tmp_path / "done").exists()


def test_work_alongside_stops_with_a_block_that_fails():
    with pytest.raises(ZeroDivisionError), alongside(lambda: time.sleep(600)):
        _ = 1 / 0


def test_a_long_sum_of_squares_goes_straight_to_clarabel():
    solution = solve(build(SQUARES).program)
    assert solution.objective == pytest.approx(3000, rel=1e-7)
    assert "qoco" not in solution.log


def test_so_does_a_squared_shortfall_at_every_leaf(tmp_path):
    model = tmp_path / "squares.mod"
    model.write_text("""
        model alm.mod; drop ExpectedUtility;
        minimize Miss: sum {n in LEAVES} probability[n] * max(0, 1.3 - Wealth[n] / reserves[n])^2;
    """)
    case = load_case(None, {"model.file": model})
    tree = tree_of(case)
    solution = solve(Formulation.of(case).translate(case, tree).program)
    assert solution.objective == pytest.approx(least_squared_shortfall(case, tree, 1.3), abs=5e-7)
    assert "qoco" not in solution.log


@forks
def test_the_time_limit_covers_a_solver_that_has_none():
    solution = solve_builtin(
        lambda: build(SQUARES), Engine("builtin", "qoco", {"time_limit": "0.2"})
    )
    assert solution.status is Status.LIMIT
    assert solution.log.count("\n") == 1
    assert "time limit" in solution.log


@linux
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_stalled_solver(tmp_path, number):
    model = tmp_path / "squares.mod"
    model.write_text(
        "model alm.mod; drop ExpectedUtility;\n"
        "minimize Miss: sum {n in LEAVES} (1.3 - Wealth[n] / reserves[n])^2;"
    )
    flags = ["--model", model, "--solver", "qoco", "--out", tmp_path / "run"]
    flags += ["--set", "tree.branching=[4, 4, 100]"]  # too few nodes for a child that writes
    with subprocess.Popen(
        [sys.executable, "-m", "pension_alm", "solve", *flags],
        stderr=subprocess.PIPE,
    ) as process:
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
        try:
            solver = eventually(lambda: children.read_text().split())[0]
            process.send_signal(number)
            _, errors = process.communicate(timeout=20)
        finally:
            process.kill()
    assert process.returncode == 128 + number
    assert b"Traceback" not in errors
    assert not running(solver)
    assert list(tmp_path.iterdir()) == [model]


def test_without_qoco_clarabel_solves(monkeypatch):
    monkeypatch.setitem(sys.modules, "qoco", None)
    solution = solve(SMALL, options={"verbose": False})
    assert (solution.solver, solution.objective) == ("clarabel", pytest.approx(OPTIMUM))
    with pytest.raises(EngineUnavailableError, match="qoco is not installed"):
        solve(SMALL, "qoco")


def test_a_qoco_that_fails_to_load_is_passed_over(monkeypatch):
    def broken():
        raise OSError("wrong ELF class")

    monkeypatch.setattr(SOLVERS["qoco"], "load", broken)
    assert solve(SMALL).objective == pytest.approx(OPTIMUM)
    with pytest.raises(EngineUnavailableError, match="wrong ELF class"):
        solve(SMALL, "qoco")
