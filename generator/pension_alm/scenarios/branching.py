"""The children of each node: drawn again, or rotated, until they admit no arbitrage."""

from dataclasses import replace

import numpy as np

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.errors import InputError
from pension_alm.case import Case
from pension_alm.case.economy.section import has_papers_factors
from pension_alm.markets import Markets, Period
from pension_alm.markets.curves.economy import OnCurve
from pension_alm.markets.linear import Noise
from pension_alm.markets.roles import INDICES, PRICE_INDEX
from pension_alm.scenarios.arbitrage import arbitrage_groups, free_of_arbitrage
from pension_alm.scenarios.returns import asset_returns
from pension_alm.scenarios.sampling import draw_noise, draw_normals, noise_from_normals, noise_of

Returns = tuple[Floats, Floats]
"""Growth and income, each by child and class."""

# A node that admits arbitrage gets new children, in three rounds of attempts. The later rounds
# distort the sample more: see `_rotated`.
_REDRAWS = 3
_ROTATED_DRAWS = 15
_STRETCHED_DRAWS = 15
_ROTATIONS = 3
"""How often one draw is rotated before the next is tried."""
_OVERSHOOT = 1.3
"""A stretched child goes this many times as far out as the shock that equalises the returns."""
_MOST_STRETCH = 1.6
"""It goes at most this many times as far out as it was drawn."""
_LADDER = (3, 12, 30)
"""The years that those payments still have to run at the period's end."""
_WIDE_SAMPLE = 4000
"""So many outcomes of one period admit no arbitrage by chance."""


def next_markets(case: Case, states: Floats, years: float, noise: Floats) -> Markets:
    """The children's markets, a row each, from noise by parent and branch."""
    after = np.asarray(case.economy.advance(states, years, noise))
    if after.shape != (expected := (*noise.shape[:2], states.shape[1])):
        raise InputError(
            f"The economy's `advance` must give states of shape {expected}, not {after.shape}."
        )
    return Markets(case.economy, after.reshape(-1, states.shape[1]))


def rules_out_arbitrage(case: Case) -> bool:
    """Whether a node that admits arbitrage is drawn again.

    It is not in the paper's economy, where a seed must always give the same tree. Nor is it without
    matched moments, where the sample must stay unbiased.
    """
    return case.tree.match_moments and not has_papers_factors(case.economy)


def draw_children(
    case: Case,
    states: Floats,
    years: float,
    branches: int,
    rng: np.random.Generator,
    elapsed: float = 0.0,
    granted: Floats | None = None,
) -> tuple[Floats, Markets, Returns | None]:
    """Noise by parent and branch, and its markets. If the case allows, they admit no arbitrage.

    `elapsed` and `granted` are those of the parents' period, which a matching class reads.
    That class is slow to price, so the children's returns come too if the first draw passed.
    """
    shocks, classes = fund_noise(case, years), traded_classes(case)
    noise = draw_noise(shocks, len(states), branches, case.tree, rng)
    if not rules_out_arbitrage(case) or branches < len(classes):
        return noise, next_markets(case, states, years, noise), None
    after, returns = _outcomes(case, states, years, noise, elapsed, granted)
    failed = np.flatnonzero(~free_of_arbitrage(_payoffs(returns, branches)[..., classes]))
    if not len(failed):
        return noise, after, returns
    # No draw can remove an arbitrage in the assumptions, so leave one of its classes untested.
    untested = [group[-1] for group in inherent_arbitrages(case, years)]
    classes = classes[~np.isin(classes, untested)]
    for attempt in range(_REDRAWS + _ROTATED_DRAWS + _STRETCHED_DRAWS):
        if not len(failed):
            break
        normals, root = draw_normals(shocks, len(failed), branches, case.tree, rng)
        for _ in range(1 if attempt < _REDRAWS else 1 + _ROTATIONS):
            trial = noise_from_normals(normals, root, shocks, case.tree)
            so_far = None if granted is None else granted[failed]
            _, returns = _outcomes(case, states[failed], years, trial, elapsed, so_far)
            payoffs = _payoffs(returns, branches)[..., classes]
            good = free_of_arbitrage(payoffs)
            noise[failed[good]] = trial[good]
            failed = failed[~good]
            if not len(failed) or attempt < _REDRAWS:
                break
            stretch = attempt >= _REDRAWS + _ROTATED_DRAWS
            normals = _rotated(normals[~good], payoffs[~good], stretch=stretch)
    return noise, next_markets(case, states, years, noise), None


