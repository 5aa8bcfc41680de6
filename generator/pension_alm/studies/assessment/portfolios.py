"""The first stages that are compared: the recommendation, today's portfolio and a proposal."""

from collections.abc import Mapping
from numbers import Real

import numpy as np

from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.base.records import record
from pension_alm.case import Case
from pension_alm.studies.assessment.problem import Decisions, Failure, Problem, SolvedTree
from pension_alm.studies.binding import broken_limit

RECOMMENDED, TODAY, PROPOSAL = "Recommendation", "Today's mix", "Proposal"

_ROUNDING = 0.005
"""How far shares that were copied from a report may miss their total."""


@record
class Portfolio:
    """A first stage to compare, or the reason why the model does not allow it."""

    name: str
    decisions: Decisions | None
    loss: float = np.nan
    """How far it falls short of the optimum, on the case's own tree."""
    obstacle: str = ""


def check_proposal(case: Case, proposal: Mapping[str, float]) -> None:
    """Refuse shares of wealth that cannot be a portfolio of the case's assets."""
    for name, share in proposal.items():
        if name not in case.asset_names:
            known = f" The assets: {', '.join(case.asset_names)}."
            hint = did_you_mean(name, case.asset_names) or known
            raise InputError(f"The proposal names '{name}', which is not an asset.{hint}")
        if isinstance(share, bool) or not isinstance(share, Real) or not 0 <= float(share) <= 1:
            raise InputError(
                f"The proposal gives {name} {share!r}. Give a share of wealth from 0 to 1, "
                "such as 0.3 for 30%."
            )


def _check_total(case: Case, proposal: Mapping[str, float], base: SolvedTree) -> None:
    """Refuse shares that do not add up with the loans, whose share the model's solution gives."""
    shares = zip(case.assets, base.weights.tolist(), strict=True)
    loans = {asset.name: share for asset, share in shares if not asset.traded}
    for name in loans.keys() & proposal.keys():
        if abs(proposal[name] - loans[name]) > _ROUNDING:
            raise InputError(
                f"The fund does not choose its {name}, which will be {loans[name]:.1%} of wealth. "
                "Leave them out of the proposal."
            )
    chosen = proposal.keys() - loans.keys()
    if not chosen:
        raise InputError("The proposal names no asset that the fund trades. Give one a share.")
    total = sum(proposal[name] for name in chosen) + sum(loans.values())
    complete = len(chosen) + len(loans) == len(case.assets)
    if total > 1 + _ROUNDING or (complete and total < 1 - _ROUNDING):
        with_loans = f", with loans at {sum(loans.values()):.1%}," if loans else ""
        raise InputError(
            f"The proposal's shares{with_loans} add up to {total:.1%}. Make them 100%, or leave "
            "an asset out to take the rest."
        )


def portfolios(
    problem: Problem, base: SolvedTree, proposal: Mapping[str, float] | None
) -> list[Portfolio]:
    """The portfolios to compare. What a mix leaves open, the model chooses on the case's tree."""
    traded = [asset for asset in problem.case.assets if asset.traded]
    mixes = {TODAY: {asset.name: asset.holding for asset in traded}}
    if proposal:
        _check_total(problem.case, proposal, base)
        mixes[PROPOSAL] = {a.name: float(proposal[a.name]) for a in traded if a.name in proposal}
    found = [_completed(problem, base, name, mix) for name, mix in mixes.items()]
    return [Portfolio(RECOMMENDED, base.decisions(), 0.0), *found]


def _completed(problem: Problem, base: SolvedTree, name: str, mix: dict[str, float]) -> Portfolio:
    """Solve with the mix fixed today. A partial mix is shares of wealth; a whole one, amounts in
    any unit."""
    case = problem.case
    if len(mix) < sum(asset.traded for asset in case.assets):
        fixed, weights = problem.with_shares(mix, list(case.asset_names)), mix
    elif (total := sum(mix.values())) > 0:
        # Only the proportions count, and the largest holding follows from the others.
        largest = max(mix, key=mix.__getitem__)
        fixed = problem.with_shares({j: mix[j] / total for j in mix if j != largest}, list(mix))
        traded = base.weights[[asset.traded for asset in case.assets]].sum()
        weights = {j: traded * mix[j] / total for j in mix}
    else:
        return Portfolio(name, None, obstacle="It holds none of the assets that the fund trades.")
    solved = fixed.attempt(base.tree, explain=True)
    if isinstance(solved, Failure):
        return Portfolio(name, None, obstacle=broken_limit(case, weights) or solved.reason)
    return Portfolio(name, solved.decisions(), max(0.0, base.objective - solved.objective))
