"""Cutting AMPL text into statements and tokens, whether or not the translator takes it."""

import pytest

from pension_alm.modeling.contents import contents
from pension_alm.translator.scanner import statements, tokens

STATEMENTS = [
    ("set S ordered;", "set", "S"),
    ("param /* ; */ p 'a;b' {S} default 1;", "param", "p"),
    ("var x {S} suffix priority 3;", "var", "x"),
    ("maximize Z: <<1; 2, 3>> x['a'];", "maximize", "Z"),
    ("subject # ;\n to A {s in S}: x[s] >= 0 complements x[s] <= 1;", "constraint", "A"),
    ("s.t.B: x['a'] <= 1;", "constraint", "B"),
    ("C 'alias' {if p['a'] > 0}: x['a'] <= 1;", "constraint", "C"),
    ("display: x['a'] <= 1;", "constraint", "display"),
    ("redeclare s.t. B: x['a'] <= 2;", "constraint", "B"),
    ("check {s in S}: p[s] > 0;", "check", ""),
    ("printf {s in S}: '%s;', s;", "printf", ""),
    ("let {s in S: s in {'a'}} p[s] := 2;", "let", "p"),
    ("for {s in S} { drop A[s]; if p[s] > 1 then fix x[s] }", "for", ""),
    ("include other.mod", "include", "other.mod"),
    ("data 'my file.dat';", "include", "my file.dat"),
    ("read table T;", "read table", "T"),
    ("data;", "data", ""),
    ("param p := a 1;", "param", "p"),
    ("param: S: p := a 1;", "param", ""),
    ("model;", "model", ""),
    ("end;", "end", ""),
]
MODEL = "\n# var y;\n".join(text for text, _, _ in STATEMENTS) + " var after_the_end;"


def test_each_statement_has_its_span_its_kind_and_its_name():
    found = list(statements(MODEL))
    assert [(one.written, one.kind, one.name) for one in found] == STATEMENTS
    assert [one.word for one in found if one.in_data] == ["data", "param", "param"]
    (loop,) = (one for one in found if one.kind == "for")
    assert [(leaf.kind, leaf.name) for leaf in loop.leaves()] == [("drop", "A"), ("fix", "x")]


def test_the_contents_of_a_model_that_only_ampl_reads():
    found = contents(MODEL)
    assert list(found.declared) == ["S", "p", "x", "Z", "A", "B", "C", "display"]
    assert found.declared["B"] == ("constraint", ": x[ ] <= 2")
    assert (found.redeclared, found.partly_dropped, found.assigned) == ({"B"}, {"A"}, {"p"})


@pytest.mark.parametrize(
    "text",
    [
        "repeat { let p := 1; } until p > 0;",
        "{# a template #}\n{% if case.x %} let p := {{ case.x }}; {% endif %}",
        "if 1 then display 'let q := 1;'; else update data p; # let r := 1;",
    ],
)
def test_a_command_is_found_wherever_it_stands(text):
    assert contents(text).assigned == {"p"}


@pytest.mark.parametrize(
    ("text", "depths"),
    [
        ("C {if a}: if b then x.lb", [0, 0, 1, 2, 0, 0, 0, 1, 0, 0, 0]),
        ("in (0, 1] obj", [0, 0, 1, 1, 1, 0, 0]),
    ],
)
def test_brackets_need_not_come_in_like_pairs(text, depths):
    assert [token.depth for token in tokens(text)] == depths
