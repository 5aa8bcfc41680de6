"""The border from risk classes, against its formula worked by hand."""

import math

import numpy as np
import pytest

import pension_alm
from pension_alm.base.errors import InputError
from pension_alm.base.shipped import EXAMPLES
from pension_alm.case import load_case
from tests.support import QUICK, ROOT, TINY, column, summary

DATA = ROOT.parent / "shared" / "data"
TABLE = """name,S,m,equity,interest,spread
equity,0.3,0.08,1
interest,0.02,0.033,-0.2,1
spread,0.025,0.01,0.7,-0.4,1
"""
EXPOSURES = {
    "cash": {},
    "bonds": {"interest": 1, "spread": 0.5},
    "stocks": {"equity": 1},
    "property": {"equity": 0.4},
    "loans": {"interest": 1, "duration": 2},
}


@pytest.fixture
def keys(tmp_path):
    (tmp_path / "risks.csv").write_text(TABLE)
    rule = {"risk_classes": tmp_path / "risks.csv", "exposures": EXPOSURES}
    return TINY | {"solvency": rule | {"reserve_exposures": {"equity": -0.2}}}


def by_hand(bonds, stocks, property, loans, reserves):
    equity = stocks + 0.4 * property - 0.2 * reserves
    interest_gain = 0.033 * (bonds * 5**0.134 + loans * 2**0.134)
    gain = 0.08 * equity + interest_gain + 0.01 * 0.5 * bonds
    a, b, c = 0.38 * equity, 0.02 * (5 * bonds + 2 * loans), 0.025 * 5 * 0.5 * bonds
    return math.sqrt(a * a + b * b + c * c - 0.4 * a * b + 1.4 * a * c - 0.8 * b * c) - gain


@pytest.mark.parametrize("floor", [0, 0.3])
def test_the_model_has_the_border_of_the_formula(keys, tmp_path, floor):
    pension_alm.solve(None, tmp_path / "run", overrides=keys | {"solvency.floor": floor}, **QUICK)
    names = ("holding_bonds", "holding_stocks", "holding_property", "holding_loans")
    *figures, wealth, border = (
        column(tmp_path / "run" / "solution.csv", name)[:5]
        for name in (*names, "wealth", "solvency_border")
    )
    figures.append(column(tmp_path / "run" / "tree.csv", "reserves")[:5])
    expected = np.maximum([by_hand(*row) for row in zip(*figures, strict=True)], floor * wealth)
    assert border == pytest.approx(expected, rel=1e-6)
    assert "not the statutory limit" in " ".join(summary(tmp_path / "run")["warnings"])


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"solvency.exposures.stocks": {"equities": 1}}, "Did you mean 'equity'"),
        ({"solvency.exposures.stocks": {"spread": 1}}, "needs a duration"),
        ({"solvency.exposures.stock": {}}, "not an asset class"),
        ({"assets.stocks.solvency_class": "equity"}, "not both"),
    ],
)
def test_exposures_that_do_not_fit_are_refused(keys, more, message):
    with pytest.raises(InputError, match=message):
        load_case(None, keys | more)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.3,", "30,", "row 2.*0.03 for 3%"),
        ("0.7,", ",", "no correlation of 'equity' with 'spread'"),
        (TABLE, "class,S,m,1\n1,0.3,0.08,1\n", "Add a column 'kind'"),
        ("equity", "duration", "the name 'duration' is kept"),
        ("-0.4", "0.9", "not positive semidefinite"),
    ],
)
def test_a_faulty_table_is_refused(keys, tmp_path, old, new, message):
    (tmp_path / "risks.csv").write_text(TABLE.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_case(None, keys)


@pytest.mark.skipif(not DATA.exists(), reason="needs the decree's tables")
def test_the_example_restates_the_decree():
    ours = load_case(EXAMPLES / "finnish-company" / "case.toml").solvency
    files = {key: DATA / f"finland_{key}.csv" for key in ("risk_classes", "correlations")}
    exposures = {"exposures": {name: {} for name in EXPOSURES}}
    theirs = load_case(None, {"solvency": files | exposures}).solvency
    assert ours.correlations == theirs.correlations
    for one, other in zip(ours.risk_classes, theirs.risk_classes, strict=True):
        assert (one.stress, one.mean, one.kind) == (other.stress, other.mean, other.kind)
