"""An assessment in plain sentences, for the top of its report and for the terminal."""

import math

import numpy as np

from pension_alm.base.arrays import Floats
from pension_alm.scenarios.health import MOST_TRIAL_BRANCHES, RARE_ARBITRAGE, StageHealth
from pension_alm.studies.assessment.portfolios import RECOMMENDED, TODAY
from pension_alm.studies.assessment.prices import RulePrice
from pension_alm.studies.assessment.result import Assessment
from pension_alm.text.formatting import money, number, percent, rough_money

STEADY = 0.015
"""The standard deviation of a weight between trees up to which it is called steady."""

_UNSEEN = 0.0005
"""A change in a weight that does not show at one decimal."""

_STRESSES_NAMED = 5

# A stage of the tree gets advice when its errors, as StageHealth measures them, pass these.
_THIN_TAIL = -0.1
_POOR_CORRELATION = 0.1
_POOR_MOMENT = 0.05


def conclusions(found: Assessment) -> dict[str, str]:
    """A few sentences on each topic."""
    texts = {
        "Stability": _stability(found),
        "Regret": _regret(found),
        "What the model is worth": _information(found),
        "What the rules cost": _prices(found),
        "Stress": _stress(found),
        "The tree": _health(found),
    }
    if found.gaps:
        texts["The statutory rules"] = _approximation(found)
    return {topic: " ".join(sentences) for topic, sentences in texts.items()}


def worth(found: Assessment, gain: float) -> str:
    """A gain or loss in the objective as money today, if money has a value in this model."""
    if math.isnan(found.worth_of_money):
        return number(gain, 4)
    return rough_money(gain / found.worth_of_money, found.case.fund.reserves / 10, digits=5)


def worth_unit(found: Assessment) -> str:
    """The unit of `worth`."""
    known = not math.isnan(found.worth_of_money)
    return found.case.fund.money_unit if known else "units of the objective"


def loosening(price: RulePrice) -> str:
    """A rule's value and the looser one, as in "1% to 2%"."""
    values = price.limit, price.looser
    shown = (f"{v:g}" if price.key == "target_ratio" else f"{100 * v:g}%" for v in values)
    return " to ".join(shown)


def branching_advice(stage: StageHealth) -> list[str]:
    """Advice on the faults of one stage of the tree, most of which more branches would cure."""
    advice = []
    if stage.arbitrage_share > RARE_ARBITRAGE:
        if stage.advised_branches is not None:
            advice.append(f"With {stage.advised_branches} branches, arbitrage was rare in a trial.")
        elif stage.errors is None:
            advice.append("Give these nodes more children, with more varied returns.")
        else:
            advice.append(
                f"Doubling the branches, up to {MOST_TRIAL_BRANCHES}, did not make arbitrage rare. "
                "Over this period one mix of assets nearly always beats another in the economy "
                "itself, or two classes follow one factor. Check the expected returns, and keep "
                "the limits on weights and trades."
            )
    if (errors := stage.errors) is not None:
        if max(errors.mean_error, errors.deviation_error) > _POOR_MOMENT:
            advice.append("Means or deviations are off: match the moments, or add branches.")
        if errors.correlation_error > _POOR_CORRELATION:
            advice.append("Correlations are off: matched Sobol needs 8 branches to fit them.")
        if min(errors.tail_5_error, errors.tail_1_error) < _THIN_TAIL:
            advice.append("The worst markets are too mild: more branches reach deeper.")
    return advice


def _amount(found: Assessment, gain: float) -> str:
    return f"{worth(found, gain)} {worth_unit(found)}"


