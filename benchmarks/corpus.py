"""Solve a folder of outside models, and compare each optimum with a known one.

    python benchmarks/corpus.py FOLDER [--list FILE]

Each NAME.mod is run with its own data or else with NAME.dat, and its optimum comes from glpsol.
FILE is a JSON list that names the runs instead, with paths from FOLDER; glpsol still gives any
optimum that is left out:

    [{"files": ["steel.mod", "steel2.dat"], "objective": 196400}, {"name": "diet"}]

Each NAME.ipynb is run by notebooks.py, and compared with its own stored output.
Exits with 1 if an answer is wrong.
"""

import argparse
import contextlib
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from pension_alm.base.errors import InputError
from pension_alm.conic import Status
from pension_alm.engines.choice import Engine, solve_builtin
from pension_alm.translator import parse_data, read_model, read_source, translate
from pension_alm.translator.scanner.lexing import COMMENT

TOLERANCE = 1e-6
GLPSOL_SECONDS = 120
UNCOUNTED = ("no variables", "no known optimum")


def runs(folder: Path, listing: Path | None) -> list[tuple[list[Path], float | None]]:
    """The files of each run, and its optimum if the list gives one."""
    names = [{"name": str(path.relative_to(folder))[:-4]} for path in sorted(folder.rglob("*.mod"))]
    found = []
    for entry in json.loads(listing.read_text("utf-8")) if listing else names:
        usual = [folder / f"{entry.get('name')}.{end}" for end in ("mod", "dat")]
        files = [folder / name for name in entry.get("files", [])] or [
            path for path in usual if path.suffix == ".mod" or path.exists()
        ]
        if "files" not in entry and re.search(r"(?m)^data\s*;", read_source(files[0]).text):
            del files[1:]
        found.append((files, entry.get("objective")))
    return found


def glpsol(files: list[Path]) -> float | str:
    """GLPK's optimum, its verdict that there is none, or why the model is out of the count."""
    model, *data = files
    command = [
        "glpsol",
        "-m",
        model.name,
        *(f for path in data for f in ("-d", str(path.resolve()))),
    ]
    # Models read and write files beside them.
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(model.parent, scratch, dirs_exist_ok=True)
        command += ["--nopresol", "--wglp", "problem.glp", "-w", "solution.glp"]
        with contextlib.suppress(subprocess.TimeoutExpired):
            subprocess.run(command, cwd=scratch, capture_output=True, timeout=GLPSOL_SECONDS)
        written = [Path(scratch, name) for name in ("problem.glp", "solution.glp")]
        text = "".join(path.read_text("utf-8") for path in written if path.exists())
    if line := re.search(r"^s mip \d+ \d+ ([on]) (\S+)", text, re.MULTILINE):
        return float(line[2]) if line[1] == "o" else Status.INFEASIBLE
    if re.search(r"^p lp \w+ \d+ 0 ", text, re.MULTILINE):
        return "no variables"
    if not (line := re.search(r"^s bas \d+ \d+ (\w) (\w) (\S+)", text, re.MULTILINE)):
        return "no known optimum"
    if line[1] != "f":
        return Status.INFEASIBLE
    return float(line[3]) if line[2] == "f" else Status.UNBOUNDED


def judge(files: list[Path], known: float | str | None) -> tuple[str, str]:
    """The outcome of one run, and a line about it."""
    known = glpsol(files) if known is None else known
    if known in UNCOUNTED:
        return known, ""
    try:
        instance = translate(read_model(files[0]), *(parse_data(read_source(f)) for f in files[1:]))
    except InputError as error:
        return "refused", str(error).splitlines()[0].removeprefix(f"{files[0]}, ")
    outcome = solve_builtin(lambda: instance, Engine("builtin"), details=False)
    if outcome.status not in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED):
        return "unsolved", outcome.status
    ours = outcome.objective if outcome.optimal else outcome.status
    if isinstance(ours, str) or isinstance(known, str):
        return "solved" if ours == known else "wrong", f"{ours} against {known}"
    if broken := instance.audit(outcome.variables, 10 * TOLERANCE).violations:
        return "wrong", f"{ours}, but it breaks {broken[0].label} by {broken[0].relative:.1e}"
    agrees = abs(ours - known) <= TOLERANCE * max(1, abs(known))
    return "solved" if agrees else "wrong", f"{ours} against {known}"


def models(folder: Path, listing: Path | None) -> Iterator[tuple[str, str, str]]:
    """The name, the outcome and a line about each run of a .mod file."""
    for files, known in runs(folder, listing):
        text = re.sub(COMMENT, "", read_source(files[0]).text)
        whole = re.search(r"\bvar\b[^;]*\b(?:integer|binary)\b", text)
        outcome, detail = judge(files, known)
        kind = "integer" if whole else "continuous"
        yield " ".join(path.name for path in files), f"{kind}, {outcome}", detail


def notebooks(folder: Path) -> Iterator[tuple[str, str, str]]:
    """The same for each model of each notebook, which runs in a process of its own."""
    for path in sorted(folder.rglob("*.ipynb")):
        command = [sys.executable, str(Path(__file__).with_name("notebooks.py")), str(path)]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        for cell, outcome, detail in map(json.loads, done.stdout.splitlines()):
            yield f"{path.stem}:{cell}", outcome, detail


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--list", type=Path, metavar="FILE")
    arguments = parser.parse_args()
    outcomes: Counter[str] = Counter()
    found = chain(models(arguments.folder, arguments.list), notebooks(arguments.folder))
    for name, outcome, detail in found:
        outcomes[outcome] += 1
        print(f"{outcome:30}{name:40} {detail}", flush=True)
    print("; ".join(f"{count} {outcome}" for outcome, count in sorted(outcomes.items())))
    return int(any(outcome.endswith("wrong") for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
