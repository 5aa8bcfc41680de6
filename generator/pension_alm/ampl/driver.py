"""Solve model and data files with AMPL, through amplpy."""

import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pension_alm.ampl.nl.protocol import status_of
from pension_alm.ampl.options import GRACE_SECONDS, Options, short_name, solver_options, time_limit
from pension_alm.ampl.rescaling import Rescaled
from pension_alm.ampl.session import Session, load_amplpy, rejection, start
from pension_alm.ampl.solution import TOLERANCE, read_solution
from pension_alm.ampl.staging import is_script, staged
from pension_alm.ampl.units import ModelUnits
from pension_alm.base.arrays import Indexed
from pension_alm.base.errors import EngineUnavailableError, InputError
from pension_alm.base.records import record
from pension_alm.conic import Status, Supervisor, unsupervised
from pension_alm.translator import TranslationError, flatten_model, read_source

# Values of AMPL's solve_result_num.
_NOT_SOLVED = -1
_STOPPED_WITH_A_PLAN = range(400, 450)  # a limit was reached, with a feasible solution
# SCIP's driver leaves out duals after presolve, and AMPL cannot tell those from zeros.
_PARTIAL_DUALS = ("scip",)
_PRESOLVE_INFEASIBLE = re.compile(
    r"cannot hold|impossible deduced bounds|no feasible solution possible|Infeasible constraints"
)
# Presolve's default of 0 takes a rounding error in the data for infeasibility.
_PRESOLVE_EPS = 1e-9
_KNOWN_SOLVERS = (
    "scip gurobi mosek cplex xpress copt knitro baron ipopt bonmin couenne conopt snopt minos "
    "loqo highs cbc"
)


@record
class AmplResult:
    """How a solve ended. Only an optimum, or a search's best plan, has values."""

    status: Status
    message: str
    """The words of the solver, of AMPL's presolve, or of the residual check."""
    objective: float | None = None
    variables: dict[str, Indexed] = field(default_factory=dict)
    duals: dict[str, Indexed] = field(default_factory=dict)
    """By constraint, with AMPL's signs. Empty if the solver returned none."""
    integers: bool = False
    """Whether the solution has integer variables."""
    log: str = ""
    solver: str = ""
    version: str = ""
    """AMPL's version."""


def solve(
    model: Path,
    data: Sequence[Path],
    *,
    solver: str = "scip",
    options: Options | None = None,
    rescaled: Rescaled | None = None,
    supervise: Supervisor = unsupervised,
) -> AmplResult:
    """Read the files, solve within a time limit, and check the residuals.

    `rescaled` is read in place of the model. The results come back in the model's own units.

    Raises InputError if AMPL rejects the files, and EngineUnavailableError if AMPL does not
    start, its licence refuses the problem or the solver is missing.
    """
    solver_options(solver, options)  # refuses a bad one before AMPL starts
    seconds = time_limit(options)
    for path in (model, *data):
        if not path.is_file():
            raise InputError(f"There is no file {path}. Check the name.")
    load_amplpy()
    source = rescaled or Rescaled(_self_contained(model))

    def work(scratch: Path) -> AmplResult:
        with start() as session:
            ampl = session.ampl
            ampl.cd(str(model.absolute().parent))
            ampl.set_option("TMPDIR", str(scratch))  # so that a solve that is killed leaves nothing
            ampl.set_option("presolve_eps", _PRESOLVE_EPS)
            _choose_solver(ampl, solver, options)  # for a script that solves by itself
            _read(session, source.text, model.absolute(), data, scratch)
            chosen = _choose_solver(ampl, solver, options)  # the files may have chosen another
            result = _in_own_units(_solve(session, chosen), source.units)
            duals = {} if short_name(solver) in _PARTIAL_DUALS else result.duals
            return replace(result, duals=duals, log=session.log, version=session.version)

    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            result = supervise(lambda: work(Path(folder)), seconds + GRACE_SECONDS)
        except TimeoutError:
            message = f"{solver} gave no answer within the time limit of {seconds:g} s."
            result = AmplResult(Status.LIMIT, message)
    return replace(result, solver=solver)


def probe() -> str:
    """AMPL's version. Raises EngineUnavailableError if it does not start."""
    with start() as session:
        return session.version


def installed_solvers() -> list[str]:
    """The well-known solvers that AMPL would find, those for cones first; none without AMPL."""
    with suppress(EngineUnavailableError):
        load_amplpy()  # puts the solver modules on the PATH
        return [name for name in _KNOWN_SOLVERS.split() if shutil.which(name)]
    return []


