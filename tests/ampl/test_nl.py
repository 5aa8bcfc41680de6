"""The .nl export, read and solved by SCIP."""

import math
import re
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pyscipopt
import pytest

from pension_alm.ampl.nl import write_nl
from pension_alm.base.errors import InputError
from pension_alm.case import load_case
from pension_alm.conic import solve
from tests.conic.programs import alm_instance, program
from tests.support import SMALL


@pytest.fixture
def path(tmp_path):
    return tmp_path / "problem.nl"


def scip(problem, path, maximize=False, nodes=10_000, **names):
    write_nl(problem, path, maximize=maximize, **names)
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParam("limits/nodes", nodes)
    model.optimize()
    return model


def values(model):
    """The solution in the model's units, read as the names tell a user to."""
    parts = ((variable.name.partition("/"), model.getVal(variable)) for variable in model.getVars())
    return {name: value * float(unit or 1) for (name, _, unit), value in parts}


def lines(path, suffix):
    return path.with_suffix(suffix).read_text(encoding="utf-8").splitlines()


KNOWN = {
    "bounds only": (program([1, -1], [[2, 0, -4], [0, -1, 3], [0, 1, 0]], nonnegative=3), -1),
    "fixed, offset": (program([3], [[2, -4]], offset=1.5, zero=1), 7.5),
    "idle row and column": (program([1, 0], [[1, 0, -1], [0, 0, 5]], nonnegative=2), 1),
    "infinite limit": (program([1, 1], [[1, 1, -1], [1, -1, np.inf]], nonnegative=2), 1),
    "disc": (program([3, 4], [[0, 0, 2], [1, 0, 0], [0, -2, 0]], second_order=[3]), -2 * 13**0.5),
    "negated head": (program([-1], [[-2, 0], [0, 3], [0, 4]], second_order=[3]), 2.5),
    "head in its tail": (program([1], [[5, 0], [3, 0], [0, 8]], second_order=[3]), 2),
    "short cones": (program([1, 1], [[1, 0, 0], [0, 1, 0], [1, 0, -3]], second_order=[1, 2]), 3),
    "log": (program([-1, 0.25], [[1, 0, 0], [0, 0, 1], [0, 1, 0]], exponential=1), 1 - math.log(4)),
    "entropy": (program([-1, 0], [[1, 0, 0], [0, 1, 0], [0, 0, 1]], exponential=1), -1 / math.e),
    "root": (program([1, -4], [[1, 0, 0], [0, 0, 1], [0, 1, 0]], power=[0.5]), -4),
    "cube, negative side": (program([1, 3], [[1, 0, 0], [0, 0, 1], [0, 1, 0]], power=[1 / 3]), -2),
    "geometric mean": (
        program(
            [0, 0, -1],
            [[-1, -1, 0, 4], [1, 0, 0, 0], [0, 2, 0, 0], [0, 0, 1, 0]],
            nonnegative=1,
            power=[0.25],
        ),
        -(6**0.75),
    ),
}


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("name", KNOWN)
def test_known_optima(path, name, maximize):
    problem, optimum = KNOWN[name]
    model = scip(problem, path, maximize)
    assert model.getStatus() == "optimal"
    assert model.getObjectiveSense() == ("maximize" if maximize else "minimize")
    assert model.getObjVal() == pytest.approx(-optimum if maximize else optimum, rel=1e-5)


@pytest.mark.parametrize(
    ("rows", "status"),
    [([[1, -2], [-1, 1]], "infeasible"), ([[1, 0], [0, -1]], "infeasible"), ([], "unbounded")],
)
def test_problems_without_an_optimum_stay_so(path, rows, status):
    assert scip(program([1], rows, nonnegative=len(rows)), path).getStatus() == status


def random_program(seed):
    """Every kind of cone around a known interior point, inside a box."""
    random = np.random.default_rng(seed)
    size = 5
    inside = np.array([0, 1, 1, 2, 1, -1, 3, 1, 0.1, 1, 2, 1, 2, 0.5])
    slopes = random.normal(size=(14, size)) * (random.random((14, size)) < 0.5)
    rows = np.column_stack([slopes, inside - slopes @ random.uniform(-1, 1, size)])
    box = np.column_stack([np.vstack([np.eye(size), -np.eye(size)]), np.full(2 * size, 2)])
    cones = {"second_order": [3, 2], "exponential": 1, "power": [0.3]}
    table = np.vstack([rows[:1], box, rows[1:]])
    return program(random.normal(size=size), table, offset=10, zero=1, nonnegative=12, **cones)


def cvxpy_optimum(problem):
    """Of a `random_program`."""
    x = cp.Variable(len(problem.c))
    s = problem.b - problem.A @ x
    cones = [cp.SOC(s[13], s[14:16]), cp.SOC(s[16], s[17:18]), cp.ExpCone(s[18], s[19], s[20])]
    constraints = [s[0] == 0, s[1:13] >= 0, *cones, cp.PowCone3D(s[21], s[22], s[23], 0.3)]
    return cp.Problem(cp.Minimize(problem.c @ x + problem.offset), constraints).solve(cp.CLARABEL)


