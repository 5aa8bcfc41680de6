"""The standard form that the translator produces and the solvers take.

A column is a variable. A row is one line of `s = b - Ax`, and s is its slack. A linear constraint
is one row, and a nonlinear one is a cone of several. The first row of a second-order cone is its
head, and the others are its tail. A certificate proves that there is no optimum: it is duals that
show the rows to contradict each other, or a ray, along which the cost falls without end.
"""

from dataclasses import field
from enum import StrEnum
from typing import Protocol

import numpy as np
from scipy import sparse

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.records import record


class Status(StrEnum):
    """How a solve ended. Only OPTIMAL carries a solution that passed the residual check."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INACCURATE = "inaccurate"
    LIMIT = "limit"
    FAILURE = "failure"


@record
class Cones:
    """A product of cones. Rows come in the order of these fields."""

    zero: int = 0
    """Rows with s = 0."""
    nonnegative: int = 0
    """Rows with s >= 0."""
    second_order: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """The size of each cone s[0] >= |s[1:]|."""
    exponential: int = 0
    """The number of three-row cones s[1] * exp(s[0] / s[1]) <= s[2], s[1] > 0."""
    power: Floats = field(default_factory=lambda: np.zeros(0))
    """The exponent p of each three-row cone s[0]^p * s[1]^(1 - p) >= |s[2]|."""

    @property
    def linear(self) -> bool:
        """Whether there are only linear equations and inequalities."""
        return self.rows == self.zero + self.nonnegative

    @property
    def symmetric(self) -> bool:
        """Whether there are only linear rows and second-order cones."""
        return not (self.exponential or len(self.power))

    @property
    def rows(self) -> int:
        """The number of rows in all."""
        triples = self.exponential + len(self.power)
        return self.zero + self.nonnegative + int(self.second_order.sum()) + 3 * triples


@record
class ConicProgram:
    """Minimise c'x + offset over free x, subject to s = b - Ax in the cones.

    The dual y lies in the dual cone and satisfies c + A'y = 0, so that the optimal value
    changes by -y[i] for each unit added to b[i].
    """

    c: Floats
    offset: float
    A: sparse.csr_array
    b: Floats
    cones: Cones
    integers: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """The columns that must take whole values."""


@record
class Point:
    """Values for the columns of a program, and duals for its rows."""

    x: Floats
    y: Floats
    weight: float = 1.0
    """The factor on b and c when a step is undone: 1 for a solution, and 0 for a certificate,
    which is a direction and so takes no constants."""


class Step(Protocol):
    """A change of a program that can be undone on its solutions."""

    def apply(self, program: ConicProgram) -> ConicProgram:
        """The changed program."""

    def invert(self, point: Point) -> Point:
        """A solution of the changed program, as a solution of the given one."""
