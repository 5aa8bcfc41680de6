"""SCIP through PySCIPOpt, for programs with integers and cones. It reads our .nl file."""

import math
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

import numpy as np

from pension_alm.ampl.nl.form import restate
from pension_alm.ampl.nl.writer import write_form
from pension_alm.base.errors import EngineUnavailableError
from pension_alm.conic import ConicProgram, Status, Supervisor, unsupervised
from pension_alm.conic.capture import captured_output
from pension_alm.conic.integer import SearchLimits, SearchResult
from pension_alm.conic.integer.search import GRACE_SECONDS

_CLAIMS = {"optimal": Status.OPTIMAL, "gaplimit": Status.OPTIMAL, "infeasible": Status.INFEASIBLE}
_LIMITS = {"timelimit": "time", "totalnodelimit": "node", "memlimit": "memory"}


def load_scip() -> ModuleType:
    """PySCIPOpt, or an error with the command that installs it."""
    try:
        import pyscipopt
    except (ImportError, OSError) as error:
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        raise EngineUnavailableError(
            f"A nonlinear model with integers needs the solver SCIP ({error}).\n"
            f"Install it with: {python} -m pip install pyscipopt"
        ) from error
    return pyscipopt


def scip(
    program: ConicProgram, limits: SearchLimits, supervise: Supervisor = unsupervised
) -> SearchResult:
    """Search with SCIP."""
    library = load_scip()
    with TemporaryDirectory() as folder:
        path = Path(folder, "problem.nl")
        write_form(restate(program), program.offset, path)
        return supervise(
            lambda: _search(library.Model(), path, len(program.c), limits),
            limits.time_limit + GRACE_SECONDS,
        )


def _search(model: Any, path: Path, columns: int, limits: SearchLimits) -> SearchResult:
    model.hideOutput()
    model.readProblem(str(path))
    model.setParams(
        {
            "limits/time": limits.time_limit,
            "limits/gap": limits.gap,
            "limits/totalnodes": int(limits.node_limit) if limits.node_limit < math.inf else -1,
            "numerics/feastol": limits.tolerance,
            "misc/catchctrlc": False,
            "nlp/disable": True,  # Cuts alone solve a convex program, about three times as fast.
        }
    )
    try:
        with captured_output(wanted=True):  # Its LP solver prints, even after hideOutput.
            model.optimizeNogil()
    except MemoryError:
        raise
    except Exception as error:  # PySCIPOpt raises nothing narrower.
        return SearchResult(Status.FAILURE, None, -math.inf, str(error))
    status, x = model.getStatus(), None
    if model.getNSols():
        values = {variable.name: model.getVal(variable) for variable in model.getVars()}
        x = np.array([values[f"x{column}"] for column in range(columns)])
    bound = -math.inf if model.isInfinity(abs(model.getDualbound())) else model.getDualbound()
    if status in _LIMITS:
        return SearchResult(Status.LIMIT, x, bound, f"{_LIMITS[status]} limit reached")
    return SearchResult(_CLAIMS.get(status, Status.FAILURE), x, bound, status)
