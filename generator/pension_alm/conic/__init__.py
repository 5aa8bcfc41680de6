"""Presolve, scaling, solver calls, residual checks and diagnosis. Knows nothing of AMPL."""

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
