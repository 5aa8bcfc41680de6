"""The calibrate command, and what solve and backtest make of its output."""

import json
import shlex
import shutil
from pathlib import Path

import pytest

from pension_alm import InputError, solve
from pension_alm.api.calibrate import calibrate
from pension_alm.case import load_case
from pension_alm.case.history import read_history
from pension_alm.studies.calibration import Choices, estimate_economy
from pension_alm.studies.calibration.forecasts import yearly_returns
from tests.command import EXAMPLE, SMALL, refusal, run
from tests.support import ROOT, rows

HISTORY = EXAMPLE / "simulated_history.csv"
YIELDS = ("--dividend-yield", 2.5, "--rental-yield", 6.5)
US_HISTORY = Path(__file__).parents[3] / "shared" / "data" / "us_seven_factor_quarterly.csv"


@pytest.mark.parametrize("choices", [{"lags": 2}, {"lags": 0, "equilibria": ["none"]}])
def test_the_written_case_holds_the_fit_exactly_and_generates_a_tree(tmp_path, choices):
    out = tmp_path / "new" / "economy.toml"
    result = calibrate(HISTORY, out, dividend_yield=2.5, rental_yield=6.5, report=False, **choices)
    assert load_case(out).economy.fit == result._calibration.economy
    assert load_case(overrides={"economy.file": out}).economy.fit == result._calibration.economy
    assert run("generate", out, *SMALL, "--out", tmp_path / "run") == 0
    root = rows(tmp_path / "run" / "tree.csv")[0]
    last = HISTORY.read_text().split()[-1].split(",")
    assert float(root["bond_yield"]) == pytest.approx(float(last[2]))
    assert float(root["dividend_index"]) / float(root["stock_price"]) == pytest.approx(2.5)


def test_one_equilibrium_or_restriction_needs_no_list_and_lags_must_be_whole(tmp_path):
    keys = {"dividend_yield": 2.5, "rental_yield": 6.5, "shrink": False, "report": False}
    out = tmp_path / "economy.toml"
    with pytest.raises(InputError, match="as a whole number"):
        calibrate(HISTORY, out, lags=1.5, **keys)
    calibrate(HISTORY, out, lags=0, equilibria="spread", zeros="stock_price:alpha.*", **keys)
    economy = load_case(out).economy
    assert len(economy.mu) == 1 and economy.alpha[2] == (0,)


def test_a_message_about_several_files_is_a_sentence(tmp_path):
    table = [line.split(",") for line in HISTORY.read_text().split()]
    files = {tmp_path / "rates.csv": slice(1, 3), tmp_path / "indices.csv": slice(3, None)}
    for file, part in files.items():
        file.write_text("\n".join(",".join([row[0], *row[part]]) for row in table))
    with pytest.raises(InputError, match=r"The history in 2 files (seems|implies)"):
        calibrate(list(files), tmp_path / "economy.toml")


def test_nothing_is_overwritten_unasked(tmp_path, capsys):
    out, history = tmp_path / "economy.toml", shutil.copy(HISTORY, tmp_path / "history.csv")
    command = ("calibrate", history, *YIELDS, "--no-report", "--out")
    assert run(*command, out) == 0
    assert "--force" in refusal(capsys, tmp_path, *command, out)
    assert "is no calibration" in refusal(capsys, tmp_path, *command, history, "--force")
    assert "must name a case file" in refusal(capsys, tmp_path, *command, tmp_path)
    assert run(*command, out, "--force", "--lags", 0) == 0
    assert load_case(out).economy.lags == ()


@pytest.mark.parametrize(
    ("options", "message"), [((), "--dividend-yield"), ((*YIELDS, "--growth", "5"), "NAME=NUMBER")]
)
def test_a_refusal_writes_nothing(tmp_path, capsys, options, message):
    out = tmp_path / "new" / "economy.toml"
    assert message in refusal(capsys, tmp_path, "calibrate", HISTORY, *options, "--out", out)


@pytest.mark.skipif(not US_HISTORY.exists(), reason="the US history is not here")
def test_us_history_goes_through_calibrate_solve_and_backtest(tmp_path):
    case, solved, tested = tmp_path / "us.toml", tmp_path / "run", tmp_path / "backtest"
    yields = ("--dividend-yield", 1.6, "--rental-yield", 6)
    assert run("calibrate", US_HISTORY, *yields, "--out", case, "--no-report") == 0
    assert load_case(case).economy.as_of == "2023Q2"
    assert run("solve", case, *SMALL, "--out", solved, "--no-report") == 0
    weights = json.loads((solved / "summary.json").read_text())["first_stage"]["weights"]
    assert sum(weights.values()) == pytest.approx(1)
    short = ("--paths", 2, "--years", 2, "--workers", 1)
    assert run("backtest", case, *SMALL, *short, "--out", tested) == 0
    ratios = {
        row["strategy"]: row["mean_solvency_ratio"] for row in rows(tested / "strategies.csv")
    }
    assert -0.5 < float(ratios["SP1"]) < 1.5


def test_a_history_without_property_serves_a_fund_without_it(tmp_path, capsys):
    lines = [line.split(",") for line in HISTORY.read_text().splitlines()[2:]]
    history, out = tmp_path / "history.csv", tmp_path / "economy.toml"
    history.write_text("".join(",".join([*cells[:5], cells[7]]) + "\n" for cells in lines))
    assert run("calibrate", history, *YIELDS[:2], "--out", out) == 0
    assert "no series for property" in capsys.readouterr().out
    message = refusal(capsys, tmp_path, "solve", out, *SMALL, "--out", tmp_path / "run")
    assert "property" in message and "no factor property_price" in message
    assets = [{"name": rule, "rule": rule, "holding": 40} for rule in ("cash", "bonds", "stocks")]
    fund = {"money_unit": "euros", "reserves": 100, "previous_bonus": 0, "cash_flow": 0}
    own = {"assets": assets, "liabilities.plan": [[2002, 0]], "tree.branching": [5, 2, 2]}
    own |= {f"fund.{key}": value for key, value in fund.items()}
    assert solve(out, tmp_path / "run", overrides=own, report=False).status == "optimal"


@pytest.mark.skipif(not US_HISTORY.exists(), reason="the US history is not here")
def test_every_year_end_fit_of_the_us_history_is_sober():
    history, expected = read_history(US_HISTORY), []
    for year in range(1995, 2023):
        known = history.first(4 * (year - 1974))
        true_yield = 100 * known.levels[-1, 3] / known.levels[-1, 2]
        economy = estimate_economy(known, Choices(true_yield, rental_yield=6)).economy
        assert economy.as_of == f"{year}Q4"
        expected.append(yearly_returns(economy)["Stocks"].mean())
    assert len(expected) == 28
    assert 0 < min(expected) < max(expected) < min(expected) + 0.1


@pytest.mark.skipif(not US_HISTORY.exists(), reason="the downloads are not here")
def test_the_docs_command_fits_the_downloads(tmp_path, monkeypatch, capsys):
    page = (ROOT / "docs" / "calibration.md").read_text("utf-8")
    (command,) = [
        block for block in page.split("```") if block.startswith("sh") and "GS10" in block
    ]
    shutil.copytree(US_HISTORY.parent / "downloads", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    assert run(*shlex.split(command.replace("\\\n", ""))[2:], "--no-report") == 0
    assert "145 quarters, 1987Q1 to 2023Q1" in capsys.readouterr().out
    assert load_case("us.toml").economy.history[-1][:2] == (4.69, 3.66)