def _stability(found: Assessment) -> list[str]:
    if not found.replications:
        return ["Not measured: the tree came from a file, so there are no fresh trees like it."]
    sample = found.replications[0]
    if (spreads := sample.spreads()) is None:
        return ["Do not rely on this recommendation: fewer than two fresh trees have an optimum."]
    of_weights = spreads[1:]  # The first is that of the objective.
    most = max(spread.deviation for spread in of_weights)
    # Two weights that trade against each other vary equally. Take the later, whatever the rounding.
    j = max(k for k, spread in enumerate(of_weights) if spread.deviation >= 0.99 * most)
    widest, failed = of_weights[j], len(sample.objectives) - sample.solved
    weights, finer = found.base.weights, found.finer_tree
    moved = 0.0 if finer is None else np.abs(finer.weights - weights).max()
    if widest.deviation > STEADY or failed:
        sentences = ["The recommendation depends on the tree that was drawn: use more branches."]
    elif moved > 2 * STEADY:
        sentences = ["Trees of this size agree, but a larger one does not: use more branches."]
    else:
        sentences = ["The recommendation is steady from tree to tree."]
    if widest.highest - widest.lowest < _UNSEEN:
        sentences.append(f"All {sample.solved} fresh trees give the same weights.")
    else:
        sentences.append(
            f"Over {sample.solved} fresh trees no weight moves more than that of "
            f"{found.case.asset_names[j]}: from {percent(widest.lowest)} to "
            f"{percent(widest.highest)}, a standard deviation of {100 * widest.deviation:.1f} "
            f"points around {percent(widest.mean)} (recommended: {percent(weights[j])})."
        )
    if failed:
        sentences.append(f"Another {failed} had no optimal solution.")
    if finer is not None:
        sentences.append(
            f"On a tree of {math.prod(finer.branching):,} scenarios, the largest change in a "
            f"weight is {100 * moved:.1f} points."
        )
    return sentences


def _regret(found: Assessment) -> list[str]:
    losses, others = [], []
    for entry in found.portfolios:
        name = "today's mix" if entry.name == TODAY else f"the {entry.name.lower()}"
        # First on trees like the case's, and then on plain Monte Carlo ones.
        fresh = [regret for regret in found.regrets if regret.portfolio == entry.name]
        if entry.decisions is None:
            others.append(f"The model does not allow {name}. {entry.obstacle}")
        elif failures := sum(regret.failures for regret in fresh):
            others.append(f"With {name}, {failures} fresh trees have no optimal solution.")
        elif fresh and not math.isnan(fresh[0].bound):
            losses.append(f"{worth(found, fresh[0].bound)} for {name}")
            if entry.name == RECOMMENDED and len(fresh) > 1 and not math.isnan(fresh[1].bound):
                others.append(
                    "On plain Monte Carlo trees, which are unbiased but far noisier, the "
                    f"recommendation's bound is {worth(found, fresh[1].bound)}."
                )
        elif entry.name != RECOMMENDED:
            others.append(f"On the case's tree, {name} loses {_amount(found, entry.loss)}.")
    if not losses:
        return others
    return [
        f"With 95% confidence, the average loss against a fresh tree's own optimum is at most, in "
        f"{worth_unit(found)}: {'; '.join(losses)}.",
        *others,
    ]


def _information(found: Assessment) -> list[str]:
    if math.isnan(found.mean_planning.promised):
        first = "The mean future alone gives no optimal plan to compare with."
    elif math.isnan(found.vss):
        first = "Planning on the mean future alone leads to nodes without an optimal solution."
    else:
        first = (
            f"Planning on the mean future alone would cost {_amount(found, found.vss)}, or "
            f"{worth(found, found.vss_today)} if done only today."
        )
    if math.isnan(found.evpi):
        return [first, "Perfect foresight cannot be valued: some paths alone have no optimum."]
    sight, value = found.foresight, _amount(found, found.evpi)
    if sight.sampled:
        value += f", give or take {worth(found, sight.high - sight.value)}"
    return [first, f"Perfect foresight would be worth {value}."]


def _prices(found: Assessment) -> list[str]:
    sentences = ["None of the case's limits binds."]
    if found.rule_prices:
        # Leave out the steps that the model refuses, such as one into a short sale.
        possible = [price for price in found.rule_prices if not math.isnan(price.gain_solved)]
        gains = [
            f"Moving the {price.rule[0].lower()}{price.rule[1:]} from {loosening(price)} is worth "
            f"{_amount(found, price.gain_solved)}."
            for price in sorted(possible, key=lambda price: -price.gain_solved)[:3]
        ]
        count = len(found.rule_prices)
        sentences = ["One rule binds." if count == 1 else f"In all, {count} rules bind.", *gains]
    if note := found.base.outcome.duals_note:
        sentences.append(note)
    if found.own_prices:
        names = ", ".join(own.constraint for own in found.own_prices)
        sentences.append(f"Of the model's added constraints, these bind: {names}.")
    return sentences


