"""What the commands print, and their exit codes."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from pyscipopt import Model

import pension_alm
from pension_alm.aims.solvency import SolvencyAim
from pension_alm.cli.terminal import print_table
from tests.command import refusal, run
from tests.support import SMALL, TINY, flags, rows


def test_solve_shows_the_recommendation(small_run, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("solve", "--no-report", "--engine", "builtin", *flags(SMALL)) == 0
    shown = capsys.readouterr().out
    stocks = next(line for line in shown.splitlines() if line.startswith("stocks")).split()
    assert stocks[1:3] == ["3,914", "28.3%"] and stocks[4] == f"{small_run.weights['stocks']:.1%}"
    assert "3,039" in shown and "1,473" in shown and "Stage 3, year 10" in shown
    (folder,) = (tmp_path / "runs").iterdir()
    assert not (folder / "report.html").exists()
    assert run("verify", folder) == 0
    (folder / "alm.run").write_text("")
    assert run("verify", folder) == 1
    assert "alm.run has changed" in capsys.readouterr().out


def test_an_infeasible_case_exits_1_without_a_portfolio(tmp_path, capsys):
    settings = flags(SMALL | {"fund.cash_flow": -11500})
    assert run("solve", "--out", tmp_path / "run", "--engine", "builtin", *settings) == 1
    shown = capsys.readouterr()
    assert "Recommended" not in shown.out
    assert "cannot raise the cash" in shown.err and "fund.cash_flow" in shown.err


def test_run_prints_json_and_exports_a_file_that_scip_solves(small_run, tmp_path, capsys):
    files = small_run.folder / "alm.mod", small_run.folder / "alm.dat"
    assert run("run", *files, "--engine", "builtin", "--json", "--nl", tmp_path / "a.nl") == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["status"], printed["objective"]) == ("optimal", small_run.objective)
    scip = Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "a.nl"))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(small_run.objective, rel=1e-5)
    assert "--force" in refusal(capsys, tmp_path, "run", *files, "--nl", tmp_path / "a.nl")


def test_run_exits_1_with_json_when_there_is_no_optimum(tmp_path, capsys):
    (tmp_path / "a.mod").write_text("var x >= 0; maximize z: x; solve; display x;")
    assert run("run", tmp_path / "a.mod", "--engine", "builtin", "--json") == 1
    printed = json.loads(capsys.readouterr().out)
    assert (printed["status"], printed["objective"]) == ("unbounded", None)


def test_an_objective_that_creeps_up_for_ever_names_its_variable(tmp_path, capsys):
    (tmp_path / "a.mod").write_text("var Spend >= 1; maximize Joy: log(Spend);")
    assert run("run", tmp_path / "a.mod", "--engine", "builtin") == 1
    assert "ran far off: Spend" in capsys.readouterr().out


def test_reproduce_draws_every_figure_and_is_not_overwritten(tmp_path, capsys, monkeypatch):
    from pension_alm.api import reproduce

    monkeypatch.setattr(reproduce, "_QUICK", reproduce._Size(2, 2, 2, 2, ""))
    monkeypatch.setattr(reproduce, "paper_case", lambda: pension_alm.load_case(None, TINY))
    monkeypatch.setattr(SolvencyAim, "wealth_ratios", (0.9, 2.0))
    command = ("reproduce", "--quick", "--workers", 1, "--out", tmp_path / "all")
    assert run(*command) == 0
    page = (tmp_path / "all" / "report.html").read_text("utf-8")
    assert [f"<figcaption>Figure {k}." in page for k in range(2, 11)] == [True] * 9
    assert rows(tmp_path / "all" / "backtest" / "strategies.csv")[0]["strategy"] == "SP1"
    assert "--force" in refusal(capsys, tmp_path, *command)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["solve", "--engine", "bultin"], "builtin"),
        (["solve", "--engine", "builtin", "--solver", "scip"], "qoco"),
        (["solve", "--engine", "builtin", "--solver-option", "nonsense=1"], "nonsense"),
        (["solve", "--model", "absent.mod"], "absent.mod"),
        (["study", "welth"], "wealth"),
        (["study", "convergence", "--seeds", "0"], "--seeds"),
        (["backtest", "--paths", "0"], "--paths"),
        (["backtest", "--workers", "0"], "--workers"),
        (["backtest", "--set", "objective.bonuses=true"], "--bonuses"),
        (["backtest", "--set", "liabilities.last_year=2025"], "2025"),
        (["export", ".", "--path", "0", "--year", "0"], "summary.json"),
    ],
)
def test_bad_arguments_are_refused(tmp_path, capsys, monkeypatch, arguments, named):
    monkeypatch.chdir(tmp_path)
    assert named in refusal(capsys, tmp_path, *arguments, "--out", "out")


def test_every_public_name_is_there():
    assert all(getattr(pension_alm, name).__name__ == name for name in pension_alm.__all__)


def test_a_table_lines_up_wide_characters_and_wraps_to_the_window(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    rows = [["国債", "1"], ["a name that is far too long for its column", "22"]]
    print_table(["Asset", "Weight today"], rows)
    assert capsys.readouterr().out.splitlines() == [
        "                                 Weight",
        "Asset                             today",
        "─" * 39,
        "国債                                  1",
        "a name that is far too long          22",
        "for its column                         ",
        "",
    ]


def test_a_plain_solve_loads_nothing_that_it_does_not_need(tmp_path):
    words = ["solve", "--no-report", "--out", str(tmp_path / "run"), *flags(TINY)]
    command = [sys.executable, "-X", "importtime", "-m", "pension_alm", *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "pension_alm.translator" in loaded
    unwanted = {"rich", "matplotlib", "pension_alm.studies", "pension_alm.ampl.nl"}
    assert not loaded & unwanted


def test_the_process_ends_only_after_its_output_and_its_libraries_handlers():
    script = (
        "import atexit, sys; from pension_alm.cli.process import own_process\n"
        "with own_process(): atexit.register(print, 'last'); print('first'); sys.exit({})"
    )

    def ending(code, **where):
        command = [sys.executable, "-E", "-c", script.format(code)]
        return subprocess.run(command, text=True, check=False, timeout=120, **where)

    for code in (0, 2):
        done = ending(code, capture_output=True)
        assert (done.returncode, done.stdout) == (code, "first\nlast\n")
    if sys.platform == "linux":
        with Path("/dev/full").open("w") as full:
            assert ending(0, stdout=full, stderr=subprocess.DEVNULL).returncode != 0


def test_a_table_needs_no_standard_output(monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)  # as when the shell has closed it
    assert print_table(["Asset"], [["cash"]]) is None
