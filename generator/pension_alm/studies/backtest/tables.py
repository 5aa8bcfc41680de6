"""From finished paths to the tables of a backtest, in the terms of its model."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pension_alm.accounts import zone_names
from pension_alm.aims import Aim, known_aims
from pension_alm.aims.base import OWN_PENALTIES
from pension_alm.base.arrays import Column, Floats, Ints
from pension_alm.base.progress import Progress, silent
from pension_alm.base.records import record
from pension_alm.studies.backtest.plan import Plan
from pension_alm.studies.backtest.rules import Rule, alone
from pension_alm.studies.backtest.simulator import Replay
from pension_alm.studies.backtest.store import PathRecord
from pension_alm.studies.intervals import (
    Interval,
    mean_interval,
    paired_rate_interval,
    rate_interval,
)
from pension_alm.studies.workers import Workers

Row = dict[str, Any]


def aim_of(row: Row) -> type[Aim]:
    """The aim of the fund that a row of strategies.csv is about, told by the row's columns."""
    return next(aim for aim in known_aims().values() if aim.ratio.mean_column in row)


@record
class Track:
    """One strategy, by path and year. All but `ratio` are after the year's trades."""

    ratio: Floats
    """The solvency or funding ratio, with one more column for the end."""
    capital_over_border: Floats
    zone: Ints
    weights: Floats
    payment_ratio: Floats
    fallback: NDArray[Any]


@record
class Tables:
    """The results of a backtest."""

    strategies: list[Row]
    comparisons: list[Row]
    tracks: dict[str, Track]
    featured: list[str]
    """The program of main interest, and today's mix or the best insurance rule that is as safe."""
    withheld: Mapping[str, str]

    def path_columns(self, assets: tuple[str, ...]) -> dict[str, Column]:
        """paths.csv: a row for each followed strategy, path and year."""

        def flat(field: str) -> Any:
            return np.concatenate([getattr(track, field) for track in self.tracks.values()])

        ratio, weights, aim = flat("ratio"), flat("weights"), aim_of(self.strategies[0])
        paths, years = len(ratio) // len(self.tracks), ratio.shape[1] - 1
        strategy, path, year = np.indices((len(self.tracks), paths, years)).reshape(3, -1)
        zones = {
            "capital_over_border": flat("capital_over_border").ravel(),
            "zone": zone_names(flat("zone").ravel()),
        }
        return {
            "strategy": np.array(list(self.tracks), object)[strategy],
            "path": path,
            "year": year,
            f"{aim.ratio.key}_start": ratio[:, :-1].ravel(),
            **{f"weight_{name}": weights[..., j].ravel() for j, name in enumerate(assets)},
            aim.payment.ratio_column: flat("payment_ratio").ravel(),
            **(zones if aim.border else {}),
            f"{aim.ratio.key}_end": ratio[:, 1:].ravel(),
            "fallback": flat("fallback").ravel(),
        }


def tabulate(
    plan: Plan, records: list[PathRecord], workers: Workers, progress: Progress = silent
) -> Tables:
    """Summarise every strategy, and compare the followed ones with the best rules."""
    aim, followed = plan.case.aim, plan.followed_names
    final = np.array([record.final_ratio for record in records])
    harm = np.array([aim.risk.harm(one.bankrupt_year, one.final_shortfall) for one in records])
    strategies = _strategies(plan, records, final, harm)
    comparisons = [
        {"strategy": name, "rule": strategies[rival]["strategy"], "kind": rule.kind}
        | _bounds(f"{aim.ratio.key}_difference", mean_interval(final[:, k] - final[:, rival]))
        | _bounds(
            f"{aim.risk.rate_column}_difference",
            paired_rate_interval(harm[:, k] > 0, harm[:, rival] > 0),
        )
        for k, name in enumerate(followed)
        for rule in (*plan.kept, *plan.rules)
        for rival in [_best_as_safe(strategies, rule.kind, strategies[k])]
        if rival != k
    ]
    main = OWN_PENALTIES if OWN_PENALTIES in plan.program.names else plan.program.names[0]
    rivals = {row["kind"]: row["rule"] for row in comparisons if row["strategy"] == main}
    best = [alone(rule, rivals[rule.kind]) for rule in plan.rules]
    tasks = [(plan, path, record, best) for path, record in enumerate(records)]
    by_path, withheld = zip(*workers.map(_followed, tasks, "Tables", progress), strict=True)
    tracks = {
        name: Track(
            *(np.array([getattr(one, f.name)[:, k] for one in by_path]) for f in fields(Track))
        )
        for k, name in enumerate([*followed, *(rule.names[0] for rule in best)])
    }
    featured = [main, *(rule.names[0] for rule in (plan.kept or best)[-1:])]
    return Tables(strategies, comparisons, tracks, featured, withheld[0])


