"""The aim of alm.mod, the paper's model: solvency capital above a border, and bonuses from it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from pension_alm.aims.base import (
    OWN_PENALTIES,
    Aim,
    AimRule,
    Assumption,
    ByStage,
    Paragraph,
    Programs,
)
from pension_alm.aims.measures import ZONES, Measure, Positions, shares_as_text
from pension_alm.aims.risk import Bankruptcy
from pension_alm.aims.words import Payment, RatioWords, Words
from pension_alm.base.arrays import Floats
from pension_alm.base.cautions import INFO, SERIOUS, WARNING, Caution
from pension_alm.base.model_values import lines, matrix, members, scalars, vector
from pension_alm.base.shipped import MODELS
from pension_alm.text.formatting import money, number, plain, rough_money

PAPER_PENALTIES: Programs = {
    "SP1": (1.0, 10.0, 10.0),
    "SP2": (0.5, 10.0, 10.0),
    "SP3": (1.0, 1.0, 1.0),
    "SP4": (0.1, 10.0, 10.0),
    "SP5": (0.0, 0.0, 0.0),
}
"""The paper's Table 4."""

_BOTH = ("capital", "border")


class SolvencyAim(Aim):
    """The border is the capital that the portfolio's risk calls for. Falling below a multiple of
    it, below it, and below zero capital each has a penalty."""

    model, mark = MODELS / "alm.mod", "ruin_penalty"
    capital, border = "Capital", "Border"
    shortfalls = ("TargetShortfall", "BorderShortfall", "RuinShortfall")
    payment = Payment(
        variable="Bonus",
        kind="bonus",
        column="bonus",
        noun="bonus",
        noun_after_no="bonus",
        heading="Bonus a year",
        chart_title="Bonus a year / reserves (H/L)",
        charted_when_zero=True,
        advice="Declare a bonus of {amount}",
    )
    definitions = ("BonusPayment", "SolvencyCapital")

    ratio = RatioWords(
        key="solvency_ratio",
        name="solvency ratio",
        introduced="solvency ratio, capital over reserves,",
        title="Solvency capital / reserves (C/L)",
        short="C/L",
        heading="Final C/L",
        per_cent_axis=False,
        line="No capital",
        line_meaning="where the capital is gone",
    )
    words = Words(
        "Solvency",
        liabilities="reserves",
        liabilities_label="Technical reserves",
        wealth_ratio="wealth / reserves",
        due_today="Last year's bonus",
        other_edges=", or on the edge of the target zone,",
    )
    measures = (
        Measure("wealth", "Wealth", "wealth"),
        Measure("reserves", "Technical reserves", "reserves"),
        Measure("solvency_capital", "Solvency capital", "capital"),
        Measure("solvency_border", "Solvency border", "border"),
        Measure("capital_over_border", "Capital / border", "ratio", "ratio", needs=_BOTH),
        Measure("zone", "Zone", "zone", "zone"),
        Measure("bonus", "New bonus, a year", "payment", decided=True),
        Measure("bonus_cap", "The model's cap on it", "payment_cap", needs=_BOTH, decided=True),
        Measure(
            "statutory_border",
            "Statutory border, computed outside the model",
            "statutory_border",
            needs=("border",),
            outside_model=True,
        ),
        Measure(
            "statutory_bonus_cap",
            "Statutory bonus cap, estimated outside the model",
            "statutory_bonus_cap",
            needs=_BOTH,
            decided=True,
            outside_model=True,
        ),
    )
    in_summary = ("wealth", "solvency_capital", "solvency_border", "zone")
    in_solution = (*in_summary[:3], "statutory_border", "bonus_cap", "statutory_bonus_cap", "zone")
    in_sweeps: ClassVar = {"capital_over_border": "C/B", "zone": "Zone"}
    shock_field = "capital"

    risk = Bankruptcy()
    backtests_todays_mix = False  # The paper's own test has no place for it.
    wealth_ratios = tuple(step / 20 for step in range(17, 41))

    def data(self) -> list[Paragraph]:
        return [*self._rule_data(), *self._preference_data()]

    def _rule_data(self) -> Iterator[Paragraph]:
        case = self.case
        rules, border, assets = case.solvency, case.border, members(case.asset_names)
        loading = _triangular_root(border.covariance)  # The last column is that of the reserves.
        factors = np.arange(1, len(loading) + 1)
        yield "### Solvency rules ###", {}
        yield (
            "# Other net assets, as a share of the technical reserves.",
            scalars(transitory_share=case.fund.transitory_share),
        )
        yield (
            "# The border is mean_weight * m'h + risk_weight * sqrt(h' sigma h).",
            scalars(mean_weight=border.mean_weight, risk_weight=border.risk_weight),
        )
        yield (
            "# m, in per cent a year over the technical rate.",
            {"decree_mean": vector(assets, border.means[:-1])},
        )
        yield (
            "# sigma, in per cent squared.",
            {"decree_covariance": matrix(assets, assets, border.covariance[:-1, :-1])},
        )
        yield (
            "# A square root of sigma. The model checks that it is one.",
            {"FACTORS": factors, "loading": matrix(factors, assets, loading[:, :-1])},
        )
        if rules.reserve_exposures or rules.floor:
            yield (
                "# The same for the reserves, and the least border as a share of wealth.",
                scalars(decree_reserve_mean=border.means[-1])
                | {"decree_reserve_loading": vector(factors, loading[:, -1])}
                | scalars(decree_floor=border.floor),
            )
        yield (
            "# The target zone starts at this capital / border. The bonus cap is a share of "
            "capital - border.",
            scalars(target_ratio=rules.target_ratio, bonus_cap_rate=rules.bonus_cap_rate),
        )

    def _preference_data(self) -> Iterator[Paragraph]:
        wanted = self.case.objective
        target, border, ruin = wanted.penalties
        slopes = [border * slope for slope in wanted.bonus_slopes]
        yield "### Preferences ###", {}
        yield (
            "# Penalties on shortfalls below the target zone, the border and zero capital.",
            scalars(target_penalty=target, border_penalty=border, ruin_penalty=ruin),
        )
        yield (
            "# Whether today's position is scored, and whether new bonuses may be paid.",
            scalars(score_root=wanted.score_root, pay_bonuses=wanted.bonuses),
        )
        yield (
            "# The utility of bonus / reserves is the least of these lines.",
            lines("bonus", "PIECES", slopes, wanted.bonus_breakpoints),
        )

    def keys_used(self) -> set[str]:
        keys = {"fund.transitory_share", "solvency.target_ratio", "solvency.bonus_cap_rate"}
        keys |= {"objective.penalties", "objective.bonuses"}
        if not self.case.solvency.risk_classes:
            keys |= {"solvency.mean_weight", "solvency.risk_weight"}
            keys |= {"solvency.means", "solvency.covariance"}
        if self.may_pay:
            keys |= {"solvency.statutory_cap_rate", "solvency.statutory_cap_ratio"}
            keys |= {"objective.bonus_breakpoints", "objective.bonus_slopes"}
        return keys

    def needed_parameters(self) -> dict[str, str]:
        if self.case.solvency.reserve_exposures or self.case.solvency.floor:
            return {"solvency.floor or solvency.reserve_exposures": "decree_floor"}
        return {}

    def solvency_classes(self) -> Sequence[str] | None:
        rules = self.case.solvency
        return None if rules.risk_classes else rules.classes

    def check(self) -> None:
        _ = self.case.border  # Working it out refuses tables that do not fit the assets.

    @property
    def may_pay(self) -> bool:
        return self.case.objective.bonuses

    def ratio_of(self, capital: Floats, reserves: Floats) -> Floats:
        return capital / reserves

    @property
    def line(self) -> float:
        return 0.0

    def shock_columns(self) -> dict[str, Measure]:
        by_field = {measure.field: measure for measure in self.measures}
        return {name: by_field[name] for name in ("wealth", "capital", "border", "ratio", "zone")}

    def stage_facts(self, at: Positions, by_stage: ByStage) -> tuple[str, dict[str, Floats]]:
        return "zone_probabilities", _zone_chances(at, by_stage)

    def stage_table(self, at: Positions, by_stage: ByStage) -> tuple[str, dict[str, list[str]]]:
        chances = _zone_chances(at, by_stage).items()
        return "Zone probabilities", {zone: shares_as_text(x, at, "zone") for zone, x in chances}

    def cautions(self) -> Iterator[Caution]:
        if classes := self.case.solvency.risk_classes:
            timed = [risk.name for risk in classes if risk.kind != "price"]
            yield Caution(
                "border-not-statutory",
                INFO,
                "The solvency border is our reading of a rule of risk classes, with the case's own "
                "tables and exposures. It is not the statutory limit. The stress grows with "
                f"duration in {', '.join(timed) or 'no risk class'}.",
            )

    def faults(self, planned: Positions) -> Iterator[Caution]:
        if (over := planned.bonus_exceeds(planned.bonus_cap)).any():
            yield Caution(
                "bonus-above-model-cap",
                SERIOUS,
                f"The bonus exceeds the model's cap at {over.sum():,} nodes, first at node "
                f"{over.argmax()}. Only a penalty enforces the cap: raise the second penalty.",
            )
        if planned.bonus_exceeds(planned.statutory_bonus_cap)[0]:
            amounts = planned.bonus[0], planned.statutory_bonus_cap[0]
            bonus, cap = (money(amount, self.case.fund.reserves / 10) for amount in amounts)
            yield Caution(
                "bonus-above-statutory-cap",
                WARNING,
                f"Today's bonus of {bonus} is above {cap}, our estimate of the statutory cap. The "
                "estimate is computed outside the model, and the rate between the paper's two end "
                "points is ours. Check the bonus against the rule itself.",
            )

    def assumptions(self) -> Iterator[Assumption]:
        if count := len(self.case.solvency.risk_classes):
            rule = f"from {count} risk classes: a reading of the rule, not the statutory limit"
        else:
            rule = "from the means and covariance of the solvency classes"
        yield "Solvency border", rule, "solvency.covariance"
        penalties = ", ".join(map(plain, self.case.objective.penalties))
        yield "Penalties below target, border and zero", penalties, "objective.penalties"
        yield "New bonuses", "allowed" if self.may_pay else "none", "objective.bonuses"

    def payment_advice(self, amount: str, planned: Positions) -> str:
        if planned.bonus_exceeds(planned.statutory_bonus_cap)[0]:
            cap = rough_money(planned.statutory_bonus_cap[0], self.case.fund.reserves)
            amount += f" only if the statute allows it: its cap is estimated at {cap}"
        return super().payment_advice(amount, planned)

    def explain_position(self) -> str:
        return (
            "The solvency border is the capital that the portfolio's risk calls for. The zones are "
            "those of the model file. As shipped, the target zone starts at "
            f"{plain(self.case.solvency.target_ratio)} times the border, crisis is below the "
            "border, and bankrupt is below zero capital."
        )

    def explain_shortfall(self) -> str:
        return (
            "The solvency ratio is capital / reserves. A shortfall is capital below the target "
            "zone, and its depth is a share of the reserves. Contributions are the same for both."
        )

    def explain_payments(self) -> str:
        return "No new bonuses are paid."

    def backtest_programs(self) -> Programs:
        return self.penalty_programs()

    def wealth_programs(self) -> Programs:
        return {name: PAPER_PENALTIES[name] for name in ("SP1", "SP5")}

    def penalty_programs(self) -> Programs:
        """SP1 to SP5, and the case's own penalties if they are none of these."""
        own = self.case.objective.penalties
        return PAPER_PENALTIES | ({} if own in PAPER_PENALTIES.values() else {OWN_PENALTIES: own})

    def rules(self, planned: Positions) -> Iterator[AimRule]:
        ratio, rate = self.case.solvency.target_ratio, self.case.solvency.bonus_cap_rate
        label = "Start of the target zone"
        yield AimRule("solvency", "target_ratio", ratio, "TargetZone", label, -0.1, planned.border)
        slope = planned.payment / rate**2  # of Bonus / bonus_cap_rate, the term in BorderZone
        yield AimRule("solvency", "bonus_cap_rate", rate, "BorderZone", "Bonus cap", 0.001, slope)

    @classmethod
    def final_columns(cls, rows: Sequence[Mapping[str, Any]]) -> dict[str, list[str]]:
        return {"Mean final C/L": [number(row[cls.ratio.mean_column]) for row in rows]}


def _zone_chances(at: Positions, by_stage: ByStage) -> dict[str, Floats]:
    """For each zone, its probability at each stage; NaN for a stage whose zones are withheld."""
    return {
        zone: by_stage(np.where(at.zone < 0, np.nan, at.zone == position))
        for position, zone in enumerate(ZONES)
    }


def _triangular_root(covariance: Floats) -> Floats:
    """U with U'U = covariance, by Cholesky's method, with no row for a dependent asset.

    Assets of one solvency class make the covariance singular, which LAPACK's routine refuses.
    """
    rest, rows = covariance.copy(), []
    for j in range(len(rest)):
        if rest[j, j] > 1e-10 * covariance[j, j]:
            row = rest[j] / np.sqrt(rest[j, j])
            row[:j] = 0
            rest -= np.outer(row, row)
            rows.append(row)
    return np.array(rows) if rows else np.zeros((1, len(rest)))


AIM = SolvencyAim
