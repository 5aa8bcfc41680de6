"""Small things that many tests share."""

import csv
import json
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
SMALL = {"tree.branching": [6, 3, 3]}
TINY = {"tree.periods": [1, 3], "tree.branching": [4, 2]}
CONTRADICTORY = {
    "groups": [
        {"name": "some", "assets": ["stocks", "property"], "min_weight": 0.5},
        {"name": "more", "assets": ["stocks", "property", "cash"], "max_weight": 0.4},
    ]
}
QUICK = {"engine": "builtin", "report": False}


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def column(path, name):
    return np.array([row[name] or "nan" for row in rows(path)], float)


def summary(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def flags(overrides):
    return [part for key, value in overrides.items() for part in ("--set", f"{key}={value}")]


def variant(folder, additions):
    """A model file of alm.mod and more."""
    path = folder / "variant.mod"
    path.write_text(f"model alm.mod;\n{additions}\n")
    return path
