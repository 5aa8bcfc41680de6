"""Liability models: what the fund owes in each state of the markets, and what it pays."""

from pension_alm.liabilities.model import LiabilityModel

__all__ = ["LiabilityModel"]
