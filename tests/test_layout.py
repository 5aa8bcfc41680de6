"""The wheel's list of packages, the direction of imports, and who may know which name."""

import re
import tomllib

import pytest

from pension_alm.markets.economies.equilibrium.series import KNOWN_FACTORS
from pension_alm.markets.roles import INDICES, INTEREST_RATES
from pension_alm.markets.rules import RULES
from tests.support import ROOT

SOURCE = ROOT / "generator" / "pension_alm"
LAYERS = [
    {"base"},
    {"text"},
    {"tables", "markets"},
    {"liabilities"},
    {"conic", "case", "aims"},
    {"ampl", "translator", "scenarios"},
    {"modeling"},
    {"accounts"},
    {"engines"},
    {"limits"},
    {"advice"},
    {"store"},
    {"pipeline"},
    {"studies"},
    {"report"},
    {"api"},
    {"cli"},
]


def test_the_wheel_gets_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {path.parent.relative_to(SOURCE.parent) for path in SOURCE.rglob("*.py")}
    assert {".".join(folder.parts) for folder in folders} <= set(listed)


@pytest.mark.parametrize("level", range(len(LAYERS) - 1))
def test_no_layer_imports_from_one_above_it(level):
    above = "|".join(set().union(*LAYERS[level + 1 :]))
    pattern = re.compile(rf"from pension_alm(\.| import )({above})\b")
    files = [path for name in LAYERS[level] for path in (SOURCE / name).rglob("*.py")]
    assert files and not [path.name for path in files if pattern.search(path.read_text("utf-8"))]


ROLES = {*INTEREST_RATES, *INDICES.values()}
IMPLEMENTATIONS = ("markets/economies/", "markets/rules/")
RULE = f"({'|'.join(RULES.keys() - {'python'})})"
NAMES = {
    # An option's help may give one as an example.
    "the paper's factors": (rf"^(?!.*help=).*\b({'|'.join(KNOWN_FACTORS.keys() - ROLES)})\b", ()),
    # A message may name these, since a user types them, but code uses the constants.
    "the roles": (rf"(?<!{{)[\"']({'|'.join(ROLES)})[\"']", ("markets/roles.py",)),
    # "cash" or "stocks" is also a kind, a solvency class or a column, so the line must tell which.
    "the rules": (
        rf"(?i:\brules?\b|_rules?\b)\W* (==|!=|in|not in|\|?=) .*[\"']{RULE}[\"']"
        rf"|markets\.rules(\.| import .*\b){RULE}\b",
        (),
    ),
}


@pytest.mark.parametrize("names", NAMES)
def test_only_their_homes_know_these_by_name(names):
    pattern, homes = NAMES[names]
    files = {path.relative_to(SOURCE).as_posix(): path for path in SOURCE.rglob("*.py")}
    files |= {path.name: path for path in (ROOT / "templates").rglob("*.j2")}
    found = {
        name: match[0]
        for name, path in files.items()
        if (match := re.search(pattern, path.read_text("utf-8"), re.MULTILINE))
    }
    assert not {k: line for k, line in found.items() if not k.startswith(IMPLEMENTATIONS + homes)}


@pytest.mark.parametrize(
    ("names", "line"),
    [
        ("the paper's factors", 'if "stock_price" in history.factors:'),
        ("the roles", 'long = markets["bond_yield"]'),
        ("the rules", 'if asset.rule == "assumed":'),
        ("the rules", 'if entry.get("rule") in ("stocks", "property"):'),
        ("the rules", '_PRICE_OF_RULE = {"stocks": price}'),
        ("the rules", "from pension_alm.markets.rules import RULES, bonds"),
    ],
)
def test_the_search_for_names_finds_them(names, line):
    assert re.search(NAMES[names][0], line)
