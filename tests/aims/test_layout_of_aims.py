"""Only the aims know which aims there are."""

import re

import pytest

from pension_alm.aims import known_aims
from tests.support import ROOT

SOURCE = ROOT / "generator" / "pension_alm"
KIND = f"({'|'.join(known_aims())})"
ASKS_WHICH = re.compile(
    "|".join(
        [
            r"\.aims_at_funding\b",
            r"objective\.kind (==|!=|in|not in) ",
            rf"(==|!=|\bin) [(\[{{]?[\"']{KIND}[\"']",
            rf"\baims(\.| import .*\b){KIND}\b",
            r"\b[A-Z]\w+Aim\b|(isinstance|type)\([\w.]*\baim\b",
        ]
    )
)
ALLOWED = {
    "case/schema.py": ['return self.objective.kind == "funding"'],  # Case.aims_at_funding is public
}


def test_nothing_outside_the_aims_tests_which_aim_it_is():
    files = {path.relative_to(SOURCE).as_posix(): path for path in SOURCE.rglob("*.py")}
    files |= {str(path): path for path in (ROOT / "templates").rglob("*.j2")}
    found = [
        (name, line)
        for name, path in files.items()
        for line in map(str.strip, path.read_text("utf-8").splitlines())
        if ASKS_WHICH.search(line)
        and not name.startswith("aims/")
        and line not in ALLOWED.get(name, ())
    ]
    assert not found


@pytest.mark.parametrize(
    "line",
    [
        "{% if case.aims_at_funding %}",
        "if case.objective.kind != kind:",
        'if kind == "funding":',
        "if kind in ('solvency', 'other'):",
        "from pension_alm.aims.solvency import AIM",
        "from pension_alm.aims import Aim, funding",
        "if isinstance(case.aim, wanted):",
    ],
)
def test_the_search_finds_such_a_test(line):
    assert ASKS_WHICH.search(line)
