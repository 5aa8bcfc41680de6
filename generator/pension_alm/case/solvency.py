"""The keys of [solvency], and the border that they state, as figures for each asset."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from pension_alm.base.arrays import Floats
from pension_alm.base.errors import InputError, did_you_mean
from pension_alm.base.fields import (
    Label,
    Matrix,
    Nonnegative,
    Number,
    Rate,
    Section,
    Share,
    Vector,
    check_covariance,
)
from pension_alm.base.records import record
from pension_alm.case.assets import Asset

DURATION_POWER = 0.134
"""In Finland's rule of 2017, the expected gain of interest risk grows with duration to this."""

Exposures = dict[Label, Annotated[Number, Field(ge=-100, le=100)]]
"""The money in each risk class for 1 held, and under "duration" the years that it is held for."""


class RiskClass(Section):
    """The loss under stress and the expected gain, as shares of the money exposed."""

    name: Label
    stress: Share
    mean: Rate
    kind: Literal["price", "interest", "spread"] = "price"

    def per_unit(self, duration: float) -> tuple[float, float]:
        """V + mu and mu: the fall from the expected value under stress, and the expected gain."""
        if self.kind == "price":
            return self.stress + self.mean, self.mean
        power = DURATION_POWER if self.kind == "interest" else 0
        return self.stress * duration, self.mean * duration**power


class Solvency(Section):
    """The border comes from `risk_classes` if there are any, and else from the first five keys."""

    mean_weight: Number
    risk_weight: Nonnegative
    classes: Annotated[tuple[Label, ...], Field(min_length=1)]
    means: Vector
    covariance: Matrix
    risk_classes: Annotated[tuple[RiskClass, ...], Field(max_length=100)] = ()
    correlations: Matrix = ()
    exposures: dict[Label, Exposures] = {}  # noqa: RUF012 (pydantic copies defaults)
    reserve_exposures: Exposures = {}  # noqa: RUF012
    floor: Share = 0
    target_ratio: Annotated[Number, Field(ge=1)]
    bonus_cap_rate: Annotated[Number, Field(gt=0, le=1)]
    statutory_cap_rate: Share
    statutory_cap_ratio: Annotated[Number, Field(gt=1)]


@record
class Border:
    """max(mean_weight m'x + risk_weight sqrt(x' covariance x), floor * wealth).

    x is the holdings, followed by the reserves. The means are in per cent, as the paper has them.
    """

    mean_weight: float
    risk_weight: float
    means: Floats
    covariance: Floats
    floor: float


def compile_border(solvency: Solvency, assets: Sequence[Asset]) -> Border:
    """Either way of stating the border, in one form. Refuses tables that do not fit the assets."""
    if solvency.risk_classes:
        return _from_risk_classes(solvency, assets)
    for key in ("correlations", "exposures", "reserve_exposures"):
        if getattr(solvency, key):
            raise InputError(f"solvency.{key} needs solvency.risk_classes. Add it, or remove this.")
    classes = solvency.classes
    if len(solvency.means) != len(classes):
        raise InputError(
            f"solvency.means must have {len(classes)} numbers, one for each of solvency.classes."
        )
    check_covariance("solvency.covariance", solvency.covariance, classes)
    # The reserves come last, with no mean and no risk under this rule.
    rows = [classes.index(asset.risk_class) for asset in assets]
    means = np.pad(np.array(solvency.means)[rows], (0, 1))
    covariance = np.pad(np.array(solvency.covariance)[rows][:, rows], (0, 1))
    return Border(solvency.mean_weight, solvency.risk_weight, means, covariance, solvency.floor)


def _from_risk_classes(solvency: Solvency, assets: Sequence[Asset]) -> Border:
    classes = {risk.name: risk for risk in solvency.risk_classes}
    if "duration" in classes:
        raise InputError(
            "solvency.risk_classes: the name 'duration' is kept for the years of an exposure. "
            "Rename that risk class."
        )
    check_covariance("solvency.correlations", solvency.correlations, list(classes))
    correlations = np.array(solvency.correlations)
    if (correlations.diagonal() != 1).any():
        raise InputError("solvency.correlations must have 1 on its diagonal.")
    names = [asset.name for asset in assets]
    for name in sorted(solvency.exposures.keys() - set(names)):
        raise InputError(
            f"solvency.exposures: '{name}' is not an asset class.{did_you_mean(name, names)}"
        )
    rows = [
        _exposed(classes, _exposures_of(asset, solvency), f"solvency.exposures.{asset.name}")
        for asset in assets
    ]
    rows.append(_exposed(classes, solvency.reserve_exposures, "solvency.reserve_exposures"))
    # By asset and risk class, in per cent. The weights of 0.01 turn them back into shares.
    falls, gains = 100 * np.moveaxis(np.array(rows), -1, 0)
    return Border(-0.01, 0.01, gains.sum(axis=1), falls @ correlations @ falls.T, solvency.floor)


def _exposures_of(asset: Asset, solvency: Solvency) -> Mapping[str, float]:
    if (asset.name in solvency.exposures) == (asset.solvency_class is not None):
        raise InputError(
            f"With solvency.risk_classes, '{asset.name}' needs either a solvency_class or an "
            "entry of solvency.exposures, and not both. An entry of {} means no risk."
        )
    stated = {asset.solvency_class: 1} if asset.solvency_class else solvency.exposures[asset.name]
    # The shares of a levered class are those of the bonds that it holds.
    stated = {key: x if key == "duration" else x * asset.exposure for key, x in stated.items()}
    duration = getattr(asset.return_rule, "duration", None)
    return stated if duration is None else {"duration": duration, **stated}


def _exposed(classes: Mapping[str, RiskClass], exposures: Mapping[str, float], key: str) -> Floats:
    """A row for each risk class: its `per_unit` figures, times the exposure to it."""
    figures = dict.fromkeys(classes, np.zeros(2))
    duration = exposures.get("duration", -1)  # A price risk needs none, and the others refuse -1.
    for name, share in exposures.items():
        if name == "duration":
            continue
        if name not in classes:
            raise InputError(
                f"{key}: '{name}' is not in solvency.risk_classes ({', '.join(classes)})."
                f"{did_you_mean(name, classes)}"
            )
        if classes[name].kind != "price" and duration < 0:
            raise InputError(f"{key}: the risk class '{name}' needs a duration of 0 or more years.")
        figures[name] = share * np.array(classes[name].per_unit(duration))
    return np.array(list(figures.values()))
