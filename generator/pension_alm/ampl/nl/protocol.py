"""AMPL's protocol for solvers: `solver stub -AMPL` reads stub.nl and writes stub.sol.

It is described in D. M. Gay, "Hooking Your Solver to AMPL" (1997).
"""

import os
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from pension_alm.ampl.nl.form import Form
from pension_alm.ampl.nl.writer import column_order, write_form
from pension_alm.ampl.options import asks_for_optimal_gap, short_name
from pension_alm.base.arrays import Floats
from pension_alm.base.errors import EngineUnavailableError
from pension_alm.base.records import record
from pension_alm.conic import Status, Supervisor, unsupervised

_STATUS_BY_HUNDRED = {
    0: Status.OPTIMAL,
    1: Status.INACCURATE,
    2: Status.INFEASIBLE,
    3: Status.UNBOUNDED,
    4: Status.LIMIT,
}
_GAP_REACHED = 405  # the code of a search that stopped at the gap that it was given
_LAST_LINES = 5  # of a failed solver's output, to quote in the message


@record
class Reply:
    """What a solver claims, unchecked."""

    code: int
    """AMPL's `solve_result_num`."""
    message: str
    x: Floats | None = None
    """The variables of the form, in its own order."""
    duals: Floats | None = None
    """For each linear row, the change in the objective for each unit added to its constant."""
    output: str = ""


def status_of(code: int, options: str) -> Status:
    """The meaning of a `solve_result_num`, from a solver that was given these options."""
    # SCIP calls any gap above 0 a limit, even the one that we ask for and take as optimal.
    if code == _GAP_REACHED and asks_for_optimal_gap(options):
        return Status.OPTIMAL
    return _STATUS_BY_HUNDRED.get(code // 100, Status.FAILURE)


def call(
    solver: str,
    form: Form,
    offset: float,
    options: str,
    seconds: float,
    supervise: Supervisor = unsupervised,
) -> Reply:
    """Run a solver program on a problem. It is stopped after `seconds`."""
    program = shutil.which(solver)
    if program is None:
        raise EngineUnavailableError(f"There is no solver program '{solver}' on the PATH.")
    with TemporaryDirectory() as folder:
        stub = Path(folder, "problem")
        write_form(form, offset, stub.with_suffix(".nl"))
        try:
            output = supervise(lambda: _run(program, stub, options, seconds), seconds)
        except (TimeoutError, subprocess.TimeoutExpired):
            return Reply(400, "stopped at the time limit")
        except OSError as error:
            raise EngineUnavailableError(f"Cannot run {program}: {error.strerror}.") from error
        try:
            return _read(stub.with_suffix(".sol").read_text("utf-8", "replace"), form, output)
        except (OSError, ValueError, IndexError):
            said = " ".join(output.strip().splitlines()[-_LAST_LINES:]) or "nothing"
            return Reply(500, f"it wrote no readable .sol file, and said: {said}", output=output)


def _run(program: str, stub: Path, options: str, seconds: float) -> str:
    return subprocess.run(
        [program, str(stub), "-AMPL"],
        env=os.environ | {f"{short_name(program)}_options": options},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=seconds,  # where the supervisor cannot kill it, as on Windows
        check=False,
    ).stdout.decode(errors="replace")


def _read(text: str, form: Form, output: str) -> Reply:
    """A text .sol file: a message, AMPL's options, four counts, the duals, the values, the code."""
    message, _, rest = text.rpartition("\nOptions\n")
    words = rest.split()
    start = 1 + int(words[0])
    _, duals, _, values = map(int, words[start : start + 4])
    end = start + 4 + duals + values
    numbers = np.array(words[start + 4 : end], float)
    if words[end] != "objno" or values not in (0, len(form.c)) or 0 < duals < len(form.b):
        raise ValueError("not the solution of this problem")
    x = numbers[duals:][np.argsort(column_order(form))] if values else None
    return Reply(
        int(words[end + 2]),
        " ".join(message.replace("\b", "").split()),
        x if x is not None and np.isfinite(x).all() else None,
        numbers[duals - len(form.b) : duals] if duals or not len(form.b) else None,
        output,
    )
