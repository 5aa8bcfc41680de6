"""A conic program restated as algebraic solvers want it: bounds, rows, cones of variables.

A member of a cone is one of its components, such as t or x in |x| <= t. The program lets a member
be any affine expression, but a solver recognises a cone only if each is a single variable.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.records import record
from pension_alm.conic.program import Cones, ConicProgram

CONSTANT = -1
"""The column of a cone's member that is a number."""


@record
class Form:
    """Minimise c'x subject to Ax = b or Ax <= b, bounds, and the members in their cones.

    Member k stands for `factor[k] * x[member[k]]`, or `factor[k]` alone if it is CONSTANT.
    The members are the program's rows after the linear ones, in the same order.
    """

    c: Floats
    A: sparse.csr_array
    b: Floats
    is_equation: Bools
    lower: Floats
    upper: Floats
    whole: Bools
    """The variables that must take whole values."""
    member: Ints
    factor: Floats
    cones: Cones
    row_origin: Ints
    """The program's row behind each row of A."""
    auxiliary_origin: Ints
    """The program's row behind each variable that follows the program's own."""


def restate(program: ConicProgram, *, tie_all: bool = False) -> Form:
    """The same problem, with the program's variables first.

    With `tie_all`, each member of a cone is a new variable, tied to the program's by an equation.
    The dual of that equation is then the dual of the member.
    """
    return _singletons_to_bounds(_isolate_members(program, tie_all))


def cone_sizes(cones: Cones) -> Ints:
    """The number of members in each cone."""
    triples = np.full(cones.exponential + len(cones.power), 3)
    return np.concatenate([cones.second_order, triples]).astype(np.int64)


def _roles(cones: Cones) -> tuple[Bools, Bools]:
    """Which members are nonnegative, and which may be written as a number."""
    heads = np.zeros(int(cones.second_order.sum()), bool)
    heads[np.cumsum(cones.second_order) - cones.second_order] = True
    power = np.tile([True, True, False], len(cones.power))
    nonnegative_member = [heads, np.tile([False, True, True], cones.exponential), power]
    may_be_number = [np.zeros_like(heads), np.tile([False, True, False], cones.exponential), power]
    return np.concatenate(nonnegative_member), np.concatenate(may_be_number)


def _single_entries(matrix: sparse.csr_array) -> tuple[Ints, Floats]:
    """The column and value of each row that has one entry; CONSTANT and 0 for the other rows."""
    single = np.diff(matrix.indptr) == 1
    columns, values = np.full(len(single), CONSTANT), np.zeros(len(single))
    first = matrix.indptr[:-1][single]
    columns[single], values[single] = matrix.indices[first], matrix.data[first]
    return columns, values


def _first_use(cone: Ints, column: Ints) -> Bools:
    """False where a cone names a variable again, which would hide its shape from a solver."""
    first = np.zeros(len(cone), bool)
    first[np.unique(np.stack([cone, column]), axis=1, return_index=True)[1]] = True
    return first


def _isolate_members(program: ConicProgram, tie_all: bool) -> Form:
    """Give a variable of its own to each member of a cone that is not one variable already."""
    cones, size = program.cones, len(program.c)
    linear = cones.zero + cones.nonnegative
    matrix = sparse.csr_array(program.A, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    slopes, constants = -matrix[linear:], program.b[linear:]

    nonnegative_member, may_be_number = _roles(cones)
    member, factor = _single_entries(slopes)
    sizes = cone_sizes(cones)
    # A plain member is a multiple of one variable, and needs no new one.
    plain = (constants == 0) & np.where(nonnegative_member, factor > 0, factor != 0) & (not tie_all)
    plain &= _first_use(np.repeat(np.arange(len(sizes)), sizes), np.where(plain, member, CONSTANT))
    is_number = may_be_number & (np.diff(slopes.indptr) == 0) & (constants > 0)
    factor[is_number] = constants[is_number]
    tied = np.flatnonzero(~plain & ~is_number)
    member[tied], factor[tied] = size + np.arange(len(tied)), 1.0

    origin = np.concatenate([np.flatnonzero(program.b[:linear] < np.inf), linear + tied])
    rows = matrix[origin]
    if len(tied):
        ties = sparse.eye_array(len(origin), len(tied), k=len(tied) - len(origin))
        rows = sparse.hstack([rows, ties], format="csr")
    lower = np.full(size + len(tied), -np.inf)
    lower[member[nonnegative_member & ~is_number]] = 0.0
    return Form(
        c=np.concatenate([program.c, np.zeros(len(tied))]),
        A=rows,
        b=program.b[origin],
        is_equation=(origin < cones.zero) | (origin >= linear),
        lower=lower,
        upper=np.full(len(lower), np.inf),
        whole=np.isin(np.arange(len(lower)), program.integers),
        member=member,
        factor=factor,
        cones=cones,
        row_origin=origin,
        auxiliary_origin=linear + tied,
    )


def _singletons_to_bounds(form: Form) -> Form:
    """Turn each row that holds one variable into a bound on it."""
    column, slope = _single_entries(form.A)
    single = slope != 0
    limit = np.divide(form.b, slope, out=np.zeros(len(slope)), where=single)
    floors = single & (form.is_equation | (slope < 0))
    caps = single & (form.is_equation | (slope > 0))
    lower, upper = form.lower.copy(), form.upper.copy()
    np.maximum.at(lower, column[floors], limit[floors])
    np.minimum.at(upper, column[caps], limit[caps])

    # Solvers take crossed bounds for a broken file. As rows they are an infeasible problem.
    crossed = lower > upper
    lower[crossed], upper[crossed] = form.lower[crossed], form.upper[crossed]
    kept = np.flatnonzero(~single | np.isin(column, np.flatnonzero(crossed)))
    return replace(
        form,
        A=form.A[kept],
        b=form.b[kept],
        is_equation=form.is_equation[kept],
        lower=lower,
        upper=upper,
        row_origin=form.row_origin[kept],
    )
