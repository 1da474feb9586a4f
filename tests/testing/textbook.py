"""An honest implementation in double precision: the Passarino–Veltman recursion, with no care for stability.

Its scalar integrals are correctly rounded at the rounded input, so it loses what rounding and 1/det G take away.
"""

from functools import lru_cache

import numpy as np

import golem_mp as gm
from golem_mp.kinematics.point import invariant_pairs


def passarino_veltman(point, value):
    name = value["name"]
    if not (name[0] in "ABCD" and name[1:].isdecimal()):
        return None
    numbers = point.floats()
    squares = np.zeros((point.legs, point.legs))
    for (i, j), square in zip(invariant_pairs(point.legs), numbers, strict=False):
        squares[i, j] = squares[j, i] = square
    if point.legs > 1 and name[1:] != "0" and not _is_regular(squares):
        return None
    loop = tuple(map(tuple, squares)), numbers[-point.legs :], float(point.mu2)
    indices = tuple(int(digit) for digit in name[1:] if digit != "0")
    return _coefficient(loop, tuple(range(point.legs)), name.count("0") // 2, indices)


def _is_regular(squares):
    """Light-like legs and infrared triangles with det G = 0 would need formulas of their own."""
    return np.count_nonzero(squares) == squares.size - len(squares)


@lru_cache(maxsize=100_000)
def _coefficient(loop, face, pairs, indices):
    """The coefficients of ε⁻², ε⁻¹ and ε⁰. The indices are propagators."""
    squares, masses2, mu2 = loop
    if not face or not set(indices) <= set(face):
        return np.zeros(3)
    first, rest = face[0], face[1:]

    def lower(members, pairs, indices):
        return _coefficient(loop, members, pairs, tuple(sorted(indices)))

    def f(k):
        return squares[k][first] - masses2[k] + masses2[first]

    if first in indices:
        return -lower(face, pairs, indices[1:]) - sum(lower(face, pairs, (*indices[1:], k)) for k in rest)
    if pairs:
        top = lower(rest, pairs - 1, indices) + 2 * masses2[first] * lower(face, pairs - 1, indices)
        top = top + sum(f(k) * lower(face, pairs - 1, (*indices, k)) for k in rest)
        n = 3 + 2 * pairs + len(indices) - len(face)  # divide by 2 (n − 2ε)
        return np.convolve(top, [1, 2 / n, 4 / n**2])[:3] / (2 * n)
    if not indices:
        invariants = [squares[face[i]][face[j]] for i, j in invariant_pairs(len(face))]
        point = gm.Loop.from_invariants(invariants, [masses2[i] for i in face], mu2=mu2, exact=True)
        return np.array([complex(part) for part in point.integral(digits=16)])
    others, sides = list(indices[1:]), []
    for k in rest:
        side = (
            lower(tuple(n for n in face if n != k), 0, others) - lower(rest, 0, others) - f(k) * lower(face, 0, others)
        )
        if k in others:
            fewer = others[: others.index(k)] + others[others.index(k) + 1 :]
            side = side - 2 * others.count(k) * lower(face, 1, fewer)
        sides.append(side)
    gram = [[squares[i][first] + squares[j][first] - squares[i][j] for j in rest] for i in rest]
    return np.linalg.solve(gram, sides)[rest.index(indices[0])]
