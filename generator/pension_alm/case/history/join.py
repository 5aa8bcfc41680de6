"""The quarters that all the series share, as one checked history."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.cautions import INFO, Caution
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.case.history.names import match_factors, required_factor
from pension_alm.case.history.quarterly import QuarterlySeries, to_quarters
from pension_alm.case.history.series import series_in
from pension_alm.markets.economies.equilibrium.series import (
    KNOWN_FACTORS,
    PAPER_FACTORS,
    RATE_COUNT,
)
from pension_alm.tables import quarter_label
from pension_alm.tables.dates import any_date
from pension_alm.text.formatting import first_of

_LARGEST_JUMP = 5
"""No market index grows or shrinks this many times over in one quarter."""


@dataclass(frozen=True)
class FactorSource:
    """Where a factor's figures came from."""

    factor: str
    file: str
    heading: str
    rule: str
    """The frequency, and how it became quarters."""
    span: str
    """The quarters that the file covers."""


@record
class MarketHistory:
    """Levels by quarter and factor, oldest first and without gaps."""

    name: str
    quarters: Ints
    """Each as 4 x its year, plus 0 to 3."""
    levels: Floats
    factors: tuple[str, ...] = PAPER_FACTORS
    sources: tuple[FactorSource, ...] = ()
    cautions: tuple[Caution, ...] = ()

    @property
    def span(self) -> str:
        """The first and the last quarter, in words."""
        return _span(self.quarters)

    def first(self, count: int) -> "MarketHistory":
        """The history as it stood after so many quarters."""
        return replace(self, quarters=self.quarters[:count], levels=self.levels[:count])


def read_history(
    *paths: Path,
    columns: Mapping[str, str] | None = None,
    average: Collection[str] = (),
    start: str | None = None,
    end: str | None = None,
    classes: Sequence[str] = (),
) -> MarketHistory:
    """The history in one or more CSV or xlsx files. The options are those of `calibrate`.

    `classes` names further indices to look for: the total returns of asset classes.
    """
    known = (*KNOWN_FACTORS, *classes)
    files = {path: series_in(path) for path in dict.fromkeys(paths)}
    assigned, cautions = match_factors(files, columns or {}, known)
    average = [average] if isinstance(average, str) else average
    averaged = (
        known if "all" in average else [required_factor(n, "--average", known) for n in average]
    )
    by_factor = {
        factor: to_quarters(
            series, is_rate=factor in known[:RATE_COUNT], average=factor in averaged
        )
        for factor, series in assigned.items()
    }
    quarters = _common_span(by_factor, start, end)
    used = [_within(quarterly, quarters, cautions) for quarterly in by_factor.values()]
    _check_rates(*used[:RATE_COUNT])
    for index in used[RATE_COUNT:]:
        _check_index(index)
    sources = [_source(factor, read, factor in averaged) for factor, read in by_factor.items()]
    return MarketHistory(
        paths[0].name if len(files) == 1 else f"{len(files)} files",
        quarters,
        np.column_stack([quarterly.values for quarterly in used]),
        tuple(by_factor),
        tuple(sources),
        tuple(cautions),
    )


def _source(factor: str, quarterly: QuarterlySeries, averaged: bool) -> FactorSource:
    series, rule = quarterly.series, quarterly.frequency
    if rule != "quarterly":
        rule += ", mean" if averaged else ", last"
    return FactorSource(factor, series.path.name, series.heading, rule, _span(quarterly.quarters))


def _span(quarters: Ints) -> str:
    return f"{quarter_label(quarters[0])} to {quarter_label(quarters[-1])}"


