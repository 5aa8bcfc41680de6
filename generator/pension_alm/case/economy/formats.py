"""Which curve a case's format gives its economy."""

from collections.abc import Sequence

from pension_alm.base.errors import InputError
from pension_alm.case.economy.section import (
    CURVES,
    ON_CURVE,
    PAPER_MODEL,
    Table,
    model_of,
)
from pension_alm.case.layers import is_papers_economy, table_in
from pension_alm.markets.economies.assumed import AssumedEconomy
from pension_alm.markets.roles import IMPLIED_INFLATION

LAST_FLAT_FORMAT = 2
"""Up to this format, the curve runs through two rates and is flat after ten years."""


def has_flat_format(stated: Table) -> bool:
    """Whether the merged case states one of those formats."""
    return stated.get("format_version") in range(1, LAST_FLAT_FORMAT + 1)


def with_format(stated: Table) -> Table:
    """The merged case, with its economy marked if it is to be priced free of arbitrage.

    The paper's own economy is marked only if the case gives it a curve.
    """
    economy, model = stated["economy"], model_of(stated["economy"])
    if model is not PAPER_MODEL and model is not AssumedEconomy:
        return stated
    economy = {key: value for key, value in economy.items() if key != ON_CURVE}
    newer = [key for key in CURVES if key in economy]
    newer += ["rates"] * (model is PAPER_MODEL and "rates" in economy)
    if IMPLIED_INFLATION in table_in(economy, "rates"):
        newer.append(f"rates.{IMPLIED_INFLATION}")
    if not has_flat_format(stated):
        marked = newer or not is_papers_economy(economy)
        return stated | {"economy": economy | ({ON_CURVE: True} if marked else {})}
    if newer:
        raise InputError(
            f"economy.{newer[0]} needs format_version = 3, and the case states "
            f"{stated['format_version']}. Change that: docs/upgrading.md says what else it changes."
        )
    return stated | {"economy": economy}


def format_is_guessed(stated: Table, layers: Sequence[Table]) -> bool:
    """Whether the case states no format, and release 0.2 would have given it other figures."""
    economy = table_in(stated, "economy")
    silent = not any("format_version" in layer for layer in layers)
    has_rates = model_of(economy) is PAPER_MODEL or bool(economy.get("rates"))
    return silent and has_rates and ON_CURVE in economy and not economy.keys() & CURVES
