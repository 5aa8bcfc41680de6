"""A vendor's paths: how they are read, fitted and followed."""

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

import pension_alm
from pension_alm import InputError, load_case
from pension_alm.base.cautions import texts
from pension_alm.scenarios.cautions import tree_cautions
from pension_alm.scenarios.generate import generate_tree
from pension_alm.scenarios.paths import check_paths, path_worlds
from tests.markets.funds import (
    CLASSES,
    CORRELATIONS,
    MEANS,
    VOLATILITIES,
    assumed,
    bonds,
    case_file,
    fund,
)
from tests.support import QUICK, column

VENDOR = {"paths": "vendor.csv"}
NAMES = (*CLASSES, "bond_yield")


def drawn(count, years=3):
    """Lognormal returns with the table's moments, and a yield from 2% that reverts to 4%."""
    rng, relative = np.random.default_rng(5), VOLATILITIES / (1 + MEANS)
    covariance = np.log1p(CORRELATIONS * np.outer(relative, relative))
    drift = np.log1p(MEANS) - covariance.diagonal() / 2
    returns = np.expm1(rng.multivariate_normal(drift, covariance, (count, years)))
    yields = [np.full(count, 0.02)]
    for _ in range(years):
        yields.append(yields[-1] + 0.3 * (0.04 - yields[-1]) + 0.007 * rng.normal(size=count))
    return np.dstack([returns, np.transpose(yields[1:])]).round(6)


def long_form(values):
    lines = [
        f"{scenario + 1},{year + 1}," + ",".join(map(str, cells))
        for scenario, rows in enumerate(values.tolist())
        for year, cells in enumerate(rows)
    ]
    return "\n".join([",".join(["scenario", "year", *NAMES]), *lines, ""])


FEW = drawn(20)


def vendors(folder, text=None, assets=None, economy=VENDOR, **tree):
    (folder / "vendor.csv").write_text(text or long_form(FEW))
    return case_file(folder, assets, economy=economy, **{"periods": [1, 2]} | tree)


def test_paths_from_a_known_table_give_nearly_its_advice(tmp_path):
    tree = {"periods": [3], "branching": [300]}
    known = pension_alm.solve(fund(tmp_path, **tree), tmp_path / "known", **QUICK)
    case = load_case(vendors(tmp_path, long_form(drawn(8000)), version=2, **tree))
    fitted = pension_alm.solve(case, tmp_path / "fitted", **QUICK)
    assert sorted(known.weights.values())[0] > 0.05  # No corner hides a difference.
    assert fitted.weights == pytest.approx(known.weights, abs=0.04)
    rate = case.economy.rates.bond_yield
    assert (rate.today, rate.long_run) == pytest.approx((0.02, 0.04), abs=0.001)
    assert (rate.volatility, rate.reversion) == pytest.approx((0.007, 0.3), rel=0.06)


def test_the_run_says_how_well_the_fit_fits(tmp_path):
    values = drawn(500)
    values[::20, 1, 1] = -0.35  # Credit crashes in one year of sixty.
    case = load_case(vendors(tmp_path, long_form(values)))
    today, *_, fit = texts(tree_cautions(case, generate_tree(case)))
    assert "does not give today's bond_yield" in today
    assert "500 paths" in fit and "the worst year in 100, Credit: -35.00% against -1" in fit


def test_a_sheet_or_a_file_for_each_series_reads_as_the_long_form(tmp_path):
    expected = load_case(vendors(tmp_path)).economy.paths
    (tmp_path / "series").mkdir()
    book = openpyxl.Workbook()
    for j, name in enumerate(NAMES):
        rows = [[number + 1, *cells] for number, cells in enumerate(FEW[..., j].tolist())]
        rows = [["Trial", "Year 1", "Year 2", "Year 3"], *(rows[::-1] if j else rows)]
        sheet = book.create_sheet(name.upper())
        for row in rows:
            sheet.append(row)
        text = "\n".join(",".join(map(str, row)) for row in rows)
        (tmp_path / "series" / f"{name}.csv").write_text(text)
    book.save(tmp_path / "vendor.xlsx")
    files = {name: f"series/{name}.csv" for name in NAMES}
    for source in ("vendor.xlsx", "series", files, list(files.values())):
        assert fund(tmp_path, economy={"paths": source}).economy.paths == expected


