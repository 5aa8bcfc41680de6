"""What makes an answer on a tree doubtful. Large trees are judged on a sample."""

from collections.abc import Iterator, Sequence

import numpy as np

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.cautions import SERIOUS, WARNING, Caution
from pension_alm.case import Case
from pension_alm.case.economy.section import has_papers_factors
from pension_alm.markets.economies.assumed import AssumedEconomy
from pension_alm.scenarios.arbitrage import free_of_arbitrage
from pension_alm.scenarios.branching import inherent_arbitrages, traded_classes, wide_sample
from pension_alm.scenarios.premiums import curve_cautions
from pension_alm.scenarios.tree import Tree
from pension_alm.text.formatting import first_of, listed, percent, plain

NEARLY_ALWAYS = 0.97
"""The share of branches from which one class is said to beat another in nearly all."""

_LEAST_BRANCHES = 20  # in each stage compared. Among fewer, a class may win them all by chance.
_MOST_BRANCHES = 5000  # compared in a stage
_MOST_NODES = 200  # tested for arbitrage in a stage
_MOST_LISTED = 3
_MANY_CLASSES = 9
_SAME_RETURN = 1e-9

_PLAUSIBLE_INTEREST = (-0.04, 0.15)
"""What reserves may earn in a year on average, once the flows are taken out."""
_LEAST_PLAUSIBLE_FLOW = 5e-4
"""A share of the reserves a year. No fund's flows stay below it unless they are 0."""


def tree_cautions(case: Case, tree: Tree) -> list[Caution]:
    """Those about the tree and the economy behind it."""
    found = [*_foresight(tree)]
    groups: list[list[int]] = []
    if case.tree.file is not None:
        found += _unfitting_flows(case, tree)
    else:
        found += [*economy_cautions(case), *_of_assumptions(case)]
        if not has_papers_factors(case.economy):
            cautions, groups = _arbitrage(case, tree)
            found += [*cautions, *_narrow_root(case)]
    return [*found, *_lopsided_pairs(case, tree, groups)]


def economy_cautions(case: Case) -> list[Caution]:
    """What the economy says of itself. A user may write one, so it gives plain sentences."""
    notes = (Caution("economy-reading", WARNING, text) for text in case.economy.notes())
    return [*notes, *curve_cautions(case)]


def _can_draw(case: Case) -> bool:
    """Whether further outcomes may be drawn from the case's economy.

    A stored case has only the names of objects that were given from Python, so it cannot draw. The
    case that has the objects must not either, so that both give the same cautions.
    """
    return case.tree.file is None and not case.holds_objects


def _foresight(tree: Tree) -> Iterator[Caution]:
    """Nodes with only one child, at which the program knows what comes next."""
    alone = np.flatnonzero(np.bincount(tree.parent[1:]) == 1)
    mass = np.bincount(tree.stage[alone], tree.probability[alone])
    if mass.max(initial=0) < 0.01:
        return
    if tree.scenarios == 1:
        yield Caution(
            "tree-sees-future",
            SERIOUS,
            "The tree is a single path that never branches, so the program sees the future and "
            "takes no account of risk.",
        )
        return
    yield Caution(
        "tree-sees-future",
        SERIOUS,
        f"The tree's paths stop branching: {len(alone):,} of its {tree.decision_nodes:,} decision "
        f"nodes have only one child, the first in year {plain(tree.time[alone[0]])}. There the "
        "program sees the future and trades on it, which flatters the result and distorts today's "
        "advice. Give every node several children, or state such paths as economy.paths.",
    )


def _of_assumptions(case: Case) -> Iterator[Caution]:
    """The fit to a vendor's paths, and wages that the assumptions say nothing of."""
    if not isinstance(economy := case.economy, AssumedEconomy):
        return
    from pension_alm.scenarios.market_tables import fit_cautions

    yield from fit_cautions(case)
    unstated = not economy.rates.wage_growth and economy.real_wage_growth is None
    by_wages = any(part.indexation == "wages" for part in case.liabilities.parts)
    if by_wages and economy.rates.inflation and unstated:
        yield Caution(
            "wages-follow-prices",
            WARNING,
            "The cash flows are indexed to wages, which are taken to grow no faster than prices. "
            "Set economy.real_wage_growth, or another liabilities.indexation.",
        )


