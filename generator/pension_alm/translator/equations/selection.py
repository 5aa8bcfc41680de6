"""Which names a model's statements mention, and so which of them bear on a question."""

from collections.abc import Collection, Iterator
from copy import copy
from functools import lru_cache

from pension_alm.translator.parsing import syntax
from pension_alm.translator.parsing.model import Model


class Outline:
    """A model's constraints, defined variables and objectives, by the names in them."""

    def __init__(self, model: Model) -> None:
        declarations = model.declarations
        self.variables = {
            name: item
            for name, item in declarations.items()
            if isinstance(item, syntax.VariableDeclaration)
        }
        self._changed_by_commands = {x for step in model.script for x in _targets(step)}
        self.mentions: dict[str, set[str]] = {}
        """For each constraint and defined variable, the names in it. Where one is a defined
        variable, the names in its definition count too."""
        defined = {name for name, item in self.variables.items() if item.definition}
        for name, item in declarations.items():
            if name in defined or isinstance(
                item, syntax.ConstraintDeclaration | syntax.ObjectiveDeclaration
            ):
                own = {*item.names, *({name} & defined)}
                self.mentions[name] = own.union(*(self.mentions.get(x, ()) for x in own & defined))
            for part in getattr(item, "contributions", ()):
                self.mentions[part.target.name].add(name)
        self.decisions = {name for name, item in self.variables.items() if item.integer}
        """The integer variables and those in an objective. A solver chooses their values, so they
        cannot be derived from their bounds."""
        for name, item in declarations.items():
            if isinstance(item, syntax.ObjectiveDeclaration):
                self.decisions |= self.mentions.pop(name) & self.variables.keys()
        self.equations = defined | {
            name
            for name, item in declarations.items()
            if isinstance(item, syntax.ConstraintDeclaration) and item.relation == "="
        }
        """The constraints that are equations, and the defined variables."""

    def without(self, names: Collection[str]) -> "Outline":
        """As if these variables were parameters, and these statements were not there."""
        rest = copy(self)
        rest.variables = {k: item for k, item in self.variables.items() if k not in names}
        rest.mentions = {k: used for k, used in self.mentions.items() if k not in names}
        rest.decisions = self.decisions.difference(names)
        rest.equations = self.equations.difference(names)
        return rest

    def using(self, *names: str) -> set[str]:
        """The statements that mention all of these."""
        return {name for name, used in self.mentions.items() if used.issuperset(names)}

    def variables_in(self, statements: Collection[str]) -> set[str]:
        """The variables that these statements mention."""
        return {x for name in statements for x in self.mentions[name] if x in self.variables}

    def connected(
        self, wanted: Collection[str], given: Collection[str], totals: Collection[str]
    ) -> set[str]:
        """The statements from which `wanted` may follow once `given` is known.

        To keep them few, the inequalities on a variable among `totals` are left out if equations
        that no command drops settle it.
        """
        settled, unknown = set(given), {name: self.variables_in([name]) for name in self.equations}
        never_dropped = [
            used for name, used in unknown.items() if name not in self._changed_by_commands
        ]
        while newly_settled := {
            x for used in never_dropped for x in totals if used - settled == {x}
        }:
            settled |= newly_settled
        reached, chosen = set(wanted) - set(given), set[str]()
        while met := {
            name
            for name, used in self.mentions.items()
            if name not in chosen and used & (reached if name in unknown else reached - settled)
        }:
            chosen |= met
            reached |= self.variables_in(met) - set(given)
        return chosen


def _targets(step: object) -> Iterator[str]:
    """The names that a command, or any command inside it, changes."""
    if isinstance(step, syntax.Change):
        yield step.name
    for block in ("body", "then", "otherwise"):
        for inner in getattr(step, block, ()):
            yield from _targets(inner)


outline = lru_cache(maxsize=16)(Outline)
