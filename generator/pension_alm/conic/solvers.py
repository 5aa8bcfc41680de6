"""The open solvers, behind one small interface. Each is imported when it is first called."""

import re
import time
from collections.abc import Mapping
from dataclasses import field, replace
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.conic.capture import captured_output
from pension_alm.conic.cones import into_cones, linear_rows
from pension_alm.conic.matrices import with_entries
from pension_alm.conic.program import Cones, ConicProgram, Point, Status
from pension_alm.conic.supervision import Supervisor, unsupervised
from pension_alm.conic.tolerances import CLARABEL_TOLERANCE, QOCO_TOLERANCE

Setting = str | float | bool
Settings = Mapping[str, Setting]

TIME_LIMIT = 3600.0
"""Seconds for all the attempts of one solve, unless the option `time_limit` gives others."""

_BRIEF_ENTRIES = 100_000  # A solver ends a smaller program in about a second.
_LONG_CONE = 40  # rows of a second-order cone, above which QOCO is slow on it


@record
class Answer:
    """What a solver claims, unchecked."""

    claim: Status
    point: Point
    iterations: int
    message: str
    """The solver's own word for how it ended."""
    output: str = ""


class Solver(Protocol):
    """A conic solver."""

    name: str
    tolerance: float
    """What to ask of it first, for its answer to pass the checks with some room."""

    def load(self) -> None:
        """Import its library. Raises whatever an absent or broken one raises."""

    def takes(self, cones: Cones) -> bool:
        """Whether it knows all these cones."""

    def suits(self, cones: Cones) -> bool:
        """Whether it is worth trying on these cones when the user has named no solver."""

    def defaults(self) -> dict[str, Setting]:
        """Every setting that a user may give, with the solver's own default."""

    def run(self, program: ConicProgram, tolerance: float, settings: Settings) -> Answer:
        """Solve to `tolerance`, unless the settings say otherwise."""


class Qoco:
    """The faster on second-order cones. It takes those and linear rows, and proves nothing."""

    name = "qoco"
    tolerance = QOCO_TOLERANCE
    _ENLARGEMENT = 30.0

    def load(self) -> None:
        import qoco

        qoco.QOCO()  # loads the compiled part

    def takes(self, cones: Cones) -> bool:
        return cones.symmetric

    def suits(self, cones: Cones) -> bool:
        # QOCO factors a dense block for each cone, at a cost that grows as the cube of its rows.
        long = cones.second_order[cones.second_order > _LONG_CONE].astype(float)
        return self.takes(cones) and (long**3).sum() <= _LONG_CONE**2 * cones.rows

    def defaults(self) -> dict[str, Setting]:
        import qoco

        library = qoco.QOCO().ext
        settings = library.QOCOSettings()
        library.set_default_settings(settings)
        return _public_values(settings) | {"verbose": False}

    def run(self, program: ConicProgram, tolerance: float, settings: Settings) -> Answer:
        import qoco

        cones, split = program.cones, program.cones.zero
        rows, columns = program.A.shape
        # QOCO's line search ignores steps below 1e-7 inside a second-order cone, and then stalls.
        # So enlarge x, and the duals of the cones, whose slacks keep their size.
        factors = np.ones(rows)
        factors[linear_rows(cones) :] = 1 / self._ENLARGEMENT
        entries = program.A.data.copy()
        entries[program.A.indptr[linear_rows(cones)] :] /= self._ENLARGEMENT
        matrix = with_entries(program.A, entries)
        b = self._ENLARGEMENT * factors * program.b
        ours: dict[str, Setting] = {"abstol": tolerance, "reltol": tolerance}
        if tolerance >= self.tolerance:
            ours["max_ir_iters"] = 0  # refinement pays only for more digits than usual
        solver = qoco.QOCO()
        try:
            solver.setup(
                n=columns,
                m=rows - split,
                p=split,
                P=None,
                c=program.c,
                A=sparse.csc_matrix(matrix[:split]) if split else None,
                b=b[:split],
                G=sparse.csc_matrix(matrix[split:]) if rows > split else None,
                h=b[split:],
                l=cones.nonnegative,
                nsoc=len(cones.second_order),
                q=cones.second_order,
                **(ours | dict(settings)),
            )
        except ValueError as error:
            if re.search(r"Error Code [345]", str(error)):  # It could not allocate its factors.
                raise MemoryError("QOCO has too little memory for this program.") from error
            raise
        with captured_output(wanted=bool(settings.get("verbose"))) as output:
            result = solver.solve()
        claims = {
            "QOCO_SOLVED": Status.OPTIMAL,
            "QOCO_SOLVED_INACCURATE": Status.INACCURATE,
            "QOCO_MAX_ITER": Status.LIMIT,
        }
        point = Point(
            result.x / self._ENLARGEMENT,
            factors * np.concatenate([result.y, result.z]),
        )
        claim = claims.get(result.status, Status.FAILURE)
        return Answer(claim, point, result.iters, result.status, "".join(output))


