"""The walk through a history: no look-ahead, real returns, and funds that it cannot carry."""

import csv
from dataclasses import dataclass, field

import numpy as np
import pytest

import pension_alm
from pension_alm.base.shipped import EXAMPLES
from pension_alm.case import load_case
from pension_alm.case.history import read_history
from pension_alm.scenarios.generate import generate_tree
from pension_alm.studies.calibration import Choices
from pension_alm.studies.history.fund import own_series, series_for
from pension_alm.studies.history.walk import walk
from tests.command import EXAMPLE, refusal, run
from tests.support import ROOT, rows

HISTORY = EXAMPLE / "simulated_history.csv"
SCHEME = ROOT / "examples" / "history" / "closed-scheme.toml"
TINY = {"tree.periods": [1, 3], "tree.branching": [6, 2]}
HEADER, *LINES = list(csv.reader(HISTORY.read_text().splitlines()[2:]))
QUARTERS = [line[0] for line in LINES]
LEVELS = np.array([line[1:] for line in LINES], float)


def saved(path, levels, more=()):
    lines = [
        [*HEADER, *more],
        *([q, *row] for q, row in zip(QUARTERS, levels.tolist(), strict=True)),
    ]
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    return path


def year_end(year, levels=LEVELS):
    return levels[QUARTERS.index(f"{year}Q4")]


@dataclass
class Watcher:
    """Holds stocks alone, and shows all that it is told."""

    seen: list = field(default_factory=list)
    names = ("watcher",)

    def __deepcopy__(self, memo):
        return self

    def decide(self, state):
        self.seen.append((state.year, state.case.economy, state.reserves, dict(state.factors)))
        return pension_alm.Decision(state.rebalance({"Stocks": 1}, costs=True))


@pytest.mark.parametrize("case", [None, SCHEME], ids=["solvency", "funding"])
def test_no_decision_depends_on_later_data(tmp_path, monkeypatch, case):
    monkeypatch.setattr("pension_alm.api.history.history_page", lambda *_: "")
    monkeypatch.setattr("pension_alm.studies.backtest.rules.RISK_TOLERANCES", (4,))
    changed, later = LEVELS.copy(), QUARTERS.index("2002Q1")
    changed[later:] *= np.random.default_rng(1).uniform(0.7, 1.2, changed[later:].shape)
    changed[later:, :2] -= 4  # Negative rates, which the earlier fits have no logarithm for.
    results = []
    for name, levels in (("true", LEVELS), ("changed", changed)):
        watcher = Watcher()
        pension_alm.backtest(
            case,
            tmp_path / name,
            overrides=TINY,
            history=saved(tmp_path / f"{name}.csv", levels),
            from_year=2001,
            years=3,
            dividend_yield=2.5,
            rental_yield=6.5,
            policies=[watcher] if case else [],
        )
        decisions = {
            (row["strategy"], row["calendar_year"]): [
                cell for key, cell in row.items() if not key.endswith("_end")
            ]
            for row in rows(tmp_path / name / "paths.csv")
            if not row["strategy"].startswith(("FM", "PI"))  # Those shown are picked in hindsight.
        }
        results.append((decisions, watcher.seen[:2]))
    (true, told), (other, also_told) = results
    assert told == also_told
    assert len(true) >= 9
    for key, cells in true.items():
        assert (cells == other[key]) == (key[1] <= "2002"), key


