"""Numbers that are written in bulk read back bit for bit, from every kind of file."""

import csv

import numpy as np
import pytest

from pension_alm import translator
from pension_alm.ampl import syntax
from pension_alm.base.arrays import Indexed
from pension_alm.store import tables
from pension_alm.store.values import read_values, write_values

BITS = np.random.default_rng(0).integers(0, 2**64, 2000, np.uint64).view(float)
EDGES = [0.0, 1.0, -10.0, 100.05, 1e-5, 1e15, 1e16, 1e22, 5e-324, np.finfo(float).max]
NUMBERS = np.append(BITS[np.isfinite(BITS)][:990], EDGES)


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_columns(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_BATCH", 300)
    columns = {"n": np.arange(1000), "a": NUMBERS, "b": NUMBERS[::-1]}
    tables.write_columns(tmp_path / "t.csv", columns)
    header, *rows = rows_of(tmp_path / "t.csv")
    assert (header, rows[-1][0]) == (["n", "a", "b"], "999")
    assert np.array_equal(np.array(rows, float), np.column_stack(list(columns.values())))


def test_cells_that_are_no_plain_numbers(tmp_path):
    columns = {
        "a,b": np.array([np.nan, 1.5]),
        "far": np.array([-np.inf, np.nan]),
        "text": ['say "so",\nplease', "=1"],
        "flag": np.array([True, False]),
        "mixed": [None, 2],
    }
    tables.write_columns(tmp_path / "t.csv", columns)
    assert rows_of(tmp_path / "t.csv") == [
        list(columns),
        ["", "-inf", 'say "so",\nplease', "True", ""],
        ["1.5", "", "'=1", "False", "2"],
    ]
    tables.write_columns(tmp_path / "t.csv", {"alone": np.array([np.nan, 1])})
    assert rows_of(tmp_path / "t.csv") == [["alone"], [""], ["1.0"]]


def test_values(tmp_path):
    names = np.array(["a,b", "7"] * 500, object)
    write_values(tmp_path / "v.csv", {"X": Indexed((NUMBERS, names), NUMBERS[::-1])}, ("x", "y"))
    read = read_values(tmp_path / "v.csv")["X"]
    assert np.array_equal(read.values, NUMBERS[::-1])
    assert np.array_equal(read.index[0], NUMBERS)
    assert np.array_equal(read.index[1], names)


@pytest.mark.parametrize("aligned_rows", [10, 10_000])
def test_ampl_tables_long_and_short(monkeypatch, aligned_rows):
    monkeypatch.setattr(syntax, "_MAX_ALIGNED", aligned_rows)
    nodes = np.arange(1000)
    text = syntax.columns_statement(
        {"a": Indexed((nodes,), NUMBERS), "b": Indexed((nodes[1:],), -NUMBERS[1:])}
    )
    model = "param a {0..999}; param b {1..999}; var x {0..999, 1..2}; subject to "
    model += "A {n in 0..999}: x[n,1] = a[n]; subject to B {n in 1..999}: x[n,2] = b[n];"
    program = translator.translate(
        translator.parse_model(translator.Source("m", model)),
        translator.parse_data(translator.Source("d", text)),
    ).program
    assert np.array_equal(program.b / program.A.data, np.append(NUMBERS, -NUMBERS[1:]))
