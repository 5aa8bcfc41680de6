"""Everything that an assessment finds, and its tables."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pension_alm.accounts import Positions
from pension_alm.advice.advice import Advice
from pension_alm.base.cautions import Caution
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.scenarios.health import StageHealth
from pension_alm.store.tables import write_columns, write_rows
from pension_alm.studies.assessment.approximation import StageGap, cap_breaches
from pension_alm.studies.assessment.information import Foresight, MeanPlanning
from pension_alm.studies.assessment.portfolios import Portfolio
from pension_alm.studies.assessment.prices import OwnPrice, RulePrice
from pension_alm.studies.assessment.problem import SolvedTree
from pension_alm.studies.assessment.replication import FinerTree, Regret, Replications
from pension_alm.studies.assessment.stress import Stressed

Row = dict[str, Any]


@record
class Assessment:
    """How far a case's recommendation can be trusted. Gains and losses are in the objective."""

    case: Case
    cautions: list[Caution]
    base: SolvedTree
    """The case on its own tree, as `solve` finds it."""
    advice: Advice
    """The fund's measures along that solution."""
    worth_of_money: float
    """The objective's gain for a unit of money today. Divide by it to state a loss in money."""
    portfolios: list[Portfolio]
    replications: list[Replications]
    """First the trees like the case's. Empty if the tree came from a file."""
    finer_tree: FinerTree | None
    regrets: list[Regret]
    mean_planning: MeanPlanning
    foresight: Foresight
    rule_prices: list[RulePrice]
    own_prices: list[OwnPrice]
    stresses: list[Stressed]
    health: list[StageHealth]
    gaps: list[StageGap]
    """Between the model's border and the statutory one. Empty if there is no such border."""

    @property
    def vss_today(self) -> float:
        """The value of the stochastic solution, for the first stage alone."""
        return _at_least_zero(self.base.objective - self.mean_planning.today_only)

    @property
    def vss(self) -> float:
        """The value of the stochastic solution, against planning on means at every node."""
        return _at_least_zero(self.base.objective - self.mean_planning.throughout)

    @property
    def evpi(self) -> float:
        """The expected value of perfect information."""
        return self.foresight.value - self.base.objective


def write_tables(folder: Path, found: Assessment) -> dict[str, list[Row]]:
    """Write the tables that have rows, and cap_breaches.csv even if none breaks a cap."""
    tables = _tables(found)
    for name, rows in tables.items():
        if rows:
            write_rows(folder / f"{name}.csv", rows)
    if found.gaps:
        breaches = cap_breaches(found.base.tree, found.advice.planned)
        write_columns(folder / "cap_breaches.csv", breaches)
    return tables


def _tables(found: Assessment) -> dict[str, list[Row]]:
    """The rows of each table, by name."""
    return {
        "stability": _stability(found),
        "trees": _trees(found),
        "portfolios": _portfolios(found),
        "regret": [_with_money(found, asdict(r), "mean", "bound", "worst") for r in found.regrets],
        "information": _information(found),
        "shadow_prices": [
            _with_money(found, asdict(price), "gain", "gain_today", "gain_solved")
            for price in found.rule_prices
        ],
        "own_constraints": [_with_money(found, asdict(own), "price") for own in found.own_prices],
        "stress": _stresses(found),
        "tree_health": [_health(stage) for stage in found.health],
        "approximation": [asdict(gap) for gap in found.gaps],
    }


def _stability(found: Assessment) -> list[Row]:
    own = {"objective": found.base.objective} | _weights(found, found.base.weights)
    return [
        {"kind": sample.kind, "trees": sample.solved, "quantity": name, "own_tree": own[name]}
        | asdict(spread)
        for sample in found.replications
        if (spreads := sample.spreads())
        for name, spread in zip(own, spreads, strict=True)
    ]


def _trees(found: Assessment) -> list[Row]:
    names = [entry.name for entry in found.portfolios if entry.decisions is not None]
    rows = [
        {"kind": sample.kind, "tree": number, "objective": objective}
        | _weights(found, sample.weights[number])
        | {f"loss_{name}": loss for name, loss in zip(names, sample.losses[number], strict=True)}
        for sample in found.replications
        for number, objective in enumerate(sample.objectives)
    ]
    if finer := found.finer_tree:
        row = {"kind": f"branching {list(finer.branching)}", "objective": finer.objective}
        rows.append(row | _weights(found, finer.weights))
    return rows


def _portfolios(found: Assessment) -> list[Row]:
    rows = []
    for entry in found.portfolios:
        row = _with_money(found, {"portfolio": entry.name, "loss": entry.loss}, "loss")
        if (first := entry.decisions) is not None:
            row |= _weights(found, first.weights)
            name = found.case.aim.payment.column
            row[name] = None if first.payment is None else first.payment[0]
        rows.append(row | {"obstacle": entry.obstacle})
    return rows


def _information(found: Assessment) -> list[Row]:
    optimum, plan, sight = found.base.objective, found.mean_planning, found.foresight
    differences = [
        {"quantity": "vss_first_stage", "value": found.vss_today},
        {"quantity": "vss", "value": found.vss},
        {"quantity": "evpi", "value": found.evpi}
        | {"low": sight.low - optimum, "high": sight.high - optimum},
    ]
    return [
        {"quantity": "optimum", "value": optimum},
        {"quantity": "mean_path_optimum", "value": plan.promised},
        {"quantity": "mean_planning_today", "value": plan.today_only},
        {"quantity": "mean_planning_throughout", "value": plan.throughout},
        {"quantity": "wait_and_see", "value": sight.value, "low": sight.low, "high": sight.high},
        *(_with_money(found, row, "value") for row in differences),
    ]


def _stresses(found: Assessment) -> list[Row]:
    def position(at: Positions) -> Row:
        measures = found.case.aim.shock_columns()
        before = {f"shocked_{key}": x for key, x in _weights(found, at.weights).items()}
        return {name: measure.column(at)[0] for name, measure in measures.items()} | before

    rows = [
        {"stress": "No shock", **position(found.advice.today)}
        | {"objective": found.base.objective, **_weights(found, found.base.weights)}
    ]
    for stress in found.stresses:
        row = {"stress": stress.name, **position(stress.at_once), "objective": stress.objective}
        weights = {} if stress.decisions is None else _weights(found, stress.decisions.weights)
        rows.append(row | weights | {"obstacle": stress.obstacle})
    return rows


def _weights(found: Assessment, weights: Any) -> Row:
    return {f"weight_{name}": w for name, w in zip(found.case.asset_names, weights, strict=True)}


def _with_money(found: Assessment, row: Row, *keys: str) -> Row:
    """The row with a column in money for each of these, which are in units of the objective."""
    return row | {f"{key}_money": row[key] / found.worth_of_money for key in keys}


def _health(stage: StageHealth) -> Row:
    row = asdict(stage)
    errors = row.pop("errors")
    return row | (errors or {})


def _at_least_zero(loss: float) -> float:
    """A loss against the optimum is below 0 only by rounding."""
    return loss if math.isnan(loss) else max(0.0, loss)
