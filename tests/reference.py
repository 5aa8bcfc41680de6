"""The paper's section 2 in CVXPY, as a second opinion on alm.mod and on the translator.

It is written from the paper, in the paper's symbols, and shares no code with the product but
the case and the tree. Money is in units of the root's reserves, which the solvers need.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from pension_alm.case import Case
from pension_alm.scenarios.tree import Tree


@dataclass(frozen=True, eq=False)
class Reference:
    """A solve's result. Without a solution, the objective is NaN and the rest is empty."""

    status: str
    objective: float
    weights: dict[str, float]
    """First-stage shares of wealth, by asset."""
    holdings: np.ndarray
    """By decision node and asset, in the case's money."""
    bonus: np.ndarray
    """By decision node, in the case's money."""


def solve_reference(case: Case, tree: Tree, solver: str = "CLARABEL", **settings) -> Reference:
    """Build and solve the program. `settings` go to the solver."""
    problem, h, bonus = reference_problem(case, tree)
    problem.solve(solver=solver, **settings)
    if h.value is None:
        return Reference(problem.status, np.nan, {}, np.empty((0, h.shape[1])), np.empty(0))
    weights = dict(zip(case.asset_names, (h.value[0] / h.value[0].sum()).tolist(), strict=True))
    unit = tree.reserves[0]
    return Reference(
        problem.status, float(problem.value), weights, h.value * unit, bonus.value * unit
    )


@dataclass(frozen=True, eq=False)
class AssetBlock:
    """Section 2.1, by decision node. The limits on weights are left to the caller."""

    h: cp.Variable
    H: cp.Variable
    p: cp.Variable
    s: cp.Variable
    unspent: cp.Expression
    rules: list[cp.Constraint]
    room: cp.Expression
    """By decision node and weight limit: the money by which it is met."""


def weight_limits(case: Case) -> np.ndarray:
    """A row for each floor and cap, whose product with the holdings may not be negative."""
    ranges = [((a.name,), a.min_weight, a.max_weight) for a in case.assets if a.rule != "loans"]
    ranges += [(g.assets, g.min_weight, g.max_weight) for g in case.groups]
    rows = []
    for names, low, high in ranges:
        inside = np.isin(case.asset_names, names)
        rows += [inside - low, high - inside]
    return np.array(rows, float)


def trading_years(case: Case, tree: Tree) -> np.ndarray:
    """tau, by node."""
    return np.concatenate([[case.fund.trading_period], tree.time[1:] - tree.time[tree.parent[1:]]])


def asset_block(case: Case, tree: Tree) -> AssetBlock:
    """With money in units of the root's reserves."""
    n, unit = tree.decision_nodes, tree.reserves[0]
    L, F = tree.reserves / unit, tree.cash_flow / unit
    R, D, up, tau = tree.growth, tree.dividend, tree.parent, trading_years(case, tree)
    free = [j for j, asset in enumerate(case.assets) if asset.rule != "loans"]
    loans = [j for j, asset in enumerate(case.assets) if asset.rule == "loans"]

    def traded(key: str) -> np.ndarray:
        return np.array([getattr(case.assets[j], key) for j in free], float)

    h = cp.Variable((n, len(case.assets)))
    p = cp.Variable((n, len(free)), nonneg=True)
    s = cp.Variable((n, len(free)), nonneg=True)
    H = cp.Variable(n, nonneg=True)

    # What each decision node inherits, in kind and in cash.
    carried = np.array([[asset.holding for asset in case.assets]]) / unit
    income = F[:1] - case.fund.previous_bonus / unit
    if n > 1:
        before = h[up[1:n]]
        carried = cp.vstack([carried, cp.multiply(R[1:n], before)])
        dividends = cp.sum(cp.multiply(D[1:n], before), axis=1)
        income = cp.hstack([income, dividends + F[1:n] - cp.multiply(tau[1:n], H[up[1:n]])])
    spending = p @ (1 + traded("buy_cost")) - s @ (1 - traded("sell_cost"))
    rules = [h[:, free] == carried[:, free] + p - s]
    for j in loans:
        rules.append(h[:, j] == case.loan_share(case.assets[j]) * L[:n])
        spending = spending + h[:, j] - carried[:, j]
    yearly = cp.multiply(tau[:n], cp.sum(h, axis=1))[:, None]
    rules += [
        spending <= income,
        h[:, free] >= 0,
        p <= yearly @ traded("max_buy")[None],
        s <= yearly @ traded("max_sell")[None],
    ]
    if not case.objective.bonuses:
        rules.append(H == 0)
    return AssetBlock(h, H, p, s, income - spending, rules, h @ weight_limits(case).T)


