"""The stochastic program as a policy: solve a new tree each year, and act on its first stage."""

from collections.abc import Mapping
from dataclasses import field, replace

import numpy as np

from pension_alm.accounts import holdings_of, payments_of, wealth_at_root
from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.conic import Memory
from pension_alm.engines.outcome import Outcome
from pension_alm.limits.today import spent_today
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.tree import Tree
from pension_alm.studies.backtest.policy import Decision, State, paying
from pension_alm.studies.setting import TreeSolver, edited, with_holdings
from pension_alm.translator import TranslationError

_FITTING_ROUNDS = 30  # of scaling the mix to the wealth, and clipping it to the limits


@record
class StochasticProgram:
    """A strategy for each set of penalties. All of them solve the same tree.

    With no optimal solution, a strategy falls back: it keeps its mix, but trades toward any
    weight limit that it breaks, with the usual costs and trade limits, and declares no payment.
    """

    penalties: Mapping[str, tuple[float, ...]]
    solver: TreeSolver
    _memories: dict[int, Memory] = field(default_factory=dict)
    """By strategy, what last year's solve learnt that speeds up the next. Each path starts from an
    empty copy, so no path affects another."""

    kind = "stochastic program"
    keeps_own_budget = True  # An edited model may spend on more than trades.

    @property
    def names(self) -> list[str]:
        return list(self.penalties)

    def decide(self, state: State) -> Decision:
        holdings, paid = np.zeros(state.holdings.shape), np.zeros(len(self.penalties))
        try:
            state._tree()
        except InputError:  # The reserves run out in some branch.
            return paying(state, _fallback(state), paid, ["no tree"] * len(paid))
        fallbacks = []
        for row, penalties in enumerate(self.penalties.values()):
            case, tree = problem(state, row, penalties, self.solver.formulation)
            try:
                memory = self._memories.setdefault(row, Memory())
                outcome = self.solver.solve(case, tree, memory)
            except TranslationError:  # One of the model's checks refuses this year's data.
                fallbacks.append("data refused")
                continue
            fallbacks.append("" if outcome.has_plan else outcome.status.value)
            if outcome.has_plan:
                holdings[row] = _holdings_today(case, self.solver.formulation, tree, outcome)
                if case.aim.may_pay:  # If not, a solver's value for the payment is rounding noise.
                    paid[row] = payments_of(case, tree, outcome.variables)[0]
        if failed := [row for row, cause in enumerate(fallbacks) if cause]:
            holdings[failed] = _fallback(state)[failed]
        return paying(state, holdings, paid, fallbacks)


def problem(
    state: State, row: int, penalties: tuple[float, ...], formulation: Formulation
) -> tuple[Case, Tree]:
    """The case and the tree that one strategy solves in this state."""
    held, tree = state.holdings[row], state._tree()
    # A holding of zero comes back from the solver as rounding noise of either sign.
    held = np.where(held > -1e-6 * state.reserves, held.clip(min=0), held)
    sponsor = state.case.objective.sponsor.model_copy(
        update={"previous": float(state.contribution[row])}
    )
    case = edited(state.case, "objective", penalties=penalties, sponsor=sponsor)
    case = edited(
        with_holdings(case, held.tolist()), "fund", previous_bonus=float(state.bonus_due[row])
    )

    def with_cash(cash: float) -> tuple[Case, Tree]:
        flows = np.concatenate([[cash], tree.cash_flow[1:]])
        return edited(case, "fund", cash_flow=cash), replace(tree, cash_flow=flows)

    dated_case, dated_tree = with_cash(float(state.cash[row]))
    if formulation.is_shipped(case):
        return dated_case, dated_tree
    # An edited model may charge something at its root, such as a fee. The fund has paid that on
    # the way to this state, so it is handed back as cash, lest it be paid twice.
    after_charge = wealth_at_root(dated_case, formulation, dated_tree)
    return with_cash(float(state.cash[row] + state.wealth[row] - after_charge))


def _holdings_today(case: Case, formulation: Formulation, tree: Tree, outcome: Outcome) -> Floats:
    """Those that a run would advise."""
    assert outcome.flows is not None
    variables, _ = spent_today(case, formulation, tree, outcome.variables, outcome.flows)
    return holdings_of(tree, variables)[0]


def _fallback(state: State) -> Floats:
    """The holdings of a year without a solution: the present mix, moved toward the limits."""
    places = [j for j, asset in enumerate(state.case.assets) if asset.traded]
    traded = [state.case.assets[j] for j in places]
    low, high = (limits[places] for limits in state._ledger.bounds.weights_today())
    tiny = 1e-12 * state.reserves  # keeps every sum that is divided by above 0
    wealth = state.wealth.clip(min=tiny)[:, None]
    free = (wealth - state.loans.sum()).clip(min=tiny)
    held = state.holdings[:, places].clip(min=tiny)
    for _ in range(_FITTING_ROUNDS):
        scaled = held * free / held.sum(axis=1, keepdims=True)
        held = scaled.clip(low * wealth + tiny, high * wealth + tiny)
    mix = {asset.name: amounts for asset, amounts in zip(traded, held.T, strict=True)}
    return state.rebalance(mix, costs=True, limits=True)
