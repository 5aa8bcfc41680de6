"""The user's model on other trees, and with some of its decisions fixed.

A decision is fixed by AMPL text after the model, so an edited model is assessed as it stands.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pension_alm import limits
from pension_alm.accounts import holdings_of, payments_of
from pension_alm.advice.advice import Advice, advise
from pension_alm.ampl.syntax import parameter_statement, set_statement
from pension_alm.base.arrays import Floats, Indexed
from pension_alm.base.cautions import Caution
from pension_alm.base.errors import EngineUnavailableError, InputError
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.conic import Status
from pension_alm.engines.choice import Engine, Outcome
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.tree import Tree
from pension_alm.text.formatting import first_of
from pension_alm.translator import TranslationError
from pension_alm.translator.scanner import statements

SLACK = 1e-6
"""How far a fixed decision may move, as a share of the reserves. An optimum meets its limits only
to the solver's tolerance, so fixing it exactly would often be infeasible."""

# These take part in nearly every conflict, and tell a reader nothing about its cause.
_BOOKKEEPING = re.compile(
    r"lower bound of |Assess|((Opening)?(Inventory|Budget)|(Total|Final)Wealth)\b"
    r"|(ShortageInBudget|ForcedSalesTotal|ChargeFor(Weights|Trades)|LimitChargesSoFar)\b"
)
_RULES_NAMED = 6

_FIX_HOLDINGS = """
set ASSESS_NODES;
param assess_slack;
param assess_hold {ASSESS_NODES, ASSETS};
subject to AssessHold {n in ASSESS_NODES, j in ASSETS}:
    assess_hold[n,j] - assess_slack <= Hold[n,j] <= assess_hold[n,j] + assess_slack;
"""
_FIX_PAYMENT = """
param assess_payment {ASSESS_NODES};
subject to AssessPayment {n in ASSESS_NODES}:
    assess_payment[n] - assess_slack <= PAYMENT[n] <= assess_payment[n] + assess_slack;
"""
_FIX_SHARES = """
set ASSESS_NAMED;
set ASSESS_POOL;
param assess_share {ASSESS_NAMED};
subject to AssessShare {j in ASSESS_NAMED}:
    Hold[0,j] = assess_share[j] * sum {k in ASSESS_POOL} Hold[0,k];
"""


@record
class Decisions:
    """The decisions at the first nodes of a tree, in money, with a row for each node."""

    holdings: Floats
    payment: Floats | None
    """The bonus, or the sponsor's extra contributions. None if the model has no such variable."""

    @property
    def weights(self) -> Floats:
        """Today's shares of wealth."""
        return self.holdings[0] / self.holdings[0].sum()


@record
class SolvedTree:
    """A tree with its optimal solution."""

    tree: Tree
    outcome: Outcome
    objective: float
    """With the sign reversed if the model minimises, so that more is always better."""
    plan: Decisions
    """The decisions at every node that has any."""
    limit_data: str = ""
    """The data for soft_limits.mod with which it was solved."""

    @property
    def weights(self) -> Floats:
        """Today's shares of wealth."""
        return self.plan.weights

    def decisions(self, through_stage: int = 0) -> Decisions:
        """The decisions from the root to a stage."""
        nodes = slice(self.tree.nodes_at(through_stage).stop)
        holdings, payment = self.plan.holdings, self.plan.payment
        return Decisions(holdings[nodes], None if payment is None else payment[nodes])


@dataclass(frozen=True)
class Failure:
    """Why a side calculation has no result. It goes into the report, and the rest goes on."""

    reason: str


