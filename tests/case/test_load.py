"""Defaults, case files and overrides."""

import re
import tomllib

import pytest

from pension_alm.base.errors import InputError
from pension_alm.base.shipped import MODELS
from pension_alm.case import Case, dump_case, load_case, paper_case
from pension_alm.case.layers import parse_settings
from pension_alm.case.own_data import own_parameters

OWN_FUND = """
[fund]
money_unit = "euros"
valuation_year = 2026
reserves = 900
previous_bonus = 0
cash_flow = 0

[[assets]]
name = "Short"
rule = "bonds"
holding = 600
duration = 2

[[assets]]
name = "Long"
rule = "bonds"
holding = 500

[liabilities]
projection = "data/flows.csv"
"""


@pytest.fixture
def own_fund(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "flows.csv").write_text("year,net_flow\n2027,-5\n2026,10\n")
    (tmp_path / "case.toml").write_text(OWN_FUND)
    return tmp_path / "case.toml"


def test_a_case_states_only_what_differs(tmp_path):
    (tmp_path / "case.toml").write_text("[tree]\nseed = 7\n[assets.stocks]\nmax_weight = 0.3\n")
    expected = paper_case().model_dump()
    expected["tree"]["seed"], expected["assets"][2]["max_weight"] = 7, 0.3
    assert load_case(tmp_path / "case.toml").model_dump() == expected


def test_an_own_fund_takes_its_rules_defaults_and_finds_its_files(own_fund):
    case = load_case(own_fund)
    assert [(a.name, a.duration, a.buy_cost) for a in case.assets] == [
        ("Short", 2, 0.001),
        ("Long", 5, 0.001),
    ]
    assert case.liabilities.plan == ((2026, 10), (2027, -5))
    assert case.liabilities.last_year == 2027
    assert case.fund.name == "Unnamed fund"


@pytest.mark.parametrize(
    "key", ["money_unit", "reserves", "previous_bonus", "cash_flow", "projection"]
)
def test_own_holdings_need_all_other_money(own_fund, key):
    own_fund.write_text(re.sub(f"(?m)^{key} = .*", "", OWN_FUND))
    with pytest.raises(InputError, match=f"Add: .*{key}"):
        load_case(own_fund)


def test_the_papers_bonus_left_in_an_edited_copy_is_refused(own_fund):
    with pytest.raises(InputError, match=r"fund\.previous_bonus is still the paper's"):
        load_case(own_fund, {"fund.previous_bonus": 151.341})


def test_a_dumped_case_loads_to_the_same_case_without_its_tables(own_fund, tmp_path):
    case = load_case(own_fund, {"model.parameters.cap": {"Short": 0.5}})
    (tmp_path / "data" / "flows.csv").unlink()
    (tmp_path / "resolved.toml").write_text(dump_case(case))
    assert load_case(tmp_path / "resolved.toml") == case


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_case_saved_on_windows(tmp_path, encoding):
    (tmp_path / "case.toml").write_bytes('[fund]\r\nname = "Eläke €"\r\n'.encode(encoding))
    assert load_case(tmp_path / "case.toml").fund.name == "Eläke €"


def test_settings_are_toml_values_and_beat_the_file(own_fund):
    settings = ["tree.seed=2", "tree.sampling=monte-carlo", "assets.Long.duration=9", "tree.seed=3"]
    case = load_case(own_fund, parse_settings([*settings, "objective.penalties=[1, 2, 3]"]))
    assert (case.tree.seed, case.tree.sampling) == (3, "monte-carlo")
    assert (case.assets[1].duration, case.objective.penalties) == (9, (1, 2, 3))


@pytest.mark.parametrize("name", ["Long bonds", '"Long bonds"', " Long bonds "])
def test_a_name_with_spaces_needs_no_quotes_in_a_setting(own_fund, name):
    settings = parse_settings(["assets.Long.name=Long bonds", f"assets.{name}.duration=9"])
    assert load_case(own_fund, settings).assets[1].duration == 9


def test_a_file_never_silently_replaces_the_users_own_value(own_fund):
    own_fund.write_text(OWN_FUND + "plan = [[2026, 1]]\n")
    with pytest.raises(InputError, match=r"liabilities\.projection replaces liabilities\.plan"):
        load_case(own_fund)


def test_tables_and_lists_become_subscripts():
    case = load_case(overrides={"model.parameters.floor": {"cash": [0.1, 0.2]}})
    floor = own_parameters(case)["floor"]
    assert [floor.key(0), floor.key(1)] == [("cash", 1), ("cash", 2)]
    assert floor.values.tolist() == [0.1, 0.2]


def test_the_shipped_case_shows_every_key():
    text, schema = (MODELS / "case.toml").read_text("utf-8"), Case.model_json_schema()
    keys = {key for section in schema["$defs"].values() for key in section["properties"]}
    assert {key for key in keys if not re.search(rf"\b{key}\b", text)} == set()
    assert set(tomllib.loads(text)) == set(schema["required"])


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"groups": [{"name": "G", "assets": ["stock"]}]}, "Did you mean 'stocks'"),
        ({"groups": [{"name": "G", "assets": ["stocks"], "min_weight": 0.6}]}, "only 0 to 0.5"),
        ({"objective.shortfall_slopes": [8, 4, 5, 8, 9, 9]}, "shortfall_slopes must not fall"),
        ({"objective.surplus_slopes": [5, 1, 0.5, 0.1]}, "above the first of"),
        ({"objective.surplus_breakpoints": [0.1]}, "must have 2 numbers"),
    ],
)
def test_groups_and_funding_aims_are_checked(overrides, message):
    with pytest.raises(InputError, match=message):
        load_case(overrides=overrides)
