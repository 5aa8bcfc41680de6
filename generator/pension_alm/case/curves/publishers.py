"""What a file says of its curve: who published it and by which convention, and what kind it is."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress

from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.markets.zero_curve import Compounding
from pension_alm.tables.maturities import CurveSheet


@record
class Publisher:
    """A known layout, and the convention that goes with it."""

    name: str
    compounding: Compounding
    per_cent: bool
    """Whether a figure without a per cent sign is in per cent."""
    kind: str = ""
    """What all its curves are, in the words that a title would use."""
    unpublished: tuple[float, ...] = ()
    """The maturities, in years, that it has left empty at times."""


BANK_OF_ENGLAND = Publisher("the Bank of England", "continuous", per_cent=True)
EIOPA = Publisher("EIOPA", "annual", per_cent=False, kind="nominal")
US_TREASURY = Publisher(
    "the US Treasury", "par", per_cent=True, kind="nominal", unpublished=(1 / 8, 1 / 6, 1 / 3, 20)
)
# The Treasury's real yields download under the same file name, and only these headings differ.
_REAL_TREASURY = Publisher("the US Treasury", "par", per_cent=True, kind="real")
_REAL_TREASURY_HEADINGS = {"5 YR", "7 YR", "10 YR", "20 YR", "30 YR"}

USUAL_SHEET = re.compile(r"4\.\s+(?:\w+\s+)?spot curve\s*|RFR_spot_no_VA", re.IGNORECASE)
"""The sheet that is read in a workbook of the Bank of England or EIOPA, unless one is named."""
# Such as EUR_31_12_2024_SWP_LLP_20_EXT_40_UFR_3.30, below each country. In May 2023 it had no date.
_EIOPA_CODE = re.compile(r"[A-Z]{2,3}_\w*LLP_\d", re.IGNORECASE)
_DATE_IN_CODE = re.compile(r"[A-Z]{2,3}_(?P<d>\d\d?)_(?P<m>\d\d?)_(?P<y>\d{4})_", re.IGNORECASE)
_DATE_IN_NAME = re.compile(r"EIOPA_RFR_(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)", re.IGNORECASE)
_FORWARD = {"spot": "spot|zero|par", "forward": "forwards?|fwds?"}
_KINDS = {"inflation": "inflation|breakeven|rpi|cpi", "nominal": "nominal|ois", "real": "real"}


def publisher_of(found: CurveSheet) -> Publisher | None:
    """The publisher whose layout the sheet has, also after it was saved as CSV."""
    if not found.sheet.across:
        above = (cell for column in found.curves() for cell in found.above(column))
        return EIOPA if any(map(_EIOPA_CODE.match, above)) else None
    if found.corner.lower() in ("years:", "months:"):
        return BANK_OF_ENGLAND
    if set(found.labels) <= _REAL_TREASURY_HEADINGS:
        return _REAL_TREASURY
    labels = {re.sub(r"[\s_]", "", label).lower() for label in found.labels}
    return US_TREASURY if {"3mo", "10yr"} <= labels else None


def eiopa_date(found: CurveSheet, column: int, file_name: str) -> datetime.date | None:
    """The date in the code that EIOPA gives a curve, or else in the name that it gives the file."""
    matches = [*map(_DATE_IN_CODE.match, found.above(column)), _DATE_IN_NAME.match(file_name)]
    for match in filter(None, matches):
        with suppress(ValueError):
            return datetime.date(int(match["y"]), int(match["m"]), int(match["d"]))
    return None


def refuse_other_kind(key: str, name: str, descriptions: Sequence[str]) -> None:
    """Refuse forward rates, and real, nominal or inflation rates in the place of another kind.

    `descriptions` are the texts that may say what the curve is, the most specific first.
    """
    kind, text = _first_named(_FORWARD, descriptions)
    if kind == "forward":
        raise InputError(
            f"{key}: {name} holds forward rates ('{text[:80]}'), which would misprice every "
            "payment if taken as spot rates. Choose the sheet, column or file with the spot curve."
        )
    wanted = "inflation" if key.endswith("inflation_curve") else "nominal"
    kind, text = _first_named(_KINDS, descriptions)
    if kind not in (None, wanted):
        evidence = "" if text == kind else f", to judge by the words '{text[:80]}'"
        raise InputError(
            f"{key} takes {wanted} rates, but {name} holds {kind} rates{evidence}. "
            f"Choose the file or column with the {wanted} curve."
        )


def _first_named(kinds: dict[str, str], texts: Sequence[str]) -> tuple[str | None, str]:
    """The kind in the first text that names just one, and that text."""
    for text in texts:
        words = re.findall(r"[a-z]+", text.lower())
        named = [k for k, signs in kinds.items() if any(re.fullmatch(signs, w) for w in words)]
        if len(named) == 1:
            return named[0], text
    return None, ""
