"""What the public functions return."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pension_alm.advice.advice import Advice
from pension_alm.base.arrays import Column, Indexed
from pension_alm.base.cautions import texts
from pension_alm.base.errors import InputError, SolveError, did_you_mean
from pension_alm.engines.choice import Outcome
from pension_alm.pipeline.solve import Solved
from pension_alm.report.decision.position import position_values

if TYPE_CHECKING:
    from pandas import DataFrame

Subscripts = tuple[int | float | str, ...]
Rows = list[dict[str, Any]]


class Result:
    """How a solve ended, and the values of the model's variables and duals.

    Attributes:
        status: "optimal", "infeasible", "unbounded", "inaccurate", "limit" or "failure".
        objective: The objective's value, or None if there is no solution.
        bound: In a model with integer variables, the best objective that is still possible.
        message: The residuals of a solution, or else what went wrong.
        engine: "ampl" or "builtin".
        solver: The solver that gave the answer.
        duals_note: Why the duals are missing, or how to read them. Usually empty.

    Without a solution, asking for values raises SolveError. A search over integer variables that
    stopped early has the values of its best plan, though its status is not "optimal".
    """

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome
        self.status: str = outcome.status.value
        self.objective = outcome.objective
        self.bound = outcome.bound
        self.message = outcome.message
        self.engine = outcome.engine
        self.solver = outcome.solver
        self.duals_note = outcome.duals_note

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.status}, objective {self.objective}>"

    def variable(self, name: str) -> dict[Subscripts, float]:
        """A variable's values by subscripts, as in `variable("Hold")[0, "stocks"]`."""
        return self._values(self._outcome.variables, name)

    def dual(self, name: str) -> dict[Subscripts, float]:
        """A constraint's duals by subscripts: the objective's gain per unit of its right side."""
        if self.duals_note and not self._outcome.duals:
            raise SolveError(self.duals_note)
        return self._values(self._outcome.duals, name)

    def _values(self, named: Mapping[str, Indexed], name: str) -> dict[Subscripts, float]:
        if not self._outcome.has_plan:
            self._outcome.require_optimal("The problem")
        if name not in named:
            raise InputError(f"The solution holds no '{name}'.{did_you_mean(name, named)}")
        entry = named[name]
        return {entry.key(k): value for k, value in enumerate(entry.values.tolist())}


class _Tabled:
    """A result with tables."""

    if TYPE_CHECKING:

        @property
        def tables(self) -> dict[str, Rows]: ...

    @property
    def frames(self) -> dict[str, "DataFrame"]:
        """`tables` as pandas frames. Needs pandas, which pension-alm does not install."""
        try:
            from pandas import DataFrame
        except ImportError as error:
            raise InputError(
                "frames needs pandas: pip install pandas. Without it, use tables."
            ) from error
        return {name: DataFrame(rows) for name, rows in self.tables.items()}


