"""assess and the sweeps on edited models and on the funding model, against figures by hand."""

import re

import pytest

import pension_alm
from pension_alm.aims.funding import FundingAim
from pension_alm.base.shipped import EXAMPLES
from pension_alm.report.assessment import page
from pension_alm.report.charts import Chart
from pension_alm.store.tables import write_columns
from pension_alm.studies.assessment import effort
from tests.studies.assessment.cases import BY_HAND, coin_tree
from tests.support import variant

FEE = """
drop FinalWealth;
subject to AfterFee {n in LEAVES}:
    Wealth[n] = sum {j in ASSETS} growth[n,j] * Hold[parent[n],j] - 0.02 * Wealth[parent[n]];
"""
BORDER = """
drop SolvencyBorder;
subject to FlatBorder {n in DECISION_NODES}:
    Border[n] >= 0.5 * Hold[n,'stocks'] + 0.05 * reserves[n];
"""
SCHEME = EXAMPLES / "closed-scheme" / "case.toml"
ONE_YEAR = {"tree.periods": [1], "tree.branching": [16]}


@pytest.fixture
def coin_case(tmp_path):
    """Cash 100 and stocks 20 against reserves of 100. Stocks gain 50% or lose 30%."""
    write_columns(tmp_path / "tree.csv", coin_tree(1).columns())
    crash = [{"name": "Crash", "stocks": -0.5}]
    return BY_HAND | {"tree.file": tmp_path / "tree.csv", "stresses": crash}


def assess(folder, overrides, model):
    return pension_alm.assess(
        None, folder / "out", overrides=overrides, model=variant(folder, model)
    )


def test_a_fee_enters_every_value(tmp_path, coin_case):
    found = assess(tmp_path, coin_case, FEE)
    # The fee leaves a surplus of 17.6, and the fund holds the stocks whose fall would use it up.
    stocks = 17.6 / 0.3
    values = {row["quantity"]: row["value"] for row in found.tables["information"]}
    assert values["optimum"] == pytest.approx((17.6 + 0.1 * stocks) / 100, abs=1e-6)
    assert values["wait_and_see"] == pytest.approx((17.6 + 0.25 * 120) / 100, abs=1e-6)
    assert found.tables["portfolios"][1]["loss"] == pytest.approx((stocks - 20) / 1000, abs=1e-6)
    after_crash = (10 - 0.02 * 110) / 0.3 / 110
    assert found.tables["stress"][1]["weight_stocks"] == pytest.approx(after_crash, abs=1e-5)


def test_a_different_border_measures_the_stresses(tmp_path, coin_case):
    found = assess(tmp_path, coin_case, BORDER)
    calm, crash = found.tables["stress"]
    assert (calm["border"], calm["zone"]) == (pytest.approx(15), "below target")
    assert (crash["capital"], crash["border"]) == pytest.approx((10, 10))
    assert "goes from 1.33 to 1.00" in found.conclusions["Stress"]
    assert found.tables["approximation"][0]["border"] == pytest.approx(0.5 * 2 / 3 + 0.05, 1e-5)


def test_a_border_that_the_model_lacks_is_withheld(tmp_path, coin_case):
    found = assess(tmp_path, coin_case, "drop SolvencyBorder;")
    assert "withheld" in (found.folder / "report.html").read_text("utf-8")
    assert any(text.startswith("Withheld") and "Border" in text for text in found.warnings)
    assert "solvency capital goes from 20.00 to 10.00" in found.conclusions["Stress"]
    assert "The statutory rules" not in found.conclusions


def test_a_sweep_takes_the_edited_border(tmp_path, coin_case):
    keywords = {"overrides": coin_case, "model": variant(tmp_path, BORDER), "workers": 1}
    table = pension_alm.study("penalties", None, tmp_path / "out", **keywords).rows
    for row in table:
        border = 0.5 * 120 * row["weight_stocks"] + 5
        assert row["capital_over_border"] == pytest.approx(20 / border, rel=1e-5)


def test_a_funding_case_is_assessed_in_its_own_terms_and_a_large_one_in_less(tmp_path, monkeypatch):
    monkeypatch.setattr(effort, "_LARGE", 1)
    monkeypatch.setattr(page, "_weights_chart", lambda _: Chart(b""))
    overrides = ONE_YEAR | {"objective.sponsor.max_rate": 0.02}
    found = pension_alm.assess(SCHEME, tmp_path / "out", overrides=overrides, workers=1)
    text = (found.folder / "report.html").read_text("utf-8")
    assert not re.findall(r"(?i)zone|bonus|bankrupt|solvency|statutory", text)
    shocks = {row["stress"]: row for row in found.tables["stress"]}
    calm, fall = shocks["No shock"], shocks["Yields fall 1 point"]
    assert fall["liabilities"] > 1.1 * calm["liabilities"]
    assert fall["funding_ratio"] == pytest.approx(fall["wealth"] / fall["liabilities"])
    assert fall["funding_ratio"] < calm["funding_ratio"]
    assert "solves 5 fresh trees" in found.warnings[0]
    assert {(row["kind"], row["trees"]) for row in found.tables["regret"]} == {("like the case", 5)}


def test_a_funding_case_has_a_study_of_wealth_and_none_of_penalties(tmp_path, monkeypatch):
    monkeypatch.setattr(FundingAim, "wealth_ratios", (0.7, 1.3))
    keywords = {"overrides": ONE_YEAR, "workers": 1}
    table = pension_alm.study("wealth", SCHEME, tmp_path / "wealth", **keywords).rows
    assert [table[0]["funding_ratio"], table[-1]["funding_ratio"]] == pytest.approx(
        [0.7, 1.3], 0.01
    )
    with pytest.raises(pension_alm.InputError, match="solvency model's three penalties"):
        pension_alm.study("penalties", SCHEME, tmp_path / "penalties", **keywords)
    assert not (tmp_path / "penalties").exists()


def test_a_minimised_objective_gives_the_gains_of_its_negative(tmp_path, coin_case):
    shortfall = "sum {n in LEAVES} probability[n] * max(0, 150 - Wealth[n])"
    found = []
    for name, aim in (("min", "minimize Aim:"), ("max", "maximize Aim: -")):
        (tmp_path / name).mkdir()
        found.append(assess(tmp_path / name, coin_case, f"drop ExpectedUtility; {aim}{shortfall};"))
    assert found[0].conclusions == found[1].conclusions
    assert "sign reversed" in found[0].warnings[0] and "sign" not in found[1].warnings[0]
