"""Running out of memory, told in terms of what needed it: the tree, or the report."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import accumulate
from operator import mul
from traceback import clear_frames

from pension_alm.base.errors import OutOfMemoryError, WorkerLostError
from pension_alm.case import Case


@contextmanager
def enough_memory(case: Case) -> Iterator[None]:
    """Turn a MemoryError, here or in a worker, into a message with the size of the case's tree."""
    try:
        with _explained(lambda: f"There is not enough memory. {_size(case)}"):
            yield
    except WorkerLostError as error:
        raise OutOfMemoryError(f"{error} {_size(case)}") from error


@contextmanager
def memory_for_report() -> Iterator[None]:
    """Turn a MemoryError into a message that blames the report, and not the tree."""
    with _explained(
        lambda: (
            "There is not enough memory to draw the report. Close other programs. "
            "A solve can also go without its report: add --no-report."
        )
    ):
        yield


@contextmanager
def _explained(message: Callable[[], str]) -> Iterator[None]:
    try:
        yield
    except OutOfMemoryError:  # An inner block has explained it, and knows more of the cause.
        raise
    except MemoryError as error:
        clear_frames(error.__traceback__)  # Frees the arrays, so that there is room to clean up.
        raise OutOfMemoryError(message()) from None


def _size(case: Case) -> str:
    classes = f"{len(case.assets)} asset classes"
    if (file := case.tree.file) is not None:
        size = f" of {file.stat().st_size / 1e6:,.1f} MB" if file.is_file() else ""
        return f"The tree is the file {file}{size}, with {classes}. Give it fewer nodes."
    stages = list(accumulate(case.tree.branching, mul, initial=1))
    return (
        f"The case's tree has {sum(stages):,} nodes and {stages[-1]:,} scenarios, with {classes}. "
        f"Use fewer branches than tree.branching = {list(case.tree.branching)}."
    )
