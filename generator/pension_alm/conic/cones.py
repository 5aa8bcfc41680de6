"""The geometry of a product of cones: which rows belong together, and the nearby points inside.

A block is the rows of one constraint: a linear row alone, or all those of a cone.
"""

import numpy as np

from pension_alm.base.arrays import Bools, Floats, Ints
from pension_alm.conic.program import Cones, ConicProgram


def linear_rows(cones: Cones) -> int:
    """The number of equations and inequalities, which come first."""
    return cones.zero + cones.nonnegative


def blocks(cones: Cones) -> Ints:
    """For each row, the number of its block."""
    linear = linear_rows(cones)
    sizes = np.concatenate([cones.second_order, np.full(cones.exponential + len(cones.power), 3)])
    curved = np.repeat(np.arange(linear, linear + len(sizes)), sizes)
    return np.concatenate([np.arange(linear), curved])


def second_order_heads(cones: Cones) -> Ints:
    """The first row of each second-order cone."""
    return linear_rows(cones) + np.cumsum(cones.second_order) - cones.second_order


def exponential_rows(cones: Cones) -> Ints:
    """The rows of the exponential cones, with shape (3, cones)."""
    first = linear_rows(cones) + int(cones.second_order.sum())
    return first + np.arange(3 * cones.exponential).reshape(-1, 3).T


def power_rows(cones: Cones) -> Ints:
    """The rows of the power cones, with shape (3, cones)."""
    return np.arange(cones.rows - 3 * len(cones.power), cones.rows).reshape(-1, 3).T


def select_cones(cones: Cones, keep: Bools) -> Cones:
    """The cones of the kept rows, which must be whole blocks."""
    return Cones(
        zero=int(np.count_nonzero(keep[: cones.zero])),
        nonnegative=int(np.count_nonzero(keep[cones.zero : linear_rows(cones)])),
        second_order=cones.second_order[keep[second_order_heads(cones)]],
        exponential=int(np.count_nonzero(keep[exponential_rows(cones)[0]])),
        power=cones.power[keep[power_rows(cones)[0]]],
    )


def select_rows(program: ConicProgram, keep: Bools) -> ConicProgram:
    """The program with only the kept rows, which must be whole blocks."""
    rows = np.flatnonzero(keep)
    cones = select_cones(program.cones, keep)
    return ConicProgram(program.c, program.offset, program.A[rows], program.b[rows], cones)


def tail_norms(cones: Cones, values: Floats) -> Floats:
    """|s[1:]| for each second-order cone."""
    heads = second_order_heads(cones)
    if not len(heads):
        return np.zeros(0)
    squares = values[heads[0] : heads[-1] + cones.second_order[-1]] ** 2
    squares[heads - heads[0]] = 0
    return np.sqrt(np.add.reduceat(squares, heads - heads[0]))


def into_cones(cones: Cones, slack: Floats, size: Floats) -> Floats:
    """A point of the cones near `slack`, where a move in a row counts relative to its size."""
    inside = _into_self_dual(cones, slack)
    inside[: cones.zero] = 0
    if cones.symmetric:
        return inside
    rows = exponential_rows(cones)
    inside[rows] = _into_exponential(slack[rows], size[rows])
    rows = power_rows(cones)
    inside[rows] = _into_power(slack[rows], size[rows], cones.power)
    return inside


def into_rotated(
    cones: Cones, heads: Ints, partners: Ints, slack: Floats, size: Floats
) -> tuple[Ints, Floats]:
    """Like `into_cones`, for the rotated cones `u v >= |rest|^2` of `rotation.py`.

    u is in the rows `heads`, and v in `partners`. Returns those cones' rows, and their new values.
    """
    block, first = blocks(cones), linear_rows(cones)
    rests = np.array([slack, size])
    rests[:, partners] = 0
    length, extent = (tail_norms(cones, rest)[block[heads] - first] for rest in rests)
    u, v, shorter = _into_power(
        np.array([slack[heads], slack[partners], length]),
        np.array([size[heads], size[partners], extent]),
        np.full(len(heads), 0.5),
    )
    factor = np.ones(len(block))
    factor[block[heads]] = np.divide(shorter, length, out=np.ones(len(heads)), where=length > 0)
    inside = slack * factor[block]
    inside[heads], inside[partners] = u, v
    rows = np.flatnonzero(np.isin(block, block[heads]))
    return rows, inside[rows]


def into_dual_cones(cones: Cones, dual: Floats) -> Floats:
    """A point of the dual cones near `dual`."""
    if cones.symmetric:
        return _into_self_dual(cones, dual)
    order, factor = dual_map(cones)
    image = factor * dual[order]
    inside = into_cones(cones, image, abs(image))
    inside[: cones.zero] = dual[: cones.zero]
    return (inside / factor)[order]


def dual_map(cones: Cones) -> tuple[Ints, Floats]:
    """An order and factors such that y is in the dual cones if `factor * y[order]` is in the cones.

    The duals of equations are free, and are left as they are. The order is its own inverse.
    """
    order, factor = np.arange(cones.rows), np.ones(cones.rows)
    rows = exponential_rows(cones)
    order[rows], factor[rows] = rows[[1, 0, 2]], [[-1.0], [-1.0], [np.e]]
    factor[power_rows(cones)[:2]] = 1 / np.array([cones.power, 1 - cones.power])
    return order, factor


def interior(cones: Cones) -> Floats:
    """A direction that leads strictly into every cone. It is 0 in the equations."""
    inward = np.zeros(cones.rows)
    inward[cones.zero : linear_rows(cones)] = inward[second_order_heads(cones)] = 1
    inward[exponential_rows(cones)] = [[-1], [1], [1]]
    inward[power_rows(cones)[:2]] = 1
    return inward


def _into_self_dual(cones: Cones, values: Floats) -> Floats:
    inside = values.copy()
    signed = inside[cones.zero : linear_rows(cones)]
    np.maximum(signed, 0, out=signed)
    heads = second_order_heads(cones)
    inside[heads] = np.maximum(values[heads], tail_norms(cones, values))
    return inside


def _into_exponential(triples: Floats, size: Floats) -> Floats:
    exponent = triples[0]
    scale, bound = np.maximum(triples[1:], 0)
    with np.errstate(all="ignore"):
        candidates = [
            (np.minimum(exponent, scale * np.log(bound / scale)), scale, bound),
            (exponent, scale, np.maximum(bound, scale * np.exp(exponent / scale))),
            (np.minimum(exponent, 0), np.zeros_like(scale), bound),
        ]
    return _nearest(np.array(candidates), triples, size)


def _into_power(triples: Floats, size: Floats, power: Floats) -> Floats:
    left, right = np.maximum(triples[:2], 0)
    value, rest = triples[2], 1 - power
    with np.errstate(all="ignore"):
        mean = left**power * right**rest
        candidates = [
            (left, right, np.clip(value, -mean, mean)),
            (np.maximum(left, right * (abs(value) / right) ** (1 / power)), right, value),
            (left, np.maximum(right, left * (abs(value) / left) ** (1 / rest)), value),
        ]
    return _nearest(np.array(candidates), triples, size)


def _nearest(candidates: Floats, triples: Floats, size: Floats) -> Floats:
    """For each cone, the finite candidate whose largest relative move is the least."""
    with np.errstate(all="ignore"):
        move = np.minimum(abs(candidates - triples) / (size + 1e-300), 1e300).max(axis=1)
    move[~np.isfinite(candidates).all(axis=1)] = np.inf
    return np.take_along_axis(candidates, move.argmin(axis=0)[None, None], axis=0)[0]
