"""Finding the budgets among a model's rows. A modeler may rename them, so their shape must tell.

A budget is a row, in money, that says a node spends no more than it takes in. Each unit bought
uses at least 1 of it, and each unit sold brings more than 0 and at most 1.
"""

import numpy as np

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.records import record
from pension_alm.translator.equations import Equations


@record
class BudgetRows:
    """One entry for each budget, in the order of the nodes. A node may have several, or none."""

    rows: Ints
    nodes: Ints
    signs: Floats
    """1 where spending makes the row greater. An equation may be written either way round."""


def find_budgets(
    equations: Equations, holds: Ints, buys: Ints, sells: Ints, has_cash_flow: Bools
) -> BudgetRows:
    """`holds`, `buys` and `sells` are those variables' columns by decision node and asset, with -1
    where there is none. `has_cash_flow` marks the rows whose statements mention the cash flow."""
    matrix = equations.matrix
    traded = (buys >= 0).all(axis=0) & (sells >= 0).all(axis=0)
    if not traded.any():
        return BudgetRows(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))

    # A budget holds every purchase, so the rows with that of the first class are the candidates.
    first = traded.argmax()
    candidates = matrix[:, buys[:, first]].tocoo()
    row, node = candidates.row.astype(np.int64), candidates.col.astype(np.int64)

    def coefficients(columns: Ints) -> Floats:
        """By candidate and traded class."""
        entries = matrix[row.repeat(traded.sum()), columns[node][:, traded].ravel()]
        return np.asarray(entries).reshape(len(row), -1)

    bought, sold = coefficients(buys), coefficients(sells)
    sign = np.where(equations.equation[row], np.sign(bought[:, 0]), 1)[:, None]
    in_money = ((sign * bought >= 1) & (sign * sold < 0) & (sign * sold >= -1)).all(axis=1)

    # Other rows can have that shape: the inventory of a lone class, or a limit on net purchases.
    # So a row counts if it has the cash flow, or else if it is no inventory and has no rival.
    is_inventory = matrix[row, holds[node, first]] != 0
    shaped = in_money & (has_cash_flow[row] | ~is_inventory)
    alone = np.bincount(node[shaped], minlength=len(buys))[node] == 1
    kept = np.flatnonzero(shaped & (has_cash_flow[row] | alone))
    kept = kept[node[kept].argsort(kind="stable")]
    return BudgetRows(row[kept], node[kept], sign[kept, 0])
