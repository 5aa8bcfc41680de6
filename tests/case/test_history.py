"""Downloads in each publisher's layout become the same quarters. The figures are invented."""

import datetime

import pytest

from pension_alm.base.errors import InputError
from pension_alm.case.history import read_history

# From December 2019 to July 2020, so that 2020Q3 is not complete.
MONTHS = [datetime.date(2019, 12, 1), *(datetime.date(2020, m, 1) for m in range(1, 8))]
VALUES = [100.5, 101.5, 102.5, 103.5, 104.5, 105.5, 106.5, 107.5]
LAST = [100.5, 103.5, 106.5]
RATES = "quarter,short_rate,bond_yield\n2019Q4,1,2\n2020Q1,1,2\n2020Q2,1,2\n2020Q3,1,2\n"


def rows(form, months=MONTHS, values=VALUES):
    return "".join(form.format(*pair) + "\n" for pair in zip(months, values, strict=True))


def across(form, items):
    return "".join(form.format(item) for item in items) + "\n"


FRED = "observation_date,WAGES\n" + rows("{},{}")
DAYS = [day for n in range(306) if (day := datetime.date(2019, 10, 1) + datetime.timedelta(n))]
DAILY = "DATE,WAGES\n" + "".join(
    f"{day},{'.' if day.day == 1 else 88.5 + day.month + 12 * (day.year - 2019)}\n"
    for day in DAYS
    if day.weekday() < 5
)
LAYOUTS = {
    "FRED": FRED,
    "FRED, daily with holidays": DAILY,
    "FRED, before the series starts": FRED.replace("\n", "\n2019-10-01,.\n2019-11-01,\n", 1),
    "FRED, text": "Title:  Wages\nDate Range:  2019-12-01 to 2020-07-01\n\nDATE     WAGES\n"
    + rows("{}   {}"),
    "re-saved in the US": "DATE,WAGES\n" + rows("{0.month}/1/{0:%y},{1}"),
    "re-saved in the UK": "DATE,WAGES\n" + rows("{:%d/%m/%Y},{}"),
    "re-saved as months": "DATE,WAGES\n" + rows("{:%b-%y},{}"),
    "year and month": "Year,Month,WAGES\n" + rows("{0.year},{0.month},{1}"),
    "Shiller": "Stock market data,,\n,S&P,\n,Comp.,Index of\nDate,P,WAGES\n2019.1,5,0\n"
    + rows("{:%Y.%m},5,{}")
    + "2020.08,5,0.0\n2020.09,5,0.0\n,Sept price is an estimate,\n",
    "ECB": '"DATE","TIME PERIOD","Negotiated wages, euro area (STS.M.WAGES)"\n'
    + rows('"{0:%Y-%m}-28","{0:%Y%b}","{1}"'),
    "ECB, old": "Data Source in SDW: null\n,STS.M.WAGES\n,Negotiated\nCollection:,End of period\n"
    "Period\\Unit:,[Index]\n2020Aug,-\n" + rows("{:%Y%b},{}", MONTHS[::-1], VALUES[::-1]),
    "SDMX, two series": "DATAFLOW,LAST UPDATE,freq,item,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
    + rows("ESTAT:X(1.0),15/08/20 11:00:00,M,HOURS,{:%Y-%m},7,")
    + rows("ESTAT:X(1.0),15/08/20 11:00:00,M,WAGES,{:%Y-%m},{},p"),
    "Eurostat": "freq,item,geo\\TIME_PERIOD\t2019-11 "
    + across("\t{:%Y-%m} ", MONTHS)
    + "M,HOURS,FI\t7"
    + across("\t7 ", MONTHS)
    + "M,WAGES,FI\t: c"
    + across("\t{} p", VALUES),
    "ONS": '"Title","Weekly earnings"\n"CDID","WAGES"\n"PreUnit",""\n"Unit","Index"\n'
    '"Release date","14-08-2020"\n"Next release","15 September 2020"\n"Important notes",\n'
    '"2019","95"\n"2019 Q4","99.5"\n"2020 Q1","102.5"\n"2020 Q2","105.5"\n'
    + rows('"{:%Y %b}","{}"').upper(),
}


