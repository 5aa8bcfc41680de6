"""Run a solver so that a time limit, Ctrl-C and SIGTERM can stop it.

Python handles a signal only between its own instructions, never inside a call to a library. So
the call runs in a child process or a thread, while the caller waits where it can be interrupted.
"""

import math
import os
import pickle
import selectors
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from pension_alm.base.errors import SolveError
from pension_alm.base.threads import PROCESS_SETTINGS

Result = TypeVar("Result")
_Report = tuple[Any, BaseException | None]  # what the work returned, or what it raised

_POLL_SECONDS = 0.2
_GRACE_SECONDS = 1.0  # for a thread to finish, once nobody waits for its result
# How a process ends when the system, or a library that cannot allocate, gives up on it.
_MEMORY_SIGNALS = ("SIGKILL", "SIGABRT", "SIGSEGV", "SIGBUS")


def supervised(work: Callable[[], Result], seconds: float, *, brief: bool = False) -> Result:
    """The result of `work()`, or TimeoutError after `seconds`.

    The work runs in a forked process, which is killed at the end with all that it started. Its
    result or exception must pickle, and its side effects are lost. If it dies for lack of memory,
    MemoryError is raised here. Import the solver's library first, or every call imports it again.

    `brief` work is not worth the few milliseconds of a fork, and Windows has none. The work then
    runs in a thread, where it must release the GIL, and if the wait ends early it runs on unseen.
    """
    if seconds <= 0:
        raise TimeoutError
    run = _in_thread if brief or not hasattr(os, "fork") else _in_child
    result, error = run(work, time.monotonic() + seconds)
    if error is not None:
        raise error
    return result


@contextmanager
def alongside(work: Callable[[], object], *, brief: bool = False) -> Iterator[None]:
    """Do some work, such as writing files, on another core while the block runs.

    When the block ends well, the work is done. It is stopped if the block raises. It must bear
    repeating: if it fails on the other core, it is done here after the block, where its error is
    raised. So is `brief` work, and all work off Linux, where NumPy's libraries may not survive a
    fork.
    """

    def succeeds() -> bool:
        _, error = _report(work)
        return error is None  # The error stays behind, since not every error can be unpickled.

    done = False
    if brief or sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2:
        yield
    else:
        with _child(succeeds) as report:
            yield
            done, _ = report(math.inf)
    if not done:
        work()


def _report(work: Callable[[], object]) -> _Report:
    try:
        return work(), None
    except BaseException as error:
        return None, error


def _wait(ready: Callable[[float], object], deadline: float) -> None:
    """Wait in short spells, since on Windows a signal does not end a wait."""
    while not ready(min(_POLL_SECONDS, max(deadline - time.monotonic(), 0))):
        if time.monotonic() >= deadline:
            raise TimeoutError


def _in_thread(work: Callable[[], object], deadline: float) -> _Report:
    """Run the work in a thread, which cannot be stopped, and wait for it until the deadline."""
    reports, done = [], threading.Event()

    def run() -> None:
        reports.append(_report(work))
        done.set()

    try:
        threading.Thread(target=run, daemon=True).start()
    except RuntimeError as error:
        raise MemoryError("There is no room to start the solver.") from error
    try:
        _wait(done.wait, deadline)
    finally:
        # A library that returns while the interpreter shuts down aborts the process.
        done.wait(_GRACE_SECONDS)
    return reports[0]


def _in_child(work: Callable[[], object], deadline: float) -> _Report:
    with _child(work) as report:
        return report(deadline)


@contextmanager
def _child(work: Callable[[], object]) -> Iterator[Callable[[float], _Report]]:
    """Start the work in a process that ends with the block. Yields a way to wait for its report."""
    parent, child = os.getpid(), 0
    reading, writing = os.pipe()

    def report(deadline: float) -> _Report:
        with selectors.DefaultSelector() as selector:
            selector.register(pipe, selectors.EVENT_READ)
            _wait(selector.select, deadline)
        try:
            return pickle.load(pipe)
        except (EOFError, pickle.UnpicklingError):
            return None, _death(end())

    def end() -> int | None:
        nonlocal child
        ending, child = child, 0
        return _kill(ending)

    with os.fdopen(reading, "rb") as pipe:
        try:
            try:
                with _signals_deferred():
                    child = _fork()
                    if not child:
                        _serve(work, writing, parent)
            finally:
                if os.getpid() != parent:  # Never unwind into the caller's clean-up.
                    os._exit(1)
                os.close(writing)
            yield report
        finally:
            if child:
                end()


def _kill(child: int) -> int | None:
    """End a child and its process group. Returns its exit code, if that can still be had.

    In a process that ignores SIGCHLD, or reaps its children itself, a dead child leaves no trace.
    """
    with suppress(ProcessLookupError):
        os.kill(child, signal.SIGKILL)
    with suppress(OSError):  # It may not have made its group yet.
        os.killpg(child, signal.SIGKILL)
    try:
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    except ChildProcessError:
        return None


def _death(code: int | None) -> Exception:
    """The error for a child that ended with this exit code, and gave no report."""
    if code is None:
        return SolveError("The solver ended, and gave no answer. It may have run out of memory.")
    cause = signal.Signals(-code).name if code < 0 else f"exit code {code}"
    if cause in _MEMORY_SIGNALS:
        return MemoryError(f"The solver ended with {cause}, most likely for lack of memory.")
    return SolveError(f"The solver ended with {cause}, and gave no answer.")


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Handle Ctrl-C and SIGTERM after the block. The hooks that a fork runs would swallow them."""
    main = threading.current_thread() is threading.main_thread()
    numbers = [n for n in (signal.SIGINT, signal.SIGTERM) if main and callable(signal.getsignal(n))]
    caught: list[int] = []
    handlers = {n: signal.signal(n, lambda number, _: caught.append(number)) for n in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for waiting in caught:
            signal.raise_signal(waiting)


def _fork() -> int:
    try:
        with PROCESS_SETTINGS, warnings.catch_warnings():
            # Python warns of locks that other threads may hold. The child needs none of them.
            warnings.simplefilter("ignore", DeprecationWarning)
            return os.fork()
    except OSError as error:
        raise MemoryError("There is no room to start the solver.") from error


def _serve(work: Callable[[], object], writing: int, parent: int) -> None:
    """The child's whole life. It leaves Ctrl-C to the parent, and does not outlive it.

    After its report it waits to be killed. If it ended by itself under a parent that ignores
    SIGCHLD, its process id could pass to a stranger before the parent's signal came.
    """
    os.setpgid(0, 0)  # so that the programs that it starts can be killed with it
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # It may still write to the terminal.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # AMPL reads the exit code of its solver.

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_POLL_SECONDS)
        os.killpg(0, signal.SIGKILL)

    def watched() -> object:
        threading.Thread(target=watch, daemon=True).start()
        return work()

    with os.fdopen(writing, "wb") as pipe:
        pickle.dump(_report(watched), pipe, pickle.HIGHEST_PROTOCOL)
    watch()