@dataclass(frozen=True)
class Problem:
    """All that a worker needs to solve a tree."""

    case: Case
    formulation: Formulation
    engine: Engine
    minimises: bool = False

    def with_direction(self, tree: Tree) -> Self:
        """The problem with `minimises` set from its model."""
        kinds = (statement.kind for statement in statements(self.formulation.model.text))
        words = [kind for kind in kinds if kind in ("minimize", "maximize")]
        if "minimize" not in words:
            return self
        try:
            return replace(self, minimises=not self.formulation.translate(self.case, tree).maximize)
        except TranslationError:  # A model for AMPL alone. Its last objective is taken to count.
            return replace(self, minimises=words[-1] == "minimize")

    def solve(self, tree: Tree) -> SolvedTree:
        """The solution with its duals, or a SolveError."""
        outcome, stated = limits.solve(self.case, tree, self.formulation, self.engine, details=True)
        outcome.require_optimal("The case")
        return replace(self._solved(tree, outcome), limit_data=stated.limit_data)

    def attempt(
        self, tree: Tree | Callable[[], Tree], *, explain: bool = False
    ) -> SolvedTree | Failure:
        """The solution, or why there is none. `explain` names the constraints in conflict."""
        try:
            tree = tree() if callable(tree) else tree
            outcome, _ = limits.solve(
                self.case, tree, self.formulation, self.engine, details=explain
            )
        except EngineUnavailableError:
            raise
        except InputError as error:  # Such as the modeler's own data, which fits one tree only.
            return Failure(str(error).splitlines()[0])
        if outcome.optimal:
            return self._solved(tree, outcome)
        return Failure(_reason(self.case, outcome))

    def advice(self, solved: SolvedTree, cautions: Sequence[Caution] = ()) -> Advice:
        """A solution's measures at every node, by the model's own constraints."""
        stated = replace(self.formulation, limit_data=solved.limit_data)
        outcome = solved.outcome
        return advise(
            self.case, stated, solved.tree, outcome.variables, cautions, flows=outcome.flows
        )

    def value(self, tree: Tree) -> float:
        """The optimal objective, or NaN if there is none."""
        solved = self.attempt(tree)
        return solved.objective if isinstance(solved, SolvedTree) else np.nan

    def with_decisions(self, decisions: Decisions) -> Self:
        """The problem with the holdings and payments of its first nodes given."""
        nodes, assets = np.arange(len(decisions.holdings)), np.array(self.case.asset_names, object)
        index = nodes.repeat(len(assets)), np.tile(assets, len(nodes))
        slack = np.array([SLACK * self.case.fund.reserves])
        data = [
            set_statement("ASSESS_NODES", nodes),
            parameter_statement("assess_slack", Indexed((), slack)),
            parameter_statement("assess_hold", Indexed(index, decisions.holdings.ravel())),
        ]
        if decisions.payment is None:
            return self._extended(_FIX_HOLDINGS, data)
        data.append(parameter_statement("assess_payment", Indexed((nodes,), decisions.payment)))
        payment = _FIX_PAYMENT.replace("PAYMENT", self.case.aim.payment.variable)
        return self._extended(_FIX_HOLDINGS + payment, data)

    def with_shares(self, shares: dict[str, float], pool: list[str]) -> Self:
        """The problem with today's holdings of some assets given as shares of a pool of assets."""
        if not shares:
            return self
        named = np.array(list(shares), object)
        data = [
            set_statement("ASSESS_NAMED", named),
            set_statement("ASSESS_POOL", np.array(pool, object)),
            parameter_statement("assess_share", Indexed((named,), np.array([*shares.values()]))),
        ]
        return self._extended(_FIX_SHARES, data)

    def _extended(self, declarations: str, data: list[str]) -> Self:
        return replace(self, formulation=self.formulation.extended(declarations, "\n".join(data)))

    def _solved(self, tree: Tree, outcome: Outcome) -> SolvedTree:
        assert outcome.objective is not None
        values = outcome.variables
        pays = self.case.aim.payment.variable in values
        payment = payments_of(self.case, tree, values) if pays else None
        plan = Decisions(holdings_of(tree, values), payment)
        return SolvedTree(tree, outcome, outcome.objective * (-1 if self.minimises else 1), plan)


def _reason(case: Case, outcome: Outcome) -> str:
    """Why there is no optimum, naming the constraints in conflict that a reader can act on."""
    if outcome.status is not Status.INFEASIBLE:
        return f"The solver found no optimum ({outcome.status})."
    rules = [
        name
        for name in outcome.culprits
        if not (_BOOKKEEPING.match(name) or name.partition("[")[0] in case.aim.definitions)
    ]
    if outcome.message.startswith("Today's trades"):
        return outcome.message
    if not rules:
        return "The model's constraints cannot all be met."
    return f"These rules stand in the way: {first_of(rules, _RULES_NAMED)}."
