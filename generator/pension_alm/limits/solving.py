"""Solve a program, add up its plan's money, and start the search if that is needed."""

from collections import Counter
from dataclasses import dataclass, field, replace

from pension_alm.accounts import Accounts
from pension_alm.case import Case
from pension_alm.conic import Memory, Status
from pension_alm.engines.choice import Engine, solve_tree
from pension_alm.engines.outcome import Outcome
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
    ease_today: bool = False,
) -> tuple[Outcome, Formulation]:
    """An outcome that throws no money away, and the formulation that was solved to get it.

    A feasible program that wastes nothing takes one `solve_tree`, whose arguments these are.
    Today's weight limits are eased only with `ease_today`, and the limits on trades never.
    """
    solves = _Solves(case, tree, engine, details)
    outcome = solves.solve(formulation, memory)
    if _is_final(outcome):
        return outcome, formulation

    from pension_alm.limits.rules import Rules
    from pension_alm.limits.search import Search

    last = Search(Rules(case, formulation, tree), solves.solve, ease_today).run(outcome)
    return solves.summed_up(last.outcome), last.formulation


def _is_final(outcome: Outcome) -> bool:
    """Whether it wastes nothing, or has failed in a way that no easing cures."""
    if (flows := outcome.flows) is None:
        return outcome.status is not Status.INFEASIBLE
    return not (flows.withheld or flows.thrown_away.any())


@dataclass(eq=False)
class _Solves:
    """The solves of one tree."""

    case: Case
    tree: Tree
    engine: Engine
    details: bool
    engine_reason: str = ""
    timings: list[dict[str, float]] = field(default_factory=list)

    def solve(self, formulation: Formulation, memory: Memory | None = None) -> Outcome:
        outcome = solve_tree(
            self.case, self.tree, formulation, self.engine, details=self.details, memory=memory
        )
        self.timings.append({**outcome.timings})
        outcome = replace(outcome, engine_reason=self.engine_reason or outcome.engine_reason)
        if not outcome.has_plan:
            return outcome
        if self.engine.name == "auto" and outcome.engine == "builtin":
            self.engine = replace(self.engine, name="builtin")  # AMPL is not tried a second time.
            self.engine_reason = outcome.engine_reason
        accounts = Accounts(self.case, formulation, self.tree)
        return replace(outcome, flows=accounts.flows(outcome.variables))

    def summed_up(self, outcome: Outcome) -> Outcome:
        """With the number of all the solves, and their time."""
        if len(self.timings) == 1:
            return outcome
        seconds = sum(map(Counter, self.timings), Counter[str]())
        note = f"It took {len(self.timings)} solves to settle the limits and the budgets."
        return replace(outcome, notes=(*outcome.notes, note), timings=dict(seconds))
