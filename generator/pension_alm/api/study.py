"""The command study: one sweep, its tables and its report."""

from pathlib import Path

from pension_alm.advice.cautions import case_cautions
from pension_alm.api.arguments import names_wrong_types
from pension_alm.api.results import Study
from pension_alm.base.cautions import WARNING, Caution, summary_entries, texts
from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.base.progress import Progress, display
from pension_alm.case import CaseSource
from pension_alm.engines.choice import Engine, SolverOptions
from pension_alm.modeling.formulation import Formulation
from pension_alm.pipeline.memory import enough_memory
from pension_alm.report import sweeps as sections
from pension_alm.report.page import sections_page
from pension_alm.scenarios.generate import generate_tree
from pension_alm.store.folder import AnyPath, new_folder, output_folder, write_summary
from pension_alm.store.inputs import Overrides, resolve_case, tree_of, write_case, write_tree
from pension_alm.store.tables import write_rows
from pension_alm.studies.sweeps import Sweep, convergence_bands
from pension_alm.studies.workers import Workers
from pension_alm.text.files import write_text

STUDIES = ("penalties", "wealth", "convergence")


@names_wrong_types
def study(
    name: str,
    case: CaseSource = None,
    out: AnyPath | None = None,
    *,
    overrides: Overrides | None = None,
    model: AnyPath | None = None,
    engine: str = "builtin",
    solver: str | None = None,
    solver_options: SolverOptions | None = None,
    seeds: int = 20,
    max_branching: int = 25,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | bool = False,
) -> Study:
    """Solve a case many times with one thing varied, and write a table and report.html.

    Args:
        name: What to vary: "penalties", today's "wealth", or for "convergence" the tree's size.
        seeds: For "convergence", the number of trees of each size.
        max_branching: For "convergence", the most branches at a node.
        The other arguments are those of `solve` and `assess`.

    Returns:
        A Study, whose `rows` hold one solve each.
    """
    if name not in STUDIES:
        hint = did_you_mean(name, STUDIES)
        raise InputError(f"The studies are {', '.join(STUDIES)}, not '{name}'.{hint}")
    case, folder = resolve_case(case, overrides, model), output_folder(out, name)
    chosen, pool = Engine(engine, solver, solver_options), Workers(workers, scheduler)
    with display(progress) as shown:
        sweep = Sweep(case, chosen, pool, shown)
        return write_study(name, sweep, folder, seeds, max_branching, force=force)[0]


def write_study(
    name: str, sweep: Sweep, out: Path, seeds: int, max_branching: int, *, force: bool
) -> tuple[Study, str]:
    """Run a sweep into its folder. Returns it, and its section of a report."""
    case, formulation = sweep.case, Formulation.of(sweep.case)
    file_tree = None if case.tree.file is None else tree_of(case)
    cautions = case_cautions(case, formulation, file_tree)
    other_tables = {}
    with enough_memory(case), new_folder(out, "study", force=force) as folder:
        write_case(folder, case, formulation)
        if name == "penalties":
            rows = sweep.penalties(file_tree or generate_tree(case))
            section = sections.penalties(case, rows)
        elif name == "wealth":
            rows = sweep.wealth(file_tree or generate_tree(case))
            section = sections.wealth(case, rows)
        else:
            rows = sweep.convergence(seeds, max_branching)
            bands = convergence_bands(rows)
            write_rows(folder / "bands.csv", bands)
            other_tables["bands"] = bands
            section = sections.convergence(bands)
        for reason in dict.fromkeys(filter(None, (row.get("withheld") for row in rows))):
            cautions.insert(
                0,
                Caution(
                    "measures-withheld",
                    WARNING,
                    f"Some measures are withheld, and shown empty. Reason: {reason}.",
                ),
            )
        if file_tree is not None:
            write_tree(folder, file_tree)
        write_rows(folder / f"{name}.csv", rows)
        write_text(
            folder / "report.html",
            sections_page(f"Study of {name}", case, texts(cautions), [section]),
        )
        failed = sum(row["status"] not in (None, "optimal") for row in rows)
        facts = {"study": name, "not_optimal": failed, **summary_entries(cautions)}
        write_summary(folder, "study", facts)
    return Study(out, rows, texts(cautions), {name: rows} | other_tables), section
