"""The law of an index's yearly increases, against a plain simulation of the economy."""

import numpy as np
import pytest

from pension_alm.markets import Economy, Markets, Period
from pension_alm.markets.economies.assumed import AssumedEconomy
from pension_alm.markets.increases import future_increases, past_increases
from pension_alm.markets.linear import spectral_root

INFLATION = {"today": 0.05, "long_run": 0.02, "volatility": 0.01, "reversion": 0.4}
STATED = AssumedEconomy.model_validate({"rates": {"inflation": INFLATION}})


class Own(Economy):
    """The same economy, as a user would give it."""

    factors = STATED.factors
    start, noise, advance, levels = STATED.start, STATED.noise, STATED.advance, STATED.levels


@pytest.mark.parametrize("economy", [STATED, Own()], ids=["stated", "own"])
def test_increases_have_the_moments_of_a_yearly_simulation(economy):
    rng, root = np.random.default_rng(1), spectral_root(STATED.noise(1))
    dates = [Markets(economy, STATED.start()[None].repeat(20_000, axis=0))]
    for _ in range(3):
        noise = rng.normal(size=(20_000, 1, root.shape[1])) @ root.T
        dates.append(Markets(economy, STATED.advance(dates[-1].states, 1, noise)[:, 0]))
    drawn = np.diff(np.log([markets["price_index"] for markets in dates]).T)

    mean, covariance = future_increases(Markets.today(economy), "prices", [1, 2, 3])
    assert mean[0] == pytest.approx(drawn.mean(axis=0), abs=3e-4)
    assert covariance.diagonal() == pytest.approx(drawn.var(axis=0), rel=0.1)

    mean, covariance = past_increases(Period(dates[0], dates[3], 3), "prices", [1, 2, 3])
    assert mean.sum(axis=1) == pytest.approx(drawn.sum(axis=1))
    assert covariance.diagonal() == pytest.approx(((drawn - mean) ** 2).mean(axis=0), rel=0.1)
