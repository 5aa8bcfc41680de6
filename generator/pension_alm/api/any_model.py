"""Solving or exporting any model and data files, pension or not."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pension_alm import translator
from pension_alm.base.errors import InputError
from pension_alm.engines import ampl_engine, choice
from pension_alm.engines.choice import Engine, Outcome
from pension_alm.store.folder import writing


def solve_files(model: Path, data: Sequence[Path], engine: Engine) -> Outcome:
    """Solve with the chosen engine."""

    def with_ampl() -> Outcome:
        return ampl_engine.solve_files(model, data, engine.solver, engine.options)

    def without_ampl() -> Outcome:
        return choice.solve_builtin(lambda: _translate(model, data), engine)

    return choice.choose(engine, with_ampl, without_ampl)


def export_nl(
    model: Path, data: Sequence[Path], path: Path, engine: Engine, *, force: bool
) -> None:
    """Write the problem as an .nl file, with its .col and .row files of names."""
    from pension_alm.ampl.nl import write_nl

    # If the solve that follows would be refused, write nothing.
    if engine.name == "ampl" or not engine.needs_no_ampl:
        from pension_alm.ampl.driver import probe

        probe()
    with writing(path):
        files = (path, path.with_suffix(".col"), path.with_suffix(".row")) if path.name else (path,)
        if not force and (taken := [file for file in files if file.exists()]):
            raise InputError(f"{taken[0]} exists. Choose another name, or add --force.")
        instance = _translate(model, data)
        rows, columns = instance.program.A.shape
        write_nl(
            instance.program,
            path,
            maximize=instance.maximize,
            column_names=instance.describe_columns(np.arange(columns)),
            row_names=instance.describe_rows(np.arange(rows)),
        )


def _translate(model: Path, data: Sequence[Path]) -> translator.Instance:
    parsed = translator.read_model(model)
    sections = [translator.parse_data(translator.read_source(path)) for path in data]
    return translator.translate(parsed, *sections)