def fund_noise(case: Case, years: float) -> Noise:
    """The shocks of a period, with the bonds that a sample of them must not misprice.

    Those are the fund's own, and a ladder of payments that stands for its liabilities.
    """
    economy, shocks = case.economy, noise_of(case.economy, years)
    if not isinstance(economy, OnCurve) or not economy.has_yields:
        return shocks
    model = economy.model
    indices = [None, *(index for index in INDICES.values() if index in model.growths)]
    rows = [model.held_loading(maturity, index) for index in indices for maturity in _LADDER]
    for asset in case.assets:
        if duration := getattr(asset, "duration", None):
            linked = getattr(asset, "inflation_linked", False) and PRICE_INDEX in indices
            rows.append(model.rolled_loading(duration, PRICE_INDEX if linked else None))
    return replace(shocks, martingales=np.unique(rows, axis=0))


def traded_classes(case: Case) -> Ints:
    """The places of the classes that the fund chooses."""
    return np.flatnonzero([asset.traded for asset in case.assets])


def wide_sample(case: Case, years: float) -> Floats:
    """Growth plus income by outcome and class, in a large sample of one period from today."""
    today, shocks = Markets.today(case.economy).states, fund_noise(case, years)
    noise = draw_noise(shocks, 1, _WIDE_SAMPLE, case.tree, np.random.default_rng(0))
    return _payoffs(_outcomes(case, today, years, noise)[1], _WIDE_SAMPLE)[0]


def inherent_arbitrages(case: Case, years: float) -> list[list[int]]:
    """Sets of classes that admit arbitrage over a period from today, however many the branches."""
    return arbitrage_groups(wide_sample(case, years), traded_classes(case).tolist())


def _outcomes(
    case: Case,
    states: Floats,
    years: float,
    noise: Floats,
    elapsed: float = 0.0,
    granted: Floats | None = None,
) -> tuple[Markets, Returns]:
    before = Markets(case.economy, states.repeat(noise.shape[1], axis=0))
    with np.errstate(all="ignore"):  # Overflow is refused when the worlds are made.
        after = next_markets(case, states, years, noise)
        granted = None if granted is None else granted.repeat(noise.shape[1], axis=0)
        return after, asset_returns(case, Period(before, after, years, elapsed, granted))


def _payoffs(returns: Returns, branches: int) -> Floats:
    """Growth plus income by parent, branch and class."""
    growth, dividend = returns
    return (growth + dividend).reshape(-1, branches, growth.shape[1])


def _rotated(normals: Floats, payoffs: Floats, *, stretch: bool) -> Floats:
    """Each parent's points, turned so that an arbitrage among its children is likely to vanish.

    To first order, one shock gives all classes the same return, and there is no arbitrage if the
    points surround it. So they are reflected, which keeps their moments, until the nearest one lies
    in its direction. With `stretch`, that point is also moved out past the shock. This spoils the
    exact correlations, but a node in an extreme state may need it.
    """
    spanned = normals[..., : normals.shape[1] - 1]
    excess = np.nan_to_num(payoffs[..., 1:] - payoffs[..., :1], posinf=0, neginf=0)
    mean = excess.mean(axis=1, keepdims=True)
    slopes = np.linalg.pinv(spanned) @ (excess - mean)
    shock = -mean @ np.linalg.pinv(slopes, rtol=1e-9)
    nearest = np.arange(len(spanned)), (spanned * shock).sum(axis=2).argmax(axis=1)
    mirror = _unit_vectors(_unit_vectors(spanned[nearest][:, None]) - _unit_vectors(shock))
    spanned -= 2 * (spanned * mirror).sum(axis=2, keepdims=True) * mirror
    if stretch:
        reach = np.linalg.norm(spanned[nearest], axis=1, keepdims=True)
        wanted = (_OVERSHOOT * np.linalg.norm(shock, axis=2)).clip(reach, _MOST_STRETCH * reach)
        spanned[nearest] = wanted * _unit_vectors(shock)[:, 0]
        spanned -= spanned.mean(axis=1, keepdims=True)
    return normals


def _unit_vectors(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(min=1e-300)
