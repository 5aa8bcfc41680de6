"""Curve files in the layouts of their publishers, with invented figures."""

from datetime import date, datetime

import numpy as np
import openpyxl
import pytest

from pension_alm.advice.cautions import case_cautions
from pension_alm.base.errors import InputError
from pension_alm.case import dump_case, load_case
from pension_alm.case.curves import with_curves
from pension_alm.case.layers import default_layer, merged, override_layer
from pension_alm.case.valuation import with_valuation
from pension_alm.markets import Markets
from pension_alm.modeling.formulation import Formulation
from tests.support import ROOT

TREASURY = """Date,"1 Mo","1.5 Month","3 Mo","1 Yr","10 Yr","30 Yr"
10/09/2025,4.20,,4.00,3.60,4.10,4.70
10/08/2025,4.21,,4.01,3.61,4.11,4.71
"""
OWN = [[0.5, 0.03751], [1, 0.03802], [10, 0.04703]]


def read(*overrides, name="curve", valued=date(2025, 10, 9), **keys):
    """The keys of a curve as the economy gets them."""
    layers = [override_layer("fund.valuation_date", valued)]
    layers += [override_layer(f"economy.{name}", table) for table in (keys, *overrides)]
    layers = with_curves(default_layer(), [with_valuation(layer, 2002) for layer in layers])
    return merged({}, layers)["economy"][name]


@pytest.fixture
def text(tmp_path):
    def write(content):
        (tmp_path / "curve.csv").write_text(content, "utf-8")
        return tmp_path / "curve.csv"

    return write


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes", 1, 2])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def bank_of_england(folder, kind="nominal", middle=4.2):
    def sheet(title):
        return [
            *([None, title], [], ["Maturity"], ["years:", 0.5, 1, 1.5, 2], ["#VALUE!", None, 9, 9]),
            [datetime(2025, 10, 8), None, 4.0, 4.1, 4.2],
            [datetime(2025, 10, 9), None, 4.1, middle, 4.3],
            [datetime(2025, 10, 10)],  # A holiday has a date and no rates.
        ]

    sheets = {"2. fwd curve": f"UK {kind} forward curve", "4. spot curve": f"UK {kind} spot curve"}
    return workbook(folder / "uk.xlsx", {name: sheet(title) for name, title in sheets.items()})


def eiopa(folder, day="30_09_2025_"):
    head = [
        [],
        [None, "Main menu", "Euro", "Sweden"],
        [None, None, f"EUR_{day}SWP_LLP_20", f"SE_{day}SWP_LLP_10"],
        *([None, "Coupon_freq", 1, 1], [None, "LLP", 20, 10], [None, "UFR", 3.3, 3.3]),
    ]
    sheets = {
        title: head + [[None, year, 0.02 + extra, year / 100 + extra] for year in (1, 2, 3)]
        for title, extra in (("RFR_spot_no_VA", 0), ("RFR_spot_with_VA", 0.002))
    }
    return workbook(folder / "eu.xlsx", sheets)


def test_the_bank_of_englands_last_spot_curve_up_to_the_valuation_is_continuous(tmp_path):
    file = bank_of_england(tmp_path)
    assert read(file=file, valued=date(2025, 10, 12)) == {
        "rates": [[1, 0.041], [1.5, 0.042], [2, 0.043]],
        "compounding": "continuous",
        "source": "uk.xlsx, sheet '4. spot curve', dated 2025-10-09, "
        "read as a file of the Bank of England",
        "remarks": [],
    }
    assert read(file=file, valued=date(2025, 10, 8))["rates"][0] == [1, 0.04]
    assert read(file=file, date=date(2025, 10, 8))["rates"][0] == [1, 0.04]


def test_a_known_convention_prevails_and_a_stale_curve_is_remarked_on(tmp_path):
    keys = {"compounding": "annual", "date": "2025-10-09", "valued": date(2026, 1, 1)}
    curve = read(file=bank_of_england(tmp_path), **keys)
    assert curve["compounding"] == "continuous"
    assert "so 'continuous' is used" in curve["remarks"][0]
    assert "dated 2025-10-09, but the fund is valued on 2026-01-01" in curve["remarks"][1]


