"""Solve again, with limits eased and waste forbidden, until a plan's money adds up."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Self

from pension_alm.accounts import holdings_of
from pension_alm.base.arrays import Bools, Ints
from pension_alm.base.records import record
from pension_alm.conic import Status
from pension_alm.engines.outcome import Outcome
from pension_alm.limits import refusals
from pension_alm.limits.easing import Easing, can_ease
from pension_alm.limits.plan import Plan
from pension_alm.limits.reach import Reach, opening_position, reach
from pension_alm.limits.rules import Rules
from pension_alm.modeling.formulation import Formulation

_ROUNDS, _MORE_ROUNDS_A_STAGE = 15, 4
_PATIENCE = 6  # wasteful plans in a row, after which easing alone is not trusted to cure them
_SETTLED = 1e-7  # a relative change of the objective


@record
class Attempt:
    """One solve. It has no `plan` if there is no solution, or if the budget cannot be read."""

    easing: Easing
    formulation: Formulation
    outcome: Outcome
    plan: Plan | None

    @property
    def infeasible(self) -> bool:
        return self.outcome.status is Status.INFEASIBLE

    def refused(self, message: str, status: Status = Status.INFEASIBLE) -> Self:
        ended = replace(self.outcome, status=status, message=message, objective=None, bound=None)
        return replace(self, outcome=replace(ended, variables={}, duals={}, flows=None), plan=None)


@record
class Search:
    """The search on one tree. `solve` gives a formulation's outcome, with its flows."""

    rules: Rules
    solve: Callable[[Formulation], Outcome]
    ease_today: bool

    def run(self, outcome: Outcome) -> Attempt:
        """Go on from the outcome of the program as it is stated."""
        first = self.judged(
            Easing.none(self.rules, len(self.stage)), self.rules.formulation, outcome
        )
        if outcome.has_plan and not first.plan:
            return self.without_budget(first)
        if not can_ease(self.rules.formulation):
            return self.without_easing(first)
        start = self.start_from_waste(first, first.plan) if first.plan else self.start_anew(first)
        return self.settle(start, start.plan) if start.plan else start

    def attempt(self, easing: Easing) -> Attempt:
        formulation = replace(self.rules.formulation, easing=easing.text(self.rules))
        return self.judged(easing, formulation, self.solve(formulation))

    def judged(self, easing: Easing, formulation: Formulation, outcome: Outcome) -> Attempt:
        flows = outcome.flows
        plan = Plan(self.rules, outcome.variables, flows) if flows and not flows.withheld else None
        return Attempt(easing, formulation, outcome, plan)

    def start_from_waste(self, first: Attempt, plan: Plan) -> Attempt:
        """The wasteful plan, unless only waste meets today's limits."""
        obstacle = self.obstacle_today(plan.reach) if plan.wasteful[0] else ""
        if not obstacle:
            return first
        # The model has the last word, and the files that are kept then have no solution either.
        closed = plan.closed(first.easing, one_way=True)
        second = self.attempt(first.easing.taking(closed, self.stage == 0))
        return second if second.plan else second.refused(obstacle)

    def start_anew(self, first: Attempt) -> Attempt:
        """A plan with the later weight limits set aside, for a program that has none with them."""
        today = self.reach_today()
        if obstacle := self.obstacle_today(today):
            return first.refused(obstacle)
        easing = today.easing.waiving(self.rules, self.stage > 0)
        start = self.attempt(easing) if easing.differs(first.easing).any() else first
        if start.infeasible:
            culprits = start.outcome.culprits
            reason = refusals.payments_later(self.rules, culprits)
            named = replace(first, outcome=replace(first.outcome, culprits=culprits))
            return named.refused(reason or start.outcome.message)
        # A plan whose budget cannot be read does not show which limits are out of reach.
        return first if start.outcome.has_plan and not start.plan else start

    def settle(self, attempt: Attempt, plan: Plan) -> Attempt:
        """Revise the easing by each plan's positions, until a sound plan agrees with its own."""
        sound: list[Attempt] = []
        wasteful_plans = 0
        for _ in range(_ROUNDS + _MORE_ROUNDS_A_STAGE * self.rules.tree.stages):
            old = attempt.easing
            if old.waived.any():
                new, cautious = self.with_next_stage(plan, old)
            else:
                wasteful_plans = wasteful_plans + 1 if plan.wasteful.any() else 0
                new, cautious = self.improved(plan, old, impatient=wasteful_plans > _PATIENCE)
                if not plan.faulty.any():
                    sound.append(attempt)
                    if any(_no_gain(earlier.outcome, attempt.outcome) for earlier in sound[:-1]):
                        break
                if not new.differs(old).any():
                    break
            attempt = self.attempt(new)
            if not attempt.plan and cautious.differs(new).any():
                attempt = self.attempt(cautious)
            if not attempt.plan:
                break
            plan = attempt.plan
        return sound[-1] if sound else self.given_up(attempt, plan)

    def with_next_stage(self, plan: Plan, old: Easing) -> tuple[Easing, Easing]:
        """The easing that brings back waived limits, and one to try if that is infeasible.

        Trades toward the limits of one stage move all later positions, so those stay waived.
        """
        new, here = (self.revised(plan, old, crossing=crossing) for crossing in (True, False))
        later = self.after_first(old.waived & (plan.faulty | here.eased.any(axis=1)))
        cautious = old.taking(here, old.waived)
        return new.waiving(self.rules, later), cautious.waiving(self.rules, later)

    def improved(self, plan: Plan, old: Easing, *, impatient: bool) -> tuple[Easing, Easing]:
        """The next easing when nothing is waived, and one to try if that is infeasible."""
        new, here = (self.revised(plan, old, crossing=crossing) for crossing in (True, False))
        stable = not new.differs(old).any()
        if stable and not plan.faulty.any():
            return old, old
        if old.one_way.any() or impatient or (stable and plan.wasteful.any()):
            new, here = (plan.closed(easing, one_way=old.budgets_bind) for easing in (new, here))
        return new, here.waiving(self.rules, self.after_first(plan.faulty))

    def revised(self, plan: Plan, old: Easing, *, crossing: bool) -> Easing:
        new = plan.revised(old, crossing=crossing)
        return new if self.ease_today else new.taking(old, self.stage == 0)

    def given_up(self, last: Attempt, plan: Plan) -> Attempt:
        """The refusal when the search finds no sound plan. `plan` is the last that it saw."""
        if not (last.outcome.has_plan or last.infeasible):
            return last
        if reason := refusals.cash_later(self.rules, plan.reach.unplaced):
            return last.refused(reason)
        if last.infeasible:
            return last.refused(f"{refusals.NO_PLAN} {last.outcome.message}")
        return last.refused(refusals.UNSETTLED, Status.FAILURE)

    def without_budget(self, first: Attempt) -> Attempt:
        """For a budget that cannot be read: refuse a plan that shrinks the fund to fit today."""
        today = opening_position(self.rules)
        if holdings_of(self.rules.tree, first.outcome.variables)[0].sum() > today.wealth[0]:
            return first
        obstacle = refusals.weights_today(self.rules, reach(self.rules, today))
        return first.refused(obstacle) if obstacle else first

    def without_easing(self, first: Attempt) -> Attempt:
        """For a model without the declarations of assets.mod. Harmless waste is let pass."""
        plan = first.plan
        today = plan.reach if plan else self.reach_today()
        if (not plan or plan.wasteful[0]) and (obstacle := self.obstacle_today(today)):
            return first.refused(obstacle)
        if not plan:
            if not any("Weight[" in name for name in first.outcome.culprits):
                return first
            return first.refused(f"{first.outcome.message} {refusals.UPGRADE}")
        if plan.wasteful[0] or plan.revised(first.easing, crossing=True).eased.any():
            return first.refused(refusals.waste(self.rules.case, plan.flows), Status.FAILURE)
        return first

    def obstacle_today(self, today: Reach) -> str:
        """Why today's trades cannot be made, if that is so."""
        cash = refusals.cash_today(self.rules, today)
        return cash if cash or self.ease_today else refusals.weights_today(self.rules, today)

    @property
    def stage(self) -> Ints:
        return self.rules.tree.stage[: self.rules.tree.decision_nodes]

    def after_first(self, nodes: Bools) -> Bools:
        """The nodes of the stages after the earliest of these; none if there are none of these."""
        return self.stage > int(self.stage[nodes].min(initial=self.rules.tree.stages))

    def reach_today(self) -> Reach:
        return reach(self.rules, opening_position(self.rules))


def _no_gain(earlier: Outcome, later: Outcome) -> bool:
    return math.isclose(earlier.objective or 0, later.objective or 0, rel_tol=_SETTLED)
