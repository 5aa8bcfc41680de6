"""What the recommendation changes against keeping today's mix, in figures and in words."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from pension_alm.accounts import ZONES, Positions
from pension_alm.advice.advice import Advice
from pension_alm.advice.outlook import outlook
from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.pipeline.solve import Solved
from pension_alm.studies.binding import broken_limit
from pension_alm.studies.contrast import (
    Contrast,
    Estimate,
    of_chances,
    of_depths,
    of_means,
    of_quantiles,
)
from pension_alm.text.formatting import DisplayTable, listed, number, percent, rough_money

BETTER, WORSE, NOISE, SAME, UNKNOWN = "better", "worse", "within the noise", "the same", "too rare"

_BAD_OUTCOME = 0.05  # the quantile that stands for a bad outcome
_MORE_IS_BETTER, _LESS_IS_BETTER = 1, -1  # the sign of a change for the better


@dataclass(frozen=True)
class Finding:
    """One statistic of the paths at one date, for both mixes."""

    key: str
    label: str
    year: int
    contrast: Contrast
    good_sign: int
    """_MORE_IS_BETTER or _LESS_IS_BETTER."""
    size: float | None = None
    """For an amount of money, the size of the fund. Other figures are shares."""
    money_unit: str = ""

    @property
    def verdict(self) -> str:
        """Whether the change is for the better, if it can be told from the noise of the paths."""
        difference = self.contrast.difference
        if math.isnan(difference.value):
            return UNKNOWN
        certain = self.contrast.sign != 0
        if certain and self._shows(difference.value):
            return BETTER if self.contrast.sign == self.good_sign else WORSE
        if certain or not (self._shows(difference.low) or self._shows(difference.high)):
            return SAME
        return NOISE

    def cells(self) -> list[str]:
        """Both figures and their difference, each over its interval, and the verdict."""
        kept, changed, gap = self.contrast.kept, self.contrast.changed, self.contrast.difference
        levels = (_over_interval(one, self._level) for one in (kept, changed))
        unit = "" if self.size else " points"
        return [self.label, *levels, _over_interval(gap, self._change, unit), self.verdict]

    def phrase(self) -> str:
        """The change, to stand in a sentence."""
        before, after = (self._level(x.value) for x in (self.contrast.kept, self.contrast.changed))
        verb = "rises" if self.contrast.sign > 0 else "falls"
        return f"{self.name} {verb} from {before} to {after} {self.money_unit}".rstrip()

    @property
    def name(self) -> str:
        """The label, to stand in a sentence."""
        return f"the {self.label[0].lower()}{self.label[1:]}"

    def row(self) -> dict[str, Any]:
        """A row of the table that Python users get."""
        row: dict[str, Any] = {"year": self.year, "measure": self.key}
        estimates = self.contrast.kept, self.contrast.changed, self.contrast.difference
        for name, one in zip(("today", "recommended", "difference"), estimates, strict=True):
            row |= {name: one.value, f"{name}_low": one.low, f"{name}_high": one.high}
        return row | {"verdict": self.verdict}

    def _shows(self, change: float) -> bool:
        """Whether a change is large enough to show once it is rounded."""
        return self._change(change) != self._change(0)

    def _level(self, value: float) -> str:
        return rough_money(value, self.size) if self.size else percent(value)

    def _change(self, value: float) -> str:
        return rough_money(value, self.size, True) if self.size else number(100 * value, 1, True)


@record
class Comparison:
    """Today's mix and the recommended one, each kept on the same fresh paths."""

    case: Case
    kept: Positions
    changed: Positions
    """Like `kept`, indexed by year and path. Year 0 is today."""
    contributions: Floats
    """The sponsor's extra contributions, by mix, path and year."""
    method: str
    """How the mixes are kept, for the reader."""

    @property
    def paths(self) -> int:
        """The number of paths."""
        return self.kept.wealth.shape[1]

    @cached_property
    def at_horizon(self) -> list[Finding]:
        """The findings at the end of the paths."""
        return self._findings(len(self.kept.wealth) - 1)

    @cached_property
    def at_next_decision(self) -> list[Finding]:
        """The findings when the model would next trade, or none if that is the end of the paths."""
        year = max(1, int(self.case.tree.periods[0]))
        return self._findings(year) if year < len(self.kept.wealth) - 1 else []

    def opening_words(self) -> str:
        """The sentences that lead up to the verdicts, ending in a colon."""
        held = self.kept.holdings[0, 0]
        weights = dict(zip(self.case.asset_names, (held / held.sum()).tolist(), strict=True))
        broken = broken_limit(self.case, weights)
        outside = f"Today's mix is outside the case's limits. {broken} " if broken else ""
        # Readers have just seen the contribution that the program advises. These paths use a rule.
        sponsor = ""
        if self.contributions.any():
            sponsor = (
                "Suppose that the sponsor instead pays in each year's shortfall, up to its cap. "
            )
        years = _years(self.at_horizon[0].year)
        return f"{outside}{sponsor}Against keeping today's mix, after {years}:"

    def running_out(self) -> str:
        """How often and when the assets run out on these paths; nothing if they never do."""
        kept, changed = ((at.wealth < 0).cumsum(axis=0) > 0 for at in (self.kept, self.changed))
        if not (kept.any() or changed.any()):
            return ""
        years = changed.argmax(axis=0)[changed[-1]]
        when = (
            f", first in year {years.min()} and half of them by year {np.median(years):.0f}"
            if len(years)
            else ""
        )
        return (
            f"If the recommended mix is kept for {_years(len(kept) - 1)}, the assets run out on "
            f"{percent(changed[-1].mean())} of the fresh paths{when}. With today's mix, they do on "
            f"{percent(kept[-1].mean())}."
        )

    def _findings(self, year: int) -> list[Finding]:
        case, both, found = self.case, (self.kept, self.changed), []

        def add(key: str, label: str, contrast: Contrast, good_sign: int) -> None:
            found.append(Finding(key, label, year, contrast, good_sign))

        name, kept, changed = case.aim.ratio.name, self.kept.aim_ratio, self.changed.aim_ratio
        add("mean_ratio", f"Average {name}", of_means(kept[year], changed[year]), _MORE_IS_BETTER)
        bad = of_quantiles(kept[year], changed[year], _BAD_OUTCOME)
        add("bad_ratio", f"{name.capitalize()} in a bad outcome (1 in 20)", bad, _MORE_IS_BETTER)
        if not np.isnan([at.shortfall[year] for at in both]).any():
            short = [at.is_short[year] for at in both]
            depths = [at.shortfall_depth[year] for at in both]
            add("shortfall_chance", "Chance of a shortfall", of_chances(*short), _LESS_IS_BETTER)
            add(
                "shortfall_depth",
                "Average depth of a shortfall",
                of_depths(*depths),
                _LESS_IS_BETTER,
            )
        if min(at.zone[1:].min() for at in both) >= 0:  # The model has zones, and gives them.
            ruined = [(at.zone[1 : year + 1] == ZONES.index("bankrupt")).any(axis=0) for at in both]
            add("ruin_chance", "Chance of bankruptcy by then", of_chances(*ruined), _LESS_IS_BETTER)
        if case.has_sponsor:
            paid = of_means(*self.contributions[:, :, :year].sum(axis=2))
            label, size = "Average sum of extra contributions", case.fund.reserves
            found.append(
                Finding(
                    "contributions", label, year, paid, _LESS_IS_BETTER, size, case.fund.money_unit
                )
            )
        return found


