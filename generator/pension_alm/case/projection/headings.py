"""Which columns of a projection hold which cash flow, judged by the words in their headings."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.tables import Table, heading_key, without_unit
from pension_alm.tables.dated import DATE
from pension_alm.text.formatting import first_of

FLOWS = ("contributions", "benefits", "deficit_contributions", "expenses", "net_flow")
COLUMNS_KEY = "liabilities.columns"
TRANCHES_KEY = "liabilities.tranches"


def _words(alternatives: str) -> re.Pattern[str]:
    """A pattern for any of these whole words, in the singular or the plural."""
    return re.compile(rf"\b(?:{alternatives})s?\b")


_NOT_A_FLOW = _words(
    "n?pv|pvfb|present value|(?<!not )discounted|cumulative|accumulated|rate|percent|share|ratio|"
    "number|count|headcount|payroll|salary|salaries|asset|liability|liabilities|obligation|reserve|"
    "provision|balance|factor|of which|age|average|per (?:member|head)|index|increase|growth"
)
_OTHER_BENEFITS = (
    "lump ?sum|commutation|transfers? out|transfer value|refund|death|withdrawal|disability"
)
_MEMBERS = "pensioner|retiree|deferred|active|spouse|dependant|dependent|survivor|beneficiaries"
_MEANINGS = (
    (
        "net_flow",
        _words("^net(?: cash)?(?: ?flow)?(?! (?:benefit|pension|contribution|of|inv|out))"),
    ),
    ("expenses", _words("expense|(?:admin\\w*|running|operating) cost|admin|administration|levy")),
    ("benefits", _words("refund")),
    ("deficit_contributions", _words("(?:deficit|recovery)\\b.*(?:contribution|payment)|drc")),
    ("contributions", _words("contribution|premium")),
    ("benefits", _words(f"benefit|pension|annuity|annuities|{_OTHER_BENEFITS}|{_MEMBERS}")),
    ("net_flow", _words("^cash ?flow")),
)
"""Pairs of a flow and the words for it. The first pair that matches a heading decides."""
_PARTS = _words(
    f"{_OTHER_BENEFITS}|{_MEMBERS}|retirement|old age|other|member|employee|employer|sponsor|"
    "state|admin\\w*|investment|levy"
)
"""Words that make a column one part of its flow, to be added to the other parts."""
_RECOVERY = _words("recovery|deficit")
_VERSION_1_HEADINGS = {
    "contributions": ("contributions", "contribution", "premiums"),
    "benefits": ("pensions", "pension", "benefits"),
    "net_flow": ("netflow", "netflows", "net", "netcashflow", "cashflow"),
}


def wording(heading: str) -> str:
    """The words of a heading in lower case, with one space between them."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).replace("%", " percent ")
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def quoted_headings(keys: Sequence[str]) -> str:
    """Headings for a message."""
    return first_of([f"'{key}'" for key in keys], 20)


def choose_table(tables: Sequence[Table], stated: Mapping[str, Sequence[str]]) -> Table:
    """Of a workbook's sheets, the one whose headings most clearly name the cash flows."""
    wanted = {heading_key(name) for names in stated.values() for name in names}

    def merit(table: Table) -> tuple[int, bool, bool]:
        return (
            len(wanted & set(map(heading_key, table.others))),
            _version_1_columns(table) is not None,
            any(_meaning(table, key) in ("benefits", "net_flow") for key in table.others),
        )

    best, *rest = sorted(tables, key=merit, reverse=True)
    if rest and merit(rest[0]) == merit(best) and any(merit(best)):
        raise InputError(
            f"Both {best.name} and {rest[0].name} hold such a table. Hide or remove all but one, "
            f"or name the right one's columns in {COLUMNS_KEY}."
        )
    return best


def tranche_column(
    table: Table, heading: str, stated: Mapping[str, Sequence[str]]
) -> tuple[str, str | None]:
    """The column that a tranche names, and its flow if `stated` or the heading tells that."""
    if len(keys := _headed(table, heading)) != 1:
        raise InputError(
            f"{TRANCHES_KEY}: {table.name} has {len(keys) or 'no'} columns headed '{heading}'. "
            f"It has {quoted_headings(table.others)}."
        )
    key = keys[0]
    for flow, names in stated.items():
        if any(_find(table, flow, name) == key for name in names):
            return key, flow
    recovery = "deficit_contributions" if _RECOVERY.search(wording(key)) else None
    return key, _meaning(table, key) or recovery


def choose_columns(
    table: Table,
    numeric: Mapping[str, Floats],
    stated: Mapping[str, Sequence[str]],
    tranches: Mapping[str, str],
    *,
    version_1: bool,
) -> tuple[dict[str, list[str]], list[str]]:
    """The columns to add up for each flow, and those that only repeat what the others say.

    `numeric` has the columns that hold figures, and `stated` the user's own choices. `tranches`
    has the flow of each column that has terms of its own, which is always among those chosen.
    """
    chosen = {flow: [_find(table, flow, name) for name in names] for flow, names in stated.items()}
    taken = [key for keys in chosen.values() for key in keys]
    if twice := [key for key in taken if taken.count(key) > 1]:
        raise InputError(
            f"{COLUMNS_KEY} names '{twice[0]}' twice, so it would count twice. Remove one."
        )
    if version_1 and not stated and not tranches and (plain := _version_1_columns(table)):
        return plain, []
    redundant: list[str] = []
    for flow in FLOWS:
        keys = [key for key in table.others if key not in taken and _meaning(table, key) == flow]
        for key in (key for key in keys if flow not in stated and not any(table.texts(key))):
            raise table.fault(0, key, "the whole column is empty. Fill it in, or remove it.")
        # A column of text alone is a remark, unless nothing else could be this flow.
        keys = [key for key in keys if key in numeric] or [k for k in keys if wording(k) == flow]
        apart = [key for key in tranches if tranches[key] == flow and key not in taken]
        keys = [key for key in keys if key not in tranches]
        if apart and flow not in stated:
            totals = _totals_with_tranches(table, flow, keys, apart, numeric)
            keys, redundant = [key for key in keys if key not in totals], redundant + totals
        if flow not in stated and keys:
            chosen[flow], repeated = _columns_to_add(table, flow, keys, numeric)
            redundant += repeated
        chosen[flow] = [*chosen.get(flow, ()), *apart]
    chosen = {flow: keys for flow, keys in chosen.items() if keys}
    if "benefits" not in chosen and "net_flow" not in chosen:
        raise _unclear(table, "benefits", "needs a column of benefits (or pensions), or net_flow")
    net = chosen.get("net_flow", [""])[0]
    # Actuaries often call the benefits alone 'cash flow', and give them without a sign.
    unsigned = net in numeric and "net" not in wording(net) and (numeric[net] > 0).all()
    if unsigned and "benefits" not in chosen and "net_flow" not in stated:
        raise _unclear(table, "benefits", f"does not say whether '{net}' is paid in or out")
    return chosen, redundant


