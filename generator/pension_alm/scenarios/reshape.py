"""Simpler trees made from a tree: one of its paths, or its mean future."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.scenarios.tree import Tree


def single_path(tree: Tree, leaf: int) -> Tree:
    """The path from the root to a leaf, as a future that is certain."""
    nodes = [leaf]
    while nodes[0]:
        nodes.insert(0, int(tree.parent[nodes[0]]))
    return replace(
        _with_values(tree, lambda values: values[nodes]),
        parent=np.arange(len(nodes)) - 1,
        stage=tree.stage[nodes],
        time=tree.time[nodes],
        probability=np.ones(len(nodes)),
    )


def mean_after(tree: Tree, stage: int) -> Tree:
    """The tree up to a stage, and from each node of that stage one path of conditional means.

    The nodes up to that stage keep their numbers.
    """
    last = tree.nodes_at(stage)
    width, later = last.stop - last.start, tree.stages - stage
    merged_into = np.arange(tree.size)
    for step in range(stage + 1, tree.stages + 1):
        nodes = tree.nodes_at(step)
        merged_into[nodes] = merged_into[tree.parent[nodes]] + width
    probability = np.bincount(merged_into, tree.probability).astype(float)
    share = tree.probability / probability[merged_into]
    member = np.unique(merged_into, return_index=True)[1]

    def mean(values: Floats) -> Floats:
        total = np.zeros((len(probability), *values.shape[1:]))
        np.add.at(total, merged_into, (share * values.T).T)
        return total

    return replace(
        _with_values(tree, mean),
        parent=np.concatenate([tree.parent[: last.stop], last.start + np.arange(width * later)]),
        stage=tree.stage[member],
        time=tree.time[member],
        probability=probability.clip(max=1),
    )


def _with_values(tree: Tree, change: Callable[[Floats], Floats]) -> Tree:
    """The tree with each array of money, returns and levels changed alike."""
    keys = ("reserves", "cash_flow", "growth", "dividend", "levels")
    changed: dict[str, Any] = {k: change(v) for k in keys if (v := getattr(tree, k)) is not None}
    return replace(tree, source_nodes=None, **changed)
