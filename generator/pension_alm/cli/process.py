"""The settings of a process that runs one command and nothing else."""

import gc
import io
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn


@contextmanager
def own_process() -> Iterator[None]:
    """Set the process up for the command in the block. Enter it before NumPy is imported."""
    # The matrices are small: more threads only spin, and take time to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Otherwise pydantic reads the metadata of every installed package, to look for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # The garbage collector would search the libraries' objects as they load, and find no garbage.
    gc.set_threshold(500_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        with _quiet_stop():
            yield
    finally:
        # As Python shuts down, the collector would search those objects again, several times. That
        # takes a seventh of the time of a small solve.
        gc.freeze()


@contextmanager
def _quiet_stop() -> Iterator[None]:
    """On Ctrl-C or SIGTERM, exit with 128 plus the signal's number, and with no traceback.

    The block is left by an exception, so that a half-written folder is removed.
    """
    received: list[int] = []

    def stop(number: int, _: object) -> NoReturn:
        received.append(number)
        raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, stop)
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:  # as for a shell's background job
        signal.signal(signal.SIGINT, stop)
    try:
        yield
    except BaseException:
        # A library that is interrupted while it loads may raise an error of its own instead.
        if received:
            sys.exit(128 + received[0])
        raise
