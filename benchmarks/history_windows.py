"""The closed scheme's walk through US history, from 1995 and over ten windows of ten years.

    python benchmarks/history_windows.py us.csv [--view average] [--set KEY=VALUE ...]

The file is the history that docs/history.md describes. The windows start every third year, and the
last one ends with that history. They overlap, so they are not ten independent samples.
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median

import pension_alm
from pension_alm.case.history import read_history
from pension_alm.case.layers import parse_settings
from pension_alm.studies.backtest.tables import is_rule

SCHEME = Path(__file__).parents[1] / "examples" / "history" / "closed-scheme.toml"
WINDOWS = [(1995, 28), *((first, 10) for first in range(1986, 2014, 3))]
FINAL, LOWEST = "mean_funding_ratio", "lowest_funding_ratio"


def dividend_yield(path: Path, first: int) -> float:
    """In per cent, in the last quarter before a window. The file has both series in dollars."""
    history = read_history(path)
    quarter = history.levels[history.quarters.tolist().index(4 * first - 1)]
    level = dict(zip(history.factors, quarter.tolist(), strict=True))
    return round(100 * level["dividend_index"] / level["stock_price"], 2)


def table_row(path: Path, first: int, years: int, **options: object) -> list[str]:
    """One walk: the program, today's mix, and the median rule of each kind."""
    with tempfile.TemporaryDirectory() as folder:
        rows = pension_alm.backtest(
            SCHEME,
            Path(folder) / "walk",
            history=path,
            from_year=first,
            years=years,
            dividend_yield=dividend_yield(path, first),
            **options,
        ).rows
    followed, rules = [row for row in rows if not is_rule(row)], list(filter(is_rule, rows))
    kinds = dict.fromkeys(row["kind"] for row in rules)
    return [
        f"{first} to {first + years - 1}",
        *(f"{row[FINAL]:.0%}" for row in followed),
        *(f"{median(row[FINAL] for row in rules if row['kind'] == kind):.0%}" for kind in kinds),
        " / ".join(f"{row[LOWEST]:.0%}" for row in followed),
        " / ".join(str(row["years_short"]) for row in followed),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("history", type=Path)
    parser.add_argument("--view")
    parser.add_argument("--set", action="append", default=[])
    given = parser.parse_args()
    print("| Years | Program | Today's mix | Fixed mix | Insurance | Lowest | Years short |")
    print("|---" * 7 + "|")
    for first, years in WINDOWS:
        options = {"view": given.view, "overrides": parse_settings(given.set)}
        print("|", " | ".join(table_row(given.history, first, years, **options)), "|", flush=True)


if __name__ == "__main__":
    main()
