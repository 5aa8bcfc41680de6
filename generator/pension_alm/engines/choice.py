"""The two engines behind one result, and the choice between them."""

import shutil
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

from pension_alm import conic
from pension_alm.base.errors import EngineUnavailableError, InputError, did_you_mean
from pension_alm.case import Case
from pension_alm.engines import ampl_engine, builtin_engine
from pension_alm.engines.outcome import Outcome as Outcome
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.tree import Tree
from pension_alm.translator import Instance

ENGINES = ("auto", "ampl", "builtin")
SolverOptions = Mapping[str, str | float | bool]

_OWN_SOLVERS = (*conic.SOLVERS, *builtin_engine.INTEGER_SOLVERS)


@dataclass(frozen=True)
class Engine:
    """The user's choice of engine, solver and solver options."""

    name: str = "auto"
    solver: str | None = None
    options: SolverOptions | None = None

    def __post_init__(self) -> None:
        if self.solver is not None and self.solver.isalnum():  # a name, not a path
            object.__setattr__(self, "solver", self.solver.lower())
        if self.name not in ENGINES:
            hint = did_you_mean(self.name, ENGINES)
            raise InputError(f"The engine is auto, ampl or builtin, not '{self.name}'.{hint}")
        if self.name == "builtin" and not self.needs_no_ampl:
            hint = did_you_mean(str(self.solver), _OWN_SOLVERS)
            raise InputError(
                f"The built-in engine has no solver '{self.solver}', and there is no such program "
                f"on the PATH.{hint} It has {', '.join(_OWN_SOLVERS)}. For one of AMPL's solvers, "
                "use --engine ampl."
            )
        if self.name == "ampl" and self.solver in conic.SOLVERS:
            raise InputError(f"AMPL has no driver for {self.solver}. Use --engine builtin.")

    @property
    def for_ampl(self) -> bool:
        """Whether the user asked for AMPL, by its name or by one of its solvers."""
        named = self.name == "auto" and self.solver not in (None, *conic.SOLVERS)
        return self.name == "ampl" or named

    @property
    def needs_no_ampl(self) -> bool:
        """Whether the built-in engine has the solver, or can run it as a program."""
        solver = self.solver
        return solver is None or solver in _OWN_SOLVERS or shutil.which(solver) is not None


def solve_tree(
    case: Case,
    tree: Tree,
    formulation: Formulation,
    engine: Engine,
    *,
    details: bool = False,
    memory: conic.Memory | None = None,
) -> Outcome:
    """Solve without a run folder. `details` adds the duals, or the culprits of a failure."""

    def with_ampl() -> Outcome:
        return ampl_engine.solve_tree(case, tree, formulation, engine.solver, engine.options)

    def without_ampl() -> Outcome:
        return solve_builtin(
            lambda: formulation.translate(case, tree),
            engine,
            details=details,
            memory=memory,
            likely_zero=formulation.likely_zero,
        )

    return choose(engine, with_ampl, without_ampl)


def choose(
    engine: Engine, with_ampl: Callable[[], Outcome], without_ampl: Callable[[], Outcome]
) -> Outcome:
    """Run the engine asked for. `auto` takes AMPL's optimum if it gets one, and says why if not."""
    if engine.name != "auto":
        return with_ampl() if engine.name == "ampl" else without_ampl()
    if engine.solver in conic.SOLVERS:
        return replace(without_ampl(), engine_reason=f"{engine.solver} is one of its solvers")
    try:
        first = replace(with_ampl(), engine_reason="AMPL starts and its licence takes the problem")
    except EngineUnavailableError as error:
        if not engine.needs_no_ampl:
            raise EngineUnavailableError(
                f"The solver '{engine.solver}' is not on the PATH, so it needs AMPL. The built-in "
                f"ones are {', '.join(_OWN_SOLVERS)}.\n{error}"
            ) from error
        reason = str(error).splitlines()[0].rstrip(".")
    else:
        # A user who names a solver wants to hear from that solver.
        return first if first.optimal or engine.solver else _second_opinion(first, without_ampl)
    return replace(without_ampl(), engine_reason=reason)


def _second_opinion(first: Outcome, without_ampl: Callable[[], Outcome]) -> Outcome:
    """The built-in engine's outcome, after AMPL's solver ended without an optimum."""
    try:
        second = without_ampl()
    except InputError as error:
        note = f"The built-in engine could not take over: {error}"
        return replace(first, notes=(*first.notes, note))
    if first.has_plan and not second.has_plan:
        return first
    said = first.message.strip().rpartition("\n")[2].rstrip(".")
    reason = f"AMPL's solver {first.solver} ended as {first.status}: {said}"
    return replace(second, engine_reason=reason, log=f"{first.log}\n{second.log}")


def solve_builtin(
    translate: Callable[[], Instance],
    engine: Engine,
    *,
    details: bool = True,
    memory: conic.Memory | None = None,
    likely_zero: Collection[str] = (),
) -> Outcome:
    """Translate, solve and check with the built-in engine."""
    options = engine.options or {}
    return builtin_engine.solve(
        translate, engine.solver, options, details=details, memory=memory, likely_zero=likely_zero
    )
