"""The scenario tree as arrays over nodes."""

import numpy as np

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.records import record
from pension_alm.markets import Factor


@record
class Tree:
    """Nodes are numbered from the root, 0, a stage at a time, with siblings side by side.

    Every leaf is in the last stage, so the decision nodes are the first `decision_nodes`.
    """

    assets: tuple[str, ...]
    parent: Ints
    """-1 at the root."""
    stage: Ints
    time: Floats
    """Years since the root."""
    probability: Floats
    """The chance of reaching the node from the root."""
    reserves: Floats
    cash_flow: Floats
    """Over the period that ends at the node."""
    growth: Floats
    """By node and asset, what 1 held at the parent has grown to (the paper's R). 1 at the root."""
    dividend: Floats
    """By node and asset, the income from 1 held at the parent (the paper's D). 0 at the root."""
    levels: Floats | None = None
    """By node and factor. A tree from another generator may have none."""
    source_nodes: tuple[str, ...] | None = None
    """What the user's file called each node, if not by these numbers."""
    factors: tuple[Factor, ...] = ()
    """The columns of `levels`."""

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.parent)

    @property
    def stages(self) -> int:
        """T, the number of periods."""
        return int(self.stage[-1])

    @property
    def decision_nodes(self) -> int:
        """The number of nodes that are not leaves."""
        return int(np.searchsorted(self.stage, self.stages))

    @property
    def scenarios(self) -> int:
        """The number of leaves."""
        return self.size - self.decision_nodes

    def nodes_at(self, stage: int) -> slice:
        """The nodes of one stage."""
        start, stop = np.searchsorted(self.stage, [stage, stage + 1])
        return slice(int(start), int(stop))

    def along_paths(self, amounts: Floats) -> Floats:
        """By node, the sum of the amounts from the root to it. The last stages may be left out."""
        sums = amounts.astype(float)
        for stage in range(1, int(self.stage[len(sums) - 1]) + 1):
            here = self.nodes_at(stage)
            sums[here] += sums[self.parent[here]]
        return sums

    def columns(self) -> dict[str, Floats | Ints]:
        """The numeric columns of tree.csv."""
        columns: dict[str, Floats | Ints] = {
            "node": np.arange(self.size),
            "parent": self.parent,
            "stage": self.stage,
            "time": self.time,
            "probability": self.probability,
            "reserves": self.reserves,
            "cash_flow": self.cash_flow,
        }
        for prefix, values in (("return", self.growth), ("dividend", self.dividend)):
            columns |= {f"{prefix}_{name}": values[:, j] for j, name in enumerate(self.assets)}
        if self.levels is not None:
            columns |= {f.name: level for f, level in zip(self.factors, self.levels.T, strict=True)}
        return columns
