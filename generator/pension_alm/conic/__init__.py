"""Solve a conic program, and check the answer. This package knows nothing of AMPL.

`program` defines the problem and the terms used here. Start at `driver`, which tries one attempt
after another. An attempt prepares the program (`preparation`: scaling, then presolve), calls a
solver (`solvers`), undoes the preparation on its answer, and checks that answer (`check`).
"""

from pension_alm.conic.check import Residuals
from pension_alm.conic.diagnosis import conflict, ray
from pension_alm.conic.driver import Solution, solve
from pension_alm.conic.memory import Memory
from pension_alm.conic.program import Cones, ConicProgram, Status
from pension_alm.conic.solvers import SOLVERS, TIME_LIMIT, load_error
from pension_alm.conic.supervision import Supervisor, unsupervised

__all__ = [
    "SOLVERS",
    "TIME_LIMIT",
    "Cones",
    "ConicProgram",
    "Memory",
    "Residuals",
    "Solution",
    "Status",
    "Supervisor",
    "conflict",
    "load_error",
    "ray",
    "solve",
    "unsupervised",
]
