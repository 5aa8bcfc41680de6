"""Every strategy through one history, and the tables of it."""

import math
from dataclasses import replace

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.progress import Progress
from pension_alm.base.records import record
from pension_alm.studies.backtest.plan import BacktestPlan
from pension_alm.studies.backtest.simulator import Replay
from pension_alm.studies.backtest.store import PathRecord
from pension_alm.studies.backtest.tables import Row, Tables, tabulate
from pension_alm.studies.history.walk import Walk
from pension_alm.studies.workers import Workers


@record
class WalkResult:
    """How every strategy fared on a walk through history."""

    plan: BacktestPlan
    walk: Walk
    record: PathRecord
    tables: Tables
    """As those of a simulated backtest with one path, but without intervals."""
    ratios: Floats
    """The aim's ratio, by the start of each year and strategy, then at the end."""

    @property
    def years(self) -> list[int]:
        """The calendar years walked through."""
        return list(range(self.walk.first_year, self.walk.first_year + self.plan.years))


def walk_through(plan: BacktestPlan, progress: Progress) -> WalkResult:
    """Run the programs, today's mix, the user's policies and the rules along the plan's history."""
    walk = plan.course
    assert isinstance(walk, Walk)
    record = replace(plan, course=replace(walk, progress=progress)).run(0)
    tables = tabulate(plan, [record], Workers(1, None))
    # The record has the rules' final figures only, so they are run again for each year's.
    stored = Replay(plan.followed_names, record.holdings, record.bonus, record.fallback)
    everyone = plan.simulate([stored, *plan.rules], 0)
    aim, ratios = plan.case.aim, everyone.ratio
    short = aim.risk.failing_years(everyone.capital, everyone.ledger.before_trading)
    rows = [
        _without_intervals(row)
        | {
            f"lowest_{aim.ratio.key}": float(ratios[1:, k].min()),
            "lowest_year": walk.first_year + int(ratios[1:, k].argmin()),
            "years_short": int(short[1:, k].sum()),
        }
        for k, row in enumerate(tables.strategies)
    ]
    return WalkResult(plan, walk, record, replace(tables, strategies=rows, comparisons=[]), ratios)


def _without_intervals(row: Row) -> Row:
    """One history is one sample, and supports none."""
    return {key: math.nan if key.endswith(("_low", "_high")) else x for key, x in row.items()}


def yearly_returns(walk: Walk) -> Floats:
    """What each class earned, with its income, by year and class."""
    return np.concatenate([step.growth + step.dividend - 1 for step in walk.steps[1:]])
