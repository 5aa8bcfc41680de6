"""Seeded random funds, and a judge of their solutions that shares no code with the product's.

benchmarks/random_funds.py runs thousands of them, and test_limits.py a few.
"""

import re

import cvxpy as cp
import numpy as np

from pension_alm import InputError, limits, load_case
from pension_alm.accounts import holdings_of, payments_of
from pension_alm.engines.choice import Engine
from pension_alm.limits.misses import misses
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import generate_tree
from tests.reference import plan_exists, reference_problem, trading_years, weight_limits

TREES = [([1, 3], [5, 3]), ([1, 3, 6], [4, 3, 2]), ([1, 1, 1, 2], [3, 2, 2, 2]), ([2], [12])]
PENALTIES = [[1, 10, 10], [0.5, 10, 10], [1, 1, 1], [0.1, 10, 10], [0, 0, 0]]
ROUNDING = 1e-5  # share of wealth


def random_fund(seed):
    """A case and its tree. A draw that the case's own checks refuse is drawn again."""
    rng = np.random.default_rng(seed)
    while True:
        try:
            case = load_case(None, _draw(rng))
            return case, generate_tree(case)
        except InputError as error:
            if not re.search(r"sum to 1|must hold|reserves", str(error)):
                raise


def _draw(rng):
    size, count = 10 ** rng.uniform(2, 10), rng.integers(2, 13)
    rules = list(rng.choice(["cash", "bonds", "stocks", "property"], count))
    weights = rng.dirichlet(np.ones(count))
    if count > 2 and rng.random() < 0.3:
        rules[0], weights[0] = "loans", min(weights[0], 0.15)
    dust = (rng.random(count) < 0.15) & (weights < weights.max())
    weights[dust] = rng.choice([0, 1e-15, 1e-12, 1e-9, 1e-6], dust.sum())
    weights /= weights.sum()

    strained = rng.random() < 0.3  # many narrow limits, and large flows
    width, chance = (0.1, 0.7) if strained else (0.4, 0.3)

    def limits_around(weight, chance):
        """Mostly within today's reach, and near enough for markets to break."""
        low = weight * rng.uniform(1 - width, 1.03)
        high = weight * rng.uniform(0.98, 1 + width) + 0.005
        return {
            "min_weight": round(min(low, high, 1), 3) if rng.random() < chance else 0,
            "max_weight": round(min(high, 1), 3) if rng.random() < chance else 1,
        }

    assets = []
    for j, (rule, weight) in enumerate(zip(rules, weights.tolist(), strict=True)):
        asset = {"name": f"{rule} {j}", "rule": str(rule), "holding": weight * size}
        if rule == "bonds":
            asset["duration"] = rng.uniform(1, 15)
        if rule != "loans":
            buy, sell = rng.choice([0, 0.01, 0.05, 0.2, 1], 2, p=[0.05, 0.2, 0.2, 0.45, 0.1])
            cost = float(rng.choice([0, 0.001, 0.003, 0.02]))
            asset |= limits_around(weight, chance) | {"buy_cost": cost, "sell_cost": cost}
            asset |= {"max_buy": float(buy), "max_sell": float(sell)}
        assets.append(asset)
    groups = []
    for k in range(rng.choice(3, p=[0.6, 0.25, 0.15])):
        inside = rng.choice(count, rng.integers(1, count), replace=False)
        names = [assets[j]["name"] for j in inside]
        ranges = limits_around(float(weights[inside].sum()), 0.6)
        groups.append({"name": f"group {k}", "assets": names} | ranges)
    periods, branching = TREES[rng.choice(len(TREES), p=[0.3, 0.45, 0.2, 0.05])]
    flows = size * rng.uniform(-0.05, 0.06, 2) * (2 if strained else 1)
    return {
        "fund": {
            "money_unit": "euros",
            "reserves": size / rng.uniform(0.95, 1.6),
            "previous_bonus": size * rng.choice([0, 0.01]).item(),
            "cash_flow": size * rng.uniform(-0.04, 0.04) * (rng.random() < 0.5),
        },
        "assets": [assets[j] for j in rng.permutation(count)],
        "groups": groups,
        "liabilities": {"plan": [[2002, flows[0].item()], [2012, flows[1].item()]]},
        "objective": {"penalties": PENALTIES[rng.integers(5)], "bonuses": bool(rng.random() < 0.7)},
        "tree": {"periods": periods, "branching": branching, "seed": int(rng.integers(2**31))},
    }


