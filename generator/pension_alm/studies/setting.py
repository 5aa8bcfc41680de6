"""What the studies share: a solver for their many trees, and edits to a case."""

from dataclasses import dataclass, replace
from typing import Any, Self

from pension_alm import limits
from pension_alm.accounts import holdings_of
from pension_alm.case import Case
from pension_alm.conic import Memory
from pension_alm.engines.choice import Engine, Outcome, solve_tree
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.tree import Tree


@dataclass(frozen=True)
class TreeSolver:
    """A model and an engine that have been tried together, ready to travel to a worker."""

    formulation: Formulation
    engine: Engine

    @classmethod
    def tried_on(cls, case: Case, tree: Tree, engine: Engine) -> Self:
        """Solve once here, so that a fault in the model stops the job before it starts.

        The engine that `auto` takes for this tree then solves them all.
        """
        formulation = Formulation.of(case)
        outcome = solve_tree(case, tree, limits.prepared(case, tree, formulation), engine)
        if outcome.optimal:
            holdings_of(tree, outcome.variables)
        return cls(formulation.portable(), replace(engine, name=outcome.engine))

    def solve(self, case: Case, tree: Tree, memory: Memory | None = None) -> Outcome:
        """The outcome, without duals."""
        return limits.solve(case, tree, self.formulation, self.engine, memory=memory)[0]


def edited(case: Case, section: str, **values: Any) -> Case:
    """The case with other values in one section. They are not checked."""
    return case.model_copy(update={section: getattr(case, section).model_copy(update=values)})


def with_holdings(case: Case, holdings: list[float]) -> Case:
    """The case with other opening holdings. The loans keep their share of the reserves."""
    assets = tuple(
        asset.model_copy(
            update={
                "holding": held,
                "reserve_share": None if asset.traded else case.loan_share(asset),
            }
        )
        for asset, held in zip(case.assets, holdings, strict=True)
    )
    return case.model_copy(update={"assets": assets})
