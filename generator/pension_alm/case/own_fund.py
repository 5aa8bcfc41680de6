"""An own fund, one whose holdings are not the paper's: what it must state, and its defaults."""

from collections.abc import Sequence

from pension_alm.base.errors import InputError
from pension_alm.case.economy.section import PAPER_MODEL, model_of
from pension_alm.case.inherited import is_own_fund
from pension_alm.case.layers import Layer, default_layer, merge, merged, states, table_in
from pension_alm.case.liabilities import read_cash_flows
from pension_alm.liabilities.flows import SCHEDULES

_OWN_FUND_DEFAULTS = {"fund": {"transitory_share": 0}, "liabilities": {"interest_on_flows": True}}
"""A fund that states format version 1 keeps the values of the paper's company instead."""


def own_defaults(defaults: Layer, layers: Sequence[Layer]) -> Layer:
    """Keep the paper's company out of a user's fund. Returns the defaults that suit the case."""
    assets = [layer["assets"] for layer in layers if "assets" in layer]
    # A layer gives [[assets]] as a list of its own, or edits the default entries by name.
    own_list = any(isinstance(entries, list) for entries in assets)
    edited = {
        name
        for entries in assets
        if isinstance(entries, dict)
        for name, edit in entries.items()
        if isinstance(edit, dict) and "holding" in edit
    }
    if not own_list and not edited:
        return {}
    stated = merged(defaults, layers)
    missing = [f"fund.{key}" for key in _money_needed(stated) if not states(layers, "fund", key)]
    if not own_list:
        names = (asset["name"] for asset in defaults["assets"])
        missing += [f"assets.{name}.holding" for name in names if name not in edited]
    flows = (("liabilities", "plan"), ("liabilities", "projection"), ("tree", "file"))
    if not any(states(layers, *key) for key in flows) and isinstance(_valuation(stated), str):
        missing.append("liabilities.plan or liabilities.projection")
    if missing:
        raise InputError(
            "The case gives its own holdings, so it must give all its other money too, or "
            f"figures of the paper's company would slip in. Add: {', '.join(missing)}."
        )
    # With a tree of the user's own the plan is not needed, but the stand-in must not remain.
    suited: Layer = {
        "fund": {"name": "Unnamed fund", "previous_bonus": 0, "cash_flow": 0},
        "liabilities": {"plan": [[0, 0]]},
    }
    if stated["format_version"] != 1 and is_own_fund(_holdings(stated)):
        return merge(suited, _OWN_FUND_DEFAULTS)
    return suited


def with_projection(defaults: Layer, layers: Sequence[Layer]) -> list[Layer]:
    """The layers, with the last projection that they name read into the layer that names it."""
    stated = merged(defaults, layers)
    path, columns = (table_in(stated, "liabilities").get(key) for key in ("projection", "columns"))
    if path is None:
        if columns is not None:
            raise InputError("liabilities.columns needs liabilities.projection. Add or remove one.")
        return list(layers)
    year, version_1 = table_in(stated, "fund").get("valuation_year"), stated["format_version"] == 1
    # A faulty year is refused with the other keys.
    year = year if isinstance(year, int | float) and 0 <= year <= 3000 else 0
    read = read_cash_flows(path, table_in(stated, "liabilities"), year, version_1=version_1)
    indexation_settled = version_1 or any(
        states(layers, "liabilities", key) for key in ("indexation", "built_in_increases")
    )
    if read["labelled"] == "nominal" and not indexation_settled:
        read["indexation"] = "none"
        read["notes"].append(f"{path.name} calls its amounts nominal, so they are not indexed.")

    def resolved(layer: Layer) -> Layer:
        table = table_in(layer, "liabilities")
        keys = {key: value for key, value in table.items() if key not in ("projection", "columns")}
        if "tranches" in read and "tranches" in keys:
            keys["tranches"] = read["tranches"]
        if table.get("projection") is path:
            keys = read | _beside_projection(keys, read)
        return layer | {"liabilities": keys} if table else layer

    return [resolved(layer) for layer in layers]


def _beside_projection(keys: Layer, read: Layer) -> Layer:
    """A file may replace the plan that `init` spelled out, but never the user's own amounts."""
    paper = default_layer()["liabilities"]
    keys = {key: value for key, value in keys.items() if key != "plan" or value != paper["plan"]}
    for key in SCHEDULES:
        if key in keys and read[key]:
            raise InputError(
                f"liabilities.projection replaces liabilities.{key}, which the case also changes. "
                "Remove one of the two."
            )
    return keys


def _money_needed(stated: Layer) -> list[str]:
    """The keys of [fund] that an own fund must state. Only a company like the paper's is asked for
    a bonus and a cash flow of today."""
    technical = _valuation(stated) == "technical"
    like_paper = (
        technical
        and table_in(stated, "objective").get("kind") == default_layer()["objective"]["kind"]
        and model_of(stated["economy"]) is PAPER_MODEL
    )
    keys = ["money_unit"]
    if technical:  # Other valuations work the reserves out.
        keys.append("reserves")
    if like_paper:
        keys += ["previous_bonus", "cash_flow"]
    return keys


def _valuation(stated: Layer) -> object:
    return table_in(stated, "liabilities").get("valuation", "technical")


def _holdings(stated: Layer) -> list[float]:
    entries = stated["assets"] if isinstance(stated["assets"], list) else []
    holdings = (entry.get("holding") for entry in entries if isinstance(entry, dict))
    return [holding for holding in holdings if isinstance(holding, int | float)]
