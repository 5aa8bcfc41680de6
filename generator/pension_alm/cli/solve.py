"""The commands solve and generate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pension_alm
from pension_alm.base.cautions import texts
from pension_alm.cli import options
from pension_alm.cli.terminal import note, print_ending, print_table, print_text

if TYPE_CHECKING:
    from pension_alm.advice.advice import Advice
    from pension_alm.pipeline.solve import Solved


def solve(
    case: options.CaseFile = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The run folder. Default: a new one in runs/."),
    ] = None,
    overrides: options.Settings = None,
    model: options.Model = None,
    engine: options.EngineName = "auto",
    solver: options.Solver = None,
    solver_options: options.SolverOptions = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Skip report.html.")] = False,
    force: options.Force = False,
) -> None:
    """Solve a case and recommend a portfolio."""
    given = options.keywords(locals())
    report = not given.pop("no_report")
    print_run(pension_alm.solve(**given, report=report, progress=True)._solved, report=report)


def generate(
    out: options.Out,
    case: options.CaseFile = None,
    overrides: options.Settings = None,
    model: options.Model = None,
    force: options.Force = False,
) -> None:
    """Write a case's scenario tree and AMPL files, unsolved."""
    given = options.keywords(locals())
    from pension_alm.pipeline.memory import enough_memory
    from pension_alm.pipeline.solve import generate_case
    from pension_alm.store.inputs import resolve_case

    resolved = resolve_case(case, given["overrides"], model)
    with enough_memory(resolved):
        tree = generate_case(resolved, out, force=force)
    print(f"Wrote {tree.size:,} nodes and {tree.scenarios:,} scenarios to {out}")


def print_run(solved: "Solved", *, report: bool) -> None:
    """Show a run's result, and exit with 1 if it has no optimum."""
    outcome, fund = solved.outcome, solved.case.fund
    for text in outcome.notes:
        note(text)
    print(f"{fund.name}, {fund.valued_at}: {solved.tree.scenarios:,} scenarios")
    print(f"Engine: {outcome.engine} ({outcome.engine_reason}). Solver: {outcome.solver}.")
    if solved.advice is None:
        print(f"Status: {outcome.status}. There is no recommendation.", flush=True)
        note(outcome.message)
        print(f"The inputs and solve.log are in {solved.folder}")
        raise typer.Exit(1)
    status = "optimal" if outcome.optimal else f"{outcome.status}. NOT proved optimal"
    print(f"Status: {status}. Objective: {outcome.objective:.6f}. Money in {fund.money_unit}.")
    print("" if outcome.optimal else f"{outcome.message}\n")
    _print_advice(solved.advice)
    if report:
        _print_decision(solved, solved.advice)
    print_ending(texts(solved.advice.cautions()), solved.folder, report=report)
    if not outcome.optimal:
        raise typer.Exit(1)


def _print_advice(advice: "Advice") -> None:
    from pension_alm.report.decision.position import outlook_table, position_table
    from pension_alm.report.decision.trades import trade_table
    from pension_alm.scenarios.premiums import premiums

    for table in (trade_table(advice), position_table(advice), outlook_table(advice)):
        print_table(table.headers, table.rows)
    if found := premiums(advice.case):
        returns = found.table()
        print_table(returns.headers, returns.rows)


def _print_decision(solved: "Solved", advice: "Advice") -> None:
    """The first screen of the report, in brief."""
    from pension_alm.report.decision import comparison, hedge
    from pension_alm.report.decision.trades import trade_sentences

    hedged = hedge.hedge_sentence(hedge.hedged_shares(advice))
    calls = hedge.collateral_sentence(advice)
    for sentence in filter(None, [*trade_sentences(advice), hedged, calls]):
        print_text(sentence, 2)
    compared = comparison.compare(solved, advice)
    if isinstance(compared, str):
        print_text(f"The comparison with today's mix on fresh paths is withheld. {compared}")
    else:
        print_text(f"{compared.opening_words()[:-1]}, on {compared.paths:,} fresh paths:")
        for verdict, text in comparison.verdicts(compared.at_horizon).items():
            print_text(f"  {verdict}: {text}", 4)
        if running_out := compared.running_out():
            print_text(running_out, 2)
    print()
