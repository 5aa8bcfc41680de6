"""Through the command line: bad input exits 2 and writes nothing, and odd names stay text."""

import csv
import json
import re
from html.parser import HTMLParser

import pytest
import tomli_w

from pension_alm.case import paper_case
from tests.command import SMALL, refusal, run


def with_entry(matrix, value, *places):
    rows = [list(row) for row in matrix]
    for i, j in places:
        rows[i][j] = value
    return json.dumps(rows)


SOLVENCY, ECONOMY = paper_case().solvency.covariance, paper_case().economy.covariance
BAD_CASES = [
    ("tree.brancing = [2, 2, 2]", "tree.brancing is not a known key. Did you mean 'branching'"),
    ("tree.branching = [2.5]", r"branching\[0\] should be a valid integer, but is 2.5.\s*$"),
    ("tree.branching = []", "tree.branching should have at least 1 item"),
    ("objectiv.penalties = [1, 1, 1]", "Did you mean 'objective'"),
    ("assets.stocks.max_wieght = 0.3", "assets.stocks.max_wieght .* Did you mean 'max_weight'"),
    ("assets.stock.max_weight = 0.3", "assets.stock: .* Did you mean 'stocks'"),
    ("assets.stocks.duration = 3", "assets.stocks.duration has no meaning"),
    ("assets.stocks.max_weight = 30", "assets.stocks.max_weight .* write 0.03 for 3%"),
    ("assets.stocks.name = 'CASH'", "the name 'CASH' stands twice"),
    ("assets.stocks.name = 'Index'", "clash with tree.csv's column dividend_index"),
    ('assets.stocks.name = "a\\nb"', "must be one line"),
    ("assets.stocks.holding = 4000", "must give all its other money.*fund.reserves"),
    ("fund.reserves = nan", "fund.reserves should be a finite number"),
    ("objective.penalties = [1, inf, 1]", r"objective.penalties\[1\] should be a finite"),
    ("model.parameters.cap = nan", "model.parameters.cap holds nan"),
    ("tree.seed = '1'", "tree.seed should be a valid integer"),
    (
        f"solvency.covariance = {with_entry(SOLVENCY, 400, (2, 3), (3, 2))}",
        "solvency.covariance is not positive semidefinite",
    ),
    (
        f"economy.covariance = {with_entry(ECONOMY, 1e-5, (5, 6), (6, 5))}",
        "economy.covariance is not positive semidefinite",
    ),
    (f"solvency.covariance = {with_entry(SOLVENCY, 1, (0, 1))}", "is not symmetric"),
    ("economy.delta = [0, 0]", "economy.delta must have 7 numbers"),
    ("assets.bonds.min_weight = 0.95", "min_weight limits.* cannot sum to 1. Lower one"),
    (
        "assets = {cash.max_weight = 0.1, bonds.max_weight = 0.1, stocks.max_weight = 0.1}",
        "max_weight limits.* cannot sum to 1. Raise one",
    ),
    ("fund.reserves = 11171e6", "fund.reserves .* different units"),
    ("liabilities.plan = [[2002, 250e6]]", "liabilities.plan .* different units"),
    ("liabilities.plan = [[2002, -3000]]", "reserves run out.*fund.reserves"),
    ("liabilities.last_year = 2005", "projection ends in 2005.*liabilities.last_year"),
    ("objective.bonus_slopes = [40, 0]", "objective.bonus_slopes .* too steep.* below"),
    ("objective.bonus_slopes = [1, 2]", "would not be concave"),
    ("tree.branching = [1000, 1000, 1000]", "tree.branching .* the limit is 1,100,000"),
    ("tree.branching = [1000, 100, 1]", "decision nodes for 5 assets, and the limit is 50,000"),
    ("tree.branching = [5, 5]", "one branching number for each period"),
    ("tree.periods = [1, 3, 0.1]", "not a whole number of quarters"),
    ("tree.file = 'none.csv'", "none.csv does not exist"),
    ("liabilities.projection = '.'", "is not a file"),
    ("economy.file = 'case.toml'", "lacks economy.as_of"),
    ("format_version = 4", "Upgrade pension-alm"),
    ("\nfund.reserves = 11171,5", r"(?s)line 2.*11171,5.*Write a number like"),
    ("fund.name = \u201cOurs\u201d", "curly quotes"),
    ("a = " + "[" * 5000, "nested too deeply"),
    ("#" * 2_100_000, "over the limit of 2 MB"),
]


