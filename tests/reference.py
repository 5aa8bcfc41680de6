"""The paper's section 2 in CVXPY, as a second opinion on alm.mod and on the translator.

It is written from the paper, in the paper's symbols, and from docs/limits.md. It shares no code
with the product but the case and the tree. Money is in units of the root's reserves, which the
solvers need.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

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
    """Section 2.1 with the limits that give way, by decision node."""

    h: cp.Variable
    w: cp.Expression
    """The wealth at every node."""
    scored: cp.Expression
    """The same, less the charges."""
    rules: list[cp.Constraint]


@dataclass(frozen=True, eq=False)
class Today:
    """Trades by asset, in money, that come as near to the limits as today's can."""

    holdings: np.ndarray
    trades: np.ndarray
    forced_purchases: np.ndarray
    forced_sales: np.ndarray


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


def asset_block(case: Case, tree: Tree, H: cp.Expression, today: Today | None = None) -> AssetBlock:
    """With money in units of the root's reserves. H is paid out a year, after each decision."""
    n, unit = tree.decision_nodes, tree.reserves[0]
    L, F = tree.reserves / unit, tree.cash_flow / unit
    R, D, up, tau = tree.growth, tree.dividend, tree.parent, trading_years(case, tree)
    free = [j for j, asset in enumerate(case.assets) if asset.rule != "loans"]
    loans = [j for j, asset in enumerate(case.assets) if asset.rule == "loans"]

    def traded(key: str) -> np.ndarray:
        return np.array([getattr(case.assets[j], key) for j in free], float)

    h = cp.Variable((n, len(case.assets)))
    p, s, over_p, over_s = (cp.Variable((n, len(free)), nonneg=True) for _ in range(4))
    unmet = cp.Variable(n, nonneg=True)
    w, forced, discount = (
        cp.sum(h, axis=1),
        cp.sum(over_s, axis=1),
        case.limits.forced_sale_discount,
    )

    # What each decision node inherits, in kind and in cash.
    carried = np.array([[asset.holding for asset in case.assets]]) / unit
    income = F[:1] - case.fund.previous_bonus / unit
    if n > 1:
        before = h[up[1:n]]
        carried = cp.vstack([carried, cp.multiply(R[1:n], before)])
        dividends = cp.sum(cp.multiply(D[1:n], before), axis=1)
        income = cp.hstack([income, dividends + F[1:n] - cp.multiply(tau[1:n], H[up[1:n]])])
    spending = p @ (1 + traded("buy_cost")) - s @ (1 - traded("sell_cost")) + discount * forced
    rules = [h[:, free] == carried[:, free] + p - s, h[:, free] >= 0]
    for j in loans:
        rules.append(h[:, j] == case.loan_share(case.assets[j]) * L[:n])
        spending = spending + h[:, j] - carried[:, j]
    rules += [
        spending <= income + unmet,
        spending[0] == income[0],
        p - over_p <= cp.multiply(tau[:n], w)[:, None] @ traded("max_buy")[None],
        s - over_s <= cp.multiply(tau[:n], w + forced)[:, None] @ traded("max_sell")[None],
    ]

    # Today, a limit out of reach asks for the same trades toward it, as shares of the wealth.
    limits = weight_limits(case)
    if today is None:
        rules += [limits @ h[0] >= 0, over_p[0] == 0, over_s[0] == 0]
    else:
        wealth, slack = today.holdings.sum(), 1e-8
        left = limits @ today.holdings < -1e-9 * wealth
        sides = np.where(np.arange(len(limits)) % 2, -1, 1)[:, None] * _members(case).repeat(2, 0)
        toward = sides[left][:, free]
        rules += [
            limits[~left] @ h[0] >= 0,
            toward @ (p[0] - s[0]) >= (toward @ today.trades[free] / wealth - slack) * w[0],
            over_p[0]
            <= (today.forced_purchases + slack * wealth * (today.forced_purchases > 0))[free]
            / unit,
            over_s[0]
            <= (today.forced_sales + slack * wealth * (today.forced_sales > 0))[free] / unit,
        ]
    grown = cp.sum(cp.multiply((R + D)[n:], h[up[n:]]), axis=1)
    everywhere = cp.hstack([w, grown + F[n:] - cp.multiply(tau[n:], H[up[n:]])])
    if n == 1:
        return AssetBlock(h, everywhere, everywhere, rules)

    # Later, only payments force sales or go unmet, and only income forces purchases, of cash.
    lent = sum(case.loan_share(case.assets[j]) * (L - (R + D)[:, j] * L[up]) for j in loans)
    due, earlier = (lent - F)[1:n], h[up[1:n]][:, free]
    cash = np.array([case.assets[j].kind == "cash" for j in free])
    cash = cash if cash.any() else traded("buy_cost") == traded("buy_cost").min()
    calls, earnings = (
        cp.sum(cp.multiply((x * D[1:n, free]).clip(min=0), earlier), axis=1) for x in (-1, 1)
    )
    rules += [
        unmet <= np.append(0, due.clip(min=0)),
        over_s[1:] @ (1 - traded("sell_cost") - discount) <= due.clip(min=0) + calls,
        over_p[1:] @ (1 + traded("buy_cost")) <= (-due).clip(min=0) + earnings,
        over_p[1:] @ ~cash == 0,
    ]

    # The prices, by stage.
    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(tree.stage, tree.probability * values)

    of_gap = np.append(1 - (1 - case.limits.gap_price) ** mean(tau)[1:], 0)
    limited = [a for a in case.assets if a.rule != "loans"] + list(case.groups)
    binding = [[x.min_weight > 0 for x in limited], [x.max_weight < 1 for x in limited]]
    of_sale = (
        1
        + (np.array(binding) @ _members(case)[:, free]).max(axis=1).sum()
        * np.cumsum(of_gap[::-1])[::-1]
    )
    of_unmet = np.cumsum((2 + of_sale)[-2::-1])[::-1] / max(
        1 - discount - traded("sell_cost").max(), 0.1
    )
    t = tree.stage[:n]
    charges = (
        cp.multiply(of_gap[t], cp.sum(cp.neg(h @ limits.T), axis=1))
        + cp.multiply(of_sale[t], forced)
        + cp.multiply(of_unmet[t], unmet)
        + 0.5 * cp.sum(over_p, axis=1)
    )
    # By node and later decision: what 1 that is charged at the decision has grown to at the node.
    grown_to = np.zeros((tree.size, n))
    for node in range(1, tree.size):
        grown_to[node] = 1.08 ** tau[node] * grown_to[up[node]] + (np.arange(n) == node)
    return AssetBlock(h, everywhere, everywhere - sparse.csr_array(grown_to) @ charges, rules)


