"""The one solve of a pension model, and the refusal of a result that would be no advice."""

from dataclasses import replace

from pension_alm.accounts import Accounts
from pension_alm.case import Case
from pension_alm.conic import Memory, Status
from pension_alm.engines.choice import Engine, solve_tree
from pension_alm.engines.outcome import Outcome
from pension_alm.limits import refusals
from pension_alm.limits.rules import rules_of
from pension_alm.limits.today import prepared
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.tree import Tree


def solve(
    case: Case,
    tree: Tree,
    formulation: Formulation,
    engine: Engine,
    *,
    details: bool = False,
    memory: Memory | None = None,
) -> tuple[Outcome, Formulation]:
    """The outcome, with its flows, and the formulation with the data that was solved.

    The arguments are those of `solve_tree`.
    """
    formulation = prepared(case, tree, formulation)
    outcome = solve_tree(case, tree, formulation, engine, details=details, memory=memory)
    if outcome.has_plan:
        outcome = replace(outcome, flows=Accounts(case, formulation, tree).flows(outcome.variables))
    elif outcome.status is not Status.INFEASIBLE:
        return outcome, formulation
    if not (reason := refusals.reason(rules_of(case, formulation, tree), formulation, outcome)):
        return outcome, formulation
    refused = replace(outcome, status=Status.INFEASIBLE, message=reason, objective=None, bound=None)
    return replace(refused, variables={}, duals={}, flows=None), formulation
