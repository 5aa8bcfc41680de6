"""The backtest as a whole: its tables, fallbacks, export, resumption and workers."""

import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import pension_alm
from pension_alm import Decision, InputError
from pension_alm.base.shipped import MODELS
from tests.support import TINY, flags, rows, summary, variant

PATHS, YEARS = 12, 3
TABLES = ("strategies.csv", "comparisons.csv", "paths.csv")


def backtest(out, **keywords):
    defaults = {"overrides": TINY, "paths": PATHS, "years": YEARS, "workers": 1}
    return pension_alm.backtest(None, out, **defaults | keywords)


def tables(folder):
    return [(folder / name).read_bytes() for name in TABLES]


def start(*arguments, **keywords):
    return subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **keywords)


def start_backtest(out, *more):
    size = ("--paths", PATHS, "--years", YEARS, *flags(TINY))
    return start("pension_alm", "backtest", "--out", out, *size, *more, stderr=subprocess.PIPE)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def finished_paths(folder):
    return len(list(folder.glob("paths/*.npz")))


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    return backtest(tmp_path_factory.mktemp("backtest") / "out").folder


def test_the_tables_agree_with_each_other(done):
    strategies = {row["strategy"]: row for row in rows(done / "strategies.csv")}
    years = rows(done / "paths.csv")
    ends = {}
    for name in dict.fromkeys(row["strategy"] for row in years):
        ratios = [float(row["solvency_ratio_end"]) for row in years if row["strategy"] == name]
        ends[name] = np.reshape(ratios, (PATHS, YEARS))
        assert float(strategies[name]["mean_solvency_ratio"]) == pytest.approx(
            ends[name][:, -1].mean()
        )
        assert int(strategies[name]["bankruptcies"]) == (ends[name] < 0).any(axis=1).sum()
    assert list(ends)[:5] == ["SP1", "SP2", "SP3", "SP4", "SP5"] and len(ends) == 7
    assert {row["bonus_ratio"] for row in years} == {"0.0"}
    first = rows(done / "comparisons.csv")[0]
    difference = (ends["SP1"] - ends[first["rule"]])[:, -1].mean()
    assert float(first["solvency_ratio_difference"]) == pytest.approx(difference)


@pytest.mark.parametrize(("path", "year", "strategy"), [(0, 0, "SP1"), (7, 2, "SP4")])
def test_an_exported_year_repeats_the_decision_and_passes_the_audit(
    done, tmp_path, path, year, strategy
):
    run = pension_alm.export(done, tmp_path / "run", path=path, year=year, strategy=strategy)
    key = (strategy, str(path), str(year))
    row = next(r for r in rows(done / "paths.csv") if (r["strategy"], r["path"], r["year"]) == key)
    assert run.weights == pytest.approx(
        {j: float(row[f"weight_{j}"]) for j in run.weights}, abs=1e-6
    )
    assert pension_alm.verify(run.folder)


def test_a_rules_position_can_be_exported(done, tmp_path):
    row = rows(done / "paths.csv")[-1]
    where = {"path": PATHS - 1, "year": YEARS - 1, "strategy": row["strategy"]}
    run = pension_alm.export(done, tmp_path / "run", **where)
    capital = summary(run.folder)["before_trading"]["solvency_capital"]
    reserves = pension_alm.load_case(run.folder / "case.toml").fund.reserves
    assert capital / reserves == pytest.approx(float(row["solvency_ratio_start"]))
    where["strategy"] = "PI cash=0.04 property=0.15 rho=1"
    warnings = " ".join(
        summary(pension_alm.export(done, tmp_path / "pi", **where).folder)["warnings"]
    )
    assert "not what PI" in warnings and "stand-in" in warnings


def test_a_weight_out_of_reach_is_traded_toward_its_limit(tmp_path):
    overrides = TINY | {"assets.property.max_weight": 0.14}
    result = backtest(tmp_path / "out", overrides=overrides, paths=1)
    first = rows(result.folder / "paths.csv")[0]
    assert not any(row["fallbacks"] for row in result.rows)
    assert float(first["weight_property"]) == pytest.approx(2158 / 13676 - 0.01, abs=1e-4)
    assert "property" in result.warnings[0] and "SP1" in summary(result.folder)["missed_limits"]


@pytest.mark.parametrize("in_case", [{"assets.property.max_weight": 0.14}, {}])
def test_the_fallback_trades_back_toward_a_broken_limit(tmp_path, in_case):
    model = tmp_path / "capped.mod"
    cap = "subject to Own {n in DECISION_NODES}: Hold[n,'property'] <= 0.14 * Wealth[n];"
    model.write_text(f"model alm.mod; {cap}")
    result = backtest(tmp_path / "out", overrides=TINY | in_case, model=model, paths=1)
    first, *_, last = rows(result.folder / "paths.csv")[:YEARS]
    assert (first["fallback"], last["fallback"]) == ("infeasible", "")
    assert float(first["weight_property"]) == pytest.approx(2158 / 13676 - 0.01, abs=1e-4)
    assert "no optimal solution" in result.warnings[0]


