"""Optima at the tip of a cone, where every term of a row is rounding noise."""

import pytest

import pension_alm
from pension_alm.base.shipped import MODELS
from pension_alm.conic import Status, solve
from tests.support import QUICK
from tests.translator.texts import build, optimum


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("var x; minimize Z: x^1.5 + x;", 0),
        ("var x >= 0; minimize Z: x^3;", 0),
        ("var x >= 0, <= 3; var y >= 0; minimize Z: x^1.5 + y + 2; s.t. C: x + y >= 0;", 2),
        ("var x >= 0, <= 1e9; minimize Z: x^1.5 - 0.015 * x;", -0.5e-6),
    ],
)
def test_a_power_at_or_near_zero(model, expected):
    assert optimum(model) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    "term", ["log(x)", "sqrt(x)", "3 * sqrt(x + 1)", "sqrt(x * y)", "x^0.1", "x^0.9"]
)
def test_an_objective_that_creeps_up_for_ever_has_no_optimum(term):
    model = f"var x >= 1; var y >= 1, <= 2; maximize Z: {term};"
    assert solve(build(model).program).status is not Status.OPTIMAL


@pytest.mark.parametrize("limit", [1e-6, 1e6, 1e12, 1e18])
def test_a_root_with_a_far_limit_reaches_it(limit):
    assert optimum(f"var x <= {limit}; maximize Z: sqrt(x);") == pytest.approx(limit**0.5, rel=1e-6)


def test_a_power_of_shortfalls_that_are_mostly_zero(tmp_path):
    """Its optimum lies between those of the plain model and of a dearer, linear penalty."""
    linear = "- border_penalty * BorderShortfall[n]"
    optima = []
    for k, term in enumerate(["", "- 0.1 * TargetShortfall[n]^1.5", "- 20 * TargetShortfall[n]"]):
        model = tmp_path / f"{k}.mod"
        model.write_text((MODELS / "alm.mod").read_text().replace(linear, linear + term))
        tree = {"tree.branching": [5, 3, 2]}
        run = pension_alm.solve(None, tmp_path / str(k), model=model, overrides=tree, **QUICK)
        assert pension_alm.verify(run.folder)
        optima.append(run.objective)
    assert optima[0] > optima[1] > optima[2]
