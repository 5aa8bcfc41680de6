"""The values that AMPL holds after a solve, and the check that they are feasible."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pension_alm.base.arrays import Bools, Floats, Indexed
from pension_alm.base.records import record
from pension_alm.translator.scanner import names_in, tokens

TOLERANCE = 1e-6
"""The largest violation that counts as feasible, as a share of the row's size."""

# A row of variables that are all near zero is measured against this share of the largest one.
_SMALLEST_SIZE = 1e-2
_SQUARE = re.compile(r"(?:\^|\*\*)\s*2(?![\d.])")


@record
class EntityValues:
    """The instances of one variable or constraint."""

    name: str
    declaration: str
    level: Indexed
    """A variable's value, or a constraint's body."""
    lower: Floats
    upper: Floats
    dual: Floats
    sent: Bools
    """Whether the solver saw it, rather than AMPL's presolve alone."""
    enforced: Bools
    """Whether it is part of the problem: not dropped, fixed by the user or unused."""
    whole: bool
    """Whether it is an integer or binary variable."""


@record
class AmplValues:
    """Every variable and algebraic constraint."""

    variables: list[EntityValues]
    constraints: list[EntityValues]

    def duals(self) -> dict[str, Indexed]:
        """The duals; or none if the solver sent none, which AMPL shows as zeros."""
        sent = [block.dual[block.sent] for block in self.constraints if block.sent.any()]
        if sent and not any(part.any() for part in sent):
            return {}
        return {block.name: Indexed(block.level.index, block.dual) for block in self.constraints}

    @property
    def has_integers(self) -> bool:
        """Whether any variable must be whole."""
        return any(block.whole and block.enforced.any() for block in self.variables)

    def worst_violation(self) -> tuple[float, str]:
        """The largest violation of a bound or constraint, relative to its size, and its name.

        AMPL reports a body but not its terms, which cancel. So a row's size is that of the
        variables that its declaration names, squared in a quadratic row, or that of its bound.
        """
        sizes = {block.name: _largest(block.level.values) for block in self.variables}
        floor = _SMALLEST_SIZE * max(sizes.values(), default=0.0) or 1.0
        worst = (0.0, "")
        for block in self.variables + self.constraints:
            words = set(names_in(block.declaration))
            size = max([floor, *(sizes[name] for name in words & sizes.keys())])
            if _SQUARE.search(block.declaration) and "sqrt" not in words:
                size **= 2
            violations = _violations(block, size)
            if violations.size and violations.max() > worst[0]:
                position = int(violations.argmax())
                worst = (float(violations[position]), block.level.label(block.name, position))
        return worst


def read_solution(ampl: Any) -> AmplValues:
    """Fetch the current values from an `amplpy.AMPL`."""
    variables = [_read_block(name, name, entity, "val") for name, entity in ampl.get_variables()]
    declared = [(name, entity.to_string(), entity) for name, entity in ampl.get_constraints()]
    constraints = [
        _read_block(name, declaration, entity, "body")
        for name, declaration, entity in declared
        if not entity.is_logical() and "complements" not in names_in(declaration)
    ]
    return AmplValues(variables, constraints)


def _read_block(name: str, declaration: str, entity: Any, level: str) -> EntityValues:
    suffixes = [level, "lb", "ub", "dual", "astatus"]
    rows = entity.get_values(suffixes).to_list() if entity.num_instances() else []
    table = np.array(rows, dtype=object).reshape(len(rows), entity.indexarity() + len(suffixes))
    *index, values, lower, upper, dual, status = table.T
    return EntityValues(
        name,
        declaration,
        Indexed(tuple(_subscripts(column) for column in index), values.astype(float)),
        lower.astype(float),
        upper.astype(float),
        dual.astype(float),
        sent=status == "in",
        enforced=(status == "in") | (status == "pre"),
        whole=level == "val" and _is_whole(entity.to_string()),
    )


def _is_whole(declaration: str) -> bool:
    return any(it.text in ("integer", "binary") and not it.depth for it in tokens(declaration))


def _subscripts(column: NDArray[Any]) -> NDArray[Any]:
    has_strings = any(isinstance(member, str) for member in column)
    return column if has_strings else np.array(column.tolist())


def _largest(values: Floats) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0.0))


def _violations(block: EntityValues, size: float) -> Floats:
    level = block.level.values
    nearest = np.clip(level, block.lower, block.upper)
    with np.errstate(invalid="ignore"):
        relative = np.abs(level - nearest) / np.maximum(size, np.abs(nearest))
        if block.whole:  # Solvers let an integer miss by up to 1e-5.
            relative = np.maximum(relative, np.abs(level - np.rint(level)) / 10)
    return np.where(block.enforced, np.where(np.isnan(relative), np.inf, relative), 0.0)
