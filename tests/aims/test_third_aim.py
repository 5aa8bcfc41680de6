"""An aim that the package has never heard of works, given only its two files in third/."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

import pension_alm
from pension_alm import aims
from pension_alm.cli.backtest import print_strategies
from tests.support import QUICK, ROOT, TINY, column, summary

CUSHION = TINY | {"objective.kind": "cushion", "fund.reserves": 15000}
OTHER_AIMS = re.compile(r"funding|solvency|bonus|sponsor|bankrupt", re.IGNORECASE)


@pytest.fixture
def third_aim(monkeypatch):
    """As if its files had been put into the package."""
    monkeypatch.setattr(aims, "__path__", [*aims.__path__, str(Path(__file__).parent / "third")])
    aims.known_aims.cache_clear()
    yield
    aims.known_aims.cache_clear()
    sys.modules.pop("pension_alm.aims.cushion")


def words_of(folder):
    return re.sub(r"<style>.*?</style>|<[^>]*>", "", (folder / "report.html").read_text("utf-8"))


def test_it_is_solved_reported_and_verified(third_aim, tmp_path):
    run = pension_alm.solve(None, tmp_path / "run", overrides=CUSHION, engine="builtin")
    assets, owed = (
        column(run.folder / "solution.csv", "assets"),
        column(run.folder / "tree.csv", "reserves"),
    )
    gap = column(run.folder / "solution.csv", "cushion_gap")
    assert column(run.folder / "solution.csv", "cushion_ratio") == pytest.approx(1 - owed / assets)
    assert gap == pytest.approx(np.maximum(owed - 0.8 * assets, 0), abs=1e-3)
    assert gap.min() == 0 and gap.max() > 100
    assert "param cushion_goal := 0.2;" in (run.folder / "alm.dat").read_text()
    assert list(run.solvency["today"]) == ["assets", "cushion_ratio", "cushion_gap"]
    assert len(summary(run.folder)["cushion_by_stage"]) == 3
    page = words_of(run.folder)
    assert "Average cushion ratio" in page and "Missing cushion" in page
    assert not OTHER_AIMS.findall(page)
    assert pension_alm.verify(run.folder).ok


def test_it_is_backtested(third_aim, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")  # A narrow terminal wraps the headings.
    study = pension_alm.backtest(
        None, tmp_path / "test", overrides=CUSHION, paths=2, years=2, workers=1
    )
    program = study.rows[0]
    assert (program["strategy"], program["fallbacks"]) == ("Program", 0)
    ends = column(study.folder / "paths.csv", "cushion_ratio_end")[[1, 3]]
    assert program["mean_cushion_ratio"] == pytest.approx(ends.mean())
    assert program["shortfalls"] == (ends < 0.2).sum()
    page = words_of(study.folder)
    assert "Mean final cushion ratio" in page and not OTHER_AIMS.findall(page)
    print_strategies(study.rows)
    assert "Final cushion" in capsys.readouterr().out


def test_a_template_for_another_aim_is_refused(third_aim, tmp_path):
    old = {"model.template": ROOT / "runs/example/alm.dat.j2"}
    with pytest.raises(pension_alm.InputError, match=r"'cushion', but .* written for 'solvency'"):
        pension_alm.solve(None, tmp_path / "run", overrides=CUSHION | old, **QUICK)


@pytest.mark.parametrize("kind", ["cushion", "base", 3])
def test_an_unknown_aim_is_refused(kind):
    with pytest.raises(pension_alm.InputError, match="should be 'funding' or 'solvency', but is"):
        pension_alm.load_case(None, {"objective.kind": kind})
