"""A model's constraints read as formulas: from given variables to the others, with no solver."""

from pension_alm.translator.equations.derivation import GREATEST, LEAST, Deriver
from pension_alm.translator.equations.selection import Outline, outline
from pension_alm.translator.equations.system import Equations

__all__ = ["GREATEST", "LEAST", "Deriver", "Equations", "Outline", "outline"]
