"""The calibrate command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pension_alm.base.cautions import texts
from pension_alm.base.errors import InputError
from pension_alm.cli.options import Force
from pension_alm.cli.terminal import print_notes, print_table

Columns = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=HEADING",
        help="A factor's series, as in short_rate=TB3MS or wage_index=wages.csv:value.",
    ),
]
Average = Annotated[
    list[str] | None,
    Option(metavar="NAME|all", help="Take a quarter's mean, and not its last observation."),
]


def calibrate(
    history: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="Quarterly, monthly or daily series, as CSV or xlsx."),
    ],
    out: Annotated[Path, Option(metavar="FILE", help="The case to write, as economy.toml.")],
    column: Columns = None,
    average: Average = None,
    start: Annotated[str | None, Option(metavar="QUARTER", help="Use none before this.")] = None,
    end: Annotated[str | None, Option(metavar="QUARTER", help="Use none after this.")] = None,
    shrink: Annotated[
        bool, Option(help="Shrink toward no forecast of returns, or fit plain maximum likelihood.")
    ] = True,
    dividend_yield: Annotated[
        float | None, Option(metavar="PCT", help="The dividend yield in the last quarter.")
    ] = None,
    rental_yield: Annotated[
        float | None,
        Option(metavar="PCT", help="The rental yield in the last quarter, before upkeep."),
    ] = None,
    growth: Annotated[
        list[str] | None,
        Option(metavar="FACTOR=PCT", help="A view of yearly growth, as in stock_price=4.5."),
    ] = None,
    long_run: Annotated[
        list[str] | None,
        Option(metavar="NAME=PCT", help="A view of a rate or yield, as in bond_yield=3.5."),
    ] = None,
    lags: Annotated[
        int | None, Option(metavar="K", help="The lag order. Default: chosen by --criterion.")
    ] = None,
    max_lags: Annotated[int, Option(metavar="K", help="The highest order to compare.")] = 4,
    criterion: Annotated[str, Option(metavar="bic|hq|aic", help="Picks the lag order.")] = "bic",
    rate_shift: Annotated[
        float | None,
        Option(
            metavar="PCT",
            help="Added to both rates inside the logarithm. Default: lifts the lowest to 1%.",
        ),
    ] = None,
    equilibrium: Annotated[
        list[str] | None,
        Option(metavar="RATIO", help="A ratio with a long-run level. Default: the paper's four."),
    ] = None,
    zero: Annotated[
        list[str] | None,
        Option(
            metavar="EQUATION:TERM",
            help="Hold a coefficient at 0, as in stock_price:lag.wage_index; or `paper`.",
        ),
    ] = None,
    report: Annotated[bool, Option(help="Write an HTML report beside the case.")] = True,
    force: Force = False,
) -> None:
    """Fit the economy to a market history."""
    from pension_alm.api import calibrate as study
    from pension_alm.markets.economies.equilibrium.series import PAPER_EQUILIBRIA
    from pension_alm.report.calibration import findings

    result = study.calibrate(
        history,
        out,
        columns=headings(column),
        average=average or (),
        start=start,
        end=end,
        shrink=shrink,
        dividend_yield=dividend_yield,
        rental_yield=rental_yield,
        rate_shift=rate_shift,
        lags=lags,
        max_lags=max_lags,
        criterion=criterion,
        growth=_views("--growth", growth),
        long_run=_views("--long-run", long_run),
        equilibria=equilibrium or PAPER_EQUILIBRIA,
        zeros=zero or (),
        report=report,
        force=force,
    )
    calibration = result._calibration
    chosen = f"by {criterion.upper()}" if lags is None else "as given"
    if (
        len(history) > 1
        or column
        or any(s.rule != "quarterly" for s in calibration.history.sources)
    ):
        print_table(findings.SOURCE_HEADERS, findings.source_rows(calibration), left=5)
    print(
        f"Fitted {len(calibration.history.quarters)} quarters, {calibration.history.span}, "
        f"{'shrunk' if shrink else 'not shrunk'}, with lag order {calibration.fit.order} "
        f"({chosen}).\n"
    )
    print_table(findings.RETURN_HEADERS, findings.return_rows(calibration))
    print_table(findings.LONG_RUN_HEADERS, findings.long_run_rows(calibration))
    if result._errors:
        print_table(findings.FORECAST_HEADERS, findings.forecast_rows(calibration, result._errors))
    print_notes(texts(findings.cautions(calibration)))
    print(f"Economy: {result.case_file} (name it as economy.file in your case)")
    if result.report_file:
        print(f"Report:  {result.report_file}")


def headings(texts: list[str] | None) -> dict[str, str]:
    """The values of --column, by name."""
    found: dict[str, str] = {}
    for text in texts or []:
        name, _, heading = (part.strip() for part in text.partition("="))
        if not heading or name in found:
            problem = f"names {name} again" if heading else "is not NAME=HEADING"
            raise InputError(f"--column '{text}' {problem}. Write it like short_rate=TB3MS.")
        found[name] = heading
    return found


def _views(option: str, texts: list[str] | None) -> dict[str, float]:
    views = {}
    for text in texts or []:
        name, _, value = text.partition("=")
        try:
            views[name.strip()] = float(value.strip().removesuffix("%"))
        except ValueError:
            raise InputError(
                f"{option} '{text}' is not NAME=NUMBER. Write the number in per cent, like 3.5."
            ) from None
    return views
