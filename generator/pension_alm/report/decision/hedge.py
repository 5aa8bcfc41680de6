"""How much of the liabilities' interest and inflation risk the assets offset, and at what calls."""

from pension_alm.advice.advice import Advice
from pension_alm.advice.collateral import LIQUID_COST, MOST_RISE, RISE, collateral, exhausting_rise
from pension_alm.scenarios.liabilities import hedge_ratios
from pension_alm.text.formatting import DisplayTable, listed, percent, rough_money


def hedged_shares(advice: Advice) -> dict[str, tuple[float, float]]:
    """For each risk that the liabilities have, the share hedged today and as recommended."""
    today, planned = (
        hedge_ratios(advice.case, at.holdings[0]) for at in (advice.today, advice.planned)
    )
    return {
        risk: (before, after)
        for risk, before in today.items()
        if before is not None and (after := planned[risk]) is not None
    }


def hedge_table(shares: dict[str, tuple[float, float]]) -> DisplayTable:
    """A row for each risk."""
    rows = [
        [f"{risk.capitalize()} risk", *(percent(x, 0) for x in both)]
        for risk, both in shares.items()
    ]
    return DisplayTable(["Share hedged", "Today", "Recommended"], rows)


def hedge_sentence(shares: dict[str, tuple[float, float]]) -> str:
    """The hedged shares as a sentence, or nothing if the liabilities have neither risk."""
    owners = ("the liabilities'", "their")
    parts = [
        f"{percent(after, 0)} of {owner} {risk} risk ({percent(before, 0)} today)"
        for owner, (risk, (before, after)) in zip(owners, shares.items(), strict=False)
    ]
    return f"The assets then hedge {listed(parts)}." if parts else ""


def collateral_table(advice: Advice) -> tuple[DisplayTable, str] | None:
    """The calls for cash today and as recommended, with a note. None without a levered class."""
    both = [collateral(advice.case, at.holdings[0]) for at in (advice.today, advice.planned)]
    if not (held := [one for one in both if one]):
        return None
    names = dict.fromkeys(name for one in held for name in one.levered_classes)
    rises = {name: exhausting_rise(advice.case, name) for name in names}
    rows = [
        [f"Rise in yields that exhausts {name}"]
        + [_points(rise) if one and name in one.levered_classes else "" for one in both]
        for name, rise in rises.items()
    ]
    amounts = {
        "call": f"Call for cash after a rise of {RISE} points",
        "beyond_holdings": "Of which a loss beyond the holding",
        "saleable": "What can then be sold at once",
    }
    size = advice.case.fund.reserves
    rows += [
        [label, *(rough_money(getattr(one, key), size) if one else "" for one in both)]
        for key, label in amounts.items()
    ]
    note = (
        "The call keeps the bonds and restores the leverage. A class is taken to sell at once, up "
        f"to today's max_sell, if that costs at most {percent(LIQUID_COST, 0)} and it is neither "
        f"levered nor property: here {listed(held[0].liquid_classes or ['none'])}. The scenarios "
        "meet calls only at their decision dates, so they do not show a forced sale between them."
    )
    return DisplayTable(["Leverage", "Today", "Recommended"], rows), note


def collateral_sentence(advice: Advice) -> str:
    """The recommended portfolio's call for cash, or nothing if it holds no levered class."""
    if not (found := collateral(advice.case, advice.planned.holdings[0])):
        return ""
    size = advice.case.fund.reserves
    return (
        f"A rise in yields of {RISE} points would call for {rough_money(found.call, size)} in "
        f"cash, and {rough_money(found.saleable, size)} could be sold at once. "
        + " ".join(
            f"A rise of {_points(rise)} would exhaust {name}."
            for name in found.levered_classes
            if (rise := exhausting_rise(advice.case, name))
        )
    ).strip()


def _points(rise: float | None) -> str:
    return f"over {MOST_RISE} points" if rise is None else f"{rise:.1f} points"
