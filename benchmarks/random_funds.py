"""Solve many random funds, and have CVXPY judge each plan and each refusal.

python benchmarks/random_funds.py [COUNT [FIRST_SEED]]
"""

import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.random_funds import judged


def main(count: int = 2000, first: int = 0) -> int:
    """Print each fund that fails, and then how many funds do each thing."""
    tallies: Counter[str] = Counter()
    for seed in range(first, first + count):
        try:
            tallies.update(judged(seed))
        except Exception as error:
            print(f"Seed {seed}: {type(error).__name__}: {error}", flush=True)
            tallies["FAILED"] += 1
    for what, funds in tallies.most_common():
        print(f"{funds:6,}  {what}")
    return int("FAILED" in tallies)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
