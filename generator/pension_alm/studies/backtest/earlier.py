"""Resuming a backtest folder that an earlier release began."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from pension_alm.base.errors import InputError
from pension_alm.case import Case, load_case
from pension_alm.store.folder import holds_summary, read_summary
from pension_alm.studies.backtest.plan import case_digest
from pension_alm.studies.setting import edited

_SHIPPED_EARLIER = (
    "128b035f89be5e772e2ad2f46d733f5bd7e16ee038c8c1acb31e2eef95e17863",  # 0.1
    "4c90eb57ff549b8664f9003e1716b3255d62f7d6d30cd512d1418beb9a01f5b8",  # 0.2, alm.mod
    "c834c3b5b782a538e19262b13507b4566f4bf6ece1b766af58ae80d763f2cdc2",  # 0.2, funding.mod
)
"""The digest of each released model with its template, as a folder's set-up states it."""


def with_stored_model(case: Case, folder: Path) -> Case:
    """A case that names no model goes on with the one that was shipped when the folder began."""
    if _setup(folder).get("model") not in _SHIPPED_EARLIER:
        return case
    file, template = case.model.file, case.model.template
    own = {"file": file or folder / "alm.mod", "template": template or folder / "alm.dat.j2"}
    return edited(case, "model", **own)


def with_stored_case_digest(setup: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The set-up with the folder's digest of the case, if the two cases are the same.

    A later release states more keys, and so has another digest for the same case.
    """
    stored = _setup(folder).get("case")
    with suppress(InputError):
        if stored not in (None, setup["case"]):
            same = case_digest(load_case(folder / "case.toml")) == setup["case"]
            return setup | {"case": stored} if same else setup
    return setup


def _setup(folder: Path) -> dict[str, Any]:
    setup = read_summary(folder).get("setup") if holds_summary(folder) else None
    return setup if isinstance(setup, dict) else {}
