"""The sets and parameters that the aim's model reads, from a case and its tree."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pension_alm.base.arrays import Floats, Indexed
from pension_alm.base.errors import InputError
from pension_alm.base.model_values import ModelValues, matrix, members, scalars, vector
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.case.own_data import own_parameters, own_sets
from pension_alm.scenarios.tree import Tree

CHECK_TOLERANCE = 1e-8
"""The rounding that the model's `check` statements allow, as in probabilities that sum to 1."""

_TRADING_KEYS = ("min_weight", "max_weight", "max_buy", "max_sell", "buy_cost", "sell_cost")


@record
class ModelData:
    """Everything in the .dat, as arrays."""

    sets: dict[str, NDArray[Any]]
    parameters: dict[str, Indexed]


def model_data(case: Case, tree: Tree) -> ModelData:
    """The data of one solve. Today's reserves and cash flow are those of the tree's root."""
    values = _tree_data(case, tree) | _fund_data(case) | _group_data(case)
    for _, of_aim in case.aim.data():
        values |= of_aim
    for name in [*case.model.sets, *case.model.parameters]:
        if name in values:
            raise InputError(
                f"[model] gives data for '{name}', which the rest of the case already sets. "
                "Change it there, or choose another name."
            )
    values |= {name: members(names) for name, names in own_sets(case).items()}
    values |= own_parameters(case)
    return ModelData(
        {name: value for name, value in values.items() if not isinstance(value, Indexed)},
        {name: value for name, value in values.items() if isinstance(value, Indexed)},
    )


def periods(tree: Tree, trading_period: float) -> Floats:
    """The years since each node's parent; at the root, the years of trading allowed."""
    years = tree.time - tree.time[tree.parent]
    years[0] = trading_period
    return years


def _tree_data(case: Case, tree: Tree) -> ModelValues:
    nodes, assets = np.arange(tree.size), members(tree.assets)
    return {
        "NODES": nodes,
        "stage": Indexed((nodes,), tree.stage),
        "probability": Indexed((nodes,), tree.probability),
        "period": Indexed((nodes,), periods(tree, case.fund.trading_period)),
        "discount": Indexed((nodes,), (1 + case.objective.discount_rate) ** -tree.time),
        "reserves": Indexed((nodes,), tree.reserves),
        "cash_flow": Indexed((nodes,), tree.cash_flow),
        "parent": Indexed((nodes[1:],), tree.parent[1:]),
        "growth": matrix(nodes[1:], assets, tree.growth[1:]),
        "dividend": matrix(nodes[1:], assets, tree.dividend[1:]),
        **scalars(root=0, tolerance=CHECK_TOLERANCE),
    }


def _fund_data(case: Case) -> ModelValues:
    traded = [asset for asset in case.assets if asset.traded]
    loans = [asset for asset in case.assets if not asset.traded]
    assets, traded_names, loan_names = (
        members([asset.name for asset in part]) for part in (case.assets, traded, loans)
    )
    return {
        "ASSETS": assets,
        "LOANS": loan_names,
        **{key: vector(traded_names, [getattr(a, key) for a in traded]) for key in _TRADING_KEYS},
        "opening": vector(assets, [asset.holding for asset in case.assets]),
        "loan_share": vector(loan_names, [case.loan_share(asset) for asset in loans]),
        **scalars(previous_bonus=case.fund.previous_bonus),
    }


def _group_data(case: Case) -> ModelValues:
    """Nothing where there are no groups, so that a model without them still takes the data."""
    if not case.groups:
        return {}
    names = members([group.name for group in case.groups])
    inside = np.array([np.isin(case.asset_names, group.assets) for group in case.groups], float)
    return {
        "CASE_GROUPS": names,
        "in_case_group": matrix(names, members(case.asset_names), inside),
        "case_group_min": vector(names, [group.min_weight for group in case.groups]),
        "case_group_max": vector(names, [group.max_weight for group in case.groups]),
    }
