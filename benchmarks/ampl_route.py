"""AMPL's open solvers on the paper's five strategies, through the driver and a stand-in for AMPL.

    python -m benchmarks.ampl_route [--solver NAME] [--seeds N] [--unscaled] [--option KEY=VALUE]

The solver gets the problem as AMPL would send it (see tests/ampl/real_solvers.py). Exits with 1
unless every solve ends within 60 s, and within 1e-5 of the built-in engine.
"""

import argparse
import os
import sys
import time

import numpy as np
import pytest

from pension_alm.aims.solvency import PAPER_PENALTIES
from pension_alm.ampl.problem import CONVEX_SOLVER, AmplProblem
from pension_alm.ampl.rescaling import Rescaled
from pension_alm.case import load_case
from pension_alm.engines import ampl_engine
from pension_alm.engines.choice import Engine, solve_tree
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import generate_tree
from tests.ampl.real_solvers import Solving, in_unit
from tests.ampl.stand_in import install

SECONDS = 60
AGREEMENT = 1e-5
UNITS = {"millions": 1.0, "euros": 1e6}


def measure(case, engine: Engine) -> tuple[str, float, float, float]:
    """The status, the error, and the wall and CPU seconds of the whole route."""
    tree, formulation = generate_tree(case), Formulation.of(case)
    optimum = solve_tree(case, tree, formulation, Engine("builtin")).require_optimal("The case")
    wall, cpu = time.perf_counter(), sum(os.times()[:4])
    outcome = solve_tree(case, tree, formulation, engine)
    error = abs(outcome.objective / optimum - 1) if outcome.optimal else np.nan
    return outcome.status, error, time.perf_counter() - wall, sum(os.times()[:4]) - cpu


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--solver", default=CONVEX_SOLVER, choices=["ipopt", "scip"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--units", nargs="+", default=list(UNITS), choices=list(UNITS))
    parser.add_argument("--option", action="append", default=[], help="for the solver")
    parser.add_argument("--unscaled", action="store_true", help="send alm.mod as it is written")
    arguments = parser.parse_args()
    options = {"time_limit": SECONDS} | dict(it.split("=") for it in arguments.option)
    engine, patch = Engine("ampl", arguments.solver, options), pytest.MonkeyPatch()
    install(patch, Solving())
    if arguments.unscaled:
        patch.setattr(ampl_engine, "prepare", lambda model, *_: AmplProblem(Rescaled(model.text)))

    failed = 0
    print(f"{'':22}{'status':12}{'error':>8}{'wall, s':>9}{'CPU, s':>8}")
    for unit in arguments.units:
        for name, penalties in PAPER_PENALTIES.items():
            for seed in range(1, arguments.seeds + 1):
                overrides = {"objective.penalties": penalties, "tree.seed": seed}
                case = in_unit(load_case(None, overrides), UNITS[unit])
                status, error, wall, cpu = measure(case, engine)
                failed += not (error <= AGREEMENT and wall <= SECONDS)
                row = f"{unit:9}{name} seed {seed}   {status:12}{error:8.0e}{wall:9.1f}{cpu:8.1f}"
                print(row, flush=True)
    print(f"{failed} missed {SECONDS} s or {AGREEMENT:g}.")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
