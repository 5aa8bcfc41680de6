"""Residual checks that trust neither the solver nor the scaling.

Each row is measured against the size of its own terms, and so is each column of the dual.
No figure here changes when a row, a column or the objective is stated in another unit.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pension_alm.base.arrays import Bools, Floats
from pension_alm.base.records import record
from pension_alm.conic.cones import (
    blocks,
    into_cones,
    into_dual_cones,
    into_rotated,
    linear_rows,
    second_order_heads,
    select_rows,
    tail_norms,
)
from pension_alm.conic.matrices import group_min, magnitudes
from pension_alm.conic.program import ConicProgram, Point
from pension_alm.conic.rotation import RotatedCones, find_rotated_cones
from pension_alm.conic.tolerances import (
    CERTIFICATE_MARGIN,
    CERTIFICATE_TOLERANCE,
    CONE_TIP_FLOOR,
    DUAL_TOLERANCE,
    GAP_TOLERANCE,
    LOST_DUAL_RATIO,
    NEGLIGIBLE_COST,
    OBJECTIVE_SIZE_FLOOR,
    OBJECTIVE_TOLERANCE,
    PRIMAL_TOLERANCE,
    SIGNIFICANT_SHARE,
    SUM_ROUNDING,
    ZERO_OBJECTIVE_TOLERANCE,
)
from pension_alm.conic.units import find_units

_MAX_ROUNDS = 50


@record
class Residuals:
    """How far a point is from optimal. All are infinite where there is no point to check."""

    primal: float = np.inf
    dual: float = np.inf
    gap: float = np.inf
    error: float = np.inf
    """The gap in the objective's own unit. The other three are unit-free."""

    @property
    def excess(self) -> float:
        """The worst residual as a multiple of its tolerance. A point passes at 1 or less."""
        return max(
            self.primal / PRIMAL_TOLERANCE, self.dual / DUAL_TOLERANCE, self.gap / GAP_TOLERANCE
        )

    def __str__(self) -> str:
        return f"primal {self.primal:.1e}, dual {self.dual:.1e}, gap {self.gap:.1e}"


@record
class _Sums:
    """The sums `constant + matrix @ values`, to be measured. `matrix` holds magnitudes."""

    matrix: sparse.csr_array | sparse.csc_array
    values: Floats
    constant: Floats

    def sizes(self) -> Floats:
        """Each sum with its terms added without their signs."""
        return self.matrix @ abs(self.values) + abs(self.constant)

    def worst(self, errors: Floats, sizes: Floats, tolerance: float) -> float:
        """The largest error, relative to the size of its sum."""
        relative = _ratio(errors, sizes)
        doubtful = (relative > tolerance) & (self.constant == 0)
        if doubtful.any():
            relative = _ratio(errors, np.maximum(sizes, self.floors(sizes, doubtful)))
        return float(relative.max(initial=0))

    def floors(self, sizes: Floats, wanted: Bools) -> Floats:
        """A size for sums with no constant, whose terms may all be rounding noise around 0.

        Take the row `Buy >= 0` where Buy is 0. Buy also appears in a budget, whose size is known,
        and the amount of Buy that would match that size is its `reach`. The row gets the size of
        its smallest term with each value at its reach, and may then lend that size on. Only sums
        whose terms are comparable to their constant start this, so a huge limit lends nothing.
        The search ends once the `wanted` sums have a size.
        """
        entries = self.matrix.tocoo(copy=False)
        present = slice(None) if entries.data.all() else entries.data > 0
        rows, columns, weights = (a[present] for a in (entries.row, entries.col, entries.data))
        constant = abs(self.constant)
        anchored = (constant > 0) & (sizes >= (1 + SIGNIFICANT_SHARE) * constant)
        known = np.where(anchored, sizes, np.inf)
        for done in range(_MAX_ROUNDS):
            reach = group_min(columns, known[rows] / weights, len(self.values))
            floors = group_min(rows, weights * reach[columns], len(sizes))
            before, known = known, np.where(constant > 0, known, np.maximum(sizes, floors))
            stalled = np.array_equal(np.isinf(before), np.isinf(known))
            if stalled or (done > 0 and np.isfinite(known[wanted]).all()):
                break
        return np.where(np.isfinite(known), known, 0)


