"""How long jobs tell their caller where they are, and the displays that show it."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

_LOG_SECONDS = 30.0  # between the lines that a log gets about one step
_QUIET_SECONDS = 2.0  # A job that is over sooner writes no line to a log.


class Progress(Protocol):
    """A function that follows a long job, for a display of your own.

    It is called when a step starts, and again for each finished part of a step that has a total.
    """

    def __call__(self, step: str, done: int = 0, total: int | None = None) -> None: ...


def silent(step: str, done: int = 0, total: int | None = None) -> None:
    """The progress display that shows nothing."""


@contextmanager
def display(progress: Progress | bool | None = True) -> Iterator[Progress]:
    """What a job reports to: the caller's own function, nothing for False, or ours for True.

    Ours writes to standard error: a bar on a terminal, one changing line in a notebook, and a
    line now and then in a log.
    """
    if callable(progress):
        yield progress
    elif not progress or sys.stderr is None:
        yield silent
    elif "ipykernel" in sys.modules:
        yield from _notebook_line()
    elif sys.stderr.isatty():
        yield from _terminal_bar()
    else:
        yield _Log()


def _notebook_line() -> Iterator[Progress]:
    clock = _Clock()

    def write(text: str) -> None:
        print(f"\r{text:79}\r", end="", file=sys.stderr, flush=True)

    def show(step: str, done: int = 0, total: int | None = None) -> None:
        clock.starts(step, done)
        write(clock.line(done, total))

    try:
        yield show
    finally:
        write("")


def _terminal_bar() -> Iterator[Progress]:
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.fields[state]}"),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        clock = _Clock()

        def show(step: str, done: int = 0, total: int | None = None) -> None:
            if clock.starts(step, done):
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(step, total=total, state="")
            state = clock.state(done, total)
            bar.update(bar.task_ids[0], completed=done, state=state, refresh=True)

        yield show


class _Clock:
    """Estimates the time left in the current step, from the parts finished in this run."""

    def __init__(self) -> None:
        self.step, self.started = "", 0.0
        self.done_at_start = 0  # A resumed job finds some parts finished.

    def starts(self, step: str, done: int) -> bool:
        """Whether this step is a new one. If so, the clock starts again."""
        changed = step != self.step
        if changed:
            self.step, self.started, self.done_at_start = step, time.monotonic(), done
        return changed

    def state(self, done: int, total: int | None) -> str:
        if total is None:
            return ""
        if not self.done_at_start < done < total:
            return f"{done} of {total}"
        left = round(
            (time.monotonic() - self.started) * (total - done) / (done - self.done_at_start)
        )
        return f"{done} of {total}, {left // 60}:{left % 60:02} left"

    def line(self, done: int, total: int | None) -> str:
        return f"{self.step}: {self.state(done, total)}" if total else f"{self.step} ..."


class _Log:
    """Progress for a log: a line now and then, and none for the steps of a very short job."""

    def __init__(self) -> None:
        self.clock, self.opened = _Clock(), time.monotonic()
        self.due = 0.0

    def __call__(self, step: str, done: int = 0, total: int | None = None) -> None:
        now, new = time.monotonic(), self.clock.starts(step, done)
        if total is None and now < self.opened + _QUIET_SECONDS:
            return
        if new or now >= self.due or done == total:
            print(self.clock.line(done, total), file=sys.stderr, flush=True)
            self.due = now + (_QUIET_SECONDS if new else _LOG_SECONDS)
