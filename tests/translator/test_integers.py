"""Integer variables, variables restricted to sets, and logical constraints."""

import itertools
import random

import numpy as np
import pytest

from pension_alm.base.arrays import Indexed
from pension_alm.conic import Status
from pension_alm.engines.choice import Engine, solve_builtin
from pension_alm.translator import UnsupportedError
from tests.translator.texts import build


def test_integer_columns_bounds_and_audit():
    text = "var x; var n integer >= 0; var b binary >= -3; var c binary <= 0.5; minimize Z: x;"
    instance = build(text)
    assert instance.describe_columns(instance.program.integers) == ["n", "b", "c"]

    def broken(**values):
        given = {name: Indexed((), np.array([value])) for name, value in values.items()}
        return {violation.label for violation in instance.audit(given, 1e-6).violations}

    assert not broken(x=0.5, n=1e6, b=1.0, c=0.0)
    assert broken(x=0.5, n=1e6 + 0.01, b=-1.0, c=1.0) == {
        "integrality of n",
        "lower bound of b",
        "upper bound of c",
    }


def outcome(model):
    instance = build(model)
    result = solve_builtin(lambda: instance, Engine("builtin"))
    assert not (result.optimal and instance.audit(result.variables, 1e-6).violations)
    return result


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("var x integer; s.t. C: x <= 2.5;", 2),
        ("var x binary; s.t. C: x <= 0.5; option relax_integrality 1;", 0.5),
        ("var x integer; s.t. C: x <= 2.5; option relax_integrality 0.0;", 2),
        ("var x in integer [1, 7.5];", 7),
        ("var x in {1, 2.5, 9}, <= 8;", 2.5),
        ("var x in {0} union interval [5, 9]; s.t. C: x <= 4.9;", 0),
        ("var y {i in 1..2} in [0, i] union 6..8; var x = y[1] + y[2]; C: x <= 5;", 3),
        ("var x >= 0, <= 9; s.t. C: x <= 2 or x >= 8; s.t. D: x <= 7;", 2),
        ("var x >= 0, <= 9; s.t. C: x > 0 ==> x >= 8; s.t. D: x <= 7;", 0),
        ("var x >= 0; s.t. C: exists {i in 1..3} x = i^2; s.t. D: x <= 7;", 4),
        ("var x; param a {2..3} = 4; s.t. C {i in 1..3}: i > 1 ==> x <= a[i] else x <= 5;", 4),
        ("var x <= 3; s.t. C: forall {i in {}} x <= 0; s.t. D: x <= Infinity or x <= 0;", 3),
    ],
)
def test_greatest_value(model, expected):
    assert outcome(model + "maximize Z: x;").objective == pytest.approx(expected, abs=1e-6)


def test_a_condition_that_the_data_settles_needs_no_integers():
    assert not len(build("var x; param p = 1; s.t. C: p = 1 ==> x = 2;").program.integers)


def test_a_strict_comparison_of_continuous_variables_has_a_stated_margin():
    result = outcome("var x >= 0, <= 9; maximize Z: x; s.t. C: not x >= 5;")
    assert result.objective == pytest.approx(5 - 1e-4, abs=1e-7)
    assert len(result.notes) == 1 and "margin of 0.0001" in result.notes[0]


def test_the_audit_tests_alternatives_as_written():
    instance = build("var x in {0} union [5, 9];")
    assert [v.label for v in instance.audit({"x": Indexed((), np.ones(1))}, 1e-6).violations] == [
        "set of x"
    ]


def condition(rng, depth):
    """One random condition, in AMPL and in Python."""
    if not depth:
        a, b, c = rng.randint(-2, 2), rng.randint(-2, 2), rng.randint(-4, 4) / 2
        text = f"{a} * x + {b} * y {rng.choice(['<', '<=', '==', '!=', '>=', '>'])} {c}"
        return (rng.choice([text] * 5 + ["1 > 0", "1 < 0"]),) * 2
    shapes = {
        "{0} or {1}": "{0} or {1}",
        "{0} and {1}": "{0} and {1}",
        "not {0}": "not {0}",
        "{0} ==> {1}": "{1} if {0} else True",
        "{0} ==> {1} else {2}": "{1} if {0} else {2}",
        "{0} <== {1}": "{0} if {1} else True",
        "{0} <==> {1}": "{0} == {1}",
    }
    parts = [condition(rng, rng.randrange(depth)) for _ in range(3)]
    shape = rng.choice(list(shapes.items()))
    return tuple(shape[k].format(*(f"({part[k]})" for part in parts)) for k in (0, 1))


@pytest.mark.parametrize("seed", range(25))
def test_random_conditions_agree_with_enumeration(seed):
    rng = random.Random(seed)
    (text, test), a, b = condition(rng, 2), rng.randint(-9, 9), rng.randint(-9, 9)
    points = itertools.product(range(-2, 4), repeat=2)
    values = [a * x + b * y for x, y in points if eval(test, {"x": x, "y": y})]
    variables = "var x integer >= -2, <= 3; var y integer >= -2, <= 3;"
    result = outcome(f"{variables} maximize Z: {a} * x + {b} * y; s.t. C: {text};")
    assert result.status is (Status.OPTIMAL if values else Status.INFEASIBLE), text
    assert result.objective == (pytest.approx(max(values), abs=1e-6) if values else None), text


def test_a_relaxation_that_is_not_a_number_is_refused():
    with pytest.raises(UnsupportedError, match="Write 0 or 1"):
        build("param relax = 0; var x integer; option relax_integrality (relax);")
