"""models/minimum_trade.mod on a (10, 6, 6) tree, beside the same fund with no minimum.

    python benchmarks/minimum_trade.py [--seeds N]

Exits with 1 unless each is proved optimal within 60 s and its trades obey the minimum.
"""

import argparse
import os
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import pension_alm
from pension_alm.base.shipped import MODELS

SECONDS = 60
LEAST_TRADE = 250.0
DUST = 1e-3  # a thousand euros


def timed(folder: Path, overrides: dict):
    """The run, and its wall and CPU seconds."""
    wall, cpu = time.perf_counter(), sum(os.times()[:4])
    run = pension_alm.solve(None, folder, overrides=overrides, engine="builtin", report=False)
    return run, time.perf_counter() - wall, sum(os.times()[:4]) - cpu


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3)
    variant = {
        "model.file": MODELS / "minimum_trade.mod",
        "model.parameters.least_trade": LEAST_TRADE,
    }
    failed = 0
    print("seed  status    objective  no minimum  least trade  wall, s  CPU, s  no minimum, CPU")
    for seed in range(1, parser.parse_args().seeds + 1):
        tree = {"tree.branching": [10, 6, 6], "tree.seed": seed}
        with TemporaryDirectory() as folder:
            free, _, free_cpu = timed(Path(folder, "free"), tree)
            run, wall, cpu = timed(Path(folder, "minimum"), tree | variant)
        trades = [*run.variable("Buy").items(), *run.variable("Sell").items()]
        least = min(amount for (node, _), amount in trades if node == 0 and amount > DUST)
        failed += run.status != "optimal" or wall > SECONDS or least < LEAST_TRADE - DUST
        print(
            f"{seed:4}  {run.status:8}{run.objective:11.6f}{free.objective:12.6f}{least:13.1f}"
            f"{wall:9.1f}{cpu:8.1f}{free_cpu:17.1f}",
            flush=True,
        )
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
