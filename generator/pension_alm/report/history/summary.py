"""The summary of a walk through history, for the terminal and the page."""

from collections.abc import Sequence

from pension_alm.base.cautions import INFO, Caution
from pension_alm.studies.backtest.tables import Row, aim_of, is_rule
from pension_alm.text.formatting import percent

ONE_SAMPLE = Caution(
    "one-history",
    INFO,
    "One history is one sample. It shows what would have happened, not what is likely to, so no "
    "confidence interval is given. Another span, or another seed for the trees, may change the "
    "order.",
)


def summary_table(rows: Sequence[Row]) -> tuple[list[str], list[list[str]]]:
    """The named strategies, and of each kind of rule the worst, the median and the best."""
    aim = aim_of(rows[0])
    final = aim.ratio.mean_column
    shown = [(row["strategy"], row) for row in rows if not is_rule(row)]
    for kind in dict.fromkeys(row["kind"] for row in rows if is_rule(row)):
        ranked = sorted((row for row in rows if row["kind"] == kind), key=lambda x: x[final])
        picks = {"worst": 0, "median": (len(ranked) - 1) // 2, "best": -1}
        shown += [
            (f"{rank.title()}: {ranked[k]['strategy']}", ranked[k]) for rank, k in picks.items()
        ]
    headers = ["Strategy", aim.ratio.heading, "Lowest", "In", aim.risk.years_heading]
    cells = [
        [name, *(percent(row[key]) for key in (final, f"lowest_{aim.ratio.key}"))]
        + [str(row[key]) for key in ("lowest_year", "years_short")]
        for name, row in shown
    ]
    for header, key, form in (
        (aim.payment.heading, f"mean_{aim.payment.ratio_column}", "{:.2%}"),
        ("Fallbacks", "fallbacks", "{}"),
    ):
        if any(round(row[key], 5) for _, row in shown):
            headers.append(header)
            for line, (_, row) in zip(cells, shown, strict=True):
                line.append(form.format(row[key]))
    return headers, cells
