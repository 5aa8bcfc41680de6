"""The sets and parameters that alm.mod or funding.mod reads, from a case and its tree."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pension_alm.base.arrays import Floats, Indexed
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.case.own_data import own_parameters, own_sets
from pension_alm.scenarios.tree import Tree

CHECK_TOLERANCE = 1e-8
"""The rounding that the model's `check` statements allow, as in probabilities that sum to 1."""

_TRADING_KEYS = ("min_weight", "max_weight", "max_buy", "max_sell", "buy_cost", "sell_cost")

_Values = dict[str, NDArray[Any] | Indexed]
"""By name, the members of a set or the entries of a parameter."""


@record
class ModelData:
    """Everything in the .dat, as arrays."""

    sets: dict[str, NDArray[Any]]
    parameters: dict[str, Indexed]


def model_data(case: Case, tree: Tree) -> ModelData:
    """The data of one solve. Today's reserves and cash flow are those of the tree's root."""
    values = _tree_data(case, tree) | _fund_data(case) | _group_data(case)
    if case.aims_at_funding:
        values |= _funding_data(case)
    else:
        values |= _solvency_data(case) | _utility_data(case)
    for name in [*case.model.sets, *case.model.parameters]:
        if name in values:
            raise InputError(
                f"[model] gives data for '{name}', which the rest of the case already sets. "
                "Change it there, or choose another name."
            )
    values |= {name: _names(members) for name, members in own_sets(case).items()}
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


def _tree_data(case: Case, tree: Tree) -> _Values:
    nodes, assets = np.arange(tree.size), _names(tree.assets)
    return {
        "NODES": nodes,
        "stage": Indexed((nodes,), tree.stage),
        "probability": Indexed((nodes,), tree.probability),
        "period": Indexed((nodes,), periods(tree, case.fund.trading_period)),
        "discount": Indexed((nodes,), (1 + case.objective.discount_rate) ** -tree.time),
        "reserves": Indexed((nodes,), tree.reserves),
        "cash_flow": Indexed((nodes,), tree.cash_flow),
        "parent": Indexed((nodes[1:],), tree.parent[1:]),
        "growth": _matrix(nodes[1:], assets, tree.growth[1:]),
        "dividend": _matrix(nodes[1:], assets, tree.dividend[1:]),
        **_scalars(root=0, tolerance=CHECK_TOLERANCE),
    }


def _fund_data(case: Case) -> _Values:
    traded = [asset for asset in case.assets if asset.traded]
    loans = [asset for asset in case.assets if not asset.traded]
    assets, traded_names, loan_names = (
        _names([asset.name for asset in part]) for part in (case.assets, traded, loans)
    )
    return {
        "ASSETS": assets,
        "LOANS": loan_names,
        **{key: _vector(traded_names, [getattr(a, key) for a in traded]) for key in _TRADING_KEYS},
        "opening": _vector(assets, [asset.holding for asset in case.assets]),
        "loan_share": _vector(loan_names, [case.loan_share(asset) for asset in loans]),
        **_scalars(previous_bonus=case.fund.previous_bonus),
    }


def _group_data(case: Case) -> _Values:
    """Nothing where there are no groups, so that a model without them still takes the data."""
    if not case.groups:
        return {}
    names = _names([group.name for group in case.groups])
    inside = np.array([np.isin(case.asset_names, group.assets) for group in case.groups], float)
    return {
        "CASE_GROUPS": names,
        "in_case_group": _matrix(names, _names(case.asset_names), inside),
        "case_group_min": _vector(names, [group.min_weight for group in case.groups]),
        "case_group_max": _vector(names, [group.max_weight for group in case.groups]),
    }


def _funding_data(case: Case) -> _Values:
    aim, sponsor = case.objective, case.objective.sponsor
    short = _lines("shortfall", "SHORTFALL_PIECES", aim.shortfall_slopes, aim.shortfall_breakpoints)
    over = _lines("surplus", "SURPLUS_PIECES", aim.surplus_slopes, aim.surplus_breakpoints)
    scalars = _scalars(
        target_ratio=aim.target_ratio,
        sponsor_cap=sponsor.max_rate,
        previous_sponsor=sponsor.previous,
        sponsor_cost=sponsor.cost,
        sponsor_change_cost=sponsor.change_cost,
    )
    return short | over | scalars


def _solvency_data(case: Case) -> _Values:
    rules, risk, assets = case.solvency, case.border, _names(case.asset_names)
    loading = _triangular_root(risk.covariance)  # The last column is that of the reserves.
    factors = np.arange(1, len(loading) + 1)
    values: _Values = {
        "FACTORS": factors,
        "decree_mean": _vector(assets, risk.means[:-1]),
        "decree_covariance": _matrix(assets, assets, risk.covariance[:-1, :-1]),
        "loading": _matrix(factors, assets, loading[:, :-1]),
    }
    if rules.reserve_exposures or rules.floor:
        values["decree_reserve_loading"] = _vector(factors, loading[:, -1])
        values |= _scalars(decree_reserve_mean=risk.means[-1], decree_floor=risk.floor)
    return values | _scalars(
        transitory_share=case.fund.transitory_share,
        mean_weight=risk.mean_weight,
        risk_weight=risk.risk_weight,
        target_ratio=rules.target_ratio,
        bonus_cap_rate=rules.bonus_cap_rate,
    )


def _utility_data(case: Case) -> _Values:
    objective = case.objective
    target, border, ruin = objective.penalties
    slopes = [border * slope for slope in objective.bonus_slopes]
    return _lines("bonus", "PIECES", slopes, objective.bonus_breakpoints) | _scalars(
        target_penalty=target,
        border_penalty=border,
        ruin_penalty=ruin,
        score_root=objective.score_root,
        pay_bonuses=objective.bonuses,
    )


def _lines(
    name: str, pieces: str, slopes: Sequence[float], breakpoints: Sequence[float]
) -> _Values:
    """A piecewise-linear function through zero, as the slope and the intercept of each piece."""
    numbers = np.arange(1, len(slopes) + 1)
    intercepts = np.cumsum([0, *np.abs(np.diff(slopes)) * breakpoints])
    return {
        pieces: numbers,
        f"{name}_slope": _vector(numbers, slopes),
        f"{name}_intercept": _vector(numbers, intercepts),
    }


def _triangular_root(covariance: Floats) -> Floats:
    """U with U'U = covariance, by Cholesky's method, with no row for a dependent asset.

    Assets of one solvency class make the covariance singular, which LAPACK's routine refuses.
    """
    rest, rows = covariance.copy(), []
    for j in range(len(rest)):
        if rest[j, j] > 1e-10 * covariance[j, j]:
            row = rest[j] / np.sqrt(rest[j, j])
            row[:j] = 0
            rest -= np.outer(row, row)
            rows.append(row)
    return np.array(rows) if rows else np.zeros((1, len(rest)))


def _names(names: Sequence[Any]) -> NDArray[Any]:
    return np.array(names, object)


def _scalars(**values: float) -> _Values:
    return {name: Indexed((), np.array([value], float)) for name, value in values.items()}


def _vector(members: NDArray[Any], values: Sequence[float] | Floats) -> Indexed:
    return Indexed((members,), np.array(values, float))


def _matrix(rows: NDArray[Any], columns: NDArray[Any], values: Floats) -> Indexed:
    return Indexed((rows.repeat(len(columns)), np.tile(columns, len(rows))), values.ravel())
