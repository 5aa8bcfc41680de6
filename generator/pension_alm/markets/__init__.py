"""The economy, whose factors move, and the return rules, which turn those moves into returns."""

import sys

from pension_alm.base import arrays, fields
from pension_alm.markets.economy import Economy, Factor, Kind, Stress
from pension_alm.markets.period import Markets, Period
from pension_alm.markets.rule import ReturnRule

__all__ = ["Economy", "Factor", "Kind", "Markets", "Period", "ReturnRule", "Stress"]

# A rule or an economy that a user added to release 0.2 imports these two by their names there.
sys.modules.update({"pension_alm.arrays": arrays, "pension_alm.fields": fields})
