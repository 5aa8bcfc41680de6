"""Run one notebook of the MO book on the built-in engine, and compare with its stored output.

    python benchmarks/notebooks.py NOTEBOOK

It prints a line of JSON for each model. corpus.py calls it, once for each notebook. The notebook's
code runs in a scratch folder, with no network and without its shell commands.
"""

import contextlib
import io
import json
import os
import re
import socket
import sys
import tempfile
import textwrap
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import MagicMock

import numpy as np
import pandas as pd
from notebook_session import AMPL

from pension_alm.base.errors import InputError

NUMBER = re.compile(r"(?<![\w.])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?")
SOLVER_LINE = re.compile(r"(?:optimal|solved)[^\n]*?objective:? (-?\d[\d.e+-]*)")
DRAWING = ("IPython", "IPython.display", "graphviz", "ipywidgets", "seaborn", "yfinance")
TOLERANCE = 1e-6
SEARCH_GAP = 1e-4  # at which the solvers of the stored runs stop a search over integers
MOST_SOLVES = 12  # of one model in one cell; the rest of a sweep gets the last answer again
MOST_CALLS = 2_000
OUTCOMES = (
    *("wrong", "refused", "unsolved", "stored is not optimal", "solved"),
    *("nonconvex", "no known optimum"),
)
UNSEEDED = {("economic-order-quantity", 23)}  # cells that draw new data each time
APPROXIMATE = {("markowitz_portfolio_with_chance_constraint", 6): "1.232265956"}
"""Cells in which HiGHS stored the optimum of a piecewise-linear stand-in, and CVXPY's optimum."""


@dataclass
class Solve:
    """One solve. `stored` is the notebook's objective and half a unit of its last digit."""

    cell: int
    model: str
    outcome: Any
    printed: bool
    skipped: bool = False
    stored: tuple[float, float] | None = None


def record(solves: list[Solve], cell: int, model: str, job: Callable[[], Any], loud: bool) -> Any:
    """Solve a model, and keep the outcome or the refusal."""
    model = "".join(model.split())
    before = [solve for solve in solves if (solve.cell, solve.model) == (cell, model)]
    if len(before) > MOST_CALLS:
        raise RuntimeError("The cell does not end.")
    skipped = len(before) >= MOST_SOLVES
    try:
        outcome = before[-1].outcome if skipped else job()
    except InputError as error:
        outcome = error
    solves.append(Solve(cell, model, outcome, loud, skipped))
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def figure(text: str) -> tuple[float, float]:
    """A printed number, and how far its rounding may have moved it."""
    digits, _, exponent = text.replace(",", "").rstrip(".").partition("e")
    decimals = len(digits.partition(".")[2])
    return float(f"{digits}e{exponent or 0}"), 0.5 * 10.0 ** (int(exponent or 0) - decimals)


def stored_text(cell: dict[str, Any]) -> str:
    parts = (
        out.get("text") or out.get("data", {}).get("text/markdown") or []
        for out in cell.get("outputs", [])
    )
    return "".join("".join(part).rstrip("\n") + "\n" for part in parts)


def isolate(folder: Path, session: AMPL) -> None:
    """Stand in for amplpy and the display, and read the book's own data files from its folder."""

    def offline(*arguments: Any, **options: Any) -> None:
        raise OSError("The notebook's data must be downloaded.")

    def read_csv(source: Any, *arguments: Any, read: Any = pd.read_csv, **options: Any) -> Any:
        if str(source).startswith("http"):
            name = source.rpartition("/")[2]
            copies = [*folder.rglob(name), *folder.parent.rglob(name)]
            chapter = [copy for copy in copies if f"/{copy.parent.name}/{name}" in source]
            source = next(iter(chapter + copies), None) or offline()
        return read(source, *arguments, **options)

    def multivariate_normal(mean: Any, covariance: Any, size: int) -> Any:
        # NumPy's draw depends on the signs that LAPACK gives the singular vectors. These signs
        # give the sample means that the one notebook which uses it has stored.
        _, values, vectors = np.linalg.svd(covariance)
        scales = np.sqrt(values) * np.sign(vectors[:, 0]) * [1, -1, 1]
        return np.random.standard_normal((size, 3)) @ (scales[:, None] * vectors) + mean  # noqa: NPY002

    np.random.multivariate_normal = multivariate_normal
    socket.socket.connect = socket.getaddrinfo = offline
    pd.read_csv = read_csv
    pd.DataFrame.applymap = pd.DataFrame.map  # its name when the book was written
    os.environ["MPLBACKEND"] = "agg"
    import matplotlib.pyplot

    matplotlib.pyplot.close(matplotlib.pyplot.figure())
    sys.modules.update({name: MagicMock() for name in DRAWING})
    sys.modules["yfinance"].download = offline
    shown = SimpleNamespace(Markdown=str, HTML=str, display=lambda *parts: print(*parts))
    sys.modules["IPython.display"].configure_mock(**vars(shown))
    sys.modules["amplpy"] = SimpleNamespace(AMPL=AMPL, ampl_notebook=lambda **_: session)


