"""The peer of the speed benchmarks: both models in CVXPY, written and tuned for speed.

    python benchmarks/peer.py SOLVER CASE.toml        prints the optimum, and writes nothing

Each constraint is one statement on whole arrays. Money is in units of today's reserves. A limit
that cannot bind is left out, and the wealth at a node is a variable wherever many rows use it.
The peer shares no code with the product but the case and the tree.
"""

import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from pension_alm.case import Case, load_case
from pension_alm.scenarios.generate import generate_tree
from pension_alm.scenarios.tree import Tree

SETTINGS = {
    ("funding", "CLARABEL"): (100, {"iterative_refinement_enable": False}),
    ("funding", "QOCO"): (100, {"max_ir_iters": 0}),
    ("solvency", "CLARABEL"): (30, {}),  # On cones it often fails without refinement.
    ("solvency", "QOCO"): (1, {"max_ir_iters": 0}),
}
"""For each aim and solver, the factor on the objective and the options that suit it."""


def solve(case: Case, tree: Tree, solver: str) -> float:
    """Build and solve the program. NaN if the solver reports no optimum."""
    factor, options = SETTINGS[case.objective.kind, solver]
    aim = {"funding": funding, "solvency": solvency}[case.objective.kind]
    utility, rules = aim(case, tree)
    problem = cp.Problem(cp.Maximize(factor * utility), rules)
    try:
        with warnings.catch_warnings(action="ignore"):  # The caller judges an inexact optimum.
            problem.solve(solver=solver, **options)
    except cp.SolverError:
        return np.nan
    return problem.value / factor if problem.status.startswith("optimal") else np.nan


class Fund(NamedTuple):
    """The counterpart of assets.mod."""

    hold: cp.Variable
    """By decision node and class."""
    wealth: cp.Variable
    """By decision node."""
    final_wealth: cp.Expression
    """By leaf."""
    rules: list[cp.Constraint]


def periods(case: Case, tree: Tree) -> np.ndarray:
    """By node, the years since its parent; at the root, the years of trading allowed."""
    return np.append(case.fund.trading_period, tree.time[1:] - tree.time[tree.parent[1:]])


def weight_limits(case: Case) -> list[tuple[np.ndarray, float, int]]:
    """Each floor and cap that can bind: its classes, its share, and 1 for a floor or else -1."""
    limited = [([asset.name], asset) for asset in case.assets if asset.traded]
    limited += [(group.assets, group) for group in case.groups]
    return [
        (np.isin(case.asset_names, names).astype(float), share, side)
        for names, one in limited
        for share, side, idle in [(one.min_weight, 1, 0), (one.max_weight, -1, 1)]
        if share != idle
    ]


def manage(case: Case, tree: Tree, paid_out: cp.Expression) -> Fund:
    """Trades, budgets and limits. `paid_out` is money a year over each decision's next period."""
    n, unit, classes = tree.decision_nodes, tree.reserves[0], len(case.assets)
    up, years, flow = tree.parent[1:], periods(case, tree), tree.cash_flow / unit
    traded = np.array([asset.traded for asset in case.assets])

    def by_class(key: str) -> np.ndarray:
        return np.array([getattr(asset, key) for asset in case.assets if asset.traded], float)

    hold, wealth = cp.Variable((n, classes), nonneg=True), cp.Variable(n)
    sell = cp.Variable((n, traded.sum()), nonneg=True)
    opening = np.array([[asset.holding for asset in case.assets]]) / unit
    carried = cp.vstack([opening, cp.multiply(tree.growth[1:n], hold[up[: n - 1]])])
    buy = (hold - carried)[:, traded] + sell

    # What reaches each later node from its parent. CVXPY compiles a sparse matrix fastest.
    columns = up[:, None] * classes + np.arange(classes)
    entries = (tree.growth + tree.dividend)[1:].ravel(), columns.ravel()
    returns = sparse.csr_array((*entries, np.arange(tree.size) * classes), (len(up), hold.size))
    payments = sparse.csr_array((years[1:], up, np.arange(tree.size)), (len(up), n))

    def arriving(nodes: slice) -> cp.Expression:
        grown = returns[nodes] @ cp.vec(hold, order="C")
        return grown + flow[1:][nodes] - payments[nodes] @ paid_out

    today = opening.sum() + flow[:1] - case.fund.previous_bonus / unit
    costs = buy @ by_class("buy_cost") + sell @ by_class("sell_cost")
    pace = cp.multiply(years[:n], wealth)[:, None]
    rules = [
        wealth == cp.sum(hold, axis=1),
        wealth + costs <= cp.hstack([today, arriving(slice(n - 1))]),
        buy >= 0,
        buy <= pace @ by_class("max_buy")[None],
        sell <= pace @ by_class("max_sell")[None],
    ]
    if limits := weight_limits(case):
        members, shares, sides = map(np.array, zip(*limits, strict=True))
        weighted = sparse.csr_array(members.T * sides)
        rules.append(hold @ weighted >= wealth[:, None] @ (sides * shares)[None])
    for j in np.flatnonzero(~traded):
        rules.append(hold[:, j] == case.loan_share(case.assets[j]) * tree.reserves[:n] / unit)
    return Fund(hold, wealth, arriving(slice(n - 1, None)), rules)


