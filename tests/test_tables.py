"""Files as people save them give the clean file's result, or a message with the place."""

import datetime
import random
import zipfile

import openpyxl
import pytest

from pension_alm.base.errors import InputError
from pension_alm.case.history import read_history
from pension_alm.case.projection import load_projection
from pension_alm.tables import quarter_label, read_numbers, read_table
from pension_alm.text.files import decode

HEADER = ["quarter", "sr", "br", "S", "Div", "P", "Rent", "W"]
QUARTERS = ["2001Q3", "2001Q4", "2002Q1"]
LEVELS = [
    [4.16, 4.33, 1242.9, 776.0, 117.7, 831.3, 139.125],
    [3.35, 4.42, 1279.6, 843.7, 118.0, 839.8, 140.625],
    [-0.07, 5.1, 1301.25, 850.1, 119.2, 845.5, 141.875],
]
PROJECTION = "year,contributions,pensions\n2026,1250,1000\n2027,1300,1400.5\n"
FLOWS = [(2026, 250), (2027, -100.5)]


def history_text(*, delimiter=",", number=str, rate=None, quarters=QUARTERS, header=HEADER):
    rows = [
        [quarter, *map(rate or number, levels[:2]), *map(number, levels[2:])]
        for quarter, levels in zip(quarters, LEVELS, strict=True)
    ]
    return "".join(delimiter.join(row) + "\n" for row in [header, *rows])


def continental(gap):
    return lambda value: f"{value:,}".translate({ord(","): gap, ord("."): ","})


CLEAN = history_text()
LINES = CLEAN.splitlines()
TITLED = "Märkte; in €, 2001 bis 2002\n\n" + CLEAN


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def read_projection(path):
    projection = load_projection(path)
    return list(zip(projection.years, projection.net_flow.tolist(), strict=True))


def assert_clean(path):
    history = read_history(path)
    assert list(map(quarter_label, history.quarters)) == QUARTERS
    assert history.levels.tolist() == LEVELS


SAVED = {
    "clean": CLEAN,
    **{code: TITLED.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": history_text(delimiter="\t"),
    "aligned": history_text(delimiter="   "),
    "decimal commas": history_text(delimiter=";", number=continental("")),
    "spaced thousands": history_text(delimiter=";", number=continental(" ")),
    "no-break thousands": history_text(delimiter=";", number=continental("\u00a0")),
    "dotted thousands": history_text(delimiter=";", number=continental(".")),
    "quoted thousands": history_text(number=lambda value: f'"{value:,}"'),
    "per cent signs": history_text(rate=lambda value: f"{value} %"),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "notes": f"{LINES[0]}\n,%,%,index\n" + "\n".join(LINES[1:]) + "\nSource: our own\n",
    "capitals": CLEAN.upper(),
    "column order": "\n".join(",".join(line.split(",")[::-1]) for line in LINES),
    "newest first": "\n".join([LINES[0], *LINES[:0:-1]]),
    "long names": history_text(
        header=["Date", "Short rate (%)", "bond_yield", "Stock-Price", *HEADER[4:]]
    ),
    "unnamed dates": CLEAN.removeprefix("quarter"),
    "year and quarter": "year," + CLEAN.replace("Q", ","),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_history_reads_like_the_clean_one(save, form):
    assert_clean(save(SAVED[form]))


@pytest.mark.parametrize(
    "spelling",
    [
        "Q3/2001|Q4/2001|Q1/2002",
        "2001-q3|2001 Q4|1Q2002",
        "2001-09-30|2001-12-31|2002-03-31 00:00:00",
        "30.9.2001|31.12.2001|31.03.2002",
        "01/07/2001|01/10/2001|01/01/2002",
        "07/01/2001|10/01/2001|01/01/2002",
        "Sep 2001|31-Dec-2001|March 2002",
        "37164|37256|37346",
    ],
)
def test_spellings_of_quarters(save, spelling):
    assert_clean(save(history_text(quarters=spelling.split("|"))))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2002Q1", "2002Q2", "'sr' has no figure for 2002Q1. A gap is never filled"),
        ("2002Q1", "2001Q3", "row 4, column 'quarter': 2001Q3 is also in row 2"),
        ("2002Q1", "31.02.2002", "row 4, column 'quarter': '31.02.2002' is not a quarter"),
        ("843.7", "", "row 3, column 'Div': there is no figure for 2001Q4"),
        ("843.7", "NaN", "row 3, column 'Div': there is no figure"),
        ("843.7", "1e999", "row 3, column 'Div': '1e999' is not a number"),
        ("843.7", "84_3", "row 3, column 'Div': '84_3' is not a number"),
        ("843.7", "-843.7", "row 3, column 'Div': -843.7 is not above 0"),
        ("843.7", "8437", "row 3, column 'Div': the level goes from 776 to 8437"),
        ("843.7", "8.4%", "row 3, column 'Div': '8.4%' is in per cent"),
        ("843.7", "843,7", "row 3: there are 9 cells under a header of 8"),
        ("3.35", "3.35%", "row 2, column 'sr': '4.16' has no per cent sign"),
        ("3.35", "335", "row 3, column 'sr': 335 is no interest rate"),
        (",W", ",wage_indx", "is 'wage_indx' meant as wage_index"),
        (",P,", ",Wage index,", "'Wage index' in .* and 'W' in .* both give wage_index"),
    ],
)
def test_a_fault_is_named_with_its_place(save, old, new, message):
    with pytest.raises(InputError, match=message):
        read_history(save(CLEAN.replace(old, new)))


def test_rates_as_fractions_are_refused(save):
    with pytest.raises(InputError, match="seems to hold fractions"):
        read_history(save(history_text(rate=lambda value: str(value / 100))))


