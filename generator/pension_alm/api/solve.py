"""The commands that solve once, as functions. Their keywords mirror the command line's flags."""

from pathlib import Path

from pension_alm.api.any_model import export_nl, solve_files
from pension_alm.api.arguments import names_wrong_types
from pension_alm.api.results import Result, Run
from pension_alm.base.progress import Progress, display
from pension_alm.case import CaseSource
from pension_alm.engines.choice import Engine, SolverOptions
from pension_alm.pipeline.memory import enough_memory
from pension_alm.pipeline.solve import generate_case, solve_case
from pension_alm.report.run import run_page
from pension_alm.store.folder import AnyPath, output_folder
from pension_alm.store.inputs import Overrides, resolve_case


@names_wrong_types
def solve(
    case: CaseSource = None,
    out: AnyPath | None = None,
    *,
    overrides: Overrides | None = None,
    model: AnyPath | None = None,
    engine: str = "auto",
    solver: str | None = None,
    solver_options: SolverOptions | None = None,
    report: bool = True,
    force: bool = False,
    progress: Progress | bool = False,
) -> Run:
    """Recommend a portfolio for a fund, and write a run folder with the report.

        run = pension_alm.solve("case.toml", overrides={"tree.seed": 2})
        print(run.status, run.trades, run.warnings)

    Args:
        case: The path of a case file, or a Case from `load_case`. None is the paper's company.
        out: The folder to write. By default, a new one in runs/.
        overrides: Keys of the case to change, as in {"assets.stocks.max_weight": 0.3}.
        model: Your own .mod file, in place of the one that the case names.
        engine: "ampl", "builtin", or "auto" for AMPL where it can run.
        solver: "qoco" or "clarabel", "highs" or "scip" for a model with integers, a program on
            the PATH such as "ipopt", or one of AMPL's solvers. By default the engine chooses.
        solver_options: Options for that solver, by name.
        report: Whether to write report.html.
        force: Whether to replace an earlier run in `out`.
        progress: True shows the steps on standard error. A function is called with each.

    Returns:
        A Run. Amounts are in the case's money unit, and shares are fractions of 1.

        status            "optimal" if all went well. Else `message` says what went wrong.
        objective         The model's optimal value.
        warnings          What makes the recommendation doubtful.
        trades            The amount of each asset class to buy today. A sale is negative.
        holdings, weights The amount and the share of each class after those trades.
        solvency          The model's measures of the fund, "today" and "recommended".
        comparison        What the trades change against keeping today's mix, on fresh paths.
        tables, frames    The trades, the plan at each node, the tree and more, as lists of
                          dictionaries, or as pandas frames where pandas is installed.
        variable(name)    Any variable of the model, as in variable("Hold")[0, "stocks"].
        dual(name)        Any constraint's duals. In both, node 0 is today.
        folder            The run folder.

        A case with no solution returns as well. Asking its Run for values raises SolveError.

    Raises:
        InputError: A file, key or argument cannot be used. Nothing has been written.
        SolveError: The tree does not fit in memory.
    """
    case = resolve_case(case, overrides, model)
    with enough_memory(case), display(progress) as shown:
        solved = solve_case(
            case,
            output_folder(out, "run"),
            Engine(engine, solver, solver_options),
            page=run_page if report else None,
            force=force,
            progress=shown,
        )
    return Run(solved)


@names_wrong_types
def generate(
    case: CaseSource = None,
    out: AnyPath | None = None,
    *,
    overrides: Overrides | None = None,
    model: AnyPath | None = None,
    force: bool = False,
) -> Path:
    """Write the tree and the AMPL files of a case, unsolved. Returns the folder.

    The arguments are those of `solve`.
    """
    case, folder = resolve_case(case, overrides, model), output_folder(out, "inputs")
    with enough_memory(case):
        generate_case(case, folder, force=force)
    return folder


@names_wrong_types
def run(
    model: AnyPath,
    *data: AnyPath,
    engine: str = "auto",
    solver: str | None = None,
    solver_options: SolverOptions | None = None,
    nl: AnyPath | None = None,
    force: bool = False,
) -> Result:
    """Solve any AMPL model with its data files, and return a Result. No folder is written.

    `nl` is the path of an .nl file to export the problem to, and `force` replaces one. The other
    keywords are those of `solve`.
    """
    chosen, files = Engine(engine, solver, solver_options), [Path(path) for path in data]
    if nl is not None:
        export_nl(Path(model), files, Path(nl), chosen, force=force)
    return Result(solve_files(Path(model), files, chosen))
