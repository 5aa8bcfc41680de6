"""The tutorial's commands, and the advice that the worked funds get."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import pension_alm
from pension_alm.base.shipped import EXAMPLES
from pension_alm.case import inherited_assumptions, load_case
from pension_alm.markets import Stress
from pension_alm.scenarios.liabilities import hedge_ratios
from pension_alm.scenarios.stress import shocked
from tests.command import EXAMPLE, refusal, run
from tests.support import QUICK, ROOT, flags, summary

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
SHORT = {"tree.periods": [1, 3], "tree.branching": [20, 12]}
SCHEME = EXAMPLES / "closed-scheme" / "case.toml"


def test_the_tutorial_leads_from_init_to_a_decision(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLE, tmp_path / "examples" / "own_fund")
    monkeypatch.chdir(tmp_path)
    script = "".join(re.findall(r"```sh\n(.*?)```", TUTORIAL, re.DOTALL)).replace("\\\n", "")
    for program, *arguments in map(shlex.split, script.splitlines()):
        if program == "cp":
            shutil.copy(*arguments)
            continue
        if arguments[0] == "solve":  # Only the run whose figures are printed gets its full tree.
            arguments += ["--no-report", *flags({} if "scheme/run" in arguments else SHORT)]
        if arguments[0] == "verify":
            arguments[1] = "scheme/middle"
        assert (program, run(*arguments)) == ("pension-alm", 0), arguments

    for name, weight in summary(Path("scheme", "run"))["first_stage"]["weights"].items():
        printed = re.search(rf"(?m)^{name} +\S+ +\S+% +\S+ +(\S+)%", TUTORIAL)[1]
        assert 100 * weight == pytest.approx(float(printed), abs=0.2)
    for rows in re.findall(r"```csv\n(.*?)```", TUTORIAL, re.DOTALL):
        assert any(rows in path.read_text("utf-8") for path in Path("scheme").glob("*.csv"))
    assert load_case(Path("my-fund", "run", "case.toml")).economy.as_of == "2025Q4"


@pytest.mark.parametrize("name", ["closed-scheme", "public-plan", "finnish-company"])
def test_an_example_solves_says_it_is_invented_and_inherits_nothing(name, tmp_path):
    assert run("init", tmp_path, "--example", name) == 0
    case = load_case(tmp_path / "case.toml", SHORT)
    assert "invented" in case.fund.name
    assert case.model.file.parent == tmp_path
    assert inherited_assumptions(case) == []
    pension_alm.solve(case, tmp_path / "run", **QUICK)
    found = summary(tmp_path / "run")
    assert found["status"] == "optimal"
    assert {one["code"] for one in found["cautions"]} <= {"border-not-statutory", "curve-source"}


def test_an_unknown_example_is_refused(capsys, tmp_path):
    said = refusal(capsys, tmp_path, "init", tmp_path / "new", "--example", "closed")
    assert "closed-scheme, finnish-company, public-plan" in said


@pytest.mark.parametrize(("linked", "equity"), [(250, 350), (350, 250)])
def test_a_closed_scheme_keeps_or_adds_to_its_hedge(tmp_path, linked, equity):
    holdings = {"Index-linked gilts": {"holding": linked}, "Global equity": {"holding": equity}}
    case = load_case(SCHEME, SHORT | {"assets": holdings})
    pension_alm.solve(case, tmp_path, **QUICK)
    weights = summary(tmp_path)["first_stage"]["weights"]
    before = hedge_ratios(case, [asset.holding for asset in case.assets])
    after = hedge_ratios(case, [1000 * weights[name] for name in case.asset_names])
    assert after["interest"] >= before["interest"] and after["inflation"] >= before["inflation"]
    assert after["interest"] > 0.8


def test_a_fall_in_yields_hurts_an_unhedged_scheme():
    def ratio(case):
        return sum(asset.holding for asset in case.assets) / case.fund.reserves

    moved = {
        "Gilts": {"holding": 0},
        "Index-linked gilts": {"holding": 0},
        "Matching fund": {"holding": 0},
        "Cash": {"holding": 490},
    }
    unhedged, half_hedged = load_case(SCHEME, {"assets": moved}), load_case(SCHEME)
    fall = Stress(name="Yields fall", yields=-1)
    assert ratio(shocked(unhedged, fall)) < ratio(unhedged) - 0.13  # The duration is about 17.
    assert ratio(shocked(half_hedged, fall)) > ratio(shocked(unhedged, fall)) + 0.06


def test_the_history_is_what_its_script_simulates():
    text = runpy.run_path(EXAMPLE / "simulate_history.py")["history_text"]()
    assert text.startswith("SIMULATED")
    assert text == (EXAMPLE / "simulated_history.csv").read_text("utf-8")
