"""The peer of the speed benchmarks: both models in CVXPY, written and tuned for speed.

    python benchmarks/peer.py SOLVER CASE.toml [misses]    prints the optimum, and writes nothing

Each constraint is one statement on whole arrays. Money is in units of today's reserves. A limit
that cannot bind is left out, and the wealth at a node is a variable wherever many rows use it.
Forced trades and unmet payments are left out unless there is no plan without them. Unlike the
product, the peer does not prove that they would have gained nothing.
The peer shares no code with the product but the case and the tree. It has no plan for a fund whose
limits today's trades cannot reach.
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


HARD, GAPS, FORCED = range(3)
"""How much of soft_limits.mod a program has: none, the gaps, or forced trades too."""


def solve(case: Case, tree: Tree, solver: str, misses_limits: bool) -> float:
    """Build and solve the least program that has a plan. NaN if the solver reports no optimum.

    The peer is told whether the best plan misses a limit, which we have to guess.
    """
    optimum = attempt(case, tree, solver, GAPS if misses_limits else HARD)
    return attempt(case, tree, solver, FORCED) if np.isnan(optimum) else optimum


def attempt(case: Case, tree: Tree, solver: str, softness: int) -> float:
    factor, options = SETTINGS[case.objective.kind, solver]
    aim = {"funding": funding, "solvency": solvency}[case.objective.kind]
    utility, rules = aim(case, tree, softness)
    problem = cp.Problem(cp.Maximize(factor * utility), rules)
    try:
        with warnings.catch_warnings(action="ignore"):  # The caller judges an inexact optimum.
            problem.solve(solver=solver, **options)
    except cp.SolverError:
        return np.nan
    return problem.value / factor if problem.status.startswith("optimal") else np.nan


class Fund(NamedTuple):
    """The counterpart of assets.mod, with soft_limits.mod."""

    hold: cp.Variable
    """By decision node and class."""
    wealth: cp.Expression
    """By decision node, less the charges for missed limits."""
    final_wealth: cp.Expression
    """The same by leaf."""
    rules: list[cp.Constraint]


def periods(case: Case, tree: Tree) -> np.ndarray:
    """By node, the years since its parent; at the root, the years of trading allowed."""
    return np.append(case.fund.trading_period, tree.time[1:] - tree.time[tree.parent[1:]])


def by_class(case: Case, key: str) -> np.ndarray:
    """A figure of each class that is traded."""
    return np.array([getattr(asset, key) for asset in case.assets if asset.traded], float)


def weight_limits(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """The floors and caps that can bind, as `hold @ members >= wealth * shares`."""
    limited = [([asset.name], asset) for asset in case.assets if asset.traded]
    limited += [(group.assets, group) for group in case.groups]
    rows = [
        sign * np.append(np.isin(case.asset_names, names), share)
        for names, one in limited
        for share, sign, idle in [(one.min_weight, 1, 0), (one.max_weight, -1, 1)]
        if share != idle
    ]
    table = np.reshape(rows, (-1, len(case.assets) + 1))
    return table[:, :-1].T, table[:, -1]


def only_at(rows: np.ndarray, *columns: int) -> cp.Expression:
    """An array with nonnegative variables in the marked rows, and 0 in the others."""
    if not rows.any() or 0 in columns:
        return cp.Constant(np.zeros((len(rows), *columns)))
    places = sparse.eye_array(len(rows), format="csr")[:, rows]
    return places @ cp.Variable((rows.sum(), *columns), nonneg=True)


class Prices(NamedTuple):
    """By node: the charge for one unit of each miss, and the growth of the parent's charge."""

    gap: np.ndarray
    forced_sale: np.ndarray
    unmet_payment: np.ndarray
    growth: np.ndarray


def prices(case: Case, tree: Tree) -> Prices:
    stages = sparse.csr_array((tree.probability, (tree.stage, np.arange(tree.size))))
    gap = np.append(1 - (1 - case.limits.gap_price) ** (stages @ periods(case, tree))[1:], 0)
    members = weight_limits(case)[0][[asset.traded for asset in case.assets]]
    most_met = sum((side * members > 0).sum(axis=1).max() for side in (1, -1))
    forced_sale = 1 + most_met * np.cumsum(gap[::-1])[::-1]
    proceeds = 1 - case.limits.forced_sale_discount - by_class(case, "sell_cost").max()
    unmet = np.append(np.cumsum(2 + forced_sale[-2::-1])[::-1], 0) / max(proceeds, 0.1)
    by_stage = gap, forced_sale, unmet
    return Prices(*(figure[tree.stage] for figure in by_stage), 1.08 ** periods(case, tree))


