"""How steady each sampler's answer is from seed to seed, on the paper's case.

    python benchmarks/sampler.py [--seeds N] [--first-seed N] [--large N]

Exits with 1 if the default sampler misses a target.
"""

import argparse
import sys

import numpy as np

from pension_alm.accounts import holdings_of
from pension_alm.case import load_case
from pension_alm.engines.choice import Engine, solve_tree
from pension_alm.modeling.formulation import Formulation
from pension_alm.scenarios.generate import generate_tree

SAMPLERS = {
    "Monte Carlo": {"tree.sampling": "monte-carlo", "tree.match_moments": False},
    "Sobol": {"tree.match_moments": False},
    "Matched Monte Carlo": {"tree.sampling": "monte-carlo"},
    "Matched Sobol (default)": {},
}
LARGE = {"tree.branching": [128, 16, 16]}
LEAST_RATIO = 5
MOST_STOCK_DEVIATION = 0.015


def answers(overrides: dict, seeds: range) -> np.ndarray:
    """The objective and today's stock weight, a row for each seed."""
    rows = []
    for seed in seeds:
        case = load_case(None, overrides | {"tree.seed": seed})
        tree = generate_tree(case)
        outcome = solve_tree(case, tree, Formulation.of(case), Engine("builtin"))
        objective = outcome.require_optimal(f"Seed {seed}")
        held = holdings_of(tree, outcome.variables)[0]
        weights = held / held.sum()
        rows.append([objective, weights[case.asset_names.index("stocks")]])
    return np.array(rows)


def compare(title: str, names: list[str], overrides: dict, seeds: range) -> list[np.ndarray]:
    """Print a line for each sampler, and return its two standard deviations."""
    print(f"{title}, seeds {seeds[0]} to {seeds[-1]}")
    print(f"{'':26}{'objective':>10}{'deviation':>11}{'stocks, %':>11}{'deviation':>11}")
    deviations = []
    for name in names:
        table = answers(SAMPLERS[name] | overrides, seeds)
        mean, deviation = table.mean(axis=0), table.std(axis=0, ddof=1)
        stocks = f"{100 * mean[1]:11.2f}{100 * deviation[1]:11.2f}"
        print(f"{name:26}{mean[0]:10.4f}{deviation[0]:11.4f}{stocks}", flush=True)
        deviations.append(deviation)
    print()
    return deviations


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--large", type=int, default=0, help="seeds for the large-tree optimum")
    options = parser.parse_args()
    first, names = options.first_seed, list(SAMPLERS)

    plain, *_, default = compare("(25, 10, 10)", names, {}, range(first, first + options.seeds))
    if options.large:
        compare("(128, 16, 16)", names[1::2], LARGE, range(first, first + options.large))
    ratio = plain[0] / default[0]
    print(f"The objective varies {ratio:.1f}x less than Monte Carlo's (target: {LEAST_RATIO}x).")
    print(
        f"The stock weight varies by {100 * default[1]:.2f} points "
        f"(target: at most {100 * MOST_STOCK_DEVIATION:g})."
    )
    return int(ratio < LEAST_RATIO or default[1] > MOST_STOCK_DEVIATION)


if __name__ == "__main__":
    sys.exit(main())