def _totals_with_tranches(
    table: Table, flow: str, keys: list[str], apart: list[str], numeric: Mapping[str, Floats]
) -> list[str]:
    """Those of `keys` that sum the others and the tranches `apart`, which must not count twice."""
    every = [key for key in (*keys, *apart) if key in numeric]
    totals = [key for key in every if len(every) > 2 and _sums_the_rest(key, every, numeric)]
    left = [key for key in keys if key not in totals]
    wholes = [key for key in left if "total" in wording(key)]
    if any("of which" in wording(key) for key in apart):
        wholes = left
    if wholes or set(totals) & set(apart):
        raise InputError(
            f"{table.name}: '{(wholes or totals)[0]}' seems to include other columns, so a tranche "
            f"would count twice. Give each part a column, and list them in {COLUMNS_KEY}.{flow}."
        )
    return totals


def _sums_the_rest(key: str, keys: Sequence[str], numeric: Mapping[str, Floats]) -> bool:
    terms = np.abs([numeric[other] for other in keys if other != key]).sum(axis=0)
    return np.allclose(np.abs(numeric[key]), terms, rtol=0.005, atol=terms.max() / 1e3)


def _headed(table: Table, heading: str) -> list[str]:
    wanted = heading_key(heading)
    return [key for key in table.others if heading_key(key) == wanted] or [
        key for key in table.others if wanted in map(heading_key, table.columns[key].aliases)
    ]


def _find(table: Table, flow: str, heading: str) -> str:
    if len(keys := _headed(table, heading)) != 1:
        raise _unclear(table, flow, f"has {len(keys) or 'no'} columns headed '{heading}'")
    return keys[0]


def _version_1_columns(table: Table) -> dict[str, list[str]] | None:
    """The columns that format version 1 reads, or None if it could not read this table."""
    found = {}
    for flow, spellings in _VERSION_1_HEADINGS.items():
        keys = [
            key
            for key in table.others
            for name in (key, *table.columns[key].aliases)
            if heading_key(without_unit(name)) in spellings
        ]
        if len(set(keys)) > 1:
            return None
        if keys:
            found[flow] = keys[:1]
    return found if "net_flow" in found or len(found) == 2 else None


def _meaning(table: Table, key: str) -> str | None:
    """The flow that a column's heading names, if any.

    A heading that says nothing alone, such as 'Employer', is read with the one above it.
    """
    own, grouped = wording(key), wording(f"{table.columns[key].group} {key}")
    only_members = re.fullmatch(rf"(?:{_MEMBERS})s?(?: members)?", own)
    for text in (grouped, own) if only_members else (own, grouped):
        if _NOT_A_FLOW.search(text.replace("old age", "")):
            return None
        if flow := next((flow for flow, words in _MEANINGS if words.search(text)), None):
            return flow
    return None


def _columns_to_add(
    table: Table, flow: str, keys: list[str], numeric: Mapping[str, Floats]
) -> tuple[list[str], list[str]]:
    """Of the columns that name one flow, those to add up, and those that a total includes.

    One column may be the sum of the others. Failing that, the headings must tell parts from wholes.
    """
    if len(keys) == 1:
        return keys, []
    for key in keys:
        if len(keys) > 2 and _sums_the_rest(key, keys, numeric):
            return [key], [other for other in keys if other != key]
    text = {key: wording(key) for key in keys}
    wholes = [key for key in keys if not _PARTS.search(text[key]) or "total" in text[key]]
    if not wholes:
        return keys, []
    if len(wholes) == 1:
        whole, parts = wholes[0], [key for key in keys if key not in wholes]
        # Pensions are all the benefits only where no column has benefits of another kind.
        other_kinds = all(_words(_OTHER_BENEFITS).search(text[key]) for key in parts)
        if other_kinds and "pension" in text[whole] and "total" not in text[whole]:
            return keys, []
        # To leave out a contribution is prudent, and the run names the column.
        if flow == "contributions" and all((numeric[k] <= numeric[whole]).all() for k in parts):
            return wholes, []
    raise _unclear(
        table, flow, f"has several columns that could be the {flow}: {quoted_headings(keys)}"
    )


def _unclear(table: Table, flow: str, problem: str) -> InputError:
    found = quoted_headings([table.columns[DATE].heading, *table.others])
    return InputError(
        f"{table.name} {problem}. Its {'rows' if table.across else 'columns'} are {found}. "
        f"Set {COLUMNS_KEY}.{flow} to the right heading, or to a list of headings to add up."
    )
