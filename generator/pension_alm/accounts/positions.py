"""Where a fund stands, in the model's own measures."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pension_alm.accounts import statutory
from pension_alm.accounts.sheet import Sheet
from pension_alm.accounts.terms import SOLVENCY
from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.translator.equations import GREATEST, LEAST

ZONES = ("target", "below target", "crisis", "bankrupt")

ROUNDING = 1e-6
"""A share of the reserves. Optima sit on zone borders, and rounding must not tip them over."""


@record
class Positions:
    """Amounts with the same leading axes. NaN is withheld, or not of this kind of model."""

    holdings: Floats
    """With a last axis for the assets."""
    payment: Floats
    """Money a year over the next period: the bonus, or the sponsor's extra contributions."""
    wealth: Floats
    reserves: Floats
    capital: Floats
    """The solvency capital, or the funding model's surplus."""
    shortfall: Floats
    """How far the capital or the assets are below their target."""
    border: Floats
    payment_cap: Floats
    """The most that the model allows of `payment`."""
    statutory_border: Floats
    """Computed outside the model, from its border."""
    statutory_bonus_cap: Floats
    """Computed outside the model, and an estimate."""
    zone: Ints
    """A position in ZONES, or -1."""
    withheld: Mapping[str, str]
    """For each field that the model should give and does not, the reason."""

    @property
    def bonus(self) -> Floats:
        """The payment, by its name in the solvency model."""
        return self.payment

    @property
    def bonus_cap(self) -> Floats:
        """Its cap."""
        return self.payment_cap

    @property
    def weights(self) -> Floats:
        """The shares of the assets in the first row."""
        return self.holdings[0] / self.holdings[0].sum()

    @property
    def ratio(self) -> Floats:
        """Capital / border; undefined where a riskless portfolio has no positive border."""
        return self.capital / np.where(self.border > 0, self.border, np.nan)

    @property
    def solvency_ratio(self) -> Floats:
        """Capital / reserves; undefined once the liabilities have run off."""
        return self.capital / np.where(self.reserves > 0, self.reserves, np.nan)

    @property
    def funding_ratio(self) -> Floats:
        """Assets / liabilities, as the funding model counts them."""
        return 1 + self.solvency_ratio

    @property
    def is_short(self) -> Bools:
        """Where the fund misses its target by more than rounding."""
        return self.shortfall > ROUNDING * np.maximum(self.reserves, abs(self.wealth))

    def bonus_exceeds(self, cap: Floats) -> Bools:
        """Where the bonus is above a cap by more than rounding."""
        return self.payment > cap + ROUNDING * self.reserves

    def mapped(self, change: Callable[..., Any], *others: "Positions") -> "Positions":
        """With each array changed. `change` also gets the same array of each of the `others`."""
        every = (self, *others)
        names = [field.name for field in fields(self) if field.name != "withheld"]
        arrays = {name: change(*(getattr(one, name) for one in every)) for name in names}
        reasons = {key: text for one in every[::-1] for key, text in one.withheld.items()}
        return replace(self, **arrays, withheld=reasons)


def withholdings(withheld: Mapping[str, str]) -> list[str]:
    """A sentence for each reason why measures are withheld."""
    reasons: dict[str, list[str]] = {}
    for name, reason in withheld.items():
        reasons.setdefault(reason.rstrip("."), []).append(name)
    return [
        f"Withheld where no figure is shown: {', '.join(names)}. The reason is that {reason}."
        for reason, names in reasons.items()
    ]


def zone_names(zone: Ints) -> NDArray[Any]:
    """The name of each zone; empty where it is withheld."""
    return np.array([*ZONES, ""], object)[zone]


def shortfalls_and_cap(sheet: Sheet, nodes: Ints) -> tuple[Floats, Floats]:
    """The shortfalls with no payment, and the greatest payment that the model allows.

    A zone does not depend on the bonus that is declared in it, and a bonus may add no shortfall.
    The sheet must hold its chief measures, and is left with a payment of 0.
    """
    terms, kept = sheet.terms, sheet.known.copy()
    sheet.put(terms.payment, nodes, 0)
    sheet.derive(dict.fromkeys(terms.shortfalls, LEAST), nodes)
    gaps = np.array([sheet.get(name, nodes) for name in terms.shortfalls])
    for name in terms.shortfalls if terms is SOLVENCY else ():
        sheet.put(name, nodes, 0)
    cap = sheet.limit(terms.payment, nodes, GREATEST).clip(min=0)
    sheet.known[:] = kept
    sheet.forget(terms.shortfalls, nodes)
    return gaps, cap


def measure(
    case: Case,
    sheet: Sheet,
    nodes: Ints,
    holdings: Floats,
    payment: Floats,
    reserves: Floats | None = None,
) -> Positions:
    """The positions, by node and case, of decisions that the sheet already holds."""
    terms = sheet.terms
    sheet.derive(terms.sides, nodes)
    wealth, capital, border = (sheet.get(x, nodes) for x in terms.sides)
    if reserves is None:
        reserves = np.broadcast_to(sheet.tree.reserves[nodes, None], wealth.shape)

    gaps, cap = shortfalls_and_cap(sheet, nodes)
    sheet.put(terms.payment, nodes, payment)

    sources = {"wealth": ("Wealth", wealth), "capital": (terms.capital, capital)}
    sources["shortfall"] = terms.shortfalls[0], gaps[0]
    zone = np.full(wealth.shape, -1)
    if terms is SOLVENCY:
        missed = gaps > ROUNDING * reserves
        zone = np.where(np.isnan(gaps).any(axis=0), -1, np.select(missed[::-1], [3, 2, 1], 0))
        lacking = int(np.isnan(gaps).any(axis=(1, 2)).argmax())
        sources |= {"border": (terms.border, border)}
        sources |= {"zone": (terms.shortfalls[lacking], gaps[lacking])}
    exact = statutory.border(case, border, wealth, reserves, payment)
    return Positions(
        holdings=holdings,
        payment=payment,
        wealth=wealth,
        reserves=reserves,
        capital=capital,
        shortfall=gaps[0].clip(min=0),
        border=border,
        payment_cap=cap,
        statutory_border=exact,
        statutory_bonus_cap=statutory.bonus_cap(case, capital, exact),
        zone=zone,
        withheld={
            field: sheet.why_unknown(name)
            for field, (name, values) in sources.items()
            if np.isnan(values).any()
        },
    )