def _stress(found: Assessment) -> list[str]:
    if not found.stresses:
        return ["The case names no shocks. Add [[stresses]] to it."]
    sentences = [_worst_shock(found)]
    for stress in found.stresses[:_STRESSES_NAMED]:
        if stress.decisions is None:
            continue
        before, after = stress.at_once.weights, stress.decisions.weights
        moves = [
            f"{verb} {found.case.asset_names[j]} from {percent(before[j])} to {percent(after[j])}"
            for verb, change in (("lower", before - after), ("raise", after - before))
            if change[j := int(change.argmax())] >= _UNSEEN
        ]
        advice = " and ".join(moves) or "keep the weights that it leaves"
        sentences.append(f"After \u201c{stress.name}\u201d the advice is to {advice}.")
    if missing := [f"\u201c{s.name}\u201d" for s in found.stresses if s.decisions is None]:
        sentences.append(f"There is no new recommendation after {', '.join(missing)}.")
    return sentences


def _worst_shock(found: Assessment) -> str:
    """A sentence on the worst shock: by the aim's measure, or by wealth if that is withheld."""
    case, today = found.case, found.advice.today
    field = "wealth" if "capital" in today.withheld else case.aim.shock_field
    worst = min(found.stresses, key=lambda stress: getattr(stress.at_once, field)[0])
    shown = {m.field: m for m in case.aim.measures if m.value(worst.at_once) is not None}
    # Capital / border says the most, where the aim has it.
    measure = shown.get("ratio") or shown.get(field)
    if measure is None:
        return "The model gives no measure of the fund just after a shock."
    before, after = (measure.text(at, case.fund.reserves) for at in (today, worst.at_once))
    zone = shown["zone"].value(worst.at_once) if "zone" in shown else None
    return (
        f"The worst shock is \u201c{worst.name}\u201d: {measure.label.lower()} goes from "
        f"{before} to {after}" + (f", in the zone \u201c{zone}\u201d." if zone else ".")
    )


def _health(found: Assessment) -> list[str]:
    sentences = []
    if errors := [stage.errors for stage in found.health if stage.errors is not None]:
        sentences.append(
            f"Its standard deviations are within {percent(max(e.deviation_error for e in errors))} "
            f"of the economy's, and its correlations within "
            f"{number(max(e.correlation_error for e in errors), 3)}."
        )
        thin = min(found.health, key=lambda s: s.errors.tail_1_error if s.errors else 0)
        if thin.errors and thin.errors.tail_1_error < _THIN_TAIL:
            sentences.append(
                f"At year {thin.years:g} its worst 1% of markets fall "
                f"{percent(-thin.errors.tail_1_error, 0)} too little."
            )
    worst = max(found.health, key=lambda stage: stage.arbitrage_share)
    if worst.arbitrage_share == 0:
        return [*sentences, "No node admits arbitrage."]
    sentences.append(
        f"In the period to year {worst.years:g}, {percent(worst.arbitrage_share, 0)} of the nodes "
        "admit arbitrage, so the model sees too little risk there."
    )
    if worst.advised_branches is not None:
        sentences.append(f"In a trial, {worst.advised_branches} branches there made it rare.")
    return sentences


def _approximation(found: Assessment) -> list[str]:
    at, fund = found.advice.planned, found.case.fund
    broken = at.bonus_exceeds(at.statutory_bonus_cap)

    def amount(values: Floats) -> str:
        return money(values[0], fund.reserves)

    sentences = [
        f"Today the model's border is {amount(at.border)} {fund.money_unit} and the statutory one "
        f"{amount(at.statutory_border)}.",
        "The statutory border and cap are computed outside the model, and the cap is an estimate.",
    ]
    if not broken.any():
        return [*sentences, "No bonus is above the statutory cap."]
    if broken[0]:
        sentences.append(
            f"Today's recommended bonus, {amount(at.bonus)}, is above the statutory cap of "
            f"{amount(at.statutory_bonus_cap)}."
        )
    nodes = found.base.tree.decision_nodes
    return [*sentences, f"The statutory cap is broken at {broken.sum():,} of {nodes:,} decisions."]