def _narrow_root(case: Case) -> Iterator[Caution]:
    classes, branches = len(traded_classes(case)), case.tree.branching[0]
    if classes >= _MANY_CLASSES and branches < 5 * classes:
        yield Caution(
            "few-branches",
            WARNING,
            f"The first period has {branches} branches for {classes} classes, so the weights may "
            "differ by several points with another tree.seed. Try a few, or widen tree.branching.",
        )


def _sample(nodes: slice, most: int) -> Ints:
    """The nodes, or a fixed random choice of them."""
    count = nodes.stop - nodes.start
    chosen = np.random.default_rng(0).choice(count, min(count, most), replace=False)
    return nodes.start + np.sort(chosen)


def _lopsided_pairs(case: Case, tree: Tree, reported: Sequence[Sequence[int]]) -> Iterator[Caution]:
    """Classes with the same returns, and classes that nearly always beat another.

    A pair that is in `reported` has had a sentence as an arbitrage, and gets no second one.
    """
    classes, names = traded_classes(case), case.asset_names
    stages = [_sample(tree.nodes_at(t), _MOST_BRANCHES) for t in range(1, tree.stages + 1)]
    payoffs = [(tree.growth[nodes] + tree.dividend[nodes])[:, classes] for nodes in stages]
    wins = np.array(
        [_win_chances(x, tree.probability[at]) for x, at in zip(payoffs, stages, strict=True)]
    )
    # For each class, the first one that has the same returns. That is often the class itself.
    twin = ((wins + wins.swapaxes(1, 2)) == 0).all(axis=0).argmax(axis=1)
    for first in np.flatnonzero(np.bincount(twin) > 1):
        yield Caution(
            "classes-alike",
            WARNING,
            f"{_quoted([names[j] for j in classes[twin == first]])} have the same returns in every "
            "scenario, so only their costs and limits decide between them. If they differ, give "
            'each the rule "assumed" and a row in economy.assumptions.',
        )
    # Today's advice rests most on the first period, so it counts on its own as well.
    first_period = payoffs[0], tree.probability[stages[0]]
    if _can_draw(case):
        outcomes = wide_sample(case, case.tree.periods[0])[:, classes]
        first_period = outcomes, np.ones(len(outcomes))
    judged = [
        ("of the tree's branches", wins.mean(axis=0), sum(map(len, stages)) / len(stages)),
        ("of the first period's outcomes", _win_chances(*first_period), len(first_period[1])),
    ]
    pairs: dict[tuple[int, int], str] = {}
    for where, share, branches in judged:
        for i, j in np.argwhere((share >= NEARLY_ALWAYS) & (branches >= _LEAST_BRANCHES)).tolist():
            if (twin[i], twin[j]) == (i, j) and sorted(classes[[i, j]]) not in map(
                sorted, reported
            ):
                winner, loser = names[classes[i]], names[classes[j]]
                text = f"'{winner}' beats '{loser}' in {_nearly_all(share[i, j])}"
                pairs.setdefault((i, j), f"{text} {where}")
    if pairs:
        yield Caution(
            "class-dominates",
            WARNING,
            f"{first_of(list(pairs.values()), _MOST_LISTED)}. The program takes that for a gain "
            "without risk, and moves money as far as the limits allow. Check that you believe it.",
        )


def _win_chances(payoffs: Floats, weights: Floats) -> Floats:
    """By winner and loser, the chance that one class returns more than another."""
    return (
        np.array([weights @ (one[:, None] > payoffs + _SAME_RETURN) for one in payoffs.T])
        / weights.sum()
    )


def _nearly_all(share: float) -> str:
    """A share as text, rounded down so that nearly all never reads as 100%."""
    if share > 1 - 1e-12:
        return "all"
    return percent(np.floor(1000 * share) / 1000)


def _quoted(names: Sequence[str]) -> str:
    return listed([f"'{name}'" for name in names])


