"""A short cut to the border at the leaves, for a model that states it alike at every node.

Without it, the border's constraints are translated once more for every leaf. On 250,000 scenarios
that adds about half to the time of a whole solve, and more than doubles its memory.
"""

from collections.abc import Iterable
from contextlib import suppress

from pension_alm.accounts.names import ReportedNames
from pension_alm.accounts.sheet import Sheet
from pension_alm.base.arrays import Floats, Ints
from pension_alm.scenarios.tree import Tree
from pension_alm.translator import Data, Model, TranslationError
from pension_alm.translator.equations import GIVEN, for_one_member


def one_node_sheet(
    model: Model,
    data: Iterable[Data],
    tree: Tree,
    reported: ReportedNames,
    statements: set[str],
    nodes: Ints,
) -> tuple[Sheet, dict[str, Floats]] | None:
    """A sheet of these statements for one node, with a case for each of `nodes`.

    With it come the values to enter by case for the parameters that differ between the nodes.
    None if the statements treat some node otherwise, or tie nodes together.
    """
    named, sets = frozenset(["Wealth", reported.capital]), ("NODES", "DECISION_NODES")
    if statements and (restated := for_one_member(model, frozenset(statements), named, sets)):
        with suppress(TranslationError):
            sheet = Sheet(restated, data, tree, reported, statements)
            equations = sheet.equations
            if not (equations.singles_out or equations.unread):
                sheet.clear(len(nodes))
                names = [name for name in equations.variables if name.startswith(GIVEN)]
                return sheet, {x: equations.parameter(x.removeprefix(GIVEN), nodes) for x in names}
    return None
