"""The audit, against accidents and against a forger who also mends the hashes."""

import json
import re

import pytest

import pension_alm
from pension_alm.store.folder import sha256
from tests.support import QUICK, ROOT, SMALL, summary, variant


def faults(folder):
    findings = pension_alm.verify(folder)
    assert not findings.ok
    return " ".join(check.detail for check in findings.checks if not check.passed)


def reseal(folder, **changes):
    stated = summary(folder) | changes
    stated["sha256"] = {name: sha256(folder / name) for name in stated["sha256"]}
    (folder / "summary.json").write_text(json.dumps(stated))


def test_a_moved_run_holds(run_copy):
    findings = pension_alm.verify(run_copy)
    assert findings.ok and len(findings.checks) == 8
    assert list(findings.warnings) == summary(run_copy)["warnings"]


def test_the_example_run_of_format_1_holds():
    assert pension_alm.verify(ROOT / "runs" / "example")


@pytest.mark.parametrize(
    "name", ["alm.mod", "alm.dat", "case.toml", "tree.csv", "solution.csv", "variables.csv"]
)
def test_a_changed_damaged_or_missing_file_is_named(run_copy, name):
    path = run_copy / name
    content = path.read_bytes()
    for damaged in (content + b"\n", content[: len(content) // 2], b"", b"\xff\x00\x81"):
        path.write_bytes(damaged)
        assert f"{name} has changed" in faults(run_copy)
    path.unlink()
    assert f"{name} is missing" in faults(run_copy)


@pytest.mark.parametrize(
    ("name", "pattern", "forged", "named"),
    [
        ("variables.csv", r"(Hold,2,stocks,)[^\n]*", r"\g<1>1234", "Inventory[2,'stocks']"),
        ("variables.csv", r"(Hold,2,stocks,)[^\n]*", r"\g<1>nan", "Hold"),
        ("solution.csv", r"(\n0,0,)[^,]*", r"\g<1>500", "OpeningInventory['cash']"),
        ("solution.csv", r"target\n", r"crisis\n", "zone at node"),
        ("alm.dat", r"(previous_bonus := )151", r"\g<1>251", "OpeningBudget"),
        ("alm.mod", r"\Z", "subject to Late: Wealth[0] <= 100;", "Late"),
        ("tree.csv", r"(\n5,0,1,1.0,[^,]*,)1", r"\g<1>2", "tree.csv"),
        ("case.toml", r"max_weight = 0.5", "max_weight = 0.6", "case.toml"),
        ("case.toml", r"duration = 5", "duration = 6", "return_bonds"),
    ],
)
def test_a_forgery_with_mended_hashes_is_named(run_copy, name, pattern, forged, named):
    text, changes = re.subn(pattern, forged, (run_copy / name).read_text("utf-8"), count=1)
    assert changes == 1
    (run_copy / name).write_text(text, "utf-8")
    reseal(run_copy)
    assert named in faults(run_copy)


@pytest.mark.parametrize(
    ("key", "forged"),
    [
        ("zone_probabilities", []),
        ("money_unit", "dollars"),
        ("scenarios", 10**6),
        ("engine", "ampl"),
    ],
)
def test_each_fact_of_the_summary_is_checked(run_copy, key, forged):
    reseal(run_copy, **{key: forged})
    assert key in faults(run_copy)


def test_a_forged_summary_is_named(run_copy):
    honest = summary(run_copy)
    reseal(run_copy, objective=honest["objective"] * 1.0001)
    assert "summary.json" in faults(run_copy)
    honest["first_stage"]["weights"]["stocks"] += 0.001
    reseal(run_copy, **honest)
    assert "first_stage.weights.stocks" in faults(run_copy)
    reseal(run_copy, sha256={})
    assert "alm.mod has no hash" in faults(run_copy)
    reseal(run_copy, format_version=4)
    assert "upgrade" in faults(run_copy)


def test_a_feasible_solution_that_is_not_optimal_fails_the_second_solve(run_copy, tmp_path):
    model = variant(tmp_path, "subject to Cap: Hold[0,'stocks'] <= 0.15 * Wealth[0];")
    worse = pension_alm.solve(None, tmp_path / "worse", overrides=SMALL, model=model, **QUICK)
    (worse.folder / "alm.mod").write_bytes((run_copy / "alm.mod").read_bytes())
    reseal(worse.folder)
    failed = [check.name for check in pension_alm.verify(worse.folder).checks if not check.passed]
    assert failed == ["Second solve"]
