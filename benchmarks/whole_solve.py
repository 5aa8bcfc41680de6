"""Time `pension-alm solve --no-report` as a whole process, beside a CVXPY script.

    python benchmarks/whole_solve.py [JOB ...] [--repeats N] [--before PYTHON]

With no job it runs all but `million`, and ends with the rows of the table in docs/solvers.md.

    paper, large, million         the paper's case on 2,500, 250,000 and a million scenarios
    closed-scheme, public-plan    the funding examples that `init` writes
    funding                       a funding case with 16 asset classes

The peer, peer.py, builds the same tree and writes no files. It is tried with each of its solvers,
and the fastest that finds our optimum is then run in turn with ours. Times are medians on the
clock. A million scenarios are timed without the peer. `--before` names the Python of another
installation of pension-alm, to time as well. Exits with 1 if no peer finds our optimum.
"""

import argparse
import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pension_alm

PEERS = ("CLARABEL", "QOCO")
AGREEMENT = 1e-6


class Job(NamedTuple):
    title: str
    repeats: int
    branching: list[int] | None = None
    """Of the paper's case, if the job is that."""
    peers: tuple[str, ...] = PEERS


JOBS = {
    "paper": Job("The paper's case, 2,500 scenarios", 9, [25, 10, 10]),
    "closed-scheme": Job("`closed-scheme`", 5),
    "public-plan": Job("`public-plan`", 5),
    "funding": Job("A funding case with 16 classes", 2),
    # On a large tree with cones, Clarabel is the slower by too much to be worth trying.
    "large": Job("The paper's case, 250,000 scenarios", 2, [100, 50, 50], ("QOCO",)),
    "million": Job("The paper's case, a million scenarios", 1, [100, 100, 100], ()),
}
FUNDING = """
[fund]
valuation_year = 2026
money_unit = "millions"
[economy]
assumptions = "markets.csv"
[liabilities]
projection = "benefits.csv"
valuation = "discounted"
discount_rate = 0.06
indexation = "none"
[objective]
kind = "funding"
sponsor = { max_rate = 0.01 }
"""


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    gigabytes: float
    objective: float = np.nan
    misses_limits: bool = False


def write_case(folder: Path, job: str, python: str = sys.executable) -> Path:
    """The job's case, in a new folder within `folder`. `python` is that which will solve it."""
    folder = Path(tempfile.mkdtemp(dir=folder))
    path = folder / "case.toml"
    if branching := JOBS[job].branching:
        path.write_text(f"[tree]\nbranching = {branching}\n")
    elif job == "funding":
        path.write_text(FUNDING + write_markets(folder, classes=16))
    else:
        measure(python, "-m", "pension_alm", "init", folder, "--example", job)
    return path


def write_markets(folder: Path, classes: int) -> str:
    """Invented assumptions and benefits for a fund that is about fully funded; and its assets."""
    random, names = np.random.default_rng(0), [f"class{k}" for k in range(classes)]
    volatility = np.linspace(0.01, 0.24, classes)
    mean = 0.03 + 0.28 * volatility * random.uniform(0.8, 1.2, classes)
    exposure = np.linspace(0.1, 0.85, classes)  # to one common factor
    correlation = np.outer(exposure, exposure) + np.diag(1 - exposure**2)
    table = np.column_stack([mean, volatility, correlation]).round(4).astype(str)
    lines = [["class", "expected_return", "volatility", *names], *np.column_stack([names, table])]
    (folder / "markets.csv").write_text("".join(",".join(line) + "\n" for line in lines))
    benefits = (f"{2026 + k},{100 * 0.98**k:.2f}\n" for k in range(60))
    (folder / "benefits.csv").write_text("year,benefits\n" + "".join(benefits))
    return "".join(
        f'[[assets]]\nname = "{name}"\nrule = "assumed"\nholding = {1280 / classes}\n'
        "min_weight = 0\nmax_weight = 0.3\nmax_buy = 0.1\nmax_sell = 0.2\n"
        "buy_cost = 0.003\nsell_cost = 0.003\n"
        for name in names
    )


