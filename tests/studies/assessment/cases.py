"""Small cases for the tests of assess."""

import numpy as np

from pension_alm.case import load_case
from pension_alm.engines.choice import Engine
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.tree import Tree
from pension_alm.studies.assessment.problem import Problem
from pension_alm.studies.workers import Workers

HERE = Workers(1)
SMALL = {"tree.periods": [1, 3], "tree.branching": [8, 4]}

_FREE = {"min_weight": 0, "max_weight": 1, "max_buy": 1, "max_sell": 1}
_FREE |= {"buy_cost": 0, "sell_cost": 0}

# Wealth 120 against steady reserves of 100. The utility is C/L, less 10 times any deficit.
BY_HAND = {
    "fund": {"money_unit": "euros", "reserves": 100, "previous_bonus": 0, "cash_flow": 0},
    "fund.transitory_share": 0,
    "assets": [
        {"name": "cash", "holding": 100, **_FREE},
        {"name": "stocks", "holding": 20, **_FREE},
    ],
    "liabilities.plan": [[2002, 0]],
    "liabilities.technical_rate": {"floor": 0, "base": 0, "bond_share": 0, "stock_share": 0},
    "objective": {"penalties": [0, 0, 10], "discount_rate": 0, "score_root": False},
    "objective.bonuses": False,
}


def problem_of(overrides, declarations=None):
    case = load_case(None, overrides)
    formulation = Formulation.of(case)
    if declarations is not None:
        formulation = formulation.extended(declarations)
    return Problem(case, formulation, Engine("builtin"))


def coin_tree(stages, up=0.5):
    """Each year cash earns nothing, and stocks gain 50% with probability `up` or lose 30%."""
    nodes = np.arange(2 ** (stages + 1) - 1)
    parent, stage = (nodes - 1) // 2, np.log2(nodes + 1).astype(int)
    probability = np.ones(len(nodes))
    for node in nodes[1:]:
        probability[node] = probability[parent[node]] * (up if node % 2 else 1 - up)
    growth = np.ones((len(nodes), 2))
    growth[1:, 1] = np.where(nodes[1:] % 2, 1.5, 0.7)
    return Tree(
        assets=("cash", "stocks"),
        parent=parent,
        stage=stage,
        time=stage.astype(float),
        probability=probability,
        reserves=np.full(len(nodes), 100.0),
        cash_flow=np.zeros(len(nodes)),
        growth=growth,
        dividend=np.zeros_like(growth),
    )
