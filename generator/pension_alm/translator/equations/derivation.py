"""The order in which unknown variables follow from known ones, as steps on arrays.

An equation with one unknown gives that unknown. When no such equation is left, a wanted variable
that inequalities bound from one side takes its tightest value. So do the variables that those
inequalities rest on, such as the radius of a cone. What neither rule reaches stays unknown.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.base.records import record
from pension_alm.translator.equations.system import Equations, narrowed
from pension_alm.translator.evaluating.affine import stack
from pension_alm.translator.evaluating.atoms import Atom

LEAST, GREATEST = -1, 1
"""The sides on which a variable may be wanted: as low as it can go, or as high. 0 is neither."""

_Step = Callable[["Deriver", Floats], None]
"""Fills rows of x. It holds no numbers of the data, so it serves any system of the same shape."""


@record
class _Occurrences:
    """Where the columns occur: column `columns[k]` stands in row `rows[k]`.

    The rows of the equations come first. After them, each nonlinear term has a row, in which the
    columns of its arguments stand.
    """

    rows: Ints
    columns: Ints
    signs: NDArray[np.int8]
    """The sign of each term's weight."""
    squared: Bools
    """The term is its weight times the square of the column."""
    numbers: Ints
    """The position of each among all the terms, by which its weight is found."""

    def only(self, kept: Bools | Ints) -> "_Occurrences":
        places = np.flatnonzero(kept) if kept.dtype == bool else kept
        return _Occurrences(*(array[places] for array in vars(self).values()))


_Move = tuple[_Occurrences, Callable[[_Occurrences], _Step]]
"""The columns that can be worked out next, each with the row that gives it; and a function that
makes the step for any part of them."""