@pytest.mark.parametrize(("text", "message"), BAD_CASES, ids=[text[:40] for text, _ in BAD_CASES])
def test_a_bad_case_is_refused(tmp_path, capsys, text, message):
    case = tmp_path / "case.toml"
    case.write_text(text, encoding="utf-8")
    said = refusal(capsys, tmp_path, "solve", case, "--out", tmp_path / "runs" / "a")
    assert re.search(message, said), said


@pytest.mark.parametrize("setting", ["tree.seed", "tree.seed=[1", "tree=1", "tree.sed=1", "=1"])
def test_a_bad_setting_is_refused(tmp_path, capsys, setting):
    said = refusal(capsys, tmp_path, "generate", "--set", setting, "--out", tmp_path / "a")
    assert setting.partition("=")[0] in said


@pytest.mark.parametrize(("key", "limit"), [("liabilities.projection", 20), ("tree.file", 600)])
def test_an_oversized_table_is_refused_unread(tmp_path, capsys, key, limit):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate((limit + 1) * 10**6)
    setting = f"{key}='{tmp_path / 'big.csv'}'"
    said = refusal(capsys, tmp_path, "solve", "--set", setting, "--out", tmp_path / "a")
    assert f"over the limit of {limit} MB" in said


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


ODD_FUND = "<script>alert(1)</script> {{ 7 * 191 }} */ ; shell 'date';"
ODD_ASSETS = ["=SUM(A1:A2)", 'O\'Neil "AA"; end;', "Aktien <b>Zürich</b> $x^$", "1e5", "@a, #b"]


def test_odd_names_stay_plain_text_and_change_no_figure(tmp_path):
    case = paper_case().model_dump(mode="json", exclude_none=True)
    case["fund"] |= {"name": ODD_FUND, "money_unit": "<i>€</i>"}
    for asset, name in zip(case["assets"], ODD_ASSETS, strict=True):
        asset["name"] = name
    (tmp_path / "case.toml").write_text(tomli_w.dumps(case), encoding="utf-8")
    odd, plain, again = tmp_path / "odd", tmp_path / "plain", tmp_path / "again"
    assert run("solve", tmp_path / "case.toml", *SMALL, "--out", odd) == 0
    assert run("solve", *SMALL, "--out", plain, "--no-report") == 0
    own_tree = ("--set", f"tree.file='{odd / 'tree.csv'}'")
    assert run("solve", tmp_path / "case.toml", *own_tree, "--out", again, "--no-report") == 0

    expected, *others = (
        json.loads((folder / "summary.json").read_text("utf-8"))["first_stage"]["weights"]
        for folder in (plain, odd, again)
    )
    for weights in others:
        assert list(weights) == ODD_ASSETS
        assert list(weights.values()) == pytest.approx(list(expected.values()), abs=1e-6)

    page = Page((odd / "report.html").read_text("utf-8"))
    assert not page.tags & {"script", "b", "i"}
    assert all(name in page.text for name in [ODD_FUND, *ODD_ASSETS])
    for name in ("alm.dat", "alm.run"):
        lines = (odd / name).read_text("utf-8").splitlines()
        assert not [line for line in lines if "shell" in line.partition("#")[0]]
    for table in odd.rglob("*.csv"):
        with table.open(encoding="utf-8", newline="") as file:
            cells = {cell for row in csv.reader(file) for cell in row}
        assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]


def test_a_template_named_by_a_case_reaches_no_python(tmp_path, capsys):
    (tmp_path / "own.j2").write_text("{{ cycler.__init__.__globals__.os.getcwd() }}")
    (tmp_path / "case.toml").write_text("model.template = 'own.j2'")
    said = refusal(capsys, tmp_path, "generate", tmp_path / "case.toml", "--out", tmp_path / "a")
    assert "own.j2" in said
    assert "unsafe" in said
