"""A tree of the user's own."""

import json
import random
from dataclasses import fields

import numpy as np
import openpyxl
import pytest

from pension_alm.base.errors import InputError
from pension_alm.case import load_case
from pension_alm.scenarios.generate import generate_tree
from pension_alm.scenarios.tree_file import read_tree
from pension_alm.store.tables import write_columns
from tests.command import SMALL, run

FUND = {
    "fund": {"money_unit": "euros", "reserves": 100, "previous_bonus": 0, "cash_flow": 0},
    "assets": [{"name": "Cash", "rule": "cash", "holding": 120}],
    "liabilities.plan": [[2002, 0]],
    "tree.periods": [1, 2],
    "tree.branching": [1, 1],
}
UNEVEN = """node,parent,probability,reserves,cash_flow,return_cash,dividend_cash
up 2,up,0.5,111,2,1.06,0
down 1,down,0.3,108,-1,1.01,0.01
today,,1,100,,,
up,today,0.7,104,1,1.03,0
up 1,up,0.2,112,3,1.08,0
down,today,0.3,103,0,1.02,0
"""


@pytest.fixture
def read(tmp_path):
    def read_text(text, case=None):
        (tmp_path / "tree.csv").write_text(text, encoding="utf-8")
        return read_tree(tmp_path / "tree.csv", case or load_case(overrides=FUND))

    return read_text


def shuffled(path):
    header, *rows = path.read_text("utf-8").splitlines()
    random.Random(1).shuffle(rows)
    return "\n".join([header, *rows])


def written(tree, path):
    names = {"source_node": tree.source_nodes} if tree.source_nodes else {}
    write_columns(path, tree.columns() | names)
    return shuffled(path)


def assert_same(tree, other):
    for field in fields(tree):
        np.testing.assert_array_equal(getattr(tree, field.name), getattr(other, field.name))


def with_column(name, cells):
    lines = zip(UNEVEN.splitlines(), [name, *cells], strict=True)
    return "\n".join(f"{line},{cell}" for line, cell in lines)


def test_uneven_branching_with_named_nodes(read):
    tree = read(UNEVEN)
    assert tree.source_nodes == ("today", "up", "down", "up 1", "up 2", "down 1")
    assert tree.parent.tolist() == [-1, 0, 0, 1, 1, 2]
    assert tree.time.tolist() == [0, 1, 1, 3, 3, 3]
    assert tree.probability.tolist() == [1, 0.7, 0.3, 0.2, 0.5, 0.3]
    assert tree.cash_flow.tolist() == [0, 1, 0, 3, 2, -1]
    assert tree.growth[:, 0].tolist() == [1, 1.03, 1.02, 1.08, 1.06, 1.01]
    assert tree.levels is None


@pytest.mark.parametrize("parent", ["-1", "-1.0", "\u22121", "today", "NA"])
def test_spellings_of_the_roots_parent(read, parent):
    assert_same(read(UNEVEN.replace("today,,", f"today,{parent},")), read(UNEVEN))


@pytest.mark.parametrize("continental", [False, True])
def test_our_own_tree_comes_back_bit_for_bit(read, tmp_path, continental):
    case = load_case(overrides={"tree.branching": [11, 3, 7], "tree.periods": [0.25, 1.5, 3]})
    tree = generate_tree(case)
    text = written(tree, tmp_path / "ours.csv")
    assert_same(read(text.replace(",", ";").replace(".", ",") if continental else text, case), tree)


def test_rounded_probabilities_are_scaled_once(read, tmp_path):
    text = UNEVEN.replace("0.7", "0.667").replace("0.3", "0.333").replace("down", "=down")
    tree = read(text.replace("0.5", "0.333").replace("0.2", "0.333"))
    assert tree.probability[3:].tolist() == pytest.approx([0.3335, 0.3335, 0.333], rel=1e-14)
    assert "=down" in tree.source_nodes
    assert_same(read(written(tree, tmp_path / "ours.csv")), tree)


