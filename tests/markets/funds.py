"""A small fund on market assumptions, and the tables that it reads."""

import numpy as np
import tomli_w

from pension_alm.case import load_case
from pension_alm.scenarios.generate import generate_tree

TABLE = """class,expected_return,volatility,Equity,Credit,Property
Equity,0.07,0.16,1,0.4,0.5
Credit,0.04,0.06,0.4,1,0.2
Property,0.055,0.12,0.5,0.2,1
"""
CLASSES = ("Equity", "Credit", "Property")
MEANS, VOLATILITIES = np.array([[0.07, 0.04, 0.055], [0.16, 0.06, 0.12]])
CORRELATIONS = np.array([[1, 0.4, 0.5], [0.4, 1, 0.2], [0.5, 0.2, 1]])
RATES = {
    "short_rate": {"today": 0.01, "long_run": 0.03, "volatility": 0.008, "reversion": 0.2},
    "bond_yield": {"today": 0.03, "long_run": 0.04, "volatility": 0.007, "reversion": 0.1},
    "inflation": {"today": 0.04, "long_run": 0.02, "volatility": 0.01, "reversion": 0.4},
}


def assumed(*names):
    return [{"name": name, "rule": "assumed"} for name in names]


def bonds(name, duration, **keys):
    return {"name": name, "rule": "bonds", "duration": duration, **keys}


def case_file(folder, assets=None, *, table=TABLE, economy=None, version=3, **tree):
    """The fund holds 1,000 in equal parts, against liabilities that grow by 4% a year."""
    (folder / "markets.csv").write_text(table, "utf-8")
    assets = assets or assumed(*CLASSES)
    stated = {
        "format_version": version,
        "fund": {"valuation_year": 2026, "money_unit": "million", "reserves": 950},
        "assets": [{"holding": 1000 / len(assets), **asset} for asset in assets],
        "economy": economy or {"assumptions": "markets.csv"},
        "liabilities": {
            "plan": [[2026, 0]],
            "indexation": "none",
            "technical_rate": {"floor": 0.04, "base": 0, "bond_share": 0, "stock_share": 0},
        },
        "objective": {"kind": "funding"},
        "tree": {"periods": [1]} | tree,
    }
    (folder / "case.toml").write_text(tomli_w.dumps(stated), "utf-8")
    return folder / "case.toml"


def fund(*arguments, **keys):
    return load_case(case_file(*arguments, **keys))


def first_returns(case):
    tree = generate_tree(case)
    return (tree.growth + tree.dividend)[tree.nodes_at(1)] - 1
