"""Seeded random funds, and a judge of their solutions that shares no code with the product's.

benchmarks/random_funds.py runs thousands of them, and test_limits.py a few.
"""

import re
import warnings
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import cvxpy as cp
import numpy as np

from pension_alm import InputError, limits, load_case
from pension_alm.accounts import holdings_of, payments_of
from pension_alm.advice.advice import advise
from pension_alm.engines.choice import Engine
from pension_alm.limits.rules import rules_of
from pension_alm.limits.today import reach_today, spent_today
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import generate_tree
from tests.reference import Today, reference_problem, trading_years, weight_limits
from tests.reference_funding import funding_problem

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
    drawn = {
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
    if rng.random() < 0.4:
        sponsor = {"max_rate": float(rng.choice([0, 0.01, 0.05])), "cost": rng.uniform(0.5, 4)}
        drawn["objective"] = {"kind": "funding", "sponsor": sponsor}
        if rng.random() < 0.5:  # A closed fund, whose benefits may use up its assets.
            paid = -drawn["fund"].pop("reserves") * rng.uniform(0.1, 0.3)
            drawn["liabilities"] = {
                "plan": [[2002, paid], [2012, paid / 2]],
                "last_year": 2012,
                "valuation": "discounted",
            }
    return drawn


def loosened(case, key):
    """The case with one kind of limit looser, for every class and group."""
    if key == "sponsor":
        sponsor = case.objective.sponsor
        sponsor = sponsor.model_copy(update={"max_rate": 2 * sponsor.max_rate + 0.01})
        return case.model_copy(
            update={"objective": case.objective.model_copy(update={key: sponsor})}
        )
    changes = {"max_weight": lambda x: min(1, x + 0.01), "min_weight": lambda x: max(0, x - 0.01)}
    change = changes.get(key, lambda x: 2 * x)

    def looser(one):
        value = getattr(one, key, None)
        return one if value is None else one.model_copy(update={key: change(value)})

    parts = {name: tuple(map(looser, getattr(case, name))) for name in ("assets", "groups")}
    return case.model_copy(update=parts)


def solved(case, tree):
    """The outcome, and the formulation with its data."""
    return limits.solve(case, tree, Formulation.of(case), Engine("builtin"), details=True)


def reference_objective(case, tree):
    """CVXPY's optimum. It is given today's reach, which `check_plan` judges."""
    nearest = reach_today(rules_of(case, Formulation.of(case), tree))
    today = Today(*(getattr(nearest, name)[0] for name in Today.__annotations__))
    if case.aims_at_funding:
        return funding_problem(case, tree, today)[0].solve("HIGHS")
    problem = reference_problem(case, tree, today)[0]
    with warnings.catch_warnings(action="ignore"):  # An inexact optimum is not taken.
        tight = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-10)
        for solver, options in (("CLARABEL", tight), ("QOCO", {}), ("CLARABEL", {})):
            with suppress(cp.SolverError):
                if (best := problem.solve(solver, **options)) and problem.status == cp.OPTIMAL:
                    return best
    raise AssertionError("CVXPY finds no optimum")


def judged(seed):
    """What happens in a fund's plan, as words. An AssertionError says what is wrong."""
    case, tree = random_fund(seed)
    outcome, formulation = solved(case, tree)
    kind = {f"{case.objective.kind} model"}
    if not outcome.optimal:
        assert "contradict" in outcome.message, f"{outcome.status}: {outcome.message}"
        assert not mix_exists(case), outcome.message
        return kind | {"refused: its limits contradict each other"}

    best = reference_objective(case, tree)
    assert abs(outcome.objective - best) <= 1e-6 * max(1, abs(best)), f"{outcome.objective}, {best}"
    advice = advise(case, formulation, tree, outcome.variables, flows=outcome.flows)
    found, said = check_plan(case, tree, outcome.variables), {x.code for x in advice.cautions()}
    today = replace(tree, **{k: x[:2] for k, x in vars(tree).items() if isinstance(x, np.ndarray)})
    advised = spent_today(case, formulation, tree, outcome.variables, outcome.flows)[0]
    assert (holdings_of(today, advised) == advice.planned.holdings[:1]).all()
    assert not check_plan(case, today, advised)["leaves money unspent today"], "the advice wastes"
    for what, code in TOLD.items():
        assert code in said or not found[what], f"no caution says that the plan {what}"
    if any(found.values()):
        looser = solved(loosened(loosened(case, "max_buy"), "max_sell"), tree)[0]
        falls = looser.require_optimal("With looser limits") < best - 1e-6 * max(1, abs(best))
        assert not falls or found["misses a weight limit today"], "more freedom does worse"
        found["does worse with twice the trade limits, having to go further today"] = falls
    return kind | ({what for what in found if found[what]} or {"keeps every limit"})


TOLD = {
    "misses a weight limit today": "limit-out-of-reach-today",
    "misses a weight limit later": "limit-missed",
    "closes a gap more slowly than it could": "gap-left-by-choice",
    "breaks a trade limit today": "forced-trades-today",
    "sells beyond a limit later": "forced-sales",
    "buys beyond a limit later": "forced-purchases",
    "leaves a payment unmet": "assets-run-out",
    "leaves money unspent today": "money-placed-today",
    "leaves money unspent later": "money-unspent",
}


