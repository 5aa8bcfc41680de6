"""The [economy] of a case: which model its keys state, the files that it names, its defaults."""

from pension_alm.case.economy.section import economy_files

__all__ = ["economy_files"]
