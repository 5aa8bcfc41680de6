"""The ways to turn a given program into the one that a solver sees: scaling, then presolve."""

from dataclasses import replace

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.records import record
from pension_alm.conic.balance import find_balance
from pension_alm.conic.cones import linear_rows
from pension_alm.conic.matrices import magnitudes
from pension_alm.conic.presolve import Reduced, presolve
from pension_alm.conic.program import ConicProgram, Point
from pension_alm.conic.resting import Resting
from pension_alm.conic.scaling import find_scaling
from pension_alm.conic.tolerances import SLACK_ROUNDING
from pension_alm.conic.units import Units, find_units


@record
class Preparation:
    """The given program, that program scaled, and the scaled one presolved."""

    given: ConicProgram
    scaled: Reduced
    presolved: Reduced

    @property
    def program(self) -> ConicProgram:
        """What the solver gets."""
        return self.presolved.program


def as_given(program: ConicProgram) -> Preparation:
    """The program with no scaling and no presolve."""
    return Preparation(program, Reduced(program), Reduced(program))


def scaled(
    program: ConicProgram, x: Floats | None = None, *, fit_cones: bool = False
) -> Preparation:
    """The program in the units of `find_units`, with no presolve."""
    return _in_units(program, Reduced(program), find_units(program, x, fit_cones=fit_cones))


def _in_units(program: ConicProgram, start: Reduced, units: Units) -> Preparation:
    balanced = start.then(find_balance(program.cones, units))
    result = balanced.then(find_scaling(balanced.program, np.exp(units.columns)))
    return Preparation(program, result, Reduced(result.program))


@record
class _Shift:
    """Moves the origin to `centre`."""

    centre: Floats

    def apply(self, program: ConicProgram) -> ConicProgram:
        offset = program.offset + float(program.c @ self.centre)
        return replace(program, b=program.b - program.A @ self.centre, offset=offset)

    def invert(self, point: Point) -> Point:
        return replace(point, x=point.x + point.weight * self.centre)


def centred(program: ConicProgram, x: Floats) -> Preparation:
    """The program for the correction to a good solution x, in units that suit a small one."""
    shifted = Reduced(program).then(_Shift(x))
    b = shifted.program.b.copy()
    linear = b[: linear_rows(program.cones)]
    linear[abs(linear) < SLACK_ROUNDING * (magnitudes(program.A) @ abs(x))[: len(linear)]] = 0
    return _in_units(program, shifted, find_units(replace(program, b=b)))


def presolved(
    program: ConicProgram, x: Floats | None = None, *, fit_cones: bool = False
) -> Preparation:
    """Scaled and presolved. Substitution changes the rows' sizes, so those are scaled again."""
    first = scaled(program, x, fit_cones=fit_cones).scaled
    smaller = presolve(first.program)
    again = find_scaling(smaller.program, np.ones(len(smaller.program.c)))
    return Preparation(program, first, smaller.then(again))


def presolved_without(resting: Resting) -> Preparation:
    """Scaled and presolved without the resting columns, to be checked with them."""
    rest = presolved(resting.apply(resting.given))
    first = Reduced(rest.scaled.program, (resting, *rest.scaled.steps))
    return Preparation(resting.given, first, rest.presolved)
