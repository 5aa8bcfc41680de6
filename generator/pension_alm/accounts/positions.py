"""Where a fund stands, in the model's own measures."""

from collections.abc import Mapping

import numpy as np

from pension_alm.accounts import statutory
from pension_alm.accounts.sheet import Sheet
from pension_alm.aims.measures import ROUNDING, Positions
from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.cautions import WARNING, Caution
from pension_alm.case import Case
from pension_alm.translator.equations import GREATEST, LEAST


def withheld_cautions(withheld: Mapping[str, str]) -> list[Caution]:
    """A caution for each reason why measures are withheld."""
    reasons: dict[str, list[str]] = {}
    for name, reason in withheld.items():
        reasons.setdefault(reason.rstrip("."), []).append(name)
    return [
        Caution(
            "measures-withheld",
            WARNING,
            f"Withheld where no figure is shown: {', '.join(names)}. The reason is that {reason}.",
        )
        for reason, names in reasons.items()
    ]


def shortfalls_and_cap(sheet: Sheet, nodes: Ints) -> tuple[Floats, Floats]:
    """The shortfalls with no payment, and the greatest payment that the model allows.

    A zone does not depend on the bonus that is declared in it, and a bonus may add no shortfall.
    The sheet must hold its chief measures, and is left with a payment of 0.
    """
    reported, kept = sheet.reported, sheet.known.copy()
    sheet.put(reported.payment, nodes, 0)
    sheet.derive(dict.fromkeys(reported.shortfalls, LEAST), nodes)
    gaps = np.array([sheet.get(name, nodes) for name in reported.shortfalls])
    if reported.border:  # With no shortfall allowed, the zones' constraints cap the payment.
        for name in reported.shortfalls:
            sheet.put(name, nodes, 0)
    cap = sheet.limit(reported.payment, nodes, GREATEST).clip(min=0)
    sheet.known[:] = kept
    sheet.forget(reported.shortfalls, nodes)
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
    reported = sheet.reported
    sheet.derive(reported.sides, nodes)
    wealth, capital, border = (sheet.get(x, nodes) for x in reported.sides)
    if reserves is None:
        reserves = np.broadcast_to(sheet.tree.reserves[nodes, None], wealth.shape)

    gaps, cap = shortfalls_and_cap(sheet, nodes)
    sheet.put(reported.payment, nodes, payment)

    sources = {"wealth": ("Wealth", wealth), "capital": (reported.capital, capital)}
    sources["shortfall"] = reported.shortfalls[0], gaps[0]
    zone = np.full(wealth.shape, -1)
    if reported.border:
        missed = gaps > ROUNDING * reserves
        zone = np.where(np.isnan(gaps).any(axis=0), -1, np.select(missed[::-1], [3, 2, 1], 0))
        lacking = int(np.isnan(gaps).any(axis=(1, 2)).argmax())
        sources |= {"border": (reported.border, border)}
        sources |= {"zone": (reported.shortfalls[lacking], gaps[lacking])}
    exact = statutory.border(case, border, wealth, reserves, payment)
    return Positions(
        holdings=holdings,
        payment=payment,
        wealth=wealth,
        reserves=reserves,
        capital=capital,
        aim_ratio=case.aim.ratio_of(capital, np.where(reserves > 0, reserves, np.nan)),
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