class Clarabel:
    """The more robust solver. It takes every cone, and proves it if there is no optimum."""

    name = "clarabel"
    tolerance = CLARABEL_TOLERANCE

    def __init__(self, *, refines_steps: bool = True) -> None:
        """Iterative refinement of each step is slow, and a linear program seldom needs it."""
        self.refines_steps = refines_steps

    def load(self) -> None:
        import clarabel  # noqa: F401

    def takes(self, cones: Cones) -> bool:
        return True

    def suits(self, cones: Cones) -> bool:
        return True

    def defaults(self) -> dict[str, Setting]:
        import clarabel

        return _public_values(clarabel.DefaultSettings())

    def run(self, program: ConicProgram, tolerance: float, settings: Settings) -> Answer:
        import clarabel

        chosen = clarabel.DefaultSettings()
        ours: dict[str, Setting] = {
            "verbose": False,
            "max_threads": 1,  # the same digits on every machine
            "direct_solve_method": "qdldl",
            "tol_feas": tolerance,
            "tol_gap_abs": tolerance,
            "tol_gap_rel": tolerance,
            "tol_infeas_rel": tolerance,
            "iterative_refinement_enable": self.refines_steps,
        }
        for name, value in (ours | dict(settings)).items():
            setattr(chosen, name, value)
        cones, columns = program.cones, len(program.c)
        product = [
            clarabel.ZeroConeT(cones.zero),
            clarabel.NonnegativeConeT(cones.nonnegative),
            *map(clarabel.SecondOrderConeT, cones.second_order.tolist()),
            *[clarabel.ExponentialConeT()] * cones.exponential,
            *map(clarabel.PowerConeT, cones.power.tolist()),
        ]
        quadratic, matrix = sparse.csc_matrix((columns, columns)), sparse.csc_matrix(program.A)
        try:
            solver = clarabel.DefaultSolver(
                quadratic, program.c, matrix, program.b, product, chosen
            )
        except Exception as error:  # Clarabel raises nothing narrower
            if not settings:
                raise
            raise InputError(f"Clarabel refuses the options {dict(settings)}: {error}") from None
        solver.print_to_buffer()
        result = solver.solve()
        message = str(result.status)
        claims = {
            "Solved": Status.OPTIMAL,
            "AlmostSolved": Status.INACCURATE,
            "PrimalInfeasible": Status.INFEASIBLE,
            "AlmostPrimalInfeasible": Status.INFEASIBLE,
            "DualInfeasible": Status.UNBOUNDED,
            "AlmostDualInfeasible": Status.UNBOUNDED,
            "MaxIterations": Status.LIMIT,
            "MaxTime": Status.LIMIT,
        }
        claim = claims.get(message, Status.FAILURE)
        weight = 0.0 if claim in (Status.INFEASIBLE, Status.UNBOUNDED) else 1.0
        point = Point(np.array(result.x), np.array(result.z), weight)
        return Answer(claim, point, result.iterations, message, solver.get_print_buffer())


def _public_values(settings: Any) -> dict[str, Setting]:
    values = {name: getattr(settings, name) for name in dir(settings) if name[0] != "_"}
    return {name: value for name, value in values.items() if isinstance(value, str | int | float)}


SOLVERS: Mapping[str, Solver] = {"qoco": Qoco(), "clarabel": Clarabel()}
"""By name, in the order in which they are tried. Large linear programs differ: see `driver`."""


def load_error(solver: Solver) -> str:
    """Why the solver cannot be used on this machine; empty if it can."""
    try:
        solver.load()
    except Exception as error:  # A broken binary may raise anything.
        if isinstance(error, MemoryError):
            raise
        if isinstance(error, ModuleNotFoundError) and error.name == solver.name:
            return f"{solver.name} is not installed"
        return f"{solver.name} failed to load ({error})"
    return ""


@record
class Call:
    """A solver, with the user's settings for it."""

    solver: Solver
    settings: Settings
    deadline: float = field(default_factory=lambda: time.monotonic() + TIME_LIMIT)
    """When the solve must end, by `time.monotonic`."""
    supervise: Supervisor = unsupervised

    @property
    def out_of_time(self) -> bool:
        """Whether the deadline has passed."""
        return time.monotonic() >= self.deadline

    @property
    def sets_a_limit(self) -> bool:
        """Whether the user has capped its work, so that running out is final."""
        return not {"max_iter", "max_iters"}.isdisjoint(self.settings)

    def run(self, program: ConicProgram, tolerance: float) -> Answer:
        """The solver's answer; or one by inspection, where there is too little to give it."""
        if program.A.nnz:
            return self._supervised(program, tolerance)
        nowhere, nothing = np.zeros(len(program.c)), np.zeros(len(program.b))
        if program.c.any():
            return Answer(Status.UNBOUNDED, Point(-program.c, nothing, 0.0), 0, "no rows hold it")
        if (abs(into_cones(program.cones, program.b, abs(program.b)) - program.b) <= 0).all():
            return Answer(Status.OPTIMAL, Point(nowhere, nothing), 0, "nothing left to solve")
        # Only constants are left. Solvers want a column, so give them one that is fixed at 0.
        cones = replace(program.cones, zero=program.cones.zero + 1)
        matrix = sparse.csr_array(([1.0], ([0], [0])), shape=(cones.rows, 1))
        padded = ConicProgram(np.zeros(1), 0.0, matrix, np.append(0, program.b), cones)
        answer = self._supervised(padded, tolerance)
        return replace(answer, point=Point(nowhere, answer.point.y[1:], answer.point.weight))

    def _supervised(self, program: ConicProgram, tolerance: float) -> Answer:
        """The solver's answer, from a call that the deadline or a signal can stop."""
        entries = program.A.nnz + (program.cones.second_order.astype(float) ** 2).sum()
        self.solver.load()
        try:
            return self.supervise(
                lambda: self.solver.run(program, tolerance, self.settings),
                self.deadline - time.monotonic(),
                brief=entries < _BRIEF_ENTRIES,
            )
        except TimeoutError:
            nothing = Point(np.full(len(program.c), np.nan), np.full(len(program.b), np.nan))
            return Answer(Status.LIMIT, nothing, 0, "stopped at the time limit")
