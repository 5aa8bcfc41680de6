"""What to trade today, and the weights that it leads to."""

import numpy as np

from pension_alm.advice.advice import Advice
from pension_alm.base.arrays import Floats
from pension_alm.text.formatting import DisplayTable, listed, percent, rough_money

_MOST_NAMED = 3
_SMALLEST_TRADE = 5e-4
"""The share of the fund below which a trade is not worth a mention."""
_SMALLEST_PAYMENT = 5e-5
"""The same for a payment, as a share of the reserves."""


def trade_table(advice: Advice) -> DisplayTable:
    """A row for each asset class."""
    size, today, planned = advice.case.fund.reserves, advice.today, advice.planned
    rows = [
        [
            name,
            rough_money(today.holdings[0, j], size),
            percent(today.weights[j]),
            rough_money(planned.holdings[0, j], size),
            percent(planned.weights[j]),
            rough_money(advice.trades[j], size, signed=True),
        ]
        for j, name in enumerate(advice.case.asset_names)
    ]
    return DisplayTable(["Asset", "Today", "Weight", "Recommended", "Weight", "Trade"], rows)


def trade_sentences(advice: Advice) -> list[str]:
    """The largest purchases and sales, and the payment that goes with them."""
    fund = advice.case.fund
    trades = np.where([asset.traded for asset in advice.case.assets], advice.trades, 0.0)
    smallest = _SMALLEST_TRADE * advice.planned.holdings[0].sum()

    def sentence(verb: str, amounts: Floats) -> str:
        order = [j for j in np.argsort(-amounts, kind="stable") if amounts[j] > smallest]
        # One class more is named sooner than called "1 other classes".
        named = order if len(order) <= _MOST_NAMED + 1 else order[:_MOST_NAMED]
        parts = [(amounts[j], advice.case.asset_names[j]) for j in named]
        if rest := order[len(named) :]:
            parts.append((amounts[rest].sum(), f"{len(rest)} other classes"))
        units = [f"{fund.money_unit} ", *[""] * len(parts)]  # Only the first amount has the unit.
        texts = [
            f"{rough_money(amount, fund.reserves)} {unit}of {name}"
            for (amount, name), unit in zip(parts, units, strict=False)
        ]
        return f"{verb} {listed(texts)}." if texts else ""

    sentences = [*filter(None, (sentence("Buy", trades), sentence("Sell", -trades)))]
    sentences = sentences or ["Keep today's holdings: the model finds no trade worth making."]
    if (payment := advice.planned.payment[0]) > _SMALLEST_PAYMENT * fund.reserves:
        amount = f"{rough_money(payment, fund.reserves)} {fund.money_unit} a year"
        sentences.append(advice.case.aim.payment_advice(amount, advice.planned))
    return sentences


def expected_weights(advice: Advice) -> DisplayTable:
    """Today's weights, the recommended ones, and the mean ones at each later decision."""
    tree, holdings = advice.tree, advice.planned.holdings
    totals = holdings.sum(axis=1, keepdims=True)
    shares = holdings / np.where(totals > 0, totals, np.nan)
    stages = map(tree.nodes_at, range(tree.stages))
    weights = [advice.today.weights, *(tree.probability[at] @ shares[at] for at in stages)]
    later = (f"Year {round(years, 2):g}" for years in advice.years[1:-1])
    rows = zip(advice.case.asset_names, np.transpose(weights).tolist(), strict=True)
    return DisplayTable(
        ["Asset", "Today", "Recommended", *later],
        [[name, *map(percent, row)] for name, row in rows],
    )
