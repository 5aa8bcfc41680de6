"""The style that all figures share, and how a figure is embedded in a page."""

import base64
import io
import textwrap
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, Literal, ParamSpec

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from pension_alm.base.threads import PROCESS_SETTINGS
from pension_alm.pipeline.memory import memory_for_report

Arguments = ParamSpec("Arguments")

BLUE, ORANGE, GREEN, GREY, RED = "#1f5f99", "#d9822b", "#3a9670", "#8a929b", "#b5352f"
ZONE_COLOURS = ("#5aa583", "#ecc94b", "#e08238", "#a82c28")
_FIRST_COLOURS = ("#9cc3e4", BLUE, ORANGE, GREEN, GREY, "#8e6bb0", "#e6c34f", "#a45a52")

_STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ec",
    "legend.frameon": False,
    "text.parse_math": False,  # names are the user's, and may hold a dollar sign
}


@dataclass(frozen=True)
class Chart:
    """A finished figure."""

    png: bytes

    @property
    def uri(self) -> str:
        """The picture itself, as the source of an image in a page."""
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


def chart(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Chart]:
    """Decorate a function that draws a figure: it runs in our style, and returns a Chart."""

    @wraps(draw)
    @memory_for_report()
    def finished(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Chart:
        with PROCESS_SETTINGS, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            # The font may lack a letter of a user's name, which the tables still show.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            buffer = io.BytesIO()
            draw(*args, **kwargs).savefig(buffer, dpi=150, metadata={"Software": None})
        return Chart(buffer.getvalue())

    return finished


def panels(
    rows: int = 1, columns: int = 1, *, height: float = 3.6, share_y: bool = False
) -> tuple[Figure, list[Axes]]:
    """A figure as wide as the page, and its axes row by row. The height is in inches."""
    figure = Figure(figsize=(9, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, sharey=share_y).flat)


def some_panels(
    count: int, columns: int, *, row_height: float, share_y: bool = False
) -> tuple[Figure, list[Axes]]:
    """Like `panels`, in as many rows as `count` axes need. The spare ones are hidden."""
    rows = -(-count // columns)
    figure, grid = panels(rows, columns, height=rows * row_height, share_y=share_y)
    for spare in grid[count:]:
        spare.set_visible(False)
    return figure, grid[:count]


def colours(count: int) -> list[Any]:
    """A colour for each asset class."""
    more = matplotlib.colormaps["tab20b"]
    extra = [more(7 * k % 20) for k in range(count - len(_FIRST_COLOURS))]
    return [*_FIRST_COLOURS[:count], *extra]


def legend(figure: Figure, labels: Sequence[str], fills: Sequence[Any]) -> None:
    """A key of coloured boxes under the figure, which grows to hold it."""
    handles = [Patch(color=fill) for fill in fills]
    labels = list(map(wrapped, labels))
    widest = max(len(line) for label in labels for line in label.splitlines())
    across = max(1, min(len(labels), 110 // (widest + 8)))
    key = figure.legend(handles, labels, loc="outside lower center", ncols=across)
    figure.set_figheight(
        figure.get_figheight() + key.get_window_extent().height / figure.dpi - 0.25
    )


def wrapped(name: str, width: int = 42) -> str:
    """A user's name for something, on as many lines as it needs."""
    return textwrap.fill(name, width)


def per_cent(axes: Axes, which: Literal["x", "y"] = "y") -> None:
    """Label an axis of shares in per cent."""
    (axes.xaxis if which == "x" else axes.yaxis).set_major_formatter(PercentFormatter(1))
