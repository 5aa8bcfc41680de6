"""The paper's sweeps (5.2 and 5.3): over penalties, wealth and the size of the tree."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pension_alm.accounts import Accounts, Positions
from pension_alm.base.errors import InputError
from pension_alm.base.progress import Progress
from pension_alm.case import Case
from pension_alm.engines.choice import Engine
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import generate_tree
from pension_alm.scenarios.tree import Tree
from pension_alm.store.inputs import require_generated_tree
from pension_alm.studies.setting import TreeSolver, edited, with_holdings
from pension_alm.studies.workers import Workers

Row = dict[str, Any]

BRANCHINGS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 32, 40, 50)
MAX_SCENARIOS = 125_000
MAX_SEEDS = 1000
SAMPLERS = {
    "Monte Carlo": {"sampling": "monte-carlo", "match_moments": False},
    "Sobol": {"sampling": "sobol", "match_moments": False},
    "Matched Sobol": {"sampling": "sobol", "match_moments": True},
}


@dataclass(frozen=True)
class Sweep:
    """The sweeps of one case. Each returns a row for each solve, optimal or not."""

    case: Case
    engine: Engine
    workers: Workers
    progress: Progress

    def penalties(self, tree: Tree) -> list[Row]:
        """Today's portfolio, then the first stage under each set of penalties, on one tree."""
        variants = [
            (
                {"strategy": name, **{f"penalty_{k}": x for k, x in enumerate(penalties, start=1)}},
                edited(self.case, "objective", penalties=penalties),
            )
            for name, penalties in self.case.aim.penalty_programs().items()
        ]
        rows = self._solve(variants, "Penalties", tree)
        opening = Accounts(self.case, Formulation.of(self.case), tree).opening()
        today = {"strategy": "Today"} | _position(self.case, opening)
        blank = dict.fromkeys(rows[0])  # Today has no penalties and no status.
        return [blank | today, *rows]

    def wealth(self, tree: Tree) -> list[Row]:
        """The first stage as today's holdings are scaled, on one tree."""
        case = self.case
        holdings = np.array([asset.holding for asset in case.assets], float)
        today = float(holdings.sum() / case.fund.reserves)
        strategies = {
            name: edited(case, "objective", penalties=penalties)
            for name, penalties in case.aim.wealth_programs().items()
        }
        variants = [
            (
                {"strategy": name, "wealth_ratio": ratio},
                with_holdings(variant, (holdings * (ratio / today)).tolist()),
            )
            for name, variant in strategies.items()
            for ratio in sorted({*case.aim.wealth_ratios, today})
        ]
        return self._solve(variants, "Wealth", tree)

    def convergence(self, seeds: int, max_branching: int) -> list[Row]:
        """The optimum on trees with k branches at every node, for each sampler and seed."""
        require_generated_tree(self.case, "The convergence study")
        if not 1 <= seeds <= MAX_SEEDS or max_branching < 1:
            raise InputError(f"--seeds must be from 1 to {MAX_SEEDS}, --max-branching at least 1.")
        settings, stages = self.case.tree, len(self.case.tree.periods)
        variants = [
            (
                {"sampler": sampler, "branching": k, "scenarios": k**stages, "seed": seed},
                edited(self.case, "tree", branching=(k,) * stages, seed=seed, **how),
            )
            for k in BRANCHINGS
            if k <= max_branching and k**stages <= MAX_SCENARIOS
            for sampler, how in SAMPLERS.items()
            for seed in range(settings.seed, settings.seed + seeds)
        ]
        return self._solve(variants, "Convergence", None)

    def _solve(self, variants: list[tuple[Row, Case]], step: str, tree: Tree | None) -> list[Row]:
        """A row for each variant, which is its first columns and its case. Without `tree`, each
        case draws its own."""
        last = variants[-1][1]
        solver = TreeSolver.tried_on(last, tree or generate_tree(last), self.engine)
        cases = [case for _, case in variants]
        results = self.workers.map(partial(_first_stage, solver, tree), cases, step, self.progress)
        rows = [label | result for (label, _), result in zip(variants, results, strict=True)]
        weights = [f"weight_{name}" for name in self.case.asset_names]
        columns = [*variants[0][0], "status", "objective", *weights, *last.aim.in_sweeps]
        blank = dict.fromkeys(columns)
        return [blank | row for row in rows]


def _first_stage(solver: TreeSolver, tree: Tree | None, case: Case) -> Row:
    tree = tree or generate_tree(case)
    outcome = solver.solve(case, tree)
    row = {"status": outcome.status.value, "objective": outcome.objective}
    if not outcome.optimal:
        return row
    decided = Accounts(case, solver.formulation, tree).decided(outcome.variables)
    return row | _position(case, decided)


def _position(case: Case, at: Positions) -> Row:
    """Today's weights and measures as columns. The column `withheld` says why one is empty."""
    weights = zip(case.asset_names, at.weights.tolist(), strict=True)
    # A missing number is NaN, and a missing name is None.
    values = {
        measure.key: measure.value(at) if measure.unit == "zone" else float(measure.column(at)[0])
        for measure in case.aim.measures_named(case.aim.in_sweeps)
    }
    row = {f"weight_{name}": weight for name, weight in weights}
    reasons = {"withheld": "; ".join(dict.fromkeys(at.withheld.values()))} if at.withheld else {}
    return row | values | reasons


def convergence_bands(rows: list[Row]) -> list[Row]:
    """For each sampler and size, the spread of the optimal value over the seeds."""
    groups: dict[tuple[str, int, int], list[float | None]] = {}
    for row in rows:
        key = (row["sampler"], row["branching"], row["scenarios"])
        groups.setdefault(key, []).append(row["objective"])
    bands = []
    for (sampler, branching, scenarios), objectives in groups.items():
        solved = [value for value in objectives if value is not None]
        values = np.array(solved or [np.nan])
        low, high = np.quantile(values, [0.1, 0.9])
        bands.append(
            {
                "sampler": sampler,
                "branching": branching,
                "scenarios": scenarios,
                "solved": len(solved),
                "failed": len(objectives) - len(solved),
                "mean": values.mean(),
                "standard_deviation": values.std(ddof=1) if len(solved) > 1 else np.nan,
                "percentile_10": low,
                "percentile_90": high,
            }
        )
    return bands
