"""The settings of a process that runs one command and nothing else."""

import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import util

_NUMPY_TOOLS = ("ctypeslib", "f2py", "fft", "polynomial", "testing")


@contextmanager
def own_process() -> Iterator[None]:
    """Set the process up for the command in the block, which ends by SystemExit."""
    # The matrices are small: more threads only spin, and take time to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Otherwise pydantic reads the metadata of every installed package, to look for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # The garbage collector would search the libraries' objects as they load, and find no garbage.
    gc.set_threshold(500_000)
    # Leaving by an exception removes a half-written folder.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    done = False
    # Handlers run last to first, so those of the command's libraries come before this one.
    atexit.register(lambda: _leave() if done else None)
    _defer_numpy_tools()
    try:
        yield
    except SystemExit as ending:
        done = not ending.code
        raise


def _leave() -> None:
    """End without freeing every module's objects, which takes a thirtieth of a solve."""
    with suppress(OSError, AttributeError):  # Python then ends as usual, and reports lost output.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(0)


def _defer_numpy_tools() -> None:
    """Load the parts of numpy that a solve does not need on first use.

    scipy takes every name from numpy, and so would load them: a twentieth of the time of a solve.
    """
    import numpy

    for name in _NUMPY_TOOLS:
        if f"numpy.{name}" not in sys.modules and (spec := util.find_spec(f"numpy.{name}")):
            assert spec.loader is not None
            spec.loader = util.LazyLoader(spec.loader)
            sys.modules[spec.name] = module = util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name, module)
