"""What a reader is told beside a result."""

import re

import pytest

import pension_alm
from pension_alm.advice.cautions import case_cautions
from pension_alm.base.cautions import texts
from pension_alm.base.shipped import MODELS
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import generate_tree
from tests.support import TINY

PAPER = pension_alm.load_case(None, TINY)


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        ({"fund.valuation_year": 2010}, "as of 2001Q4"),
        ({"model.file": MODELS / "cvar.mod"}, "edited model"),
        ({"assets.cash.holding": 700}, "fund.previous_bonus is still"),
        ({"objective": {"kind": "funding", "target_ratio": 2}}, "last of objective.shortfall"),
        ({"objective": {"kind": "funding", "target_ratio": 0.8}}, "last of objective.surplus"),
        ({"objective.sponsor.max_rate": 0.1}, "nothing uses objective.sponsor."),
        ({"objective": {"kind": "funding", "penalties": [2, 2, 2]}}, "uses objective.penalties."),
        ({"tree.file": "tree.csv"}, "tree in the file starts from"),
    ],
)
def test_a_caution_appears_only_with_its_cause(overrides, said):
    def told(case):
        return " ".join(texts(case_cautions(case, Formulation.of(case), generate_tree(PAPER))))

    assert said in told(pension_alm.load_case(PAPER, overrides)) and said not in told(PAPER)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (r'(kind|file) = "funding.*|leverage.*', "", "judged by Finland's solvency rule"),
        (r"(?m)^bond_yield,.*\n", "", "returns of Private credit do not"),
        (
            r"(?s)year,benefits.*",
            "year,benefits,contributions,recovery plan\n2026,900,0,0\n2027,1,9,0\n",
            "From 2027",
        ),
    ],
)
def test_a_slip_in_a_schemes_files_is_named(tmp_path, old, new, said):
    def told():
        case = pension_alm.load_case(tmp_path / "case.toml")
        found = case_cautions(case, Formulation.of(case))
        return " ".join(texts(one for one in found if one.code != "curve-source"))

    files = pension_alm.init(tmp_path, example="closed-scheme")
    assert not told()
    for path in files:
        path.write_text(re.sub(old, new, path.read_text("utf-8")), "utf-8")
    assert said in told()


def test_unedited_copies_are_not_called_edited(tmp_path):
    pension_alm.init(tmp_path)
    case = pension_alm.load_case(tmp_path / "case.toml")
    assert case_cautions(case, Formulation.of(case)) == case_cautions(PAPER, Formulation.of(PAPER))
