"""The examples of docs/extending.md."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pytest
import tomli_w
from numpy.testing import assert_allclose

import pension_alm
from examples.extending.own_economy import Crashes
from examples.extending.own_rule import Collar
from pension_alm import InputError, load_case
from pension_alm.scenarios.generate import generate_tree
from pension_alm.studies.workers import Workers
from tests.support import QUICK, ROOT, column

EXAMPLES = ROOT / "examples" / "extending"
FUND = EXAMPLES / "fund.toml"


@pytest.mark.parametrize(
    ("name", "key", "figure", "expected"),
    [
        ("economy", "return_Equity", lambda x: (x < 0.7).any(), True),
        ("rule", "return_Equity", np.ptp, 0.25),
        ("liabilities", "reserves", np.mean, 950 * 1.04 * 0.95),
    ],
)
def test_an_own_part_makes_the_tree_and_the_run_verifies(
    tmp_path, monkeypatch, name, key, figure, expected
):
    monkeypatch.chdir(tmp_path)
    solve = pension_alm.solve
    monkeypatch.setattr(pension_alm, "solve", lambda *given, **keys: solve(*given, **keys, **QUICK))
    run = runpy.run_path(str(EXAMPLES / f"own_{name}.py"), run_name="__main__")["run"]
    assert figure(column(run.folder / "tree.csv", key)[1:41]) == pytest.approx(expected)
    audit = pension_alm.verify(run.folder)
    assert audit.ok and any("taken as given" in check.detail for check in audit.checks)
    with pytest.raises(InputError, match="Pass it again"):
        solve(run.folder / "case.toml", tmp_path / "again", **QUICK)


def test_the_policy_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    backtest = pension_alm.backtest
    monkeypatch.setattr(pension_alm, "backtest", lambda *x, **keys: backtest(*x, **keys, workers=1))
    runpy.run_path(str(EXAMPLES / "own_policy.py"), run_name="__main__")
    assert "glide path" in capsys.readouterr().out


def test_own_objects_reach_worker_processes(tmp_path):
    own = {"economy": Crashes(), "assets.Equity.rule": Collar(), "tree.branching": [8, 4]}
    case = load_case(load_case(FUND, own), {"tree.seed": 2})
    assert (case.economy, case.assets[1].return_rule) == (Crashes(), Collar())
    for tree in Workers(2).map(generate_tree, [case, case]):
        assert_allclose(tree.growth, generate_tree(case).growth)
    rows = pension_alm.backtest(case, tmp_path / "test", paths=1, years=2, workers=1).rows
    assert rows[0]["strategy"] == "Program"


def test_a_faulty_object_is_named():
    class Flat(Crashes):
        def advance(self, states, years, noise):
            return states

    class Single(Collar):
        def returns(self, period, name):
            return np.ones(3)

    class Clashing(Crashes):
        factors = (Crashes.factors[0], pension_alm.Factor("Reserves"))

    for own, message in (
        ({"economy": Clashing()}, "factor 'Reserves' would clash with tree.csv's column"),
        ({"economy": Flat()}, "must give states of shape"),
        ({"economy": Crashes}, "economy should be a table of keys, or an Economy"),
        ({"assets.Equity.rule": Single()}, "must return its growth and its income"),
        ({"assets.Equity.rule": len}, "assets.Equity.rule should be a name, or a ReturnRule"),
    ):
        with pytest.raises(InputError, match=message):
            generate_tree(load_case(FUND, own))


def test_a_named_rule_and_a_named_economy_take_one_file_each(tmp_path):
    package = tmp_path / "pension_alm"
    shutil.copytree(ROOT / "generator" / "pension_alm", package)
    for shipped in ("models", "templates"):
        shutil.copytree(ROOT / shipped, package / shipped)
    shutil.copy(EXAMPLES / "named" / "levered.py", package / "markets" / "rules")
    economy = (EXAMPLES / "named" / "random_walk.py").read_text()
    assert "pension_alm.base.fields" in economy  # Release 0.2 had these modules at the top.
    economy = economy.replace("pension_alm.base.", "pension_alm.")
    (package / "markets" / "economies" / "random_walk.py").write_text(economy)
    case = tomllib.loads(FUND.read_text())
    case["economy"] = {"fixed_rate": 0.03, "drift": 0.05, "deviation": 0.15}
    case["assets"].append({"name": "Fund", "rule": "levered", "leverage": 2, "holding": 0})
    (tmp_path / "case.toml").write_text(tomli_w.dumps(case))
    command = [sys.executable, "-m", "pension_alm", "generate", "case.toml", "--out", "run"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": "."}, check=True)
    equity, fund, interest = (
        column(tmp_path / "run" / "tree.csv", key)[1:41]
        for key in ("return_Equity", "return_Fund", "dividend_Fund")
    )
    assert (np.log(equity).mean(), np.log(equity).std()) == pytest.approx((0.05, 0.15))
    assert_allclose(fund + interest, 2 * equity - 1.03)


def test_the_pages_code_is_that_of_the_examples():
    page = (ROOT / "docs" / "extending.md").read_text("utf-8")
    blocks = re.findall(r"```python\n(.*?)```", page, re.S)
    code = "".join(path.read_text("utf-8") for path in EXAMPLES.glob("*.py"))
    assert len(blocks) == 4 and all(block in code for block in blocks)
