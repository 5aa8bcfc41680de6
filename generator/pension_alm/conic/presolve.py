"""Shrink a program, in steps that can be undone on its primal and dual solutions."""

from pension_alm.base.records import record
from pension_alm.conic.pattern import Pattern
from pension_alm.conic.program import ConicProgram, Point, Step
from pension_alm.conic.redundancy import find_removal
from pension_alm.conic.substitution import find_substitution

_MAX_ROUNDS = 10


@record
class Reduced:
    """A program, and the steps that led to it."""

    program: ConicProgram
    steps: tuple[Step, ...] = ()

    def then(self, step: Step | None) -> "Reduced":
        """The program after one more step; unchanged if the step is None."""
        return self if step is None else Reduced(step.apply(self.program), (*self.steps, step))

    def invert(self, point: Point) -> Point:
        """A point of this program, as a point of the one before all the steps."""
        for step in reversed(self.steps):
            point = step.invert(point)
        return point


def presolve(scaled: ConicProgram) -> Reduced:
    """Take out what is fixed, defined by a row, redundant or costless."""
    reduced, pattern, misses = Reduced(scaled), Pattern(scaled), 0
    for find in (find_substitution, find_removal) * _MAX_ROUNDS:
        if step := find(pattern):
            reduced, misses = reduced.then(step), 0
            pattern = Pattern(reduced.program)
        elif (misses := misses + 1) == 2:  # Neither kind of step finds any more.
            break
    return reduced
