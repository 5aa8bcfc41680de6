"""The part of a model that the accounts read: all but its charges for missed limits.

Those charges steer the program, and nobody pays them. So the accounts leave out the constraints of
soft_limits.mod, and hold its variables at 0 unless a solution's values are entered.
"""

from functools import lru_cache

from pension_alm.modeling.upgrading import SOFT_LIMITS, has_soft_limits, name_in, names_of
from pension_alm.translator import Model
from pension_alm.translator.equations import Outline, outline


@lru_cache(maxsize=16)
def soft_names(model: Model) -> frozenset[str]:
    """What soft_limits.mod declares, by the names that it has in this model."""
    if not has_soft_limits(model.text):
        return frozenset()
    return frozenset(name_in(name, model.declarations) for name in names_of(SOFT_LIMITS))


@lru_cache(maxsize=16)
def real_outline(model: Model) -> Outline:
    """Which variables each of the other statements mentions."""
    shape = outline(model).without(soft_names(model))
    # An objective may read ScoredWealth, but it follows from the wealth and is no decision.
    shape.decisions.discard(name_in("ScoredWealth", model.declarations))
    return shape
