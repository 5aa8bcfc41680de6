"""What the reader of a result must be told about the assumptions behind it."""

import re
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from pension_alm.base.cautions import INFO, WARNING, Caution
from pension_alm.base.shipped import TEMPLATES
from pension_alm.case import Case, Inherited, inherited_assumptions, paper_case
from pension_alm.case.economy.section import CURVES
from pension_alm.case.inherited import is_own_fund
from pension_alm.liabilities.discounted import OPEN_ENDED_YEARS
from pension_alm.limits.refusals import UNPRICED, hard_constraints
from pension_alm.markets.economies.assumed import AssumedEconomy
from pension_alm.markets.economies.equilibrium import EquilibriumEconomy
from pension_alm.markets.roles import BOND_YIELD
from pension_alm.markets.zero_curve import StatedCurve
from pension_alm.modeling.contents import contents
from pension_alm.modeling.formulation import Formulation, shipped_model, shipped_text
from pension_alm.modeling.upgrading import release_of
from pension_alm.scenarios.cautions import economy_cautions, tree_cautions
from pension_alm.scenarios.tree import Tree
from pension_alm.text.formatting import first_of, listed, money, percent

_AIM_KEYS = ["penalties", "target_ratio", "shortfall_breakpoints", "shortfall_slopes"]
_AIM_KEYS += ["surplus_breakpoints", "surplus_slopes", "sponsor"]
"""The keys of [objective] that a user may set in vain, because another aim reads them."""
_INCREASE_KEYS = ("increase_cap", "increase_floor", "built_in_increases")
_CUT_SHORT = 0.1
"""A projection seems cut short if its last year pays more than this share of its peak."""


def case_cautions(case: Case, formulation: Formulation, tree: Tree | None = None) -> list[Caution]:
    """Edits to the model, doubtful inputs, and the defaults that the case rests on.

    Without `tree`, the cautions about the tree itself are left out.
    """
    found = [*_of_model(case, formulation), *_of_aim(case), *_of_fund(case)]
    if case.tree.file is None:
        found += [*_of_liabilities(case), *_of_economy(case), *_of_curves(case)]
    else:
        found += _of_tree_file(tree)
    if tree is not None:
        found += tree_cautions(case, tree)
    elif case.tree.file is None:
        found += economy_cautions(case)
    return [*found, *_of_inherited(case)]


def _of_model(case: Case, formulation: Formulation) -> Iterator[Caution]:
    model, template = shipped_model(case), TEMPLATES / "alm.dat.j2"
    files = {
        f"model ({model.name})": (formulation.model.text, shipped_text(case)),
        f"data template ({template.name})": (formulation.template, template.read_text("utf-8")),
    }
    other = {
        k: release_of(used) for k, (used, ours) in files.items() if used.split() != ours.split()
    }
    if edited := [name for name, release in other.items() if not release]:
        yield Caution(
            "model-edited",
            INFO,
            f"This result comes from an edited {' and '.join(edited)}. The case's limits and "
            "assumptions hold only as far as the edit keeps them.",
        )
    if changed := sorted(
        formulation.assigned & contents(shipped_text(case)).in_force("param").keys()
    ):
        yield Caution(
            "data-changed-by-commands",
            WARNING,
            f"Commands in the model or its data change {', '.join(changed)}. Where a report quotes "
            "these from the case, the case's own values stand.",
        )
    if formulation.has_soft_limits and not formulation.pays_charges(case):
        yield Caution("limits-hard", WARNING, UNPRICED)
    elif formulation.has_soft_limits and (hard := hard_constraints(formulation)):
        yield Caution(
            "limits-hard",
            WARNING,
            f"The model has its own form of {listed(hard)}, so those limits never give way. The "
            "plan may hold back today to keep them later.",
        )
    if old := [name for name, release in other.items() if release == "0.1"]:
        yield Caution(
            "model-outdated",
            INFO,
            f"This result comes from the {' and '.join(old)} of release 0.1. "
            "pension-alm init writes the present files.",
        )


def _is_own(case: Case) -> bool:
    return is_own_fund([asset.holding for asset in case.assets])


def _of_aim(case: Case) -> Iterator[Caution]:
    stated, paper, used = case.objective, paper_case().objective, case.aim.keys_used()
    edited = [f"objective.{k}" for k in _AIM_KEYS if getattr(stated, k) != getattr(paper, k)]
    if keys := [key for key in edited if key not in used]:
        yield Caution(
            "key-unused",
            WARNING,
            f'With objective.kind = "{stated.kind}", nothing uses {listed(keys)}.',
        )
    unchosen = "objective.kind" in case.record.inherited
    if unchosen and (keys or case.liabilities.valuation == "discounted"):
        yield Caution(
            "aim-unstated",
            WARNING,
            "The case states no objective.kind, so the fund is judged by Finland's solvency rule. "
            'To aim at a funding ratio, set objective.kind = "funding".',
        )
    yield from case.aim.cautions()