def _choose_solver(ampl: Any, solver: str, options: Options | None) -> str:
    """Set the solver, and return its options. They keep any from the environment or the model."""
    ampl.set_option("solver", solver)
    name = f"{short_name(solver)}_options"
    text = solver_options(solver, options, str(ampl.get_option(name) or ""))
    if text:
        ampl.set_option(name, text)
    return text


def _self_contained(model: Path) -> str:
    """The model with its includes and tables written in; as it is, if only AMPL can do that."""
    text = read_source(model).text
    with suppress(TranslationError):
        return text if is_script(text) else flatten_model(model)
    return text


def _read(session: Session, text: str, model: Path, data: Sequence[Path], scratch: Path) -> None:
    """Give AMPL the declarations, the data files, and then the model's commands."""
    written = read_source(model).text
    same_lines = text.count("\n") == written.count("\n")
    name = str(model) if same_lines else f"{model} with its includes written in"

    def require(command: Callable[[str], object], path: Path, shown_as: str) -> None:
        _, complaints = session.run(command, str(path))
        if complaints:
            raise rejection([complaint.replace(str(path), shown_as) for complaint in complaints])

    def read(part: str) -> None:
        path = model if part == written else scratch / model.name
        if path != model:
            path.write_text(part, encoding="utf-8", newline="")
        require(session.ampl.read, path, name)

    declarations, commands = staged(text)
    read(declarations)
    for path in data:
        require(session.ampl.read_data, path.absolute(), str(path.absolute()))
    if commands:
        read(commands)


def _solve(session: Session, options: str) -> AmplResult:
    code, status, message = _run_solver(session, options)
    if status is not Status.OPTIMAL and code not in _STOPPED_WITH_A_PLAN:
        return AmplResult(status, message)
    solution = read_solution(session.ampl)
    violation, culprit = solution.worst_violation()
    if status is not Status.OPTIMAL and (violation > TOLERANCE or not solution.has_integers):
        return AmplResult(status, message)
    if violation > TOLERANCE:
        verdict = f"But {culprit} is violated by {violation:.1e} of its size."
        return AmplResult(Status.INACCURATE, f"{message}\n{verdict}")
    variables = {block.name: block.level for block in solution.variables}
    objective = _objective(session.ampl)
    return AmplResult(
        status, message, objective, variables, solution.duals(), solution.has_integers
    )


def _in_own_units(result: AmplResult, units: ModelUnits) -> AmplResult:
    """The result of a rescaled model, back in the units of the model as it was written."""

    def times(named: Mapping[str, Indexed], exponents: Mapping[str, int]) -> dict[str, Indexed]:
        return {
            name: Indexed(entry.index, entry.values * 10.0 ** exponents.get(name, 0))
            for name, entry in named.items()
        }

    prices = {name: units.objective - units.constraints.get(name, 0) for name in result.duals}
    return replace(
        result,
        objective=result.objective and result.objective * 10.0**units.objective,
        variables=times(result.variables, units.variables),
        duals=times(result.duals, prices),
    )


def _run_solver(session: Session, options: str) -> tuple[int, Status, str]:
    """AMPL's solve_result_num, the status that it means, and the solver's message."""
    said, complaints = session.run(session.ampl.solve)
    code = int(session.ampl.get_value("solve_result_num"))
    status = status_of(code, options)
    if (code == _NOT_SOLVED or status is Status.INFEASIBLE) and _PRESOLVE_INFEASIBLE.search(said):
        return code, Status.INFEASIBLE, said.strip()
    solver_crashed = session.ampl.get_value("solve_exitcode") > 0
    # AMPL checks the data only when it solves. If it complains, a code that says "solved" is left
    # over from an earlier solve in the user's script.
    if complaints and not solver_crashed and (code == _NOT_SOLVED or status is Status.OPTIMAL):
        raise rejection(complaints)
    if solver_crashed or code == _NOT_SOLVED:
        reason = said.strip() or "AMPL did not solve the problem and gave no reason."
        return _NOT_SOLVED, Status.FAILURE, reason
    return code, status, str(session.ampl.get_value("solve_message")).strip()


def _objective(ampl: Any) -> float:
    """The value of the first objective that is not dropped, as that is the one solved."""
    for number in range(1, int(ampl.get_value("_nobjs")) + 1):
        if ampl.get_value(f"_obj[{number}].astatus") != "drop":
            return float(ampl.get_value(f"_obj[{number}]"))
    return 0.0