def test_in_format_2_the_command_earns_by_the_papers_formulas(tmp_path, capsys):
    options = [x for key, value in TINY.items() for x in ("--set", f"{key}={value}")]
    walk_ = ("--history", HISTORY, "--from", 2001, "--years", 2, "--dividend-yield", 2.5)
    options += ["--set", "format_version=2"]
    assert run("backtest", SCHEME, *options, *walk_, "--out", tmp_path / "walk") == 0
    assert "One history is one sample" in capsys.readouterr().out
    assert "One history is one sample" in (tmp_path / "walk" / "report.html").read_text("utf-8")
    strategies = rows(tmp_path / "walk" / "strategies.csv")
    assert {row["kind"] for row in strategies} >= {"today's mix", "fixed-mix", "stochastic program"}
    assert not any(row[key] for row in strategies for key in row if key.endswith(("_low", "_high")))

    # Today's mix in 2001, by hand. The anchor holds at the end of 2000.
    before, after = year_end(2000), year_end(2001)
    short, long = 1 + np.array([before[:2], after[:2]]).T / 100
    later_yield = 0.025 * after[3] / after[2] / (before[3] / before[2])
    earned = (
        0.05 * np.sqrt(short.prod())
        + 0.5 * ((long[0] / long[1]) ** 15 + long.mean() - 1)
        + 0.45 * (after[2] / before[2] + (0.025 + later_yield) / 2)
    )
    benefits = np.loadtxt(SCHEME.with_name("benefits.csv"), delimiter=",", skiprows=2)[:, 1]

    def value(k):
        due = np.arange(len(benefits) - k) + 0.5
        share = np.minimum(due / 10, 1)
        return benefits[k:] @ (short[k] ** (1 - share) * long[k] ** share) ** -due

    opening = 1000 / load_case(SCHEME).fund.reserves
    first = next(r for r in rows(tmp_path / "walk" / "paths.csv") if r["strategy"] == "Today's mix")
    assert float(first["funding_ratio_start"]) == pytest.approx(opening, rel=1e-12)
    paid = opening * value(0) * earned - float(first["funding_ratio_end"]) * value(1)
    assert 1 < paid / benefits[0] < 1.05  # The year's benefits, with half a year's interest.

    export = ("export", tmp_path / "walk", "--path", 0, "--year", 0, "--out", tmp_path / "one")
    assert "walk through history" in refusal(capsys, tmp_path, *export)
    assert load_case(tmp_path / "walk" / "case.toml").economy.history[-1][0] == before[0]


def walked(overrides=None, view=None):
    case = load_case(SCHEME, overrides)
    history = series_for(case, read_history(HISTORY))
    return walk(case, history, Choices(dividend_yield=2.5), 2001, 1, view)


def test_on_curves_a_year_earns_from_one_years_curve_to_the_next():
    course, last = walked(), QUARTERS.index("2001Q4")
    short = 1 + LEVELS[last - 4 : last + 1, 0] / 100
    before, after = 1 + year_end(2000)[:2] / 100, 1 + year_end(2001)[:2] / 100
    cash, bonds, _ = course.steps[1].growth[0]
    assert cash == pytest.approx(np.prod(short[:-1] * short[1:]) ** (1 / 8), rel=1e-12)
    assert bonds == pytest.approx(before[1] ** 15 / after[1] ** 14, rel=1e-10)
    benefits = np.loadtxt(SCHEME.with_name("benefits.csv"), delimiter=",", skiprows=2)[1:, 1]
    due = np.arange(len(benefits)) + 0.5
    discount = np.exp(-due * np.interp(due, [0.25, 10], np.log(after)))
    assert course.steps[1].reserves[0] == pytest.approx(benefits @ discount, rel=1e-10)


def test_bonds_are_expected_to_earn_cash_unless_a_view_is_asked_for():
    def excess(overrides, view):
        case = walked(overrides | {"tree.periods": [1], "tree.branching": [512]}, view).cases[1]
        cash, bonds, _ = generate_tree(case).growth[1:].T
        return (bonds / cash).mean() - 1, case.economy

    stated = {"economy.curve": {"rates": [[10, 0.04]], "term_premium": 0.01}}
    assert excess(stated, None)[0] == pytest.approx(0, abs=2e-4)
    assert excess(stated, "case")[0] > 0.01  # These bonds are longer than ten years.
    average = LEVELS[: QUARTERS.index("2002Q1"), 1].mean() / 100
    assert excess({}, "average")[1].rates.bond_yield.long_run == pytest.approx(average)


