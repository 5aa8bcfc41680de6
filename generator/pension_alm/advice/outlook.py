"""How mixes fare when they are kept, on fresh paths that the program did not see."""

from collections.abc import Mapping
from itertools import takewhile

import numpy as np

from pension_alm.accounts import Ledger, Positions, chains
from pension_alm.accounts.rebalancing import rebalance, top_up
from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.paths import fresh_worlds

PATHS = 1000

_RUN_OFF = 0.05  # Below this share of today's liabilities, a ratio to them says little.


@record
class Outlook:
    """Arrays by mix, path and year. Every mix meets the same paths."""

    names: tuple[str, ...]
    positions: Positions
    """Today and at the end of each year, before trading."""
    contributions: Floats
    """The sponsor's extra contributions in each year, in money."""
    method: str
    """How the mixes are kept, for the reader."""


def outlook(
    case: Case, formulation: Formulation, mixes: Mapping[str, Floats], paths: int = PATHS
) -> Outlook:
    """Keep each mix, given as holdings by asset, to the tree's horizon.

    Raises InputError, with the reason, where the case or its model does not allow that.
    """
    if case.tree.file is not None:
        raise InputError("The tree comes from a file, so there is no economy to draw paths from.")
    traded = [asset.traded for asset in case.assets]
    shares = np.where(traded, np.array([*mixes.values()]).clip(min=0), 0.0)
    if not shares.sum(axis=1).all():
        raise InputError("A mix that holds no traded asset cannot be kept.")
    shares /= shares.sum(axis=1, keepdims=True)
    drawn = fresh_worlds(case, paths, max(1, int(sum(case.tree.periods))))
    worlds = [*takewhile(lambda w: w.reserves.min() > _RUN_OFF * case.fund.reserves, drawn)]
    if len(worlds) < 2:
        raise InputError("The liabilities run off within a year.")

    ledger = Ledger(case, formulation, chains(case, worlds), len(mixes), measures=case.has_sponsor)
    arrival, payments = ledger.arrive(), []
    for year in range(len(worlds) - 1):
        # Today each mix is taken up in full, whatever the limits on trades.
        held = rebalance(ledger, arrival, shares, costs=True, limits=year > 0)
        paid = top_up(ledger, held) if case.has_sponsor else np.zeros(held.shape[:2])
        ledger.enter(held, paid)
        payments.append(paid)
        arrival = ledger.arrive()

    def by_mix(by_node: Floats) -> Floats:
        """From node and mix to mix, path and year. All paths share the first node, today."""
        whole = np.concatenate([by_node[:1].repeat(paths, axis=0), by_node[1:]])
        return whole.reshape(-1, paths, *by_node.shape[1:]).swapaxes(0, 2)

    method = (
        "Each mix is restored once a year, at the model's trading costs and within the trade "
        "limits. The program's own later changes of mix are not counted."
    )
    method = f"{method} {case.aim.explain_payments()}".rstrip()
    positions = ledger.before_trading().mapped(by_mix)
    return Outlook(tuple(mixes), positions, by_mix(np.concatenate(payments)), method)
