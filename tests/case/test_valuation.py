"""The valuation date, beside the valuation year."""

from datetime import date, timedelta

import pytest

from pension_alm.base.errors import InputError
from pension_alm.case import dump_case, load_case
from pension_alm.case.layers import parse_settings
from pension_alm.case.valuation import day_of, year_of
from pension_alm.markets import Markets


@pytest.mark.parametrize(
    ("setting", "year", "shown"),
    [
        ("fund.valuation_date=2002-12-31", 2003, "2002-12-31"),
        ("fund.valuation_date=2003-01-01", 2003, "2003-01-01"),
        ('fund.valuation_date="2003-03-31"', 2003.25, "2003-03-31"),
        ("fund.valuation_year=2003-06-16", 2003 + 5.5 / 12, "2003-06-16"),
        ("fund.valuation_year=2003.5", 2003.5, "2003.5"),
    ],
)
def test_a_date_sets_the_year_and_survives_storing(tmp_path, setting, year, shown):
    case = load_case(None, parse_settings([setting]))
    assert (case.fund.valuation_year, case.fund.valued_at) == (pytest.approx(year), shown)
    (tmp_path / "case.toml").write_text(dump_case(case), "utf-8")
    assert load_case(tmp_path / "case.toml").fund == load_case(case).fund == case.fund


def test_either_key_replaces_both_of_an_earlier_layer():
    dated = load_case(None, {"fund.valuation_date": date(2002, 6, 30)})
    assert load_case(dated, {"fund.valuation_year": 2004}).fund.valued_at == "2004"
    assert load_case(dated, {"fund.valuation_date": "2004-09-30"}).fund.valuation_year == 2004.75


@pytest.mark.parametrize(("day", "later"), [(28, "2005-02-28"), (29, "2005-02-28")])
def test_a_later_year_of_a_backtest_has_the_anniversary(day, later):
    case = load_case(None, {"fund.valuation_date": date(2004, 2, day)})
    moved = load_case(case.at_later_date(Markets.today(case.economy), 1, case.fund.reserves))
    assert moved.fund.valued_at == later
    assert moved.fund.valuation_year == case.fund.valuation_year + 1


def test_a_year_gives_back_its_day_or_after_a_months_end_the_next():
    for day in (date(2024, 1, 1) + timedelta(k) for k in range(366)):
        tomorrow = day + timedelta(1)
        assert day_of(year_of(day)) == (tomorrow if tomorrow.day == 1 else day)


@pytest.mark.parametrize(
    ("fund", "message"),
    [
        ({"valuation_date": "31/12/2025"}, "should be a date such as 2025-12-31"),
        ({"valuation_date": 2026}, "should be a date"),
        ({"valuation_date": date(2025, 10, 9), "valuation_year": 2026}, "Remove one of the two"),
    ],
)
def test_a_faulty_date_is_refused(fund, message):
    with pytest.raises(InputError, match=message):
        load_case(None, {"fund": fund})
