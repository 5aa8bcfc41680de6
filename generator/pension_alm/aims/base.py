"""What every aim answers. The defaults suit a fund with a target, no border and no payment."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from pension_alm.aims.measures import Measure, Positions, shares_as_text
from pension_alm.aims.risk import Shortfall
from pension_alm.aims.words import Payment, RatioWords, Words
from pension_alm.base.arrays import Floats
from pension_alm.base.cautions import Caution
from pension_alm.base.errors import InputError
from pension_alm.base.model_values import ModelValues
from pension_alm.base.records import record
from pension_alm.text.formatting import percent

if TYPE_CHECKING:
    from pension_alm.case import Case

Paragraph = tuple[str, ModelValues]
"""A part of alm.dat: its comment, as it stands there, and the data under it."""
Assumption = tuple[str, str, str]
"""A row of a report's assumptions: a label, a value, and how the keys behind it begin."""
ByStage = Callable[[Floats], Floats]
"""From a figure at each node of a tree to its expected value at each stage."""
Programs = dict[str, tuple[float, ...]]
"""Strategies by name, each with the `objective.penalties` under which it solves the model."""

OWN_PENALTIES = "Own penalties"
"""The strategy that solves the case as it stands, where the others do not."""


@record
class AimRule:
    """A key of the case that one constraint of the aim's model reads, for `assess` to price."""

    section: str
    key: str
    value: float
    constraint: str
    label: str
    step: float
    """The change of the key that loosens the constraint a little."""
    amounts: Floats
    """By node, the money by which the constraint gives way for a change of 1 in the key."""


