"""The shape of a user's tree: who descends from whom, and how likely each node is."""

import re

import numpy as np

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.case.checks import MAX_YEARS
from pension_alm.tables import Table, read_numbers
from pension_alm.tables.numbers import last_decimal_place

MAX_STAGES = 4 * MAX_YEARS
_NO_PARENT = re.compile(r"|[-\u2212\u2013](1([.,]0+)?)?|\(1\)|1-|n/?a|nan|none|null", re.IGNORECASE)
_WHOLE_NUMBER = re.compile(r"-?(?:\d+|\d{1,3}(?:[ ,'\u00a0\u202f]\d{3})+)(?:[.,]0+)?")

# The children's probabilities may miss their parent's by a share of it. Up to _EXACT, they are
# left as they are. Up to _ALWAYS_ROUNDING, they are scaled to add up. Up to _NEVER_ROUNDING, they
# are scaled only if the file's number of decimals explains the miss. Beyond it, they are refused.
_EXACT = 1e-11
_ALWAYS_ROUNDING = 1e-4
_NEVER_ROUNDING = 0.005


@record
class Shape:
    """The nodes in the order that a Tree keeps them."""

    rows: Ints
    """Each node's position in the table."""
    names: list[str]
    parent: Ints
    stage: Ints


def read_shape(table: Table) -> Shape:
    """Number the nodes by stage, parent and name, so that the order of rows cannot matter."""
    names, parent_names = _names(table)
    parent = _parents(table, names, parent_names)
    stage = _depths(table, names, parent)
    leaves = np.bincount(parent[parent >= 0], minlength=len(names)) == 0
    if (early := leaves & (stage < stage.max())).any():
        row = early.argmax()
        raise table.fault(
            row,
            "node",
            f"node {names[row]} has no children at stage {stage[row]}, but other scenarios go on "
            f"to stage {stage.max()}. Give it a child, or remove it.",
        )
    # Shorter names first, so that 9 comes before 10 and n9 before n10.
    by_name = np.array(sorted(range(len(names)), key=lambda row: (len(names[row]), names[row])))
    by_stage = by_name[np.argsort(stage[by_name], kind="stable")]
    number = np.zeros(len(names), np.int64)
    done = 0
    for rows in np.split(by_stage, np.cumsum(np.bincount(stage))[:-1]):
        number[rows[np.argsort(number[parent[rows]], kind="stable")]] = done + np.arange(len(rows))
        done += len(rows)
    order = np.argsort(number)
    return Shape(
        rows=order,
        names=[names[row] for row in order.tolist()],
        parent=np.concatenate([[-1], number[parent[order[1:]]]]),
        stage=stage[order],
    )


def read_probabilities(table: Table, shape: Shape) -> Floats:
    """Unconditional probabilities. Where the file rounded them, they are scaled to add up."""
    stated = read_numbers(table, "probability", "share")[shape.rows]

    def fault(node: int, message: str) -> InputError:
        return table.fault(shape.rows[node], "probability", message)

    if (stated <= 0).any():
        node = int((stated <= 0).argmax())
        raise fault(node, f"{stated[node]:g} is not above 0. Give more decimals, or drop the node.")
    if abs(stated[0] - 1) > _ALWAYS_ROUNDING:
        raise fault(0, f"the root has {stated[0]:g}, not 1. Give probabilities as fractions.")
    parent = shape.parent[1:]
    totals, counts = np.bincount(parent, stated[1:]), np.bincount(parent)
    own, stage = stated[: len(totals)], shape.stage[: len(totals)]
    by_stage = (stated[shape.stage == t] for t in range(stage[-1] + 2))
    # By stage, the most that rounding to the file's decimals can have changed a probability.
    rounding = np.array([last_decimal_place(values, 11) / 2 for values in by_stage])
    rounding[0] = 0
    # A parent of 0.7 over children of four decimals is exact, not rounded to one decimal.
    child_rounding = rounding[stage + 1]
    explained = (counts * child_rounding + np.minimum(rounding[stage], 10 * child_rounding)) / own
    miss = np.abs(totals / own - 1)
    if (wrong := miss > np.clip(explained, _ALWAYS_ROUNDING, _NEVER_ROUNDING)).any():
        node = int(wrong.argmax())
        remedy = (
            "They look conditional: multiply each by its parent's probability."
            if abs(totals[node] - 1) < _NEVER_ROUNDING
            else "Correct them, or give more decimals."
        )
        raise fault(
            node,
            f"node {shape.names[node]} has probability {own[node]:.6g}, but its {counts[node]} "
            f"children add up to {totals[node]:.6g}. {remedy}",
        )
    if stated[0] == 1 and miss.max() <= _EXACT:
        return stated
    scaled = np.ones(len(stated))
    for t in range(1, shape.stage[-1] + 1):
        nodes = np.flatnonzero(shape.stage == t)
        above = shape.parent[nodes]
        scaled[nodes] = scaled[above] * stated[nodes] / totals[above]
    return scaled