class Deriver:
    """Works out the unknowns of some equations, for several cases at once.

    `x[column, case]` holds the values. The rows `aside`, such as a budget that is being tested,
    need not hold, so no unknown is taken from them.
    """

    def __init__(self, equations: Equations, aside: Ints | None = None) -> None:
        self.equations, self._equation_rows = equations, len(equations.constant)
        self._first_atom = equations.linearizer.columns
        self._all_rows = self._equation_rows + equations.atoms.count
        self._terms, self._weights, self._squares = self._all_terms()
        self._usable = np.arange(self._all_rows) < self._equation_rows
        self._usable[[] if aside is None else aside] = False
        self._equation = np.pad(equations.equation, (0, equations.atoms.count))
        self._bound = np.pad(equations.bound, (0, equations.atoms.count))
        terms, nonlinear = self._terms, slice(equations.matrix.nnz, None)
        shape = terms.signs, terms.squared, terms.rows[nonlinear], terms.columns[nonlinear]
        self._shape = equations.remembered(lambda: object(), self._usable, *shape)
        """A key that all derivers share whose terms have the same places and signs. They can use
        one another's plans."""
        self._evaluations: dict[bytes, list[Callable[[Floats], None]]] = {}

    def derive(
        self, x: Floats, known: Bools, sides: NDArray[Any], chosen: Ints, loosest: Ints, near: Bools
    ) -> None:
        """Work out the wanted columns of x, and mark them in `known`.

        `sides` has LEAST or GREATEST for each wanted column, and 0 for the others. The `chosen`
        columns are decisions, which are never taken from a bound. `loosest` lists rows aside whose
        unknowns are wanted too, each on the side that leaves its row the most room. To save time, a
        row is looked at only if one of its unknowns is marked in `near`.
        """
        task = known, sides, chosen, loosest, near
        steps, known[:] = self.equations.remembered(lambda: self._plan(*task), self._shape, *task)
        for step in steps:
            step(self, x)

    def _plan(
        self, known: Bools, sides: Ints, chosen: Ints, loosest: Ints, near: Bools
    ) -> tuple[list[_Step], Bools]:
        """The steps of `derive`, and what is known after them."""
        wanted, needed = np.flatnonzero(sides), self._row_mask(loosest)
        rows, unknown = self._terms.rows, ~known[self._terms.columns]
        seen = self._row_mask(rows[(near & ~known)[self._terms.columns]]) | needed
        # A row that is not looked at counts as having two unknowns, so that it gives none.
        skipped = 2 * (self._row_mask(rows[unknown]) & ~seen)
        every = terms = self._terms.only(unknown & seen[rows])
        reached, moves = known.copy(), list[_Move]()
        while True:
            terms = terms.only(~reached[terms.columns])
            if reached[wanted].all() and not needed[terms.rows].any():
                break
            unknowns = np.bincount(terms.rows, minlength=self._all_rows) + skipped
            found = [*self._ready_terms(reached, unknowns), *self._by_equations(terms, unknowns)]
            found = found or [
                *self._by_inequalities(terms, unknowns, reached, sides, chosen, needed)
            ]
            if not found:
                break
            moves += found
            for part, _ in found:
                reached[part.columns] = True

        # Going back from what is wanted, only the moves that lead to it are kept.
        known, useful, steps = known.copy(), sides != 0, list[_Step]()
        for part, make in reversed(moves):
            useful[every.columns[needed[every.rows]]] = True
            part = part.only(useful[part.columns])
            if len(part.rows):
                known[part.columns] = needed[part.rows] = True
                steps.append(make(part))
        return steps[::-1], known

    def limit(self, x: Floats, known: Bools, columns: Ints, side: int) -> Floats:
        """How far to one side each of these columns could go, by the inequalities in which all
        else is known. NaN where none of them limits it."""

        def plan() -> tuple[_Step, Bools, Ints]:
            present = columns[columns >= 0]
            own = np.zeros(len(known), bool)
            own[present] = True
            terms = self._terms
            beside = self._row_mask(terms.rows[own[terms.columns]])[terms.rows]
            terms = terms.only(beside & (own | ~known)[terms.columns])
            alone = np.bincount(terms.rows, minlength=self._all_rows) == 1
            facing = own[terms.columns] & (terms.signs == side)
            terms = terms.only(facing & (alone & self._usable & ~self._equation)[terms.rows])
            touched = np.append(present, self._squares[present].indices)
            return self._step(terms, side), ~np.isin(columns, terms.columns), touched

        step, free, touched = self.equations.remembered(plan, self._shape, known, columns, side)
        before = x[touched]  # The step writes into x, which must be left as it was.
        step(self, x)
        found = x[columns]
        found[free] = np.nan
        x[touched] = before
        return found

    def _row_mask(self, rows: Ints) -> Bools:
        marked = np.zeros(self._all_rows, bool)
        marked[rows] = True
        return marked

    def _all_terms(self) -> tuple[_Occurrences, Floats, sparse.csr_array]:
        """Every term and its weight, and a matrix that ties variables to their squares.

        In a cone such as `y^2 <= r^2`, the square of r counts as an occurrence of r itself, so that
        r can be derived. The matrix has an entry at [r, the column of its square].
        """
        equations, size = self.equations, self.equations.size
        linear = equations.matrix.tocoo()
        parts = [(linear.row, linear.col, linear.data)]
        roots, factors = np.full(size, -1), np.ones(size)
        for atom, own in equations.atoms:
            own = own + size
            for side in (atom.left,) if atom.right is atom.left else (atom.left, atom.right):
                inner = equations.as_matrix(side).tocoo()
                owners = atom.owners[inner.row] if atom.kind in ("max", "abs") else inner.row
                parts.append(
                    (self._equation_rows + own[owners] - self._first_atom, inner.col, inner.data)
                )
            if atom.kind == "square":
                lone = ((atom.left.count() == 1) & (atom.left.constant == 0))[inner.row]
                roots[own[inner.row[lone]]] = inner.col[lone]
                factors[own[inner.row[lone]]] = inner.data[lone] ** 2
        rows, columns, weights = map(np.concatenate, zip(*parts, strict=True))
        squared = (roots[columns] >= 0) & (weights < 0) & (rows < self._equation_rows)
        squares = columns[squared]
        weights[squared] *= factors[squares]
        columns[squared] = roots[squares]
        links = sparse.csr_array((np.ones(len(squares)), (roots[squares], squares)), (size, size))
        signs, numbers = np.sign(weights).astype(np.int8), np.arange(len(rows))
        return _Occurrences(rows, columns, signs, squared, numbers), weights, links

    def _ready_terms(self, known: Bools, unknowns: Ints) -> Iterator[_Move]:
        """The nonlinear terms whose arguments are all known."""
        ready = np.flatnonzero((unknowns[self._equation_rows :] == 0) & ~known[self._first_atom :])
        if count := len(ready):
            places = ready + self._equation_rows, ready + self._first_atom
            terms = _Occurrences(*places, np.ones(count, np.int8), np.zeros(count, bool), ready)
            yield terms, lambda part: partial(Deriver._evaluate, columns=part.columns)

    def _evaluate(self, x: Floats, columns: Ints) -> None:
        key = columns.tobytes()
        if key not in self._evaluations:
            self._evaluations[key] = list(self._evaluators(columns))
        for evaluate in self._evaluations[key]:
            evaluate(x)

    def _evaluators(self, columns: Ints) -> Iterator[Callable[[Floats], None]]:
        """A function for each batch of nonlinear terms among these columns."""
        equations = self.equations
        for atom, places, numbers in equations.atoms.among(columns - equations.size):
            rows, owners = numbers, numbers
            if atom.kind in ("max", "abs"):
                rows = np.flatnonzero(np.isin(atom.owners, numbers))
                order = numbers.argsort()
                owners = order[numbers.searchsorted(atom.owners[rows], sorter=order)]
            left, right = atom.left.take(rows), atom.right.take(rows)
            exponents = atom.exponents[rows] if len(atom.exponents) else atom.exponents
            part = replace(
                atom, size=len(numbers), left=left, right=right, owners=owners, exponents=exponents
            )
            sides = narrowed(equations.as_matrix(stack([left, right])))
            yield partial(_apply, part, *sides, columns[places])

    def _by_equations(self, terms: _Occurrences, unknowns: Ints) -> Iterator[_Move]:
        """The variables that are the one unknown of an equation; of several, the first counts."""
        single = (unknowns == 1) & self._equation & self._usable
        terms = terms.only(single[terms.rows] & (terms.columns < self._first_atom) & ~terms.squared)
        if len(terms.rows):
            terms = terms.only(np.unique(terms.columns, return_index=True)[1])
            yield terms, partial(self._step, side=LEAST)

    def _by_inequalities(
        self,
        terms: _Occurrences,
        unknowns: Ints,
        known: Bools,
        sides: Ints,
        chosen: Ints,
        needed: Bools,
    ) -> Iterator[_Move]:
        """The variables for which everything that bounds them on their side is known."""
        wanted, sides = sides != 0, self._passed_on(terms, sides * ~known, needed)
        # The terms of the inequalities that stop a variable on its way to its side.
        facing = terms.only(
            (terms.signs * sides[terms.columns] > 0)
            & (terms.columns < self._first_atom)
            & (terms.rows < self._equation_rows)
            & ~(self._equation & self._usable)[terms.rows]
        )
        ready = np.zeros(len(known), bool)
        # A wanted variable that has only the bounds of its declaration is not defined at all.
        ready[facing.columns[~(self._bound[facing.rows] & wanted[facing.columns])]] = True
        ready[facing.columns[(unknowns[facing.rows] > 1) | ~self._usable[facing.rows]]] = False
        ready[chosen] = ready[self.equations.all_columns(self.equations.unread)] = False
        for side in (LEAST, GREATEST):
            part = facing.only(ready[facing.columns] & (sides[facing.columns] == side))
            if len(part.rows):
                yield part, partial(self._step, side=side)

    def _passed_on(self, terms: _Occurrences, sides: Ints, needed: Bools) -> Ints:
        """The sides, with one for each unknown on which a wanted column rests.

        A variable can go furthest when the rest of its row leaves it room. So its side passes to
        the others in the inequalities that bound it, or, if there are none, in its equations.
        """
        # `pull` is the way in which each row's other terms should move, and `fresh` marks the
        # columns that got their side in the last round.
        pull, fresh = np.where(needed, -1.0, 0.0), sides != 0
        inequality = (self._usable & ~self._equation)[terms.rows]
        equation = (self._usable & self._equation)[terms.rows]
        while fresh.any() or pull.any():
            # Positive where a column, moving to its side, raises the excess of the row.
            pressure = terms.signs * (sides * fresh)[terms.columns]
            stopped, held = (pressure > 0) & inequality, np.zeros(len(sides), bool)
            held[terms.columns[stopped & ~self._bound[terms.rows]]] = True
            tied = (pressure != 0) & equation & ~held[terms.columns]
            pull[terms.rows[stopped | tied]] = -pressure[stopped | tied]
            pull[self._equation_rows :] = (sides * fresh)[self._first_atom :]
            moved = terms.only((pull[terms.rows] != 0) & (sides[terms.columns] == 0))
            before = sides != 0
            sides[moved.columns] = moved.signs * pull[moved.rows]
            fresh, pull = (sides != 0) & ~before, np.zeros(self._all_rows)
        return sides

    def _step(self, terms: _Occurrences, side: int) -> _Step:
        """Each term's column from the rest of its row; of several rows, the strictest counts."""
        terms = terms.only(terms.columns.argsort(kind="stable"))
        columns, starts = np.unique(terms.columns, return_index=True)
        squares = self._squares[columns].indices if terms.squared.any() else columns[:0]
        strictest = np.maximum if side == LEAST else np.minimum

        def step(deriver: Deriver, x: Floats) -> None:
            x[columns] = x[squares] = 0
            values = deriver.equations.excess(terms.rows, x)
            values /= -deriver._weights[terms.numbers, None]
            if len(squares):
                values[terms.squared] = np.sqrt(values[terms.squared].clip(min=0))
            x[columns] = strictest.reduceat(values, starts) if len(starts) < len(values) else values

        return step


@np.errstate(all="ignore")
def _apply(atom: Atom, sides: sparse.csr_array, used: Ints, columns: Ints, x: Floats) -> None:
    """Fill `columns` of x. `sides` has the terms of the left arguments, then of the right."""
    left, right = np.split(sides @ x[used], [atom.left.size])
    left += atom.left.constant[:, None]
    if atom.kind in ("max", "abs"):
        greatest = np.full((atom.size, x.shape[1]), -np.inf)
        np.maximum.at(greatest, atom.owners, left)
        x[columns] = greatest
    else:
        x[columns] = atom.apply(left.T, right.T + atom.right.constant).T
