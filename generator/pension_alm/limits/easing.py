"""What is added to alm.dat to ease limits and to forbid waste. assets.mod declares it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from pension_alm.ampl.syntax import literal
from pension_alm.base.arrays import Bools, Floats
from pension_alm.base.records import record
from pension_alm.limits.rules import Rules
from pension_alm.modeling.formulation import Formulation

_HEADING = "\n### Limits out of reach, and money that must be spent ###\n"
_OPENINGS = (
    "set EASED_WEIGHTS",
    "set EASED_GROUPS",
    "set NO_ROOM_WEIGHTS",
    "set NO_ROOM_GROUPS",
    "set FULL_PACE_TRADES",
    "set SOLD_OUT_HOLDINGS",
    "set ONE_WAY_TRADES",
    "param: FULLY_SPENT_NODES: fully_spent_besides",
)
_ROW = r"  \d+(?:  (?:[-+.\w]+|'(?:[^'\n]|'')*'))+\n"
_NAME = re.compile(r"\w+_\w+")  # in an opening. It ends in _ where a variant has taken it.
_STATEMENTS = (rf"\n{_NAME.sub(lambda x: x[0] + '_?', x)} :=\n(?:{_ROW})+;\n" for x in _OPENINGS)
_WHOLE = _HEADING + "".join(f"(?:{statement})?" for statement in _STATEMENTS) + r"\Z"


@record
class Easing:
    """The sets of assets.mod, with a row for each decision node."""

    eased: Bools
    """By limit, as is the next."""
    no_room: Bools
    full_pace: Floats
    """By asset, as are the next two: 1 for a purchase, -1 for a sale, else 0."""
    sold_out: Bools
    one_way: Floats
    besides: Floats
    """A column: `fully_spent_besides` where the budget must bind, else NaN."""

    @classmethod
    def none(cls, rules: Rules, nodes: int) -> Self:
        """The program as the case states it."""
        limits, trades = np.zeros((nodes, len(rules.limits)), bool), np.zeros((nodes, 1))
        trades = trades.repeat(len(rules.assets), axis=1)
        return cls(limits, limits, trades, trades > 0, trades, np.full((nodes, 1), np.nan))

    @property
    def waived(self) -> Bools:
        """The nodes whose limits are set aside until the search comes to them."""
        return np.any(self.eased & ~self.no_room, axis=1)

    @property
    def budgets_bind(self) -> bool:
        """Whether the budget is made to bind anywhere."""
        return not np.isnan(self.besides).all()

    def waiving(self, rules: Rules, nodes: Bools) -> Self:
        """With the limits of these nodes set aside, and their trades free."""
        free = self.none(rules, len(nodes))
        return self.taking(replace(free, eased=~free.eased, besides=self.besides), nodes)

    def taking(self, other: Self, nodes: Bools) -> Self:
        """With the other's rows at these nodes."""
        mine, theirs = vars(self), vars(other)
        return replace(self, **{k: np.where(nodes[:, None], theirs[k], mine[k]) for k in mine})

    def differs(self, other: Self) -> Bools:
        """The nodes at which the two differ by more than rounding."""
        mine, theirs = (np.hstack([*vars(easing).values()]) for easing in (self, other))
        return np.any(~np.isclose(mine, theirs, rtol=1e-7, atol=1e-7, equal_nan=True), axis=1)

    def text(self, rules: Rules) -> str:
        """AMPL data statements; none if nothing is eased or forbidden."""

        def limits(marked: Bools, of_group: bool) -> list[tuple[object, ...]]:
            pairs = ((node, rules.limits[k]) for node, k in np.argwhere(marked))
            return [(node, k.name, k.side) for node, k in pairs if k.of_group == of_group]

        def trades(sides: Floats) -> list[tuple[object, ...]]:
            return [(node, rules.assets[j], sides[node, j]) for node, j in np.argwhere(sides)]

        tables: tuple[list[tuple[object, ...]], ...] = (
            *(limits(marked, x) for marked in (self.eased, self.no_room) for x in (False, True)),
            trades(self.full_pace),
            [(node, rules.assets[j]) for node, j in np.argwhere(self.sold_out)],
            trades(self.one_way),
            [(node, self.besides[node, 0]) for node in np.flatnonzero(~np.isnan(self.besides))],
        )
        openings = (_NAME.sub(lambda x: rules.formulation.named(x[0]), x) for x in _OPENINGS)
        text = "".join(map(_statement, openings, tables))
        return text and _HEADING + text


def can_ease(formulation: Formulation) -> bool:
    """Whether the model has the declarations that an easing gives data for."""
    return "fully_spent_besides" in formulation.contents.declared


def stored_easing(data: str) -> str:
    """The easing that ends the text of an alm.dat; empty if that holds any other statement."""
    found = re.search(_WHOLE, data)
    return found[0] if found else ""


def _statement(opening: str, rows: Sequence[tuple[object, ...]]) -> str:
    lines = "".join(f"  {'  '.join(map(literal, row))}\n" for row in rows)
    return lines and f"\n{opening} :=\n{lines};\n"
