"""Fit the economy to a history, and write it as a case with a report beside it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from os import PathLike
from pathlib import Path
from textwrap import indent
from typing import Any

from pension_alm.api.arguments import names_wrong_types
from pension_alm.base.errors import InputError
from pension_alm.case.history import read_history
from pension_alm.case.schema import FORMAT_VERSION
from pension_alm.markets.economies.equilibrium.series import PAPER_EQUILIBRIA
from pension_alm.store.folder import AnyPath, replace_file, writing
from pension_alm.studies.calibration import Calibration, Choices, estimate_economy
from pension_alm.studies.calibration.forecasts import ForecastErrors, out_of_sample

_FIRST_LINE = "# An economy fitted by pension-alm calibrate."


@dataclass(frozen=True)
class CalibrationResult:
    """Where a fit was written.

    Attributes:
        case_file: The fitted economy, to name as `economy.file` in a case.
        report_file: Its page, or None if no report was asked for.
    """

    _calibration: Calibration = field(repr=False)
    case_file: Path
    report_file: Path | None
    _errors: ForecastErrors | None = field(default=None, repr=False)


@names_wrong_types
def calibrate(
    history: AnyPath | Sequence[AnyPath],
    out: AnyPath,
    *,
    columns: Mapping[str, str] | None = None,
    average: Sequence[str] = (),
    start: str | None = None,
    end: str | None = None,
    shrink: bool = True,
    dividend_yield: float | None = None,
    rental_yield: float | None = None,
    rate_shift: float | None = None,
    lags: int | None = None,
    max_lags: int = Choices.max_lags,
    criterion: str = Choices.criterion,
    growth: Mapping[str, float] | None = None,
    long_run: Mapping[str, float] | None = None,
    equilibria: Sequence[str] = PAPER_EQUILIBRIA,
    zeros: Sequence[str] = (),
    report: bool = True,
    force: bool = False,
) -> CalibrationResult:
    """Fit the economy to a market history, and write it as the case `out`.

    Args:
        history: A CSV or xlsx file, or several to join.
        out: The case to write. The report has its name, ending in .html.
        columns: The heading of a factor's series, or "FILE:HEADING", as {"short_rate": "TB3MS"}.
        average: The factors, or "all", whose quarter is its mean and not its last observation.
        start, end: The first and the last quarter to use, as "1990Q1".
        shrink: False gives plain maximum likelihood.
        dividend_yield, rental_yield: The true yields in the last quarter, in per cent.
        growth, long_run: Views in per cent, of a factor's yearly growth and of a rate or yield.
        rate_shift: Points added to both rates inside the logarithm. None lifts the lowest to 1%.
        lags: The lag order. None leaves it to the criterion.
        max_lags, criterion: The highest order to compare, and by what: "bic", "hq" or "aic".
        equilibria: The factors, and the ratios of factors, that have a long-run level.
        zeros: Coefficients to hold at 0, each as "EQUATION:TERM"; or "paper" for the paper's.
        report: Whether to write the report.
        force: Whether to replace an earlier calibration at `out`.
    """
    case_file = Path(out)
    page_file = _check_free(case_file, force=force)
    choices = Choices(
        dividend_yield=dividend_yield,
        rental_yield=rental_yield,
        rate_shift=rate_shift,
        lags=lags,
        max_lags=max_lags,
        criterion=criterion.lower(),
        growth=dict(growth or {}),
        long_run=dict(long_run or {}),
        equilibria=(equilibria,) if isinstance(equilibria, str) else tuple(equilibria),
        zeros=(zeros,) if isinstance(zeros, str) else tuple(zeros),
        shrink=bool(shrink),
    )
    observed = read_history(
        *paths_of(history), columns=columns, average=average, start=start, end=end
    )
    calibration, errors = estimate_economy(observed, choices), None
    texts = {case_file: _case_text(calibration)}
    if report:
        from pension_alm.report.calibration.page import calibration_page

        errors = out_of_sample(calibration)
        texts = {page_file: calibration_page(calibration, errors), **texts}
    with writing(case_file):
        case_file.parent.mkdir(parents=True, exist_ok=True)
        page_file.unlink(missing_ok=True)  # An earlier fit's report must not outlive it.
    for path, text in texts.items():
        replace_file(path, text.encode(errors="replace"))
    return CalibrationResult(calibration, case_file, page_file if report else None, errors)


def paths_of(history: AnyPath | Sequence[AnyPath]) -> list[Path]:
    """One file of history or several, as a list."""
    paths = [history] if isinstance(history, str | PathLike) else history
    if not paths:
        raise InputError("Name at least one file of history.")
    return [Path(path) for path in paths]


def _check_free(case_file: Path, *, force: bool) -> Path:
    """Refuse to overwrite anything but an earlier calibration. Returns the report's path."""
    with writing(case_file):
        if case_file.is_dir() or case_file.suffix.lower() == ".html":
            raise InputError(f"--out {case_file} must name a case file, such as economy.toml.")
        page_file = case_file.with_suffix(".html")
        for path, mark in ((case_file, _FIRST_LINE), (page_file, "<title>The economy fitted to")):
            if not path.exists():
                continue
            with path.open("rb") as file:
                if mark.encode() not in file.read(1000):
                    raise InputError(f"{path} exists and is no calibration. Choose another --out.")
            if not force:
                raise InputError(f"{path} exists. Choose another --out, or add --force.")
    return page_file


def _case_text(calibration: Calibration) -> str:
    history, economy = calibration.history, calibration.economy
    defaults = asdict(Choices())
    options = {key: v for key, v in asdict(calibration.choices).items() if v != defaults[key]}
    lines = [
        _FIRST_LINE,
        "# Name this file as economy.file in your case. On its own, it takes the paper's fund.",
        "#",
        f"# history: {json.dumps(history.name)}, {history.span}",
        *(
            f"# {s.factor}: {json.dumps(f'{s.file}:{s.heading}')}, {s.rule}"
            for s in history.sources
        ),
        *(f"# {key}: {json.dumps(value, default=float)}" for key, value in options.items()),
        f"# factors, in order: {', '.join(history.factors)}",
        f"# equilibria, in order: {', '.join(calibration.long_run.names) or 'none'}",
        "",
        f"format_version = {FORMAT_VERSION}",
        "",
        "[economy]",
        *(
            f"{key} = {_toml(value)}"
            for key, value in economy.model_dump(mode="json", exclude_none=True).items()
        ),
    ]
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    """A matrix with a row on each line, where a TOML library would give each number its own."""
    if isinstance(value, list) and value and isinstance(value[0], list):
        return "[\n" + "".join(indent(_toml(row), "    ") + ",\n" for row in value) + "]"
    return json.dumps(value)