def test_eiopas_curve_is_chosen_by_country_and_dated_by_its_code(tmp_path):
    file = eiopa(tmp_path)
    curve = read(file=file, column="sweden")
    assert (curve["rates"], curve["compounding"]) == ([[1, 0.01], [2, 0.02], [3, 0.03]], "annual")
    assert "column 'Sweden', dated 2025-09-30, read as a file of EIOPA" in curve["source"]
    assert read(file=file, column="Euro", sheet="RFR_spot_with_VA")["rates"][0] == [1, 0.022]
    with pytest.raises(InputError, match=r"economy\.curve\.column to one of 'Euro', 'Sweden'"):
        read(file=file)
    with pytest.raises(InputError, match="no curve in the 31 days up to the valuation, 2025-12-31"):
        read(file=file, column="Euro", valued=date(2025, 12, 31))
    file = eiopa(tmp_path, day="").rename(tmp_path / "EIOPA_RFR_20250930_Term_Structures.xlsx")
    assert "dated 2025-09-30, read as a file of EIOPA" in read(file=file, column="Euro")["source"]


@pytest.mark.parametrize("dates", [("10/09", "10/08"), ("09/10", "08/10")])
def test_the_treasurys_yields_are_par_whichever_way_a_spreadsheet_saved_its_dates(text, dates):
    curve = read(file=text(TREASURY.replace("10/09", dates[0]).replace("10/08", dates[1])))
    assert curve["compounding"] == "par"
    assert curve["rates"] == [[1 / 12, 0.042], [0.25, 0.04], [1, 0.036], [10, 0.041], [30, 0.047]]


