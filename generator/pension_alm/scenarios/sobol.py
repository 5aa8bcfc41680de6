"""Scrambled Sobol points as standard normals."""

from functools import cache, lru_cache
from importlib.resources import files

import numpy as np

from pension_alm.base.arrays import Floats, Ints

_DIRECTION_TABLE = "stats/_sobol_direction_numbers.npz"


def sobol_normals(shape: tuple[int, int, int], rng: np.random.Generator) -> Floats:
    """The first Sobol points as standard normals, under Owen's scramble, anew for each parent.

    Unscrambled points start at minus infinity, and the same few at every node bias the tree.
    """
    from scipy.special import ndtri

    parents, branches, dimension = shape
    bits = (branches - 1).bit_length()
    cells = sobol_cells(bits, dimension)[:branches]
    # Each binary digit is flipped or not by a coin that belongs to the digits before it.
    coins = rng.integers(2, size=(parents, 2**bits, dimension), dtype=np.int8)
    flips = np.zeros(shape, np.int64)
    for digit in range(bits):
        prefix = 2**digit + (cells >> (bits - digit))
        flips = 2 * flips + coins[:, prefix, np.arange(dimension)]
    uniforms = ((cells ^ flips) + rng.random(shape)) / 2**bits
    return ndtri(uniforms.clip(2**-53, 1 - 2**-53))


@lru_cache(maxsize=32)
def sobol_cells(bits: int, dimension: int) -> Ints:
    """The first 2**bits points of scipy's Sobol sequence, in units of 2**-bits.

    Importing scipy.stats takes longer than a solve, so the points are built from its table.
    """
    try:
        polynomials, starts = _direction_table()
    except (OSError, KeyError):  # The table is not public, and a later scipy may move it.
        from scipy.stats import qmc

        points = qmc.Sobol(dimension, scramble=False).random_base2(bits)
        return (points * 2**bits).astype(np.int64)

    directions = np.ones((dimension, bits), np.int64)
    for axis in range(1, dimension):
        directions[axis] = _directions(int(polynomials[axis]), starts[axis].tolist(), bits)
    cells = np.zeros((1, dimension), np.int64)
    for bit in range(bits):  # Gray code order: reflect the points so far, and flip one direction.
        cells = np.vstack([cells, cells[::-1] ^ (directions[:, bit] << (bits - 1 - bit))])
    return cells


@cache
def _direction_table() -> tuple[Ints, Ints]:
    with files("scipy").joinpath(_DIRECTION_TABLE).open("rb") as file, np.load(file) as table:
        return table["poly"], table["vinit"]


def _directions(polynomial: int, start: list[int], count: int) -> list[int]:
    """Sobol's odd integers m(1), m(2), ... by the recurrence of a primitive polynomial."""
    degree = polynomial.bit_length() - 1
    numbers = start[:degree]
    while len(numbers) < count:
        number = numbers[-degree]
        for back in range(1, degree + 1):
            if polynomial >> (degree - back) & 1:
                number ^= numbers[-back] << back
        numbers.append(number)
    return numbers[:count]
