"""A liability model passed in from Python."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pension_alm
from pension_alm.base.errors import InputError
from pension_alm.liabilities import LiabilityModel
from pension_alm.scenarios.generate import generate_tree
from tests.support import QUICK, TINY, column


@dataclass(frozen=True)
class Growing(LiabilityModel):
    rate: float

    def roll(self, reserves, period):
        return reserves * (1 + self.rate) ** period.years, -100 * period.years


def test_the_run_follows_the_model_and_is_verified_without_it(tmp_path):
    pension_alm.solve(
        None, tmp_path, overrides=TINY | {"liabilities.valuation": Growing(0.04)}, **QUICK
    )
    years, reserves = (column(tmp_path / "tree.csv", name) for name in ("time", "reserves"))
    assert_allclose(reserves, reserves[0] * 1.04**years)
    assert pension_alm.verify(tmp_path)
    with pytest.raises(InputError, match=r"Growing\(rate=0.04\) was given from Python"):
        generate_tree(pension_alm.load_case(tmp_path / "case.toml"))


def test_a_model_may_value_the_reserves():
    class Valued(Growing):
        def value_today(self, markets):
            return 500 / (markets["bond_yield"][0] / 100)

    fund = pension_alm.load_case(None, {"liabilities.valuation": Valued(0)}).fund
    assert (fund.reserves, fund.stated_reserves) == pytest.approx((500 / 0.0442, 13830 / 1.238))


def test_a_result_of_the_wrong_shape_is_refused():
    class Faulty(LiabilityModel):
        def roll(self, reserves, period):
            return np.ones(3), np.ones(3)

    with pytest.raises(InputError, match=r"Faulty\.roll must return"):
        generate_tree(pension_alm.load_case(None, TINY | {"liabilities.valuation": Faulty()}))
