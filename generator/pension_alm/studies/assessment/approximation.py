"""How far the model's convex border and bonus cap lie from the statutory ones (paper, 2.2.4)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pension_alm.accounts import ROUNDING, Positions, statutory
from pension_alm.case import Case
from pension_alm.scenarios.tree import Tree


@dataclass(frozen=True)
class StageGap:
    """One decision stage. Borders, caps and bonuses are expected shares of the reserves."""

    stage: int
    years: float
    border: float
    statutory_border: float
    largest_border_gap: float
    """The convex border less the statutory one, at the node where they differ most."""
    border_too_low: float
    """The probability that the convex border is below the statutory one: the unsafe side."""
    zone_differs: float
    """The probability that the statutory border gives another zone."""
    bonus: float
    bonus_cap: float
    statutory_bonus_cap: float
    cap_broken: float
    """The probability that the bonus is above the statutory cap."""


def stage_gaps(case: Case, tree: Tree, at: Positions) -> list[StageGap]:
    """A record for each stage that has decisions; none if there is no statutory border to show."""
    if np.isnan(at.statutory_border[0]):
        return []
    gap = (at.border - at.statutory_border) / at.reserves
    by_statute = statutory.zone(case, at.capital + ROUNDING * at.reserves, at.statutory_border)
    other_zone = np.where(at.zone < 0, np.nan, by_statute != at.zone)
    broken = at.bonus_exceeds(at.statutory_bonus_cap)

    def record(stage: int) -> StageGap:
        nodes = tree.nodes_at(stage)

        def mean(values: NDArray[Any]) -> float:
            return float(np.average(values[nodes], weights=tree.probability[nodes]))

        return StageGap(
            stage=stage,
            years=float(tree.time[nodes.start]),
            border=mean(at.border / at.reserves),
            statutory_border=mean(at.statutory_border / at.reserves),
            largest_border_gap=float(gap[nodes][np.abs(gap[nodes]).argmax()]),
            border_too_low=mean(gap < 0),
            zone_differs=mean(other_zone),
            bonus=mean(at.bonus / at.reserves),
            bonus_cap=mean(at.bonus_cap / at.reserves),
            statutory_bonus_cap=mean(at.statutory_bonus_cap / at.reserves),
            cap_broken=mean(broken),
        )

    return [record(stage) for stage in range(tree.stages)]


def cap_breaches(tree: Tree, at: Positions) -> dict[str, NDArray[Any]]:
    """Every node whose bonus is above the statutory cap, as the columns of a table."""
    nodes = np.flatnonzero(at.bonus_exceeds(at.statutory_bonus_cap))
    columns: dict[str, NDArray[Any]] = {"node": np.arange(tree.size)}
    if tree.source_nodes is not None:
        columns["source_node"] = np.array(tree.source_nodes, object)
    columns |= {
        "stage": tree.stage,
        "probability": tree.probability,
        "reserves": at.reserves,
        "bonus": at.bonus,
        "bonus_cap": at.bonus_cap,
        "statutory_bonus_cap": at.statutory_bonus_cap,
        "excess": at.bonus - at.statutory_bonus_cap,
    }
    return {name: column[nodes] for name, column in columns.items()}