def _members(case: Case) -> np.ndarray:
    """A row for each traded class and each group: 1 for the assets that it holds."""
    names = [(a.name,) for a in case.assets if a.rule != "loans"] + [g.assets for g in case.groups]
    return np.array([np.isin(case.asset_names, inside) for inside in names], float)


def bonuses(case: Case, tree: Tree) -> cp.Expression:
    """H, by decision node."""
    nodes = tree.decision_nodes
    return (
        cp.Variable(nodes, nonneg=True) if case.objective.bonuses else cp.Constant(np.zeros(nodes))
    )


def least_squared_shortfall(case: Case, tree: Tree, target: float) -> float:
    """The least expected square by which the final wealth / reserves falls short of a target."""
    n, block = tree.decision_nodes, asset_block(case, tree, bonuses(case, tree))
    ratio = block.scored[n:] / (tree.reserves[n:] / tree.reserves[0])
    miss = tree.probability[n:] @ cp.square(cp.pos(target - ratio))
    return cp.Problem(cp.Minimize(miss), block.rules).solve(solver="CLARABEL")


def reference_problem(
    case: Case, tree: Tree, today: Today | None = None
) -> tuple[cp.Problem, cp.Variable, cp.Expression]:
    """The problem, with its holdings h and bonuses H in units of the root's reserves."""
    n, unit = tree.decision_nodes, tree.reserves[0]
    L, H = tree.reserves / unit, bonuses(case, tree)
    block = asset_block(case, tree, H, today)
    h, rules = block.h, [*block.rules]

    # Section 2.2.
    law = case.solvency
    C = block.scored - (1 - case.fund.transitory_share) * L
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
