"""Moving funds along paths of the economy, a year at a time, by the model's own equations."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from pension_alm.accounts.bounds import Bounds
from pension_alm.accounts.names import reported_names
from pension_alm.accounts.positions import measure, shortfalls_and_cap
from pension_alm.accounts.real_money import real_outline
from pension_alm.accounts.sheet import TRADES, Sheet
from pension_alm.aims.measures import Positions
from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import Worlds, assemble
from pension_alm.scenarios.tree import Tree
from pension_alm.translator import TranslationError
from pension_alm.translator.equations import GREATEST, LEAST

_ALL = slice(None)


def chains(case: Case, years: Sequence[Worlds]) -> Tree:
    """Paths as a tree that branches only at its root. `years` starts with today.

    The last year is repeated, so that the end of the paths is a decision node too.
    """
    count = len(years[-1].reserves)
    stages = [years[0].rows([0]), *years[1:], years[-1]]
    return assemble(case, stages, [count] + [1] * (len(years) - 1), [1.0] * len(years))


@record
class Arrival:
    """A date before any trade, by path and strategy, and then by asset."""

    holdings: Floats
    """What last year's holdings have become."""
    loans: Floats
    """What the policyholders borrow from now on; 0 for a traded asset."""
    wealth: Floats
    """What there is to invest, after the year's income, flows and payments."""
    capital: Floats


