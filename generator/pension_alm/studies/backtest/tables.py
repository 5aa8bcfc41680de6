"""From finished paths to the tables of a backtest, in the terms of its model."""

from collections.abc import Iterator, Mapping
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
from pension_alm.studies.backtest.plan import BacktestPlan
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


def is_rule(row: Row) -> bool:
    """Whether a row of strategies.csv is a benchmark rule. Only those have a weight of cash."""
    return row["cash"] is not None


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
    """For each followed strategy, and for the best rule of each kind."""
    featured: list[str]
    """The program of main interest, and today's mix or the best insurance rule that is as safe."""
    withheld: Mapping[str, str]
    """For each measure that the model does not give, the reason."""

    def path_columns(self, assets: tuple[str, ...]) -> dict[str, Column]:
        """paths.csv: a row for each followed strategy, path and year."""

        def stacked(field: str) -> Any:
            return np.concatenate([getattr(track, field) for track in self.tracks.values()])

        aim = aim_of(self.strategies[0])
        ratio, weights = stacked("ratio"), stacked("weights")
        paths, years = len(ratio) // len(self.tracks), ratio.shape[1] - 1
        strategy, path, year = np.indices((len(self.tracks), paths, years)).reshape(3, -1)
        zones = {
            "capital_over_border": stacked("capital_over_border").ravel(),
            "zone": zone_names(stacked("zone").ravel()),
        }
        return {
            "strategy": np.array(list(self.tracks), object)[strategy],
            "path": path,
            "year": year,
            f"{aim.ratio.key}_start": ratio[:, :-1].ravel(),
            **{f"weight_{name}": weights[..., j].ravel() for j, name in enumerate(assets)},
            aim.payment.ratio_column: stacked("payment_ratio").ravel(),
            **(zones if aim.border else {}),
            f"{aim.ratio.key}_end": ratio[:, 1:].ravel(),
            "fallback": stacked("fallback").ravel(),
        }


def tabulate(
    plan: BacktestPlan, records: list[PathRecord], workers: Workers, progress: Progress = silent
) -> Tables:
    """Summarise every strategy, and compare the followed ones with the best rules."""
    # Both are by path and strategy. A path fails where its harm is above 0.
    final = np.array([one.final_ratio for one in records])
    risk = plan.case.aim.risk
    harm = np.array([risk.harm(one.bankrupt_year, one.final_shortfall) for one in records])
    strategies = _strategies(plan, records, final, harm)
    comparisons = [*_comparisons(plan, strategies, final, harm)]

    main = OWN_PENALTIES if OWN_PENALTIES in plan.program.names else plan.program.names[0]
    rivals = {row["kind"]: row["rule"] for row in comparisons if row["strategy"] == main}
    best = [alone(rule, rivals[rule.kind]) for rule in plan.rules]
    tasks = [(plan, path, record, best) for path, record in enumerate(records)]
    by_path, withheld = zip(*workers.map(_replayed, tasks, "Tables", progress), strict=True)
    tracks = {
        name: Track(
            *(np.array([getattr(one, f.name)[:, k] for one in by_path]) for f in fields(Track))
        )
        for k, name in enumerate([*plan.followed_names, *(rule.names[0] for rule in best)])
    }
    featured = [main, *(rule.names[0] for rule in (plan.todays_mix or best)[-1:])]
    return Tables(strategies, comparisons, tracks, featured, withheld[0])


def _comparisons(
    plan: BacktestPlan, strategies: list[Row], final: Floats, harm: Floats
) -> Iterator[Row]:
    """Each followed strategy less today's mix, and less the best rule of each kind."""
    aim = plan.case.aim
    for k, name in enumerate(plan.followed_names):
        for rule in (*plan.todays_mix, *plan.rules):
            rival = _best_as_safe(strategies, rule.kind, strategies[k])
            if rival == k:  # Today's mix is followed too, and is not compared with itself.
                continue
            gain = mean_interval(final[:, k] - final[:, rival])
            more_failures = paired_rate_interval(harm[:, k] > 0, harm[:, rival] > 0)
            yield (
                {"strategy": name, "rule": strategies[rival]["strategy"], "kind": rule.kind}
                | _with_interval(f"{aim.ratio.key}_difference", gain)
                | _with_interval(f"{aim.risk.rate_column}_difference", more_failures)
            )


def _replayed(
    task: tuple[BacktestPlan, int, PathRecord, list[Rule]],
) -> tuple[Track, Mapping[str, str]]:
    """One path again, with its stored decisions and the best rules, now with every measure.

    The arrays of this Track are by year and strategy.
    """
    plan, path, record, rules = task
    stored = Replay(plan.followed_names, record.holdings, record.bonus, record.fallback)
    result = plan.simulate([stored, *rules], path)
    after = result.ledger.after_trading()
    total = after.holdings.sum(axis=-1, keepdims=True)
    track = Track(
        ratio=result.ratio,
        capital_over_border=after.ratio,
        zone=after.zone,
        weights=after.holdings / np.where(total > 0, total, np.nan),
        payment_ratio=result.payment / after.reserves,
        fallback=result.fallback,
    )
    return track, after.withheld


def _strategies(
    plan: BacktestPlan, records: list[PathRecord], final: Floats, harm: Floats
) -> list[Row]:
    aim = plan.case.aim
    # For each strategy, its kind and its parameters. Only the rules have any.
    blank = dict.fromkeys(("cash", "property", "stocks", "rho"))
    kinds = [(plan.program.kind, blank) for _ in plan.program.names]
    kinds += [(one.kind, blank) for one in plan.todays_mix]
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
        | _with_interval(aim.risk.rate_column, rates[:, k])
        | (_with_interval(aim.risk.depth_column, depths[:, k]) if aim.risk.depth_column else {})
        | _with_interval(aim.ratio.mean_column, means[:, k])
        | {f"mean_{aim.payment.ratio_column}": float(paid[k]), "fallbacks": int(fallbacks[k])}
        | parameters
        for k, (name, (kind, parameters)) in enumerate(zip(plan.names, kinds, strict=True))
    ]


def _with_interval(name: str, interval: Interval | Floats) -> Row:
    """The columns of an estimate and of the two ends of its interval."""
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
