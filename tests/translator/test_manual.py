"""The examples of docs/language.md."""

import re

import pytest

import pension_alm
from pension_alm.engines.choice import Engine, solve_builtin
from tests.support import ROOT
from tests.translator.texts import build, entries

PAGE = (ROOT / "docs" / "language.md").read_text("utf-8")
FIRST, VARIANT, TABLES = re.findall(r"```ampl\n(.*?)```", PAGE, re.DOTALL)


def test_the_first_model():
    # With 20% in cash, the risk limit leaves 4/15 for stocks and 8/15 for bonds.
    expected = 0.2 * 0.01 + 8 / 15 * 0.03 + 4 / 15 * 0.07
    outcome = solve_builtin(lambda: build(FIRST), Engine("builtin"))
    assert outcome.objective == pytest.approx(expected) and f"{expected:.6f}" in PAGE


def test_a_variant_with_commands_and_a_table_verifies_without_its_files(tmp_path):
    model, table, out = tmp_path / "own.mod", tmp_path / "costs.csv", tmp_path / "run"
    model.write_text(f"{VARIANT}{TABLES.splitlines()[0]}\nread table Costs;")
    table.write_text("Class;Cost\nbonds;0,5%\n")
    pension_alm.solve(model=model, overrides={"tree.branching": [3, 2, 2]}, out=out, report=False)
    model.unlink(), table.unlink()
    assert pension_alm.verify(out).ok
    instance = build((out / "alm.mod").read_text(), (out / "alm.dat").read_text())
    assert entries(instance.parameter("buy_cost"))["bonds"] == 0.005
    assert entries(instance.parameter("max_weight"))["stocks"] == 0.3