def test_an_edit_inside_the_folder_is_neither_used_nor_lost(done, tmp_path):
    out = shutil.copytree(done, tmp_path / "out")
    (out / "alm.mod").write_text("edited")
    with pytest.raises(InputError, match=r"alm\.mod has changed"):
        backtest(out)
    assert (out / "alm.mod").read_text() == "edited"


def test_an_infeasible_year_falls_back_and_is_counted(tmp_path):
    model = variant(tmp_path, "subject to Odd {n in {root}: reserves[n] > 11200}: Wealth[n] <= -1;")
    result = backtest(tmp_path / "out", model=model, paths=2, bonuses=True)
    assert [row["fallbacks"] for row in result.rows[:6]] == [4] * 5 + [0]
    first, second, _ = rows(result.folder / "paths.csv")[:3]
    assert (first["fallback"], second["fallback"]) == ("", "infeasible")
    assert float(first["bonus_ratio"]) > 0 == float(second["bonus_ratio"])
    assert "infeasible (20)" in (result.folder / "report.html").read_text("utf-8")


def test_a_users_policy_runs_on_the_workers_beside_the_rules(tmp_path):
    class Mine:
        names, stocks = ("mine",), 0.2

        def decide(self, state):
            rest = 0.6 - state.loans.sum() / state.wealth
            mix = {"cash": 0.1, "property": 0.1, "stocks": self.stocks, "bonds": rest}
            return Decision(state.rebalance(mix))

    result = backtest(tmp_path / "out", policies=[Mine()], paths=2, workers=2)
    final = {row["strategy"]: row["mean_solvency_ratio"] for row in result.rows}
    assert final["mine"] == pytest.approx(final["FM cash=0.1 property=0.1 stocks=0.2"])
    Mine.stocks = 0.3
    with pytest.raises(InputError, match="differs in: strategies"):
        backtest(tmp_path / "out", policies=[Mine()], paths=2)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_resumes_to_the_same_result_on_other_workers(done, tmp_path, stop):
    out = tmp_path / "out"
    with start_backtest(out, "--workers", 2) as process:
        wait_until(lambda: finished_paths(out) >= 1)
        children = psutil.Process(process.pid).children()
        process.send_signal(stop)
        assert b"Traceback" not in process.communicate()[1]
    assert summary(out)["status"] == "running" and children
    kept = {path: path.stat().st_mtime_ns for path in out.glob("paths/*.npz")}
    assert tables(backtest(out).folder) == tables(done)
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


def test_damaged_paths_are_run_again(done, tmp_path):
    out = shutil.copytree(done, tmp_path / "out")
    first, second, *_ = sorted(out.glob("paths/*.npz"))
    first.write_bytes(first.read_bytes()[:500])
    second.write_bytes(b"")
    assert tables(backtest(out).folder) == tables(done)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"overrides": TINY | {"tree.seed": 2}}, "case"),
        ({"model": MODELS / "log_utility.mod"}, "model"),
        ({"years": 2}, "years"),
        ({"rule_costs": True}, "terms"),
        ({"paths": 2}, "12 paths"),
    ],
)
def test_another_test_is_refused_the_folder(done, change, named):
    before = summary(done)
    with pytest.raises(InputError, match=named):
        backtest(done, **change)
    assert summary(done) == before


def test_a_cluster_gives_the_same_result_though_a_worker_is_killed(done, tmp_path):
    from distributed import Client, LocalCluster

    model = shutil.copy(MODELS / "alm.mod", tmp_path / "mine.mod")
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with LocalCluster(n_workers=0, **loopback) as cluster, Client(cluster) as client:
        address, out = cluster.scheduler_address, tmp_path / "out"
        options = ("--nthreads", 1, "--no-nanny", "--no-dashboard", "--host", "127.0.0.1")
        options += ("--dashboard-address", "127.0.0.1:0")
        workers = [start("distributed.cli.dask_worker", address, *options) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            with start_backtest(out, "--scheduler", address, "--model", model) as process:
                wait_until(out.exists)
                model.unlink()  # The workers need none of our files.
                wait_until(lambda: finished_paths(out) >= 1)
                workers[0].kill()
                assert finished_paths(out) < PATHS
                errors = process.communicate(timeout=120)[1]
            assert process.returncode == 0, errors
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert tables(out) == tables(done)
