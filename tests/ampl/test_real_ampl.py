"""AMPL itself, on problems that fit its demo licence. These skip where AMPL is absent."""

import shutil
import subprocess

import pytest

import pension_alm
from pension_alm.ampl import driver
from pension_alm.api.doctor import DEMO_TREE
from pension_alm.base.errors import EngineUnavailableError
from tests.support import variant

pytestmark = pytest.mark.ampl


@pytest.fixture(autouse=True)
def ampl_with_a_solver():
    try:
        driver.probe()
    except EngineUnavailableError as error:
        pytest.skip(str(error).splitlines()[0])
    if "ipopt" not in driver.installed_solvers():
        pytest.skip("AMPL has no Ipopt")


def solve(folder, engine, **keywords):
    return pension_alm.solve(
        None, folder / engine, overrides=DEMO_TREE, engine=engine, report=False, **keywords
    )


def test_both_engines_agree(tmp_path):
    ampl, builtin = solve(tmp_path, "ampl"), solve(tmp_path, "builtin")
    assert ampl.objective == pytest.approx(builtin.objective, rel=1e-5)
    assert ampl.weights == pytest.approx(builtin.weights, abs=1e-3)
    assert pension_alm.verify(ampl.folder)


def test_an_infeasible_model_gives_no_recommendation(tmp_path):
    model = variant(tmp_path, "subject to Rich: Wealth[root] >= 2 * reserves[root];")
    assert solve(tmp_path, "ampl", model=model).status == "infeasible"


def test_a_syntax_error_is_bad_input(tmp_path):
    with pytest.raises(pension_alm.InputError, match="Welth"):
        solve(tmp_path, "ampl", model=variant(tmp_path, "subject to X: Welth[root] >= 0;"))


def test_plain_ampl_runs_the_script(tmp_path):
    run = solve(tmp_path, "builtin")
    command = [shutil.which("ampl"), "alm.run"]
    done = subprocess.run(command, cwd=run.folder, capture_output=True, text=True, check=True)
    line = next(line for line in done.stdout.splitlines() if "ExpectedUtility" in line)
    assert float(line.split()[-1]) == pytest.approx(run.objective, rel=1e-5)
