"""Time solves within one process, beside a vectorised CVXPY model with Clarabel and with QOCO.

    python benchmarks/backtest_solve.py [--paths N] [--years N]    the solves of a backtest
    python benchmarks/backtest_solve.py --funding                  the 16-class funding case

The problems are those that a backtest of the paper's case meets: SP1 to SP5 in each year of each
path, on 2,500 scenarios. Our time holds the data, the translation, the solve and its check, and
the peer's holds building and solving; neither holds the tree. Times are CPU seconds on one
thread. The faster peer counts. Exits with 1 if the optima differ.
"""

import argparse
import resource
import sys
import tempfile
import time
import warnings
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import numpy as np
import peer
from threadpoolctl import threadpool_limits
from whole_solve import AGREEMENT, write_case

import pension_alm
from pension_alm.engines.choice import Engine
from pension_alm.scenarios.generate import generate_tree
from pension_alm.studies.setting import Solver

OURS, PEERS = "pension-alm", ("CLARABEL", "QOCO")
SOLVE = Solver.solve


def cpu_seconds() -> float:
    """With those of the child processes that large solves run in."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


@dataclass
class Race:
    """Gives each of our problems to the peers too, and keeps the score."""

    seconds: Counter = field(default_factory=Counter)
    ends: Counter = field(default_factory=Counter)
    worst: float = 0.0

    def solve(self, solver, case, tree, *more, **options):
        started = cpu_seconds()
        outcome = SOLVE(solver, case, tree, *more, **options)
        self.seconds[OURS] += cpu_seconds() - started
        optima = []
        for name in PEERS:
            started = cpu_seconds()
            optima.append(peer.solve(case, tree, name))
            self.seconds[name] += cpu_seconds() - started
        if any("solves to settle the limits" in note for note in outcome.notes):
            self.ends["with eased limits, which the peer does not have"] += 1
            return outcome
        self.ends[f"{outcome.status} by {outcome.solver}"] += 1
        if outcome.optimal != np.isfinite(optima).any():
            self.worst = np.inf
        elif outcome.optimal:
            difference = np.nanmin(abs(np.array(optima) - outcome.objective))
            self.worst = max(self.worst, difference / max(1, abs(outcome.objective)))
        return outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--paths", type=int, default=3, metavar="N")
    parser.add_argument("--years", type=int, default=20, metavar="N")
    parser.add_argument("--funding", action="store_true")
    options, race = parser.parse_args(), Race()
    with tempfile.TemporaryDirectory() as folder:
        path = write_case(Path(folder), "funding" if options.funding else "paper")
        # Neither side pays for its imports, nor we for reading the model once.
        tiny = pension_alm.load_case(path, {"tree.branching": [20, 1, 1]})
        solver = Solver.tried_on(tiny, generate_tree(tiny), Engine("builtin"))
        Race().solve(solver, tiny, generate_tree(tiny))
        if options.funding:
            case = pension_alm.load_case(path)
            race.solve(solver, case, generate_tree(case))
        else:
            size = {"paths": options.paths, "years": options.years, "workers": 1}
            with mock.patch.object(Solver, "solve", lambda *a, **k: race.solve(*a, **k)):
                pension_alm.backtest(path, Path(folder, "backtest"), **size)

    solves = race.ends.total()
    print(f"{solves} solves: " + ", ".join(f"{n} {end}" for end, n in race.ends.most_common()))
    for name, seconds in race.seconds.items():
        print(f"{name if name == OURS else f'CVXPY, {name}':18}{1000 * seconds / solves:6.0f} ms")
    ratio = min(race.seconds[name] for name in PEERS) / race.seconds[OURS]
    print(f"the faster peer takes {ratio:.2f} times as long as we do")
    print(f"largest relative difference of the optima: {race.worst:.1e}")
    return int(race.worst > AGREEMENT)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="cvxpy")
    with threadpool_limits(1):
        sys.exit(main())