@pytest.mark.parametrize(
    ("text", "flows"),
    [
        (PROJECTION, FLOWS),
        (PROJECTION + "Total,2550,2400.5\n", FLOWS),
        ("Year;Net flow\n2027;(100,5)\n2026;250 €\n", FLOWS),
        ("year,contributions,pensions,net\n2026,1250,-1000,250\n2027,1300,-1400.5,-100.5", FLOWS),
        ('year,net_flow\n2026,"1,250"\n2027,"1,300,000"', [(2026, 1250), (2027, 1.3e6)]),
        ("year;net_flow\n2026;1.250\n2027;7,5", [(2026, 1250), (2027, 7.5)]),
        ("year;net_flow\n2026;1.250\n2027;7.5", [(2026, 1.25), (2027, 7.5)]),
        ("year;net_flow\n2026;1,250", [(2026, 1.25)]),
        ("year,net_flow\n31.12.2026,1.250", [(2026, 1.25)]),
    ],
)
def test_projections(save, text, flows):
    assert read_projection(save(text)) == flows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year;net_flow\n2026;950\n2027;1.250", "row 3, column 'net_flow': '1.250' could be 1.25"),
        ('year,net_flow\n2026,950\n2027,"1,250"', "row 3, column 'net_flow': '1,250' could be"),
        (PROJECTION.replace("2027", "2030"), "gap between 2026 and 2030"),
        (PROJECTION.replace("1000", "-1000"), "column 'pensions': its sign differs"),
        (PROJECTION.replace("1250", "-1250"), "row 2, column 'contributions'.*negative"),
        (
            "year,contributions\n2026,1\n",
            "needs a column of benefits.*Its columns are 'year', 'contributions'",
        ),
        ("year,contributions,pensions,net\n2026,100,80,-20", "-20 is not contributions less"),
        ('year,net_flow,note\n2026,1,"about\n2027,2,\n', "row 2: a quote is not closed"),
        ("year,net_flow\n", "has no figures"),
        ("2026,5\n", "has no header"),
        ("", "is empty"),
        (b"\xd0\xcf\x11\xe0rest", r"old \.xls"),
        (b"PK\x03\x04rest", r"cannot be read as an \.xlsx"),
        (bytes(range(256)) + b"\0\0\0", "not a text file"),
    ],
)
def test_refused_projections(save, text, message):
    with pytest.raises(InputError, match=message):
        read_projection(save(text))


def test_a_per_cent_share_is_the_same_float_as_its_fraction(save):
    table = read_table(save("a,b (%)\n3.3%,0.7\n0.5,110\n"), {"a": (), "b": ()})
    assert read_numbers(table, "a", "share").tolist() == [0.033, 0.5]
    assert read_numbers(table, "b", "share").tolist() == [0.007, 1.1]


def test_a_table_may_start_right_of_an_empty_corner(save):
    table = read_table(
        save(",class,risk,B\n,A,\uff10.\uff15,1\n"), {"class": ("",), "risk": ()}, others=True
    )
    assert (table.texts("class"), table.others) == (["A"], ("B",))
    assert read_numbers(table, "risk").tolist() == [0.5]


def test_a_stray_byte_does_not_garble_the_rest():
    assert decode("Wohnhäuser Zürich ".encode() + b"\x80", "f") == "Wohnhäuser Zürich €"


@pytest.fixture
def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Markets")
    for row in (["History"], [], [None, *HEADER]):
        sheet.append(row)
    dates = [datetime.date(2001, 9, 30), datetime.date(2001, 12, 31), datetime.date(2002, 3, 31)]
    for date, levels in zip(dates, LEVELS, strict=True):
        sheet.append([None, date, round(levels[0] / 100, 6), *levels[1:]])
        sheet.cell(sheet.max_row, 3).number_format = "0.00%"
        sheet.cell(sheet.max_row, 4).number_format = '0.00"%"'
    sheet["E4"] = "1 242,9"
    return book


def test_a_workbook_with_dates_per_cent_formats_and_text_cells(workbook, tmp_path):
    workbook.save(tmp_path / "book.xlsx")
    assert_clean(tmp_path / "book.xlsx")


def test_two_sheets_with_the_table_are_ambiguous(workbook, tmp_path):
    workbook.copy_worksheet(workbook["Markets"])
    workbook.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match=r"sheet 'Markets' and .* sheet 'Markets Copy'"):
        read_history(tmp_path / "book.xlsx")


def test_a_formula_without_a_value_is_named(workbook, tmp_path):
    workbook["Markets"]["F5"] = "=F4*1.1"
    workbook.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match=r"row 5, column 'Div': .*formula"):
        read_history(tmp_path / "book.xlsx")


def test_limits(save, tmp_path):
    with pytest.raises(InputError, match="more than 1 rows"):
        read_table(save(PROJECTION), {"year": ()}, max_rows=1)
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("sheet.xml", " " * 5_000_000)
    with pytest.raises(InputError, match="unpacks to 5 MB, over the limit of 4 MB"):
        read_table(tmp_path / "book.xlsx", {"year": ()}, max_bytes=1_000_000)


def test_damaged_text_gives_only_our_own_errors(save):
    rng, refused = random.Random(1), 0
    for _ in range(300):
        text = list(rng.choice([CLEAN, SAVED["dotted thousands"]]))
        for _ in range(rng.randint(1, 4)):
            text[rng.randrange(len(text))] = rng.choice(["", *'",;. \n%-(eQ09\u00b2\u0663'])
        try:
            read_history(save("".join(text)))
        except InputError:
            refused += 1
    assert 100 < refused < 300