def test_a_matching_class_keeps_up_with_capped_benefits():
    with pytest.raises(pension_alm.InputError, match="no factor price_index"):
        walked({"liabilities.indexation": "prices", "liabilities.increase_cap": 0.03})
    keys = {"liabilities.indexation": "wages", "liabilities.increase_cap": 0.03}
    keys["assets"] = [
        {"name": "Stocks", "rule": "stocks", "holding": 0},
        {"name": "Matching", "rule": "matching", "holding": 1000},
    ]
    course = walked(keys)
    opening, year = course.cases[0].fund.reserves, course.steps[1]
    assets = opening * (year.growth + year.dividend)[0, 1] + year.cash_flow[0]
    assert assets == pytest.approx(year.reserves[0], rel=2e-3)
    assert year.reserves[0] == pytest.approx(course.cases[1].liability_value, rel=1e-9)


def test_assumed_classes_and_indexed_benefits_follow_their_own_series(tmp_path):
    linked = 'assets."Index-linked gilts".inflation_linked'
    case = load_case(EXAMPLES / "closed-scheme" / "case.toml", {linked: False})
    classes = ["Global equity", "Property", "Private credit"]
    steps = np.random.default_rng(2).normal(0.01, [0.08, 0.04, 0.03, 0.004], (len(LEVELS), 4))
    levels = np.hstack([LEVELS, 100 * np.exp(steps.cumsum(axis=0))])
    path = saved(tmp_path / "h.csv", levels, [*classes, "price_index"])
    history = series_for(case, read_history(path, classes=classes))
    course = walk(case, history, Choices(), 2001, 2)
    growth = year_end(2002, levels) / year_end(2001, levels)
    assert course.steps[2].growth[0, 4:] == pytest.approx(growth[7:10], rel=1e-12)
    index = np.array([year_end(year, levels)[10] for year in (2000, 2001, 2002)])
    prices = (index[1:] / index[:-1]).clip(1, 1.05).prod()  # within the scheme's floor and cap
    later = course.cases[2]
    assert later.liabilities.plan[5][1] == pytest.approx(case.liabilities.plan[5][1] * prices)
    assert later.fund.reserves == pytest.approx(later.liability_value, rel=1e-12)
    tree = course.moment(0, 2, course.steps[2]).tree()
    assert tree.reserves[0] == later.fund.reserves
    assert tree.levels[0, :2] == pytest.approx(year_end(2002)[:2])


@dataclass(frozen=True)
class Geared:
    """Twice the gain of any one factor."""

    factor: str
    kind = "growth"

    def returns(self, period, name):
        return 2 * period.growth(self.factor) - 1, np.zeros(len(period))


class Metals(pension_alm.Economy):
    factors = (
        *(pension_alm.Factor(name, is_rate=True) for name in ("short_rate", "bond_yield", "lease")),
        *map(pension_alm.Factor, ("gold", "index_Silver", "property_price")),
    )

    def start(self):
        return np.full(6, 3.0)

    def noise(self, years):
        return np.eye(1)

    def advance(self, states, years, noise):
        return states[:, None] * np.exp(noise)


def geared(factor):
    return load_case(SCHEME, {"economy": Metals(), "assets.Stocks.rule": Geared(factor)})


@pytest.mark.parametrize(
    ("factor", "column"), [("property_price", 4), ("gold", 7), ("index_Silver", 8)]
)
def test_an_own_rule_earns_from_the_series_that_it_reads(tmp_path, factor, column):
    steps = np.random.default_rng(2).normal(0.01, 0.05, (len(LEVELS), 2))
    levels = np.hstack([LEVELS, 100 * np.exp(steps.cumsum(axis=0))])
    case, path = geared(factor), saved(tmp_path / "h.csv", levels, ["gold", "Silver"])
    history = series_for(case, read_history(path, classes=own_series(case)))
    assert "stock_price" not in history.factors  # Nothing reads it, so it needs no anchor.
    choices = Choices(rental_yield=6.5 if column == 4 else None)
    growth = walk(case, history, choices, 2001, 1).steps[1].growth[0, 2]
    assert growth == pytest.approx(
        2 * (year_end(2001, levels) / year_end(2000, levels))[column] - 1
    )


