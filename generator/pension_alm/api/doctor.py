"""Which engines and solvers work here, cross-checked on a tiny tree."""

import math

from pension_alm import conic
from pension_alm.ampl import driver
from pension_alm.ampl.nl.scip import load_scip
from pension_alm.ampl.problem import CONVEX_SOLVER
from pension_alm.base.errors import EngineUnavailableError, PensionAlmError
from pension_alm.case import load_case
from pension_alm.engines.choice import Engine, solve_tree
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import generate_tree
from pension_alm.store.verify import Check, Findings

DEMO_TREE = {"tree.periods": [1, 3], "tree.branching": [3, 3]}
"""Four decision nodes: under the 300 variables and constraints of AMPL's demo licence."""

_AGREEMENT = 1e-5
_CONE_SOLVERS = ("scip", "gurobi", "mosek", "cplex", "xpress", "copt", "knitro", "ipopt")


def doctor() -> Findings:
    """Solve one tiny tree with every solver that is installed.

    The findings are ok if the built-in solvers work and no two optima differ. QOCO, SCIP and AMPL
    are optional.
    """
    faults = {name: conic.load_error(solver) for name, solver in conic.SOLVERS.items()}
    engines = [Engine("builtin", name) for name, fault in faults.items() if not fault]
    absent = [Check(f"builtin, {name}", False, f"{why}.") for name, why in faults.items() if why]
    try:
        load_scip()
    except EngineUnavailableError as error:
        absent.append(Check("builtin, scip", False, str(error)))
    try:
        driver.probe()
    except EngineUnavailableError as error:
        absent.append(Check("ampl", False, str(error)))
    else:
        found = [solver for solver in driver.installed_solvers() if solver in _CONE_SOLVERS]
        engines += [Engine("ampl", solver) for solver in found or [CONVEX_SOLVER]]

    case = load_case(None, DEMO_TREE)
    tree, formulation = generate_tree(case), Formulation.of(case)
    checks, optima, ok = [], [], not faults["clarabel"]
    for engine in engines:
        name = f"{engine.name}, {engine.solver}"
        try:
            optima.append(solve_tree(case, tree, formulation, engine).require_optimal("The tree"))
            checks.append(Check(name, True, f"The optimum is {optima[-1]:.8f}."))
        except (PensionAlmError, ImportError) as error:
            checks.append(Check(name, False, str(error)))
            if engine.name != "ampl":  # AMPL is optional, so its failure is only reported.
                ok = False
    if len(optima) > 1:
        agree = math.isclose(min(optima), max(optima), rel_tol=_AGREEMENT)
        spread = f"The {len(optima)} optima differ by {max(optima) - min(optima):.1e}."
        checks.append(Check("agreement", agree, spread))
        ok = ok and agree
    return Findings((*checks, *absent), ok)
