"""The closed scheme's whole solve beside release 0.2's, and the spread of its weights over seeds.

    python benchmarks/closed_scheme.py --before PYTHON [--repeats N] [--seeds N]

`--before` names the Python of an installation of release 0.2. Each installation solves the example
that its own `init` writes, on its default tree and without a report, in turn with the other. Exits
with 1 if ours takes more than twice the time, or more than 1 GB.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from whole_solve import Run, ours, write_case

import pension_alm

JOB = "closed-scheme"
MOST_TIME_RATIO = 2
MOST_GIGABYTES = 1


def within_limits(folder: Path, before: str, repeats: int) -> bool:
    pythons = {"ours": sys.executable, "before": before}
    cases = {name: write_case(folder, JOB, python) for name, python in pythons.items()}
    turns = [[ours(cases[name], pythons[name]) for name in pythons] for _ in range(repeats)]
    now, then = (Run(*run) for run in np.median(turns, axis=0))
    for name, run in zip(pythons, (now, then), strict=True):
        print("{:8}{:6.2f} s, {:6.2f} s of CPU, {:.2f} GB".format(name, *run))
    print("ours over before: time {:.2f}, CPU {:.2f}".format(*np.divide(now[:2], then[:2])))
    return now.seconds <= MOST_TIME_RATIO * then.seconds and now.gigabytes <= MOST_GIGABYTES


def print_spread(folder: Path, seeds: int) -> None:
    case = write_case(folder, JOB)
    found = [
        pension_alm.solve(
            case, folder / f"seed-{seed}", overrides={"tree.seed": seed}, report=False
        ).weights
        for seed in range(1, seeds + 1)
    ]
    print(f"\n| Weights over {seeds} seeds, % | Mean | Standard deviation | Least | Most |")
    print("|---|---|---|---|---|")
    for name in found[0]:
        weights = 100 * np.array([one[name] for one in found])
        figures = (weights.mean(), weights.std(ddof=1), weights.min(), weights.max())
        print(f"| {name} | {' | '.join(f'{figure:.1f}' for figure in figures)} |")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--before", metavar="PYTHON", required=True)
    parser.add_argument("--repeats", type=int, default=3, metavar="N")
    parser.add_argument("--seeds", type=int, default=8, metavar="N")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        passed = within_limits(Path(folder), options.before, options.repeats)
        print_spread(Path(folder), options.seeds)
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
