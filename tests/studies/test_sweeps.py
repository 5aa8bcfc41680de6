"""The three studies, against single solves."""

import numpy as np
import pytest

import pension_alm
from tests.support import CONTRADICTORY, QUICK, SMALL, TINY, column, rows


def study(name, folder, overrides=SMALL, **keywords):
    return pension_alm.study(name, None, folder / name, overrides=overrides, workers=1, **keywords)


def test_each_penalty_row_is_that_strategys_own_solve(tmp_path):
    overrides = SMALL | {"objective.penalties": [2, 5, 5]}
    table = {row["strategy"]: row for row in study("penalties", tmp_path, overrides).rows}
    assert list(table) == ["Today", "SP1", "SP2", "SP3", "SP4", "SP5", "Own penalties"]
    assert table["Today"]["weight_bonds"] == pytest.approx(5573 / 13830)
    for name, penalties in (("SP4", [0.1, 10, 10]), ("Own penalties", [2, 5, 5])):
        overrides = SMALL | {"objective.penalties": penalties}
        alone = pension_alm.solve(None, tmp_path / name, overrides=overrides, **QUICK)
        assert table[name]["weight_stocks"] == pytest.approx(alone.weights["stocks"], abs=1e-9)


def test_wealth_runs_from_below_1_to_2_with_the_loans_tied_to_the_reserves(small_run, tmp_path):
    table = [row for row in study("wealth", tmp_path).rows if row["strategy"] == "SP1"]
    ratios = np.array([row["wealth_ratio"] for row in table])
    assert ratios[0] < 1 and ratios[-1] == 2
    own = table[np.abs(ratios - 1.238).argmin()]
    assert own["objective"] == pytest.approx(small_run.objective, rel=1e-9)
    assert (np.diff([row["objective"] for row in table]) > 0).all()
    loans = [row["weight_loans"] for row in table]
    assert loans * ratios == pytest.approx(1563 / 13830 * 1.238, rel=0.02)


def test_convergence_covers_each_sampler_size_and_seed(tmp_path):
    result = study("convergence", tmp_path, TINY, seeds=3, max_branching=3)
    assert len(result.rows) == 3 * 3 * 3
    row = next(
        r for r in result.rows if (r["sampler"], r["branching"], r["seed"]) == ("Sobol", 3, 2)
    )
    overrides = TINY | {"tree.branching": [3, 3], "tree.seed": 2, "tree.match_moments": False}
    alone = pension_alm.solve(None, tmp_path / "alone", overrides=overrides, **QUICK)
    assert row["objective"] == pytest.approx(alone.objective, rel=1e-9)
    last = [r["objective"] for r in result.rows[-3:]]
    assert column(result.folder / "bands.csv", "mean")[-1] == pytest.approx(np.mean(last))


@pytest.mark.parametrize("name", ["penalties", "wealth", "convergence"])
def test_a_program_with_no_optimum_keeps_its_row(tmp_path, name):
    overrides = TINY | CONTRADICTORY
    result = study(name, tmp_path, overrides, seeds=1, max_branching=2)
    assert rows(result.folder / f"{name}.csv")[-1]["status"] == "infeasible"
