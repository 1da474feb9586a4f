"""Passarino and Veltman's reduction, with its inverse Gram matrices, at a precision that makes them harmless.

golem_mp reduces by other rules. With Z_ij = 2 k_i·k_j, f_k = k_k² − m_k² + m_0², P indices and N propagators,
and T(k) for the coefficient without propagator k:

    2 (3 + P − N − 2ε) T_00I = 2 m_0² T_I + Σ_k f_k T_kI + T_I(0)
    Σ_i Z_ki T_iI = T_I(k) − T_I(0) − f_k T_I − 2 (how often k is in I) T_00(I∖k)
"""

import math
from collections.abc import Callable
from functools import cache

import mpmath
import numpy as np

from golem_mp.kinematics.faces import Face, subfaces


def to_mpmath(exact):
    return mpmath.mpc(*(mpmath.mpf(int(x.numerator)) / int(x.denominator) for x in (exact.real, exact.imag)))


def gram(s, face: Face) -> list[list]:
    first, *others = face
    return [[s[i][first] + s[j][first] - s[i][j] - s[first][first] for j in others] for i in others]


def _hub(s, face: Face) -> int | None:
    """A propagator h with R² = m² z_h², or R² = z_h Σ a_i z_i in a box. There the Gram matrix has no inverse."""
    entries = {(i, j) for i in face for j in face if i <= j and s[i][j]}
    for h in face:
        if entries == {(h, h)} or (len(face) == 4 and all((i == h) != (j == h) for i, j in entries)):
            return h
    return None


def _divided_difference(nodes: list, power):
    """Of (x − iδ)^power, at ascending real nodes that may repeat. At zero it is scaleless."""
    if nodes[0] != nodes[-1]:
        upper, lower = (_divided_difference(part, power) for part in (nodes[1:], nodes[:-1]))
        return (upper - lower) / (nodes[-1] - nodes[0])
    order, x = len(nodes) - 1, nodes[0]
    return mpmath.binomial(power, order) * mpmath.exp((power - order) * mpmath.log(x).conjugate()) if x else 0


def _elementary(s, mu2, face: Face, hub: int, pairs: int, labels: tuple[int, ...]):
    """The integral over the Feynman parameters by the formulas of Dirichlet, and of Hermite and Genocchi."""
    k, own, gamma = 2 + pairs - len(face), labels.count(hub), mpmath.gamma
    others = math.prod(math.factorial(labels.count(i)) for i in face if i != hub)
    nodes = sorted(-s[hub][i].real for i in face if i != hub for _ in range(labels.count(i) + 1))

    def times_eps_squared(eps):
        a = k - eps
        if s[hub][hub]:
            integral = (-s[hub][hub] / 2) ** a * gamma(2 * a + own + 1)
        else:
            integral = _divided_difference(nodes, a + len(nodes) - 1) * gamma(a + 1) * gamma(a + own + 1)
        r_gamma = gamma(1 + eps) * gamma(1 - eps) ** 2 / gamma(1 - 2 * eps)
        return eps**2 * gamma(-a) * others * integral / gamma(2 * a + len(labels) + len(face)) * mu2**eps / r_gamma

    series = mpmath.taylor(times_eps_squared, 0, 2, singular=True, chop=False)
    return np.array(series) * (-1) ** (len(labels) + len(face)) * mpmath.mpf(-0.5) ** pairs


def logarithmic_pole(legs: int, pairs: int, labels: tuple[int, ...]):
    """The ultraviolet pole of a coefficient that diverges logarithmically, which is a pure number."""
    simplex = mpmath.mpf(math.prod(math.factorial(labels.count(i)) for i in range(legs)))
    return (-1) ** len(labels) * simplex / math.factorial(len(labels) + legs - 1) / 2**pairs


def reduction(exact_s, mu2, scalar: Callable[[Face], list]) -> Callable:
    """The function from (face, number of 00, other indices) to the coefficients of ε⁻², ε⁻¹ and ε⁰."""
    s = [[to_mpmath(entry) for entry in row] for row in exact_s]
    zero = np.array([mpmath.mpc(0)] * 3)

    def without(items, item):
        return items[: items.index(item)] + items[items.index(item) + 1 :]

    @cache
    def inverse(face):
        return mpmath.matrix(gram(s, face)) ** -1

    @cache
    def t(face, pairs, labels):
        if not set(labels) <= set(face) or not any(s[i][j] for i in face for j in face):
            return zero
        first, others = face[0], face[1:]
        if (hub := _hub(s, face)) is not None:
            return _elementary(s, to_mpmath(mu2), face, hub, pairs, labels)
        if first in labels:  # after a shift of the loop momentum
            rest = without(labels, first)
            return -t(face, pairs, rest) - sum((t(face, pairs, tuple(sorted((*rest, i)))) for i in others), zero)
        f = {k: s[k][first] - s[first][first] for k in others}
        if len(face) == 5 and pairs:  # Four momenta span the space, so a pentagon of rank 2 needs no E00.
            return zero
        if len(face) == 5 and not labels:  # Melrose's sum of boxes
            b = mpmath.matrix([[s[i][j] for j in face] for i in face]) ** -1 * mpmath.ones(5, 1)
            return sum(t(without(face, i), 0, ()) * b_i for i, b_i in zip(face, b, strict=True))
        if pairs:
            total = t(others, pairs - 1, labels) - t(face, pairs - 1, labels) * s[first][first]
            total = total + sum(t(face, pairs - 1, tuple(sorted((*labels, k)))) * f[k] for k in others)
            whole = mpmath.mpf(3 + 2 * pairs + len(labels) - len(face))
            return np.convolve(total, np.array([(2 / whole) ** n / (2 * whole) for n in range(3)]))[:3]
        if not labels:
            return np.array(scalar(face))
        rest, total = labels[1:], zero
        for column, k in enumerate(others):
            term = t(without(face, k), 0, rest) - t(others, 0, rest) - t(face, 0, rest) * f[k]
            if k in rest:
                term = term - t(face, 1, without(rest, k)) * 2 * rest.count(k)
            total = total + term * inverse(face)[others.index(labels[0]), column]
        return total

    return t


def faces_to_reduce(s) -> list[Face]:
    faces = subfaces(tuple(range(len(s))), smallest=2)
    return [face for face in faces if any(s[i][j] for i in face for j in face) and _hub(s, face) is None]
