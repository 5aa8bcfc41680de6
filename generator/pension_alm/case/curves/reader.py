"""One curve of a file as the keys of a case, in the right unit and without a gap."""

import re
from typing import Any

import numpy as np

from pension_alm.base.arrays import Bools, Floats
from pension_alm.base.errors import InputError
from pension_alm.case.curves.choice import NEAR, CurveRequest, choose_curve, choose_sheet
from pension_alm.case.curves.publishers import Publisher, publisher_of, refuse_other_kind
from pension_alm.markets.zero_curve import HIGHEST_RATE, LONGEST_MATURITY, LOWEST_RATE
from pension_alm.tables import Table, read_numbers
from pension_alm.tables.maturities import MATURITY, RATE

_DOUBTFUL = 0.2
"""A curve that never leaves this range is in shares, and any other in per cent. Where that is not
what its heading or its publisher says, only a per cent sign in each cell settles it."""
_PER_CENT = re.compile(r"%|per ?cent|(?<![a-z])pct", re.IGNORECASE)
_NO_FIGURE = re.compile(r"^(?:#?n/?a|nan|nd|null|[-.\u2013]+)$", re.IGNORECASE)


def read_curve(request: CurveRequest, compounding: object) -> dict[str, Any]:
    """The keys that the file gives. `compounding` is what the case states, if anything."""
    found = choose_sheet(request)
    publisher, sheet = publisher_of(found), found.sheet
    column, day = choose_curve(request, found, publisher)
    heading = found.heading(column)
    kind = publisher.kind if publisher else ""
    texts = [kind, heading, *found.titles(), sheet.title or "", request.file.stem]
    refuse_other_kind(request.key, sheet.name, texts)

    years, table = found.curve(column)
    table = table.rewritten(RATE, _NO_FIGURE, "")
    quoted = _quoted(years, table, publisher, alone=day is None and len(found.curves()) == 1)
    years, table = years[quoted], table.only(np.flatnonzero(quoted))
    if years[-1] > LONGEST_MATURITY:
        problem = f"{years[-1]:g} years is too long. Give the years from today to each payment."
        raise table.fault(len(years) - 1, MATURITY, problem)
    per_cent = publisher.per_cent if publisher else bool(_PER_CENT.search(heading))
    rates = _shares(table, per_cent=per_cent)

    source = [request.file.name[:70], f"sheet '{sheet.title}'" if sheet.title else ""]
    if heading and (request.column or not day):
        source.append(f"column '{heading[:30]}'")
    source.append(f"dated {day}" if day else "")
    keys: dict[str, Any] = {"rates": np.column_stack([years, rates]).tolist(), "remarks": []}
    if publisher:
        source.append(f"read as a file of {publisher.name}")
        keys["compounding"] = publisher.compounding
        if compounding not in (None, publisher.compounding):
            keys["remarks"].append(
                f"{request.key}.compounding is '{compounding}', but {request.file.name} is laid "
                f"out as a file of {publisher.name}, so '{publisher.compounding}' is used. "
                "Remove the key, or save converted rates as two columns."
            )
    if day and request.valuation and abs(day - request.valuation) > NEAR:
        keys["remarks"].append(
            f"{request.key} is dated {day}, but the fund is valued on {request.valuation}. "
            "It is taken as today's curve all the same."
        )
    return keys | {"source": " ".join(", ".join(filter(None, source))[:200].split())}


def _quoted(years: Floats, table: Table, publisher: Publisher | None, *, alone: bool) -> Bools:
    """Which maturities have a rate. Refuses a gap.

    A curve among others may start later or end sooner than the table. One that is `alone` may not.
    """
    quoted = table.columns[RATE].cells != ""
    inside = np.maximum.accumulate(quoted) & np.maximum.accumulate(quoted[::-1])[::-1]
    missing = (
        ~quoted & (inside | alone) & ~np.isin(years, publisher.unpublished if publisher else ())
    )
    if missing.any():
        problem = f"the curve has a gap at {years[missing][0]:.4g} years. Fill in that rate."
        raise table.fault(missing.argmax(), RATE, problem)
    # Maturities may thin out. But where even steps stop and then go on, rows have been lost.
    steps = np.diff(years).round(6)
    for k in range(2, len(steps) - 2):
        if steps[k] > steps[k - 2] == steps[k - 1] == steps[k + 1] == steps[k + 2]:
            raise InputError(
                f"{table.name}, {table.place(k + 1)}: the curve has a gap between {years[k]:.4g} "
                f"and {years[k + 1]:.4g} years. Add the maturities that are missing."
            )
    return quoted


def _shares(table: Table, *, per_cent: bool) -> Floats:
    """The rates as shares. `per_cent` says how to read a figure that has no per cent sign."""
    figures, texts = read_numbers(table, RATE, "per cent"), table.texts(RATE)
    signed, largest = any("%" in text for text in texts), int(np.abs(figures).argmax())
    size = abs(figures[largest])
    if not signed and size and per_cent != (size > _DOUBTFUL):
        if per_cent:
            cause = "are shares, where per cent is expected. Write 3.8 or 3.8% for 0.038"
        elif size > 100 * HIGHEST_RATE:
            cause = "are basis points or prices. Give rates, such as 0.038 or 3.8%"
        elif 0.9 < figures[0] < 1.05 and (np.diff(figures) < 0).all():
            cause = "are discount factors. Give rates, such as 0.038 or 3.8%"
        else:
            cause = "are in per cent. Write 0.038 or 3.8%, or put (%) in the heading of your column"
        raise table.fault(largest, RATE, f"'{texts[largest]}' suggests that the figures {cause}.")
    rates = (figures / 100).round(15) if signed or per_cent else figures
    if (wild := (rates < LOWEST_RATE) | (rates > HIGHEST_RATE)).any():
        problem = f"{rates[wild][0]:.1%} is outside {LOWEST_RATE:.0%} to {HIGHEST_RATE:.0%}."
        raise table.fault(wild.argmax(), RATE, f"{problem} Check its unit.")
    # One figure in another unit: a hundredth of both its neighbours, which real curves never have.
    sizes = np.abs(rates)
    around = np.minimum(np.append(sizes[1:], np.inf), np.append(np.inf, sizes[:-1]))
    if len(rates) > 2 and (odd := (around > 0.02) & (sizes < around / 30)).any():
        problem = f"'{texts[odd.argmax()]}' is far below the rates beside it. Check its unit."
        raise table.fault(odd.argmax(), RATE, problem)
    return rates
