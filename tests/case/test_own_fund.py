"""An own fund's defaults, the versions of the format, and what its run is told."""

import pytest

import pension_alm
from pension_alm.advice.cautions import case_cautions
from pension_alm.base.cautions import texts
from pension_alm.base.errors import InputError
from pension_alm.case import dump_case, inherited_assumptions, load_case, paper_case
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import generate_tree
from tests.support import QUICK, TINY, column, summary

FUND = """
[fund]
money_unit = "millions"
reserves = 1000
previous_bonus = 0
cash_flow = 0

[objective]
bonuses = false

[[assets]]
name = "Cash"
rule = "cash"
holding = 1100
max_buy = 1

[liabilities]
projection = "flows.csv"
last_year = 2020
technical_rate = { floor = 0.035, base = 0, bond_share = 0, stock_share = 0 }
"""
BENEFITS = "year,contributions,pensions\n2002,0,60\n"


@pytest.fixture
def fund(tmp_path):
    def load(overrides=None, *, flows=BENEFITS, version=None):
        (tmp_path / "flows.csv").write_text(flows)
        (tmp_path / "case.toml").write_text(f"format_version = {version}" * bool(version) + FUND)
        return load_case(tmp_path / "case.toml", overrides)

    return load


def told(case):
    return " ".join(texts(case_cautions(case, Formulation.of(case))))


def stored(case, folder):
    (folder / "stored.toml").write_text(dump_case(case))
    return load_case(folder / "stored.toml")


def test_an_own_fund_has_no_capital_but_its_own(fund):
    assert fund().fund.transitory_share == 0
    assert "transitory_share" not in told(fund())


def test_version_1_keeps_its_figures_and_is_told_what_to_set(fund, tmp_path):
    for case in (fund(TINY, version=1), stored(fund(TINY, version=1), tmp_path)):
        tree = generate_tree(case)
        wages = tree.columns()["wage_index"]
        assert case.fund.transitory_share == 0.034
        assert tree.cash_flow[1] == pytest.approx(-60 * (wages[1] / wages[0]) ** 0.5)
        assert "fund.transitory_share is still" in told(case)
        assert "interest_on_flows = true" in told(case)


def test_the_copy_of_init_is_the_papers_case_until_its_holdings_are_edited(tmp_path):
    pension_alm.init(tmp_path)
    copy = load_case(tmp_path / "case.toml")
    assert (copy.fund, copy.liabilities) == (paper_case().fund, paper_case().liabilities)
    edited = load_case(tmp_path / "case.toml", {"assets.cash.holding": 700})
    assert (edited.fund.transitory_share, edited.liabilities.interest_on_flows) == (0, True)


def test_long_periods_do_not_flatter_a_mature_fund(fund, tmp_path):
    capital = []
    for periods in ([1, 3, 6], [1] * 10):
        case = fund({"tree": {"periods": periods, "branching": [1] * len(periods)}})
        pension_alm.solve(case, tmp_path / "run", force=True, **QUICK)
        capital.append(column(tmp_path / "run" / "solution.csv", "solvency_capital")[-1])
    assert capital[0] == pytest.approx(capital[1], rel=0.05)


def test_the_run_lists_what_the_case_did_not_state(fund, tmp_path):
    def listed(case):
        return {entry.key: entry.value for entry in inherited_assumptions(case)}

    case = fund({"solvency.target_ratio": 2})
    expected = {"assets.Cash.max_sell": "0.2", "assets.Cash.buy_cost": "0"}
    assert expected.items() < listed(case).items()
    assert {"economy", "solvency.covariance"} < listed(case).keys()
    unlisted = {"assets.Cash.max_buy", "solvency.target_ratio", "objective.surplus_slopes"}
    assert not unlisted & listed(case).keys()
    assert "max_sell 0.2 (Cash)" in told(case)
    assert "their value ignores yields" in told(case)
    assert not listed(paper_case())

    assert stored(case, tmp_path) == case
    again = load_case(tmp_path / "stored.toml", {"assets.Cash.max_sell": 0.2})
    assert listed(case).keys() - listed(again).keys() == {"assets.Cash.max_sell"}
    text = (tmp_path / "stored.toml").read_text()
    (tmp_path / "stored.toml").write_text(text.replace("\nmax_sell = 0.2", "\nmax_sell = 0.3"))
    assert "assets.Cash.max_sell" not in listed(load_case(tmp_path / "stored.toml"))


def test_every_column_of_a_projection_counts_or_is_named(fund, tmp_path):
    flows = "year,contributions,deficit contributions,pensions,lump sums,expenses,members\n"
    flows += "2002,10,25,30,10,3,900\n"
    plain = TINY | {"liabilities.indexation": "none", "liabilities.interest_on_flows": False}
    case = fund(plain, flows=flows)
    assert generate_tree(case).cash_flow[1] == -8
    pension_alm.solve(case, tmp_path / "run", **QUICK)
    for said in (
        summary(tmp_path / "run")["warnings"],
        pension_alm.verify(tmp_path / "run").warnings,
    ):
        assert "not used, under 'members'" in " ".join(said)
    old = fund(plain, flows=flows, version=1)
    assert generate_tree(old).cash_flow[1] == -20
    assert "'lump sums'" in told(old)


def test_nominal_amounts_are_not_indexed_again_unsaid(fund):
    flows = "year,contributions (nominal),pensions (nominal)\n2002,0,30\n"
    assert fund(flows=flows).liabilities.indexation == "none"
    for case in (
        fund({"liabilities.indexation": "wages"}, flows=flows),
        fund(flows=flows, version=1),
    ):
        assert "indexed to wages again" in told(case)


@pytest.mark.parametrize("years", [(1, 2), ("2026/27", "2027/28"), ("2026-04-01", "2027-04-01")])
def test_numbered_and_fiscal_years_count_from_the_valuation_date(fund, years):
    keys = {
        "valuation": "discounted",
        "discount_rate": 0.05,
        "indexation": "none",
        "last_year": 2027,
    }
    keys = {"fund.valuation_year": 2026.25, "liabilities": keys}
    case = fund(keys, flows="year,benefits\n{},700\n{},300\n".format(*years))
    assert case.fund.reserves == pytest.approx(700 / 1.05**0.5 + 300 / 1.05**1.5)


def test_the_difference_from_stated_reserves_is_shown_and_stored(fund, tmp_path):
    keys = {"valuation": "discounted", "discount_rate": 0, "indexation": "none"}
    case = fund({"liabilities": keys})
    assert "valued at 1,140.0, and the case's fund.reserves is 1,000.0" in told(case)
    assert stored(case, tmp_path) == case
    assert load_case(case, {"liabilities.discount_rate": 0.02}).fund.stated_reserves == 1000


@pytest.mark.parametrize("text", ["", "# A comment\n", "[fund]\n"])
def test_an_empty_case_is_refused(tmp_path, text):
    (tmp_path / "case.toml").write_text(text)
    with pytest.raises(InputError, match="empty"):
        load_case(tmp_path / "case.toml")


def test_a_message_shows_the_digits_that_make_it_true(fund):
    with pytest.raises(InputError, match=r"sum to 0\.9999,"):
        fund({"assets.Cash.max_weight": 0.9999})