_COMPARED: WeakKeyDictionary[Solved, Comparison | str] = WeakKeyDictionary()


def compare(solved: Solved, advice: Advice) -> Comparison | str:
    """A run's comparison, or the reason why it has none. It is worked out once for each run."""
    if solved not in _COMPARED:
        mixes = {"kept": advice.today, "changed": advice.planned}
        holdings = {name: at.holdings[0] for name, at in mixes.items()}
        try:
            found = outlook(solved.case, solved.formulation, holdings)
        except InputError as error:
            _COMPARED[solved] = str(error)
        else:
            # For each mix, from path and year to year and path.
            kept, changed = (
                found.positions.mapped(lambda x, k=k: x[k].swapaxes(0, 1)) for k in (0, 1)
            )
            _COMPARED[solved] = Comparison(
                solved.case, kept, changed, found.contributions, found.method
            )
    return _COMPARED[solved]


def headlines(advice: Advice, compared: Comparison | str) -> list[str]:
    """What a reader must learn on the first screen, beside the trades."""
    fresh = "" if isinstance(compared, str) else compared.running_out()
    found = [advice.shortages.running_out(), fresh, advice.shortages.forced_trades_today()]
    return [*filter(None, found), *(caution.text for caution in advice.misses.today)]


def findings_table(rows: list[Finding]) -> DisplayTable:
    """The findings of one date. A cell's second line is its interval."""
    when = f"After {_years(rows[0].year)}"
    headers = [when, "Today's mix", "Recommended", "Difference", "Verdict"]
    return DisplayTable(headers, [row.cells() for row in rows])


def verdicts(rows: list[Finding]) -> dict[str, str]:
    """The findings of one date in words, under "Better", "Worse" and "No clear change"."""
    said = {
        verdict.capitalize(): f"{'; '.join(phrases)}."
        for verdict in (BETTER, WORSE)
        if (phrases := [row.phrase() for row in rows if row.verdict == verdict])
    }
    unclear = [row.name for row in rows if row.verdict in (NOISE, SAME)]
    if not said:
        return {"No clear change": "every difference is within the noise, or too small to show."}
    if unclear:
        verb = "differences in {} are" if len(unclear) > 1 else "difference in {} is"
        said["No clear change"] = f"the {verb.format(listed(unclear))} within the noise."
    return said


def _years(count: int) -> str:
    return "1 year" if count == 1 else f"{count} years"


def _over_interval(one: Estimate, show: Any, unit: str = "") -> str:
    """A cell with the estimate, and its interval on a second line."""
    if math.isnan(one.value):
        return "-"
    low, high = show(one.low), show(one.high)
    return f"{show(one.value)}{unit}" + ("" if low == high else f"\n{low} to\u00a0{high}")
