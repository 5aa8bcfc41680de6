"""Solving so that no plan throws money away, even where a weight limit is out of reach.

docs/limits.md has the method. Start at solving.py: most solves need no other module.
"""

from pension_alm.limits.solving import solve

__all__ = ["solve"]
