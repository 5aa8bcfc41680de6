"""A backtest's set-up, and the task that runs one path of it."""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, is_dataclass
from typing import Any, Self

import numpy as np

from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.case import Case, dump_case
from pension_alm.engines.choice import Engine
from pension_alm.scenarios.generate import Worlds
from pension_alm.scenarios.paths import check_paths
from pension_alm.store.inputs import require_generated_tree
from pension_alm.studies.backtest.course import Course, Simulated
from pension_alm.studies.backtest.policy import Policy
from pension_alm.studies.backtest.program import StochasticProgram
from pension_alm.studies.backtest.rules import (
    BacktestTerms,
    Rule,
    TodaysMix,
    alone,
    benchmark_rules,
)
from pension_alm.studies.backtest.simulator import PathResult, simulate
from pension_alm.studies.backtest.store import PathRecord
from pension_alm.studies.setting import TreeSolver, edited

MAX_PATHS = 20_000
MAX_YEARS = 100


@record
class BacktestPlan:
    """Everything that a path's result depends on."""

    course: Course
    """Where the paths come from: the case's economy, or a market history."""
    years: int
    terms: BacktestTerms
    program: StochasticProgram
    own: tuple[Policy, ...]
    """The user's policies."""
    rules: tuple[Rule, ...]
    """The benchmarks, each of which is a grid of many simple strategies."""
    todays_mix: tuple[TodaysMix, ...] = ()
    """That one strategy, or none."""

    @classmethod
    def checked(
        cls,
        case: Case,
        paths: int,
        years: int,
        terms: BacktestTerms,
        engine: Engine,
        own: Sequence[Policy],
        course_of: Callable[[Case], Course] = Simulated,
    ) -> Self:
        """A plan whose faults, as far as they can be foreseen, have been refused."""
        require_generated_tree(case, "The backtest")
        for flag, value, most in (("--paths", paths, MAX_PATHS), ("--years", years, MAX_YEARS)):
            if not 1 <= value <= most:
                raise InputError(f"{flag} must be from 1 to {most:,}, not {value:,}.")
        aim, kind = case.aim, case.objective.kind
        if terms.bonuses and aim.payment.kind != "bonus":
            raise InputError(f"The {kind} model has no bonuses. Leave out --bonuses.")
        course = course_of(edited(case, "objective", bonuses=terms.bonuses))
        case = course.case
        check_paths(case, paths, years)
        case.check_horizon(years - 1 + sum(case.tree.periods))
        first = course.moment(0, 0, course.worlds(0, 0)[0])
        solver = TreeSolver.tried_on(first.case, first.tree(), engine)
        for path in range(paths):
            _require_liabilities(case, course.worlds(path, years))
        keeps_mix = aim.backtests_todays_mix or course_of is not Simulated
        todays_mix = TodaysMix.of(case, terms) if keeps_mix else []
        rules = tuple(benchmark_rules(case, terms, solver.formulation))
        program = StochasticProgram(case.aim.backtest_programs(), solver)
        plan = cls(course, years, terms, program, tuple(own), rules, tuple(todays_mix))
        if rules:  # A model that cannot move the fund is refused before any file is written.
            plan.simulate([alone(rules[0], rules[0].names[0])], 0)
        plan._check_names()
        return plan

    def _check_names(self) -> None:
        for policy in self.own:
            if isinstance(policy.names, str) or not policy.names:
                raise InputError(f"The names of {type(policy).__name__} must be a list of text.")
        if len(set(self.names)) < len(self.names):
            twice = next(name for name in self.names if self.names.count(name) > 1)
            raise InputError(f"Two strategies are named '{twice}'. Rename one.")

    @property
    def case(self) -> Case:
        """The fund at the start."""
        return self.course.case

    @property
    def followed(self) -> tuple[Policy, ...]:
        """The policies whose every year is stored and reported. Of the rules, only the end is."""
        return (self.program, *self.todays_mix, *self.own)

    @property
    def followed_names(self) -> list[str]:
        """The strategies of those policies."""
        return [name for policy in self.followed for name in policy.names]

    @property
    def names(self) -> list[str]:
        """Every strategy, in the order of a PathRecord."""
        return self.followed_names + [name for rule in self.rules for name in rule.names]

    def setup(self) -> dict[str, Any]:
        """What must be the same for a folder to be resumed. File names play no part."""
        solver, files = self.program.solver, self.program.solver.formulation
        return {
            "case": case_digest(self.case),
            "model": _digest(files.model.text, files.template, *(s.text for s in files.extra_data)),
            "years": self.years,
            "terms": asdict(self.terms),
            "engine": solver.engine.name,
            "solver": solver.engine.solver,
            "solver_options": dict(solver.engine.options or {}),
            "strategies": _digest(*self.names, *self._own_decisions()),
        }

    def _own_decisions(self) -> Iterator[str]:
        """Texts that tell the user's policies from others: their fields, without addresses in
        memory, and what they do on the first path. A faulty policy fails here."""
        fields = (repr(policy) for policy in self.own if is_dataclass(policy))
        yield from (re.sub(r" at 0x\w+", "", text) for text in fields)
        for policy in self.own:
            result = self.simulate([policy], 0)
            amounts = np.append(result.holdings, result.payment) / self.case.fund.reserves
            yield repr((amounts.round(8) + 0.0).tolist())  # Adding 0.0 turns -0.0 into 0.0.

    def simulate(self, policies: Sequence[Policy], path: int) -> PathResult:
        """These policies on one path."""
        return simulate(self.course, self.program.solver.formulation, policies, path, self.years)

    def run(self, path: int) -> PathRecord:
        """Every strategy on one path."""
        result = self.simulate((*self.followed, *self.rules), path)
        followed = slice(len(self.followed_names))
        ratio, ruined = result.ratio, result.capital[1:] < 0
        return PathRecord(
            final_ratio=ratio[-1],
            bankrupt_year=np.where(ruined.any(axis=0), ruined.argmax(axis=0) + 1, 0),
            bonus_ratio=(result.payment / result.reserves[:-1, None]).mean(axis=0),
            fallback_years=(result.fallback != "").sum(axis=0),
            solvency_ratio=ratio[:, followed],
            holdings=result.holdings[:, followed],
            bonus=result.payment[:, followed],
            fallback=result.fallback[:, followed],
            reserves=result.reserves,
            final_shortfall=self.case.aim.risk.final_depth(result.ledger.before_trading),
        )


def _require_liabilities(case: Case, worlds: list[Worlds]) -> None:
    for year, world in enumerate(worlds):
        if world.reserves[0] <= 0:
            raise InputError(
                f"The liabilities run off in year {year}, and then there is no "
                f"{case.aim.ratio.name}. Set --years to {year - 1} or less."
            )


def case_digest(case: Case) -> str:
    """A hash of what a case's results depend on: all but its file names and format version."""
    nameless = edited(case, "model", file=None, template=None, data=())
    return _digest(dump_case(nameless.model_copy(update={"format_version": 1}), record=False))


def _digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()
