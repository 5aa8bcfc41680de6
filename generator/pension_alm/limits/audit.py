"""For `verify`: whether a plan needed the easing that its alm.dat holds."""

import numpy as np

from pension_alm.accounts import Flows
from pension_alm.accounts.solved import Variables
from pension_alm.base.errors import InputError
from pension_alm.case import Case
from pension_alm.limits.plan import Plan
from pension_alm.limits.rules import Rules
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.tree import Tree
from pension_alm.text.formatting import first_of

_MOST_NAMED = 5


def audit_easing(
    case: Case, tree: Tree, formulation: Formulation, variables: Variables, flows: Flows
) -> str:
    """What was found, or an InputError if a weight limit is missed by more than it must be."""
    if flows.withheld:
        raise InputError(f"alm.dat eases limits, which cannot be checked: {flows.withheld}.")
    plan = Plan(Rules(case, formulation, tree), variables, flows)
    if nodes := list(map(str, np.flatnonzero(plan.lagging))):
        raise InputError(
            "The plan misses a weight limit by more than trading demands at the nodes "
            f"{first_of(nodes, _MOST_NAMED)}."
        )
    return "Each weight limit is met, or approached as fast as the other limits allow."