def _common_span(
    by_factor: Mapping[str, QuarterlySeries], start: str | None, end: str | None
) -> Ints:
    firsts = {factor: int(quarterly.quarters[0]) for factor, quarterly in by_factor.items()}
    lasts = {factor: int(quarterly.quarters[-1]) for factor, quarterly in by_factor.items()}
    for option, text, bounds in (("--start", start, firsts), ("--end", end, lasts)):
        if text is not None:
            if (date := any_date(str(text))) is None:
                raise InputError(f"{option} is '{text}'. Give a year, or a quarter like 2001Q4.")
            ends_with_year = option == "--end" and date.span == "year"
            bounds[option] = date.month // 3 + (3 if ends_with_year else 0)
    latest, earliest = max(firsts, key=firsts.__getitem__), min(lasts, key=lasts.__getitem__)
    if firsts[latest] > lasts[earliest]:
        raise InputError(
            f"The series have no quarter in common: {earliest} ends in "
            f"{quarter_label(lasts[earliest])}, and {latest} starts in "
            f"{quarter_label(firsts[latest])}."
        )
    return np.arange(firsts[latest], lasts[earliest] + 1)


def _within(quarterly: QuarterlySeries, quarters: Ints, cautions: list[Caution]) -> QuarterlySeries:
    """The series over the common span, which must have no gap. Adds to `cautions`."""
    if len(absent := np.setdiff1d(quarters, quarterly.quarters)):
        more = f" {len(absent) - 1} later quarters lack figures too." if len(absent) > 1 else ""
        raise InputError(
            f"{quarterly.gaps[absent[0]]}{more} A gap is never filled. Add the figure, or keep "
            f"to one side of it with --end {quarter_label(absent[0] - 1)} or --start "
            f"{quarter_label(absent[-1] + 1)}."
        )
    keep = np.isin(quarterly.quarters, quarters)
    # The first quarter of a series often starts late, which is no gap.
    harmless = [
        quarter_label(q) for q in quarterly.gaps if q in quarters and q != quarterly.quarters[0]
    ]
    name = f"'{quarterly.series.heading}' in {quarterly.series.path.name}"
    if harmless:
        cautions.append(
            Caution(
                "history-gaps",
                INFO,
                f"{name} has gaps within {first_of(harmless, 5)}. They do not matter, since only a "
                "quarter's last observation is used.",
            )
        )
    if len(flagged := quarterly.quarters[keep & quarterly.flagged]):
        cautions.append(
            Caution(
                "history-provisional",
                INFO,
                f"{name} is marked as provisional, estimated or revised in "
                f"{first_of([quarter_label(q) for q in flagged], 5)}. Those figures are used.",
            )
        )
    cautions += quarterly.cautions
    return replace(
        quarterly,
        quarters=quarters,
        values=quarterly.values[keep],
        positions=quarterly.positions[keep],
    )


def _check_rates(short: QuarterlySeries, long: QuarterlySeries) -> None:
    """Refuse rates that do not seem to be in per cent."""
    for quarterly in (long, short):
        rates = quarterly.values
        top = np.abs(rates).argmax()
        if ((rates > 200) | (rates < -20)).any():
            raise quarterly.fault(top, f"{rates[top]:g} is no interest rate. Give it in per cent.")
        # A short rate can stay near zero for years, so it is judged beside the bond yield.
        tiny = quarterly is long or 25 * abs(rates[top]) < long.values.max()
        if 0 < abs(rates[top]) < 0.25 and tiny:
            raise quarterly.fault(
                top,
                f"the largest rate is {rates[top]:g}, so the column seems to hold fractions. "
                "Give rates in per cent: 3.5 for 3.5%.",
            )


def _check_index(index: QuarterlySeries) -> None:
    values = index.values
    if (values <= 0).any():
        first = (values <= 0).argmax()
        raise index.fault(
            first, f"{values[first]:g} is not above 0. Give the level, not its change."
        )
    jumps = np.abs(np.diff(np.log(values))) > np.log(_LARGEST_JUMP)
    if jumps.any():
        before, after = values[jumps.argmax() :][:2]
        raise index.fault(
            jumps.argmax() + 1,
            f"the level goes from {before:g} to {after:g} in one quarter. "
            "Correct the figure, or put the whole series on one base.",
        )
