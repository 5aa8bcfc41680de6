"""Market histories, from a clean table or from files as they are downloaded."""

from pension_alm.case.history.join import MarketHistory, read_history

__all__ = ["MarketHistory", "read_history"]
