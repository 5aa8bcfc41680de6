"""A change of units in a model's text leaves the problem as it was."""

import numpy as np
import pytest

from pension_alm import translator
from pension_alm.ampl.rescaling import NotRescalableError, rescaled
from pension_alm.ampl.units import ModelUnits
from pension_alm.engines.choice import Engine, solve_builtin
from pension_alm.translator.scanner import statements

MODEL = """
set I := 1..3; param TEN := 2; param top {i in I} := 40 * i;  # x[1] <= 'a'
var x "x >= y" {i in I: i >= 1} >= if i <= 1 then 5 else 0, <= top[i] := 7;
var y >= -1e1 <= 300; var z; var w {I, {'x', 'y'}} >= 0;
var total = sum {i in I} x[i] + 3;
maximize Gain: total - <<10, 20; 0.1, 0.5, 2>> x[2] - (y - 50)^2 / 100 + z - sum {i in I} w[i,'x'];
subject to Band {i in I: i > 1}: 10 <= x[i] - (if i = 2 then y else 0) <= 65;
s.t. Pick := 2: z/* z */<= if TEN >= 2 then 12.5 else y;
Plain {i in I}: w[i,'x'] + w[i,'y'] == x[i] / TEN;
subj to Cone: sqrt(x[1]^2 + y^2) <= 70;
s.t. Never: y >= 1000;
drop Never;
for {i in I} { if i = 3 then fix w[i,'y'] := 1.5e1; }
solve; display x;
"""


def solve(text):
    model = translator.parse_model(translator.Source("model", text))
    return solve_builtin(lambda: translator.translate(model), Engine("builtin"))


def drawn_units(plain, seed):
    random = np.random.default_rng(seed)
    return ModelUnits(
        {name: int(random.integers(-2, 3)) or 3 for name in plain.variables},
        {name: int(random.integers(-2, 3)) or 3 for name in plain.duals},
        int(random.integers(-2, 3)),
        {name: len(entry.index) for name, entry in plain.variables.items()},
    )


@pytest.mark.parametrize("seed", range(4))
def test_any_units_give_the_same_optimum_values_and_duals(seed):
    plain = solve(MODEL)
    model = rescaled(MODEL, drawn_units(plain, seed))
    scaled, units = solve(model.text), model.units
    assert set(units.variables) == {"x", "y", "z", "w"} and model.ten == "TEN_"
    assert model.text.count("\n") == MODEL.count("\n")
    assert scaled.objective * 10.0**units.objective == pytest.approx(plain.objective, rel=1e-7)
    for name, entry in plain.variables.items():
        values = scaled.variables[name].values * 10.0 ** units.variables.get(name, 0)
        assert values == pytest.approx(entry.values, abs=1e-2), name
    for name in ("Band", "Pick", "Plain", "Cone"):
        factor = 10.0 ** (units.objective - units.constraints[name])
        duals = scaled.duals[name].values * factor
        assert duals == pytest.approx(plain.duals[name].values, abs=1e-3), name


@pytest.mark.parametrize(
    "body",
    ["x <= 1 or x >= 2", "(x <= 1 or x >= 2)", "if p then x <= 1 else x >= 2", "p = 1 ==> x <= 1"],
)
def test_a_logical_constraint_gets_only_the_units_of_its_variables(body):
    model = rescaled(
        f"param p; var x; s.t. C: {body};", ModelUnits({"x": 2}, {"C": 2}, 0, {"x": 0})
    )
    assert model.text.endswith(f"C: {body.replace('x', '(TEN^2 * x)')};")
    assert not model.units.constraints


def test_the_restoring_commands_give_the_users_units_back():
    text = "var x {i in 1..2, j in {'a'}: i > 0} >= 0; var y;"
    text += "minimize f: y + sum {i in 1..2} x[i,'a'];"
    model = rescaled(text, ModelUnits({"x": 3, "y": -1}, {}, 2, {"x": 2, "y": 0}))
    solution = "let {i in 1..2} x[i,'a'] := i; let y := 5;"
    frozen = "fix {i in 1..2} x[i,'a']; fix y;"
    outcome = solve("\n".join([model.text, solution, *model.restoring, frozen]))
    assert outcome.variables["x"].values == pytest.approx([1000, 2000])
    assert outcome.objective == pytest.approx(3000.5)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("solve; let p := x[1]; solve;", "its own solves"),
        ("let p := x[1].lb;", "other than for its value"),
        ("let x[1].priority := 2;", "a suffix of x"),
        ("problem Part: x, C;", "other than for its value"),
        ("let p := C.dual;", "refers to C"),
        ("let {j in 1.._nvars} _var[j] := 1;", "refers to _var"),
        ("data; var x := 1 5;", "values to the variable x"),
    ],
)
def test_a_use_that_units_would_alter_is_refused(text, reason):
    model = f"param p; var x {{1..2}}; s.t. C: x[1] <= 2; {text}"
    with pytest.raises(NotRescalableError, match=reason):
        rescaled(model, ModelUnits({"x": 1}, {"C": 1}, 0, {"x": 1}))


def test_a_piecewise_term_with_a_comparison_in_its_list_is_one_statement():
    term = "maximize z: <<{k in 1..3: k < 3} k; {k in 1..3} 4 - k>> x;"
    text = f"{term} subject to c: x <= 9;"
    assert [text[one.start : one.end] for one in statements(text)] == [
        term,
        text[len(term) + 1 :],
    ]