def manage(case: Case, tree: Tree, paid_out: cp.Expression, softness: int) -> Fund:
    """Trades, budgets and limits. `paid_out` is money a year over each decision's next period."""
    n, unit, classes = tree.decision_nodes, tree.reserves[0], len(case.assets)
    up, years, flow = tree.parent[1:], periods(case, tree), tree.cash_flow / unit
    traded = np.array([asset.traded for asset in case.assets])
    buy_cost, sell_cost = by_class(case, "buy_cost"), by_class(case, "sell_cost")
    shares = [0 if asset.traded else case.loan_share(asset) for asset in case.assets]
    loans = np.outer(tree.reserves[:n] / unit, shares)

    hold, wealth = cp.Variable((n, classes), nonneg=True), cp.Variable(n)
    sell = cp.Variable((n, traded.sum()), nonneg=True)
    opening = np.array([[asset.holding for asset in case.assets]]) / unit
    before = hold[up[: n - 1]]
    buy = (hold - cp.vstack([opening, cp.multiply(tree.growth[1:n], before)]))[:, traded] + sell

    # What reaches each later node from its parent. CVXPY compiles a sparse matrix fastest.
    columns = up[:, None] * classes + np.arange(classes)
    gross = (tree.growth + tree.dividend)[1:]
    entries = gross.ravel(), columns.ravel(), np.arange(tree.size) * classes
    returns = sparse.csr_array(entries, (len(up), hold.size))
    payments = sparse.csr_array((years[1:], up, np.arange(tree.size)), (len(up), n))

    def arriving(nodes: slice) -> cp.Expression:
        grown = returns[nodes] @ cp.vec(hold, order="C")
        return grown + flow[1:][nodes] - payments[nodes] @ paid_out

    # The misses of soft_limits.mod, which only later decisions may have.
    may_force = softness == FORCED
    later, discount = np.arange(n) > 0, case.limits.forced_sale_discount
    due = (loans[1:] - gross[: n - 1] * loans[up[: n - 1]]).sum(axis=1) - flow[1:n]
    dividend = tree.dividend[1:n] * traded
    paying = np.append(False, (due > 0) | (dividend < 0).any(axis=1)) & may_force
    is_cash = np.array([asset.kind == "cash" for asset in case.assets])[traded]
    overflow = np.eye(traded.sum())[is_cash if is_cash.any() else buy_cost == buy_cost.min()]
    members, weights = weight_limits(case)
    gap, placed = (
        only_at(later & (softness >= GAPS), len(weights)),
        only_at(later & may_force, len(overflow)),
    )
    forced = only_at(paying, traded.sum())
    all_forced = cp.Variable(n) if paying.any() else cp.Constant(np.zeros(n))
    unmet, price = only_at(paying), prices(case, tree)
    charge = cp.Constant(np.zeros(n)) if softness == HARD else cp.Variable(n)
    new_charge = (
        cp.multiply(price.gap[:n], gap @ np.ones(len(weights)))
        + cp.multiply(price.forced_sale[:n], all_forced)
        + cp.multiply(price.unmet_payment[:n], unmet)
        + 0.5 * cp.sum(placed, axis=1)
    )
    old_charge = cp.multiply(price.growth[1:], charge[up])
    calls, income = (
        (side * due).clip(min=0) + cp.sum(cp.multiply((-side * dividend).clip(min=0), before), 1)
        for side in (1, -1)
    )

    today = opening.sum() + flow[0] - case.fund.previous_bonus / unit
    spent = wealth + buy @ buy_cost + sell @ sell_cost + discount * all_forced - unmet
    buy_pace, sell_pace = (
        cp.multiply(years[:n], x)[:, None] for x in (wealth, wealth + all_forced)
    )
    rules = [
        wealth == cp.sum(hold, axis=1),
        hold[:, ~traded] == loans[:, ~traded],
        spent[0] == today,
        spent[1:] <= arriving(slice(n - 1)),
        buy >= 0,
        buy <= buy_pace @ by_class(case, "max_buy")[None] + placed @ overflow,
        sell <= sell_pace @ by_class(case, "max_sell")[None] + forced,
        hold @ members + gap >= wealth[:, None] @ weights[None],
    ]
    if softness != HARD:
        rules.append(charge == new_charge + cp.hstack([np.zeros(1), old_charge[: n - 1]]))
    if may_force:
        rules += [
            all_forced == cp.sum(forced, axis=1),
            unmet[paying] <= due.clip(min=0)[paying[1:]],
            (forced @ (1 - sell_cost - discount))[paying] <= calls[paying[1:]],
            placed[1:] @ (overflow @ (1 + buy_cost)) <= income,
        ]
    final_wealth = arriving(slice(n - 1, None)) - old_charge[n - 1 :]
    return Fund(hold, wealth - charge, final_wealth, [rule for rule in rules if rule.size])


def below_lines(value, argument, reserves, slopes, breakpoints) -> list[cp.Constraint]:
    """Keep a value below a concave function that starts at 0, with breakpoints per reserves."""
    heights = np.append(0, np.cumsum(-np.diff(slopes) * breakpoints))
    lines = zip(slopes, heights, strict=True)
    return [value <= slope * argument + height * reserves for slope, height in lines]


def funding(case: Case, tree: Tree, softness: int) -> tuple[cp.Expression, list[cp.Constraint]]:
    """The objective and the constraints of funding.mod."""
    n, unit, aim, up = tree.decision_nodes, tree.reserves[0], case.objective, tree.parent
    reserves, years = tree.reserves / unit, periods(case, tree)
    has_sponsor = aim.sponsor.max_rate > 0
    sponsor = cp.Variable(n, nonneg=True) if has_sponsor else cp.Constant(np.zeros(n))
    fund = manage(case, tree, -sponsor, softness)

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


def solvency(case: Case, tree: Tree, softness: int) -> tuple[cp.Expression, list[cp.Constraint]]:
    """The objective and the constraints of alm.mod, under the paper's solvency rules."""
    n, aim, law = tree.decision_nodes, case.objective, case.solvency
    reserves = tree.reserves / tree.reserves[0]
    bonus = cp.Variable(n, nonneg=True) if aim.bonuses else cp.Constant(np.zeros(n))
    fund = manage(case, tree, bonus, softness)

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
    print(solve(chosen, generate_tree(chosen), sys.argv[1], "misses" in sys.argv[3:]))
