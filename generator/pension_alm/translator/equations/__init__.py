"""A model's constraints read as formulas: from given variables to the others, with no solver."""

from pension_alm.translator.equations.derivation import GREATEST, LEAST, Deriver
from pension_alm.translator.equations.selection import Outline, outline
from pension_alm.translator.equations.system import Equations
from pension_alm.translator.equations.uniform import GIVEN, for_one_member

__all__ = [
    "GIVEN",
    "GREATEST",
    "LEAST",
    "Deriver",
    "Equations",
    "Outline",
    "for_one_member",
    "outline",
]