def below_lines(value, argument, reserves, slopes, breakpoints) -> list[cp.Constraint]:
    """Keep a value below a concave function that starts at 0, with breakpoints per reserves."""
    heights = np.append(0, np.cumsum(-np.diff(slopes) * breakpoints))
    lines = zip(slopes, heights, strict=True)
    return [value <= slope * argument + height * reserves for slope, height in lines]


def funding(case: Case, tree: Tree) -> tuple[cp.Expression, list[cp.Constraint]]:
    """The objective and the constraints of funding.mod."""
    n, unit, aim, up = tree.decision_nodes, tree.reserves[0], case.objective, tree.parent
    reserves, years = tree.reserves / unit, periods(case, tree)
    has_sponsor = aim.sponsor.max_rate > 0
    sponsor = cp.Variable(n, nonneg=True) if has_sponsor else cp.Constant(np.zeros(n))
    fund = manage(case, tree, -sponsor)

    final_wealth, utility = cp.Variable(tree.size - n), cp.Variable(tree.size - 1)
    over = cp.hstack([fund.wealth, final_wealth])[1:] - aim.target_ratio * reserves[1:]
    short_slopes = -np.array(aim.shortfall_slopes)
    rules = [
        *fund.rules,
        final_wealth == fund.final_wealth,
        *below_lines(utility, -over, reserves[1:], short_slopes, aim.shortfall_breakpoints),
        *below_lines(utility, over, reserves[1:], aim.surplus_slopes, aim.surplus_breakpoints),
    ]
    if has_sponsor:
        rules.append(sponsor <= aim.sponsor.max_rate * reserves[:n])

    worth = tree.probability / (1 + aim.discount_rate) ** tree.time
    horizon = tree.probability[1:] @ years[1:]
    change = sponsor - cp.hstack([np.array([aim.sponsor.previous / unit]), sponsor[up[1:n]]])
    gain = (worth * years)[1:] @ (utility / horizon - aim.sponsor.cost * sponsor[up[1:]])
    return gain - aim.sponsor.change_cost * worth[:n] @ cp.abs(change), rules


def solvency(case: Case, tree: Tree) -> tuple[cp.Expression, list[cp.Constraint]]:
    """The objective and the constraints of alm.mod, under the paper's solvency rules."""
    n, aim, law = tree.decision_nodes, case.objective, case.solvency
    reserves = tree.reserves / tree.reserves[0]
    bonus = cp.Variable(n, nonneg=True) if aim.bonuses else cp.Constant(np.zeros(n))
    fund = manage(case, tree, bonus)

    rows = [law.classes.index(asset.solvency_class or asset.rule) for asset in case.assets]
    loadings = law.risk_weight * np.linalg.cholesky(law.covariance)[rows]
    mean = law.mean_weight * fund.hold @ np.array(law.means)[rows]
    border, bonus_value = cp.Variable(n), cp.Variable(n)
    target_penalty, border_penalty, ruin_penalty = aim.penalties
    slopes = border_penalty * np.array(aim.bonus_slopes)
    rules = [
        *fund.rules,
        cp.SOC(border - mean, fund.hold @ loadings, axis=1),
        *below_lines(bonus_value, bonus, reserves[:n], slopes, aim.bonus_breakpoints),
    ]

    worth = tree.probability / (1 + aim.discount_rate) ** tree.time / reserves
    worth[0] *= aim.score_root
    owed = (1 - case.fund.transitory_share) * reserves
    capital = cp.hstack([fund.wealth, fund.final_wealth]) - owed
    utility = worth @ capital + worth[:n] @ bonus_value
    for penalty, shortfall in [
        (target_penalty, law.target_ratio * border - capital[:n]),
        (border_penalty, border - capital[:n] + bonus / law.bonus_cap_rate),
        (ruin_penalty, -capital),
    ]:
        if penalty:
            utility -= penalty * worth[: shortfall.size] @ cp.pos(shortfall)
    return utility, rules


if __name__ == "__main__":
    chosen = load_case(Path(sys.argv[2]))
    print(solve(chosen, generate_tree(chosen), sys.argv[1]))
