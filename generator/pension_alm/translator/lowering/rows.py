"""The rows of the conic program as they are made, and their assembly."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.records import record
from pension_alm.conic.program import Cones, ConicProgram
from pension_alm.translator.evaluating.affine import Affine, stack, total
from pension_alm.translator.evaluating.relations import Origin, check_finite

_KINDS = ("zero", "nonnegative", "second_order", "exponential", "power")


@record
class Block:
    """Rows in cones of one kind. `shape` has second-order cones' sizes, or powers' exponents."""

    kind: str
    origin: Origin
    size: int
    shape: np.ndarray


@dataclass
class Rows:
    """Collects blocks of rows and auxiliary columns, in any order."""

    columns: int
    """How many there are so far."""
    blocks: list[Block] = field(default_factory=list)
    auxiliaries: list[tuple[int, Origin]] = field(default_factory=list)
    """The first column of each batch of auxiliary ones, and the constraint that needed it."""
    starts: dict[Block, int] = field(default_factory=dict)
    """Each block's first row, once the program is assembled."""
    binaries: list[Ints] = field(default_factory=list)
    _excesses: dict[Block, Affine] = field(default_factory=dict)

    def new_columns(self, origin: Origin) -> Affine:
        """An auxiliary column for each row of the origin."""
        start, self.columns = self.columns, self.columns + len(origin.entries)
        self.auxiliaries.append((start, origin))
        return Affine.of(np.arange(start, self.columns))

    def new_binaries(self, origin: Origin) -> Affine:
        """An auxiliary column that is 0 or 1 for each row of the origin."""
        columns = self.new_columns(origin)
        self.binaries.append(columns.columns)
        self.linear(-columns, origin)
        self.linear(columns.plus(-np.ones(columns.size)), origin)
        return columns

    def linear(self, excess: Affine, origin: Origin, equation: bool = False) -> Block:
        """Rows that are at most 0, or exactly 0."""
        return self._add("zero" if equation else "nonnegative", excess, origin, np.zeros(0))

    def second_order(self, heads: Affine, tails: Affine, owners: Ints, origin: Origin) -> Block:
        """Each head is at least the norm of the tails that it owns."""
        owners = np.concatenate([np.arange(heads.size), owners])
        return self._cones("second_order", [heads, tails], owners, origin, np.bincount(owners))

    def triples(
        self, parts: list[Affine], origin: Origin, exponents: Floats | None = None
    ) -> Block:
        """Exponential cones, or with `exponents` power cones."""
        owners = np.tile(np.arange(parts[0].size), 3)
        if exponents is None:
            return self._cones("exponential", parts, owners, origin, np.zeros(0))
        return self._cones("power", parts, owners, origin, exponents)

    def _cones(
        self, kind: str, parts: list[Affine], owners: Ints, origin: Origin, shape: np.ndarray
    ) -> Block:
        order, places = owners.argsort(kind="stable"), np.empty_like(owners)
        places[order] = np.arange(len(order))
        excess, origin = (-stack(parts)).into(places, len(order)), origin.take(owners[order])
        check_finite(origin, excess)
        return self._add(kind, excess, origin, shape)

    def _add(self, kind: str, excess: Affine, origin: Origin, shape: np.ndarray) -> Block:
        block = Block(kind, origin, excess.size, shape)
        self.blocks.append(block)
        self._excesses[block] = excess
        return block

    def assemble(self, cost: Affine, integers: Ints) -> ConicProgram:
        """The program that minimises `cost`."""
        self.blocks.sort(key=lambda block: _KINDS.index(block.kind))
        counts, start = dict.fromkeys(_KINDS, 0), 0
        for block in self.blocks:
            self.starts[block] = start
            counts[block.kind] += block.size
            start += block.size
        rows = stack([Affine.fixed(np.zeros(0)), *map(self._excesses.pop, self.blocks)])
        matrix = sparse.csr_array((rows.weights, (rows.rows, rows.columns)), (start, self.columns))
        matrix.eliminate_zeros()

        def shapes(kind: str, dtype: type) -> np.ndarray:
            parts = [block.shape for block in self.blocks if block.kind == kind]
            return np.concatenate([np.zeros(0, dtype), *parts])

        cones = Cones(
            zero=counts["zero"],
            nonnegative=counts["nonnegative"],
            second_order=shapes("second_order", np.int64),
            exponential=counts["exponential"] // 3,
            power=shapes("power", float),
        )
        c = total(cost.columns, cost.weights, self.columns)
        offset, integers = float(cost.constant[0]), np.concatenate([integers, *self.binaries])
        return ConicProgram(c, offset, matrix, 0.0 - rows.constant, cones, integers)
