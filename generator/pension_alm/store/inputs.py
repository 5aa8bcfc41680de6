"""The inputs of a run: its case and tree, and their files in the run folder."""

from collections.abc import Mapping
from pathlib import Path

from pension_alm.ampl.render import render_script
from pension_alm.base.arrays import Column
from pension_alm.base.errors import InputError
from pension_alm.case import Case, CaseSource, dump_case, load_case
from pension_alm.case.economy.section import economy_files
from pension_alm.engines.ampl_engine import script_problem
from pension_alm.engines.choice import Engine
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import generate_tree
from pension_alm.scenarios.tree import Tree
from pension_alm.store.folder import AnyPath
from pension_alm.store.tables import write_columns
from pension_alm.text.files import write_text

Overrides = Mapping[str, object]


def resolve_case(case: CaseSource, overrides: Overrides | None, model: AnyPath | None) -> Case:
    """The case after --set and --model."""
    chosen = {} if model is None else {"model.file": Path(model)}
    return load_case(case, {**(overrides or {}), **chosen})


def tree_of(case: Case) -> Tree:
    """The user's own tree if the case names one, else a generated one."""
    if case.tree.file is None:
        return generate_tree(case)
    from pension_alm.scenarios.tree_file import read_tree

    return read_tree(case.tree.file, case)


def require_generated_tree(case: Case, what: str) -> None:
    """Refuse a case with a tree of its own, for a job that draws many trees."""
    if case.tree.file is not None:
        raise InputError(
            f"{what} draws its own trees from the economy, so it cannot use tree.file. "
            "Remove that key from the case."
        )


def write_case(folder: Path, case: Case, formulation: Formulation, prefix: str = "") -> None:
    """Write case.toml and the modeler's files. That case names no file outside the folder.

    `prefix` goes before the names of the economy's files, where a result would replace them.
    """
    write_text(folder / "alm.mod", formulation.model.text)
    write_text(folder / "alm.dat.j2", formulation.template)
    extras = [Path(f"extra-{k}.dat") for k in range(1, len(formulation.extra_data) + 1)]
    for name, source in zip(extras, formulation.extra_data, strict=True):
        write_text(folder / name, source.text)
    files = {"file": Path("alm.mod"), "template": Path("alm.dat.j2"), "data": tuple(extras)}
    for file, text in economy_files(case.economy).items():
        write_text(folder / (prefix + file), text)
    tree_file = None if case.tree.file is None else Path("tree.csv")
    local = {
        "model": case.model.model_copy(update=files),
        "tree": case.tree.model_copy(update={"file": tree_file}),
    }
    write_text(folder / "case.toml", dump_case(case.model_copy(update=local), prefix=prefix))


def write_tree(folder: Path, tree: Tree) -> None:
    """Write tree.csv, which has a row for each node."""
    columns: dict[str, Column] = dict(tree.columns())
    if tree.source_nodes is not None:
        columns["source_node"] = tree.source_nodes
    write_columns(folder / "tree.csv", columns)


def write_inputs(
    folder: Path, case: Case, tree: Tree, formulation: Formulation, engine: Engine
) -> None:
    """Everything that a solve reads, and the script that repeats it in plain AMPL."""
    write_case(folder, case, formulation)
    write_tree(folder, tree)
    data = formulation.data_text(case, tree)
    write_text(folder / "alm.dat", data)
    problem = script_problem(case, tree, formulation, data)
    solver, options = (engine.solver, engine.options) if engine.for_ampl else (None, None)
    for name, text in render_script(problem, solver or problem.solver, options).items():
        write_text(folder / name, text)


def dimensions(case: Case, tree: Tree) -> dict[str, object]:
    """The unit and the size of a run, as summary.json states them."""
    return {"money_unit": case.fund.money_unit, "nodes": tree.size, "scenarios": tree.scenarios}
