"""A small scheme for the tests of increases and hedges."""

import numpy as np

from pension_alm.case import load_case

YEARS = np.arange(30) + 0.5
CAPPED = {"increase_cap": 0.03, "increase_floor": 0}
_RATES = {
    "short_rate": {"today": 0.04, "volatility": 0.008, "reversion": 0.2},
    "bond_yield": {"today": 0.04, "volatility": 0.007, "reversion": 0.02},
    "inflation": {"today": 0.02, "volatility": 0.01, "reversion": 0.4},
}
SLOPED = {
    "economy.curve.rates": [[1, 0.03], [10, 0.045], [40, 0.05]],
    "economy.inflation_curve.rates": [[1, 0.02], [10, 0.03], [40, 0.028]],
    "economy.rates.implied_inflation": {"volatility": 0.004, "reversion": 0.02},
}
MOVING = {"economy.rates": _RATES}
STILL = {"economy.rates": {name: keys | {"volatility": 0} for name, keys in _RATES.items()}}


def scheme(more=None, *, flows=None):
    """Indexed benefits of 50 a year for 30 years, on a flat curve at 4% with inflation of 2%."""
    flows = flows or {"plan": [[2026, -50]], "last_year": 2055}
    keys = {
        "fund": {"valuation_year": 2026, "money_unit": "millions"},
        "assets": [{"name": "Cash", "rule": "cash", "holding": 1000}],
        **MOVING,
        "liabilities.valuation": "discounted",
        "liabilities.indexation": "prices",
        **{f"liabilities.{key}": value for key, value in flows.items()},
        "objective.kind": "funding",
        "tree": {"periods": [1, 3], "branching": [8, 4]},
    }
    return load_case(None, keys | (more or {}))
