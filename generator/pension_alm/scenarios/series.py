"""The series of a tree that are worth a chart."""

from pension_alm.base.arrays import Floats
from pension_alm.case import Case
from pension_alm.scenarios.tree import Tree

MOST_SERIES = 10


def chart_series(case: Case, tree: Tree) -> dict[str, Floats]:
    """Values by node under their titles: the economy's factors, or else each class's value."""
    if tree.levels is None:
        value = tree.growth + tree.dividend
        for at in map(tree.nodes_at, range(1, tree.stages + 1)):
            value[at] *= value[tree.parent[at]]
        series = {f"1 held in {name}": value[:, j] for j, name in enumerate(tree.assets)}
    elif own_choice := getattr(case.economy, "series", None):
        series = own_choice(tree.levels)
    else:
        series = {
            f"{factor.label}, {'%' if factor.is_rate else 'today = 1'}": (
                level if factor.is_rate else level / (level[0] or 1)
            )
            for factor, level in zip(tree.factors, tree.levels.T, strict=True)
            if factor.label
        }
    return dict(list(series.items())[:MOST_SERIES])
