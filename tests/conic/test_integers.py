"""Programs with integers: against GLPK and enumeration, and how a search that ends early reads."""

import itertools
import math
import sys
from dataclasses import replace

import numpy as np
import pytest
import swiglpk as glpk
from scipy import sparse

import pension_alm
from pension_alm import InputError, conic
from pension_alm.ampl.nl.scip import scip
from pension_alm.api.any_model import solve_files
from pension_alm.base.errors import SolveError
from pension_alm.conic import Cones, ConicProgram, Status, integer
from pension_alm.conic.integer import SearchLimits, SearchResult
from pension_alm.engines.choice import Engine
from tests.conic.programs import program


@pytest.fixture
def solve(tmp_path):
    def run(text, solver=None, **options):
        (tmp_path / "a.mod").write_text(text)
        return solve_files(tmp_path / "a.mod", [], Engine("builtin", solver, options))

    return run


def random_model(seed):
    """Bounded variables of all three kinds, and rows around a point that need not be whole."""
    random = np.random.default_rng(seed)
    kinds = ["integer, >= -3, <= 7", "binary", ">= 0, <= 4.5"]
    chosen = [0, *random.integers(3, size=random.integers(1, 7))]
    point = random.uniform(0, 1, len(chosen)) * np.where(np.array(chosen) == 1, 1, 4)

    def terms(weights):
        return " + ".join(f"({weight}) * x{k}" for k, weight in enumerate(weights))

    lines = [f"var x{k} {kinds[kind]};" for k, kind in enumerate(chosen)]
    for row in range(random.integers(1, 6)):
        weights = random.integers(-6, 7, len(chosen)) * 10.0 ** random.integers(-1, 3)
        relation = random.choice(["<=", ">=", "="], p=[0.45, 0.45, 0.1])
        lines.append(f"s.t. r{row}: {terms(weights)} {relation} {round(weights @ point)};")
    costs = random.integers(-9, 10, len(chosen))
    return "\n".join([*lines, f"{random.choice(['maximize', 'minimize'])} f: {terms(costs)};\n"])


def glpk_optimum(path):
    """None if there is no feasible point."""
    glpk.glp_term_out(glpk.GLP_OFF)
    problem, reader, settings = glpk.glp_create_prob(), glpk.glp_mpl_alloc_wksp(), glpk.glp_iocp()
    assert not glpk.glp_mpl_read_model(reader, str(path), 0)
    assert not glpk.glp_mpl_generate(reader, None)
    glpk.glp_mpl_build_prob(reader, problem)
    glpk.glp_init_iocp(settings)
    settings.presolve = glpk.GLP_ON
    glpk.glp_intopt(problem, settings)
    found = glpk.glp_mip_status(problem) == glpk.GLP_OPT
    optimum = glpk.glp_mip_obj_val(problem) if found else None
    glpk.glp_mpl_free_wksp(reader)
    glpk.glp_delete_prob(problem)
    return optimum


def test_random_linear_models_agree_with_glpk(solve, tmp_path):
    statuses = []
    for seed in range(20):
        outcome, optimum = solve(random_model(seed)), glpk_optimum(tmp_path / "a.mod")
        assert outcome.status == ("infeasible" if optimum is None else "optimal"), seed
        if optimum is not None:
            assert outcome.objective == pytest.approx(optimum, rel=1e-6, abs=1e-7), seed
        statuses.append(outcome.status)
    assert statuses.count("optimal") >= 10 and "infeasible" in statuses


def random_conic(seed):
    """Three integers in -2..2 and t >= each of a norm, an exponential and a power of them."""
    random = np.random.default_rng(seed)
    slopes, shifts = random.normal(size=(4, 3)), random.normal(size=4)
    costs = random.normal(size=3)
    affine = np.column_stack([slopes, np.zeros(4), shifts])
    t, one = np.eye(5)[3:]
    box = np.column_stack([np.vstack([np.eye(3), -np.eye(3)]), np.zeros(6), np.full(6, 2)])
    rows = [*box, t, *affine[:2], affine[2], one, t, t, one, affine[3]]
    cones = {"nonnegative": 6, "second_order": [3], "exponential": 1, "power": [2 / 3]}
    problem = replace(program([*costs, 1], rows, **cones), integers=np.arange(3))

    points = np.array(list(itertools.product(range(-2, 3), repeat=3)))
    a, b, c, d = (points @ slopes.T + shifts).T
    least_t = np.max([np.hypot(a, b), np.exp(c), abs(d) ** 1.5], axis=0)
    return problem, (points @ costs + least_t).min()


@pytest.mark.parametrize("seed", range(5))
def test_small_conic_programs_agree_with_enumeration(seed):
    problem, optimum = random_conic(seed)
    result = integer.solve(problem, scip, SearchLimits())
    assert result.status is Status.OPTIMAL
    assert result.plan.objective == pytest.approx(optimum, rel=1e-6)
    assert conic.check.primal_residual(problem, result.plan.x) <= 1e-7


PLANT = """
var Open binary; var Make >= 0; var Import >= 0;
s.t. Demand: Make + Import >= {demand};
s.t. Capacity: Make <= {capacity} * Open;
minimize Cost: {fixed} * Open + 2 * Make + 5 * Import;
"""


@pytest.mark.parametrize("solver", ["highs", "SCIP"])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_duals_are_those_with_the_integers_fixed_in_any_unit(solve, solver, unit):
    outcome = solve(PLANT.format(demand=10 * unit, capacity=50 * unit, fixed=20 * unit), solver)
    assert outcome.optimal and outcome.solver == solver.lower()
    assert [outcome.objective, outcome.bound] == pytest.approx([40 * unit] * 2, rel=1e-6)
    assert outcome.variables["Open"].values.tolist() == [1]
    assert outcome.duals["Demand"].values == pytest.approx(2)  # 2.4 without integrality
    assert "fixed" in outcome.duals_note