class Run(Result, _Tabled):
    """A solved case: the recommendation, what must be said with it, and the run folder.

    It is a Result, and also has `folder`, the path of the run folder, and the properties below.
    Amounts are in the case's money unit, and shares are fractions of 1. If there is no
    recommendation, `message` says why, and the properties but `warnings` raise SolveError.
    """

    def __init__(self, solved: Solved) -> None:
        super().__init__(solved.outcome)
        self._solved = solved
        self.folder = solved.folder

    @property
    def weights(self) -> dict[str, float]:
        """The recommended share of each asset class, after today's trades."""
        return self._advice.first_stage()["weights"]

    @property
    def holdings(self) -> dict[str, float]:
        """The recommended amount in each asset class, after today's trades."""
        return self._advice.first_stage()["holdings"]

    @property
    def trades(self) -> dict[str, float]:
        """The amount of each asset class to buy today. A sale is negative."""
        return self._advice.first_stage()["trades"]

    @property
    def solvency(self) -> dict[str, dict[str, Any]]:
        """The model's measures of the fund, "today" before trading and as "recommended".

        The solvency model has wealth, reserves, solvency_capital, solvency_border,
        capital_over_border, zone, bonus and bonus_cap. statutory_border and statutory_bonus_cap
        are computed outside it. The funding model has wealth, liabilities, surplus, funding_ratio,
        shortfall and sponsor_contribution. None is undefined, or withheld as `warnings` explains.
        """
        return position_values(self._advice)

    @property
    def warnings(self) -> list[str]:
        """What makes the recommendation doubtful. Read these before you act on it."""
        return [] if self._solved.advice is None else texts(self._advice.cautions())

    @property
    def comparison(self) -> Rows:
        """Today's mix against the recommended one on fresh paths, as in the report.

        Each row has a `year`, a `measure`, its values `today`, `recommended` and `difference`,
        and a `verdict`. `..._low` and `..._high` end a 95% interval, or for the difference 99%.
        Raises InputError, with the reason, if the case or its model allows no such paths.
        """
        from pension_alm.report.decision.comparison import compare

        compared = compare(self._solved, self._advice)
        if isinstance(compared, str):
            raise InputError(compared)
        return [one.row() for one in (*compared.at_next_decision, *compared.at_horizon)]

    @cached_property
    def tables(self) -> dict[str, Rows]:
        """Lists of rows, each row a dictionary, by the name of the table.

        trades           a row for each asset class, today and as recommended
        solvency         a row for today and one as recommended
        comparison       as the property; empty where that is withheld
        solution, tree   a row for each node, as in solution.csv and tree.csv
        own_variables    what an edited model adds, by stage
        own_constraints  the same for its constraints, with their prices
        """
        from pension_alm.advice.additions import additions

        advice, solved = self._advice, self._solved
        today, planned = advice.today, advice.planned
        trades = {
            "asset": solved.case.asset_names,
            "holding_today": today.holdings[0],
            "weight_today": today.weights,
            "holding": planned.holdings[0],
            "weight": planned.weights,
            "trade": advice.trades,
        }
        variables, constraints = additions(
            solved.case, solved.formulation, solved.tree, solved.outcome
        )
        compared: Rows = []
        with suppress(InputError):
            compared = self.comparison
        return {
            "comparison": compared,
            "trades": _rows(trades),
            "solvency": [{"when": when} | row for when, row in self.solvency.items()],
            "solution": _rows(advice.columns()),
            "tree": _rows(solved.tree.columns()),
            "own_variables": [asdict(row) for row in variables],
            "own_constraints": [asdict(row) for row in constraints],
        }

    @property
    def _advice(self) -> Advice:
        if self._solved.advice is None:
            raise SolveError(f"There is no recommendation ({self.status}). {self.message}")
        return self._solved.advice


@dataclass(frozen=True, eq=False)
class Study(_Tabled):
    """What `study`, `backtest` and `reproduce` return.

    Attributes:
        folder: Where the CSV files and report.html are.
        rows: The main table, a dictionary for each row of its CSV file.
        warnings: What makes the results doubtful.
        tables: The main table and the other summaries, by the names of their CSV files.
    """

    folder: Path
    rows: Rows = field(repr=False)
    warnings: list[str] = field(repr=False)
    tables: dict[str, Rows] = field(repr=False, default_factory=dict)


@dataclass(frozen=True, eq=False)
class Assessed(_Tabled):
    """What `assess` returns.

    Attributes:
        folder: Where the CSV files and report.html are.
        warnings: What makes the results doubtful.
        conclusions: A paragraph for each topic, as at the top of the report.
        tables: The rows of each CSV file, by its name.
    """

    folder: Path
    warnings: list[str] = field(repr=False)
    conclusions: dict[str, str] = field(repr=False)
    tables: dict[str, Rows] = field(repr=False, default_factory=dict)


def _rows(columns: Mapping[str, Column]) -> Rows:
    lists = (np.asarray(column).tolist() for column in columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]
