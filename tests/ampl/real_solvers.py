"""A stand-in for AMPL with a real solver behind it: the `ipopt` program, or SCIP.

It translates the very texts that the driver reads, and passes the problem on in an .nl file with
none of our scaling or presolve. As in AMPL, only a constraint on one variable becomes a bound.
SCIP runs with `nlp/disable`, since the build that AMPL documents has no Ipopt inside.
"""

import shutil
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest

from pension_alm import translator
from pension_alm.ampl.nl import outside, protocol
from pension_alm.ampl.nl.form import restate
from pension_alm.ampl.nl.writer import write_form
from pension_alm.base.arrays import Indexed
from pension_alm.case import load_case
from pension_alm.translator.scanner import statements
from tests.ampl.stand_in import Entity, Objective, StandIn

needs_ipopt = pytest.mark.skipif(not shutil.which("ipopt"), reason="ipopt is not on the PATH")

# The names and codes of AMPL's SCIP driver.
SCIP_OPTIONS = {"lim:time": "limits/time", "mip:gap": "limits/gap"}
SCIP_CODES = {"optimal": 0, "infeasible": 200, "gaplimit": 405, "timelimit": 402}


@dataclass
class Solving(StandIn):
    program: object = None
    """What the solver got last."""

    def start(self):
        self.files, self.texts, self.options = [], [], {}
        return super().start()

    def solve(self):
        texts = [text.decode() for text in self.texts]
        kinds = [path.suffix == ".dat" for path in self.files]
        model = "\nmodel;\n".join(t for t, is_data in zip(texts, kinds, strict=True) if not is_data)
        data = [t for t, is_data in zip(texts, kinds, strict=True) if is_data]
        instance = translator.translate(
            translator.parse_model(translator.Source("model", model)),
            *(translator.parse_data(translator.Source("data", text)) for text in data),
        )
        self.program, solver = instance.program, self.options["solver"]
        form = restate(self.program)
        run = {"ipopt": run_ipopt, "scip": run_scip}[solver]
        reply = run(form, self.program.offset, self.options[f"{solver}_options"])
        self.code, self.message = reply.code, reply.message
        x = np.zeros(len(self.program.c)) if reply.x is None else reply.x[: len(self.program.c)]
        y = np.zeros(len(self.program.b))
        if reply.duals is not None:
            y = outside.program_duals(self.program, form, x, reply.duals)
        self._hold(instance, model, x, y)
        super().solve()

    def _hold(self, instance, model, x, y):
        """Each constraint's body is by how much it is violated."""
        declared = {
            one.name: one.written for one in statements(model) if one.kind in ("var", "constraint")
        }
        self.objectives = [Objective(instance.objective(x))]
        self.variables = {
            name: Entity.of(values, declaration=declared.get(name, ""))
            for name, values in instance.variables(x).items()
        }
        duals = instance.duals(x, y)
        bodies = {name: np.zeros(len(dual.values)) for name, dual in duals.items()}
        point = instance._with_nonlinear_terms(x)
        for relation in instance._relations:
            if not (origin := relation.origin).prefix:
                excess = relation.excess.at(point)
                excess = abs(excess) if relation.equation else excess
                np.maximum.at(bodies[origin.domain.name], origin.entries, excess)
        self.constraints = {
            name: Entity.of(
                Indexed(dual.index, bodies[name]),
                ub=0,
                dual=dual.values,
                declaration=declared.get(name, ""),
            )
            for name, dual in duals.items()
        }


def run_ipopt(form, offset, options):
    return protocol.call("ipopt", form, offset, options, seconds=3600)


def run_scip(form, offset, options):
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    with TemporaryDirectory() as folder:
        write_form(form, offset, Path(folder, "problem.nl"))
        model.readProblem(str(Path(folder, "problem.nl")))
    model.setParam("nlp/disable", True)
    model.setParam("timing/clocktype", 1)  # CPU seconds, as for Ipopt
    for name, value in (option.split("=") for option in options.split()):
        model.setParam(SCIP_OPTIONS[name], float(value))
    try:
        model.optimize()
    except Exception as error:
        return protocol.Reply(500, str(error))
    status, x = model.getStatus(), None
    if model.getNSols():
        values = {variable.name: model.getVal(variable) for variable in model.getVars()}
        x = np.array([values[f"x{column}"] for column in range(len(form.c))])
    code = 472 if x is None and status == "timelimit" else SCIP_CODES.get(status, 500)
    return protocol.Reply(code, f"SCIP: {status}", x)


def in_unit(case, factor):
    """The paper's company, with every amount multiplied by `factor`."""
    amounts = {f"assets.{asset.name}.holding": asset.holding * factor for asset in case.assets}
    amounts["fund.reserves"] = case.fund.reserves * factor
    amounts["fund.previous_bonus"] = case.fund.previous_bonus * factor
    amounts["liabilities.plan"] = [[year, flow * factor] for year, flow in case.liabilities.plan]
    amounts["fund.transitory_share"] = case.fund.transitory_share
    return load_case(case, amounts)
