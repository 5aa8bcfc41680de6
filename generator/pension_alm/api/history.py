"""The command backtest --history: walk through a history, and write the tables and the report."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from operator import index
from pathlib import Path

import numpy as np

from pension_alm.advice.cautions import case_cautions
from pension_alm.api.calibrate import paths_of
from pension_alm.api.results import Study
from pension_alm.base.cautions import summary_entries, texts
from pension_alm.base.errors import InputError
from pension_alm.base.progress import Progress
from pension_alm.case import Case
from pension_alm.case.history import read_history
from pension_alm.engines.choice import Engine
from pension_alm.markets.economies.equilibrium.series import PROPERTY, STOCKS
from pension_alm.report.history.page import history_page
from pension_alm.report.history.summary import ONE_SAMPLE
from pension_alm.store.folder import AnyPath, check_free, new_folder, write_summary
from pension_alm.store.inputs import require_generated_tree, write_case
from pension_alm.store.tables import write_columns, write_rows
from pension_alm.studies.backtest.cautions import backtest_cautions
from pension_alm.studies.backtest.plan import BacktestPlan
from pension_alm.studies.backtest.policy import Policy
from pension_alm.studies.backtest.rules import BacktestTerms
from pension_alm.studies.calibration import Choices
from pension_alm.studies.history.economies import check_view
from pension_alm.studies.history.fund import own_series, placement_cautions, series_for
from pension_alm.studies.history.result import walk_through
from pension_alm.studies.history.walk import walk, years_from
from pension_alm.text.files import write_text

KIND = "history"


@dataclass(frozen=True)
class WalkOptions:
    """The options of a backtest on real history. Yields are in per cent, at the walk's start."""

    files: AnyPath | Sequence[AnyPath]
    first_year: int | None
    years: int | None
    columns: Mapping[str, str] | None
    dividend_yield: float | None
    rental_yield: float | None
    view: str | None


def write_history(
    case: Case,
    options: WalkOptions,
    out: Path,
    terms: BacktestTerms,
    engine: Engine,
    policies: Sequence[Policy],
    *,
    force: bool,
    progress: Progress,
) -> Study:
    """Walk through the history into a folder, which appears whole or not at all."""
    if options.first_year is None:
        raise InputError("--history needs --from YEAR: the walk begins at the start of that year.")
    require_generated_tree(case, "The backtest")
    check_view(case, options.view)
    check_free(out, KIND, force=force)
    observed = read_history(
        *paths_of(options.files), columns=options.columns, classes=own_series(case)
    )
    history, first = series_for(case, observed), index(options.first_year)
    years = years_from(history, first, None if options.years is None else index(options.years))
    choices = Choices(
        dividend_yield=options.dividend_yield if STOCKS.price in history.factors else None,
        rental_yield=options.rental_yield if PROPERTY.price in history.factors else None,
    )
    progress("Fitting each year")
    course_of = partial(
        walk, history=history, choices=choices, first_year=first, years=years, view=options.view
    )
    plan = BacktestPlan.checked(case, 1, years, terms, engine, policies, course_of)
    walked = walk_through(plan, progress)
    progress("Drawing the report")
    start, rows = walked.walk.cases[0], walked.tables.strategies
    formulation = plan.program.solver.formulation
    cautions, figures = backtest_cautions(plan, [walked.record], walked.tables)
    cautions += [*placement_cautions(case, start, first, options.view), *history.cautions]
    first_tree = walked.walk.moment(0, 0, walked.walk.steps[0]).tree()
    cautions += case_cautions(start, formulation, first_tree)
    # A fund may start near its target, and get most of its advice far from it.
    later = start.aim.cautions_at(float(walked.record.solvency_ratio[:-1, 0].max()))
    told = {caution.code for caution in cautions}
    cautions += [caution for caution in later if caution.code not in told]
    columns = walked.tables.path_columns(case.asset_names)
    columns["calendar_year"] = first + np.asarray(columns["year"])
    with new_folder(out, KIND, force=force) as folder:
        write_case(folder, start, formulation)
        write_rows(folder / "strategies.csv", rows)
        write_columns(folder / "paths.csv", columns)
        write_text(folder / "report.html", history_page(walked, texts(cautions)))
        facts = {
            "history": history.name,
            "quarters": history.span,
            "from": first,
            "years": years,
            "dividend_yield": choices.dividend_yield,
            "rental_yield": choices.rental_yield,
            "view": options.view,
            "terms": asdict(terms),
            **figures,
            **summary_entries([ONE_SAMPLE, *cautions]),
        }
        write_summary(folder, KIND, facts)
    return Study(out, rows, texts([ONE_SAMPLE, *cautions]), {"strategies": rows})