@pytest.mark.parametrize(
    ("factor", "reason"),
    [("gold", "'Stocks' reads gold. Add a column 'gold'"), ("lease", "reads the rate lease")],
)
def test_an_own_rule_that_the_history_cannot_feed_is_refused(tmp_path, factor, reason):
    with pytest.raises(pension_alm.InputError, match=reason):
        pension_alm.backtest(geared(factor), tmp_path / "walk", history=HISTORY, from_year=2001)


def test_a_rule_that_reads_factors_by_position_keeps_them_in_their_places():
    class ByPosition(Geared):
        def returns(self, period, name):
            return period.after.levels[:, 4] / period.before.levels[:, 4], np.zeros(len(period))

    case = load_case(SCHEME, {"assets.Stocks.rule": ByPosition("")})
    assert series_for(case, read_history(HISTORY)).factors[4] == "property_price"


def test_a_rule_that_reads_raw_states_is_refused(tmp_path):
    class FromStates(Geared):
        def returns(self, period, name):
            return period.after.states[:, 3] / period.before.states[:, 3], np.zeros(len(period))

    case = load_case(SCHEME, {"economy": Metals(), "assets.Stocks.rule": FromStates("")})
    with pytest.raises(pension_alm.InputError, match="reads the economy's `states`"):
        pension_alm.backtest(case, tmp_path / "walk", history=HISTORY, from_year=2001)


def test_a_fund_that_the_history_cannot_carry_is_refused_with_every_cause(tmp_path, capsys):
    command = ("backtest", EXAMPLES / "closed-scheme" / "case.toml", "--history", HISTORY)
    message = refusal(capsys, tmp_path, *command, "--from", 2001, "--out", tmp_path / "walk")
    for cause in ("'Index-linked gilts' is linked", "'Property' has assumed", "series price_index"):
        assert cause in message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "needs --from"),
        (("--from", 1986), "covers 1986Q1 to 2025Q4"),
        (("--from", 2026), "covers 1986Q1 to 2025Q4"),
        (("--from", 2020, "--years", 7), "Give 6 or less"),
        (("--from", 1988, "--dividend-yield", 3), "cannot pass the start of 1988"),
        (("--from", 2001), "with --dividend-yield"),
        (("--from", 2001, "--paths", 5), "one path"),
        (("--from", 2001, "--view", "up"), "must be 'average' or 'case'"),
        (("--from", 2001, "--view", "case"), "needs a view in the case"),
        (("--from", 2001, "--view", "average", "--set", "format_version=2"), "in format 3"),
    ],
)
def test_refusals_write_nothing(tmp_path, capsys, options, message):
    command = ("backtest", SCHEME, "--history", HISTORY, "--out", tmp_path / "walk")
    assert message in refusal(capsys, tmp_path, *command, *options)


def test_the_options_of_a_walk_need_a_history(tmp_path, capsys):
    command = ("backtest", "--from", 2001, "--out", tmp_path / "walk")
    assert "Add --history" in refusal(capsys, tmp_path, *command)


def test_a_walk_that_gets_far_above_its_target_is_told_of_the_lean_to_cash(tmp_path, monkeypatch):
    monkeypatch.setattr("pension_alm.api.history.history_page", lambda *_: "")
    monkeypatch.setattr("pension_alm.studies.backtest.rules.RISK_TOLERANCES", (4,))
    boom = LEVELS.copy()
    boom[QUARTERS.index("2001Q2") :, 2:4] *= 2.5  # stocks and their dividends
    history = saved(tmp_path / "boom.csv", boom)
    held = TINY | {"assets.Stocks.min_weight": 0.4}
    for years in (1, 2):  # After the last year, no advice is given.
        options = {"from_year": 2001, "years": years, "dividend_yield": 2.5, "overrides": held}
        study = pension_alm.backtest(SCHEME, tmp_path / str(years), history=history, **options)
        assert sum("leans to cash" in text for text in study.warnings) == years - 1
