"""How many solves an assessment spends, so that a large tree still takes minutes and not hours."""

from dataclasses import dataclass

from pension_alm.base.cautions import INFO, Caution
from pension_alm.scenarios.tree import Tree

TREES = 30
_FEWEST_TREES = 5
_FEWEST_RULES = 3

_LARGE = 60_000
"""The size above which work is cut. A tree's size is its nodes times its asset classes, which is
14,000 for the paper's."""


@dataclass(frozen=True)
class Effort:
    """The work to do. It follows the tree's size and not the clock, so results are repeatable."""

    trees: int
    """Fresh trees of each kind."""
    plain_trees: bool = True
    """Whether plain Monte Carlo trees are solved too."""
    rules: int | None = None
    """The most rules with a shadow price that are also loosened and solved again."""
    cautions: tuple[Caution, ...] = ()
    """What is left out."""


def effort_for(tree: Tree, trees: int | None) -> Effort:
    """All the work if the user names a number of `trees` or the tree is small, and else less."""
    size = tree.size * len(tree.assets)
    if trees is not None or size <= _LARGE:
        return Effort(trees or TREES)
    count = max(_FEWEST_TREES, TREES * _LARGE // (2 * size))
    rules = max(_FEWEST_RULES, count // 2)
    caution = Caution(
        "assessment-shortened",
        INFO,
        f"The tree is large, so this assessment solves {count} fresh trees and no plain Monte "
        f"Carlo ones, and solves again for at most {rules} of the priced rules. Few trees give "
        f"wide and rough bounds: --trees {TREES} does all the work.",
    )
    return Effort(count, plain_trees=False, rules=rules, cautions=(caution,))
