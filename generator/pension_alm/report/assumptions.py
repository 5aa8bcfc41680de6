"""The tables of a case's main assumptions, which close every report."""

from collections.abc import Iterator

from pension_alm.aims.base import Assumption
from pension_alm.case import Case, inherited_assumptions
from pension_alm.text.formatting import DisplayTable, money, percent, plain

_COLUMNS = {
    "min_weight": ("Least weight", 1),
    "max_weight": ("Most weight", 1),
    "max_buy": ("Most bought a year", 1),
    "max_sell": ("Most sold a year", 1),
    "buy_cost": ("Cost to buy", 2),
    "sell_cost": ("Cost to sell", 2),
}
"""For each key of an asset, its heading and its decimals in per cent."""


def assumption_tables(case: Case) -> tuple[DisplayTable, DisplayTable, bool]:
    """The table by asset class, the table of all else, and whether either has an asterisk.

    An asterisk marks a figure that the case left out, and so takes from the paper.
    """
    inherited = {entry.key for entry in inherited_assumptions(case)}
    by_asset = [
        [f"{asset.name}\n{asset.rule_text}"]
        + [
            _starred(
                percent(getattr(asset, key), digits), f"assets.{asset.name}.{key}" in inherited
            )
            for key, (_, digits) in _COLUMNS.items()
        ]
        for asset in case.assets
    ]
    others = [
        [_starred(label, any(key.startswith(start) for key in inherited if start)), value]
        for label, value, start in (*_of_fund(case), *_of_aim(case), *_of_scenarios(case))
    ]
    headers = ["Asset and return rule", *(label for label, _ in _COLUMNS.values())]
    return (
        DisplayTable(headers, by_asset),
        DisplayTable(["Assumption", "Value"], others),
        bool(inherited),
    )


def _starred(text: str, inherited: bool) -> str:
    return f"{text}*" if inherited else text


def _of_fund(case: Case) -> Iterator[Assumption]:
    fund = case.fund
    owed = case.aim.words.liabilities_label
    yield owed, f"{money(fund.reserves, fund.reserves)} {fund.money_unit}", ""
    for asset in case.assets:
        if not asset.traded:
            share = percent(case.loan_share(asset))
            yield asset.name, f"{share} of the {owed.lower()}, and not the fund's choice", ""
    for group in case.groups:
        limits = f"{percent(group.min_weight)} to {percent(group.max_weight)}"
        yield f"Group: {group.name}", f"{limits} in {', '.join(group.assets)}", ""
    yield "Years that today's trades take", plain(fund.trading_period), "fund.trading_period"
    price, discount = percent(case.limits.gap_price), percent(case.limits.forced_sale_discount)
    yield "Charge for missing a later limit on weights", f"{price} of the gap a year", ""
    yield "Discount on a sale beyond the limits", discount, ""


def _of_aim(case: Case) -> Iterator[Assumption]:
    yield from case.aim.assumptions()
    rate = f"{percent(case.objective.discount_rate)} a year"
    yield "Discount on later years in the objective", rate, "objective.discount_rate"


def _of_scenarios(case: Case) -> Iterator[Assumption]:
    settings, flows = case.tree, case.liabilities
    if settings.file is not None:
        yield "Scenarios", "as given in tree.csv", ""
        return
    yield "Economy", case.economy.describe(), "economy"
    yield "Valuation", case.liability_model.describe(), "liabilities"
    columns = ["", *(f": {tranche.column}" for tranche in flows.tranches or ())]
    schedules = {
        label + column: schedule
        for column, part in zip(columns, flows.parts, strict=True)
        for label, schedule in (
            ("Contributions less benefits", part.plan),
            ("Deficit contributions", part.deficit_contributions),
            ("Expenses", part.expenses),
        )
        if not column or any(amount for _, amount in schedule)
    }
    for label, schedule in schedules.items() if isinstance(flows.valuation, str) else ():
        if ends := sorted({*schedule[:1], *schedule[-1:]}):
            amounts = (f"{money(x, case.fund.reserves)} in {plain(year)}" for year, x in ends)
            yield label, f"{' to '.join(amounts)}, before any indexation", ""
    yield "Years between decisions", ", ".join(map(plain, settings.periods)), ""
    yield "Branches at each decision", ", ".join(map(str, settings.branching)), ""
    matched = ", moments matched" if settings.match_moments else ""
    yield "Sampling", f"{settings.sampling}{matched}, seed {settings.seed}", ""
