"""Which series of the files is which factor."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from pension_alm.base.cautions import WARNING, Caution
from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.case.history.series import Series
from pension_alm.markets.economies.equilibrium.series import MARKETS, RATE_COUNT, SYMBOLS
from pension_alm.tables import heading_key, without_unit
from pension_alm.text.formatting import first_of


def factor_named(name: str, known: Collection[str]) -> str | None:
    """The factor that has this name or symbol."""
    key = heading_key(name)
    return next((f for f in known if key in map(heading_key, (f, SYMBOLS.get(f, f)))), None)


def required_factor(name: str, option: str, known: Sequence[str]) -> str:
    """As `factor_named`, for a name that the user gave with an option."""
    if factor := factor_named(name, known):
        return factor
    hint = did_you_mean(name, known) or f" Use one of {', '.join(known)}."
    raise InputError(f"{option}: '{name}' is not a factor.{hint}")


def match_factors(
    files: Mapping[Path, Sequence[Series]], columns: Mapping[str, str], known: Sequence[str]
) -> tuple[dict[str, Series], list[Caution]]:
    """The series of each factor that the files hold, in the order of `known`, and any cautions.

    `columns` has the user's own choices, as --column takes them.
    """
    found: dict[str, Series] = {}
    for name, text in columns.items():
        factor, series = (
            required_factor(name, "--column", known),
            _series_for_option(files, name, text),
        )
        if factor in found or series in found.values():
            raise InputError(f"--column {name}={text} repeats an earlier name or heading.")
        found[factor] = series
    stated = dict(found)
    for in_file in files.values():
        for factor, series in _by_heading(in_file, known):
            if factor in stated or series in stated.values():
                continue
            if found.setdefault(factor, series) is not series:
                raise InputError(
                    f"{_place(found[factor])} and {_place(series)} both give {factor}. "
                    f"Choose one with --column {factor}=FILE:HEADING."
                )
    _refuse_missing(files, found, known)
    cautions = []
    for pair in ((market.price, market.income) for market in MARKETS):
        if len(lone := [factor for factor in pair if factor in found]) == 1:
            (other,) = set(pair) - set(lone)
            cautions.append(
                Caution(
                    "series-left-out",
                    WARNING,
                    f"{lone[0]} is left out, since it gives no return without {other}.",
                )
            )
            del found[lone[0]]
    return {factor: found[factor] for factor in known if factor in found}, cautions


def _by_heading(in_file: Sequence[Series], known: Sequence[str]) -> list[tuple[str, Series]]:
    """The series of one file whose heading, code or file name is a factor's name or symbol."""
    named = []
    for series in in_file:
        names = [*series.names, *([series.path.stem] if len(in_file) == 1 else [])]
        for name in [*names, *(without_unit(name) for name in names)]:
            # A repeated heading has its column's number in brackets, which reads as a unit.
            if factor := factor_named(name, known):
                named.append((factor, series, heading_key(name) != heading_key(factor)))
                break
    # A symbol counts only beside another recognised heading. In Shiller's workbook, for example,
    # P is the price of stocks, while in the paper it is that of property.
    uses_symbols = len(named) > 1
    return [(factor, series) for factor, series, symbol in named if uses_symbols or not symbol]


def _series_for_option(files: Mapping[Path, Sequence[Series]], name: str, text: str) -> Series:
    """The one series that `--column NAME=TEXT` means, where the text is [FILE:]HEADING."""
    candidates, heading = [series for in_file in files.values() for series in in_file], text
    for path, in_file in files.items():
        for label in (str(path), path.name, path.stem):
            if text.startswith(f"{label}:") or (text == label and len(in_file) == 1):
                candidates, heading = list(in_file), text[len(label) + 1 :]
    wanted = heading_key(heading)
    matches = (
        [series for series in candidates if wanted == heading_key(series.heading)]
        or [series for series in candidates if wanted in map(heading_key, series.names)]
        or [series for series in candidates if any(wanted in heading_key(n) for n in series.names)]
    )
    if len(matches) == 1:
        return matches[0]
    if not matches:
        hint = did_you_mean(heading, [series.heading for series in candidates])
        raise InputError(
            f"--column {name}={text}: no series has that heading.{hint}{_headings_by_file(files)}"
        )
    raise InputError(
        f"--column {name}={text} fits {first_of([_place(series) for series in matches], 6)}. "
        f'Choose one, as in --column "{name}={matches[0].path.name}:{matches[0].heading}".'
    )


def _refuse_missing(
    files: Mapping[Path, Sequence[Series]], found: Mapping[str, Series], known: Sequence[str]
) -> None:
    """Refuse what looks like a mistake: a misspelt heading, a missing rate, or an unused file."""
    unused = [s for in_file in files.values() for s in in_file if s not in found.values()]
    remedy = "Name the series with --column NAME=HEADING, where NAME is one of " + ", ".join(known)
    for series in unused:
        for factor in known:
            near = did_you_mean(heading_key(series.heading), [heading_key(factor)], cutoff=0.85)
            if near and factor not in found:
                raise InputError(
                    f"{series.table.name}: is '{series.heading}' meant as {factor}? Rename it, or "
                    f'add --column "{factor}={series.heading}".'
                )
    if missing := [factor for factor in known[:RATE_COUNT] if factor not in found]:
        raise InputError(
            f"The history lacks {' and '.join(missing)}. {remedy}.{_headings_by_file(files)}"
        )
    for path, in_file in files.items():
        if all(series in unused for series in in_file):
            raise InputError(
                f"No series of {path} is used. {remedy}.{_headings_by_file({path: in_file})}"
            )


def _place(series: Series) -> str:
    sheet = series.table.name.removeprefix(str(series.path))
    return f"'{series.heading}' in {series.path.name}{sheet}"


def _headings_by_file(files: Mapping[Path, Sequence[Series]]) -> str:
    return "".join(
        f"\n  {path.name} has " + (first_of([f"'{s.heading}'" for s in in_file], 20) or "no series")
        for path, in_file in files.items()
    )
