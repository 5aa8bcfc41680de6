"""The committee's report, and its first screen in the terminal."""

import csv
import html
import re
from dataclasses import replace

import numpy as np
import pytest

import pension_alm
from pension_alm.base.shipped import EXAMPLES
from pension_alm.report import tree_charts
from pension_alm.report.charts import Chart
from pension_alm.report.decision import fans
from pension_alm.report.run import run_page
from pension_alm.text.formatting import listed, money, number, percent, rough_money
from tests.command import run
from tests.support import QUICK, TINY, flags, variant

ONE_YEAR = {"tree.periods": [1], "tree.branching": [40]}


@pytest.fixture
def no_charts(monkeypatch):
    """Drawing takes most of a small report's time."""
    for module, name in ((tree_charts, "scenario_tree"), (tree_charts, "ratios_along_tree")):
        monkeypatch.setattr(module, name, lambda *_: Chart(b""))
    monkeypatch.setattr(fans, "fans", lambda *_: Chart(b""))


def words(page):
    """What a reader sees."""
    text = re.sub(r"<style>.*</style>|<[^>]*>", " ", page, flags=re.S)
    return " ".join(html.unescape(text).split())


def page_of(solved):
    return words((solved.folder / "report.html").read_text("utf-8"))


def assumed_fund(folder, classes, *, holding=100):
    """Independent classes, each with its expected return and volatility, against steady debts."""
    with (folder / "markets.csv").open("w", newline="") as file:
        rows = zip(classes.items(), np.eye(len(classes)).tolist(), strict=True)
        csv.writer(file).writerows(
            [["class", "expected_return", "volatility", *classes]]
            + [[name, *moments, *row] for (name, moments), row in rows]
        )
    assets = (f'[[assets]]\nname = "{x}"\nrule = "assumed"\nholding = {holding}\n' for x in classes)
    (folder / "case.toml").write_text(
        f"""[fund]
valuation_year = 2026
money_unit = "dollars"
reserves = {holding * len(classes)}
[liabilities]
plan = [[2026, 0]]
indexation = "none"
technical_rate = {{ floor = 0.04, base = 0, bond_share = 0, stock_share = 0 }}
[objective]
kind = "funding"
[economy]
assumptions = "markets.csv"
{"".join(assets)}"""
    )
    return folder / "case.toml"


def test_the_page_is_self_contained_and_leads_with_the_decision(small_run):
    page = (small_run.folder / "report.html").read_text("utf-8")
    first_screen = words(page[page.index("<h2>Recommendation") : page.index("<h2>The trades")])
    assert f"Buy {small_run.trades['bonds']:,.0f} million euros of bonds" in first_screen
    for row in small_run.comparison:
        if row["year"] == 10 and row["measure"] in ("mean_ratio", "shortfall_chance"):
            shown = "{today:.1%} {today_low:.1%} to {today_high:.1%} {recommended:.1%}"
            assert shown.format(**row) in first_screen
    assert "stand-in" in page and "2002" in page and "xact statutory" not in page
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:", "#caut"}
    assert "<script" not in page


def test_a_funding_report_keeps_to_its_own_terms(tmp_path, capsys):
    settings = flags(TINY | {"tree.branching": [16, 12], "objective.sponsor.max_rate": 0.02})
    case = EXAMPLES / "closed-scheme" / "case.toml"
    assert run("solve", case, "--out", tmp_path / "run", "--engine", "builtin", *settings) == 0
    page = words((tmp_path / "run" / "report.html").read_text("utf-8"))
    for text in (page, " ".join(capsys.readouterr().out.split())):
        assert not re.findall(r"(?i)zone|bonus|bankrupt|solvency|border", text)
        assert "up to its cap. Against keeping today's mix, after 4 years" in text
        assert "of the liabilities' interest risk" in text and "extra contributions" in text


def test_equal_expected_returns_show_no_gain_in_the_mean(tmp_path):
    case = assumed_fund(tmp_path, {"Calm": (0.06, 0.03), "Wild": (0.06, 0.25)})
    overrides = {"tree.periods": [1, 3], "tree.branching": [16, 8]}
    solved = pension_alm.solve(case, tmp_path / "run", overrides=overrides, **QUICK)
    assert solved.weights["Calm"] > 0.8
    found = {(row["measure"], row["year"]): row for row in solved.comparison}
    for year in (1, 4):
        mean = found["mean_ratio", year]
        assert mean["verdict"] == "within the noise"
        for mix in ("today", "recommended"):
            assert mean[f"{mix}_low"] < (1.06 / 1.04) ** year < mean[f"{mix}_high"]
        assert found["bad_ratio", year]["verdict"] == "better"


