"""The out-of-sample test of section 5.4, on one path: any policies, year by year.

The model's own equations move the fund from one year to the next, for every kind of policy.
"""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pension_alm.accounts import Arrival, Ledger, chains
from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.modeling.formulation import Formulation
from pension_alm.studies.backtest.course import Course
from pension_alm.studies.backtest.policy import Decision, Policy, State, paying

_ROUNDING = 1e-5  # share of the reserves, or of the wealth if that is more


@record
class PathResult:
    """What the policies did on one path. The first axis is the year, the second the strategy."""

    capital: Floats
    """Before trading, with one more row for the end of the last year."""
    reserves: Floats
    """By year alone, with one more for the end."""
    holdings: Floats
    """After trading."""
    payment: Floats
    fallback: NDArray[Any]
    """Why a strategy could not decide as it should; empty where it could."""
    final: list[State]
    """Where each policy stands at the end."""
    ledger: Ledger
    """It gives every other measure, by year and strategy."""

    @property
    def ratio(self) -> Floats:
        """The ratio by which the fund is judged, before trading and at the end."""
        return self.ledger.case.aim.ratio_of(self.capital, self.reserves[:, None])


def simulate(
    course: Course, formulation: Formulation, policies: Sequence[Policy], path: int, years: int
) -> PathResult:
    """Run every policy along one path. The result depends on the arguments alone."""
    policies, worlds = deepcopy(policies), course.worlds(path, years)
    names = [policy.names for policy in policies]
    # The ledger has a row for each strategy, and each policy has a run of those rows.
    ends = np.cumsum([0, *map(len, names)]).tolist()
    rows, strategies = [slice(start, end) for start, end in pairwise(ends)], ends[-1]
    case, aim = course.case, course.case.aim
    measured = aim.may_pay or aim.risk.reads_positions
    ledger = Ledger(case, formulation, chains(case, worlds), strategies, measures=measured)
    capital, held, payments, fallbacks = [], [], [], []
    last_year = {
        "bonus": np.full(strategies, float(case.fund.previous_bonus)),
        "contribution": np.full(strategies, float(aim.previous_contribution)),
    }
    for year, world in enumerate(worlds):
        arrival, moment = ledger.arrive(), cache(partial(course.moment, path, year, world))
        capital.append(arrival.capital[0])
        state_of = partial(State, year, float(world.reserves[0]), _ledger=ledger, _moment=moment)
        states = [state_of(**_state_arrays(arrival, last_year, own), _rows=own) for own in rows]
        if year < years:
            decided = [_decide(*one, path) for one in zip(policies, names, states, strict=True)]
            holdings, paid, causes = map(np.concatenate, zip(*decided, strict=True))
            ledger.enter(holdings[None], paid[None])
            last_year = dict.fromkeys(last_year, np.zeros(len(paid))) | {aim.payment.kind: paid}
            held.append(holdings)
            payments.append(paid)
            fallbacks.append(causes)
    return PathResult(
        capital=np.array(capital),
        reserves=np.array([world.reserves[0] for world in worlds]),
        holdings=np.array(held),
        payment=np.array(payments),
        fallback=np.array(fallbacks),
        final=states,
        ledger=ledger,
    )


@dataclass(frozen=True)
class Replay:
    """A policy that repeats stored decisions, which are by year and strategy."""

    names: Sequence[str]
    holdings: Floats
    payment: Floats
    fallback: NDArray[Any]

    keeps_own_budget = True  # The decisions were checked when they were made.

    def decide(self, state: State) -> Decision:
        held, paid, causes = (x[state.year] for x in (self.holdings, self.payment, self.fallback))
        return paying(state, held, paid, causes.tolist())


def _state_arrays(arrival: Arrival, last_year: Mapping[str, Floats], rows: slice) -> dict[str, Any]:
    """The arrays of one policy's State. `last_year` has the payments that were decided then."""
    held, due = arrival.holdings[0, rows], last_year["bonus"][rows]
    arrays = {
        "holdings": held,
        "cash": arrival.wealth[0, rows] + due - held.sum(axis=1),
        "bonus_due": due,
        "capital": arrival.capital[0, rows],
        "loans": arrival.loans[0, rows.start],
        "contribution": last_year["contribution"][rows],
    }
    for array in arrays.values():
        array.flags.writeable = False
    return arrays


def _decide(
    policy: Policy, names: Sequence[str], state: State, path: int
) -> tuple[Floats, Floats, NDArray[Any]]:
    """Ask a policy for its holdings, payments and fallbacks. It may not invent or lose money."""
    decision = policy.decide(state)
    when, rows = f"on path {path} in year {state.year}", len(names)
    try:
        holdings = np.broadcast_to(np.asarray(decision.holdings, float), state.holdings.shape)
        payments = {
            name: np.broadcast_to(getattr(decision, name), rows).astype(float)
            for name in ("bonus", "contribution")
        }
        causes = np.broadcast_to("" if decision.fallbacks is None else decision.fallbacks, rows)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"The policy '{names[0]}' must return a Decision with holdings of shape "
            f"{state.holdings.shape}, but {when} it did not: {error}"
        ) from error
    kind = state._ledger.case.aim.payment.kind
    paid = payments.pop(kind, np.zeros(rows))
    for other, amounts in payments.items():
        if amounts.any():
            raise InputError(f"The policy '{names[0]}' decides a {other}, but this model has none.")
    excess = holdings.sum(axis=1) - state.wealth
    rounding = _ROUNDING * np.maximum(state.reserves, np.abs(state.wealth))
    sound = np.isfinite(excess + paid) & (excess <= rounding) & (paid >= 0)
    holds_less = (excess < -rounding).any() and not getattr(policy, "keeps_own_budget", False)
    if sound.all() and holds_less:  # Then trading costs must explain the difference.
        sound = state._ledger.spare_after(holdings[None], state._rows)[0] <= rounding
    if not (sound.all() or isinstance(policy, Replay)):
        row = int(sound.argmin())
        raise InputError(
            f"The strategy '{names[row]}' holds {holdings[row].sum():.8g} of a wealth of "
            f"{state.wealth[row]:.8g} {when}, with a {kind} of {paid[row]:.8g}. It must invest all "
            f"its wealth but for the model's trading costs, and a {kind} is at least 0."
        )
    return holdings, paid, causes.astype(str, copy=False)
