"""Rendering the .dat and the .run script from Jinja templates."""

import traceback
from collections.abc import Sequence
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

from pension_alm.ampl import syntax
from pension_alm.ampl.data import model_data
from pension_alm.ampl.options import Options, asks_for_optimal_gap, short_name, solver_options
from pension_alm.ampl.problem import AmplProblem
from pension_alm.ampl.staging import staged
from pension_alm.base.arrays import Indexed
from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.base.model_values import ModelValues
from pension_alm.base.shipped import TEMPLATES
from pension_alm.case import Case
from pension_alm.scenarios.tree import Tree
from pension_alm.text.files import MEGABYTE, decode, read_bytes

DATA_TEMPLATE = TEMPLATES / "alm.dat.j2"

_SCALED_HEADER = """\
# alm.mod as alm.run gives it to the solver. Written by pension-alm: edit alm.mod instead.
# A factor such as TEN^4 is the unit of a variable or a constraint. The problem is the same.

"""


def read_template(path: Path) -> str:
    """The text of a template."""
    return decode(read_bytes(path, limit=MEGABYTE), str(path))


def render_data(case: Case, tree: Tree, template: str | None = None) -> str:
    """The generated .dat. The same case gives the same text.

    `template` is the text of the case's template, where the file itself is out of reach.
    """
    data = model_data(case, tree)
    context = {
        "case": case.model_dump(mode="json", exclude_none=True),
        "tree": _TreeView(tree),
        "members": lambda name: syntax.set_statement(name, _named(data.sets, name)),
        "param": lambda name: syntax.parameter_statement(name, _named(data.parameters, name)),
        "columns": lambda *names: syntax.columns_statement(
            {name: _named(data.parameters, name) for name in names}
        ),
        "aim_data": lambda without=(): _aim_data(case, without),
    }
    return _render(case.model.template or DATA_TEMPLATE, context, template)


def _aim_data(case: Case, without: str | Sequence[str]) -> str:
    """The aim's part of the .dat, but for the names that a template leaves out or writes itself."""
    paragraphs = case.aim.data()
    left_out = [without] if isinstance(without, str) else without
    for name in left_out:  # A misspelt one is refused.
        _named({key: value for _, values in paragraphs for key, value in values.items()}, name)
    return "\n\n".join(
        _paragraph(comment, {name: values[name] for name in values if name not in left_out})
        for comment, values in paragraphs
    )


def _paragraph(comment: str, values: ModelValues) -> str:
    """A comment and its data. Neighbouring parameters over the same set stand side by side."""

    def table_of(name: str) -> object:
        value = values[name]
        if isinstance(value, Indexed) and len(value.index) == 1:
            return value.index[0].tolist()
        return name

    statements = [comment] if comment else []
    for _, neighbours in groupby(values, table_of):
        table: dict[str, Any] = {name: values[name] for name in neighbours}
        name, value = next(iter(table.items()))
        if len(table) > 1:
            statements.append(syntax.columns_statement(table))
        elif isinstance(value, Indexed):
            statements.append(syntax.parameter_statement(name, value))
        else:
            statements.append(syntax.set_statement(name, value))
    return "\n".join(statements)


def render_script(problem: AmplProblem, solver: str, options: Options | None) -> dict[str, str]:
    """alm.run, which solves a run folder in plain AMPL, and scaled.mod if it needs one."""
    model, text = problem.model, solver_options(solver, options)
    declarations, commands = staged(model.text)
    rewritten = bool(model.ten) or declarations != model.text
    context = {
        "model": "scaled.mod" if rewritten else "alm.mod",
        "commands": "\n".join(line.rstrip() for line in commands.splitlines() if line.strip()),
        "restoring": model.restoring,
        "note": problem.note,
        "solver": solver,
        "solver_name": short_name(solver),
        "solver_options": text,
        "gap_is_optimal": asks_for_optimal_gap(text),
    }
    files = {"alm.run": _render(TEMPLATES / "alm.run.j2", context)}
    return files | ({"scaled.mod": _SCALED_HEADER + declarations} if rewritten else {})


class _TreeView:
    """The columns of tree.csv as lists. With an array's `tofile`, a template could write files."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._lists: dict[str, list[float]] = {}
        self.size, self.scenarios, self.stages = tree.size, tree.scenarios, tree.stages

    @cached_property
    def _columns(self) -> dict[str, Any]:
        return self._tree.columns()

    def __getitem__(self, name: str) -> list[float]:
        if name not in self._lists:
            self._lists[name] = _named(self._columns, name).tolist()
        return self._lists[name]


def _named(items: dict[str, Any], name: str) -> Any:
    if name not in items:
        raise ValueError(f"there is no '{name}'.{did_you_mean(name, items)}")
    return items[name]


def _render(path: Path, context: dict[str, Any], source: str | None = None) -> str:
    from jinja2 import StrictUndefined, TemplateSyntaxError
    from jinja2.sandbox import ImmutableSandboxedEnvironment

    # A case can name a template, and a case must not be able to run code.
    environment = ImmutableSandboxedEnvironment(
        undefined=StrictUndefined, keep_trailing_newline=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(ampl=syntax.literal, ampl_string=syntax.ampl_string)
    environment.globals["ampl_string"] = syntax.ampl_string
    if source is None:
        source = read_template(path)
    try:
        return environment.from_string(source).render(context)
    except TemplateSyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.message}") from error
    except Exception as error:  # An expression in a template can raise anything.
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == "<template>"]
        place = f"{path}, line {lines[-1]}" if lines else path
        raise InputError(f"{place}: {error}") from error
