"""What release 0.2 wrote (tests/released/v2) opens, and its copies and variants still work."""

import shutil

import pytest

import pension_alm
from tests.limits.funds import FLOOR, TREE, Solve
from tests.support import QUICK, ROOT, column, rows, summary

V2 = ROOT / "tests" / "released" / "v2"
TEMPLATE = {"model.template": V2 / "init" / "alm.dat.j2"}


@pytest.mark.parametrize("name", ["eased-run", "eased-funding-run"])
def test_an_eased_run_verifies_and_solves_again(name, tmp_path):
    found, stored = pension_alm.verify(V2 / name), summary(V2 / name)
    assert found and any("than its floor" in warning for warning in found.warnings)
    again = pension_alm.solve(V2 / name / "case.toml", tmp_path / "run", **QUICK)
    assert again.weights == pytest.approx(stored["first_stage"]["weights"], abs=0.02)
    assert not [text for text in again.warnings if "edited" in text]


def test_an_eased_run_with_other_data_at_its_end_fails_the_audit(tmp_path):
    folder = shutil.copytree(V2 / "eased-run", tmp_path / "run")
    with (folder / "alm.dat").open("a") as file:
        file.write("\nparam decree_floor := 0;\n")
    assert "Data" in [check.name for check in pension_alm.verify(folder).checks if not check.passed]


def test_an_init_folder_gives_the_papers_figure(tmp_path):
    run = pension_alm.solve(V2 / "init" / "case.toml", tmp_path / "run", **QUICK)
    assert run.objective == pytest.approx(1.221887, abs=5e-7)


@pytest.mark.parametrize(("kind", "name"), [("solvency", "alm.mod"), ("funding", "funding.mod")])
def test_an_edited_copy_gets_the_new_limits_and_keeps_its_edits(kind, name, tmp_path):
    own = "\nparam LimitCharge := 0.05;\n"
    own += "s.t. Liquid {n in DECISION_NODES}: Hold[n,'cash'] >= LimitCharge * Wealth[n];\n"
    old = "    + cash_flow[n];"
    text = (V2 / "init" / name).read_text()
    assert text.count(old) == 1
    (tmp_path / "copy.mod").write_text(
        text.replace(old, "    + cash_flow[n] + 0;").replace("subject to", "s.t.") + own
    )
    (tmp_path / "variant.mod").write_text(f"model {name};{own}")
    overrides = TREE | {"objective.kind": kind, "assets.property.min_weight": 0.2}
    copy = Solve(overrides | TEMPLATE | {"model.file": tmp_path / "copy.mod"})
    assert copy.objective == pytest.approx(
        Solve(overrides | {"model.file": tmp_path / "variant.mod"}).objective, rel=1e-6
    )
    assert "limit-missed" in copy.said and "EASED" not in copy.formulation.model.text
    assert (copy.held[:, 0] / copy.held.sum(axis=1)).min() == pytest.approx(0.05, abs=1e-6)


def test_an_error_in_a_copy_is_shown_at_its_own_line(tmp_path):
    text = (V2 / "init" / "alm.mod").read_text() + "s.t. Wrong: Hold[root,'cash'] >= nothing;\n"
    (tmp_path / "copy.mod").write_text(text)
    with pytest.raises(pension_alm.InputError, match=f"copy.mod, line {text.count(chr(10))}, col"):
        Solve(FLOOR | {"model.file": tmp_path / "copy.mod"})


def test_a_variant_may_give_data_to_an_old_set(tmp_path):
    (tmp_path / "own.dat").write_text("set SOLD_OUT_HOLDINGS := 1 bonds;")
    free = {"assets.bonds.max_sell": 1, "assets.cash.max_buy": 1}
    solve = Solve(TREE | free | {"model.data": [tmp_path / "own.dat"]})
    assert solve.held[1, 1] == pytest.approx(0, abs=1e-3) and Solve(TREE | free).held[1, 1] > 100


@pytest.mark.parametrize(
    ("name", "model"), [("backtest", None), ("variant-backtest", V2 / "variant.mod")]
)
def test_a_backtest_exports_and_resumes(name, model, tmp_path):
    folder, stored = shutil.copytree(V2 / name, tmp_path / name), rows(V2 / name / "paths.csv")
    program = stored[0]["strategy"]
    run = pension_alm.export(folder, tmp_path / "run", path=1, year=2, strategy=program)
    [row] = (x for x in stored if (x["strategy"], x["path"], x["year"]) == (program, "1", "2"))
    assert run.weights["property"] == pytest.approx(float(row["weight_property"]), abs=2e-3)
    assert pension_alm.verify(run.folder)

    (folder / "paths" / "00001.npz").unlink()
    case = pension_alm.load_case(folder / "case.toml")
    began = case.model_copy(update={"model": pension_alm.load_case(None).model})
    pension_alm.backtest(began, folder, model=model, paths=2, years=3, workers=1, engine="builtin")
    kept = column(folder / "paths.csv", "path") == 0
    new, old = (column(x / "paths.csv", "weight_stocks") for x in (folder, V2 / name))
    assert (new[kept] == old[kept]).all() and len(new) == len(old)
    assert not any(row["fallback"] for row in rows(folder / "paths.csv"))
