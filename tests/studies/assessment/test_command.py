"""The command assess and its function, end to end on small trees."""

import json

import pytest
import typer
from typer.testing import CliRunner

from pension_alm.api.assess import assess
from pension_alm.base.errors import InputError, SolveError
from pension_alm.base.shipped import MODELS
from pension_alm.case import load_case
from pension_alm.cli.assess import assess as command
from pension_alm.scenarios.generate import generate_tree
from pension_alm.store.tables import write_columns
from tests.reference import solve_reference
from tests.studies.assessment.cases import BY_HAND, coin_tree
from tests.support import rows

TINY = {"tree.periods": [1, 3], "tree.branching": [6, 2]}


def run(*arguments):
    app = typer.Typer()
    app.command()(command)
    return CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)


def model_with(folder, text):
    path = folder / "own.mod"
    path.write_text((MODELS / "alm.mod").read_text("utf-8") + text, "utf-8")
    return path


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    out = tmp_path_factory.mktemp("assess") / "out"
    return assess(None, out, overrides=TINY, proposal={"stocks": 0.2}, trees=3, workers=1)


def test_the_assessed_recommendation_is_the_cases_own(found):
    case = load_case(None, TINY)
    expected = solve_reference(case, generate_tree(case)).objective
    summary = json.loads((found.folder / "summary.json").read_text("utf-8"))
    assert summary["objective"] == pytest.approx(expected, abs=1e-6)
    values = {
        row["quantity"]: float(row["value"]) for row in rows(found.folder / "information.csv")
    }
    assert values["vss"] == pytest.approx(expected - values["mean_planning_throughout"], abs=1e-6)
    assert values["evpi"] == pytest.approx(values["wait_and_see"] - expected, abs=1e-6)
    assert min(values["vss"], values["evpi"]) > 0


def test_the_report_leads_with_conclusions_that_the_tables_bear_out(found):
    page = (found.folder / "report.html").read_text("utf-8")
    top = page[page.index("<h2>Conclusions") : page.index("<h2>Stability")]
    regret = rows(found.folder / "regret.csv")
    assert len(regret) == 2 * 3
    (proposal,) = (
        r for r in regret if (r["portfolio"], r["kind"]) == ("Proposal", "like the case")
    )
    losses = [float(row["loss_Proposal"]) for row in rows(found.folder / "trees.csv")[:3]]
    assert float(proposal["mean"]) == pytest.approx(sum(losses) / 3)
    assert f"{float(proposal['bound_money']):,.1f} for the proposal" in top
    assert f"broken at {len(rows(found.folder / 'cap_breaches.csv'))} of 7 decisions" in top


def test_the_command_on_two_workers_writes_the_same_tables(found, tmp_path):
    settings = [part for key, value in TINY.items() for part in ("--set", f"{key}={value}")]
    options = ["--proposal", "stocks=20%", "--trees", 3, "--workers", 2]
    result = run("--out", tmp_path / "out", *settings, *options)
    assert result.exit_code == 0 and result.stdout.startswith("Stability.")
    tables = list(found.folder.glob("*.csv"))
    assert len(tables) == 11
    for table in tables:
        assert (tmp_path / "out" / table.name).read_bytes() == table.read_bytes(), table.name


def test_a_users_tree_model_and_odd_names(tmp_path):
    name = "<b>it's \u00e4"
    cash, stocks = BY_HAND["assets"]
    columns = coin_tree(1).columns()
    write_columns(tmp_path / "t.csv", {k.replace("stocks", name): v for k, v in columns.items()})
    overrides = {"assets": [cash, stocks | {"name": name, "rule": "stocks"}]}
    found = assess(
        None,
        tmp_path / "out",
        overrides=BY_HAND | overrides | {"tree.file": tmp_path / "t.csv"},
        model=model_with(tmp_path, "subject to Cushion: Hold[0,'cash'] >= 90;\nend;\n"),
        proposal={name: 0.1},
        workers=1,
    )
    losses = [row["loss"] for row in found.tables["portfolios"]]
    assert losses == pytest.approx([0, 0.01, 0.018], abs=1e-6)
    values = {row["quantity"]: row["value"] for row in found.tables["information"]}
    assert values["evpi"] == pytest.approx(0.3 * 0.3 / 2, abs=1e-6)
    assert ["weight_cash" in row for row in found.tables["stress"][1:]] == [True, False, False]
    page = (found.folder / "report.html").read_text("utf-8")
    assert "came from a file" in page and "Cushion" in page and "<b>" not in page


def test_trees_that_agree_only_for_lack_of_branches_are_not_called_steady(tmp_path):
    overrides = {"tree.branching": [1, 1, 1], "stresses": []}
    found = assess(None, tmp_path / "out", overrides=overrides, trees=2, workers=1)
    assert found.conclusions["Stability"].startswith("Trees of this size agree, but a larger")


def test_the_advice_after_a_shock_starts_from_the_shocked_weights(tmp_path):
    overrides = TINY | {"objective.penalties": [0, 0, 0]}
    found = assess(None, tmp_path / "out", overrides=overrides, trees=2, workers=1)
    shocked = 0.7 * 3914 / (13830 - 0.3 * 3914)
    assert found.tables["stress"][1]["shocked_weight_stocks"] == pytest.approx(shocked)
    assert f"raise stocks from {shocked:.1%}" in found.conclusions["Stress"]


def test_side_problems_without_a_solution_are_reported(tmp_path):
    rule = "subject to Rich: Wealth[0] >= 13400; subject to Invested: Hold[0,'cash'] <= 400;"
    found = assess(
        None, tmp_path / "out", overrides=TINY, model=model_with(tmp_path, rule), trees=2, workers=1
    )
    page = (found.folder / "report.html").read_text("utf-8")
    assert "There is no new recommendation after \u201cStocks fall 30%" in page
    assert "The model does not allow today" in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--trees", 1], "--trees"),
        (["--proposal", "stocks"], "ASSET=SHARE"),
        (["--proposal", "stocks=0.1", "--proposal", "stocks=0.2"], "twice"),
        (["--proposal", "gold=0.1"], "not an asset"),
        (["--set", "stresses=[{name='cut', yields=-9}]"], "interest rate"),
    ],
)
def test_bad_input_writes_nothing(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        run("--out", tmp_path / "out", *arguments)
    assert not any(tmp_path.iterdir())


def test_a_case_without_an_optimum_is_not_assessed(tmp_path):
    model = model_with(tmp_path, "subject to Rich: Wealth[0] >= 2 * reserves[0];")
    with pytest.raises(SolveError, match="Rich"):
        assess(None, tmp_path / "out", overrides=TINY, model=model)
    assert list(tmp_path.iterdir()) == [model]


def test_earlier_results_are_not_replaced_unasked(found):
    with pytest.raises(InputError, match="--force"):
        assess(None, found.folder, overrides=TINY)
