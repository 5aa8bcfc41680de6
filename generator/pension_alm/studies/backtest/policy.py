"""What a policy is told each year of a backtest, and what it answers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from pension_alm.accounts import Arrival, Ledger
from pension_alm.accounts.rebalancing import rebalance
from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.case import Case
from pension_alm.markets import Markets
from pension_alm.scenarios.tree import Tree
from pension_alm.studies.backtest.course import Moment


@dataclass(frozen=True, eq=False)
class State:
    """The start of a year, before trading. Arrays have a row for each of the policy's names.

    Attributes:
        year: 0 is today.
        reserves: The technical reserves, or the value of the liabilities.
        holdings: By strategy and asset, in money.
        cash: The past year's net flow and income, less what the model charges, not yet invested.
        bonus_due: The bonus that was declared a year ago, and is paid now.
        capital: The model's solvency capital; in the funding model, assets less liabilities.
        loans: By asset, the loans that the policyholders take this year; 0 for traded assets.
        contribution: The sponsor's extra contributions of the past year, which `cash` includes.
    """

    year: int
    reserves: float
    holdings: Floats
    cash: Floats
    bonus_due: Floats
    capital: Floats
    loans: Floats
    contribution: Floats
    _ledger: Ledger = field(repr=False)
    _rows: slice = field(repr=False)
    """This policy's strategies among all those of the ledger."""
    _moment: Callable[[], Moment] = field(repr=False)
    """Worked out on first use, since the simple rules never ask for it."""

    @property
    def case(self) -> Case:
        """Brought up to this date: its year, reserves and economic history, not its holdings."""
        return self._moment().case

    @cached_property
    def factors(self) -> Mapping[str, float]:
        """The economy now, under the names of tree.csv."""
        economy = self.case.economy
        levels = Markets.today(economy).levels[0].tolist()
        return MappingProxyType({f.name: x for f, x in zip(economy.factors, levels, strict=True)})

    @cached_property
    def wealth(self) -> Floats:
        """What there is to invest, once the bonus is paid."""
        wealth: Floats = self.holdings.sum(axis=1) + self.cash - self.bonus_due
        wealth.flags.writeable = False
        return wealth

    def rebalance(
        self, mix: Mapping[str, ArrayLike], *, costs: bool = False, limits: bool = False
    ) -> Floats:
        """Holdings that divide the wealth left after the loans in the proportions of `mix`.

        `costs` pays the model's trading costs. `limits` moves only as far as its trade limits let.
        """
        case = self._ledger.case
        traded = [asset.name for asset in case.assets if asset.traded]
        shares = np.zeros_like(self.holdings)
        for name, share in mix.items():
            if name not in traded:
                raise InputError(f"'{name}' is not a traded asset.{did_you_mean(name, traded)}")
            shares[:, case.asset_names.index(name)] = share
        total = shares.sum(axis=1, keepdims=True)
        if not ((shares >= 0).all() and (total > 0).all()):
            raise InputError("A mix needs proportions that are at least 0, and not all 0.")
        # The ledger's arrays have a first axis for the paths, of which there is one here.
        at = Arrival(self.holdings[None], self.loans, self.wealth[None], self.capital[None])
        held = rebalance(self._ledger, at, shares / total, self._rows, costs=costs, limits=limits)
        return held[0]

    def _tree(self) -> Tree:
        return self._moment().tree()


@dataclass(frozen=True, eq=False)
class Decision:
    """A policy's answer, with a row for each of its names.

    Attributes:
        holdings: After trading, in money. They add up to the wealth, less at most trading costs.
        bonus: Paid at the end of the year.
        fallbacks: For each row, why it could not decide as it should; empty where it could.
        contribution: In the funding model, the sponsor's extra contributions. They arrive at the
            end of the year.
    """

    holdings: ArrayLike
    bonus: ArrayLike = 0.0
    fallbacks: Sequence[str] | None = None
    contribution: ArrayLike = 0.0


class Policy(Protocol):
    """One or more strategies that decide together. Each path gets a fresh copy."""

    @property
    def names(self) -> Sequence[str]:
        """A name for each strategy."""

    def decide(self, state: State) -> Decision:
        """This year's holdings."""


def paying(
    state: State, holdings: Floats, payment: ArrayLike, fallbacks: Sequence[str] | None = None
) -> Decision:
    """A decision whose payment is the bonus or the contribution, whichever the model has."""
    paid = {state._ledger.case.aim.payment.kind: payment}
    return Decision(holdings, paid.get("bonus", 0.0), fallbacks, paid.get("contribution", 0.0))
