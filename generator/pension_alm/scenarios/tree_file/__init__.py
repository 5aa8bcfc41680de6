"""A scenario tree of the user's own, in the form of a run's tree.csv."""

from pathlib import Path

import numpy as np

from pension_alm.base.arrays import Bools, Floats
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.case.checks import MAX_NODES, MAX_YEARS, check_tree_size
from pension_alm.markets import Factor
from pension_alm.scenarios.tree import Tree
from pension_alm.scenarios.tree_file.shape import Shape, read_probabilities, read_shape
from pension_alm.tables import Table, Unit, read_numbers, read_table
from pension_alm.text.files import MEGABYTE

MAX_TREE_BYTES = 600 * MEGABYTE
_ROOT_ROUNDING = 1e-4
"""How far the root's money may lie from the fund's, as a share of the reserves."""


@record
class _NodeColumns:
    """The table's columns in the order of the nodes."""

    table: Table
    shape: Shape

    def numbers(self, key: str, unit: Unit = "amount", *, root: float | None = None) -> Floats:
        """One column. With `root`, the root's cell may be empty and then has that value."""
        values = read_numbers(self.table, key, unit, blanks=True)[self.shape.rows]
        if root is not None and np.isnan(values[0]):
            values[0] = root
        self.refuse(np.isnan(values), key, "has an empty cell. Fill it in.")
        return values

    def refuse(self, wrong: Bools, key: str, message: str) -> None:
        """Raise at the first node that is `wrong`. {cell} in the message stands for its text."""
        if wrong.any():
            node = wrong.argmax()
            row = self.shape.rows[node]
            text = message.replace("{cell}", str(self.table.columns[key].cells[row]))
            raise self.table.fault(row, key, f"node {self.shape.names[node]} {text}")


def read_tree(path: Path, case: Case) -> Tree:
    """The tree in a CSV or xlsx file, for the case's fund and assets."""
    by_asset = [f"{kind}_{name}" for kind in ("return", "dividend") for name in case.asset_names]
    factors = tuple(case.economy.factors)
    table = read_table(
        path,
        dict.fromkeys(["node", "parent", "probability", "reserves", "cash_flow", *by_asset], ()),
        dict.fromkeys(["stage", "time", "source_node", *(factor.name for factor in factors)], ()),
        max_bytes=MAX_TREE_BYTES,
        max_rows=MAX_NODES,
    )
    shape = read_shape(table)
    check_tree_size(len(shape.rows), int(shape.parent.max()) + 1, len(case.assets), str(path))
    nodes = _NodeColumns(table, shape)
    if "stage" in table.columns:
        nodes.refuse(
            nodes.numbers("stage") != shape.stage,
            "stage",
            "has stage {cell}, which is not its number of steps from the root. "
            "Correct its stage or its parent.",
        )
    reserves, cash_flow = _liabilities(nodes, case)
    time = _times(nodes, case)
    returns = [_returns(nodes, name, time[1]) for name in case.asset_names]
    growth, dividend = zip(*returns, strict=True)
    return Tree(
        assets=case.asset_names,
        parent=shape.parent,
        stage=shape.stage,
        time=time,
        probability=read_probabilities(table, shape),
        reserves=reserves,
        cash_flow=cash_flow,
        growth=np.column_stack(growth),
        dividend=np.column_stack(dividend),
        levels=_levels(nodes, factors),
        factors=factors,
        source_nodes=_source_nodes(nodes),
    )