def plan_exists(case: Case, tree: Tree, *, later_weights: bool) -> bool:
    """Whether any plan keeps the limits and throws no money away: a mixed-integer program."""
    block = asset_block(case, tree)
    most = 100 * sum(asset.holding for asset in case.assets) / tree.reserves[0]
    buys = cp.Variable(block.p.shape, boolean=True)
    rules = [
        *block.rules,
        block.unspent == 0,
        block.p <= most * buys,
        block.s <= most * (1 - buys),
        (block.room if later_weights else block.room[0]) >= 0,
    ]
    problem = cp.Problem(cp.Minimize(0), rules)
    problem.solve(solver="HIGHS", mip_feasibility_tolerance=1e-9, time_limit=60.0)
    assert problem.status in (cp.OPTIMAL, cp.INFEASIBLE), problem.status
    return problem.status == cp.OPTIMAL


def final_wealth(case: Case, tree: Tree, block: AssetBlock) -> cp.Expression:
    """By leaf, in units of the root's reserves."""
    n, up, tau = tree.decision_nodes, tree.parent, trading_years(case, tree)
    grown = cp.sum(cp.multiply((tree.growth + tree.dividend)[n:], block.h[up[n:]]), axis=1)
    return grown + tree.cash_flow[n:] / tree.reserves[0] - cp.multiply(tau[n:], block.H[up[n:]])


def least_squared_shortfall(case: Case, tree: Tree, target: float) -> float:
    """The least expected square by which the final wealth / reserves falls short of a target."""
    n, block = tree.decision_nodes, asset_block(case, tree)
    ratio = final_wealth(case, tree, block) / (tree.reserves[n:] / tree.reserves[0])
    miss = tree.probability[n:] @ cp.square(cp.pos(target - ratio))
    return cp.Problem(cp.Minimize(miss), [*block.rules, block.room >= 0]).solve(solver="CLARABEL")


def reference_problem(
    case: Case, tree: Tree, *, later_weights: bool = True
) -> tuple[cp.Problem, cp.Variable, cp.Variable]:
    """The problem, with its holdings h and bonuses H in units of the root's reserves."""
    n, unit = tree.decision_nodes, tree.reserves[0]
    L = tree.reserves / unit
    block = asset_block(case, tree)
    h, H, w = block.h, block.H, cp.sum(block.h, axis=1)
    rules = [*block.rules, (block.room if later_weights else block.room[0]) >= 0]
    w_T = final_wealth(case, tree, block)

    # Section 2.2.
    law = case.solvency
    C = cp.hstack([w, w_T]) - (1 - case.fund.transitory_share) * L
    m, sigma_root = _decree(case)
    B = cp.Variable(n)
    risk = cp.norm(h @ (law.risk_weight * sigma_root), axis=1)
    rules.append(law.mean_weight * (h @ m) + risk <= B)

    # Section 2.3, times L.
    gamma = case.objective.penalties
    everywhere = C - gamma[2] * cp.pos(-C)
    before_horizon = (
        _bonus_utility(case, H, L[:n])
        - gamma[0] * cp.pos(law.target_ratio * B - C[:n])
        - gamma[1] * cp.pos(B - C[:n] + H / law.bonus_cap_rate)
    )
    weight = tree.probability / (1 + case.objective.discount_rate) ** tree.time / L
    weight[0] *= case.objective.score_root
    utility = weight @ everywhere + weight[:n] @ before_horizon
    return cp.Problem(cp.Maximize(utility), rules), h, H


def _decree(case: Case) -> tuple[np.ndarray, np.ndarray]:
    """m, and a matrix whose product with its transpose is sigma."""
    law = case.solvency
    rows = [law.classes.index(asset.solvency_class or asset.rule) for asset in case.assets]
    sigma = np.array(law.covariance)
    try:
        root = np.linalg.cholesky(sigma)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(sigma)
        root = vectors * np.sqrt(values.clip(min=0))
    return np.array(law.means)[rows], root[rows]


def _bonus_utility(case: Case, H: cp.Variable, L: np.ndarray) -> cp.Expression:
    """L u(H / L): the last slope throughout, and each steeper one up to its breakpoint."""
    slopes = case.objective.penalties[1] * np.array(case.objective.bonus_slopes)
    utility = slopes[-1] * H
    for extra, breakpoint in zip(-np.diff(slopes), case.objective.bonus_breakpoints, strict=True):
        utility = utility + extra * cp.minimum(H, breakpoint * L)
    return utility
