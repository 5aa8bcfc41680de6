"""Testing given values of the variables against the model as it is written.

A row's miss is measured against the size of its terms, so that the unit of money does not matter.
"""

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.records import record
from pension_alm.translator.evaluating.affine import Affine, stack, total
from pension_alm.translator.evaluating.atoms import Atoms
from pension_alm.translator.evaluating.relations import Relation

_SIGNIFICANT_SHARE = 1e-3  # Terms below this share of their row's constant may be mere noise.
_MAX_ROUNDS = 50  # of passing sizes on from row to row


@record
class Violation:
    """A bound or constraint that does not hold, and by what share of the size of its terms."""

    label: str
    relative: float


@record
class Audit:
    """The objective at the values, the violations from the worst down, and the rows tested."""

    objective: float
    violations: tuple[Violation, ...]
    checked: int


def violations(
    relations: list[Relation], atoms: Atoms, x: Floats, tolerance: float
) -> tuple[Violation, ...]:
    """The rows that miss by more than `tolerance`, as a share of the size of their terms.

    `x` holds the variables, and after them the values of the nonlinear terms.
    """
    rows = stack([Affine.fixed(np.zeros(0)), *(relation.excess for relation in relations)])
    rows = rows.only(rows.weights != 0)
    sizes = [relation.excess.size for relation in relations]
    equations = np.array([relation.equation for relation in relations], bool).repeat(sizes)
    excess = rows.at(x)
    misses = np.where(equations, abs(excess), np.maximum(excess, 0))
    scales = _size(rows, _magnitudes(atoms, x, np.zeros(len(x)), tolerance))
    if (misses > tolerance * scales).any():
        typical = _typical_sizes(rows, atoms, x)
        scales = _size_or_typical(rows, _magnitudes(atoms, x, typical, tolerance), typical)
    relative = np.where(misses == 0, 0, np.nan_to_num(misses / scales, nan=np.inf, posinf=np.inf))
    broken = np.flatnonzero(relative > tolerance)
    broken = broken[(-relative[broken]).argsort(kind="stable")]
    starts = np.cumsum([0, *sizes])
    owners = starts.searchsorted(broken, side="right") - 1
    return tuple(
        Violation(relations[owner].origin.label(row - starts[owner]), float(relative[row]))
        for owner, row in zip(owners.tolist(), broken.tolist(), strict=True)
    )


def _size(rows: Affine, magnitudes: Floats) -> Floats:
    """The sum of the absolute values of each row's terms, if its columns have these sizes."""
    terms = abs(rows.weights) * magnitudes[rows.columns]
    return abs(rows.constant) + total(rows.rows, terms, rows.size)


def _size_or_typical(rows: Affine, magnitudes: Floats, typical: Floats) -> Floats:
    """The size of each row. One with no constant is at least its smallest typical term."""
    floors = _smallest_terms(rows, typical)
    floors = np.where((rows.constant == 0) & np.isfinite(floors), floors, 0)
    return np.maximum(_size(rows, magnitudes), floors)


def _magnitudes(atoms: Atoms, x: Floats, typical: Floats, tolerance: float) -> Floats:
    """The size of each column. A term that is small by cancellation has the size of its parts."""
    magnitudes = abs(x)
    for atom, columns in atoms:
        if atom.kind in ("max", "abs"):
            greatest = atom.left.at(x) == x[columns][atom.owners]
            sizes = _size_or_typical(atom.left, magnitudes, typical) * greatest
            magnitudes[columns] = atom.apply(sizes, sizes)
        elif atom.kind == "power":
            # A root magnifies the error of an argument near 0.
            errors = tolerance * _size_or_typical(atom.left, magnitudes, typical)
            values = abs(atom.left.at(x))
            moved = ((values + errors) ** atom.exponents - values**atom.exponents) / tolerance
            moved = np.where(atom.exponents < 1, moved, 0)
            magnitudes[columns] = np.fmax(magnitudes[columns], moved)
        elif atom.kind == "log":
            magnitudes[columns] += 1
        elif atom.kind == "entropy":
            magnitudes[columns] += _size(atom.left, magnitudes)
        elif atom.kind in ("square", "product"):
            # Errors of tolerance * size in the factors move the product by about tolerance * this.
            u, v = abs(atom.left.at(x)), abs(atom.right.at(x))
            du, dv = (
                _size_or_typical(side, magnitudes, typical) for side in (atom.left, atom.right)
            )
            magnitudes[columns] = (u * dv + v * du) / 2 + tolerance * du * dv
    return magnitudes


def _smallest_terms(rows: Affine, typical: Floats) -> Floats:
    """The smallest term of each row, if every column had its typical size."""
    floors, live = np.full(rows.size, np.inf), rows.weights != 0
    np.minimum.at(floors, rows.rows[live], (abs(rows.weights) * typical[rows.columns])[live])
    return floors


def _typical_sizes(rows: Affine, atoms: Atoms, x: Floats) -> Floats:
    """A typical size for each column: the least at which its term is as large as a whole row.

    A row whose terms are all rounding noise around 0 has no size of its own to measure an error
    against. Rows that balance a constant have one, and pass it on through the columns that they
    share with other rows. A column that none reaches takes the size of the largest value.
    """
    pieces = [
        atom.left - Affine.of(columns[atom.owners])
        for atom, columns in atoms
        if atom.kind in ("max", "abs")
    ]
    rows = stack([rows, *pieces])
    constant, sizes = abs(rows.constant), _size(rows, abs(x))
    known = np.where((constant > 0) & (sizes >= (1 + _SIGNIFICANT_SHARE) * constant), sizes, np.inf)
    for _ in range(_MAX_ROUNDS):
        typical = np.full(len(x), np.inf)
        np.fmin.at(typical, rows.columns, known[rows.rows] / abs(rows.weights))
        passed_on = np.where(constant > 0, known, np.maximum(sizes, _smallest_terms(rows, typical)))
        stalled, known = np.array_equal(np.isinf(passed_on), np.isinf(known)), passed_on
        if stalled:
            break
    variable = np.arange(len(x)) < len(x) - atoms.count
    least_constant = constant[constant > 0].min() if constant.any() else 1
    return np.where(
        np.isinf(typical) & variable, abs(x[variable]).max(initial=least_constant), typical
    )