def _arbitrage(case: Case, tree: Tree) -> tuple[list[Caution], list[list[int]]]:
    """Cautions about arbitrage in a generated tree, and the classes to blame if some are."""
    groups: list[list[int]] = []
    classes, narrow = traded_classes(case), []
    for stage, branches in enumerate(case.tree.branching[: tree.stages]):
        parents = tree.nodes_at(stage)
        first = parents.stop + (_sample(parents, _MOST_NODES) - parents.start) * branches
        if branches == 1 or tree.nodes_at(stage + 1).stop < first[-1] + branches:
            continue
        children = first[:, None] + np.arange(branches)
        payoffs = tree.growth[children] + tree.dividend[children]
        if free_of_arbitrage(payoffs[..., classes]).all():
            continue
        years = case.tree.periods[stage]
        inherent = inherent_arbitrages(case, years) if _can_draw(case) else []
        groups += [group for group in inherent if group not in groups]
        others = classes[~np.isin(classes, [group[-1] for group in inherent])]
        if share := float(np.mean(~free_of_arbitrage(payoffs[..., others]))):
            narrow.append(
                f"{max(share, 0.01):.0%} of the nodes in year {plain(tree.time[parents.start])}"
            )
    cautions = []
    if groups:
        sets = [_quoted([case.asset_names[j] for j in group]) for group in groups]
        more = f" (and {len(sets) - _MOST_LISTED} more sets)" if sets[_MOST_LISTED:] else ""
        cautions.append(
            Caution(
                "arbitrage-in-assumptions",
                WARNING,
                "The assumptions themselves hold an arbitrage between "
                f"{'; and between '.join(sets[:_MOST_LISTED])}{more}: moving money among them "
                "gains with next to no risk of loss, and the program does so as far as the limits "
                'allow. Remove one of them, or give it a risk of its own with the rule "assumed".',
            )
        )
    if narrow:
        remedy = (
            f"Widen tree.branching: a node needs more children than the {len(classes)} classes, "
            "and more still where some are nearly alike."
            if case.tree.match_moments
            else "Set tree.match_moments = true, or widen tree.branching."
        )
        cautions.append(
            Caution(
                "arbitrage-in-tree",
                WARNING,
                f"The tree admits arbitrage at {' and '.join(narrow)}: some trade there gains and "
                f"never loses, so the program sees too little risk. {remedy}",
            )
        )
    return cautions, groups


def _unfitting_flows(case: Case, tree: Tree) -> Iterator[Caution]:
    """A tree file's flows, if they imply an implausible interest on its reserves, or are tiny."""
    remedy = f"Check that cash_flow is each period's total, in {case.fund.money_unit}."
    stages = [tree.nodes_at(stage) for stage in range(tree.stages + 1)]
    reserves, flows = (
        np.array([tree.probability[at] @ values[at] for at in stages])
        for values in (tree.reserves, tree.cash_flow)
    )
    times = tree.time[[at.start for at in stages]]
    for t, years in enumerate(np.diff(times), start=1):
        # Flows fall evenly over the period. Reserves that have run off say nothing of a rate.
        growth = 1 + np.array(_PLAUSIBLE_INTEREST)
        carried = flows[t] * (growth**years - 1) / (years * np.log(growth))
        ends = reserves[t - 1] * growth**years + carried
        if reserves[t] > 0 and not ends.min() <= reserves[t] <= ends.max():
            yield Caution(
                "flows-do-not-fit",
                WARNING,
                "The tree file's flows do not fit its reserves. On average the reserves go from "
                f"{reserves[t - 1]:,.6g} in year {plain(times[t - 1])} to {reserves[t]:,.6g} in "
                f"year {plain(times[t])}, with a net flow of {flows[t]:,.6g}. No interest from "
                f"{_PLAUSIBLE_INTEREST[0]:.0%} to {_PLAUSIBLE_INTEREST[1]:.0%} a year explains "
                f"that. {remedy}",
            )
            return
    yearly = np.abs(tree.cash_flow[1:]) / np.diff(times)[tree.stage[1:] - 1]
    if 0 < yearly.max() < _LEAST_PLAUSIBLE_FLOW * tree.reserves[0]:
        yield Caution(
            "flows-do-not-fit",
            WARNING,
            f"The tree file's flows do not fit its reserves: the largest is {yearly.max():,.4g} a "
            f"year, against reserves of {tree.reserves[0]:,.6g}, as if in another unit. {remedy}",
        )