def _ratio(errors: Floats, sizes: Floats) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        return np.divide(errors, sizes, out=np.zeros_like(errors), where=errors > 0)


def _primal(
    program: ConicProgram, rotated: RotatedCones, x: Floats, floors: Floats | float = 0.0
) -> tuple[_Sums, Floats, Floats]:
    """The rows as sums, each row's distance from its cone, and each row's size."""
    program, cones = rotated.split(program), program.cones
    sums = _Sums(magnitudes(program.A), x, program.b)
    slack, sizes = program.b - program.A @ x, np.maximum(sums.sizes(), floors)
    plain = np.setdiff1d(second_order_heads(cones), rotated.heads, assume_unique=True)
    tails = tail_norms(cones, sizes)[np.searchsorted(second_order_heads(cones), plain)]
    sizes[plain] = np.maximum(sizes[plain], tails)
    inside = into_cones(cones, slack, sizes)
    if len(rotated.heads):
        rows, moved = into_rotated(cones, rotated.heads, rotated.partners, slack, sizes)
        inside[rows] = moved
    return sums, abs(slack - inside), sizes


def _feasibility(program: ConicProgram, rotated: RotatedCones, x: Floats) -> tuple[float, Floats]:
    """The primal residual, and each row's violation."""
    rows, violation, sizes = _primal(program, rotated, x)
    primal = rows.worst(violation, sizes, PRIMAL_TOLERANCE)
    if not program.cones.linear and primal > PRIMAL_TOLERANCE:
        rows, violation, sizes = _primal(program, rotated, x, _cone_floors(program, x))
        primal = rows.worst(violation, sizes, PRIMAL_TOLERANCE)
    return primal, violation


def primal_residual(program: ConicProgram, x: Floats) -> float:
    """Feasibility alone, for a solver that sends no duals. Compare with PRIMAL_TOLERANCE."""
    if not np.isfinite(x).all():
        return np.inf
    program = select_rows(program, program.b < np.inf)
    primal, violation = _feasibility(program, find_rotated_cones(program), x)
    return primal if np.isfinite(primal + violation.sum()) else np.inf


def residuals(program: ConicProgram, point: Point) -> Residuals:
    """Primal feasibility, dual feasibility, and how far the objective may be from the optimum."""
    if not (np.isfinite(point.x).all() and np.isfinite(point.y).all()):
        return Residuals()
    finite = program.b < np.inf
    if not finite.all():
        program, point = select_rows(program, finite), Point(point.x, point.y[finite])
    x, y, b, c = point.x, into_dual_cones(program.cones, point.y), program.b, program.c
    rotated = find_rotated_cones(program)
    primal, violation = _feasibility(program, rotated, x)

    columns = _Sums(magnitudes(program.A).T, y, c)
    reduced_costs, sizes = abs(c + y @ program.A), columns.sizes()
    dual = columns.worst(reduced_costs, sizes, DUAL_TOLERANCE)

    # The two objectives can agree by chance, so add what each infeasibility is worth.
    error = abs(c @ x + b @ y) + abs(rotated.split_duals(y)) @ violation
    error += abs(x) @ (reduced_costs - SUM_ROUNDING * sizes).clip(min=0)
    if len(program.cones.second_order):
        error += _hidden_gap(program, rotated, x, y)
    # The terms of either objective bound its value. The smaller sum hides less cancellation.
    smaller, larger = sorted((float(abs(c) @ abs(x)), float(abs(b) @ abs(y))))
    size = max(smaller, OBJECTIVE_SIZE_FLOOR * larger)
    if not np.isfinite(primal + dual + error + size + violation.sum()):  # an overflow
        return Residuals()
    if error > GAP_TOLERANCE * size and primal <= PRIMAL_TOLERANCE and c.any():
        size = max(size, _smallest_term(program, x))
    if not program.cones.linear and dual > DUAL_TOLERANCE and primal <= PRIMAL_TOLERANCE:
        dual = columns.worst(
            _significant_costs(program, x, reduced_costs, size), sizes, DUAL_TOLERANCE
        )
    return Residuals(primal, dual, float(error) / max(size, 1e-300), float(error))