def mix_exists(case):
    """Whether any mix meets the weight limits."""
    h = cp.Variable(len(case.assets), nonneg=True)
    rules = [weight_limits(case) @ h >= 0, cp.sum(h) == 1]
    return cp.Problem(cp.Minimize(0), rules).solve("HIGHS") == 0


def check_plan(case, tree, variables):
    """Count the nodes at which a plan does each thing in TOLD, by its holdings and payments.

    Assert what must never happen: money made; a gap that today's trades could
    narrow; a payment unmet while assets are left; and today, a trade limit broken without need.
    """
    n, tau = tree.decision_nodes, trading_years(case, tree)[: tree.decision_nodes]
    held = holdings_of(tree, variables)
    paid = payments_of(case, tree, variables) * (-1 if case.aims_at_funding else 1)
    up, wealth = tree.parent[1:n], held.sum(axis=1)
    keys = ("max_buy", "max_sell", "buy_cost", "sell_cost")
    terms = np.array([[getattr(asset, key) or 0 for asset in case.assets] for key in keys])
    traded = np.array([asset.rule != "loans" for asset in case.assets])
    carried = np.vstack([[asset.holding for asset in case.assets], tree.growth[1:n] * held[up]])
    income = (tree.dividend[1:n] * held[up]).sum(axis=1) - tau[1:] * paid[up]
    cash = tree.cash_flow[:n] + np.concatenate([[-case.fund.previous_bonus], income])
    bought, sold = (held - carried).clip(min=0), (carried - held).clip(min=0)
    noise = 2 * ROUNDING * np.maximum(wealth, tree.reserves[0])

    forced, unmet = (_by_node(variables[name], n) for name in ("ForcedSale", "UnmetPayment"))
    over_buy = ((bought - np.outer(tau * wealth, terms[0])).clip(min=0) * traded).sum(axis=1)
    over_sell = ((sold - np.outer(tau * (wealth + forced), terms[1])).clip(min=0) * traded).sum(1)
    assert (over_sell <= forced + noise).all(), "a sale beyond its limit has no discount"
    relief = unmet - case.limits.forced_sale_discount * forced
    lost = cash + relief - bought @ (1 + terms[2]) + sold @ (1 - terms[3])
    assert (lost >= -noise).all(), "money is made"
    assert (held @ traded <= noise)[unmet > noise].all(), "a payment is unmet with assets left"

    found, rows = Counter(), weight_limits(case)
    gaps = (-held @ rows.T).clip(min=0)
    missing, beyond = (gaps > noise[:, None]).any(axis=1), (over_buy > noise) | (over_sell > noise)
    for node in np.flatnonzero(missing | beyond):
        when, size = "later" if node else "today", max(wealth[node], carried[node].sum())
        start = np.where(traded, carried[node], held[node]) / size
        spare = (cash[node] + carried[node].sum()) / size - start.sum()
        paces = terms * [[tau[node]], [tau[node]], [1], [1]]
        least, costs = _least_gap(rows, start, spare, paces)
        found[f"misses a weight limit {when}"] += missing[node]
        if beyond[node]:
            # Cash may go beyond its limit where the others' caps leave no room for it.
            placed = least < 1e-7 and over_buy[node] / size > 2 * costs + 1e-7  # and not burnt
            needless = placed if over_buy[node] > noise[node] else np.isfinite(least)
            assert node or not needless, "today's trades break a limit without need"
            side = "buys" if over_buy[node] > noise[node] else "sells"
            found[f"{side} beyond a limit later" if node else "breaks a trade limit today"] += 1
            found[f"{side} beyond a limit where it need not"] += needless
            continue
        # The costs of any trade move every weight a little.
        costs += (bought[node] @ terms[2] + sold[node] @ terms[3]) / size
        slow = gaps[node].sum() / size > least + 3 * costs + 100 * noise[node] / size
        assert node or not slow, f"today's gap is {gaps[0].sum() / size}, not {least}"
        found["closes a gap more slowly than it could"] += slow
    found["leaves a payment unmet"] = (unmet > noise).sum()
    found["leaves money unspent today"] = lost[0] > noise[0]
    found["leaves money unspent later"] = (lost > noise)[1:].sum()
    return found


def _by_node(variable, nodes):
    return np.bincount(variable.index[0].astype(int), variable.values, nodes)[:nodes]


def _least_gap(rows, start, cash, terms):
    """The least sum of gaps that trades within the limits can leave, and what those trades cost.

    No purchase may go beyond a cap. The sum is infinite if there are no such trades.
    """
    p, s = cp.Variable((2, len(start)), nonneg=True)
    h, costs = start + p - s, terms[2] @ p + terms[3] @ s
    gaps = cp.sum(cp.pos(-rows @ h))
    rules = [h >= 0, cp.sum(p - s) + costs == cash]
    rules += [p <= terms[0] * cp.sum(h) + 1e-9, s <= terms[1] * cp.sum(h) + 1e-9]
    inside = rows[1::2] < rows[1::2].max(axis=1, keepdims=True)
    caps, before = rows[1::2].max(axis=1), inside @ start
    rules.append(inside @ h <= np.maximum(caps * (start.sum() + cash), before) + 1e-9)
    if cp.Problem(cp.Minimize(gaps + 3 * costs), rules).solve("HIGHS") == np.inf:
        return np.inf, 0
    return gaps.value, costs.value
