"""For `verify`: whether the data that ends an alm.dat lets go of no more than it must."""

import math
import re
from dataclasses import replace

from pension_alm.base.errors import InputError
from pension_alm.case import Case
from pension_alm.limits.misses import Misses
from pension_alm.limits.today import HEADING, prepared
from pension_alm.modeling.editing import words
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.tree import Tree
from pension_alm.text.formatting import first_of

_MOST_NAMED = 5

# Release 0.2 ended the file with data for the sets of models/compat/retired.mod.
_ROW = r"  \d+(?:  (?:[-+.\w]+|'(?:[^'\n]|'')*'))+\n"
_EASING = re.compile(
    r"\n### Limits out of reach, and money that must be spent ###\n(?:\n(?:"
    r"set (?:(?:EASED|NO_ROOM)_(?:WEIGHTS|GROUPS)|(?:FULL_PACE|ONE_WAY)_TRADES|SOLD_OUT_HOLDINGS)_?"
    rf"|param: FULLY_SPENT_NODES_?: fully_spent_besides_?) :=\n(?:{_ROW})+;\n)*\Z"
)


def stored_limit_data(data: str, formulation: Formulation) -> str:
    """The part of the text of an alm.dat that no template wrote."""
    if formulation.has_soft_limits:
        _, heading, rest = data.rpartition(HEADING)
        return heading and heading + rest
    easing = _EASING.search(data)
    return easing[0] if easing else ""


def audit_limits(case: Case, tree: Tree, formulation: Formulation, misses: Misses) -> str:
    """What was found, or an InputError."""
    if formulation.has_soft_limits:
        expected = prepared(case, tree, replace(formulation, limit_data="")).limit_data
        stored, wanted = words(formulation.limit_data), words(expected)
        if len(stored) != len(wanted) or not all(map(_same_word, stored, wanted)):
            raise InputError(
                "The data for the limits, at the end of alm.dat, is not what case.toml gives."
            )
        return (
            "The prices of a miss are the case's, and today's limits move only as far as they must."
        )
    if misses.slow_nodes:
        raise InputError(
            "The plan misses a weight limit by more than trading demands at the nodes "
            f"{first_of(list(map(str, misses.slow_nodes)), _MOST_NAMED)}."
        )
    return "Each weight limit is met, or approached as fast as the other limits allow."


def _same_word(stored: str, expected: str) -> bool:
    try:
        return stored == expected or math.isclose(
            float(stored), float(expected), rel_tol=1e-7, abs_tol=1e-9
        )
    except ValueError:
        return False
