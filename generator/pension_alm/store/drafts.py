"""Drafts: the hidden folders in which results are written, until they are whole.

A run that is killed cannot remove its draft, so the next one in that place does. A run holds a lock
on a file beside its draft, and the system lifts the lock when the process ends, however it ends.
A draft is removed only if that file is there and its lock is free.
"""

import shutil
import socket
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from secrets import token_hex

from filelock import FileLock


@contextmanager
def draft_of(target: Path) -> Iterator[Path]:
    """A new draft beside `target`. It is removed after the block, unless it has been renamed."""
    target.parent.mkdir(parents=True, exist_ok=True)
    _clear_abandoned(target.parent)
    draft = target.with_name(f".{target.name[:100]}.{token_hex(4)}{_ending()}")
    lock = FileLock(_lock_file(draft), timeout=0)
    with ExitStack() as at_the_end:
        at_the_end.callback(_lock_file(draft).unlink, missing_ok=True)
        try:
            at_the_end.enter_context(lock)
        except (OSError, NotImplementedError):
            # This file system has no locks. Without the file, no other run touches the draft.
            _lock_file(draft).unlink(missing_ok=True)
        at_the_end.callback(shutil.rmtree, draft, ignore_errors=True)
        draft.mkdir()
        yield draft


def _clear_abandoned(folder: Path) -> None:
    """Remove the drafts in a folder whose runs have ended."""
    for draft in folder.glob(f".*{_ending()}"):
        # A lock that is held raises TimeoutError, which is an OSError.
        with suppress(OSError, NotImplementedError):
            if _lock_file(draft).is_file():
                with FileLock(_lock_file(draft), timeout=0):
                    shutil.rmtree(draft)
                _lock_file(draft).unlink()


def _ending() -> str:
    """It marks this machine's drafts. On a shared disk, another machine's lock may not show."""
    return f".{zlib.crc32(socket.gethostname().encode()):08x}.part"


def _lock_file(draft: Path) -> Path:
    return draft.with_name(f"{draft.name}.lock")
