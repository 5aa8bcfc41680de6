"""The folder of a long job: it is kept through a crash, and resumed by the same job alone."""

import io
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import field, fields
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from pension_alm.base.arrays import Floats, Ints
from pension_alm.base.errors import InputError
from pension_alm.base.records import record
from pension_alm.store.folder import (
    holds_summary,
    new_folder,
    read_summary,
    replace_file,
    sha256,
    write_summary,
    writing,
)

RESULTS = ("strategies.csv", "comparisons.csv", "paths.csv", "report.html")


@record
class PathRecord:
    """One finished path. The fields are the names in its file, so they never change.

    They were named for the solvency model. Under another aim, "solvency_ratio" is that aim's ratio
    and "bonus" is its payment.
    """

    # By strategy, for all of them.
    final_ratio: Floats
    bankrupt_year: Ints
    """The first year that ends with negative capital, from 1; 0 if none does."""
    bonus_ratio: Floats
    """The mean over the years of payment / reserves."""
    fallback_years: Ints
    # By year and strategy. These leave out the benchmark rules, which are quick to run again.
    solvency_ratio: Floats
    """Before trading, with one more row for the end."""
    holdings: Floats
    """After trading, with a last axis for the assets."""
    bonus: Floats
    fallback: NDArray[Any]
    """Why a program had no solution in that year; empty where it had one."""
    reserves: Floats
    """By year alone, with one more for the end."""
    final_shortfall: Floats = field(default_factory=lambda: np.zeros(0))
    """By strategy, the final shortfall / liabilities. Empty if the aim counts bankruptcies."""


def save_path(folder: Path, path: int, record: PathRecord) -> None:
    """Write a path's file, whole or not at all."""
    buffer = io.BytesIO()
    np.savez(buffer, **{part.name: getattr(record, part.name) for part in fields(record)})
    with writing(folder):
        (folder / "paths").mkdir(exist_ok=True)
    replace_file(_file(folder, path), buffer.getvalue())


def load_path(folder: Path, path: int) -> PathRecord | None:
    """A finished path; None if its file is missing or damaged, so that it is run again."""
    try:
        with _file(folder, path).open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            return PathRecord(**arrays)
    except (OSError, ValueError, TypeError, EOFError, BadZipFile, RuntimeError):
        return None


def check_inputs(folder: Path, summary: Mapping[str, Any]) -> None:
    """Refuse a backtest folder whose copies of the case and the model are not what was run."""
    for name, digest in summary["sha256"].items():
        if name not in RESULTS and not (
            (folder / name).is_file() and sha256(folder / name) == digest
        ):
            raise InputError(
                f"{folder / name} has changed since the backtest was run, and is only a record. "
                "Restore it, or test your edit in another folder."
            )


@contextmanager
def resumable(
    out: Path, kind: str, facts: Mapping[str, Any], start: Callable[[Path], None], *, force: bool
) -> Iterator[dict[str, Any]]:
    """Hold `out` for one job, and yield its summary. `start` fills a new folder.

    An existing folder is resumed if its "setup" equals that of `facts`, and replaced if `force`.
    """
    if force and holds_summary(out):
        with _locked(out):  # Do not pull the folder from under a running job.
            pass
    if force or not holds_summary(out):
        with new_folder(out, kind, force=force) as draft:
            start(draft)
            write_summary(draft, kind, {"status": "running", **facts})
    summary = read_summary(out)
    stored = summary.get("setup") if isinstance(summary.get("sha256"), dict) else None
    if summary.get("kind") != kind or not isinstance(stored, dict):
        raise InputError(f"{out} holds other results. Choose another --out.")
    if differences := [key for key, value in facts["setup"].items() if stored.get(key) != value]:
        raise InputError(
            f"{out} holds a {kind} that differs in: {', '.join(differences)}. To resume it, "
            "repeat its command. To start anew, choose another --out, or add --force."
        )
    with _locked(out):
        yield summary


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    lock = FileLock(folder / ".lock", timeout=0)
    with writing(folder):
        try:
            lock.acquire()
        except Timeout as error:
            raise InputError(f"Another process is at work in {folder}. Let it finish.") from error
    try:
        yield
    finally:
        lock.release()


def _file(folder: Path, path: int) -> Path:
    return folder / "paths" / f"{path:05}.npz"