@pytest.mark.parametrize("seed", range(6))
def test_random_programs_agree_with_cvxpy(path, seed):
    problem = random_program(seed)
    unit = 1e6 ** (seed % 3 - 1)
    model = scip(replace(problem, c=problem.c / unit, b=problem.b * unit), path, nodes=30)
    # SCIP does not see that y exp(x / y) is convex. It finds the optimum, but is slow to
    # prove it.
    assert model.getStatus() in ("optimal", "nodelimit")
    assert model.getObjVal() == pytest.approx(cvxpy_optimum(problem), rel=1e-5)


@pytest.mark.parametrize("money", [1, 1e6])
def test_the_papers_model_has_the_same_optimum(path, money):
    problem = alm_instance(load_case(None, SMALL)).program
    model = scip(replace(problem, c=problem.c / money, b=problem.b * money), path, maximize=True)
    assert model.getStatus() == "optimal"
    assert model.getObjVal() == pytest.approx(-solve(problem).objective, rel=1e-5)


def test_a_log_utility_of_euros_mixes_units(path):
    # Maximise log(a) + 3 log(b), with a + b <= 4e10.
    budget = [[0, 0, -1, -1, 4e10]]
    first = [[1, 0, 0, 0, 0], [0, 0, 0, 0, 1], [0, 0, 1, 0, 0]]
    second = [[0, 1, 0, 0, 0], [0, 0, 0, 0, 1], [0, 0, 0, 1, 0]]
    problem = program([-1, -3, 0, 0], budget + first + second, nonnegative=1, exponential=2)
    model = scip(problem, path, True, column_names=["u", "v", "a", "b"])
    assert model.getObjVal() == pytest.approx(math.log(1e10) + 3 * math.log(3e10), abs=1e-4)
    assert values(model)["b"] == pytest.approx(3e10, rel=1e-2)


def test_names_follow_the_files_order_and_only_true_rows_remain(path):
    rows = [[1, 0, 0, -1], [-1, 1, 0, 0], [-1, 0, 1, 5], [0, 0, 2, 0], [0, 1, 0, 0], [1, 1, 0, 0]]
    problem = program([0, 0, 1], rows, nonnegative=3, second_order=[3])
    model = scip(
        problem,
        path,
        column_names=["Cash", "Hold['sää']", "Risk"],
        row_names=["Floor", "Band", "Band", "Cone", "Cone", "Cone"],
    )
    assert lines(path, ".col") == ["Hold['sää']", "Risk", "Cone.member", "Cash"]
    assert lines(path, ".row") == ["Cone", "Band", "Band#2", "Cone#2", "objective"]
    assert values(model)["Risk"] == pytest.approx(5**0.5 / 2, rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_counts_that_scip_ignores_match_the_segments(path, seed):
    write_nl(random_program(seed), path, maximize=False)
    header = [line.partition("#")[0].split() for line in lines(path, ".nl")[:10]]
    segments = re.findall(r"(?m)^([COrbkJG])(\d*).*\n((?:[^COrbkJG].*\n)*)", path.read_text())
    body = {(kind, int(number or 0)): text.splitlines() for kind, number, text in segments}
    columns, rows, _, _, equations = map(int, header[1])
    listed = [{int(entry.split()[0]) for entry in body.get(("J", row), [])} for row in range(rows)]
    used = [{int(it[1:]) for it in body["C", row] if it[0] == "v"} for row in range(rows)]
    counts = np.bincount([column for row in listed for column in row], minlength=columns)

    assert equations == sum(line[0] == "4" for line in body["r", 0])
    assert [bool(row) for row in used] == [row < int(header[2][0]) for row in range(rows)]
    assert set().union(*used) == set(range(int(header[4][0])))
    assert all(row <= entries for row, entries in zip(used, listed, strict=True))
    assert list(map(int, body["k", columns - 1])) == counts.cumsum()[:-1].tolist()
    assert list(map(int, header[7])) == [counts.sum(), len(body["G", 0])]
    assert list(map(int, header[8])) == [max(map(len, lines(path, s))) for s in (".row", ".col")]


def test_bad_requests_are_refused(path):
    problem = KNOWN["disc"][0]
    with pytest.raises(InputError, match=r"end in \.nl"):
        write_nl(problem, path.with_suffix(".mod"), maximize=False)
    with pytest.raises(InputError, match="Cannot write"):
        write_nl(problem, path / "below.nl", maximize=False)
    with pytest.raises(InputError, match="no variables"):
        write_nl(program([], []), path, maximize=False)
    assert not list(path.parent.iterdir())
