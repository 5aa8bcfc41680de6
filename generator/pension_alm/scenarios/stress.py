"""A case just after a shock."""

from pension_alm.case import Case
from pension_alm.case.assets import check_stress
from pension_alm.markets import Stress
from pension_alm.scenarios.returns import repriced


def shocked(case: Case, stress: Stress) -> Case:
    """The case in the stressed economy, with its holdings repriced and its reserves revalued."""
    check_stress(stress, case.asset_names)
    economy, prices, calls = repriced(case, stress)
    called = float(calls @ [asset.holding for asset in case.assets])
    fund = case.fund.model_copy(update={"cash_flow": case.fund.cash_flow + called})
    assets = tuple(
        asset.model_copy(
            update={"holding": asset.holding * price * (1 + stress.prices.get(asset.name, 0))}
        )
        for asset, price in zip(case.assets, prices.tolist(), strict=True)
    )
    return case.model_copy(update={"fund": fund, "assets": assets, "economy": economy}).revalued()