def test_todays_rate_comes_from_the_case_or_else_from_year_0(tmp_path):
    text = long_form(FEW) + "".join(f"{number + 1},0,,,,0.021\n" for number in range(20))
    assert load_case(vendors(tmp_path, text)).economy.rates.bond_yield.today == 0.021
    stated = load_case(tmp_path / "case.toml", {"economy.rates.bond_yield.today": 0.019}).economy
    assert stated.rates.bond_yield.today == 0.019 and not stated.remarks


def test_a_backtests_paths_are_the_vendors_own(tmp_path):
    economy = VENDOR | {"rates": {"bond_yield": {"today": 0.02}}}
    case = load_case(
        vendors(tmp_path, None, [*assumed(*CLASSES), bonds("Gilts", 10)], economy, version=2)
    )
    _, *years = path_worlds(case, [7, 2], 3)
    growth = np.stack([worlds.growth for worlds in years], axis=1)
    assert_allclose(growth[..., :3], 1 + FEW[[7, 2], :, :3])
    gross = 1 + FEW[7, 0, 3]
    assert growth[0, 0, 3] == pytest.approx((1.02 / gross) ** 10 * np.sqrt(1.02 * gross))
    for count, length in ((21, 3), (20, 4)):
        with pytest.raises(InputError, match="has 20 paths of 3 years"):
            check_paths(case, count, length)


def test_on_the_curve_a_vendors_yields_are_followed_and_their_trend_is_no_view(tmp_path):
    economy = VENDOR | {"curve": {"rates": [[1, 0.02]]}}
    case = load_case(vendors(tmp_path, None, [*assumed(*CLASSES), bonds("Gilts", 10)], economy))
    assert not case.economy.reasons() and not case.economy.remarks
    _, *years = path_worlds(case, [7, 2], 3)
    growth = np.stack([worlds.growth for worlds in years], axis=1)
    assert_allclose(growth[..., :3], 1 + FEW[[7, 2], :, :3])
    yields = np.stack([case.economy.levels(worlds.states)[:, 3] for worlds in years], axis=1)
    assert_allclose(yields / 100, FEW[[7, 2], :, 3])


def test_a_backtest_keeps_the_paths_beside_its_own_so_that_a_year_exports(tmp_path, monkeypatch):
    monkeypatch.setattr("pension_alm.studies.backtest.rules.RISK_TOLERANCES", (4,))
    case = load_case(vendors(tmp_path, branching=[8, 5]))
    test = pension_alm.backtest(case, tmp_path / "test", paths=1, years=2, workers=1).folder
    assert load_case(test / "case.toml").economy == case.economy
    run = pension_alm.export(test, tmp_path / "year", path=0, year=1)
    held = [column(test / "paths.csv", f"weight_{name}")[1] for name in run.weights]
    assert_allclose(list(run.weights.values()), held, atol=1e-4)


def test_a_run_folder_keeps_the_paths(tmp_path):
    case = load_case(vendors(tmp_path, branching=[8, 5]))
    pension_alm.solve(case, tmp_path / "run", **QUICK)
    (tmp_path / "vendor.csv").unlink()
    assert pension_alm.verify(tmp_path / "run").ok
    assert load_case(tmp_path / "run" / "case.toml").economy == case.economy


TEXT = long_form(FEW)
LAST = TEXT.splitlines()[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (long_form(FEW[:, :2]), "vendor.csv end after year 2, but tree.periods add up to 3"),
        (long_form(FEW[:9]), "9 scenarios, too few"),
        (long_form(100 * FEW), r"row \d+, column 'Equity': .* Write 0.05 or 5%"),
        (long_form(FEW + np.eye(4)[0]), "column 'Equity': .* nor 1.05"),
        (long_form(FEW * [1, 1, 1, 100]), "column 'bond_yield': .* is no rate"),
        (TEXT.replace("Credit", "Loans"), "row 1: the header lacks Credit"),
        (TEXT.replace(LAST, ""), "row 60, column 'year': scenario 20 lacks year 3"),
        (TEXT + LAST, "row 62, .* is also in row 61"),
        (TEXT.replace(LAST, "20,3,,0,0,0"), "row 61, column 'Equity': the cell is empty"),
        (TEXT.replace("20,3,", "20,2.5,"), "row 61, column 'year': 2.5 does not count"),
        (TEXT.replace("bond_yield", "probability"), "must be equally likely"),
    ],
    ids=range(11),
)
def test_bad_paths_are_refused_with_their_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load_case(vendors(tmp_path, text))