def measure(*arguments: object) -> tuple[Run, str]:
    """What a process took, with its children, and its output."""
    started, command = time.perf_counter(), list(map(str, arguments))
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed:\n{output}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    cpu_seconds = usage.ru_utime + usage.ru_stime
    return Run(time.perf_counter() - started, cpu_seconds, peak_bytes / 1e9), output


def ours(case: Path, python: str = sys.executable) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--no-report", "--engine", "builtin", "--out", Path(folder, "run")]
        run, _ = measure(python, "-m", "pension_alm", "solve", case, *flags)
        summary = json.loads(Path(folder, "run", "summary.json").read_text())
    steps = ", ".join(f"{key} {taken:.2f}" for key, taken in summary["timings"].items())
    print(f"    {summary['solver']}: {steps}", flush=True)
    return run._replace(objective=summary["objective"], misses_limits="missed_limits" in summary)


def peer(case: Path, solver: str, misses_limits: bool) -> Run:
    told = ["misses"] if misses_limits else []
    run, output = measure(sys.executable, Path(__file__).with_name("peer.py"), solver, case, *told)
    return run._replace(objective=float(output.split()[-1]))


def agree(one: float, other: float) -> bool:
    return abs(one - other) <= AGREEMENT * abs(one)


def race(folder: Path, job: str, repeats: int, before: str | None) -> dict[str, Run]:
    """The median run of each route that finds our optimum, and of the other installation."""
    case = write_case(folder, job)
    routes: dict[str, Callable[[], Run]] = {"ours": partial(ours, case)}
    if before:
        routes["before"] = partial(ours, write_case(folder, job, before), before)
    runs = {name: [route()] for name, route in routes.items()}
    misses = runs["ours"][0].misses_limits
    peers = {name: partial(peer, case, name, misses) for name in JOBS[job].peers}
    runs |= {name: [route()] for name, route in peers.items()}
    right = [name for name in peers if agree(runs["ours"][0].objective, runs[name][0].objective)]
    # One run is too noisy to choose between two peers that are close.
    least = min((runs[name][0].seconds for name in right), default=0)
    routes |= {name: peers[name] for name in right if runs[name][0].seconds <= 1.2 * least}
    for _ in range(repeats - 1):
        for name, route in routes.items():
            runs[name].append(route())
    medians = {name: Run(*np.median(some, axis=0)) for name, some in runs.items()}
    for name, run in medians.items():
        print("  {:10}{:7.2f} s, {:6.2f} s of CPU, {:.2f} GB, optimum {:.9f}".format(name, *run))
    return {name: medians[name] for name in routes}


def table_row(job: str, runs: dict[str, Run]) -> str:
    """The job, our time and memory, the faster peer's, and the ratio of the times."""
    own, cells = runs["ours"], ["No such optimum" if JOBS[job].peers else "Not run", ""]
    if right := [name for name in PEERS if name in runs]:
        name = min(right, key=lambda name: runs[name].seconds)
        best, solver = runs[name], name.replace("CLARABEL", "Clarabel")
        cells = [
            f"{best.seconds:.3g} s, {best.gigabytes:.2f} GB, {solver}",
            f"{own.seconds / best.seconds:.2f}",
        ]
    cells = [JOBS[job].title, f"{own.seconds:.3g} s, {own.gigabytes:.2f} GB", *cells]
    return f"| {' | '.join(cells)} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(JOBS))
    parser.add_argument("--repeats", type=int, metavar="N")
    parser.add_argument("--before", metavar="PYTHON")
    options = parser.parse_args()
    if unknown := set(options.jobs) - set(JOBS):
        parser.error(f"no job is called {', '.join(unknown)}")
    compileall.compile_dir(Path(pension_alm.__file__).parent, quiet=1)  # as pip does on installing
    rows, failed = [], False
    with tempfile.TemporaryDirectory() as folder:
        for job in options.jobs or [job for job in JOBS if job != "million"]:
            print(job, flush=True)
            runs = race(Path(folder), job, options.repeats or JOBS[job].repeats, options.before)
            if options.before:
                ratios = np.divide(runs["before"][:2], runs["ours"][:2])
                print("  before over ours: time {:.2f}, CPU {:.2f}".format(*ratios))
            rows.append(table_row(job, runs))
            failed |= bool(JOBS[job].peers) and runs.keys().isdisjoint(PEERS)
    print("", *rows, sep="\n")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
