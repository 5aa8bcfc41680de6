"""The aim of funding.mod: assets over liabilities, kept near a target, with a sponsor's help."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from pension_alm.aims.base import Aim, AimRule, Assumption, ByStage, Paragraph
from pension_alm.aims.measures import ROUNDING, Measure, Positions
from pension_alm.aims.words import Payment, RatioWords, Words
from pension_alm.base.arrays import Floats
from pension_alm.base.cautions import WARNING, Caution
from pension_alm.base.model_values import lines, scalars
from pension_alm.base.shipped import MODELS
from pension_alm.markets.curves.economy import OnCurve
from pension_alm.text.formatting import percent, plain, rough_money

_PAYMENT = Measure("sponsor_contribution", "Extra contributions, a year", "payment", decided=True)
_FAR_ABOVE = 0.3
"""This far above the target, a shortfall is so remote that a hedge counts for little."""


class FundingAim(Aim):
    """A shortfall from the target costs more and more, and a surplus is worth less and less."""

    model, mark = MODELS / "funding.mod", "sponsor_cap"
    capital, shortfalls, totals = "Surplus", ("TargetGap",), ("TargetGap",)
    payment = Payment(
        variable="Sponsor",
        kind="contribution",
        column=_PAYMENT.key,
        noun="extra contributions",
        noun_after_no="extra contribution",
        heading="Sponsor a year",
        chart_title="Extra contributions a year / liabilities",
        advice="Ask the sponsor for extra contributions of {amount}",
    )
    definitions = ("SponsorPayment", "FundingSurplus", "FundingTarget")
    liabilities_may_run_off = True

    ratio = RatioWords.named("funding ratio")
    words = Words("Funding", preferences="objective.shortfall_slopes")
    measures = (
        Measure("wealth", "Assets", "wealth"),
        Measure("liabilities", "Liabilities", "reserves"),
        Measure("surplus", "Surplus", "capital"),
        Measure("funding_ratio", "Funding ratio", "aim_ratio", "share", needs=("capital",)),
        Measure("shortfall", "Shortfall from the target", "shortfall"),
        _PAYMENT,
    )
    in_summary = in_solution = ("wealth", "liabilities", "funding_ratio", "shortfall")
    in_sweeps: ClassVar = {"funding_ratio": "Funding ratio"}

    def data(self) -> list[Paragraph]:
        wanted, sponsor = self.case.objective, self.case.objective.sponsor
        below = wanted.shortfall_slopes, wanted.shortfall_breakpoints
        above = wanted.surplus_slopes, wanted.surplus_breakpoints
        return [
            ("### The funding aim ###", {}),
            ("", scalars(target_ratio=wanted.target_ratio)),
            (
                "# The utility of the funding ratio is the least of these lines.",
                lines("shortfall", "SHORTFALL_PIECES", *below)
                | lines("surplus", "SURPLUS_PIECES", *above),
            ),
            (
                "# Extra contributions: their cap as a share of the liabilities, today's level, "
                "and their costs.",
                scalars(
                    sponsor_cap=sponsor.max_rate,
                    previous_sponsor=sponsor.previous,
                    sponsor_cost=sponsor.cost,
                    sponsor_change_cost=sponsor.change_cost,
                ),
            ),
        ]

    def keys_used(self) -> set[str]:
        keys = ["target_ratio", "sponsor", "shortfall_breakpoints", "shortfall_slopes"]
        keys += ["surplus_breakpoints", "surplus_slopes"]
        if self.may_pay:
            keys += ["sponsor.cost", "sponsor.change_cost", "sponsor.previous"]
        return {f"objective.{key}" for key in keys}

    @property
    def may_pay(self) -> bool:
        return self.case.objective.sponsor.max_rate > 0

    @property
    def previous_contribution(self) -> float:
        return self.case.objective.sponsor.previous

    def ratio_of(self, capital: Floats, reserves: Floats) -> Floats:
        """Assets / liabilities, where the assets are the liabilities and the model's surplus."""
        return 1 + capital / reserves

    @property
    def line(self) -> float:
        return self.case.objective.target_ratio

    def stage_table(self, at: Positions, by_stage: ByStage) -> tuple[str, dict[str, list[str]]]:
        title, columns = super().stage_table(at, by_stage)
        size = self.case.fund.reserves
        # An edited model may pay though the case does not allow it.
        if self.may_pay or at.payment.max() > ROUNDING * size:
            before_horizon = by_stage(at.payment)[:-1]
            columns[_PAYMENT.label] = [*(rough_money(x, size) for x in before_horizon), ""]
        return title, columns

    def cautions(self) -> Iterator[Caution]:
        case = self.case
        today = sum(asset.holding for asset in case.assets) / case.fund.reserves
        side = "shortfall_breakpoints" if today < self.line else "surplus_breakpoints"
        if abs(self.line - today) > max(getattr(case.objective, side), default=np.inf):
            yield Caution(
                "beyond-last-breakpoint",
                WARNING,
                f"Today's funding ratio of {percent(today)} is beyond the last of "
                f"objective.{side}. There a loss costs no more than a gain earns, so the program "
                "may take all the risk that the limits allow. Add a breakpoint and a slope.",
            )
        yield from self.cautions_at(today)

    def cautions_at(self, ratio: float) -> Iterator[Caution]:
        """The model discounts money at a fixed rate, and bonds gain just when money earns less."""
        case, economy = self.case, self.case.economy
        on_curve = case.tree.file is None and isinstance(economy, OnCurve) and economy.has_yields
        has_bonds = any(asset.kind == "bonds" for asset in case.assets)
        if on_curve and has_bonds and ratio > self.line + _FAR_ABOVE:
            yield Caution(
                "surplus-leans-to-cash",
                WARNING,
                f"At a funding ratio of {percent(ratio)}, the fund is far above its target of "
                f"{percent(self.line)}. There the advice leans to cash over long bonds, because it "
                "values future money at one fixed rate, whatever yields do. That is no forecast of "
                "yields, and no reason by itself to give up a hedge. To protect the surplus, raise "
                "objective.target_ratio, or set a min_weight on the bonds.",
            )

    def assumptions(self) -> Iterator[Assumption]:
        wanted, sponsor = self.case.objective, self.case.objective.sponsor
        yield "Target funding ratio", percent(self.line), "objective.target_ratio"
        below = [self.line - gap for gap in wanted.shortfall_breakpoints]
        penalty = _slopes_text(wanted.shortfall_slopes, below, "below")
        yield "Penalty for each point short", penalty, "objective.shortfall"
        above = [self.line + gap for gap in wanted.surplus_breakpoints]
        reward = _slopes_text(wanted.surplus_slopes, above, "above")
        yield "Reward for each point over", reward, "objective.surplus"
        terms = (
            f"up to {percent(sponsor.max_rate, 2)} of the liabilities a year, with a penalty of "
            f"{plain(sponsor.cost)} on their level and {plain(sponsor.change_cost)} on changes; "
            "they arrive at the end of each period, without interest"
        )
        yield "Extra contributions", terms if self.may_pay else "none", "objective.sponsor"

    def explain_position(self) -> str:
        return (
            "The funding ratio is the assets over the liabilities, and its target is "
            f"{percent(self.line)}."
        )

    def explain_shortfall(self) -> str:
        unaided = "" if self.may_pay else " The case allows no extra contributions."
        return super().explain_shortfall() + unaided

    def rules(self, planned: Positions) -> Iterator[AimRule]:
        if rate := self.case.objective.sponsor.max_rate:
            label = "Cap on extra contributions"
            yield AimRule(
                "sponsor", "max_rate", rate, "SponsorLimit", label, 0.001, planned.reserves
            )


def _slopes_text(slopes: Sequence[float], ratios: Sequence[float], side: str) -> str:
    """The first slope holds near the target, and each later one beyond its funding ratio."""
    later = zip(slopes[1:], ratios, strict=True)
    steps = (f"{plain(slope)} {side} {100 * ratio:.4g}%" for slope, ratio in later)
    return "; ".join([f"{plain(slopes[0])} near the target", *steps])


AIM = FundingAim