@pytest.fixture
def read(tmp_path):
    def saved_and_read(text, heading="WAGES", rates=RATES, **options):
        (tmp_path / "rates.csv").write_text(rates)
        (tmp_path / "download.csv").write_text(text)
        columns = {"wage_index": heading} if heading else {}
        files = tmp_path / "rates.csv", tmp_path / "download.csv"
        return read_history(*files, columns=columns, **options)

    return saved_and_read


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_last_observation_of_the_whole_quarters(read, layout):
    history = read(LAYOUTS[layout])
    assert history.factors == ("short_rate", "bond_yield", "wage_index")
    assert (history.span, history.levels[:, 2].tolist()) == ("2019Q4 to 2020Q2", LAST)


def test_a_mean_needs_the_whole_quarter(read):
    history = read(FRED, average=["W"])
    assert (history.span, history.levels[:, 2].tolist()) == ("2020Q1 to 2020Q2", [102.5, 105.5])
    assert history.sources[2].rule == "monthly, mean"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FRED.replace("103.5", "."), "row 5, column 'WAGES': there is no figure for 2020-03"),
        (FRED.replace("2020-03-01,103.5\n", ""), "no figure for 2020-03.*--start 2020Q2"),
        (DAILY.replace("2020-03-", "# "), "no figure for 2020-02-29 to 2020-03-31"),
        (FRED.replace("103.5", "0"), "row 5, column 'WAGES': 0 is not above 0"),
        (FRED + "2020-03-31,5\n", "2020-03-31 is also in row 5"),
        (FRED.replace("20", "19"), "no quarter in common"),
        ("year,WAGES\n2019,1\n2020,2\n", "is yearly"),
        ("date,WAGES\n2019-01-01,1\n2020-01-01,2\n", "a figure every 365 days"),
        (FRED.replace("WAGES", "PAY"), "no series has that heading.\n.*\n  download.csv has 'PAY'"),
    ],
)
def test_a_gap_or_a_fault_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_gap_that_no_quarter_ends_on_is_only_noted(read):
    text = FRED.replace("102.5", "")
    assert "has gaps within 2020Q1" in read(text).cautions[0].text
    with pytest.raises(InputError, match="no figure for 2020-02"):
        read(text.replace("\n", "\n2019-10-01,99\n2019-11-01,99\n", 1), average=["all"])


def test_a_gap_outside_the_chosen_span_does_not_matter(read):
    assert read(FRED.replace("103.5", "."), start="2020Q2").span == "2020Q2 to 2020Q2"
    assert read(FRED.replace("103.5", "."), end="2019").span == "2019Q4 to 2019Q4"


@pytest.mark.parametrize(("before", "last"), [("4.1", "2020Q1"), ("0.05", "2020Q2")])
def test_a_rate_may_really_be_zero_but_does_not_drop_to_it(read, before, last):
    rates = f"quarter,sr,br\n2019Q4,1,2\n2020Q1,{before},2\n2020Q2,0,2\n"
    history = read(FRED, rates=rates)
    assert history.span.endswith(last)
    assert "ends in zeros" in history.cautions[0].text


def test_a_file_picks_among_equal_headings(read):
    text, rates = (
        FRED.replace("WAGES", "value"),
        RATES.replace("\n", ",7\n").replace("d,7", "d,value"),
    )
    with pytest.raises(InputError, match=r"fits 'value' in rates.csv, 'value' in download.csv"):
        read(text, "value", rates)
    for heading in ("download.csv:value", "download"):
        assert read(text, heading, rates).levels[:, 2].tolist() == LAST


def test_an_unused_file_is_a_slip_and_a_price_needs_its_income(read):
    with pytest.raises(InputError, match=r"No series of .*download.csv is used"):
        read(LAYOUTS["Shiller"], None)
    history = read(FRED.replace("WAGES", "property_price"), None)
    assert history.factors == ("short_rate", "bond_yield")
    assert "no return without rent_index" in history.cautions[0].text
