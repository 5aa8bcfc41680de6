"""HiGHS, which comes with SciPy, for programs whose rows are all linear."""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from pension_alm.conic.capture import captured_output
from pension_alm.conic.integer.search import GRACE_SECONDS, SearchLimits, SearchResult
from pension_alm.conic.program import ConicProgram, Status
from pension_alm.conic.supervision import Supervisor, unsupervised


def highs(
    program: ConicProgram, limits: SearchLimits, supervise: Supervisor = unsupervised
) -> SearchResult:
    """Search with HiGHS."""
    from scipy.optimize import milp

    # SciPy takes no constant in the objective, and the relative gap depends on it.
    costs = np.append(program.c, program.offset)
    free = np.full(len(program.c), np.inf)
    matrix = program.A.copy()
    matrix.resize((len(program.b), len(costs)))
    least = np.where(np.arange(len(program.b)) < program.cones.zero, program.b, -np.inf)
    options = {
        "time_limit": limits.time_limit,
        "node_limit": int(limits.node_limit) if limits.node_limit < math.inf else None,
        "mip_rel_gap": limits.gap,
        "mip_abs_gap": 0.0,
        "mip_feasibility_tolerance": limits.tolerance,
    }

    def run() -> Any:
        # SciPy warns of options that it passes on unread, and HiGHS prints stray lines.
        with warnings.catch_warnings(action="ignore"), captured_output(wanted=True):
            return milp(
                costs,
                integrality=np.isin(np.arange(len(costs)), program.integers),
                bounds=(np.append(-free, 1), np.append(free, 1)),
                constraints=(matrix, least, program.b) if len(program.b) else None,
                options=options,
            )

    def in_new_thread() -> Any:
        # HiGHS keeps a pool of workers for each thread, and a fork leaves those behind.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(run).result()

    result = supervise(in_new_thread, limits.time_limit + GRACE_SECONDS)
    claim = {0: Status.OPTIMAL, 2: Status.INFEASIBLE}.get(result.status, Status.FAILURE)
    words = result.message.rpartition("HiGHS Status")[2].partition(": ")[2].rstrip(")")
    return SearchResult(
        Status.LIMIT if "limit" in words else claim,
        None if result.x is None else result.x[:-1],
        -math.inf if result.mip_dual_bound is None else result.mip_dual_bound,
        words or result.message,
    )
