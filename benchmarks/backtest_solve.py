"""Time solves within one process, beside the CVXPY models of peer.py.

    python benchmarks/backtest_solve.py [JOB ...] [--paths N] [--years N]

With no job it runs them all, and ends with the rows of the table in docs/solvers.md.

    backtest                      SP1 to SP5 in each year of each path, on 2,500 scenarios
    closed-scheme, public-plan    the funding examples that `init` writes, three times each
    funding                       a funding case with 16 asset classes

Our time holds the data, the translation, the solve and its check, and the peer's holds building
and solving; neither holds the tree. Times are CPU seconds on one thread. The faster of the peer's
solvers counts, even if it misses some optima. Exits with 1 if both miss one of ours.
"""

import argparse
import resource
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import peer
from threadpoolctl import threadpool_limits
from whole_solve import AGREEMENT, JOBS, PEERS, write_case

import pension_alm
from pension_alm.engines.choice import Engine
from pension_alm.scenarios.generate import generate_tree
from pension_alm.studies.setting import TreeSolver

OURS = "ours"
REPEATS = {"backtest": 1, "closed-scheme": 3, "public-plan": 3, "funding": 1}
SOLVE = TreeSolver.solve


def cpu_seconds() -> float:
    """With those of the child processes that large solves run in."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


@dataclass
class Race:
    """Gives each of our problems to the peer too, and keeps the score."""

    solves: int = 0
    seconds: Counter = field(default_factory=Counter)
    ends: Counter = field(default_factory=Counter)
    misses: Counter = field(default_factory=Counter)
    """For each of the peer's solvers, how often it did not find our optimum."""
    unconfirmed: int = 0
    """How often neither did."""

    def solve(self, solver, case, tree, *more, **options):
        started = cpu_seconds()
        outcome = SOLVE(solver, case, tree, *more, **options)
        seconds, optima = {OURS: cpu_seconds() - started}, {}
        misses = outcome.variables["LimitCharge"].values.max() > 1e-6 * tree.reserves[0]
        for name in PEERS:
            started = cpu_seconds()
            optima[name] = peer.solve(case, tree, name, misses)
            seconds[name] = cpu_seconds() - started
        self.seconds.update(seconds)
        self.ends[f"{outcome.status} by {outcome.solver}"] += 1
        allowed = AGREEMENT * max(1, abs(outcome.objective))
        missed = [name for name in PEERS if not abs(optima[name] - outcome.objective) <= allowed]
        self.misses.update(missed)
        self.unconfirmed += len(missed) == len(PEERS) or not outcome.optimal
        self.solves += 1
        return outcome

    def table_row(self, title: str) -> str:
        """The job, our time for one solve, the faster peer's, and the ratio."""
        each = {name: seconds / self.solves for name, seconds in self.seconds.items()}
        best = min(PEERS, key=each.get)
        theirs = f"{each[best]:.3g} s, {best.replace('CLARABEL', 'Clarabel')}"
        cells = [title, f"{each[OURS]:.3g} s", theirs, f"{each[OURS] / each[best]:.2f}"]
        return f"| {' | '.join(cells)} |"


def run(job: str, folder: Path, paths: int, years: int) -> Race:
    race, path = Race(), write_case(folder, "paper" if job == "backtest" else job)
    # Neither side pays for its imports, nor we for reading the model once.
    tiny = pension_alm.load_case(path, {"tree.branching": [20, 1, 1]})
    solver = TreeSolver.tried_on(tiny, generate_tree(tiny), Engine("builtin"))
    Race().solve(solver, tiny, generate_tree(tiny))
    if job == "backtest":
        with mock.patch.object(TreeSolver, "solve", lambda *a, **k: race.solve(*a, **k)):
            pension_alm.backtest(path, folder / "backtest", paths=paths, years=years, workers=1)
    else:
        case = pension_alm.load_case(path)
        tree = generate_tree(case)
        for _ in range(REPEATS[job]):
            race.solve(solver, case, tree)
    return race


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(REPEATS))
    parser.add_argument("--paths", type=int, default=2, metavar="N")
    parser.add_argument("--years", type=int, default=10, metavar="N")
    options = parser.parse_args()
    if unknown := set(options.jobs) - set(REPEATS):
        parser.error(f"no job is called {', '.join(unknown)}")
    rows, failed = [], False
    for job in options.jobs or REPEATS:
        with tempfile.TemporaryDirectory() as folder:
            race = run(job, Path(folder), options.paths, options.years)
        print(f"{job}: " + ", ".join(f"{n} {end}" for end, n in race.ends.most_common()))
        for name, seconds in race.seconds.items():
            missed = f", {race.misses[name]} optima missed" if race.misses[name] else ""
            print(f"  {name:10}{1000 * seconds / race.solves:6.0f} ms{missed}", flush=True)
        title = "A year of a backtest of the paper's case" if job == "backtest" else JOBS[job].title
        rows.append(race.table_row(title))
        if race.unconfirmed:
            print(f"  {race.unconfirmed} of our answers were not confirmed")
            failed = True
    print("", *rows, sep="\n")
    return int(failed)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
