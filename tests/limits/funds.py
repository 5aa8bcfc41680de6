"""The paper's company with limits that cannot be kept, and solves without a run folder."""

from functools import cached_property

import pension_alm
from pension_alm.accounts import holdings_of
from pension_alm.advice.advice import advise
from pension_alm.scenarios.generate import generate_tree
from tests.random_funds import check_plan, reference_objective, solved

TREE = {"tree.periods": [1, 1, 2], "tree.branching": [6, 4, 2]}
FLOOR = TREE | {"assets.property.min_weight": 0.165}


class Solve:
    def __init__(self, overrides, case=None):
        self.case = pension_alm.load_case(case, overrides)
        self.tree = generate_tree(self.case)
        self.outcome, self.formulation = solved(self.case, self.tree)

    @property
    def objective(self):
        return self.outcome.require_optimal("The fund")

    @property
    def held(self):
        return holdings_of(self.tree, self.outcome.variables)

    @cached_property
    def advice(self):
        return advise(self.case, self.formulation, self.tree, self.outcome.variables)

    @property
    def said(self):
        """The text of the plan's cautions, by code."""
        found = {}
        for caution in self.advice.cautions():
            found[caution.code] = found.get(caution.code, "") + caution.text
        return found

    def checked(self):
        """What the plan does, once CVXPY has found the same optimum."""
        expected = reference_objective(self.case, self.tree)
        assert abs(self.objective - expected) <= 1e-6 * max(1, abs(expected))
        return +check_plan(self.case, self.tree, self.outcome.variables)


def group(assets, **bounds):
    return {"groups": [{"name": "real", "assets": assets, **bounds}]}


def each(key, value):
    return {f"assets.{name}.{key}": value for name in ("cash", "bonds", "stocks", "property")}
