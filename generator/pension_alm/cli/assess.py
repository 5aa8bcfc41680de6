"""The command assess."""

from typing import Annotated

import typer

import pension_alm
from pension_alm.base.errors import InputError
from pension_alm.cli import options
from pension_alm.cli.terminal import print_ending, print_text

Proposal = Annotated[
    list[str] | None,
    typer.Option(
        "--proposal",
        metavar="ASSET=SHARE",
        help="A portfolio to compare, as in stocks=0.3 or stocks=30%. Repeat it for more assets; "
        "the model chooses the rest.",
    ),
]
Trees = Annotated[
    int | None,
    typer.Option(metavar="N", help="Fresh trees of each kind. Default: 30, or fewer if large."),
]


def assess(
    out: options.Out,
    case: options.CaseFile = None,
    overrides: options.Settings = None,
    proposal: Proposal = None,
    trees: Trees = None,
    model: options.Model = None,
    engine: options.EngineName = "builtin",
    solver: options.Solver = None,
    solver_options: options.SolverOptions = None,
    workers: options.WorkerCount = None,
    scheduler: options.Scheduler = None,
    force: options.Force = False,
) -> None:
    """Tell how far the recommendation can be trusted."""
    given = options.keywords(locals())
    given["proposal"] = _shares(proposal or [])
    found = pension_alm.assess(**given, progress=True)
    for topic, text in found.conclusions.items():
        print_text(f"{topic}. {text}", 2)
        print()
    print_ending(found.warnings, found.folder)


def _shares(entries: list[str]) -> dict[str, float]:
    shares: dict[str, float] = {}
    for entry in entries:
        name, _, text = (part.strip() for part in entry.rpartition("="))
        try:
            share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            name = ""
        if not name:
            raise InputError(f"--proposal {entry!r} is not ASSET=SHARE, such as stocks=0.3.")
        if name in shares:
            raise InputError(f"--proposal names '{name}' twice. Give it one share.")
        shares[name] = share
    return shares