class Aim(ABC):
    """The aim of one case. A subclass states the attributes that have no value here, and the
    abstract methods. It overrides the rest only where it differs."""

    # The model. Its file includes assets.mod, and its variables are indexed by node.
    model: ClassVar[Path]
    mark: ClassVar[str]
    """A parameter of this model alone, which tells a copy of it from those of other aims."""
    capital: ClassVar[str]
    """The variable for the assets' excess over the liabilities."""
    shortfalls: ClassVar[tuple[str, ...]]
    """The variables for the money by which the fund is below each goal, the highest goal first."""
    border: ClassVar[str] = ""
    """The variable for the capital that the risk calls for. With one, there are three
    `shortfalls`, which part the `measures.ZONES`, and a payment may not add to them."""
    payment: ClassVar[Payment] = Payment()
    totals: ClassVar[tuple[str, ...]] = ()
    """The variables besides the capital that the model gives by equations."""
    definitions: ClassVar[tuple[str, ...]] = ()
    """The constraints that only define a variable, and so explain no infeasibility."""
    liabilities_may_run_off: ClassVar[bool] = False
    """Whether the model takes liabilities of 0."""

    # What is reported.
    ratio: ClassVar[RatioWords]
    words: ClassVar[Words]
    measures: ClassVar[tuple[Measure, ...]]
    """What describes a position, in the order of its table."""
    in_summary: ClassVar[tuple[str, ...]]
    """The keys of the measures in summary.json."""
    in_solution: ClassVar[tuple[str, ...]]
    """The keys of those in solution.csv."""
    in_sweeps: ClassVar[Mapping[str, str]]
    """The keys of those in a study's table, each with its heading on the terminal."""
    shock_field: ClassVar[str] = "aim_ratio"
    """The field of Positions by which one shock is worse than another."""

    # Studies.
    risk: ClassVar[Shortfall] = Shortfall()
    backtests_todays_mix: ClassVar[bool] = True
    """Whether a simulated backtest has today's mix among its strategies."""
    wealth_ratios: ClassVar[tuple[float, ...]] = tuple(step / 10 for step in range(6, 16))
    """The levels of assets / liabilities at which the study of wealth solves."""

    def __init__(self, case: "Case") -> None:
        self.case = case

    # The case.

    @abstractmethod
    def data(self) -> list[Paragraph]:
        """The sets and parameters that the model has beyond those of assets.mod."""

    def keys_used(self) -> set[str]:
        """Of the dotted keys that not every aim reads, those that bear on this case's result."""
        return set()

    def needed_parameters(self) -> dict[str, str]:
        """For each feature of this case that an old copy of the model lacks, its parameter."""
        return {}

    def solvency_classes(self) -> Sequence[str] | None:
        """The classes of which each asset must have one, or None if it needs none."""
        return None

    def check(self) -> None:  # noqa: B027 (most aims have nothing to check)
        """Raise InputError if the case cannot serve this aim."""

    @property
    def may_pay(self) -> bool:
        """Whether the case lets the payment be more than 0."""
        return bool(self.payment.variable)

    @property
    def has_sponsor(self) -> bool:
        """Whether a sponsor pays in. Under a simple rule, it then makes up each shortfall."""
        return self.may_pay and self.payment.kind == "contribution"

    @property
    def previous_contribution(self) -> float:
        """What a sponsor has paid until today, in money a year."""
        return 0.0

    # The ratio and the measures.

    @abstractmethod
    def ratio_of(self, capital: Floats, reserves: Floats) -> Floats:
        """The ratio by which the fund is judged. More is better."""

    @property
    @abstractmethod
    def line(self) -> float:
        """The level of that ratio which charts mark."""

    @classmethod
    def measures_named(cls, keys: Collection[str]) -> list[Measure]:
        """The measures with these keys, in their order."""
        by_key = {measure.key: measure for measure in cls.measures}
        return [by_key[key] for key in keys]

    def shock_columns(self) -> dict[str, Measure]:
        """The measures of the fund just after a shock, by their columns in stress.csv."""
        return {measure.key: measure for measure in self.measures if not measure.decided}

    def stage_facts(self, at: Positions, by_stage: ByStage) -> tuple[str, dict[str, Floats]]:
        """The key in summary.json of the plan's state at each stage, and the figures under it."""
        return f"{self.case.objective.kind}_by_stage", {
            self.ratio.mean_column: by_stage(at.aim_ratio),
            "shortfall_probability": by_stage(_shortness(at)),
            "mean_shortfall": by_stage(at.shortfall),
        }

    def stage_table(self, at: Positions, by_stage: ByStage) -> tuple[str, dict[str, list[str]]]:
        """The same for people: a title, and columns with a cell for each stage."""
        return "The plan on the tree", {
            f"Average {self.ratio.name}": shares_as_text(by_stage(at.aim_ratio), at, "capital"),
            "Chance of a shortfall": shares_as_text(by_stage(_shortness(at)), at, "shortfall"),
        }

    # What the reader is told.

    def cautions(self) -> Iterator[Caution]:
        """The cautions about the case that only this aim has."""
        yield from ()

    def cautions_at(self, ratio: float) -> Iterator[Caution]:
        """Those about advice that is given at this ratio, or at ratios up to it."""
        yield from ()

    def faults(self, planned: Positions) -> Iterator[Caution]:
        """Faults of a plan that only this aim has."""
        yield from ()

    def assumptions(self) -> Iterator[Assumption]:
        """The aim's own rows in the table of assumptions."""
        yield f"Target {self.ratio.name}", percent(self.line), ""

    def payment_advice(self, amount: str, planned: Positions) -> str:
        """The sentence that recommends today's payment of this `amount`."""
        return self.payment.advice.format(amount=amount) + "."

    def explain_position(self) -> str:
        """What the table of measures means."""
        return f"The target for the {self.ratio.name} is {percent(self.line)}."

    def explain_shortfall(self) -> str:
        """What the comparison with today's mix counts as a shortfall."""
        return (
            f"A shortfall is a {self.ratio.name} below the target of {percent(self.line)}, and its "
            f"depth is a share of the {self.words.liabilities}."
        )

    def explain_payments(self) -> str:
        """What is paid on the paths of that comparison, if that needs saying."""
        rule = "Under both, the sponsor pays in each year's shortfall, up to its cap."
        return rule if self.has_sponsor else ""

    # Studies.

    def backtest_programs(self) -> Programs:
        """The stochastic programs that a backtest runs."""
        return {"Program": self.case.objective.penalties}

    def wealth_programs(self) -> Programs:
        """Those that the study of wealth solves."""
        return {"Own aim": self.case.objective.penalties}

    def penalty_programs(self) -> Programs:
        """Those that the study of penalties compares."""
        raise InputError(
            "The penalties study varies the solvency model's three penalties, and this case has "
            f'objective.kind = "{self.case.objective.kind}". Run the study of wealth, or solve '
            f"with other {self.words.preferences}."
        )

    def rules(self, planned: Positions) -> Iterator[AimRule]:
        """The aim's own rules whose cost an assessment tells."""
        yield from ()

    @classmethod
    def final_columns(cls, rows: Sequence[Mapping[str, Any]]) -> dict[str, list[str]]:
        """How these strategies of a backtest ended, as columns for the terminal."""
        columns = {cls.ratio.heading: [percent(row[cls.ratio.mean_column]) for row in rows]}
        if any(paid := [row[f"mean_{cls.payment.ratio_column}"] for row in rows]):
            columns[cls.payment.heading] = [percent(share, 2) for share in paid]
        return columns


def _shortness(at: Positions) -> Floats:
    """1 where the fund is short of its target, 0 where it is not, and NaN where that is unknown."""
    return np.where(np.isnan(at.shortfall), np.nan, at.is_short)