def test_sixteen_long_names_fit_a_narrow_terminal(tmp_path, capsys, monkeypatch):
    name = "Listed equity of small and middling companies in region {:02}"
    classes = {name.format(k): (0.04 + k / 400, 0.05 + k / 80) for k in range(16)}
    case = assumed_fund(tmp_path, classes, holding=1.05e10)
    monkeypatch.setenv("COLUMNS", "90")
    monkeypatch.chdir(tmp_path)
    assert run("solve", case, "--no-report", "--engine", "builtin", *flags(ONE_YEAR)) == 0
    shown = capsys.readouterr().out
    assert max(len(line) for line in shown.splitlines()) <= 90
    assert shown.count(" 10,500,000,000     6.2%") == 16 and "…" not in shown


OWN = """
var Risky {n in DECISION_NODES} = Hold[n,'stocks'] + Hold[n,'property'];
var Spare;
Spared: Spare = 7;  # var Unreal; AMPL needs no 'subject to'.
subject to RiskyCap {n in DECISION_NODES}: Risky[n] <= 0.38 * reserves[n] + 1000;
subject to Loose {k in 1..4}: Hold[0,'cash'] <= 1e4 * k;
"""


def test_the_modelers_own_variables_and_prices_are_shown_by_stage(tmp_path, no_charts):
    def solve(name, text):
        keywords = {"overrides": TINY, "model": variant(tmp_path, text), "engine": "builtin"}
        return pension_alm.solve(None, tmp_path / name, **keywords)

    solved, looser = solve("run", OWN), solve("looser", OWN.replace("+ 1000", "+ 1002"))
    held = solved.variable("Hold")
    later = np.mean([held[n, "stocks"] + held[n, "property"] for n in range(1, 5)])
    means = {(row["variable"], row["stage"]): row["mean"] for row in solved.tables["own_variables"]}
    today = held[0, "stocks"] + held[0, "property"]
    assert means == pytest.approx({("Risky", 0): today, ("Risky", 1): later, ("Spare", None): 7})
    prices = {(r["constraint"], r["stage"]): r["price"] for r in solved.tables["own_constraints"]}
    gain = (looser.objective - solved.objective) / 2
    assert gain > 1e-6 and prices["RiskyCap", 0] + prices["RiskyCap", 1] == pytest.approx(
        gain, 0.01
    )
    page = page_of(solved)
    assert f"Risky {today:,.1f} {later:,.1f}" in page and "Loose[4] does not bind" in page
    assert f"{prices['RiskyCap', 1]:.4g} binds in" in page

    silent = replace(solved._solved.outcome, duals={}, duals_note="The solver x sent no duals.")
    page = words(run_page(replace(solved._solved, outcome=silent)))
    assert "RiskyCap not available" in page and page.count("The solver x sent no duals.") == 2


def test_only_limits_that_hold_the_plan_back_are_listed(tmp_path, no_charts):
    overrides = TINY | {"assets.property.max_weight": 0.16, "assets.bonds.max_weight": 0.9}
    page = page_of(pension_alm.solve(None, tmp_path / "a", overrides=overrides, engine="builtin"))
    assert (
        "Greatest weight of property 16% binds" in page and "Greatest weight of bonds" not in page
    )


def test_a_model_without_a_border_shows_none(tmp_path, no_charts):
    model = variant(tmp_path, "drop SolvencyBorder; drop TargetZone; drop BorderZone;")
    overrides = TINY | {"objective.bonuses": False}
    keywords = {"overrides": overrides, "model": model, "engine": "builtin"}
    solved = pension_alm.solve(None, tmp_path / "run", **keywords)
    page = page_of(solved)
    assert "Solvency border withheld withheld" in page and "1,473" not in page
    assert solved.solvency["today"]["solvency_border"] is None


def test_a_tree_from_a_file_has_no_fresh_paths(small_run, tmp_path, no_charts):
    overrides = {"tree.file": small_run.folder / "tree.csv"}
    solved = pension_alm.solve(None, tmp_path / "run", overrides=overrides, engine="builtin")
    assert "on fresh paths is withheld. The tree comes from a file" in page_of(solved)
    assert solved.tables["comparison"] == []


def test_numbers_read_well():
    assert [number(-1e-9, signed=True), number(float("nan")), percent(None)] == ["0.00", "-", "-"]
    assert [money(1234.5678, 1e4), money(1.2345678, 11.2, True)] == ["1,235", "+1.235"]
    assert [rough_money(165, 2e11), rough_money(1234.5678, 1e4)] == ["0", "1,235"]
    assert [listed(["a"]), listed(["a", "b", "c"])] == ["a", "a, b and c"]