def run_cell(source: str, names: dict[str, Any], session: AMPL) -> None:
    first, _, rest = source.lstrip().partition("\n")
    if first.startswith("%%writefile"):
        Path(Path(first.split()[-1]).name).write_text(rest, "utf-8")
    elif first.startswith("%%ampl_eval"):
        session.eval(rest)
    else:
        code = re.sub(r"(?m)^(\s*)%time(?:it)? ", r"\1", source)
        # Since pandas 3, filling a column in place leaves its frame as it was.
        code = re.sub(r"(?m)^(\w+\[.*\])(\.fillna\(.*), inplace=True\)", r"\1 = \1\2)", code)
        exec(textwrap.dedent(re.sub(r"(?m)^(\s*)(?:%\w|%%|!\w).*", r"\1pass", code)), names)


def pair(solves: list[Solve], cell: int, ours: str, stored: str) -> None:
    """Find the stored objective of each solve: in a solver's line, or where it is printed."""
    spoken = [solve for solve in solves if solve.cell == cell and solve.printed]
    spoken = [solve for solve in spoken if getattr(solve.outcome, "status", "") != "infeasible"]
    if len(found := SOLVER_LINE.findall(stored)) == len(spoken):
        for solve, text in zip(spoken, found, strict=True):
            value, rounding = figure(text)
            solve.stored = value, min(rounding, 1e-9 * abs(value))
    # Lines with the same words are paired in order, whatever their numbers.
    lines: dict[str, tuple[list[list[str]], ...]] = defaultdict(lambda: ([], []))
    for side, text in enumerate((ours, stored)):
        for line in text.splitlines():
            lines["".join(NUMBER.sub("#", line).split())][side].append(NUMBER.findall(line))
    recent = [solve for solve in solves if solve.cell == solves[-1].cell and solve.stored is None]
    recent = [] if any(solve.skipped for solve in recent) else recent
    for words, (mine, theirs) in lines.items():
        if len(mine) == len(theirs) and re.search("[A-Za-z]", words):
            for own, other in zip(sum(mine, []), sum(theirs, []), strict=True):  # noqa: RUF017
                value, rounding = figure(own)
                for solve in recent:
                    objective = getattr(solve.outcome, "objective", None)
                    # Fewer than three digits would agree by chance.
                    if objective and abs(objective - value) <= rounding < abs(value) / 200:
                        solve.stored = solve.stored or figure(other)


def verdict(solve: Solve, notebook: str) -> tuple[str, str]:
    outcome = solve.outcome
    if isinstance(outcome, Exception):
        message = str(outcome).splitlines()[0].partition(": ")[2]
        return "nonconvex" if "nonconvex terms" in message else "refused", message
    if solve.stored is None:
        settled = outcome.optimal or outcome.status == "infeasible"
        return (
            "no known optimum" if settled else "unsolved",
            f"{outcome.status} {outcome.objective}",
        )
    (known, rounding), ours = solve.stored, outcome.objective
    if not outcome.optimal:
        wrong = outcome.status in ("infeasible", "unbounded")
        return "wrong" if wrong else "unsolved", f"{outcome.status} against {known}"
    tolerance = TOLERANCE if outcome.bound is None else SEARCH_GAP
    if exact := APPROXIMATE.get((notebook, solve.cell)):
        right = abs(ours - float(exact)) <= TOLERANCE
        return "stored is not optimal" if right else "wrong", f"{ours} against {known}"
    agrees = abs(ours - known) <= rounding + tolerance * max(1, abs(known))
    return "solved" if agrees else "wrong", f"{ours} against {known}"


def main() -> None:
    notebook = Path(sys.argv[1]).resolve()
    cells = json.loads(notebook.read_text("utf-8"))["cells"]
    session, solves, errors = AMPL(), [], []
    isolate(notebook.parent, session)
    names = {"__name__": "notebook", "display": sys.modules["IPython.display"].display}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for number, cell in enumerate(cells):
            AMPL.run = partial(record, solves, number)
            with contextlib.redirect_stdout(io.StringIO()) as ours:
                try:
                    if cell["cell_type"] == "code":
                        run_cell("".join(cell["source"]), names, session)
                except Exception as error:
                    errors.append(f"cell {number}: {error!r:.200}")
            if (notebook.stem, number) not in UNSEEDED:
                pair(solves, number, ours.getvalue(), stored_text(cell))
    models = defaultdict(list)
    for solve in (solve for solve in solves if not solve.skipped):
        models[solve.model].append((*verdict(solve, notebook.stem), solve.cell))
    # A model that is solved with several sets of data counts once, by its worst outcome.
    for found in models.values():
        outcome, detail, cell = min(found, key=lambda item: OUTCOMES.index(item[0]))
        print(json.dumps([found[0][2], outcome, f"{detail} (cell {cell}, {len(found)} solves)"]))
    print(*errors, sep="\n", file=sys.stderr)


if __name__ == "__main__":
    main()