def judged(seed):
    """How a fund's solve ended, and the number of solves. An AssertionError says what is wrong."""
    case, tree = random_fund(seed)
    outcome, solved = limits.solve(
        case, tree, Formulation.of(case), Engine("builtin"), details=True
    )
    counted = re.search(r"It took (\d+) solves", " ".join(outcome.notes))
    solves = int(counted[1]) if counted else 1
    if not outcome.optimal:
        assert outcome.status == "infeasible", f"{outcome.status}: {outcome.message}"
        return _confirmed(case, tree, outcome.message), solves

    held, bonus = holdings_of(tree, outcome.variables), payments_of(case, tree, outcome.variables)
    missed = check_plan(case, tree, held, bonus)
    reported = misses(case, tree, held, solved).limits if solved.easing else ()
    assert not missed or reported, "a miss is not reported"
    best = reference_problem(case, tree, later_weights=solves == 1)[0].solve("CLARABEL")
    noise = 1e-5 * max(1, abs(best))
    assert outcome.objective <= best + noise, f"{outcome.objective} is above {best}"
    assert solves > 1 or outcome.objective >= best - noise, f"{outcome.objective} < {best}"
    return "optimal, with limits missed" if reported else "optimal", solves


def _confirmed(case, tree, message):
    """The kind of a refusal, once CVXPY agrees that no plan exists."""
    assert re.search(r"\.(max_buy|max_sell|m.._weight)\b|run out", message), message
    if plan_exists(case, tree, later_weights="weight limits" in message):
        # A fund can also be rid of money through the costs of needless trades, or as a bonus.
        free = {"buy_cost": 0, "sell_cost": 0}
        assets = tuple(a.model_copy(update=free) if a.traded else a for a in case.assets)
        objective = case.objective.model_copy(update={"bonuses": False})
        thrifty = case.model_copy(update={"assets": assets, "objective": objective})
        assert not plan_exists(thrifty, tree, later_weights="weight limits" in message), message
        return "infeasible, unless trading costs or bonuses shrink the fund"
    kinds = {"cannot bring": "a weight today", "Today": "cash today", "": "cash later"}
    return "infeasible: " + next(kind for words, kind in kinds.items() if words in message)


def check_plan(case, tree, held, bonus, *, today_too=False):
    """Assert that the money adds up, that trades keep their limits, and that weights keep theirs
    or come as near as they can. Return the number of nodes where a weight does not."""
    n, tau = tree.decision_nodes, trading_years(case, tree)[: tree.decision_nodes]
    up, wealth = tree.parent[1:n], held.sum(axis=1)
    keys = ("max_buy", "max_sell", "buy_cost", "sell_cost")
    terms = np.array([[getattr(asset, key) or 0 for asset in case.assets] for key in keys])
    traded = np.array([asset.rule != "loans" for asset in case.assets])
    carried = np.vstack([[asset.holding for asset in case.assets], tree.growth[1:n] * held[up]])
    income = (tree.dividend[1:n] * held[up]).sum(axis=1) - tau[1:] * bonus[up]
    cash = tree.cash_flow[:n] + np.concatenate([[-case.fund.previous_bonus], income])
    bought, sold = (held - carried).clip(min=0), (carried - held).clip(min=0)
    noise = ROUNDING * np.maximum(wealth, tree.reserves[0])
    lost = cash - bought @ (1 + terms[2]) + sold @ (1 - terms[3])
    assert (abs(lost) <= noise).all(), f"money is lost at node {abs(lost).argmax()}"
    for amounts, most in ((bought, terms[0]), (sold, terms[1])):
        excess = (amounts - np.outer(tau * wealth, most))[:, traded]
        assert (excess <= noise[:, None]).all(), "a trade is beyond its limit"

    rows = weight_limits(case)
    gaps = (-held @ rows.T).clip(min=0)
    missing = np.flatnonzero((gaps > noise[:, None]).any(axis=1))
    assert today_too or 0 not in missing, "a limit is missed today"
    for node in missing:
        start = np.where(traded, carried[node], held[node]) / wealth[node]
        spare = (cash[node] + carried[node].sum()) / wealth[node] - start.sum()
        least, costs = _least_gap(rows, start, spare, terms * [[tau[node]], [tau[node]], [1], [1]])
        # The costs of any trade move every weight a little.
        costs += (bought[node] @ terms[2] + sold[node] @ terms[3]) / wealth[node]
        gap = gaps[node].sum() / wealth[node]
        assert gap <= least + costs + 10 * ROUNDING, f"node {node} misses by {gap}, not {least}"
    return len(missing)


def _least_gap(rows, start, cash, terms):
    """The least sum of gaps that trades can leave, and what those trades cost."""
    p, s = cp.Variable((2, len(start)), nonneg=True)
    h, costs = start + p - s, terms[2] @ p + terms[3] @ s
    gaps = cp.sum(cp.pos(-rows @ h))
    rules = [h >= 0, cp.sum(p - s) + costs == cash]
    rules += [p <= terms[0] * cp.sum(h) + 1e-7, s <= terms[1] * cp.sum(h) + 1e-7]
    cp.Problem(cp.Minimize(gaps + 3 * costs), rules).solve("HIGHS")
    return gaps.value, costs.value