def _followed(task: tuple[Plan, int, PathRecord, list[Rule]]) -> tuple[Track, Mapping[str, str]]:
    """One path again, by year and strategy, with its stored decisions and the best rules."""
    plan, path, record, rules = task
    stored = Replay(plan.followed_names, record.holdings, record.bonus, record.fallback)
    history = plan.simulate([stored, *rules], path)
    after = history.ledger.after_trading()
    total = after.holdings.sum(axis=-1, keepdims=True)
    track = Track(
        history.ratio,
        after.ratio,
        after.zone,
        after.holdings / np.where(total > 0, total, np.nan),
        history.payment / after.reserves,
        history.fallback,
    )
    return track, after.withheld


def _strategies(plan: Plan, records: list[PathRecord], final: Floats, harm: Floats) -> list[Row]:
    aim = plan.case.aim
    blank = dict.fromkeys(("cash", "property", "stocks", "rho"))
    kinds = [(plan.program.kind, blank) for _ in plan.program.names]
    kinds += [(one.kind, blank) for one in plan.kept]
    kinds += [("own policy", blank) for policy in plan.own for _ in policy.names]
    kinds += [
        (rule.kind, blank | dict(zip(rule.columns, point, strict=True)))
        for rule in plan.rules
        for point in rule.grid.tolist()
    ]
    rates, means = np.array(rate_interval(harm > 0)), np.array(mean_interval(final))
    depths = np.array(mean_interval(harm)).clip(min=0)
    paid = np.mean([record.bonus_ratio for record in records], axis=0)
    fallbacks = np.sum([record.fallback_years for record in records], axis=0)
    return [
        {"strategy": name, "kind": kind, "paths": len(records)}
        | {aim.risk.count_column: int((harm[:, k] > 0).sum())}
        | _bounds(aim.risk.rate_column, rates[:, k])
        | (_bounds(aim.risk.depth_column, depths[:, k]) if aim.risk.depth_column else {})
        | _bounds(aim.ratio.mean_column, means[:, k])
        | {f"mean_{aim.payment.ratio_column}": float(paid[k]), "fallbacks": int(fallbacks[k])}
        | parameters
        for k, (name, (kind, parameters)) in enumerate(zip(plan.names, kinds, strict=True))
    ]


def _bounds(name: str, interval: Interval | Floats) -> Row:
    return dict(zip((name, f"{name}_low", f"{name}_high"), map(float, interval), strict=True))


def _best_as_safe(strategies: list[Row], kind: str, other: Row) -> int:
    """The richest rule that is as safe as another strategy; or, if there is none, the safest.

    Of rules that differ only by rounding, the first counts.
    """
    aim = aim_of(other)
    risk, mean = aim.risk.rank_column, aim.ratio.mean_column

    def rank(k: int) -> tuple[float, float]:
        row = strategies[k]
        return max(row[risk], other[risk]), -round(row[mean], 10)

    return min((k for k, row in enumerate(strategies) if row["kind"] == kind), key=rank)