def _names(table: Table) -> tuple[list[str], list[str]]:
    """The node and parent columns. A spreadsheet may write 1000 as 1 000 or 1000.0 in either."""

    def plain(name: str) -> str:
        if name.isdigit() or not _WHOLE_NUMBER.fullmatch(name):
            return name
        return re.sub(r"[.,]0{1,2}$|\.0+$|[^-\d]", "", name)

    names, parents = table.texts("node"), table.texts("parent")
    plain_names = [plain(name) for name in names]
    all_whole = all(name.lstrip("-").isdigit() for name in plain_names)
    if all_whole and len(set(plain_names)) == len(set(names)):
        return plain_names, [plain(name) for name in parents]
    return names, parents


def _parents(table: Table, names: list[str], parent_names: list[str]) -> Ints:
    if "" in names:
        message = "the cell is empty. Give the node a name or a number."
        raise table.fault(names.index(""), "node", message)
    table.refuse_repeats("node", names, lambda row: f"node {names[row]}", "Rename or remove one.")
    row_of = {name: row for row, name in enumerate(names)}
    parent = np.array([row_of.get(name, -1) for name in parent_names])
    for row in np.flatnonzero(parent < 0).tolist():
        if not _NO_PARENT.fullmatch(parent_names[row]):
            raise table.fault(
                row,
                "parent",
                f"node {names[row]} is an orphan: there is no node {parent_names[row]}. "
                "Correct its parent, or leave the cell empty if this is the root.",
            )
    roots = np.flatnonzero((parent < 0) | (parent == np.arange(len(parent))))
    if len(roots) > 1:
        first, second = sorted(roots.tolist(), key=lambda row: parent[row] >= 0)[:2]
        problem = "is its own parent, a cycle" if parent[second] >= 0 else "has no parent"
        raise table.fault(
            second,
            "parent",
            f"node {names[second]} {problem}, but the root is node {names[first]} in row "
            f"{table.rows[first]}. A tree has one root: give this node its parent.",
        )
    parent[roots] = -1
    return parent


def _depths(table: Table, names: list[str], parent: Ints) -> Ints:
    """Each node's steps to the root. A cycle is refused.

    Each pass doubles how far up `ancestor` points, so that a few passes cover any tree.
    """
    depth = (parent >= 0).astype(np.int64)
    ancestor = np.where(parent >= 0, parent, np.arange(len(parent)))
    for _ in range(len(parent).bit_length()):
        depth, ancestor = depth + depth[ancestor], ancestor[ancestor]
    if (rootless := parent[ancestor] >= 0).any():
        cycle = [int(ancestor[rootless.argmax()])]
        while len(cycle) < 8 and (len(cycle) == 1 or cycle[-1] != cycle[0]):
            cycle.append(int(parent[cycle[-1]]))
        path = " -> ".join(names[row] for row in cycle) + ("" if cycle[-1] == cycle[0] else " ...")
        raise table.fault(
            cycle[0], "parent", f"the parents form a cycle: {path}. Lead them back to the root."
        )
    if not 1 <= depth.max() <= MAX_STAGES:
        raise InputError(
            f"{table.name} has {depth.max():,} stages after the root. It needs 1 to {MAX_STAGES}."
        )
    return depth
