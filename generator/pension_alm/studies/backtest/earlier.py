"""Resuming a backtest folder that an earlier release began."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from pension_alm.base.errors import InputError
from pension_alm.case import Case, load_case
from pension_alm.modeling.formulation import Formulation
from pension_alm.store.folder import holds_summary, read_summary
from pension_alm.studies.backtest.plan import case_digest
from pension_alm.studies.setting import edited

_SHIPPED_WITH_FORMAT_1 = "128b035f89be5e772e2ad2f46d733f5bd7e16ee038c8c1acb31e2eef95e17863"
"""The digest of alm.mod and its template, as those folders state it."""


def with_stored_model(case: Case, folder: Path) -> Case:
    """A case that names no model goes on with that of release 0.1, if the folder began with it."""
    if _setup(folder).get("model") != _SHIPPED_WITH_FORMAT_1:
        return case
    file, template = case.model.file, case.model.template
    own = {"file": file or folder / "alm.mod", "template": template or folder / "alm.dat.j2"}
    return edited(case, "model", **own)


def with_stored_digests(
    setup: dict[str, Any], formulation: Formulation, folder: Path
) -> dict[str, Any]:
    """The set-up with the folder's digests of the case and the model, where those are the same.

    A later release states more keys and upgrades the model, and so has other digests for them.
    """
    stored = _setup(folder)
    if not any(stored.get(key) not in (None, setup[key]) for key in ("case", "model")):
        return setup
    with suppress(InputError):
        case = load_case(folder / "case.toml")
        same = {
            "case": case_digest(case) == setup["case"],
            "model": Formulation.of(case).says_the_same(formulation),
        }
        return setup | {key: stored.get(key) for key, holds in same.items() if holds}
    return setup


def _setup(folder: Path) -> dict[str, Any]:
    setup = read_summary(folder).get("setup") if holds_summary(folder) else None
    return setup if isinstance(setup, dict) else {}
