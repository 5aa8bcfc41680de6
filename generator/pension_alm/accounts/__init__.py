"""The fund's accounts, worked out by the constraints of the user's model.

No formula of the model is stated here. `Accounts` measures today's position and a solved tree,
`Ledger` moves funds along paths, and `Bounds` reads the limits on holdings and trades.
A measure that the model does not give is NaN, and the result's `withheld` says why.
"""

from pension_alm.accounts.bounds import Bounds, still_tree
from pension_alm.accounts.ledger import Arrival, Ledger, chains, refusing_to_move, wealth_at_root
from pension_alm.accounts.positions import withheld_cautions
from pension_alm.accounts.solved import Accounts, Flows, holdings_of, payments_of
from pension_alm.aims.measures import ROUNDING, ZONES, Positions, zone_names

__all__ = [
    "ROUNDING",
    "ZONES",
    "Accounts",
    "Arrival",
    "Bounds",
    "Flows",
    "Ledger",
    "Positions",
    "chains",
    "holdings_of",
    "payments_of",
    "refusing_to_move",
    "still_tree",
    "wealth_at_root",
    "withheld_cautions",
    "zone_names",
]