@pytest.mark.parametrize(
    "content",
    [
        "maturity,rate\n0.5,0.03751\n1,0.03802\n10,0.04703\n",
        "0.5,0.03751\n1,0.03802\n10,0.04703\n",
        "Our curve\n\nTenor;Zero rate (%)\n10Y;4,703\n6M;3,751\n1Y;3,802\nSource: us\n",
        "rate\tterm (months)\n3.7%\t0\n3.751%\t6\n3.802%\t12\n4.703%\t120\n",
        ",years,spot\n0,5.0E-01,3.751E-02\n1,1.0E+00,3.802E-02\n2,1.0E+01,4.703E-02\n",
        "Maturity,0.5,1,10\nRate %,3.751,3.802,4.703\n",
        "6M,1Y,10Y,Date\n3.751%,3.802%,4.703%,2025-10-09\n",
        "years:,0.5,1,10\n10/08/2025,1,1,1\n10/09/2025,3.751,3.802,4.703\n",
        "Maturity,2025-09-30,2025-10-31\n0.5,3.751%,1%\n1,3.802%,1%\n10,4.703%,1%\n",
    ],
)
def test_a_curve_is_read_however_it_was_saved(text, content):
    curve = read(file=text(content))
    assert np.array(curve["rates"]) == pytest.approx(np.array(OWN), abs=1e-15)
    assert curve.get("compounding") == ("continuous" if "years:" in content else None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("years,rate\n1,0.03\n2,\n3,0.04\n", "row 3, column 'rate': the curve has a gap at 2"),
        ("years,rate\n1,0.03\n2,0.04\n3,n/a\n", "gap at 3 years"),
        ("t,rate\n" + "".join(f"{t},0.03\n" for t in (1, 2, 3, 7, 8, 9)), "gap between 3 and 7"),
        ("years,rate\n1,3.8\n10,4.7\n", "'4.7' suggests that the figures are in per cent"),
        ("years,rate\n1,0.05\n10,0.45\n", "are in per cent"),
        ("years,rate %\n1,0.038\n10,0.047\n", "are shares"),
        ("years,rate\n1,380\n10,470\n", "basis points"),
        ("years,rate\n1,0.96\n10,0.63\n", "discount factors"),
        ("years,rate %\n1,3.8\n5,0.042\n10,4.7\n", "row 3.*far below the rates beside it"),
        ("years,rate\n1,3.8%\n10,4.7\n", "no per cent sign"),
        ("years,forward rate\n1,0.038\n10,0.047\n", "holds forward rates"),
        ("years,rate\n1,0.038\n1,0.039\n10,0.047\n", "1 is also in row 2"),
        ("years,rate\n#REF!,0.038\n5,0.04\n10,0.047\n", "'#REF!' is no maturity"),
        ("year,rate\n2026,0.038\n2027,0.04\n", "2027 years is too long"),
        ("years,rate\n", "no maturities with rates"),
        (TREASURY.replace("3.60", ""), "column 5, row '10/09/2025': the curve has a gap at 1"),
        (TREASURY.replace("10/09", "10/39"), "row 2: '10/39/2025' is no day"),
        (TREASURY.replace("10/08", "10/09"), "2025-10-09 in rows 2 and 3"),
        (TREASURY.replace("2025", "2024"), "Its nearest is of 2024-10-09"),
        ('Date,"5 YR","7 YR","10 YR"\n10/09/2025,1.3,1.5,1.8\n', "holds real rates"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(text, content, message):
    with pytest.raises(InputError, match=message):
        read(file=text(content))


@pytest.mark.parametrize(
    ("file", "keys", "message"),
    [
        ({}, {"sheet": "2. fwd curve"}, "holds forward rates"),
        ({}, {"name": "inflation_curve"}, "takes inflation rates, but .* holds nominal"),
        ({"kind": "implied inflation"}, {}, "takes nominal rates, but .* holds inflation"),
        ({"kind": "implied real"}, {"name": "inflation_curve"}, "holds real rates"),
        ({"middle": None}, {}, "gap at 1.5 years"),
        ({}, {"date": date(2025, 10, 10)}, "no curve of that day. Its nearest is of 2025-10-09"),
        ({}, {"valued": date(2025, 9, 30)}, "Its nearest is of 2025-10-08"),
        ({}, {"rates": OWN}, "file replaces economy.curve.rates"),
    ],
)
def test_the_wrong_curve_of_a_workbook_is_refused(tmp_path, file, keys, message):
    with pytest.raises(InputError, match=message):
        read(file=bank_of_england(tmp_path, **file), **keys)


def test_a_later_layer_replaces_a_curve_together_with_what_described_it(text):
    file, stored = text("1,0.01\n2,0.02\n"), {"rates": OWN, "compounding": "par", "source": "old"}
    assert read({"file": file}, **stored, term_premium=0.003) == {
        "rates": [[1, 0.01], [2, 0.02]],
        "source": "curve.csv",
        "remarks": [],
        "term_premium": 0.003,
    }
    assert read({"rates": OWN}, file=file, column="gone") == {"rates": OWN}
    assert read({"file": file}, file="old.csv", column="gone")["source"] == "curve.csv"
    with pytest.raises(InputError, match=r"economy\.curve\.date needs economy\.curve\.file"):
        read({"date": date(2025, 10, 9)}, **stored)


def test_a_stored_case_needs_no_file_and_still_names_it(tmp_path):
    file = bank_of_england(tmp_path)
    keys = {"economy.curve.file": file, "fund.valuation_date": date(2025, 10, 9)}
    case = load_case(ROOT / "examples" / "history" / "closed-scheme.toml", keys)
    assert Markets.today(case.economy).discount(2)[0] == pytest.approx(np.exp(-2 * 0.043))
    file.unlink()
    (tmp_path / "case.toml").write_text(dump_case(case), "utf-8")
    stored = load_case(tmp_path / "case.toml")
    assert stored.fund == case.fund
    told = {c.code: c.text for c in case_cautions(stored, Formulation.of(stored))}["curve-source"]
    assert "compounded continuously, for 1 to 2 years, from uk.xlsx" in told