def _of_fund(case: Case) -> Iterator[Caution]:
    fund, paper = case.fund, paper_case().fund
    if not _is_own(case):
        return
    remedies = {"reserves": "", "previous_bonus": ""}
    if "fund.transitory_share" in case.aim.keys_used():
        remedies["transitory_share"] = " It adds that share of the reserves to the capital: set 0."
    for key, remedy in remedies.items():
        if getattr(fund, key) == getattr(paper, key):
            yield Caution(
                "paper-figure-kept",
                WARNING,
                f"The holdings are the fund's own, but fund.{key} is still that of the paper's "
                f"company, {getattr(paper, key):,.10g}.{remedy or ' State your own.'}",
            )


def _of_liabilities(case: Case) -> Iterator[Caution]:
    flows, fund = case.liabilities, case.fund
    if case.record.computed_reserves is not None and fund.stated_reserves is not None:
        gap = fund.reserves - fund.stated_reserves
        yield Caution(
            "reserves-revalued",
            INFO,
            f"The liabilities are valued at {money(fund.reserves, fund.reserves)}, and the case's "
            f"fund.reserves is {money(fund.stated_reserves, fund.reserves)}: a difference of "
            f"{money(gap, fund.reserves, signed=True)} {fund.money_unit}, or "
            f"{percent(gap / fund.stated_reserves, 2, signed=True)}. The run uses the first, "
            f"on this basis. {case.liability_model.describe()}.",
        )
    if not isinstance(flows.valuation, str):
        return
    if flows.plan == paper_case().liabilities.plan:
        yield Caution(
            "stand-in-cash-flows",
            WARNING,
            "The contributions and pensions follow a stand-in plan, not a fund's own projection. "
            "Set liabilities.projection to replace it.",
        )
    yield from (Caution("projection-reading", WARNING, text) for text in flows.notes)
    yield from _of_increases(case)
    if _is_own(case) and not flows.interest_on_flows:
        yield Caution(
            "no-interest-on-flows",
            WARNING,
            "Cash flows earn and cost no interest within a period, so long periods flatter a fund "
            "that pays out more than it takes in. Set liabilities.interest_on_flows = true.",
        )
    if flows.valuation == "discounted":
        yield from _of_discounting(case)
    elif "liabilities.valuation" in case.record.inherited:
        yield Caution(
            "reserves-not-discounted",
            WARNING,
            "The reserves are not discounted, so their value ignores yields: a fall in yields "
            "looks good, and long bonds hedge nothing. If the fund values its benefits at market "
            'rates, set liabilities.valuation = "discounted" and objective.kind = "funding". '
            'Otherwise, state liabilities.valuation = "technical".',
        )


def _of_increases(case: Case) -> Iterator[Caution]:
    flows = case.liabilities
    tables = zip(flows.named_parts.items(), (flows, *(flows.tranches or ())), strict=True)
    for (table, part), stated in tables:
        fixed = part.indexation == "none"
        if part.labelled == "nominal" and not fixed and part.built_in_increases is None:
            yield Caution(
                "indexed-twice",
                WARNING,
                f"The projection calls its amounts nominal, yet they are {part.indexation_text} "
                f'again. Set {table}.indexation = "none", or state their built_in_increases.',
            )
        if part.labelled == "real" and fixed:
            yield Caution(
                "not-indexed",
                WARNING,
                "The projection calls its amounts real, yet they are not indexed. "
                f'Set {table}.indexation = "prices" or "wages".',
            )
        keys = [key for key in _INCREASE_KEYS if getattr(stated, key) is not None]
        inherited = stated is flows and any(other.indexation != "none" for other in flows.parts)
        if fixed and keys and not inherited:
            yield Caution(
                "key-unused",
                WARNING,
                f'With {table}.indexation = "none", nothing uses {listed(keys)}. For fixed '
                'increases, set it to "prices", with a cap that equals the floor.',
            )


def _of_discounting(case: Case) -> Iterator[Caution]:
    flows = case.liabilities
    if flows.discount_rate in (None, "curve"):
        yield from _of_unhedging_bonds(case)
    elif flows.spread:
        yield Caution(
            "key-unused",
            WARNING,
            "liabilities.spread is not used: it is added to the curve, not to a fixed rate.",
        )
    plan = flows.whole_plan
    year, last = plan[-1]  # A net flow is negative where benefits exceed contributions.
    if last and flows.last_year is None:
        yield Caution(
            "projection-open-ended",
            WARNING,
            f"liabilities.plan has no end, so its last flow is valued for {OPEN_ENDED_YEARS} years "
            f"after {year:g}. Set liabilities.last_year, or give a projection.",
        )
    elif last < _CUT_SHORT * min(flow for _, flow in plan):
        yield Caution(
            "projection-cut-short",
            WARNING,
            f"The projection ends in {flows.last_year:g} while it still pays {-last:,.10g} a year. "
            "Later benefits count as 0, so the liabilities are too low if there are any.",
        )
    if last > 0:
        since = max((year + 1 for year, flow in plan if flow < 0), default=year)
        yield Caution(
            "contributions-exceed-benefits",
            WARNING,
            f"From {since:g} to the projection's end, the contributions exceed the benefits, so "
            "they do not all buy those benefits. Yet they are all deducted from the liabilities, "
            "which flatters the fund. Give those that repair a deficit as deficit_contributions, "
            "and leave out those of members whose benefits are not projected.",
        )


