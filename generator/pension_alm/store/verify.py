"""The audit of a run folder. It reads nothing outside the folder, and changes nothing."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from pension_alm import translator
from pension_alm.accounts import holdings_of
from pension_alm.advice.advice import Advice, advise
from pension_alm.advice.cautions import case_cautions
from pension_alm.ampl.render import read_template
from pension_alm.base.arrays import Indexed
from pension_alm.base.cautions import texts
from pension_alm.base.errors import InputError
from pension_alm.case import Case, load_case
from pension_alm.engines.ampl_engine import AUDIT_TOLERANCE
from pension_alm.engines.choice import Engine, solve_builtin
from pension_alm.limits.audit import audit_limits, stored_limit_data
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import generate_tree
from pension_alm.scenarios.tree import Tree
from pension_alm.store import compare
from pension_alm.store.folder import SUMMARY, AnyPath, read_summary, sha256
from pension_alm.store.inputs import dimensions
from pension_alm.store.values import read_values

TOLERANCE = 1e-6
"""For constraints, relative to the size of their terms, and for the objective."""

_INPUTS = ("case.toml", "alm.mod", "alm.dat", "alm.dat.j2", "alm.run", "tree.csv")
_RESULTS = ("solution.csv", "variables.csv", "duals.csv", "solve.log")
_SINCE_FORMAT_2 = ("before_trading", "trading_cost", "withheld")
_SAME_TREES = ("0.2.0",)  # earlier releases in which a seed draws the same numbers as in this one
_MOST_NAMED = 5


@dataclass(frozen=True)
class Check:
    """One test of `verify` or `doctor`.

    Attributes:
        name: What was tested, such as "Files".
        passed: Whether it held.
        detail: What was found, in words.
    """

    name: str
    passed: bool
    detail: str


@dataclass(frozen=True)
class Findings:
    """The checks of `verify` or `doctor`. True only if `ok`.

    Attributes:
        checks: Each test, in the order in which it was made.
        ok: The verdict.
        warnings: What the reader of a run that holds must still know. They are found anew, not
            copied from the folder.
    """

    checks: tuple[Check, ...]
    ok: bool
    warnings: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.ok


def verify(run: AnyPath) -> Findings:
    """Audit a run folder: its hashes, its data, each constraint, and a second solve.

    Returns Findings. A run that fails the audit does not raise.
    """
    folder = Path(run)
    if not any(os.path.lexists(folder / name) for name in (SUMMARY, "alm.dat")):
        raise InputError(f"{folder} is not a run folder. Name one that `pension-alm solve` wrote.")
    try:
        summary = read_summary(folder)
    except InputError as error:
        return Findings((Check("Files", False, str(error)),), ok=False)
    if summary.get("kind") != "run":
        raise InputError(f"{folder} holds the results of a {summary.get('kind')}, not one run.")
    audit = _Audit(folder, summary)
    checks = tuple(_attempt(name, test) for name, test in audit.tests())
    ok = all(check.passed for check in checks)
    return Findings(checks, ok, tuple(texts(audit.advice.cautions())) if ok else ())


def _attempt(name: str, test: Callable[[], str]) -> Check:
    try:
        return Check(name, True, test())
    except InputError as error:
        return Check(name, False, str(error))


@dataclass
class _Audit:
    """Each test returns what it saw, or raises InputError with what is wrong."""

    folder: Path
    summary: dict[str, Any]

    def tests(self) -> Iterator[tuple[str, Callable[[], str]]]:
        yield "Files", self.hashes
        yield "Tree", self.drawn_again
        yield "Data", self.data
        if self.has_plan:
            yield "Constraints", self.constraints
            yield "Results", self.results
        yield "Second solve", self.second_solve
        if self.has_plan:
            yield "Money", self.money
            yield "Limits", self.limits

    def hashes(self) -> str:
        stated = self.summary.get("sha256")
        if not isinstance(stated, dict):
            raise InputError(f"{SUMMARY} holds no hashes.")
        needed = _INPUTS + (_RESULTS if self.has_plan else ())
        present = {path.name for path in self.folder.iterdir() if path.is_file()}
        needed += tuple(present & {"report.html"})
        faults = [f"{name} has no hash in {SUMMARY}" for name in needed if name not in stated]
        for name, digest in stated.items():
            if name not in present:
                faults.append(f"{name} is missing")
            elif sha256(self.folder / name) != digest:
                faults.append(f"{name} has changed")
        if faults:
            raise InputError("; ".join(faults) + ".")
        return f"All {len(stated)} files match their SHA-256."

    def drawn_again(self) -> str:
        stored = self.tree.columns()
        if self.case.tree.file is not None:
            return "tree.csv came from a file, and is taken as given."
        if self.case.holds_objects:
            return "tree.csv is taken as given: objects given from Python drew it."
        versions = self.summary.get("versions")
        same = [(release, version("numpy")) for release in (version("pension-alm"), *_SAME_TREES)]
        if (
            not isinstance(versions, dict)
            or (versions.get("pension-alm"), versions.get("numpy")) not in same
        ):
            return "tree.csv is taken as given: other releases of pension-alm or NumPy drew it."
        for name, values in generate_tree(self.case).columns().items():
            rounding = TOLERANCE * np.abs(values).max()
            if (
                len(stored.get(name, ())) != len(values)
                or abs(stored[name] - values).max() > rounding
            ):
                raise InputError(f"The column {name} of tree.csv is not what case.toml gives.")
        return "case.toml and its seed give tree.csv again."

    def data(self) -> str:
        text = self.formulation.data_text(self.case, self.tree)
        lines = zip_longest(
            self._source("alm.dat").text.split("\n"), text.split("\n"), fillvalue=""
        )
        for number, (stored, expected) in enumerate(lines, start=1):
            if not compare.same_line(stored, expected):
                raise InputError(
                    f"alm.dat, line {number}, is not what case.toml and tree.csv give."
                )
        return "alm.dat is what case.toml and tree.csv give."

    def constraints(self) -> str:
        audit = self._audit(self.variables, "variables.csv")
        if not self._is_objective(audit.objective):
            raise InputError(
                f"variables.csv gives the objective {audit.objective:.10g}, but {SUMMARY} "
                f"states {self.summary.get('objective')}."
            )
        return f"All {audit.checked:,} constraints and bounds hold to {self.tolerance:g}."

    def money(self) -> str:
        flows = self.advice.flows
        if waste := self.advice.waste():
            # A later decision may leave money unspent, as the run says. None may overspend.
            if flows.thrown_away[0] or not flows.thrown_away[flows.wasteful].all():
                raise InputError(waste)
            return f"Today's money adds up, and no decision spends more than it has. {waste}"
        if reason := flows.withheld:
            return f"NOT CHECKED, since {reason.rstrip('.')}."
        return f"The model's budget is spent in full at all {self.tree.decision_nodes:,} decisions."

    def limits(self) -> str:
        return audit_limits(self.case, self.tree, self.formulation, self.advice.misses)

    def results(self) -> str:
        size = self.case.fund.reserves
        stored = compare.read_columns(self.folder / "solution.csv")
        # Files that an earlier release wrote lack what has been added since.
        newer = set(_SINCE_FORMAT_2 if self.summary["format_version"] < 2 else ())
        if not self.formulation.has_soft_limits:
            newer |= {*self.advice.shortages.facts(), *self.advice.shortages.columns()}
        columns = {k: x for k, x in self.advice.columns().items() if k in stored or k not in newer}
        if fault := compare.table_difference(stored, columns, size):
            self._audit(self._with_holdings(stored), f"solution.csv ({fault})")
            raise InputError(f"solution.csv does not follow from variables.csv: {fault}.")
        for name, value in (self.advice.facts() | dimensions(self.case, self.tree)).items():
            if name in newer and name not in self.summary:
                continue
            if key := compare.mapping_difference(self.summary.get(name), value, name):
                raise InputError(f"{key} in {SUMMARY} does not follow from the other files.")
        log = self._source("solve.log").text
        if not log.startswith(f"Engine: {self.summary.get('engine')} "):
            raise InputError(f"{SUMMARY} and solve.log name different engines.")
        return f"solution.csv and {SUMMARY} follow from the stored variables."

    def second_solve(self) -> str:
        status = self.summary.get("status")
        if not self.has_plan:
            raise InputError(f"The run's status is {status}: it holds no solution to audit.")
        if status != "optimal":
            return f"None was made: the run's status is {status}, so it claims no optimum."
        outcome = solve_builtin(lambda: self.instance, Engine("builtin"), details=False)
        if outcome.objective is None:
            raise InputError(f"alm.mod and alm.dat now solve as {outcome.status}.")
        if not self._is_objective(outcome.objective):
            raise InputError(
                f"alm.mod and alm.dat have the optimum {outcome.objective:.10g}, but {SUMMARY} "
                f"states {self.summary.get('objective')}."
            )
        held = holdings_of(self.tree, outcome.variables)[0]
        gap = np.abs(held / held.sum() - self.advice.planned.weights).max()
        return f"The optimum is again {outcome.objective:.8g}; the weights differ by {gap:.1e}."

    @property
    def has_plan(self) -> bool:
        return self.summary.get("status") == "optimal" or self.summary.get("objective") is not None

    @property
    def tolerance(self) -> float:
        return AUDIT_TOLERANCE if self.summary.get("engine") == "ampl" else TOLERANCE

    @cached_property
    def case(self) -> Case:
        return load_case(self.folder / "case.toml")

    @cached_property
    def tree(self) -> Tree:
        from pension_alm.scenarios.tree_file import read_tree

        return read_tree(self.folder / "tree.csv", self.case)

    @cached_property
    def formulation(self) -> Formulation:
        extras = tuple(self._source(path.name) for path in self.case.model.data)
        stored = Formulation(
            self._source("alm.mod"), read_template(self.folder / "alm.dat.j2"), extras
        )
        return replace(stored, limit_data=stored_limit_data(self._source("alm.dat").text, stored))

    @cached_property
    def instance(self) -> translator.Instance:
        model = translator.parse_model(self._source("alm.mod"))
        return translator.translate(model, translator.parse_data(self._source("alm.dat")))

    @cached_property
    def variables(self) -> dict[str, Indexed]:
        return read_values(self.folder / "variables.csv")

    @cached_property
    def advice(self) -> Advice:
        cautions = case_cautions(self.case, self.formulation, self.tree)
        return advise(self.case, self.formulation, self.tree, self.variables, cautions)

    def _source(self, name: str) -> translator.Source:
        return translator.read_source(self.folder / name)

    def _is_objective(self, value: float) -> bool:
        stated = self.summary.get("objective")
        return isinstance(stated, float | int) and math.isclose(
            stated, value, rel_tol=self.tolerance, abs_tol=self.tolerance / 10
        )

    def _audit(self, values: Mapping[str, Indexed], source: str) -> translator.Audit:
        audit = self.instance.audit(values, self.tolerance)
        if audit.violations:
            worst = (f"{v.label} by {v.relative:.1e}" for v in audit.violations[:_MOST_NAMED])
            raise InputError(
                f"The values in {source} break {len(audit.violations):,} constraints. The worst, "
                f"relative to their size: {', '.join(worst)}."
            )
        return audit

    def _with_holdings(self, stored: Mapping[str, list[str]]) -> dict[str, Indexed]:
        """The variables with the holdings of solution.csv, to name what those would break."""
        hold = self.variables["Hold"]
        try:
            cells = zip(*hold.index, strict=True)
            values = np.array([stored[f"holding_{j}"][int(n)] for n, j in cells], float)
        except (LookupError, ValueError):
            return self.variables
        return self.variables | {"Hold": Indexed(hold.index, values)}
