"""Programs for the tests: written out, or built around a known solution."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pension_alm import translator
from pension_alm.ampl.data import model_data
from pension_alm.base import shipped
from pension_alm.conic import Cones, ConicProgram
from pension_alm.scenarios.generate import generate_tree

ALM = translator.read_model(shipped.MODELS / "alm.mod")


def alm_instance(case):
    data = model_data(case, generate_tree(case))
    return translator.translate(ALM, translator.data_from_arrays(data.sets, data.parameters))


def program(c, rows, offset=0.0, **cones):
    """Each row is the slopes and then the constant of one s, which lies in the cones."""
    table = np.array(rows, float).reshape(-1, len(c) + 1)
    arrays = {name: np.array(it) if isinstance(it, list) else it for name, it in cones.items()}
    slopes = sparse.csr_array(-table[:, :-1])
    return ConicProgram(np.array(c, float), offset, slopes, table[:, -1], Cones(**arrays))


def random_linear(seed):
    """Small whole numbers and short rows: often degenerate, infeasible or unbounded."""
    random = np.random.default_rng(seed)
    width, zero, rest = random.integers(1, 9), random.integers(0, 3), random.integers(0, 9)
    shape = (zero + rest, width)
    matrix = random.integers(-3, 4, shape) * (random.random(shape) < 0.4)
    bounds = np.vstack([-np.eye(width), np.eye(width)])
    matrix = np.vstack([matrix, bounds[random.random(2 * width) < 0.6]])
    b = matrix @ random.integers(-1, 3, width)
    b[zero:] += random.choice([-1, 0, 1, 4], len(b) - zero, p=[0.08, 0.42, 0.3, 0.2])
    c = random.integers(-3, 4, width) * (random.random(width) < 0.7)
    cones = Cones(int(zero), len(b) - int(zero))
    return ConicProgram(c.astype(float), 0.0, sparse.csr_array(matrix), b, cones)


def random_conic(seed, curved=True):
    """A program and its optimal value, from a slack and a dual that are complementary."""
    random = np.random.default_rng(seed)
    width, zero, rest = 8, 2, 14
    tight = random.random(rest) < 0.3
    pairs = [(np.zeros(zero), random.normal(size=zero))]
    pairs.append((random.uniform(0.1, 3, rest) * ~tight, random.uniform(0.1, 3, rest) * tight))
    for size in (3, 4):
        tail = random.normal(size=size - 1)
        pairs.append(
            (np.append(np.linalg.norm(tail), tail), np.append(np.linalg.norm(tail), -tail))
        )
    if curved:
        a, (u, v), p = random.normal(), random.uniform(0.5, 2, 2), 0.3
        mean = u**p * v ** (1 - p)
        pairs.append(([a, 1, np.exp(a)], [-1, a - 1, np.exp(-a)]))
        pairs.append(([u, v, mean], [p * mean / u, (1 - p) * mean / v, -1]))
    slack, y = (np.concatenate(part) for part in zip(*pairs, strict=True))
    shape = (len(y), width)
    matrix = random.normal(size=shape) * (random.random(shape) < 0.3)
    matrix[np.arange(len(y)), random.integers(width, size=len(y))] = random.normal(size=len(y))
    x, c = random.normal(size=width), -y @ matrix
    cones = Cones(zero, rest, np.array([3, 4]), int(curved), np.full(int(curved), 0.3))
    return ConicProgram(c, 1.0, sparse.csr_array(matrix), matrix @ x + slack, cones), c @ x + 1


def in_other_units(given, seed, decades=6):
    """The same problem with a random unit for every column, row and cone; and the columns'."""
    random, cones = np.random.default_rng(seed), given.cones
    sizes = [1] * (cones.zero + cones.nonnegative) + list(cones.second_order)
    sizes += [3] * (cones.exponential + len(cones.power))
    rows = np.repeat(10 ** random.uniform(-decades, decades, len(sizes)), np.array(sizes, int))
    columns = 10 ** random.uniform(-decades, decades, len(given.c))
    matrix = sparse.csr_array(rows[:, None] * given.A.toarray() * columns)
    return replace(given, c=given.c * columns, A=matrix, b=given.b * rows), columns
