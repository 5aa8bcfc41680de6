"""The paper's seven series, and all that reading, fitting and showing them needs to know."""

from dataclasses import dataclass

from pension_alm.markets.economy import Factor
from pension_alm.markets.roles import BOND_YIELD, PRICE_INDEX, SHORT_RATE, WAGE_INDEX
from pension_alm.markets.rule import ReturnRule
from pension_alm.markets.rules import bonds, cash, property, stocks


@dataclass(frozen=True)
class AssetMarket:
    """An asset whose return takes two series: its price, and an index of its income."""

    name: str
    price: str
    income: str
    ratio: str
    """The name of the income in per cent of the price, and of the option that states it."""
    plausible: tuple[float, float]
    """The least and the most that this yield may be, in per cent."""


STOCKS = AssetMarket("stocks", "stock_price", "dividend_index", "dividend_yield", (0.3, 15))
PROPERTY = AssetMarket("property", "property_price", "rent_index", "rental_yield", (2, 25))
MARKETS = (STOCKS, PROPERTY)

SYMBOLS = {
    SHORT_RATE: "sr",
    BOND_YIELD: "br",
    STOCKS.price: "S",
    STOCKS.income: "Div",
    PROPERTY.price: "P",
    PROPERTY.income: "Rent",
    WAGE_INDEX: "W",
}
"""The paper's factors, in its order, with its names for them."""
PAPER_FACTORS = tuple(SYMBOLS)
LEADING_FACTORS = (
    STOCKS.price,
    BOND_YIELD,
    PROPERTY.price,
    SHORT_RATE,
    STOCKS.income,
    PROPERTY.income,
    WAGE_INDEX,
)
"""The paper's factors, those that matter most to asset returns first."""
KNOWN_FACTORS = {
    factor.name: factor
    for factor in (
        Factor(SHORT_RATE, "Short rate", is_rate=True),
        Factor(BOND_YIELD, "Bond yield", is_rate=True),
        Factor(STOCKS.price, "Stock price"),
        Factor(STOCKS.income, "Dividends"),
        Factor(PROPERTY.price, "Property price"),
        Factor(PROPERTY.income, "Rents"),
        Factor(WAGE_INDEX, "Wages"),
        Factor(PRICE_INDEX, "Prices"),
    )
}
"""The factors that a history may have, by name."""
RATE_COUNT = 2
"""The first two factors of every history are rates in per cent, and the others indices."""

RATIOS = {
    "spread": f"{BOND_YIELD}/{SHORT_RATE}",
    **{market.ratio: f"{market.income}/{market.price}" for market in MARKETS},
}
PAPER_EQUILIBRIA = (SHORT_RATE, *RATIOS)
"""The columns of the paper's beta."""
ADJUSTING = (SHORT_RATE, BOND_YIELD, STOCKS.income, PROPERTY.income, WAGE_INDEX)
"""The factors that restore an equilibrium in a calibration's prior. Asset prices never do."""

TYPICAL_CLASSES: dict[str, tuple[str, ReturnRule]] = {
    "Cash": (SHORT_RATE, cash.CashRule()),
    "Bonds, duration 5": (BOND_YIELD, bonds.BondRule(duration=5)),
    "Stocks": (STOCKS.price, stocks.StockRule()),
    "Property, before upkeep": (PROPERTY.price, property.PropertyRule(upkeep=0)),
}
"""The classes whose returns show what a fit means, each with the factor that it needs."""
