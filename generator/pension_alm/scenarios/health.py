"""How well a tree stands for the economy that it was drawn from, stage by stage."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError
from pension_alm.case import Case
from pension_alm.markets.linear import LinearEconomy
from pension_alm.scenarios.arbitrage import arbitrage_nodes, free_of_arbitrage, traded_payoffs
from pension_alm.scenarios.generate import advance, today
from pension_alm.scenarios.sampling import draw_noise, noise_of
from pension_alm.scenarios.tree import Tree

RARE_ARBITRAGE = 0.05
"""The share of a stage's nodes with arbitrage up to which its branching is left alone."""

MOST_TRIAL_BRANCHES = 400
_TRIAL_NODES = 100


@dataclass(frozen=True)
class MomentErrors:
    """A stage's log factors against their exact distribution as seen from today."""

    mean_error: float
    """The largest error in a factor's mean, in standard deviations of that factor."""
    deviation_error: float
    """The largest error in a factor's standard deviation, as a share of the true one."""
    correlation_error: float
    """The largest error in the correlation of two factors."""
    tail_5_error: float
    """How far the worst 5% of the leading factor, such as the stock price, lie below the mean,
    over the true figure, less 1."""
    tail_1_error: float


@dataclass(frozen=True)
class StageHealth:
    """The period that ends at a stage."""

    stage: int
    years: float
    nodes: int
    branches: float
    """Children of a node of the stage before, on average."""
    arbitrage_share: float
    """The share of the previous stage's nodes that admit arbitrage."""
    errors: MomentErrors | None
    """None for the user's own tree or economy, whose true distribution is unknown."""
    advised_branches: int | None
    """A wider branching that makes arbitrage rare. None if it is rare already, or none is found."""


def tree_health(case: Case, tree: Tree) -> list[StageHealth]:
    """A record for each stage after the root."""
    arbitrage, generated = arbitrage_nodes(case, tree), case.tree.file is None
    records = []
    for stage in range(1, tree.stages + 1):
        nodes, at_parents = tree.nodes_at(stage), arbitrage[tree.nodes_at(stage - 1)]
        count, share = nodes.stop - nodes.start, float(at_parents.mean())
        advice = _enough_branches(case, stage) if generated and share > RARE_ARBITRAGE else None
        known = generated and isinstance(case.economy, LinearEconomy)
        errors = moment_errors(case, tree, stage) if known else None
        years = float(tree.time[nodes.start])
        records.append(
            StageHealth(stage, years, count, count / len(at_parents), share, errors, advice)
        )
    return records


def moment_errors(case: Case, tree: Tree, stage: int) -> MomentErrors:
    """The errors of one stage of a generated tree. A factor without noise has none."""
    economy = case.economy
    assert tree.levels is not None and isinstance(economy, LinearEconomy)
    nodes = tree.nodes_at(stage)
    centre, exact = economy.log_moments(tree.time[nodes.start])
    noisy = exact.diagonal() > 0
    deviation = np.sqrt(np.where(noisy, exact.diagonal(), np.inf))
    scores = (economy.logs(tree.levels[nodes]) - centre) / deviation
    weights = tree.probability[nodes]

    mean = weights @ scores
    covariance = (weights * (scores - mean).T) @ (scores - mean)
    spread = np.sqrt(covariance.diagonal())
    scale = np.where(spread > 1e-9, spread, np.inf)
    misfit = covariance / np.outer(scale, scale) - exact / np.outer(deviation, deviation)
    np.fill_diagonal(misfit, 0)
    leading = min(economy.step(0.25).order[0], len(noisy) - 1)
    tails = (
        _tail_error(scores[:, leading], weights, share) if noisy[leading] else 0.0
        for share in (0.05, 0.01)
    )
    worst = (float(np.abs(error).max()) for error in (mean, spread - noisy, misfit))
    return MomentErrors(*worst, *tails)


def _tail_error(scores: Floats, weights: Floats, share: float) -> float:
    """The relative error in the mean of the lowest `share` of standardised values."""
    order = scores.argsort()
    inside = np.diff(weights[order].cumsum().clip(max=share), prepend=0)
    normal = NormalDist()
    return float(-inside @ scores[order] / normal.pdf(normal.inv_cdf(share)) - 1)


def _enough_branches(case: Case, stage: int) -> int | None:
    """Double the branching of the period that ends at `stage` until arbitrage is rare.

    It is tried on nodes that are drawn through the earlier periods by plain Monte Carlo.
    """
    rng = np.random.default_rng([case.tree.seed, stage])
    plain = case.tree.model_copy(update={"sampling": "monte-carlo", "match_moments": False})
    *earlier, years = case.tree.periods[:stage]
    try:
        worlds = today(case)
        for period in earlier:
            count = len(worlds.states)
            shocks = noise_of(case.economy, period)
            noise = draw_noise(shocks, count, _TRIAL_NODES // count, plain, rng)
            worlds = advance(case, worlds, period, noise)
        shocks = noise_of(case.economy, years)
        branches = case.tree.branching[stage - 1]
        while (branches := 2 * branches) <= MOST_TRIAL_BRANCHES:
            # In the first period there is only one world, today, so all trials start from it.
            noise = draw_noise(shocks, _TRIAL_NODES, branches, case.tree, rng)
            noise = noise.reshape(len(worlds.states), -1, noise.shape[2])
            children = advance(case, worlds, years, noise)
            payoffs = traded_payoffs(case, children.growth, children.dividend)
            found = ~free_of_arbitrage(payoffs.reshape(_TRIAL_NODES, branches, -1))
            if found.mean() <= RARE_ARBITRAGE:
                return branches
    except InputError:  # In a trial's extreme worlds the reserves may run out.
        pass
    return None
