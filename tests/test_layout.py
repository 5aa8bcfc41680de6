"""The wheel's list of packages, the direction of imports, and who may know which name."""

import ast
import re
import tomllib
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter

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


def module_name(path):
    return ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts).removesuffix(".__init__")


@cache
def syntax_nodes():
    """Every node of the syntax tree of each module."""
    files = SOURCE.rglob("*.py")
    return {module_name(p): list(ast.walk(ast.parse(p.read_text("utf-8")))) for p in files}


@cache
def imports():
    """Our modules that each module imports: at its top, in a function, or for its types."""
    modules, found = syntax_nodes(), {}
    for module, nodes in modules.items():
        named = set()
        for node in nodes:
            if isinstance(node, ast.Import):
                named |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                whole = [f"{node.module}.{alias.name}" for alias in node.names]
                named |= {name if name in modules else node.module for name in whole}
        found[module] = named & modules.keys()
    return found


def packages_used_by(package):
    own = (used for module, used in imports().items() if module.split(".")[1:2] == [package])
    # The top of the package is the public API.
    return {[*name.split("."), "api"][1] for used in own for name in used} - {package}


def test_every_package_has_a_layer_and_no_module_is_loose():
    tops = {path.relative_to(SOURCE).parts[0] for path in SOURCE.rglob("*.py")}
    assert tops == {"__init__.py", "__main__.py"}.union(*LAYERS)


@pytest.mark.parametrize("level", range(len(LAYERS)))
def test_no_layer_imports_from_one_above_it(level):
    above = set().union(*LAYERS[level + 1 :])
    assert not {name: used for name in LAYERS[level] if (used := packages_used_by(name) & above)}


def test_the_translator_knows_nothing_of_pensions():
    assert packages_used_by("translator") == {"base", "text", "tables", "conic"}
    assert packages_used_by("tables") == {"base", "text"}


def test_conic_knows_nothing_of_ampl_or_of_pensions():
    assert packages_used_by("conic") - {"text"} == {"base"}


def test_no_modules_import_one_another_in_a_circle():
    graph = dict(imports())
    # The one exception: a case has an aim, and the aim names its case's type in an annotation.
    graph["pension_alm.aims.base"] = graph["pension_alm.aims.base"] - {"pension_alm.case"}
    TopologicalSorter(graph).prepare()  # Its error names the circle.
    assert "pension_alm.cli.application" in imports()["pension_alm.cli.main"]


def test_no_two_classes_share_a_name():
    nodes = (node for module in syntax_nodes().values() for node in module)
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert not [name for name, count in names.items() if count > 1]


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
