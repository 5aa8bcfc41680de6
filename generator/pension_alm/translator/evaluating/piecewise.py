"""A piecewise-linear term as a line plus hinges, so that its curvature shows in their signs."""

import numpy as np

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.records import record
from pension_alm.translator.evaluating.affine import cancelled
from pension_alm.translator.evaluating.frame import Evaluator, Frame, row_fault
from pension_alm.translator.parsing.syntax import Operation


@record
class PiecewiseLinear:
    """In each row: offset + slope * x, plus bend * max(x - point, 0) for each hinge it owns."""

    offset: Floats
    slope: Floats
    owners: Ints
    points: Floats
    bends: Floats

    def at(self, x: Floats) -> Floats:
        """The value in each row."""
        bent = self.bends * np.maximum(x[self.owners] - self.points, 0)
        return self.offset + self.slope * x + np.bincount(self.owners, bent, len(x))


def hinges(
    evaluator: Evaluator,
    node: Operation,
    frame: Frame,
    breakpoints: tuple[Ints, Floats],
    slopes: tuple[Ints, Floats],
) -> PiecewiseLinear:
    """The function with these breakpoints and slopes that is 0 at the term's zero point."""
    (owners, points), (slope_owners, rates) = breakpoints, slopes

    def refuse(rows: Ints, message: str) -> None:
        if len(rows):
            raise row_fault(evaluator, node.at, frame, np.arange(frame.size) == rows[0], message)

    counts = np.bincount(slope_owners, minlength=frame.size)
    mismatched = counts != np.bincount(owners, minlength=frame.size) + 1
    refuse(np.flatnonzero(mismatched), "<< >> needs one more slope than breakpoints")
    falling = (owners[1:] == owners[:-1]) & (points[1:] < points[:-1])
    refuse(owners[1:][falling], "The breakpoints of << >> must not decrease")
    refuse(slope_owners[np.isinf(rates)], "The slopes of << >> must be finite")
    bends = cancelled(np.diff(rates), abs(rates[1:]))[slope_owners[1:] == slope_owners[:-1]]
    # A breakpoint at -Infinity is always passed, and one at Infinity never.
    passed = np.bincount(owners[points == -np.inf], minlength=frame.size)
    slope = rates[counts.cumsum() - counts + passed]
    finite = np.isfinite(points)
    owners, points, bends = owners[finite], points[finite], bends[finite]
    # Equal breakpoints make one hinge: the slope between them holds nowhere.
    new = np.ones(len(owners), bool)
    new[1:] = (owners[1:] != owners[:-1]) | (points[1:] != points[:-1])
    parts = (slope, owners[new], points[new], np.bincount(new.cumsum() - 1, bends).astype(float))
    zero = evaluator.number(node.operands[3], frame)
    return PiecewiseLinear(-PiecewiseLinear(np.zeros(frame.size), *parts).at(zero), *parts)
