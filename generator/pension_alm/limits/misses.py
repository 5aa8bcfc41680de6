"""How often and how far a plan misses its weight limits."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from pension_alm.accounts import Flows
from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.cautions import WARNING, Caution
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.limits.reach import lagging
from pension_alm.limits.refusals import out_of_reach
from pension_alm.limits.rules import FLOOR, TradingRules, WeightLimit, magnification, rules_of
from pension_alm.modeling.formulation import Formulation
from pension_alm.text.formatting import chance, plain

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


@record
class Misses:
    """The limits that a plan misses, and what the reader is told of them."""

    limits: tuple[Miss, ...] = ()
    today: tuple[Caution, ...] = ()
    """One for each limit that today's trades do not reach."""
    later: tuple[Caution, ...] = ()
    slow_nodes: tuple[int, ...] = ()
    """The decisions that could have come nearer to the limits."""

    def facts(self) -> dict[str, Any]:
        """What summary.json says; nothing if every limit is met."""
        facts = {
            "missed_limits": [asdict(miss) for miss in self.limits],
            "gaps_left_by_choice": len(self.slow_nodes),
        }
        return {key: value for key, value in facts.items() if value}


def misses(rules: TradingRules, holdings: Floats, flows: Flows, wealth: Floats | None) -> Misses:
    """Those of a plan, from its holdings after trading by decision node and asset.

    `wealth` is for a model in which that is not the sum of the holdings.
    """
    tree, gaps = rules.tree, _gaps(rules, holdings, wealth)
    if not gaps.any():
        return Misses()
    last = tree.nodes_at(tree.stages - 1)
    chances = tree.probability[last] @ (tree.along_paths(gaps)[last] > 0)
    found = dict(_summed_up(rules, gaps, tree.probability[: len(gaps)], chances))
    later = [
        _caution(limit, miss, len(gaps), "The plan", "scenarios")
        for limit, miss in found.items()
        if miss.decisions > bool(miss.gap_today)
    ]
    slow = _slow_nodes(rules, holdings, flows, np.flatnonzero(gaps.any(axis=1)))
    if len(slow):
        later.append(
            Caution(
                "gap-left-by-choice",
                WARNING,
                f"At {len(slow):,} later decisions, the plan could come nearer to its limits, and "
                "prefers the charge for the gap. To hold it closer, raise limits.gap_price from "
                f"{plain(rules.case.limits.gap_price)}.",
            )
        )
    today = [
        Caution(
            "limit-out-of-reach-today",
            WARNING,
            f"{out_of_reach(rules, holdings[0], flows.trades[0], k)} The recommended trades go "
            f"that far, and leave a gap of {_points(gaps[0, k])} percentage points. Later "
            "gaps are charged for, which sways the other trades. If the gap is accepted, loosen "
            "the limit.",
        )
        for k in np.flatnonzero(gaps[0]).tolist()
    ]
    return Misses(tuple(found.values()), tuple(today), tuple(later), tuple(slow.tolist()))


def misses_along_paths(case: Case, formulation: Formulation, holdings: Floats, who: str) -> Misses:
    """Those of a backtest's strategy, from its holdings after trading by path, year and asset."""
    rules = rules_of(case, formulation)
    gaps = _gaps(rules, holdings.reshape(-1, holdings.shape[2]))
    chances = gaps.reshape(*holdings.shape[:2], len(rules.limits)).any(axis=1).mean(axis=0)
    found = dict(_summed_up(rules, gaps, np.ones(len(gaps)), chances))
    said = (_caution(limit, miss, len(gaps), who, "paths") for limit, miss in found.items())
    return Misses(tuple(found.values()), later=tuple(said))


def _gaps(rules: TradingRules, holdings: Floats, wealth: Floats | None = None) -> Floats:
    """By row and limit; 0 where it is met, and where the fund has run out and so has no weights."""
    gaps, has_assets = rules.gaps(holdings, wealth), holdings.sum(axis=1, keepdims=True) > 0
    return np.where(has_assets & (gaps > _MISSED * magnification(holdings)), gaps, 0.0)


def _slow_nodes(rules: TradingRules, holdings: Floats, flows: Flows, missing: Ints) -> Ints:
    if flows.withheld:
        return missing[:0]
    return lagging(rules, missing, holdings, flows.trades, flows.costs + flows.unspent)


def _summed_up(
    rules: TradingRules, gaps: Floats, weights: Floats, chances: Floats
) -> Iterator[tuple[WeightLimit, Miss]]:
    """`gaps` is by decision, today's first, and limit; `chances` is by limit."""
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
        yield limit, miss


def _caution(limit: WeightLimit, miss: Miss, decisions: int, who: str, futures: str) -> Caution:
    return Caution(
        "limit-missed",
        WARNING,
        f"{who} holds {'less' if limit.side == FLOOR else 'more'} in {limit.name} than its "
        f"{limit.noun} of {plain(100 * limit.bound)}% at {miss.decisions:,} of {decisions:,} "
        f"decisions{', today among them' if miss.gap_today else ''}, in "
        f"{chance(miss.probability)} of the {futures}: by {_points(miss.mean_gap)} "
        f"percentage points on average and {_points(miss.largest_gap)} at most.",
    )


def _points(share: float) -> str:
    return plain(float(f"{100 * share:.2g}"))
