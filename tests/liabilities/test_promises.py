"""Caps, floors, built-in increases, tranches and longevity, against sums done by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pension_alm.advice.cautions import case_cautions
from pension_alm.base.errors import InputError
from pension_alm.case import dump_case, load_case
from pension_alm.markets import Markets
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import generate_tree
from pension_alm.scenarios.liabilities import hedge_ratios
from pension_alm.scenarios.paths import fresh_worlds, path_worlds
from tests.liabilities.schemes import CAPPED, MOVING, STILL, YEARS, scheme

RECOVERY = {"column": "Recovery plan", "indexation": "none"}


@pytest.fixture
def projected(tmp_path):
    """A scheme whose projection has these columns, each level for 30 years."""

    def load(columns, tranches, more=None):
        row = ",".join(map(str, columns.values()))
        rows = [",".join(["year", *columns]), *(f"{year},{row}" for year in range(2026, 2056))]
        (tmp_path / "flows.csv").write_text("\n".join(rows), "utf-8")
        keys = {"projection": str(tmp_path / "flows.csv"), "tranches": tranches}
        return scheme(STILL | (more or {}), flows=keys)

    return load


def annuity(growth):
    return ((growth / 1.04) ** YEARS).sum()


def test_a_cap_equal_to_its_floor_gives_fixed_increases():
    fixed = scheme({"liabilities": {"increase_cap": 0.03, "increase_floor": 0.03}})
    amounts = [[2025.5 + year, -50 * 1.03**year] for year in YEARS]
    in_money = scheme({"liabilities": {"plan": amounts, "indexation": "none"}})
    one, other = generate_tree(fixed), generate_tree(in_money)
    assert_allclose(one.reserves, other.reserves, rtol=1e-12)
    assert_allclose(one.cash_flow, other.cash_flow, rtol=1e-12)
    assert hedge_ratios(fixed, [1000])["inflation"] is None


def test_a_cap_that_never_binds_gives_the_uncapped_value():
    cut = {"tree": {"periods": [0.75, 2.5, 1], "branching": [6, 4, 3]}}
    wide = scheme(cut | {"liabilities": {"increase_cap": 0.5, "increase_floor": -0.5}})
    assert_allclose(generate_tree(wide).reserves, generate_tree(scheme(cut)).reserves, rtol=1e-10)


def test_the_inflation_hedge_counts_what_the_cap_leaves():
    linked = {"name": "Linked", "rule": "bonds", "duration": 12, "inflation_linked": True}
    assets = {"assets": [linked | {"holding": 1000}]}
    caps = ({}, {"liabilities.increase_cap": 0.05}, {"liabilities.increase_cap": 0.02})
    free, loose, tight = (hedge_ratios(scheme(assets | c), [1000])["inflation"] for c in caps)
    assert free < loose < 1.3 * free
    assert 1.8 * free < tight < 2.6 * free  # A cap at today's inflation binds half of the time.


def test_increases_that_are_built_in_are_not_given_twice():
    amounts = [[2025.5 + year, -50 * 1.03**year] for year in YEARS]
    built_in = scheme({"liabilities": {"plan": amounts, "built_in_increases": 0.03}})
    assert_allclose(generate_tree(built_in).reserves, generate_tree(scheme()).reserves, rtol=1e-12)


@pytest.mark.parametrize("total", [{}, {"Total benefits": 50}])
def test_each_tranche_has_its_own_terms(projected, total):
    columns = {"Pensions": 30, "Old pensions": 20, "Recovery plan (nominal)": 7} | total
    old = {"column": "Old pensions", "increase_cap": 0.01}
    case = projected(columns, [old, RECOVERY | {"column": "Recovery plan (nominal)"}])
    assert case.fund.reserves == pytest.approx(30 * annuity(1.02) + 20 * annuity(1.01))
    years = list(fresh_worlds(case, 1, 5))
    paid = 7 - 30 * 1.02**4.5 - 20 * 1.01**4.5
    assert years[5].cash_flow[0] == pytest.approx(paid * 1.04**0.5)
    assert not case.liabilities.notes


def test_technical_reserves_take_a_recovery_plan_in_fixed_money(projected):
    rate = {"floor": 0, "base": 0, "bond_share": 0, "stock_share": 0}
    keys = {"valuation": "technical", "technical_rate": rate}
    more = {"liabilities": keys, "fund.reserves": 900}
    case = projected({"Pensions": 30, "Recovery plan": 7}, [RECOVERY], more)
    assert list(fresh_worlds(case, 1, 3))[3].cash_flow[0] == pytest.approx(7 - 30 * 1.02**2.5)


@pytest.mark.parametrize(
    ("columns", "tranches", "said"),
    [
        ({"Pensions": 50}, [RECOVERY], "no columns headed 'Recovery plan'"),
        ({"Pensions": 50, "Recovery plan": 7}, [RECOVERY] * 2, "names one column twice"),
        ({"Total benefits": 50, "GMP": 7}, [{"column": "GMP"}], "would count twice"),
        ({"Pensions": 50, "of which GMP": 7}, [{"column": "of which GMP"}], "would count twice"),
        ({"Pensions": 50, "GMP": 7}, [{"column": "GMP", "cap": 0}], "Did you mean|increase_cap"),
        ({"Pensions": 50}, [{"indexation": "none"}], "column is missing"),
    ],
)
def test_a_faulty_tranche_is_refused(projected, columns, tranches, said):
    with pytest.raises(InputError, match=said):
        projected(columns, tranches)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"increase_cap": 5}, "write 0.03 for 3%"),
        ({"increase_cap": 0.02, "increase_floor": 0.03}, "above its increase_cap"),
        ({"tranches": [RECOVERY]}, "has no amounts"),
        ({"valuation": "technical", "increase_cap": 0.05}, 'needs liabilities.valuation = "disc'),
    ],
)
def test_terms_that_do_not_fit_are_refused(keys, said):
    with pytest.raises(InputError, match=said):
        scheme({"liabilities": keys, "fund.reserves": 900})


def test_the_run_says_what_it_guessed_and_what_it_ignored(projected):
    tranche = {"column": "GMP", "indexation": "none", "increase_floor": 0.03}
    case = projected({"Pensions": 50, "GMP": 7}, [tranche])
    said = {one.code: one.text for one in case_cautions(case, Formulation.of(case))}
    assert "'GMP' is taken as benefits" in said["projection-reading"]
    assert "nothing uses increase_floor" in said["key-unused"]


def test_longevity_revises_the_benefits_alone_and_moves_with_no_market(projected):
    risk = {"liabilities.longevity_volatility": 0.01}
    case = projected({"Benefits": 60, "Contributions": 20}, [], risk)
    *_, last = fresh_worlds(case, 4000, 4)
    assert last.reserves.std() / last.reserves.mean() == pytest.approx(0.02 * 60 / 40, rel=0.05)

    wide = {"tree": {"periods": [4], "branching": [20]}}
    certain, risky = generate_tree(scheme(wide)), generate_tree(scheme(wide | risk))
    assert_allclose(risky.levels, certain.levels)
    revised = (risky.reserves / certain.reserves)[1:]
    assert (revised.mean(), revised.std()) == pytest.approx((1, 0.02), rel=0.01)
    assert abs(np.corrcoef(revised, np.log(certain.reserves[1:]))[0, 1]) < 0.03


def test_a_case_restated_on_a_path_and_stored_goes_on_as_that_path(projected, tmp_path):
    terms = {"built_in_increases": 0.03, "longevity_volatility": 0.01, "increase_cap": 0.02}
    columns = {"Pensions": 60, "Old pensions": 20, "Contributions": 10, "Recovery plan": 7}
    tranches = [RECOVERY, {"column": "Old pensions", "increase_cap": 0.01}]
    case = projected(columns, tranches, {"liabilities": CAPPED | terms} | MOVING)
    *_, world = path_worlds(case, [3], 4)
    markets = Markets(case.economy, world.states)
    later = case.at_later_date(markets, 4, float(world.reserves[0]), world.granted)
    (tmp_path / "later.toml").write_text(dump_case(later), "utf-8")
    stored = generate_tree(load_case(tmp_path / "later.toml"))
    onward = generate_tree(case, root=world)
    assert_allclose(stored.reserves, onward.reserves, rtol=1e-7)
    assert_allclose(stored.cash_flow[1:], onward.cash_flow[1:], rtol=1e-7)
    with pytest.raises(InputError, match="do not tell what the benefits have become"):
        case.at_later_date(markets, 4, 900)


def test_a_value_does_not_depend_on_what_was_valued_before_in_the_same_markets():
    changes = [{}, {"increase_cap": 0.05}, {"increase_floor": 0.01}, {"last_year": 2045}]
    cases = [scheme({"liabilities": CAPPED | change}) for change in changes]
    *_, worlds = fresh_worlds(cases[0], 1500, 1)
    shared = Markets(cases[0].economy, worlds.states)
    for model in (case.liability_model for case in cases):
        for elapsed in (1, 1.25):
            for granted in (worlds.granted, np.ones_like(worlds.granted)):
                alone = model.value(Markets(shared.economy, shared.states), elapsed, granted)
                assert_allclose(model.value(shared, elapsed, granted), alone, rtol=1e-12)