def test_a_workbook_with_numbered_nodes(read, tmp_path):
    tree, book = read(UNEVEN), openpyxl.Workbook()
    book.active.append(list(tree.columns()))
    for row in zip(*tree.columns().values(), strict=True):
        book.active.append(row)
    book.save(tmp_path / "tree.xlsx")
    again = read_tree(tmp_path / "tree.xlsx", load_case(overrides=FUND))
    np.testing.assert_equal(again.columns(), tree.columns())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (UNEVEN.replace("up 1,up", "up 1,upp"), "row 6, column 'parent': node up 1 is an orphan"),
        (UNEVEN.replace("up,today", "up,up 1"), "cycle: up.* -> up.* -> up"),
        (UNEVEN.replace("today,,", "today,up,"), "form a cycle"),
        (UNEVEN.replace("up,today", "up,up"), "node up is its own parent, a cycle"),
        (UNEVEN.replace("down,today", "down,"), "node down has no parent, but the root is"),
        (UNEVEN.replace("up 2", "up 1"), "row 6, column 'node': node up 1 is also in row 2"),
        (UNEVEN.replace("down 1,down", "down 1,up"), "node down has no children at stage 1"),
        (UNEVEN.replace("0.5", "0.49"), "node up has probability 0.7, but its 2 children add up"),
        (UNEVEN.replace("0.5", "0.4991"), "children add up to 0.6991"),
        (UNEVEN.replace("0.5", "0.8"), "They look conditional"),
        (UNEVEN.replace("0.2", "0"), "row 6, column 'probability': 0 is not above 0"),
        (UNEVEN.replace(",1,100", ",100,100"), "the root has 100, not 1"),
        (UNEVEN.replace(",100,", ",101,"), "node today is the root and has 101, but fund.reserves"),
        (UNEVEN.replace(",100,", ",100,5"), "but fund.cash_flow is 0"),
        (UNEVEN.replace("108", "-3"), "node down 1 has -3: the reserves run out"),
        (UNEVEN.replace("108", "108000"), "over 200-fold"),
        (UNEVEN.replace("1.06", ""), "row 2, column 'return_cash': node up 2 has an empty cell"),
        (UNEVEN.replace("1.0", "0.0"), "1.05 for a 5% rise"),
        (UNEVEN.replace(",0\n", ",3\n"), "Write 0.03 for 3%"),
        (UNEVEN.replace("dividend_cash", "income"), "the header lacks dividend_Cash"),
        (with_column("stage", "220111"), "node up 1 has stage 1"),
        (with_column("time", "110111"), "no later than its parent"),
        (with_column("time", "430131"), "Give each stage one time"),
        ("\n".join(UNEVEN.splitlines()[::3][:2]), "has 0 stages after the root"),
    ],
    ids=lambda value: "" if "\n" in value else value[:30],
)
def test_a_faulty_tree_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_times_come_from_the_file_or_else_the_case(read):
    case = load_case(overrides=FUND | {"tree.periods": [1], "tree.branching": [1]})
    assert read(with_column("time", "550252"), case).time.tolist() == [0, 2, 2, 5, 5, 5]
    with pytest.raises(InputError, match=r"2 stages after the root, but tree\.periods has 1"):
        read(UNEVEN, case)


def test_solving_a_runs_shuffled_tree_gives_its_answer(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    assert run("solve", *SMALL, "--set", "tree.seed=5", "--out", first, "--no-report") == 0
    (tmp_path / "mine.csv").write_text(shuffled(first / "tree.csv"))
    (tmp_path / "case.toml").write_text("tree.file = 'mine.csv'")
    assert run("solve", tmp_path / "case.toml", "--out", second, "--no-report") == 0
    for name in ("tree.csv", "solution.csv"):
        assert (second / name).read_bytes() == (first / name).read_bytes()


def test_an_uneven_tree_without_levels_is_solved_and_reported(tmp_path):
    (tmp_path / "tree.csv").write_text(UNEVEN)
    (tmp_path / "case.toml").write_text(
        "assets = [{name = 'Cash', rule = 'cash', holding = 120}]\n"
        "fund = {money_unit = 'euros', reserves = 100, previous_bonus = 0, cash_flow = 0}\n"
        "tree = {file = 'tree.csv', periods = [1, 2]}\n"
        "objective.bonuses = false\n"
    )
    out = tmp_path / "run"
    assert run("solve", tmp_path / "case.toml", "--out", out) == 0
    assert json.loads((out / "summary.json").read_text())["status"] == "optimal"
    wealth = np.genfromtxt(out / "solution.csv", delimiter=",", names=True)["wealth"]
    up, down = 120 * 1.03 + 1, 120 * 1.02
    assert wealth == pytest.approx([120, up, down, up * 1.08 + 3, up * 1.06 + 2, down * 1.02 - 1])