def test_a_column_that_the_integers_pin_has_the_price_of_loosening_it(solve):
    text = PLANT.format(demand=10, capacity=50, fixed=99) + "s.t. Least: Make >= 3 * Open;"
    duals = solve(text).duals
    assert [*duals["Capacity"].values, *duals["Least"].values] == pytest.approx([-3, 0])


def test_a_huge_coefficient_on_a_binary_gives_no_wrong_optimum(solve):
    outcome = solve(PLANT.format(demand=10, capacity=1e13, fixed=20))
    assert outcome.variables["Make"].values <= 1e13 * outcome.variables["Open"].values + 1e-6
    assert outcome.bound <= 40 + 1e-6 <= outcome.objective + 2e-6
    assert not outcome.optimal or outcome.objective == pytest.approx(40)


@pytest.mark.parametrize(
    ("text", "status", "said"),
    [
        ("var n integer; s.t. Odd: 2 * n = 3;", "infeasible", "No whole values"),
        ("var n binary; s.t. Big: n >= 2;", "infeasible", "Big"),
        ("var n integer >= 0; maximize f: n;", "unbounded", ": n."),
        ("var n integer; var x; s.t. Odd: 2 * n = 3; maximize f: x;", "infeasible", "No whole"),
    ],
)
def test_models_without_an_optimum(solve, text, status, said):
    outcome = solve(text)
    assert outcome.status == status and said in outcome.message and not outcome.has_plan


def market_split():
    """A small problem on which branch and bound is known to be slow."""
    weights = np.random.default_rng(0).integers(100, size=(4, 30))
    rows = (
        f"s.t. r{i}: {' + '.join(f'{w} * x[{j}]' for j, w in enumerate(row))} + Short[{i}]"
        f" = {row.sum() // 2};"
        for i, row in enumerate(weights)
    )
    head = (
        "var x {0..29} binary; var Short {0..3} >= 0; maximize f: 1e3 - sum {i in 0..3} Short[i];"
    )
    return "\n".join([head, *rows])


@pytest.mark.parametrize(
    ("solver", "limit"),
    [("highs", {"node_limit": "1"}), ("scip", {"node_limit": 1}), ("highs", {"gap": 0.2})],
)
def test_a_search_that_stops_early_gives_its_plan_and_its_bound(solve, solver, limit):
    outcome = solve(market_split(), solver, **limit)
    assert outcome.status == "limit" and outcome.has_plan and not outcome.optimal
    assert outcome.objective == pytest.approx(1e3 - outcome.variables["Short"].values.sum())
    assert outcome.objective < outcome.bound <= 1e3 + 1e-6
    assert f"no plan is better than {outcome.bound:.8g}" in outcome.message
    with pytest.raises(SolveError):
        outcome.require_optimal("It")


def test_the_time_limit_ends_a_search(solve):
    outcome = solve(market_split(), time_limit=0.2)
    assert outcome.status == "limit" and "time limit" in outcome.message.lower()


@pytest.mark.parametrize(
    ("x", "bound", "status"),
    [(3, 3, "optimal"), (2, 2, "failure"), (2.5, 2.5, "failure"), (4, 5, "inaccurate")],
)
def test_a_searchs_claims_are_checked(x, bound, status):
    at_least = sparse.csr_array([[-1.0]]), np.array([-2.5]), Cones(nonnegative=1)
    problem = ConicProgram(np.ones(1), 0.0, *at_least, np.zeros(1, int))

    def search(scaled, limits):
        return SearchResult(Status.OPTIMAL, np.array([x], float), bound * scaled.c[0], "said so")

    assert integer.solve(problem, search, SearchLimits()).status == status


CONIC = "var n integer; minimize f: (n - 2.6)^2;"


def test_a_convex_model_goes_to_scip_and_to_the_nl_file(solve, tmp_path):
    import pyscipopt

    outcome = solve(CONIC)
    assert (outcome.solver, outcome.objective) == ("scip", pytest.approx(0.16))
    text = "var x; var m integer; var n integer >= 0; var k integer;"
    text += "s.t. c: sqrt(m^2 + x^2) <= n; s.t. d: 2 * n <= 7; s.t. e: 2 * k <= 1 + m;"
    (tmp_path / "a.mod").write_text(text + "maximize f: 2 * m + x + k / 4;")
    result = pension_alm.run(tmp_path / "a.mod", engine="builtin", nl=tmp_path / "a.nl")
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(tmp_path / "a.nl"))
    assert {v.name for v in model.getVars() if v.vtype() == "INTEGER"} == {"m", "n", "k"}
    assert result.objective == pytest.approx(max(6.5, 4.25 + math.sqrt(5)), rel=1e-6)


def test_without_scip_the_message_gives_the_command(solve, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(InputError, match=r"python.* -m pip install pyscipopt$"):
        solve(CONIC)


@pytest.mark.parametrize(
    ("solver", "options", "said"),
    [
        ("clarabel", {}, "takes no integer variables"),
        ("highs", {}, "takes no nonlinear terms"),
        (None, {"timelimit": 1}, "Did you mean 'time_limit'"),
        (None, {"gap": "5%"}, "such as 0.01"),
        (None, {"time_limit": 0}, "above 0"),
    ],
)
def test_bad_requests_are_refused(solve, solver, options, said):
    with pytest.raises(InputError, match=said):
        solve(CONIC, solver, **options)
