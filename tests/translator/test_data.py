"""Every form of data, and files as people save them."""

import numpy as np
import pytest

from pension_alm.ampl.data import model_data
from pension_alm.ampl.render import render_data
from pension_alm.base.arrays import Indexed
from pension_alm.case import load_case
from pension_alm.scenarios.generate import generate_tree
from pension_alm.translator import (
    Source,
    TranslationError,
    data_from_arrays,
    parse_data,
    parse_model,
    read_model,
    read_source,
    translate,
)
from tests.support import ROOT, SMALL
from tests.translator.texts import build, entries, listed

MATRIX = "set I = {'a', 'b'}; set J = 1..2; param p {I, J};"
CUBE = "param p {{'a', 'b'}, 1..2, {'x', 'y'}};"


@pytest.mark.parametrize(
    "data",
    [
        "param p := a 1 11  a 2 12  b 1 21  b 2 22;",
        "data; param p a,1,11, a,2,12, b,1,21, b,2,22; end; ignored",
        "param p := [a,*] 1 11 2 12 [*,1] b 21 [b,2] 22;",
        "param p: 1 2 := a 11 12 b 21 22;",
        "param p := : 2 := 'a' 12 \"b\" 22 : 1 := a 1.1e1 b 2.1D+1;",
        "param p (tr): a b := 1 11 21 2 12 22;",
        "param p (tr) a := 1 11 2 12 : b := 1 21 2 22;",
        "param p default 22: 1 2 := a 11 12 b 21 . ;",
        "param default 11: p := a 2 12 b 1 21 b 2 22;",
        "param p := a 1 11 # b 1 0;\n a 2 12; /* ; */ param p := b 1 21 b 2 +22.;",
    ],
)
def test_matrix(data):
    expected = {("a", 1): 11, ("a", 2): 12, ("b", 1): 21, ("b", 2): 22}
    assert entries(build(MATRIX, data).parameter("p")) == expected


@pytest.mark.parametrize(
    "data",
    [
        "param p := [*,1,*]: x y := a 1 2 b . 3 [*,2,*] (tr): b := x 4;",
        "param p: x y := a 1 1 2  b 1 . 3  b 2 4 .;",
        "param p: 1 1 2 : x y x := a 1 2 .  b . 3 4;",
        "param p (tr): a b := 1 x 1 .  1 y 2 3  2 x . 4;",
    ],
)
def test_three_dimensions(data):
    expected = {("a", 1, "x"): 1, ("a", 1, "y"): 2, ("b", 1, "y"): 3, ("b", 2, "x"): 4}
    assert entries(build(CUBE, data).parameter("p")) == expected


@pytest.mark.parametrize(
    "data",
    [
        "set S := (a,1) (a,2), (b,2);",
        "set S := a 1 a 2 b 2;",
        "set S := (a,*) 1 2 (*,2) b;",
        "set S: 1 2 := a + + b - +;",
        "set S (tr): a b := 1 + - 2 + +;",
        "param: S: w := a 1 5  a 2 .  b 2 7;",
    ],
)
def test_set_of_pairs(data):
    instance = build("set S dimen 2; param w {S};", data)
    assert listed(instance, "S") == [("a", 1), ("a", 2), ("b", 2)]


def test_strings_stay_apart_from_numbers_and_marks():
    data = "set S := 1 '1' 1x inf nan 1_0 '.' 'default' 'a;b' 'it''s' työ -Infinity 1-2;"
    expected = [1, "1", "1x", "inf", "nan", "1_0", ".", "default", "a;b", "it's", "työ"]
    assert listed(build("set S;", data), "S") == [*expected, -np.inf, "1-2"]


def test_several_files_indexed_sets_and_a_section_in_the_model():
    model = """set A; set B {A} default {'none'}; param u {A} symbolic; param v {A}; var x;
        data; set B[two] := q; var x := 3;"""
    instance = build(model, "param: u v := two q 2 one p .;", "set A := one two; set B[one] := ;")
    assert listed(instance, "B") == [("two", "q")]
    assert entries(instance.parameter("u")) == {"one": "p", "two": "q"}
    assert entries(instance.parameter("v")) == {"two": 2}


def test_long_tables_read_exactly_whatever_breaks_the_run_of_numbers():
    values = np.random.default_rng(1).normal(size=9000)
    rows = [f"{k} {value!r}" for k, value in enumerate(values.tolist())]
    rows[17], rows[4000], rows[8000] = "17 .", rows[4000] + " # 1 2", "8000 25D-1"
    values[17], values[8000] = 7, 2.5
    instance = build("param p {0..8999} default 7;", "param p :=\n" + "\n".join(rows) + ";")
    assert np.array_equal(instance.parameter("p").values, values)
    rows[7000] = "7000 12e"
    with pytest.raises(TranslationError, match=r"line 7002, column 6: p\[7000\] = '12e' is not a"):
        build("param p {0..8999} default 7;", "param p :=\n" + "\n".join(rows) + ";")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "latin-1", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings(tmp_path, encoding, newline):
    texts = {"m": "# eläke\nset S;\nparam p {S};\n", "d": "# ä\nparam: S: p :=\ntyö 2;\n"}
    for name, text in texts.items():
        (tmp_path / name).write_text(text, encoding, newline=newline)
    instance = translate(read_model(tmp_path / "m"), parse_data(read_source(tmp_path / "d")))
    assert entries(instance.parameter("p")) == {"työ": 2}


def test_arrays_give_the_program_of_the_text_to_the_bit():
    case = load_case(None, SMALL)
    tree, model = generate_tree(case), read_model(ROOT / "models" / "alm.mod")
    arrays = model_data(case, tree)
    data = data_from_arrays(arrays.sets, arrays.parameters)
    written = translate(model, parse_data(Source("alm.dat", render_data(case, tree))))
    for _ in range(2):
        program = translate(model, data).program
        for part in ("data", "indices", "indptr"):
            assert getattr(program.A, part).tobytes() == getattr(written.program.A, part).tobytes()
        assert program.b.tobytes() == written.program.b.tobytes()
        assert program.c.tobytes() == written.program.c.tobytes()
    declared = sum(len(v.values) for v in written.variables(np.zeros(len(program.c))).values())
    assert len(program.c) == declared
    assert program.cones.second_order.tolist() == [6] * 25
    assert not written.warnings


@pytest.mark.parametrize(
    ("index", "values", "message"),
    [
        ([[1]], [np.nan], "holds NaN"),
        ([[1, 2]], [1.0], "differ in number"),
        ([[1], [1]], [1.0], "1 dimension, its data 2"),
        ([[3]], [1.0], r"p\[3\], which does not exist"),
        ([[1, 1]], [1.0, 2.0], r"p\[1\] is given twice"),
    ],
)
def test_bad_arrays(index, values, message):
    parameter = Indexed(tuple(map(np.array, index)), np.array(values))
    with pytest.raises(TranslationError, match=message):
        model = parse_model(Source("m", "param p {1..2};"))
        translate(model, data_from_arrays({}, {"p": parameter}))