def _of_unhedging_bonds(case: Case) -> Iterator[Caution]:
    """Assumed bonds hedge only as far as their returns are correlated with yields."""
    economy = case.economy
    if not isinstance(economy, AssumedEconomy) or BOND_YIELD in economy.correlated_rates:
        return
    if names := [a.name for a in case.assets if a.kind == "bonds" and a.name in economy.classes]:
        yield Caution(
            "bonds-hedge-nothing",
            WARNING,
            f"The liabilities move with yields, but the assumed returns of {listed(names)} do not. "
            'So the program sees no hedge there, and may sell one. Use the rule "bonds" with a '
            f"duration, or give bond_yield its correlations in {economy.source}.",
        )


def _of_economy(case: Case) -> Iterator[Caution]:
    paper, economy = paper_case().economy, case.economy
    if not isinstance(economy, EquilibriumEconomy) or not isinstance(paper, EquilibriumEconomy):
        return
    if economy.history == paper.history or economy.covariance == paper.covariance:
        yield Caution(
            "paper-economy",
            WARNING,
            "The scenarios rest on the paper's Finnish economy of 2002, not on today's markets. "
            "Set economy.assumptions, or use pension-alm calibrate, to replace it.",
        )
    dated = re.fullmatch(r"(\d{4})Q([1-4])", economy.as_of)
    if dated and abs(int(dated[1]) + int(dated[2]) / 4 - case.fund.valuation_year) > 1:
        yield Caution(
            "economy-out-of-date",
            WARNING,
            f"The economy is as of {economy.as_of}, but the fund is valued in "
            f"{case.fund.valued_at}. The scenarios start from those markets all the same.",
        )


def _of_curves(case: Case) -> Iterator[Caution]:
    for key, name in zip(CURVES, ("yield curve", "curve of implied inflation"), strict=True):
        if isinstance(curve := getattr(case.economy, key, None), StatedCurve):
            yield Caution("curve-source", INFO, f"Today's {name} is given by {curve.describe()}.")
            yield from (Caution("economy-reading", WARNING, text) for text in curve.remarks)


def _of_tree_file(tree: Tree | None) -> Iterator[Caution]:
    """A file does not say where it came from, but one of ours shows it at the root."""
    economy = paper_case().economy
    markets = economy.levels(economy.start()[None])[0]
    if tree is None or tree.levels is None or tree.levels[0].shape != markets.shape:
        return
    if np.allclose(tree.levels[0], markets, rtol=1e-4):
        yield Caution(
            "paper-economy",
            WARNING,
            "The tree in the file starts from the paper's Finnish markets of 2002. If pension-alm "
            "made it without a projection, its cash flows are the stand-in plan's too.",
        )


def _of_inherited(case: Case) -> Iterator[Caution]:
    by_topic: dict[str, list[Inherited]] = {}
    for entry in inherited_assumptions(case):
        by_topic.setdefault(entry.topic, []).append(entry)
    if topics := [
        f"{k.capitalize()}: {_inherited_text(case, same)}." for k, same in by_topic.items()
    ]:
        yield Caution(
            "assumptions-inherited",
            INFO,
            f"The case inherits these assumptions, and does not state them. {' '.join(topics)}",
        )


def _inherited_text(case: Case, entries: list[Inherited]) -> str:
    """Each key once. That of an asset is followed by its value for each class."""

    def with_values(name: str, same: list[Inherited]) -> str:
        if not same[0].key.startswith("assets."):
            return same[0].value if name == "economy" else f"{name} {same[0].value}"
        classes: dict[str, list[str]] = {}
        for entry in same:
            classes.setdefault(entry.value, []).append(entry.key[len("assets.") : -len(name) - 1])
        if len(classes) == 1 and len(same) == len(case.assets) > 1:
            return f"{name} {same[0].value} (all classes)"
        values = (f"{value} ({first_of(names, 3)})" for value, names in classes.items())
        return f"{name} {', '.join(values)}"

    def short_key(entry: Inherited) -> str:
        section, _, rest = entry.key.partition(".")
        return rest.rpartition(".")[2] if section == "assets" else rest or section

    return "; ".join(with_values(name, list(same)) for name, same in groupby(entries, short_key))
