"""Limits that cannot be kept: what today's trades can reach, and what a plan misses later.

docs/limits.md has the method, and models/soft_limits.mod the formulas. Start at solving.py.
"""

from pension_alm.limits.solving import solve
from pension_alm.limits.today import prepared

__all__ = ["prepared", "solve"]
