"""The economy, whose factors move, and the return rules, which turn those moves into returns."""

from pension_alm.markets.economy import Economy, Factor, Kind, Stress
from pension_alm.markets.period import Markets, Period
from pension_alm.markets.rule import ReturnRule

__all__ = ["Economy", "Factor", "Kind", "Markets", "Period", "ReturnRule", "Stress"]
