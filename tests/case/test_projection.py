"""Projections as actuaries save them give the clean file's amounts, or say what to set."""

from pathlib import Path

import openpyxl
import pytest

from pension_alm.base.errors import InputError
from pension_alm.case.projection import load_projection

TEXAS = Path(__file__).parents[3] / "shared" / "data" / "texas_trs_gasb67_2024.csv"
CLEAN = {"contributions": [10, 0], "benefits": [40, 41]}


@pytest.fixture
def read(tmp_path):
    def saved_and_read(text, *columns, **options):
        (tmp_path / "flows.csv").write_text(text.replace("|", "\n"), "utf-8")
        return load_projection(tmp_path / "flows.csv", *columns, **options)

    return saved_and_read


def amounts(projection):
    return {flow: values.tolist() for flow, values in projection.amounts.items()}


@pytest.mark.parametrize(
    "text",
    [
        "year,contributions,pensions|2026,10,40|2027,0,41",
        "Year,2026,2027|Contributions,10,0|Benefits,40,41",
        "Flows||£m,2026/27,2027/28,Total|Contributions,10,-,10|Outgo,,|Benefits,(40),(41),(81)",
        ";2026;2027|Contributions;10,0;\u2013|Pensions;40,0;41,0",
        "Scheme year,contributions,pensions|2026-27,10,40|2027-28,£ -,41",
        "FY,contributions,pensions|FY2026,10,40|FY27,nil,41",
        "Year to,Contributions received,Benefits paid in the year|31 March 2026,10,40|"
        "31-Mar-27,0,41",
        "Year,Normal,Benefit|ending,contributions,payments|2026,10,40|2027,0,41",
        ",Contributions,,Benefits,|Year,Employer,Active members,Pensioners,Deferreds|"
        "2026,7,3,30,10|2027,0,0,30,11",
        "year,pension contributions,pensions,lump sums|,£m,£m,£m|2026,10,30,10|2027,0,30,11",
        "year,contributions,actives,pensioners,total benefits|2026,10,10,30,40|2027,0,11,30,41",
        "Year,Calendar year,contributions,benefits|1,2026,10,40|2,2027,0,41|1) Source: the actuary",
        "year,contributions,benefits,net|2026,10,40,-30|2027,0,41,-41|Total 2026-27,10,81,-71",
    ],
)
def test_layouts_give_the_clean_amounts(read, text):
    projection = read(text)
    assert (projection.years, amounts(projection)) == ((2026, 2027), CLEAN)
    assert not any("not used" in note for note in projection.notes)


def test_a_workbook_with_merged_headings_and_years_across(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Projected cash flows, nominal"],
        [],
        [None, None, 2026, 2027],
        ["Contributions", "Employer", 7, 0],
        [None, "Member", 3, "-"],
        ["Benefits", "Pensions", 30, 30],
        [None, "Lump sums", 10, 11],
    ):
        book.active.append(row)
    for row in (["year", "inflation"], [2026, 0.02], [2027, 0.02], [2028, 0.02]):
        (book["Basis"] if "Basis" in book else book.create_sheet("Basis")).append(row)
    book.save(tmp_path / "flows.xlsx")
    projection = load_projection(tmp_path / "flows.xlsx")
    assert (amounts(projection), projection.nominal) == (CLEAN, True)
    book.copy_worksheet(book.active)
    book.save(tmp_path / "flows.xlsx")
    with pytest.raises(InputError, match=r"Both .*'Sheet' and .*'Sheet Copy'"):
        load_projection(tmp_path / "flows.xlsx")


SPLIT = "year,contributions,deficit contributions,pensions,lump sums,expenses|2002,10,25,30,10,3"


def test_every_flow_is_kept_apart_and_a_sum_is_announced(read):
    projection = read(SPLIT)
    expected = {"contributions": [10], "benefits": [40], "deficit_contributions": [25]}
    assert amounts(projection) == expected | {"expenses": [3]}
    assert projection.notes == ("flows.csv: benefits are the sum of 'pensions', 'lump sums'.",)


