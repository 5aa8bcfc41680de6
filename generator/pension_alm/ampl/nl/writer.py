"""Export a conic program as a text .nl file, which any AMPL-protocol solver reads.

The format is that of D. M. Gay, "Writing .nl Files" (2005). Expressions are in prefix notation,
one token a line.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np
from scipy import sparse

from pension_alm.ampl.nl.form import CONSTANT, Form, cone_sizes, restate
from pension_alm.ampl.nl.scaling import rescale, unit_exponents
from pension_alm.base.arrays import Bools, Ints
from pension_alm.base.errors import InputError
from pension_alm.conic.program import ConicProgram

_FORMAT_VERSION = 1
# The format's codes for operators, and for the kinds of bound on a row or a variable.
_PLUS, _TIMES, _OVER, _POWER, _EXP, _SUM = "o0", "o2", "o3", "o5", "o44", "o54"
_RANGE, _AT_MOST, _AT_LEAST, _FREE, _EQUAL = range(5)


@dataclass(frozen=True)
class _Nonlinear:
    """The constraint `expression <= 0`."""

    expression: str
    columns: list[int]
    first_member: int
    """Where its cone starts among the members of the form."""


def write_nl(
    program: ConicProgram,
    path: Path,
    *,
    maximize: bool,
    column_names: Sequence[str] | None = None,
    row_names: Sequence[str] | None = None,
) -> None:
    """Write `path`, and beside it the names of its variables (.col) and constraints (.row).

    The names given are those of the program's columns and rows. With `maximize`, the file
    maximises the negated objective. The optimal value is never scaled. A scaled variable or row
    says so in its name: the value of `Wealth[0]/1e4` is the wealth divided by 10,000.
    """
    if path.suffix != ".nl":
        raise InputError(f"Solvers read only files that end in .nl. Rename {path} so.")
    if not len(program.c):
        raise InputError("The model has no variables, so there is nothing to export.")
    form = restate(program)
    column_exponents, row_exponents = unit_exponents(program, form)
    form = rescale(form, column_exponents, row_exponents)

    sources = _names(row_names, "row", len(program.b))
    columns = _names(column_names, "x", len(program.c))
    columns += [f"{sources[row]}.member" for row in form.auxiliary_origin]
    nonlinear, first_cone_row = _cone_constraints(form), len(program.b) - len(form.member)
    origins = [first_cone_row + row.first_member for row in nonlinear] + form.row_origin.tolist()
    rows = [*(sources[row] for row in origins), "objective"]
    rows = _with_units(_unique(rows), np.pad(row_exponents, (len(nonlinear), 1)))
    columns = _with_units(_unique(columns), column_exponents)
    _write_files(path, form, nonlinear, rows, columns, -1.0 if maximize else 1.0, program.offset)


def write_form(form: Form, offset: float, path: Path) -> None:
    """Write a minimisation unscaled, for a solver and not a reader. Variable k is named `xk`."""
    nonlinear = _cone_constraints(form)
    rows = [f"r{row}" for row in range(len(nonlinear) + len(form.b) + 1)]
    _write_files(path, form, nonlinear, rows, [f"x{k}" for k in range(len(form.c))], 1.0, offset)


def column_order(form: Form) -> Ints:
    """The variables as the format wants them: nonlinear ones first, each kind's integers last."""
    return np.lexsort((form.whole, ~_in_cones(form)))


def _in_cones(form: Form) -> Bools:
    return np.isin(np.arange(len(form.c)), form.member)


def _write_files(
    path: Path,
    form: Form,
    nonlinear: list[_Nonlinear],
    rows: list[str],
    columns: list[str],
    sign: float,
    offset: float,
) -> None:
    order = column_order(form)
    jacobian = _jacobian(form, order, nonlinear)
    header = _header(form, jacobian, nonlinear, rows, columns)
    _write(path, header, _segments(form, order, jacobian, nonlinear, sign, offset))
    _write(path.with_suffix(".col"), (columns[k] for k in order.tolist()))
    _write(path.with_suffix(".row"), rows)


