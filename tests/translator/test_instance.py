"""Values, duals, labels and the audit."""

import numpy as np
import pytest

from pension_alm.base.arrays import Indexed
from pension_alm.base.errors import InputError
from tests.translator.texts import build, entries, optimum, solved


@pytest.mark.parametrize("sense", ["maximize Z: 3 * x + y", "minimize Z: -3 * x - y"])
@pytest.mark.parametrize(
    "constraint",
    [
        "2 * x + y <= 4 + d",
        "-2 * x - y >= -4 + d",
        "4 >= 2 * x + y + d",
        "2 * x = 4 - y + d",
        "1 + d <= 2 * x + y + 1 <= 4 + d",
        "9 + d >= -2 * x - y >= -4 + d",
        "abs(x - 1) + 2 * abs(y - 1) <= 4 + d",
        "x^2 + 2 * y^2 <= 4 + d",
        "x^2 + x * y + y^2 + x <= 4 + d",
        "x^2 + y^2 + 1 <= 2 * r^2 + d",
        "x^2 + y^2 + 1 <= 3 * r * s + d",
        "sqrt(x^2 + y^2) <= r + d",
        "exp(x) + exp(y) <= 9 + d",
    ],
)
def test_dual_is_the_slope_in_the_right_hand_side(sense, constraint):
    model = f"""param d; var x >= 0; var y >= 0; var r >= 0, <= 2; var s >= 0, <= 3;
        {sense}; s.t. C: {constraint};"""
    instance, solution = solved(model, "param d := 0;")
    up, down = (optimum(model, f"param d := {step};") for step in (0.01, -0.01))
    (dual,) = instance.duals(solution.x, solution.y)["C"].values
    assert dual == pytest.approx((up - down) / 0.02, rel=1e-3)


def test_values_and_labels():
    instance, solution = solved("""set J = {'a', "b's"}; param cap {j in J} = length(j);
        var Buy {1..1, J} >= 0; var Total = sum {j in J} Buy[1,j]; var Size = Total^2 + 1;
        s.t. Cap {j in J}: Buy[1,j] <= if j = 'a' then Infinity else cap[j];
        s.t. All: abs(Total) <= 5; maximize Z: Total + Buy[1,"b's"] + 1;""")
    values, duals = instance.variables(solution.x), instance.duals(solution.x, solution.y)
    assert entries(values["Buy"]) == pytest.approx({(1, "a"): 2, (1, "b's"): 3})
    assert entries(values["Size"]) == pytest.approx({(): 26})
    assert entries(duals["Cap"]) == pytest.approx({"a": 0, "b's": 1})
    assert instance.maximize
    assert instance.objective(solution.x) == pytest.approx(9)
    assert instance.describe_rows(np.array([0, 2, 3])) == [
        "lower bound of Buy[1,'a']",
        "Cap['b''s']",
        "All",
    ]
    assert instance.describe_columns(np.array([1, 2])) == [
        "Buy[1,'b''s']",
        "a nonlinear term of All",
    ]
    with pytest.raises(InputError, match="Did you mean 'cap'"):
        instance.parameter("caps")


def test_a_defined_variable_may_build_on_its_own_entries():
    instance, solution = solved("""set N = 1..7; var Pay {n in N} >= n;
        var Paid {n in N} = abs(Pay[n]) + if n > 1 then 2 * Paid[n div 2];
        minimize Z: sum {n in N} Paid[n];""")
    assert instance.variables(solution.x)["Paid"].values == pytest.approx([1, 4, 5, 12, 13, 16, 17])


def test_a_square_written_as_a_product_keeps_a_small_constant_beside_it():
    model = "var x; minimize Z: sqrt((x - 1e8) * (x - 1e8) + 4);"
    assert 2 in abs(build(model).program.b)


AUDITED = """param unit; var Hold; var Buy >= 0; var Risk >= 0; var Spare >= 0;
    s.t. Total: Hold + Buy + Risk = 100 * unit;
    s.t. Cone: Buy^2 <= Risk^2;
    s.t. Tiny: abs(Spare - Buy) <= Risk;
    s.t. Huge: Spare <= 1e12 * unit;
    maximize Z: log(Hold / unit);"""


def audit(unit, **values):
    values = {"Hold": 100, "Buy": 0, "Risk": 0, "Spare": 0} | values
    stored = {name: Indexed((), np.array([value * unit])) for name, value in values.items()}
    return build(AUDITED, f"param unit := {unit};").audit(stored, 1e-6)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_audit_passes_noise_and_catches_faults_in_any_unit(unit):
    clean = audit(unit, Buy=-1e-9, Risk=1e-11, Spare=3e-9)
    assert (clean.violations, clean.checked) == ((), 7)
    assert clean.objective == pytest.approx(np.log(100))
    found = audit(unit, Hold=99.99, Buy=2, Risk=1, Spare=2).violations
    assert [violation.label for violation in found] == ["Total", "Cone"]
    assert found[0].relative == pytest.approx(2.99 / 202.99)
    (cone,) = audit(unit, Hold=99.997, Buy=0.002, Risk=0.001, Spare=0.002).violations
    assert cone.label == "Cone"
    labels = {violation.label for violation in audit(unit, Spare=-0.01).violations}
    assert labels == {"lower bound of Spare", "Tiny"}


@pytest.mark.parametrize(
    ("index", "values", "message"),
    [
        ([2], [1], r"no value for x\[1\]"),
        ([2, 1], [np.nan, 1], r"no value for x\[2\]"),
        ([1, 2, 3], [1, 1, 1], r"x\[3\] but the model has no such"),
        ([1, 2, 2], [1, 1, 1], r"x\[2\] twice"),
    ],
)
def test_audit_needs_each_value_once(index, values, message):
    with pytest.raises(InputError, match=message):
        build("var x {1..2};").audit({"x": Indexed((np.array(index),), np.array(values))}, 1e-6)


@pytest.mark.parametrize(
    ("constraint", "warning"),
    [
        ("x^2 + 4 * y^2 <= r^2", ""),
        ("sqrt(x^2 + y^2) <= r", ""),
        ("(x + y)^2 <= r", ""),
        ("(x + y)^2 + y^2 <= r^2", "will not see C as a cone"),
        ("sqrt(x * x + x * y + y * y) <= r", "will not see C as a cone"),
        ("log(r) >= x", "general nonlinear"),
    ],
)
def test_warning_where_ampls_solvers_see_no_cone(constraint, warning):
    warnings = build(f"var x; var y; var r >= 0;\ns.t. C: {constraint};").warnings
    assert len(warnings) == bool(warning)
    assert all(text.startswith("test.mod, line 2: ") and warning in text for text in warnings)
