"""What a Python user gets back."""

import dataclasses
import inspect
import sys

import pytest

import pension_alm
from tests.support import QUICK, TINY, summary


def test_a_run_gives_its_trades_solvency_and_warnings(small_run):
    assert isinstance(small_run, pension_alm.Run)
    assert small_run.trades["stocks"] == pytest.approx(
        small_run.variable("Hold")[0, "stocks"] - 3914
    )
    today, planned = small_run.solvency["today"], small_run.solvency["recommended"]
    assert today["solvency_capital"] == pytest.approx(13830 - 0.966 * 13830 / 1.238)
    assert planned["solvency_capital"] == pytest.approx(small_run.variable("Capital")[0,])
    assert small_run.warnings == summary(small_run.folder)["warnings"]


def test_the_frames_are_the_files(small_run):
    pandas = pytest.importorskip("pandas")
    for name in ("solution", "tree"):
        stored = pandas.read_csv(small_run.folder / f"{name}.csv")
        pandas.testing.assert_frame_equal(small_run.frames[name], stored, check_dtype=False)


def test_without_pandas_the_tables_remain(small_run, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert small_run.tables["trades"][0]["asset"] == "cash"
    with pytest.raises(pension_alm.InputError, match="pip install pandas"):
        _ = small_run.frames


def test_the_help_of_solve_names_each_argument_and_each_property_of_a_run():
    properties = [name for name in vars(pension_alm.Run) if not name.startswith("_")]
    names = [*inspect.signature(pension_alm.solve).parameters, *properties]
    assert not [name for name in names if name not in pension_alm.solve.__doc__]


def test_the_help_of_each_public_dataclass_names_its_fields():
    classes = [getattr(pension_alm, name) for name in pension_alm.__all__]
    missing = [
        f"{kind.__name__}.{field.name}"
        for kind in filter(dataclasses.is_dataclass, classes)
        for field in dataclasses.fields(kind)
        if not field.name.startswith("_") and field.name not in kind.__doc__
    ]
    assert not missing


def test_progress_shows_in_a_notebook_only_when_asked(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    pension_alm.solve(None, tmp_path / "quiet", overrides=TINY, **QUICK)
    assert capsys.readouterr() == ("", "")
    pension_alm.solve(None, tmp_path / "shown", overrides=TINY, progress=True, **QUICK)
    assert "\rSolving over 8 scenarios" in capsys.readouterr().err
