"""An argument of the wrong type is named, and no other fault is blamed on the arguments."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pytest

import pension_alm
from pension_alm.api.arguments import names_wrong_types
from pension_alm.store.folder import AnyPath
from tests.command import EXAMPLE

FIT = {"history": EXAMPLE / "simulated_history.csv", "dividend_yield": 2.5, "rental_yield": 6.5}


@pytest.mark.parametrize(
    ("command", "right", "wrong", "message"),
    [
        ("calibrate", FIT, {"growth": {"stock_price": "4"}}, "Mapping[str, float] | None"),
        ("calibrate", FIT, {"criterion": None}, "str"),
        ("backtest", {}, {"paths": 2.5}, "int | None"),
        ("study", {"name": "convergence"}, {"seeds": "2"}, "int"),
        ("study", {"name": "convergence"}, {"max_branching": 2.5}, "int"),
        ("study", {"name": "penalties"}, {"workers": 2.5}, "int | None"),
        ("assess", {}, {"workers": np.float32(0.5)}, "int | None"),
        ("assess", {}, {"proposal": [1]}, "Mapping[str, float] | None"),
        ("solve", {}, {"solver": 3}, "str | None"),
    ],
)
def test_an_argument_of_the_wrong_type_is_named(tmp_path, command, right, wrong, message):
    ((name, value),) = wrong.items()
    expected = re.escape(f"{name} must be {message}, not {value!r}.")
    with pytest.raises(pension_alm.InputError, match=expected):
        getattr(pension_alm, command)(out=tmp_path / "out", **right, **wrong)
    assert not any(tmp_path.iterdir())


def test_a_fault_with_fitting_arguments_stays_what_it_is():
    @names_wrong_types
    def faulty(out: AnyPath, count: int, *more: AnyPath, views: Mapping[str, float] | None = None):
        raise TypeError("our own fault")

    with pytest.raises(TypeError, match="our own fault"):
        faulty(Path("a"), np.int64(2), "b", "c", views={"x": 1, "y": np.float32(2)})
    with pytest.raises(pension_alm.InputError, match="count must be int, not '2'"):
        faulty("a", "2")
