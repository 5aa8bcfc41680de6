"""Output folders that appear whole or not at all, and the summary that seals each."""

import hashlib
import json
import os
import platform
import re
import shutil
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from importlib.metadata import PackageNotFoundError, version
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

from pension_alm.base.errors import InputError
from pension_alm.store.drafts import draft_of
from pension_alm.text.files import MEGABYTE, read_bytes

FORMAT_VERSION = 3
SUMMARY = "summary.json"

AnyPath = str | PathLike[str]

# What a folder of results may hold besides the files that its summary lists.
_UNLISTED = re.compile(r"summary\.json|\.lock|\..*\.part(\.lock)?|\.DS_Store|Thumbs\.db")
_PACKAGES = ("pension-alm", "numpy", "scipy", "qoco", "clarabel", "amplpy")


def output_folder(out: AnyPath | None, kind: str) -> Path:
    """The folder that the user named, or else a name under runs/ that is not taken."""
    if out is not None:
        return Path(out)
    stem = f"{kind}-{datetime.now():%Y%m%d-%H%M%S}"
    names = (Path("runs", stem if number == 1 else f"{stem}-{number}") for number in count(1))
    return next(name for name in names if not name.exists())


def check_free(out: Path, kind: str, *, force: bool) -> None:
    """Refuse an `out` that holds something. With `force`, it may hold results of this kind."""
    with writing(out):
        if out.resolve() in (Path.cwd(), *Path.cwd().parents):
            raise InputError(f"{out} is or holds the working folder. Name a new folder for --out.")
        if not out.exists() or (out.is_dir() and not any(out.iterdir())):
            return
        if _kind_of(out) != kind:
            raise InputError(f"{out} exists and holds no earlier {kind}. Choose another --out.")
        if force and (users_file := next(_users_files(out), None)):
            raise InputError(
                f"Replacing {out} would delete {users_file}, which pension-alm did not put there. "
                "Move it, or choose another --out."
            )
    if not force:
        raise InputError(f"{out} exists. Choose another --out, or add --force to replace it.")


@contextmanager
def new_folder(out: Path, kind: str, *, force: bool = False) -> Iterator[Path]:
    """Yield a hidden folder beside `out`, which becomes `out` if the block ends well.

    Finish the block with `write_summary`: only a folder with a summary can be replaced later.
    """
    check_free(out, kind, force=force)
    target = out.resolve()
    new_parents = [parent for parent in target.parents if not parent.exists()]
    try:
        with writing(out), draft_of(target) as draft:
            yield draft
            check_free(out, kind, force=force)
            _move_into_place(draft, target)
    except BaseException:
        for parent in new_parents:
            if parent.is_dir() and not any(parent.iterdir()):
                parent.rmdir()
        raise


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write into an error for the user."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def replace_file(path: Path, content: bytes) -> None:
    """Write one file so that a crash leaves either the old content or the new."""
    draft = path.with_name(f".{path.name}.part")
    with writing(path):
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


def sha256(path: Path) -> str:
    """The hash of a file's bytes."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_summary(
    folder: Path, kind: str, facts: Mapping[str, object], names: Collection[str] | None = None
) -> None:
    """summary.json: the facts, the format version, package versions and each file's hash.

    `names` are the files that are ours, in a folder where the user may have put others.
    """
    files = [path for path in sorted(folder.iterdir()) if names is None or path.name in names]
    summary = {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        **facts,
        "versions": _versions(),
        "sha256": {
            path.name: sha256(path)
            for path in files
            if path.is_file() and not _UNLISTED.fullmatch(path.name)
        },
    }
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    replace_file(folder / SUMMARY, (text + "\n").encode())


def _versions() -> dict[str, str]:
    """Of Python and of those packages that are installed: not every machine has QOCO."""
    versions = {"python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(PackageNotFoundError):
            # A loaded package knows its version, and reading scipy's metadata is slow.
            versions[name] = getattr(sys.modules.get(name), "__version__", "") or version(name)
    return versions


def read_summary(folder: Path) -> dict[str, Any]:
    """A folder's summary.json, if this release knows its format."""
    path = folder / SUMMARY
    try:
        summary = json.loads(read_bytes(path, limit=10 * MEGABYTE))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from error
    found = summary.get("format_version") if isinstance(summary, dict) else None
    if found not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format_version {found!r}, and this release reads 1 to {FORMAT_VERSION}. "
            "If a later release wrote it, upgrade pension-alm."
        )
    return summary


def holds_summary(folder: Path) -> bool:
    """Whether there is a summary.json, of whatever content."""
    with writing(folder):
        return (folder / SUMMARY).is_file()


def _kind_of(folder: Path) -> object:
    try:
        return read_summary(folder).get("kind")
    except InputError:
        return None


def _users_files(folder: Path) -> Iterator[Path]:
    """The files and folders in a folder of results that pension-alm did not put there."""
    summary = read_summary(folder)
    for entry in sorted(folder.iterdir()):
        if entry.name in summary.get("sha256", ()) or _UNLISTED.fullmatch(entry.name):
            continue
        if summary.get("kind") == "backtest" and entry.name == "paths" and entry.is_dir():
            yield from (path for path in entry.iterdir() if path.suffix not in (".npz", ".part"))
        elif summary.get("kind") == "reproduction" and _kind_of(entry):
            yield from _users_files(entry)
        else:
            yield entry


def _move_into_place(draft: Path, target: Path) -> None:
    """Rename the draft. Earlier results are set aside first, and come back if that fails."""
    if not target.exists():
        draft.rename(target)
        return
    old = draft.with_suffix(".old")
    target.rename(old)
    try:
        draft.rename(target)
    except BaseException:
        old.rename(target)
        raise
    shutil.rmtree(old, ignore_errors=True)