def is_accurate(program: ConicProgram, point: Point, found: Residuals) -> bool:
    """Whether a point that passes also has the leading digits of the objective right.

    The gap is relative to the objective's terms, which may be far larger than their sum.
    """
    value = abs(float(program.c @ point.x) + program.offset)
    terms = float(abs(program.c) @ abs(point.x))
    rounding = SUM_ROUNDING * float(abs(program.b) @ abs(point.y))  # of the error's own estimate
    error, floor = max(found.error - rounding, 0), SUM_ROUNDING * terms
    if error + floor <= OBJECTIVE_TOLERANCE * value:
        return True
    if error <= floor and program.cones.linear:
        return True  # The optimum of a linear program is then as exact as its data.
    near_zero = max(value / 10, found.error) <= ZERO_OBJECTIVE_TOLERANCE * terms
    return bool(near_zero or max(value, terms) <= 10 * found.error)


def _hidden_gap(program: ConicProgram, rotated: RotatedCones, x: Floats, y: Floats) -> float:
    """The gap in the rotated cones whose smaller dual is lost in the rounding of the larger.

    That dual is at least what its cone demands. Without this, sqrt(x) seems to peak near 1e16.
    """
    pair = np.array([rotated.heads, rotated.partners])
    duals = rotated.split_duals(y)[pair]
    lost = duals.min(axis=0) < LOST_DUAL_RATIO * duals.max(axis=0)
    if not lost.any():
        return 0.0
    split, block = rotated.split(program), blocks(program.cones)
    slack, rest = split.b - split.A @ x, y.copy()
    rest[pair] = 0
    squares, products = (np.bincount(block, rest * by)[block[pair[0]]] for by in (rest, slack))
    larger = duals.max(axis=0)
    duals = np.where(duals == larger, duals, squares / np.where(lost, 4 * larger, 1))
    return float(((slack[pair] * duals).sum(axis=0) + products)[lost].clip(min=0).sum())


def _cone_floors(program: ConicProgram, x: Floats) -> Floats:
    """Sizes for the rows of a cone at its tip, such as t in t >= x^1.5 where x is 0.

    No linear row lends t a size, but the cone does, from that of x.
    """
    units = find_units(program, x)
    natural = _trusted(units.rows, magnitudes(program.A) @ ~units.reliable == 0)
    natural[: linear_rows(program.cones)] = 0
    return np.where(program.b == 0, CONE_TIP_FLOOR * natural, 0)


def _trusted(logs: Floats, reliable: Bools) -> Floats:
    """Sizes from their logarithms. One that is not reliable counts as 1 at most."""
    return np.exp(np.where(reliable, logs, logs.clip(max=0)))


def _significant_costs(
    program: ConicProgram, x: Floats, reduced_costs: Floats, size: float
) -> Floats:
    """The reduced costs, with 0 for a costless column whose whole size is worth next to nothing.

    Where a cone is active and its dual is zero, the duals carry the square root of the rounding.
    """
    units = find_units(program, x)
    reach = np.maximum(_trusted(units.columns, units.reliable), abs(x))
    return np.where(
        (reduced_costs * reach <= NEGLIGIBLE_COST * size) & (program.c == 0), 0, reduced_costs
    )


def _smallest_term(program: ConicProgram, x: Floats) -> float:
    """A size for an objective whose terms all vanish: its least term, at the size of its column."""
    units = find_units(program, x)
    costs, costly = abs(program.c) * _trusted(units.columns, units.reliable), program.c != 0
    reliable = costly & units.reliable
    return float(costs[reliable if reliable.any() else costly].min())


def proves_infeasible(program: ConicProgram, y: Floats) -> bool:
    """Whether y, which lies in the dual cones, adds the rows up to `0 <= a negative number`."""
    error = _ratio(abs(y @ program.A), abs(y) @ magnitudes(program.A)).max(initial=0)
    return _proves(error, program.b * y)


def proves_unbounded(program: ConicProgram, x: Floats) -> bool:
    """Whether every feasible point stays feasible along x, while the cost falls."""
    recession = replace(program, b=np.zeros_like(program.b))
    _, violation, sizes = _primal(recession, find_rotated_cones(program), x)
    return _proves(_ratio(violation, sizes).max(initial=0), program.c * x)


def _proves(error: float, terms: Floats) -> bool:
    """The terms must sum to less than 0, by clearly more than the error could account for."""
    margin = max(10 * error, CERTIFICATE_MARGIN) * abs(terms).sum()
    return bool(error <= CERTIFICATE_TOLERANCE and terms.sum() < -margin)
