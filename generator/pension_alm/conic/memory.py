"""Preparing a program as the last one of its shape was prepared, without the search.

The choices of a presolve may not suit the new numbers. Then the answer fails the check on the
given program, as any wrong answer does, and the program is prepared anew.
"""

from dataclasses import dataclass, replace

import numpy as np

from pension_alm.conic.pattern import Pattern
from pension_alm.conic.preparation import Preparation
from pension_alm.conic.presolve import Reduced
from pension_alm.conic.program import ConicProgram, Step
from pension_alm.conic.redundancy import Removal
from pension_alm.conic.resting import Resting
from pension_alm.conic.scaling import Scaling, find_scaling
from pension_alm.conic.substitution import Substitution, pivot_on


@dataclass(eq=False)
class Memory:
    """A cache for a series of programs that differ only in their numbers, as in a backtest.

    Pass the same object to each `solve`, which reads and updates it. It saves the search for a
    scaling and a presolve, and changes only the answers' last digits.
    """

    preparation: Preparation | None = None
    """The last scaling and presolve that were found by a search."""
    hinges_were_idle: bool = False
    """Whether the last answer needed none of the rows that `screening` can leave out."""

    def prepare(self, program: ConicProgram) -> Preparation | None:
        """The program after the remembered steps; None if it has another shape."""
        last = self.preparation
        if last is None or not _alike(program, last.given):
            return None
        scaled = _repeat(last.scaled.steps, program)
        presolved = scaled and _repeat(last.presolved.steps, scaled.program)
        return Preparation(program, scaled, presolved) if scaled and presolved else None


def _repeat(steps: tuple[Step, ...], program: ConicProgram) -> Reduced | None:
    """The same steps with this program's numbers; None if its entries end up in other places."""
    reduced = Reduced(program)
    for step in steps:
        program = reduced.program
        if isinstance(step, Substitution | Removal) and not _alike(program, step.given):
            return None
        if isinstance(step, Scaling):
            step = find_scaling(program, step.columns)
        elif isinstance(step, Substitution):
            step = pivot_on(Pattern(program), step.entries)
        elif isinstance(step, Removal | Resting):
            step = replace(step, given=program)
        reduced = reduced.then(step)
    return reduced


def _alike(one: ConicProgram, other: ConicProgram) -> bool:
    """Whether the two have the same cones, and entries and costs in the same places."""
    pairs = [
        (one.A.indptr, other.A.indptr),
        (one.A.indices, other.A.indices),
        (one.c == 0, other.c == 0),
        *zip(vars(one.cones).values(), vars(other.cones).values(), strict=True),
    ]
    return all(np.array_equal(*pair) for pair in pairs)
