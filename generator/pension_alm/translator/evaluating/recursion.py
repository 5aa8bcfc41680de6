"""Computing the entries of a recursive declaration, each after those that it needs."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from pension_alm.base.arrays import Bools, Ints
from pension_alm.translator.evaluating.frame import Frame
from pension_alm.translator.parsing.syntax import ENTRY


class _BlockedError(Exception):
    """Each of `entries` needs the matching one of `needs`, which is not computed yet."""

    def __init__(self, entries: Ints, needs: Ints) -> None:
        self.entries, self.needs = entries, needs


def require(frame: Frame, entries: Ints, missing: Bools) -> None:
    """Stop the batch if a row refers to an entry that is `missing`.

    `compute_in_order` then computes those entries first, and tries the rest again.
    """
    if missing.any():
        raise _BlockedError(frame.dummies[ENTRY][missing].astype(np.int64), entries[missing])


def compute_in_order(wanted: Ints, compute: Callable[[Ints], None]) -> int | None:
    """Call `compute` on whole batches, such as the stages of a tree, until all are done.

    Returns an entry that needs itself, if there is one.
    """
    ready: list[int] = wanted.tolist()
    seen = set(ready)
    # What each entry waits for, and which entries wait for each.
    lacking: dict[int, set[int]] = defaultdict(set)
    waiters: dict[int, set[int]] = defaultdict(set)
    while ready:
        try:
            compute(np.array(ready))
        except _BlockedError as blocked:
            needs = blocked.needs.tolist()
            for entry, need in zip(blocked.entries.tolist(), needs, strict=True):
                lacking[entry].add(need)
                waiters[need].add(entry)
            new = sorted(set(needs) - seen)
            seen.update(new)
            ready = [entry for entry in ready if entry not in lacking] + new
            continue
        done, ready = ready, []
        for need in done:
            for entry in waiters.pop(need, ()):
                lacking[entry].remove(need)
                if not lacking[entry]:
                    del lacking[entry]
                    ready.append(entry)
    if not lacking:
        return None
    # Every entry that is left waits for another, so following them leads into a circle.
    entry, path = min(lacking), set()
    while entry not in path:
        path.add(entry)
        entry = min(lacking[entry])
    return entry