def _names(given: Sequence[str] | None, stem: str, count: int) -> list[str]:
    if given is None:
        return [f"{stem}[{number}]" for number in range(count)]
    return [" ".join(name.splitlines()) for name in given]


def _unique(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return unique


def _with_units(names: list[str], exponents: Ints) -> list[str]:
    pairs = zip(names, exponents.tolist(), strict=True)
    return [f"{name}/1e{exponent}" if exponent else name for name, exponent in pairs]


def _cone_constraints(form: Form) -> list[_Nonlinear]:
    position, found = np.argsort(column_order(form)), []
    members = np.where(form.member == CONSTANT, CONSTANT, position[form.member]).tolist()
    factors = form.factor.tolist()
    second_order = len(form.cones.second_order)
    before_power = second_order + form.cones.exponential
    first = 0
    for cone, size in enumerate(cone_sizes(form.cones).tolist()):
        columns, weights = members[first : first + size], factors[first : first + size]
        if cone < second_order:
            expressions = [_second_order(columns, weights)]
        elif cone < before_power:
            expressions = [_exponential(columns, weights)]
        else:
            expressions = _power(columns, weights, float(form.cones.power[cone - before_power]))
        variables = sorted(set(columns) - {CONSTANT})
        found += [_Nonlinear(expression, variables, first) for expression in expressions]
        first += size
    return found


def _apply(operator: str, *operands: str) -> str:
    return "\n".join([operator, *operands])


def _times(factor: float, expression: str) -> str:
    return expression if factor == 1 else _apply(_TIMES, f"n{factor!r}", expression)


def _raised(column: int, exponent: float) -> str:
    return _apply(_POWER, f"v{column}", f"n{exponent!r}")


def _second_order(columns: list[int], factors: list[float]) -> str:
    """|tail| <= head as tail^2 - head^2, the one form that solvers recognise as a cone."""
    weights = [-1.0, *((factor / factors[0]) ** 2 for factor in factors[1:])]
    squares = [_times(w, _raised(column, 2)) for column, w in zip(columns, weights, strict=True)]
    if len(squares) > 2:  # the format forbids a shorter list
        return _apply(_SUM, str(len(squares)), *squares)
    return _apply(_PLUS, *squares) if len(squares) == 2 else squares[0]


def _exponential(columns: list[int], factors: list[float]) -> str:
    """y exp(x / y) - z, which is a plain exponential when y is a number."""
    x, y, z = (f"v{column}" for column in columns)
    constant = columns[1] == CONSTANT
    curve = _apply(_EXP, _times(factors[0] / factors[1], x if constant else _apply(_OVER, x, y)))
    curve = curve if constant else _apply(_TIMES, y, curve)
    return _apply(_PLUS, _times(factors[1] / factors[2], curve), _times(-1.0, z))


def _power(columns: list[int], factors: list[float], exponent: float) -> list[str]:
    """|z| <= x^p y^(1 - p) as one row for z and one for -z, since abs() is not smooth."""
    shares = (exponent, 1 - exponent)
    bases = zip(columns[:2], shares, strict=True)
    powers = [_raised(column, share) for column, share in bases if column != CONSTANT] or ["n1"]
    product = _apply(_TIMES, *powers) if len(powers) == 2 else powers[0]
    weight = factors[0] ** shares[0] * factors[1] ** shares[1] / abs(factors[2])
    mean = _times(-weight, product)
    return [_apply(_PLUS, _times(sign, f"v{columns[2]}"), mean) for sign in (1.0, -1.0)]


def _jacobian(form: Form, order: Ints, nonlinear: list[_Nonlinear]) -> sparse.csr_array:
    """The linear parts. A nonlinear row lists its variables with explicit zeros."""
    linear = form.A[:, order].sorted_indices()
    columns = np.array([column for row in nonlinear for column in row.columns], np.int64)
    starts = np.cumsum([0, *(len(row.columns) for row in nonlinear)])
    return sparse.csr_array(
        (
            np.concatenate([np.zeros(len(columns)), linear.data]),
            np.concatenate([columns, linear.indices]),
            np.concatenate([starts[:-1], len(columns) + linear.indptr]),
        ),
        shape=(len(nonlinear) + len(form.b), len(order)),
    )


def _header(
    form: Form,
    jacobian: sparse.csr_array,
    nonlinear: list[_Nonlinear],
    rows: list[str],
    columns: list[str],
) -> Iterator[str]:
    in_cones = _in_cones(form)
    row_width, column_width = (max(len(n.encode()) for n in names) for names in (rows, columns))
    sizes = f"{len(columns)} {jacobian.shape[0]} 1 0 {form.is_equation.sum()}"
    yield f"g3 1 1 0\t# pension-alm format {_FORMAT_VERSION}; units are in the .col and .row files"
    yield f" {sizes}\t# variables, constraints, objectives, ranges, equations"
    yield f" {len(nonlinear)} 0\t# nonlinear constraints, objectives"
    yield " 0 0\t# network constraints"
    yield f" {in_cones.sum()} 0 0\t# nonlinear variables in constraints, objectives, both"
    yield " 0 0 0 1\t# network variables, functions, arithmetic, flags"
    linear, curved = (form.whole & ~in_cones).sum(), (form.whole & in_cones).sum()
    yield f" 0 {linear} 0 {curved} 0\t# discrete variables: binary, integer, nonlinear (b, c, o)"
    yield f" {jacobian.nnz} {np.count_nonzero(form.c)}\t# nonzeros in the Jacobian, the gradient"
    yield f" {row_width} {column_width}\t# longest names of constraints, variables"
    yield " 0 0 0 0 0\t# common expressions"


def _segments(
    form: Form,
    order: Ints,
    jacobian: sparse.csr_array,
    nonlinear: list[_Nonlinear],
    sign: float,
    offset: float,
) -> Iterator[str]:
    """The body of the file, in segments that each start with a letter.

    C is a row's nonlinear part and O the objective's. r and b hold the bounds of the rows and of
    the variables. k counts the nonzeros by column. J and G are the linear parts of the rows and of
    the objective.
    """
    expressions = [row.expression for row in nonlinear] + ["n0"] * len(form.b)
    yield from (f"C{row}\n{expression}" for row, expression in enumerate(expressions))
    yield f"O0 {int(sign < 0)}\nn{sign * float(offset)!r}"

    if expressions:
        yield "r"
    yield from [f"{_AT_MOST} 0"] * len(nonlinear)
    kinds = np.where(form.is_equation, _EQUAL, _AT_MOST).tolist()
    yield from (f"{kind} {limit!r}" for kind, limit in zip(kinds, form.b.tolist(), strict=True))
    yield "b"
    yield from map(_bounds, form.lower[order].tolist(), form.upper[order].tolist())

    yield f"k{len(order) - 1}"
    yield from map(str, np.bincount(jacobian.indices, minlength=len(order)).cumsum()[:-1].tolist())
    yield from _coefficients("J", jacobian)
    yield from _coefficients("G", sparse.csr_array(sign * form.c[None, order]))


def _bounds(lower: float, upper: float) -> str:
    if lower == upper:
        return f"{_EQUAL} {lower!r}"
    if lower == -np.inf:
        return f"{_FREE}" if upper == np.inf else f"{_AT_MOST} {upper!r}"
    return f"{_AT_LEAST} {lower!r}" if upper == np.inf else f"{_RANGE} {lower!r} {upper!r}"


def _coefficients(segment: str, matrix: sparse.csr_array) -> Iterator[str]:
    entries = zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True)
    lines = (f"{column} {value!r}" for column, value in entries)
    for row, count in enumerate(np.diff(matrix.indptr).tolist()):
        if count:
            yield f"{segment}{row} {count}"
            yield from islice(lines, count)


def _write(path: Path, *parts: Iterable[str]) -> None:
    try:
        with path.open("w", encoding="utf-8", newline="\n") as file:
            file.writelines(f"{line}\n" for line in chain(*parts))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from error
