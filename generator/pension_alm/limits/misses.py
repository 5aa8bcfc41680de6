"""How often and how far a plan misses its weight limits."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.case import Case
from pension_alm.limits.rules import FLOOR, Rules, magnification
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.tree import Tree
from pension_alm.text.formatting import percent, plain

_MISSED = 1e-5  # a share of wealth; less is a solver's rounding


@dataclass(frozen=True)
class Miss:
    """One limit that a plan does not always meet. Weights and gaps are shares of wealth."""

    key: str
    """In the case, such as `assets.property.min_weight`."""
    limit: float
    decisions: int
    """The number of decision nodes at which it is missed."""
    probability: float
    """That of the scenarios in which it is missed at least once."""
    mean_gap: float
    """Where it is missed, weighted by the nodes' probabilities."""
    largest_gap: float
    gap_today: float


@dataclass(frozen=True)
class Misses:
    """The limits that a plan misses, and a sentence on each."""

    limits: tuple[Miss, ...]
    sentences: tuple[str, ...]

    def facts(self) -> dict[str, Any]:
        """What summary.json says; nothing if every limit is met."""
        return {"missed_limits": [asdict(miss) for miss in self.limits]} if self.limits else {}


def misses(case: Case, tree: Tree, holdings: Floats, formulation: Formulation) -> Misses:
    """Those of a plan, from its holdings after trading by node and asset."""
    rules, nodes = Rules(case, formulation, tree), tree.decision_nodes
    gaps = _gaps(rules, holdings[:nodes])
    ever = gaps > 0
    for stage in range(1, tree.stages):
        here = tree.nodes_at(stage)
        ever[here] |= ever[tree.parent[here]]
    last = tree.nodes_at(tree.stages - 1)
    chances = tree.probability[last] @ ever[last]
    return _summed_up(rules, gaps, tree.probability[:nodes], chances, "The plan", "scenarios")


def misses_along_paths(case: Case, formulation: Formulation, holdings: Floats, who: str) -> Misses:
    """Those of a backtest's strategy, from its holdings after trading by path, year and asset."""
    rules = Rules(case, formulation)
    gaps = _gaps(rules, holdings.reshape(-1, holdings.shape[2]))
    chances = gaps.reshape(*holdings.shape[:2], len(rules.limits)).any(axis=1).mean(axis=0)
    return _summed_up(rules, gaps, np.ones(len(gaps)), chances, who, "paths")


def _gaps(rules: Rules, holdings: Floats) -> Floats:
    gaps = rules.gaps(holdings)
    return np.where(gaps > _MISSED * magnification(holdings), gaps, 0.0)


def _summed_up(
    rules: Rules, gaps: Floats, weights: Floats, chances: Floats, who: str, futures: str
) -> Misses:
    """`gaps` is by decision, today's first, and limit; `chances` is by limit."""
    found, sentences = [], []
    for k in np.flatnonzero(gaps.any(axis=0)):
        limit, gap = rules.limits[k], gaps[:, k]
        miss = Miss(
            limit.key,
            limit.bound,
            decisions=int(np.count_nonzero(gap)),
            probability=min(1.0, float(chances[k])),
            mean_gap=float(np.average(gap, weights=weights * (gap > 0))),
            largest_gap=float(gap.max()),
            gap_today=float(gap[0]),
        )
        found.append(miss)
        sentences.append(
            f"{who} holds {'less' if limit.side == FLOOR else 'more'} in {limit.name} than its "
            f"{limit.noun} of {plain(100 * limit.bound)}% at {miss.decisions:,} of {len(gap):,} "
            f"decisions{', today among them' if miss.gap_today else ''}, in "
            f"{_chance(miss.probability)} of the {futures}: by {_points(miss.mean_gap)} "
            f"percentage points on average and {_points(miss.largest_gap)} at most. There the "
            f"{limit.noun} is out of reach, and the fund trades toward it as fast as the other "
            "limits allow."
        )
    return Misses(tuple(found), tuple(sentences))


def _points(share: float) -> str:
    return plain(float(f"{100 * share:.2g}"))


def _chance(probability: float) -> str:
    return percent(probability) if probability >= 5e-4 else "under 0.1%"
