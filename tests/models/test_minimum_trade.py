"""The variant with integers, from the solve to the report, the audit and the backtest."""

import itertools
from dataclasses import replace

import pytest

import pension_alm
from pension_alm.ampl.nl import scip
from pension_alm.base.shipped import MODELS
from pension_alm.conic import Status
from tests.command import run as command
from tests.support import flags, summary

MODEL = MODELS / "minimum_trade.mod"
LEAST = 450
CASE = {"tree.periods": [1, 3], "tree.branching": [3, 2], "model.parameters.least_trade": LEAST}


def test_todays_trades_obey_the_minimum_and_the_run_holds(tmp_path):
    run = pension_alm.solve(None, tmp_path / "run", overrides=CASE, model=MODEL, engine="builtin")
    assert (run.status, run.solver) == ("optimal", "scip")
    assert run.bound == pytest.approx(run.objective, rel=1e-6)
    trades = itertools.chain(run.variable("Buy").items(), run.variable("Sell").items())
    made = [amount for (node, _), amount in trades if node == 0 and amount > 1e-4]
    assert made and min(made) >= LEAST - 1e-4
    page = (run.folder / "report.html").read_text("utf-8")
    assert "Buying" in page and "integer variables fixed" in page
    assert pension_alm.verify(run.folder)


def test_a_search_that_stops_early_shows_its_plan_and_is_not_called_optimal(
    monkeypatch, tmp_path, capsys
):
    def stopped(program, limits, search=scip.scip, **options):
        found = search(program, limits, **options)
        return replace(found, claim=Status.LIMIT, bound=-float("inf"), message="time limit reached")

    monkeypatch.setattr(scip, "scip", stopped)
    folder = tmp_path / "run"
    assert command("solve", *flags(CASE), "--model", MODEL, "--out", folder, "--no-report") == 1
    said, facts = "".join(capsys.readouterr()), summary(folder)
    assert "Status: limit" in said and "Recommended" in said and "no plan is better than" in said
    assert facts["status"] == "limit" and facts["objective"] < facts["bound"]
    assert pension_alm.verify(folder)


def test_a_short_backtest_needs_no_fallback(tmp_path):
    size = {"paths": 1, "years": 1, "workers": 1}
    study = pension_alm.backtest(None, tmp_path / "b", overrides=CASE, model=MODEL, **size)
    programs = [row for row in study.rows if row["strategy"].startswith("SP")]
    assert len(programs) == 5 and not any(row["fallbacks"] for row in programs)
