"""A history as the one path of a backtest. No year's fit or tree sees a later quarter."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from pension_alm.base.errors import InputError
from pension_alm.base.progress import Progress, silent
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.case.history import MarketHistory
from pension_alm.markets import Markets
from pension_alm.markets.economies.equilibrium import EquilibriumEconomy
from pension_alm.scenarios.generate import Worlds, generate_tree, move_to, today
from pension_alm.studies.backtest.course import TREE_STREAM, Moment
from pension_alm.studies.calibration import Choices, estimate_economy
from pension_alm.studies.calibration.estimate import anchor
from pension_alm.studies.calibration.shrinkage import YEAR
from pension_alm.studies.history.economies import Observed, economy_of_year, on_curves
from pension_alm.studies.history.fund import placed_in


@record
class Walk:
    """The course of events from the start of `first_year`. Entry t is for t years later."""

    history: MarketHistory
    first_year: int
    cases: Sequence[Case]
    """The fund with the economy that was fitted at each date."""
    steps: Sequence[Worlds]
    """The reserves at each date, and the returns and the cash flow that led there."""
    case: Case
    """The first of `cases`, with the history itself for its economy."""
    progress: Progress = silent

    def worlds(self, path: int, years: int) -> list[Worlds]:
        """Today and the end of each year."""
        return list(self.steps[: years + 1])

    def moment(self, path: int, year: int, world: Worlds) -> Moment:
        """The start of a year, whose tree comes from that year's fit."""
        self.progress("Years", year, len(self.steps) - 1)
        case = self.cases[year]
        seed = (case.tree.seed, TREE_STREAM, path, year)
        return Moment(case, cache(partial(generate_tree, case, seed=seed)))


def years_from(history: MarketHistory, first_year: int, years: int | None) -> int:
    """The length of the walk: as stated, or else as far as the history has whole years."""
    most = int(history.quarters[-1] + 1) // YEAR - first_year
    if YEAR * first_year <= history.quarters[0] or most < 1:
        raise InputError(
            f"--from is {first_year}, but the history in {history.name} covers {history.span}. "
            "The walk needs quarters before that year to fit on, and the whole of that year."
        )
    if years is not None and years > most:
        raise InputError(
            f"--years is {years}, but the last whole year of {history.name} is "
            f"{first_year + most - 1}. Give {most} or less."
        )
    return most if years is None else years


def walk(
    case: Case,
    history: MarketHistory,
    choices: Choices,
    first_year: int,
    years: int,
    view: str | None = None,
) -> Walk:
    """Fit the economy at the start of each year, and move the liabilities through the history."""
    known = YEAR * first_year - int(history.quarters[0])  # quarters before the walk begins
    history = anchor(history, choices, known)
    pasts = [history.first(known + YEAR * year) for year in range(years + 1)]
    economies = [economy_of_year(case, _fit(past, choices), past, view) for past in pasts]
    # The fund keeps its own calendar, so its economy has a label and not a date to compare with.
    economies[0] = economies[0].model_copy(update={"as_of": f"the start of {first_year}"})
    observed = Observed.of(economies, history, known)
    cases = [placed_in(case, economies[0], history)]
    whole = cases[0].model_copy(update={"economy": observed})
    steps = [today(whole)]
    for year, economy in enumerate(economies[1:]):
        reached = Markets(replace(observed, year=year), np.array([[year + 1.0]]))
        if not on_curves(case):  # The fit of the year's end, set back to its start, moves the fund.
            before = economy.at(economy.state_of(pasts[year].levels), economies[year].as_of)
            reached = Markets(before, economy.start()[None])
        moving = cases[-1].model_copy(update={"economy": reached.economy})
        world = move_to(moving, today(moving), 1.0, reached)
        later = moving.at_later_date(reached, 1, float(world.reserves[0]), world.granted)
        cases.append(later.model_copy(update={"economy": economy}))
        steps.append(replace(world, elapsed=year + 1.0, states=steps[-1].states + 1))
    return Walk(history, first_year, cases, steps, whole)


def _fit(history: MarketHistory, choices: Choices) -> EquilibriumEconomy:
    try:
        return estimate_economy(history, choices, anchored=True).economy
    except InputError as error:
        raise InputError(
            f"The fit on {history.span} is refused, so the walk cannot pass the start of "
            f"{(history.quarters[-1] + 1) // YEAR}. Choose a later --from, or fewer "
            f"--years. The cause: {error}"
        ) from error
