"""Some of a model's constraints with its data, as the rows of one matrix."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.translator.equations.selection import outline
from pension_alm.translator.errors import TranslationError
from pension_alm.translator.evaluating import relations
from pension_alm.translator.evaluating.affine import Affine, stack
from pension_alm.translator.evaluating.frame import Frame
from pension_alm.translator.evaluating.linearize import Linearizer, Variable
from pension_alm.translator.evaluating.relations import Origin, Relation
from pension_alm.translator.evaluating.reuse import unchanged
from pension_alm.translator.evaluating.script import set_up
from pension_alm.translator.parsing import syntax
from pension_alm.translator.parsing.data import Data
from pension_alm.translator.parsing.model import Model

T = TypeVar("T")

# Systems of one shape share what `remembered` keeps, up to this many terms and columns. A larger
# system keeps its own, which is freed with it.
_MOST_SHARED = 100_000
# What is kept is cleared past this many results times columns. A result takes a few bytes a column.
_MOST_REMEMBERED = 4_000_000


class Equations:
    """The chosen `statements` of a model, with the bounds of their variables.

    Row i says that `matrix[i] @ x + constant[i]` is at most 0, or is 0 where `equation[i]`.
    x has a column for each entry of a variable, and then one for each nonlinear term. Nothing
    need be convex. The variables in `named` have columns even if they are defined ones. With
    `same_sets`, each set among its keys takes the members of the set that it maps to.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        model: Model,
        data: Iterable[Data],
        statements: Collection[str],
        named: Collection[str],
        same_sets: Mapping[str, str] | None = None,
    ) -> None:
        shape = self.outline = outline(model)
        needed = shape.variables_in(statements).union(named)
        self._used = needed.union(statements)
        declared = [item for name, item in shape.variables.items() if name in needed]
        evaluation = set_up(_with_sets(model, same_sets or {}), (*model.data, *data))
        self.unread: dict[str, str] = {}
        """For each name in a statement that this data does not fit, what went wrong."""
        items = (*declared, *(item for item in evaluation.constraints if item.name in statements))
        found: list[Relation] = []
        # The rows of the solve's own translation will do, unless a defined variable needs columns.
        needs_new_columns = any(item.definition for item in declared if item.name in named)
        if not needs_new_columns and (translated := unchanged(evaluation)):
            self.linearizer = translated.linearizer
            found = [relation for item in items for relation in translated.relations[item.name]]
        else:
            self.linearizer = Linearizer(evaluation)
            for item in items:
                try:
                    found += self._relations(item, item.name in named, item.name in statements)
                except (TranslationError, KeyError) as error:  # KeyError: an unread variable
                    for name in shape.mentions.get(item.name, [item.name]):
                        self.unread.setdefault(name, str(error))

        found.sort(key=lambda relation: relation.origin.is_bound)  # Constraints come first.
        self.atoms = self.linearizer.atoms
        self.size = self.linearizer.columns + self.atoms.count
        rows = stack([Affine.fixed(np.zeros(0)), *(relation.excess for relation in found)])
        self.matrix, self.constant = self.as_matrix(rows), rows.constant
        sizes = np.array([relation.excess.size for relation in found], int)
        self.equation = np.array([relation.equation for relation in found], bool).repeat(sizes)
        self.bound = np.array([item.origin.is_bound for item in found], bool).repeat(sizes)
        """The rows that are bounds in the declaration of a variable."""
        self._names = [relation.origin.domain.name for relation in found]
        self._sizes = sizes

    def _relations(self, item: syntax.Declaration, named: bool, chosen: bool) -> list[Relation]:
        """The rows of one declaration: a constraint's, or a variable's bounds.

        A defined variable that is `named` gets columns. If it is also `chosen`, its definition
        becomes an equation.
        """
        linearizer = self.linearizer
        if isinstance(item, syntax.ConstraintDeclaration):
            return list(relations.constraints(linearizer, item))
        assert isinstance(item, syntax.VariableDeclaration)
        variable = linearizer.declare(replace(item, definition=None) if named else item)
        if not (item.definition and named and chosen):
            return list(relations.bounds(linearizer, item))
        entries = np.arange(variable.domain.size)
        formula = linearizer.affine(item.definition, variable.domain.recursive_frame(entries))
        excess = Affine.of(variable.columns) - formula
        return [Relation(Origin(variable.domain, entries), excess, True, 1)]

    def as_matrix(self, rows: Affine) -> sparse.csr_array:
        """The terms of expressions over these columns."""
        places = rows.rows, np.where(rows.columns < 0, rows.columns + self.size, rows.columns)
        matrix = sparse.csr_array((rows.weights, places), (rows.size, self.size))
        matrix.eliminate_zeros()
        return matrix

    def excess(self, rows: Ints, x: Floats) -> Floats:
        """The left side of these rows, for each column of x."""

        # The layout of these rows, with each term's position in place of its weight.
        def places() -> tuple[sparse.csr_array, Ints]:
            numbered = copy(self.matrix)
            numbered.data = np.arange(self.matrix.nnz)
            return narrowed(numbered[rows])

        pattern, used = self.remembered(places, rows)
        block = copy(pattern)
        block.data = self.matrix.data[pattern.data]
        values: Floats = block @ x[used]
        values += self.constant[rows, None]
        return values

    def remembered(self, work: Callable[[], T], *arguments: Any) -> T:
        """The result of `work`, which must rest on `arguments` and the system's shape alone.

        The shape is the variables' subscripts and the places of the terms, but not their weights.
        A backtest meets one shape thousands of times, and so does such work once.
        """
        key = (
            id(work.__code__),
            *[x.tobytes() if isinstance(x, np.ndarray) else x for x in arguments],
        )
        found: T | None = self._memory.get(key)
        if found is None:
            if len(self._memory) * self.size > _MOST_REMEMBERED:
                self._memory.clear()
            found = self._memory[key] = work()
        return found

    @cached_property
    def _memory(self) -> dict[Hashable, Any]:
        if self.matrix.nnz + self.size > _MOST_SHARED:
            return {}
        variables = self.variables.items()
        arrays = [self.matrix.indptr, self.matrix.indices, self.equation, self.bound, self._sizes]
        arrays += [column for _, v in variables for column in v.domain.members.columns]
        return _shared_memory(
            (self.outline, self.size, *self._names, *self.unread),
            tuple(self.linearizer.evaluation.symbols.strings),
            tuple((name, v.start) for name, v in variables),
            tuple(array.tobytes() for array in arrays),
        )

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """Those that have columns."""
        declared = self.linearizer.variables.items()
        return {name: v for name, v in declared if name in self._used and v.definition is None}

    def columns(self, name: str, subscripts: Sequence[NDArray[Any]]) -> Ints:
        """The column of each entry of a variable; -1 where the model has no such entry."""
        variable, count = self.variables.get(name), len(subscripts[0]) if subscripts else 1
        if variable is None or len(variable.domain.dummies) != len(subscripts):
            return np.full(count, -1)
        domain = variable.domain
        entries = domain.members.find([domain.symbols.encode(part) for part in subscripts], count)
        return np.where(entries < 0, -1, entries + variable.start)

    def all_columns(self, names: Iterable[str]) -> Ints:
        """Every column of those of these variables that have any."""
        parts = [self.variables[name].columns for name in names if name in self.variables]
        return np.concatenate([np.zeros(0, np.int64), *parts])

    def parameter(self, name: str, *subscripts: NDArray[Any]) -> Floats:
        """The values of a parameter, once the model's commands have run."""
        evaluation = self.linearizer.evaluation
        at = evaluation.model.declarations[name].at
        keys = {str(k): evaluation.symbols.encode(part) for k, part in enumerate(subscripts)}
        dummies = tuple(syntax.Dummy(at, syntax.Traits(free=frozenset([k])), k) for k in keys)
        node = syntax.Reference(at, syntax.Traits(free=frozenset(keys)), name, dummies)
        return evaluation.number(node, Frame(len(subscripts[0]), keys))

    @property
    def singles_out(self) -> bool:
        """Whether a command fixes or drops single entries of what these rows are made from."""
        marks = self.linearizer.evaluation.marks
        return any(mark.columns for name in self._used for mark in marks.get(name, ()))

    def rows_of(self, statements: Collection[str]) -> Bools:
        """Which rows come from these statements."""
        chosen = np.array([name in statements for name in self._names], bool)
        return chosen.repeat(self._sizes)


def narrowed(matrix: sparse.csr_array) -> tuple[sparse.csr_array, Ints]:
    """The matrix without its empty columns, and the columns that are left.

    A product with it reads only those rows of x, so x may be a slice of a larger array.
    """
    used, places = np.unique(matrix.indices, return_inverse=True)
    shape = matrix.shape[0], len(used)
    return sparse.csr_array((matrix.data, places, matrix.indptr), shape), used


@lru_cache(maxsize=16)
def _shared_memory(*shape: Hashable) -> dict[Hashable, Any]:
    """The one dictionary for all systems of this shape."""
    return {}


def _with_sets(model: Model, same_sets: Mapping[str, str]) -> Model:
    """The model with each set among the keys declared equal to the set that it maps to."""
    declarations = dict(model.declarations)
    for name, other in same_sets.items():
        if isinstance(old := declarations.get(name), syntax.SetDeclaration):
            formula = syntax.Reference(old.at, syntax.Traits(syntax.Kind.SET), other, ())
            declarations[name] = replace(old, formula=formula)
    return replace(model, declarations=declarations) if same_sets else model
