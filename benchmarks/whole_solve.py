"""Time `pension-alm solve --no-report` as a whole process, beside a CVXPY script.

    python benchmarks/whole_solve.py paper      the paper's case, 2,500 scenarios
    python benchmarks/whole_solve.py large      the same with 250,000
    python benchmarks/whole_solve.py million    a million, beside our own time for 250,000
    python benchmarks/whole_solve.py funding    a funding case with 16 asset classes

The peer, peer.py, builds the same tree and writes no files. It runs with Clarabel and with QOCO,
and the faster counts. Times are medians on the clock. Exits with 1 if the optima differ.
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

AGREEMENT = 1e-6
REPEATS = {"paper": 31, "large": 1, "million": 1, "funding": 3}
BRANCHING = {"paper": [25, 10, 10], "large": [100, 50, 50], "million": [100, 100, 100]}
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


def write_case(folder: Path, job: str) -> Path:
    path = folder / f"{job}.toml"
    if job == "funding":
        path.write_text(FUNDING + write_markets(folder, classes=16))
    else:
        path.write_text(f"[tree]\nbranching = {BRANCHING[job]}\n")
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
    """What a Python process took, with its children, and its output."""
    started = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    cpu_seconds = usage.ru_utime + usage.ru_stime
    return Run(time.perf_counter() - started, cpu_seconds, peak_bytes / 1e9), output


def ours(case: Path) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--no-report", "--engine", "builtin", "--out", Path(folder, "run")]
        run, _ = measure("-m", "pension_alm", "solve", case, *flags)
        summary = json.loads(Path(folder, "run", "summary.json").read_text())
    print("  steps:", ", ".join(f"{key} {taken:.2f}" for key, taken in summary["timings"].items()))
    return run._replace(objective=summary["objective"])


def peer(case: Path, solver: str) -> Run:
    run, output = measure(Path(__file__).with_name("peer.py"), solver, case)
    return run._replace(objective=float(output))


def in_turn(routes: dict[str, Callable[[], Run]], repeats: int) -> list[Run]:
    """The median run of each route, printed."""
    runs = [[route() for route in routes.values()] for _ in range(repeats)]
    medians = [Run(*figures) for figures in np.median(runs, axis=0)]
    for name, run in zip(routes, medians, strict=True):
        print("{:18}{:7.2f} s, {:6.2f} s of CPU, {:.2f} GB, optimum {:.8f}".format(name, *run))
    return medians


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("job", nargs="?", choices=REPEATS, default="paper")
    parser.add_argument("--repeats", type=int)
    options = parser.parse_args()
    job, repeats = options.job, options.repeats or REPEATS[options.job]
    compileall.compile_dir(Path(pension_alm.__file__).parent, quiet=1)  # as pip does on installing
    with tempfile.TemporaryDirectory() as folder:
        case = write_case(Path(folder), job)
        routes = {"pension-alm": partial(ours, case)}
        if job == "million":
            routes["250,000 scenarios"] = partial(ours, write_case(Path(folder), "large"))
        else:
            routes |= {f"CVXPY, {name}": partial(peer, case, name) for name in ("CLARABEL", "QOCO")}
        own, *others = in_turn(routes, repeats)
    best = min((run for run in others if np.isfinite(run.objective)), key=lambda run: run.seconds)
    ratios = np.divide(own[:3], best[:3])
    print("ours over the faster other: time {:.2f}, CPU {:.2f}, memory {:.2f}".format(*ratios))
    if job == "million":
        return 0
    differences = [abs(own.objective / run.objective - 1) for run in others]
    print("relative differences of the optima:", ", ".join(f"{d:.1e}" for d in differences))
    return int(np.nanmin(differences) > AGREEMENT)


if __name__ == "__main__":
    sys.exit(main())