class Ledger:
    """The accounts of several `strategies` on the paths of `chains`.

    Call `arrive` and then `enter` for each year in turn. Today has a single path.
    The measures beyond the capital are read from the model on first use, or with `measures` at
    once, which is quicker if they will be used.
    """

    def __init__(
        self,
        case: Case,
        formulation: Formulation,
        paths: Tree,
        strategies: int,
        *,
        measures: bool = False,
    ) -> None:
        self.case, self.formulation, self.tree = case, formulation, paths
        self._reported = reported_names(case)
        with refusing_to_move():
            self._model, self._data = formulation.parsed(), formulation.data(case, paths)
        self._sheet, self._has_measures = self._new_sheet(measures=measures), measures
        self._sheet.clear(strategies)
        self._loans = [j for j, asset in enumerate(case.assets) if not asset.traded]
        self._held = np.array([[[float(asset.holding) for asset in case.assets]]])
        self._nodes = np.zeros(0, np.int64)
        self._arrivals: list[tuple[Floats, Floats, Floats]] = []

    def arrive(self) -> Arrival:
        """Go on to the next date, today at first."""
        at, sheet = self.tree.nodes_at(len(self._arrivals)), self._sheet
        nodes = self._nodes = np.arange(at.start, at.stop)
        self._settled = sheet.known.copy()  # what the earlier dates have fixed
        # Suppose that nothing is traded. The model then gives the holdings that are kept, and its
        # budget leaves the year's cash spare.
        for name in (*TRADES, self._reported.payment):
            sheet.put(name, nodes, 0)
        sheet.derive({"Hold": LEAST, "Wealth": GREATEST}, nodes, budget=True)
        spare = self._spare(sheet)
        self._kept, wealth = self._derived("Hold"), self._derived("Wealth") + spare
        holdings, loans = self._kept.copy("K"), np.zeros_like(self._kept)
        for j in self._loans:
            holdings[..., j] = self._held[..., j] * self.tree.growth[nodes, j, None]
            loans[..., j] = self._kept[..., j]

        # The capital is that of the old loans, with the spare cash counted in the wealth.
        sheet.known[:] = self._settled
        sheet.put("Hold", nodes, holdings)
        sheet.put("Wealth", nodes, wealth)
        sheet.put(self._reported.payment, nodes, 0)
        sheet.derive({self._reported.capital: GREATEST}, nodes)
        capital = self._derived(self._reported.capital)
        self._arrivals.append((holdings, wealth, capital))
        return Arrival(holdings, loans, self._kept.sum(-1) + spare, capital)

    def spare_after(self, holdings: Floats, strategies: slice = _ALL) -> Floats:
        """The money that new holdings of some strategies would leave unspent, after all costs."""
        sheet = self._with_decisions(strategies, holdings, 0)
        sheet.derive({}, self._nodes, budget=True)
        return self._spare(sheet)

    def trade_limits(self, wealth: Floats) -> tuple[Floats, Floats]:
        """The most that may be bought, and sold, at this date with this wealth after trading."""
        return self.bounds.trades(self._nodes, wealth)

    def shortfall_and_cap(
        self, holdings: Floats, strategies: slice = _ALL
    ) -> tuple[Floats, Floats]:
        """How far new holdings leave the fund below its target, and the most it may then pay."""
        self._add_measures()
        sheet = self._with_decisions(strategies, holdings, 0)
        sheet.derive(self._reported.sides, self._nodes)
        gaps, cap = shortfalls_and_cap(sheet, self._nodes)
        return gaps[0].clip(min=0), cap

    def enter(self, holdings: Floats, payment: ArrayLike) -> None:
        """Enter this date's decisions."""
        self._sheet, self._held = self._with_decisions(_ALL, holdings, payment), holdings

    def horizon_charge(self) -> float:
        """How much less wealth a year leaves at a leaf than at a decision; NaN if not known.

        It needs a new ledger of one path and one year, whose leaf repeats that year.
        """
        held, leaf = self.arrive().holdings, np.array([self.tree.size - 1])
        self.enter(held, 0)
        at_decision = self.arrive().wealth
        self.enter(held, 0)
        self._sheet.derive({"Wealth": GREATEST}, leaf)
        return float((at_decision - self._sheet.get("Wealth", leaf))[0, 0])

    def after_trading(self) -> Positions:
        """Once the last date has been reached: the measures of every decision, by node."""
        self._add_measures()
        sheet, nodes = self._sheet.draft(_ALL, self._settled), np.arange(self._nodes[0])
        holdings, payment = sheet.get("Hold", nodes), sheet.get(self._reported.payment, nodes)
        return measure(self.case, sheet, nodes, holdings, np.nan_to_num(payment))

    def before_trading(self) -> Positions:
        """The measures of every arrival, by node."""
        holdings, wealth, capital = map(np.concatenate, zip(*self._arrivals, strict=True))
        nodes, nothing = np.arange(len(wealth)), np.zeros(wealth.shape)
        sheet = copy(self._sheet) if self._has_measures else self._new_sheet(measures=True)
        sheet.clear(wealth.shape[1])
        entered = {"Hold": holdings, "Wealth": wealth, self._reported.capital: capital}
        for name, values in (entered | {self._reported.payment: nothing}).items():
            sheet.put(name, nodes, values)
        return measure(self.case, sheet, nodes, holdings, nothing)

    @cached_property
    def bounds(self) -> Bounds:
        """The limits on holdings and trades along these paths."""
        with refusing_to_move():
            return Bounds(self.case, self.formulation, self.tree)

    def _with_decisions(self, strategies: slice, holdings: Floats, payment: ArrayLike) -> Sheet:
        sheet = self._sheet.draft(strategies, self._settled)
        sheet.put("Hold", self._nodes, holdings)
        sheet.put_trades(self._nodes, holdings - self._kept[:, strategies])
        sheet.put(self._reported.payment, self._nodes, payment)
        return sheet

    def _new_sheet(self, *, measures: bool) -> Sheet:
        """A sheet that moves the fund and gives its capital, and with `measures` all the others."""
        shape, reported = real_outline(self._model), self._reported
        moves = shape.using(*TRADES) | {
            name for name in shape.equations if shape.variables_in([name]) == {"Hold"}
        }
        shown = reported.measures if measures else ("Wealth", reported.capital)
        wanted = shape.variables_in(moves).union(shown)
        statements = moves | shape.connected(
            wanted, {"Hold", *TRADES, reported.payment}, reported.totals
        )
        caps = shape.using(reported.payment) if measures else set()
        with refusing_to_move():
            return Sheet(self._model, self._data, self.tree, reported, statements | caps)

    def _add_measures(self) -> None:
        """Go on in a sheet that has all measures. Most paths need none but the capital."""
        if self._has_measures:
            return
        old, past = self._sheet, np.arange(self._nodes[0])
        self._sheet, self._has_measures = self._new_sheet(measures=True), True
        self._sheet.clear(old.cases)
        for name in ("Hold", *TRADES, self._reported.payment):
            self._sheet.put(name, past, old.get(name, past))
        self._settled = self._sheet.known.copy()

    def _derived(self, name: str) -> Floats:
        values = self._sheet.get(name, self._nodes)
        if np.isnan(values).any():
            raise _refusal(self._sheet.why_unknown(name))
        return values

    def _spare(self, sheet: Sheet) -> Floats:
        spare = sheet.spare(self._nodes)
        if np.isnan(spare).any():
            raise _refusal(sheet.why_no_spare(self._nodes))
        return spare


def wealth_at_root(case: Case, formulation: Formulation, tree: Tree) -> float:
    """What the model leaves to invest today, before any trade; or an InputError."""
    arrays = {name: x[:2] for name, x in vars(tree).items() if isinstance(x, np.ndarray)}
    stump = replace(tree, **cast(dict[str, Any], arrays))  # the root and one leaf
    return float(Ledger(case, formulation, stump, 1).arrive().wealth[0, 0])


@contextmanager
def refusing_to_move() -> Iterator[None]:
    """Turn a fault in reading the model into the refusal to move a fund by it."""
    try:
        yield
    except TranslationError as error:
        raise _refusal(str(error)) from error


def _refusal(reason: str) -> InputError:
    return InputError(
        f"The fund cannot be moved from year to year by this model: {reason.rstrip('.')}."
    )
