"""The commands init, run, verify and doctor."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

import pension_alm
from pension_alm.base.progress import display
from pension_alm.cli import options
from pension_alm.cli.terminal import note, print_notes

if TYPE_CHECKING:
    from pension_alm.engines.choice import Outcome
    from pension_alm.store.verify import Findings

_MOST_VALUES = 40  # A variable with more values is printed as their range.


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to put them.")],
    example: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="An invented fund in place of the paper's company: closed-scheme, public-plan "
            "or finnish-company.",
        ),
    ] = None,
) -> None:
    """Copy a case, its model and the data template, to edit."""
    for path in pension_alm.init(folder, example=example):
        print(f"Wrote {path}")
    print(f"Edit them, then: pension-alm solve {folder / 'case.toml'}")


def run(
    model: Annotated[Path, Argument(metavar="MOD", help="An AMPL model.")],
    data: Annotated[list[Path] | None, Argument(metavar="[DAT]...", help="Its data.")] = None,
    engine: options.EngineName = "auto",
    solver: options.Solver = None,
    solver_options: options.SolverOptions = None,
    as_json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False,
    nl: Annotated[
        Path | None, Option(metavar="FILE", help="Also export the problem as an .nl file.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Solve any AMPL model and data files."""
    given = options.keywords(locals())
    from pension_alm.api.any_model import export_nl, solve_files
    from pension_alm.engines.choice import Engine

    chosen = Engine(engine, solver, given["solver_options"])
    if nl is not None:
        export_nl(model, data or [], nl, chosen, force=force)
        note(f"Wrote {nl}")
    with display() as progress:
        progress("Solving")
        outcome = solve_files(model, data or [], chosen)
    for text in outcome.notes:
        note(text)
    if as_json:
        keys = ("status", "objective", "engine", "engine_reason", "solver", "message")
        bound = {} if outcome.bound is None else {"bound": outcome.bound}
        print(json.dumps({key: getattr(outcome, key) for key in keys} | bound))
    else:
        _print_outcome(outcome)
    raise typer.Exit(0 if outcome.optimal else 1)


def verify(run: Annotated[Path, Argument(metavar="RUN", help="A run folder.")]) -> None:
    """Audit a run folder: hashes, constraints and a second solve."""
    with display() as progress:
        progress("Auditing")
        findings = pension_alm.verify(run)
    _report_and_exit(findings, "FAILED", f"{run} holds." if findings else f"{run} FAILS the audit.")


def doctor() -> None:
    """Show which engines and solvers work here."""
    findings = pension_alm.doctor()
    _report_and_exit(
        findings, "no", "Ready to solve." if findings else "This installation is faulty."
    )


def _report_and_exit(findings: "Findings", failure_word: str, verdict: str) -> None:
    """Print a line for each check. Findings are true if all their checks passed."""
    width = max(len(check.name) for check in findings.checks)
    for check in findings.checks:
        word = "ok" if check.passed else failure_word
        head = f"{word:{len(failure_word)}}  {check.name:{width}}  "
        print(head + check.detail.replace("\n", "\n" + " " * len(head)))
    print_notes(findings.warnings)
    print(verdict)
    raise typer.Exit(0 if findings else 1)


def _print_outcome(outcome: "Outcome") -> None:
    print(f"Engine: {outcome.engine} ({outcome.engine_reason}). Solver: {outcome.solver}.")
    if outcome.optimal:
        print(f"Status: optimal. Objective: {outcome.objective:.10g}")
    else:
        print(f"Status: {outcome.status}. {outcome.message}")
    for name, entry in outcome.variables.items():
        values = entry.values
        if len(values) > _MOST_VALUES:
            print(f"{name}: {len(values):,} values from {values.min():.7g} to {values.max():.7g}")
        else:
            for position, value in enumerate(values):
                print(f"{entry.label(name, position)} = {value:.7g}")
