"""The children of each node: drawn again, or rotated, until they admit no arbitrage."""

import numpy as np

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.errors import InputError
from pension_alm.case import Case
from pension_alm.case.economy.section import has_papers_factors
from pension_alm.markets import Markets, Period
from pension_alm.scenarios.arbitrage import arbitrage_groups, priced
from pension_alm.scenarios.returns import asset_returns
from pension_alm.scenarios.sampling import draw_noise, draw_normals, noise_of, shaped

_REDRAWS = 3
"""Plain draws come first, since a rotation puts one child where the best trade does worst."""
_ROTATED_DRAWS = 15
_STRETCHED_DRAWS = 15
"""The last resort: a far node may need that child farther out than exact correlations allow."""
_STRETCH, _FARTHEST = 1.3, 1.6
_ROTATIONS = 3
_WIDE_SAMPLE = 4000


def next_states(case: Case, states: Floats, years: float, noise: Floats) -> Floats:
    """A row for each child, from noise by parent and branch."""
    after = np.asarray(case.economy.advance(states, years, noise))
    if after.shape != (expected := (*noise.shape[:2], states.shape[1])):
        raise InputError(
            f"The economy's `advance` must give states of shape {expected}, not {after.shape}."
        )
    return after.reshape(-1, states.shape[1])


def rules_out_arbitrage(case: Case) -> bool:
    """Whether a node that admits arbitrage is drawn again.

    Not in the paper's economy, whose trees are fixed, nor without matching, which is unbiased.
    """
    return case.tree.match_moments and not has_papers_factors(case.economy)


def branch_noise(
    case: Case, states: Floats, years: float, branches: int, rng: np.random.Generator
) -> Floats:
    """Noise by parent and branch. Where the case allows it, no parent admits arbitrage."""
    move, classes = noise_of(case.economy, years), traded_classes(case)
    noise = draw_noise(move, len(states), branches, case.tree, rng)
    if not rules_out_arbitrage(case) or branches < len(classes):
        return noise
    failed = np.flatnonzero(~priced(_payoffs(case, states, years, noise)[..., classes]))
    if len(failed):
        # No draw removes an arbitrage that the assumptions hold, so the test omits one class of it.
        aside = [group[-1] for group in inherent_arbitrages(case, years)]
        classes = classes[~np.isin(classes, aside)]
    for attempt in range(_REDRAWS + _ROTATED_DRAWS + _STRETCHED_DRAWS):
        if not len(failed):
            break
        normals, root = draw_normals(move, len(failed), branches, case.tree, rng)
        for _ in range(1 if attempt < _REDRAWS else 1 + _ROTATIONS):
            trial = shaped(normals, root, move, case.tree)
            payoffs = _payoffs(case, states[failed], years, trial)[..., classes]
            good = priced(payoffs)
            noise[failed[good]] = trial[good]
            failed = failed[~good]
            if not len(failed) or attempt < _REDRAWS:
                break
            stretch = attempt >= _REDRAWS + _ROTATED_DRAWS
            normals = _rotated(normals[~good], payoffs[~good], stretch=stretch)
    return noise


def traded_classes(case: Case) -> Ints:
    """The places of the classes that the fund chooses."""
    return np.flatnonzero([asset.traded for asset in case.assets])


def wide_sample(case: Case, years: float) -> Floats:
    """R + D by outcome and class, in thousands of outcomes of one period from today."""
    today, move = Markets.today(case.economy).states, noise_of(case.economy, years)
    noise = draw_noise(move, 1, _WIDE_SAMPLE, case.tree, np.random.default_rng(0))
    return _payoffs(case, today, years, noise)[0]


def inherent_arbitrages(case: Case, years: float) -> list[list[int]]:
    """Sets of classes that admit arbitrage over a period from today, however many the branches."""
    return arbitrage_groups(wide_sample(case, years), traded_classes(case).tolist())


def _payoffs(case: Case, states: Floats, years: float, noise: Floats) -> Floats:
    """R + D by parent, branch and class."""
    before = Markets(case.economy, states.repeat(noise.shape[1], axis=0))
    with np.errstate(all="ignore"):  # Overflow is refused when the worlds are made.
        after = Markets(case.economy, next_states(case, states, years, noise))
        growth, dividend = asset_returns(case.assets, Period(before, after, years))
    return (growth + dividend).reshape(*noise.shape[:2], -1)


def _rotated(normals: Floats, payoffs: Floats, *, stretch: bool) -> Floats:
    """Each parent's points reflected so that one lies toward the shock that levels all returns.

    There is no arbitrage if that shock lies among the points. A reflection keeps their moments.
    With `stretch`, that one point is also moved out past the shock, as far as is allowed.
    """
    spanned = normals[..., : normals.shape[1] - 1]
    excess = np.nan_to_num(payoffs[..., 1:] - payoffs[..., :1], posinf=0, neginf=0)
    mean = excess.mean(axis=1, keepdims=True)
    slopes = np.linalg.pinv(spanned) @ (excess - mean)
    shock = -mean @ np.linalg.pinv(slopes, rtol=1e-9)
    nearest = np.arange(len(spanned)), (spanned * shock).sum(axis=2).argmax(axis=1)
    mirror = _unit(_unit(spanned[nearest][:, None]) - _unit(shock))
    spanned -= 2 * (spanned * mirror).sum(axis=2, keepdims=True) * mirror
    if stretch:
        reach = np.linalg.norm(spanned[nearest], axis=1, keepdims=True)
        wanted = (_STRETCH * np.linalg.norm(shock, axis=2)).clip(reach, _FARTHEST * reach)
        spanned[nearest] = wanted * _unit(shock)[:, 0]
        spanned -= spanned.mean(axis=1, keepdims=True)
    return normals


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(min=1e-300)
