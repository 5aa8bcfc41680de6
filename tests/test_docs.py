"""The docs' examples run, and their links lead somewhere."""

import re
import shlex
import shutil
from copy import deepcopy

import pytest

import pension_alm
from pension_alm.case import load
from pension_alm.case.projection import load_projection
from tests.command import run
from tests.support import QUICK, ROOT, SMALL, flags

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


@pytest.fixture
def tiny_defaults(monkeypatch, tmp_path):
    """The paper's case on a tiny tree, in a scratch folder."""
    defaults = deepcopy(load.default_layer())
    defaults["tree"]["branching"] = [4, 2, 2]
    load.paper_case()  # It is cached, and must stay the real one.
    monkeypatch.setattr(load, "default_layer", lambda: defaults)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readmes_commands_run(tiny_defaults, tmp_path):
    shutil.copytree(ROOT / "runs" / "example", tmp_path / "runs" / "example")
    lines = [line for block in blocks("README.md", "sh") for line in block.splitlines()]
    commands = [
        shlex.split(line, comments=True) for line in lines if line.startswith("pension-alm")
    ]
    assert len(commands) >= 5
    for _, *arguments in commands:
        workers = ["--workers", 1] if arguments[0] in ("assess", "backtest") else []
        own = any(argument.endswith("case.toml") for argument in arguments)
        tree = flags({"tree.periods": [1, 3], "tree.branching": [10, 8]}) if own else []
        assert run(*arguments, *workers, *tree) == 0, arguments


def test_the_python_example_runs(tiny_defaults, capsys):
    (code,) = blocks("docs/python.md", "python")
    exec(code, {"__name__": "__main__"})
    assert "optimal" in capsys.readouterr().out


def test_the_untidy_table_is_read_as_it_stands(tmp_path):
    table, *_ = blocks("docs/data.md", "text")
    (tmp_path / "flows.csv").write_text(table)
    projection = load_projection(tmp_path / "flows.csv")
    assert projection.years == (2026, 2027)
    assert projection.net_flow.tolist() == [41_000 - 36_000.5, 40_590 - 37_750]


def test_the_modelers_guide_runs(tmp_path):
    (model,), (data,), (line,) = (blocks("docs/modeling.md", x) for x in ("ampl", "toml", "jinja"))
    pension_alm.init(tmp_path)
    (tmp_path / "risky.mod").write_text(model + "param wages {NODES} > 100;")
    (tmp_path / "case.toml").write_text(data)
    with (tmp_path / "alm.dat.j2").open("a") as template:
        template.write(line)
    overrides = SMALL | {"model.template": tmp_path / "alm.dat.j2"}
    files = {"model": tmp_path / "risky.mod", "overrides": overrides}
    solved = pension_alm.solve(tmp_path / "case.toml", tmp_path / "run", **files, **QUICK)
    held, wealth = solved.variable("Hold"), solved.variable("Wealth")
    shares = [(held[n, "stocks"] + held[n, "property"]) / wealth[n,] for n, _ in held]
    assert max(shares) == pytest.approx(0.4, abs=1e-6)