def _liabilities(nodes: _NodeColumns, case: Case) -> tuple[Floats, Floats]:
    fund, columns = case.fund, []
    for key, today in (("reserves", fund.reserves), ("cash_flow", fund.cash_flow)):
        values = nodes.numbers(key, root=today)
        nodes.refuse(
            np.abs(values[:1] - today) > _ROOT_ROUNDING * fund.reserves,
            key,
            f"is the root and has {{cell}}, but fund.{key} is {today:,.10g}. Make them agree, "
            f"and state all money in {fund.money_unit}.",
        )
        values[0] = today
        columns.append(values)
    reserves, cash_flow = columns
    runs_off = case.aim.liabilities_may_run_off
    nodes.refuse(
        reserves < 0 if runs_off else reserves <= 0,
        "reserves",
        "has {cell}: the reserves run out. Only the funding model lets them reach 0.",
    )
    before = reserves[np.maximum(nodes.shape.parent, 0)]
    unit = f"Check that all money is in {fund.money_unit}."
    nodes.refuse(
        (reserves > 200 * before) | ((reserves < before / 200) & (not runs_off)),
        "reserves",
        f"has {{cell}}, which differs from its parent's reserves over 200-fold. {unit}",
    )
    nodes.refuse(
        np.abs(cash_flow) > 20 * np.maximum(before, reserves).clip(min=runs_off * fund.reserves),
        "cash_flow",
        f"has {{cell}}, over 20 times the reserves. {unit}",
    )
    return reserves, cash_flow


def _returns(nodes: _NodeColumns, asset: str, years: float) -> tuple[Floats, Floats]:
    keys = f"return_{asset}", f"dividend_{asset}"
    growth = nodes.numbers(keys[0], "share", root=1)
    dividend = nodes.numbers(keys[1], "share", root=0)
    growth[0], dividend[0] = 1, 0
    gross = "A return is the price at the node over the price at its parent: 1.05 for a 5% rise."
    nodes.refuse((growth < 0) | (growth > 1e12), keys[0], f"has {{cell}}. {gross}")
    nodes.refuse(np.abs(dividend) > 1e12, keys[1], "has {cell}, beyond all reason. Correct it.")
    # One scenario may be extreme. If all of the first stage are, the column is in another unit.
    first = nodes.shape.stage == 1
    if growth[first].max() < 0.5 or growth[first].min() > 20:
        nodes.refuse(first, keys[0], f"has {{cell}}, and its siblings are alike. {gross}")
    if dividend[first].min() > 0.5 * years:
        nodes.refuse(first, keys[1], "has {cell}, and its siblings are alike. Write 0.03 for 3%.")
    return growth, dividend


def _times(nodes: _NodeColumns, case: Case) -> Floats:
    stage = nodes.shape.stage
    if "time" not in nodes.table.columns:
        if len(case.tree.periods) != stage[-1]:
            raise InputError(
                f"{nodes.table.name} has {stage[-1]} stages after the root, but tree.periods has "
                f"{len(case.tree.periods)} entries. Set tree.periods, or add a column 'time'."
            )
        return np.cumsum([0, *case.tree.periods])[stage]
    time = nodes.numbers("time", root=0)
    advice = "Give the years since the root"
    nodes.refuse(time[:1] != 0, "time", f"is the root and has {{cell}}. {advice}, which is at 0.")
    nodes.refuse(time > MAX_YEARS, "time", f"has {{cell}}. {advice}, at most {MAX_YEARS}.")
    nodes.refuse(
        (stage > 0) & (time <= time[nodes.shape.parent]),
        "time",
        f"has {{cell}}, no later than its parent. {advice}.",
    )
    nodes.refuse(
        time != time[np.searchsorted(stage, stage)],
        "time",
        "has {cell}, unlike the first node of its stage. Give each stage one time.",
    )
    return time


def _levels(nodes: _NodeColumns, factors: tuple[Factor, ...]) -> Floats | None:
    """Only charts use the levels, so a tree that lacks some is still solved."""
    if not all(factor.name in nodes.table.columns for factor in factors):
        return None
    levels = np.column_stack(
        [
            read_numbers(nodes.table, f.name, "per cent" if f.is_rate else "amount", blanks=True)
            for f in factors
        ]
    )
    return None if np.isnan(levels).any() else levels[nodes.shape.rows]


def _source_nodes(nodes: _NodeColumns) -> tuple[str, ...] | None:
    names = nodes.shape.names
    if any(name != str(number) for number, name in enumerate(names)):
        return tuple(names)
    if "source_node" in nodes.table.columns:
        earlier = nodes.table.texts("source_node")
        return tuple(earlier[row] for row in nodes.shape.rows.tolist())
    return None
