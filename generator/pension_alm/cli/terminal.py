"""Printing: plain lines and tables."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from shutil import get_terminal_size
from textwrap import fill, wrap
from unicodedata import combining, east_asian_width

_GAP = 3  # characters between columns
_NARROWEST = 20  # characters, of a column of names that wraps


def note(text: str) -> None:
    """A line beside the results, on standard error."""
    if sys.stderr is not None:
        print(text, file=sys.stderr, flush=True)


def print_text(text: str, indent: int = 0) -> None:
    """A paragraph, wrapped to the window. The lines after the first are indented."""
    width, rest = min(_width() - 1, 96), " " * indent
    print(fill(text, width, subsequent_indent=rest, break_on_hyphens=False, break_long_words=False))


def print_notes(warnings: Iterable[str]) -> None:
    """What the reader of a result must not miss."""
    for warning in warnings:
        print_text(f"Note: {warning}", 6)


def print_ending(warnings: Iterable[str], folder: Path, *, report: bool = True) -> None:
    """The warnings, and where the results are."""
    print_notes(warnings)
    print(f"Report: {folder / 'report.html'}" if report else f"Run folder: {folder}")


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> None:
    """A table whose first `left` columns hold text, and the rest numbers.

    Nothing is cut. To fit the window the headers wrap, and then the first column. Columns that
    are still too many go on in another table, after the same text columns.
    """
    columns = list(zip(headers, *rows, strict=True))
    # Each width includes the gap after its column, and the last column needs none.
    widths, room = [max(map(_length, column)) + _GAP for column in columns], _width() + _GAP - 1
    if sum(widths) > room:
        widths = [max(map(_length, [*head.split(), *body, " "])) + _GAP for head, *body in columns]
        widths[0] = min(widths[0], max(_NARROWEST, room - sum(widths[1:])))
    parts = [list(range(left))]  # the columns of each table
    for k in range(left, len(columns)):
        if len(parts[-1]) > left and sum(widths[j] for j in [*parts[-1], k]) > room:
            parts.append(list(range(left)))
        parts[-1].append(k)
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"  # There may be no output at all.
    rule = "─" if "utf" in encoding.lower() else "-"
    for part in parts:
        sizes = [widths[k] - _GAP for k in part]
        head, *body = zip(*(columns[k] for k in part), strict=True)
        _print_row(head, sizes, left, is_head=True)
        print(rule * (sum(sizes) + _GAP * (len(part) - 1)))
        for cells in body:
            _print_row(cells, sizes, left)
        print()


def _print_row(cells: Sequence[str], sizes: list[int], left: int, is_head: bool = False) -> None:
    """One row, on as many lines as its cells need. Headers rest on the rule below them."""
    wrapped = [
        wrap(cell, size, break_on_hyphens=False) if _length(cell) > size else [cell]
        for cell, size in zip(cells, sizes, strict=True)
    ]
    height, padded = max(map(len, wrapped)), []
    for k, (lines, size) in enumerate(zip(wrapped, sizes, strict=True)):
        blank = [""] * (height - len(lines))
        align = str.ljust if k < left else str.rjust
        lines = blank + lines if is_head else lines + blank
        padded.append([align(line, size + len(line) - _length(line)) for line in lines])
    for line in zip(*padded, strict=True):
        print((" " * _GAP).join(line))


def _length(text: str) -> int:
    """Its width on a terminal, where a Chinese character takes two places and an accent none."""
    return sum(1 + (east_asian_width(char) in "WF") for char in text if not combining(char))


def _width() -> int:
    return max(40, get_terminal_size((100, 24)).columns)
