"""The codes of cautions: in the source, in the docs and in summary.json."""

import re

import pension_alm
from tests.support import ROOT, TINY, summary

SOURCE = ROOT / "generator" / "pension_alm"
MADE = re.compile(r'(?<!`)\bCaution\((?:\s*"([a-z]+(?:-[a-z]+)+)",\s*([A-Z]+),)?')


def in_source():
    """Each code with its severity. calibrate writes no summary.json, so its own are left out."""
    files = (path for path in SOURCE.rglob("*.py") if path.parent.name != "calibration")
    found = [(path, *pair) for path in files for pair in MADE.findall(path.read_text("utf-8"))]
    assert not [path for path, code, _ in found if not code], "Write out the code and severity."
    return {(code, severity.lower()) for _, code, severity in found}


def in_docs():
    section = (ROOT / "docs/runs.md").read_text("utf-8").split("## Cautions")[1].split("\n## ")[0]
    headings, _, *rows = (line.split("|")[2:-1] for line in section.splitlines() if line[:1] == "|")
    return {
        (code, heading.strip(" `"))
        for row in rows
        for heading, cell in zip(headings, row, strict=True)
        for code in re.findall(r"`([^`]+)`", cell)
    }


def test_the_docs_list_every_code_under_its_one_severity():
    assert in_docs() == in_source()
    assert len(dict(in_source())) == len(in_source())


def test_a_run_gives_the_code_and_severity_of_each_warning(small_run):
    cautions = summary(small_run.folder)["cautions"]
    assert [caution["text"] for caution in cautions] == small_run.warnings
    assert {type(text) for text in small_run.warnings} == {str}
    (economy,) = (one for one in cautions if "Finnish economy of 2002" in one["text"])
    assert (economy["code"], economy["severity"]) == ("paper-economy", "warning")


def test_so_does_a_study(tmp_path):
    study = pension_alm.study("penalties", None, tmp_path / "study", overrides=TINY, workers=1)
    stored = summary(study.folder)
    assert stored["warnings"] == study.warnings
    assert [one["code"] for one in stored["cautions"]] == ["stand-in-cash-flows", "paper-economy"]