def test_format_version_1_keeps_its_figures_and_names_what_it_leaves_out(read):
    projection = read(SPLIT, version_1=True)
    assert amounts(projection) == {"contributions": [10], "benefits": [30]}
    assert "not used, under 'deficit contributions', 'lump sums', 'expenses'" in projection.notes[0]


def test_stated_columns_come_first(read):
    text = "Jahr,Renten,Kapital,expenses,Mitglieder|2026,30,10,1,900|2027,30,11,1,880"
    projection = read(text, {"year": "jahr", "benefits": ["Renten", "Kapital"], "expenses": []})
    assert amounts(projection) == {"benefits": [40, 41]}
    assert "not used, under 'expenses', 'Mitglieder'" in projection.notes[0]


@pytest.mark.parametrize("years", [("1", "2"), ("0", "1"), ("Year 1", "Year 2")])
def test_numbered_years_start_at_the_valuation(read, years):
    projection = read(f"year,benefits|{years[0]},40|{years[1]},41")
    assert projection.calendar_years(2026.25) == [2026, 2027]
    assert projection.net_flow.tolist() == [-40, -41]


@pytest.mark.parametrize(
    ("header", "nominal"),
    [
        ("year,pensions (nominal)", True),
        ("Amounts are nominal||year,pensions", True),
        ("year,Real pensions", False),
        ("At the wages of 2026|year,pensions", False),
        ("year,pensions", None),
    ],
)
def test_whether_amounts_are_labelled_nominal(read, header, nominal):
    assert read(header + "|2026,40").nominal is nominal


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "year,Benefits low,Benefits high|2026,40,50",
            "columns are 'year', 'Benefits low', 'Benefits high'. Set liabilities.columns.benefits",
        ),
        ("year,benefits,lump sums|2026,40,5", "several columns that could be the benefits"),
        ("year,pensions,spouse pensions|2026,40,5", "several columns that could be the benefits"),
        ("Year to,Money paid out|2026,40", "columns are 'Year to', 'Money paid out'"),
        ("year,pensions,lump sums|2026,,5", "column 'pensions': the whole column is empty"),
        ("year,PV of benefits|2026,40", "needs a column of benefits"),
        ("year,cash flow|2026,40", "whether 'cash flow' is paid in or out"),
        ("year,contributions (£000),pensions (£m)|2026,1,2", "in thousands and .* in millions"),
        ("year,real contributions,nominal pensions|2026,1,2", "in the same terms"),
        ("year,pensions,lump sums|2026,-40,5", "differ in sign"),
        ("year,pensions|26,40|27,41", "row 2, column 'year': the years start at 26"),
        ("year,pensions|2O26,40|2027,41|2028,42", "row 2, column 'year': '2O26' is not a year"),
        ("year,pensions|2026,40|2027+,900", r"row 3, column 'year': '2027\+' is not a year"),
        ("year,2026,2027|pensions,40,x", "column 3, row 'pensions': 'x' is not a number"),
    ],
)
def test_what_is_ambiguous_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"benefit": "pensions"}, "Did you mean 'benefits'"),
        ({"benefits": "Renten"}, "no columns headed 'Renten'. Its columns are 'year', 'pensions'"),
        ({"benefits": "pensions", "expenses": "pensions"}, "would count twice"),
        ({"benefits": 3}, "should be a heading"),
        ({"year": "Jahr"}, "no header with dates under 'Jahr'"),
    ],
)
def test_faulty_stated_columns(read, columns, message):
    with pytest.raises(InputError, match=message):
        read("year,pensions|2026,40", columns)


@pytest.mark.skipif(not TEXAS.exists(), reason="the Texas projection is not here")
def test_a_real_plans_stocks_and_subtotals_are_not_taken_for_flows():
    projection = load_projection(TEXAS)
    first = {flow: values[0] for flow, values in projection.amounts.items()}
    assert first == {"contributions": 9691139813, "benefits": 14523228665, "expenses": 56507974}
    assert projection.years == tuple(range(1, 100))
    assert "'member_contributions', 'published_pv_of_benefits'" in projection.notes[0]
