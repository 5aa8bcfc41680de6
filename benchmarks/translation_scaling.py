"""Time and memory of translating alm.mod, from 2,500 to 250,000 scenarios.

    python benchmarks/translation_scaling.py

Times are processor time, the least of a few runs. Memory is the peak that Python and numpy
allocate while the .dat is parsed and translated. Exits with 1 if either grows faster than
linearly.
"""

import sys
import time
import timeit
import tracemalloc
from collections.abc import Callable
from copy import copy

from pension_alm.ampl.data import model_data
from pension_alm.ampl.render import render_data
from pension_alm.base.shipped import MODELS
from pension_alm.case import load_case
from pension_alm.scenarios.generate import generate_tree
from pension_alm.translator import (
    Model,
    Source,
    data_from_arrays,
    parse_data,
    read_model,
    translate,
)

BRANCHINGS = ([25, 10, 10], [50, 20, 10], [50, 32, 32], [100, 50, 50])
MOST_GROWTH = 1.5  # of the cost per node, from the smallest tree to the largest


def seconds(job: Callable[[], object], repeats: int) -> float:
    return min(timeit.repeat(job, timer=time.process_time, number=1, repeat=repeats))


def measure(model: Model, branching: list[int]) -> tuple[float, float]:
    """Print one line, and return the seconds and the bytes per node of the text route."""
    case = load_case(None, {"tree.branching": branching})
    tree = generate_tree(case)
    source, arrays = Source("alm.dat", render_data(case, tree)), model_data(case, tree)
    repeats = max(3, 50_000 // tree.size)
    # A translation starts from the last one of the same Model, so each run gets a copy.
    text = seconds(lambda: translate(copy(model), parse_data(source)), repeats)
    direct = seconds(
        lambda: translate(copy(model), data_from_arrays(arrays.sets, arrays.parameters)), repeats
    )
    tracemalloc.start()
    translate(model, parse_data(source))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"{tree.scenarios:>9,} {tree.size:>8,} {len(source.text) / 1e6:>8.1f} {text:>8.3f} "
        f"{1e6 * text / tree.size:>8.1f} {direct:>9.3f} {1e6 * direct / tree.size:>8.1f} "
        f"{peak / 1e6:>8.0f} {peak / tree.size:>11,.0f}",
        flush=True,
    )
    return text / tree.size, peak / tree.size


def main() -> int:
    model = read_model(MODELS / "alm.mod")
    print("scenarios    nodes  .dat MB   text s  us/node  arrays s  us/node  peak MB  bytes/node")
    first, *_, last = (measure(model, branching) for branching in BRANCHINGS)
    time_growth, memory_growth = last[0] / first[0], last[1] / first[1]
    print(f"Per node, largest over smallest: time {time_growth:.2f}, memory {memory_growth:.2f}")
    return int(max(time_growth, memory_growth) > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
