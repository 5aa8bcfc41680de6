"""Units for an exported problem, since solvers' tolerances are absolute.

With money in millions the costs are near 1e-8, which a solver takes for zero. Measuring each
variable in a unit near its size cures that, and leaves the objective's value as it is.
"""

from dataclasses import replace

import numpy as np

from pension_alm.ampl.nl.form import CONSTANT, Form
from pension_alm.ampl.units import column_sizes
from pension_alm.base.arrays import Floats, Ints
from pension_alm.conic import ConicProgram

_HARMLESS_EXPONENT = 1  # If every unit lies from 0.1 to 10, the problem is left unscaled.
_SHARED_UNIT_RANGE = 2.5  # Variables within this many powers of ten of the median share its unit.


def unit_exponents(program: ConicProgram, form: Form) -> tuple[Ints, Ints]:
    """The power of ten that suits each variable and each row; all 0 for a well-scaled problem."""
    sizes, tied = column_sizes(program), form.auxiliary_origin
    # A variable that the form adds is as large as the terms of the row that it stands for.
    terms = abs(program.A[tied]) @ 10.0**sizes + abs(program.b[tied])
    sizes = np.append(sizes, np.log10(np.where(terms > 0, terms, 1.0)))
    columns = np.where(form.whole, 0, _shared_exponents(sizes))
    entries = form.A.tocoo()
    largest = np.full(len(form.b), -np.inf)
    np.maximum.at(largest, entries.row, np.log10(np.abs(entries.data)) + columns[entries.col])
    rows = np.rint(np.where(np.isfinite(largest), largest, 0)).astype(np.int64)
    if np.abs(columns).max(initial=0) <= _HARMLESS_EXPONENT:
        return np.zeros_like(columns), np.zeros_like(rows)
    return columns, rows


def rescale(form: Form, column_exponents: Ints, row_exponents: Ints) -> Form:
    """The problem in the variables x / 10^column_exponents, each row over 10^row_exponents."""
    units = 10.0**column_exponents
    matrix = form.A.copy()
    row_of_entry = np.repeat(row_exponents, np.diff(matrix.indptr))
    matrix.data = matrix.data * 10.0 ** (column_exponents[matrix.indices] - row_of_entry)
    return replace(
        form,
        c=form.c * units,
        A=matrix,
        b=form.b / 10.0**row_exponents,
        lower=form.lower / units,
        upper=form.upper / units,
        factor=form.factor * np.where(form.member == CONSTANT, 1.0, units[form.member]),
    )


def _shared_exponents(sizes: Floats) -> Ints:
    """Variables of about the usual size share one unit, which is easier to read and to solve.

    Rounding down errs towards large values, for which an absolute tolerance is strict.
    """
    usual = np.median(sizes)
    return np.floor(np.where(np.abs(sizes - usual) < _SHARED_UNIT_RANGE, usual, sizes)).astype(
        np.int64
    )
