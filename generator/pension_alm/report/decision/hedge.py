"""How much of the liabilities' interest and inflation risk the assets offset."""

from pension_alm.advice.advice import Advice
from pension_alm.scenarios.liabilities import hedge_ratios
from pension_alm.text.formatting import DisplayTable, listed, percent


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
