"""The scalar four-mass box without masses, in six or more dimensions, as a one-dimensional integral.

No leg is light-like, so R² is linear in no two parameters. Instead Gauss's theorem leads twice to the boundary.
With x = R², any H with B H + (1 + 2Bx) H′ = Φ_(k+1)(x) + constant gives

    ∫_F Φ_k(x) = Σ_j b_j ∫_(F∖j) H′(x),      ∫_triangle H′(x) = ½ Σ_l c_l ∫_(edge l) (H(x) − H(ρ))/(x − ρ)

On an edge x = Y (1 − v²)/4, with v from 0 to 1. If a triangle's ρ lies far from all its x, any constant may stand
for H(ρ). With zero, the factor is b_l/(1 + 2Bx) in that triangle's b and B, and no 1/det G is left.
"""

import itertools
from collections.abc import Callable
from math import factorial

import numpy as np
from gmpy2 import mpq

from golem_mp.kinematics.faces import Face, FaceGeometry, Geometry, facets
from golem_mp.kinematics.linear import ZERO, largest_entry
from golem_mp.masters.divided_differences import harmonic
from golem_mp.masters.logarithms import log_below
from golem_mp.masters.unreduced import Integrate, spread_of, with_pole
from golem_mp.precision.exact import Exact
from golem_mp.precision.laurent import Laurent
from golem_mp.precision.tracked import Arithmetic, Tracked

_Primitive = Callable[[Tracked, Tracked, Tracked], Tracked]
"""H, from x, ln(x − iδ) and 1 + 2Bx."""


def has_small_b(part: FaceGeometry) -> bool:
    """B̂ < ¼, where H is a quickly converging series for every k."""
    return bool(4 * abs(sum(part.b, ZERO)) * largest_entry(part.s) < 1)


def four_mass_box(arithmetic: Arithmetic, integrate: Integrate, geometry: Geometry, face: Face, k: int) -> Laurent:
    """K(F, k, 1) for det S ≠ 0: for k = −1, and with `has_small_b` for every k above."""
    box = geometry[face]
    total_b = sum(box.b, ZERO)
    primitive = _series(arithmetic, total_b, k) if has_small_b(box) else _closed_form(arithmetic, total_b)
    edges = list(itertools.combinations(face, 2))
    tops = [-geometry.s[i][j] / 4 for i, j in edges]

    # A term is weight · (H(x) − offset)/(1 + 2Bx), with the B of a triangle and the x of one of its edges.
    terms: list[tuple[int, Exact, Exact, Tracked]] = []
    for b_j, triangle in zip(box.b, facets(face), strict=True):
        if b_j:
            own = sum(geometry[triangle].b, ZERO)
            offset = arithmetic.number(0)
            if abs(own) * largest_entry(box.s) > 1:
                rho = -1 / (2 * own)
                offset = primitive(
                    arithmetic.number(rho), log_below(arithmetic, rho), arithmetic.number(1 - total_b / own)
                )
            parts = zip(geometry[triangle].b, facets(triangle), strict=True)
            terms += [(edges.index((i, j)), b_j * b_l, own, offset) for b_l, (i, j) in parts if b_l]

    def column(numbers: list[Exact]) -> Tracked:
        return arithmetic.vector(numbers).reshape(-1, 1)

    sources = np.array([edge for edge, *_ in terms])
    weights, offsets = column([weight for _, weight, *_ in terms]), arithmetic.stack([t[3] for t in terms])
    log_tops = arithmetic.stack([log_below(arithmetic, top) for top in tops]).reshape(-1, 1)

    def integrand(v: Tracked, complement: Tracked) -> Tracked:
        w, square = complement * (1 + v), v * v

        def linear(slopes: list[Exact]) -> Tracked:
            """1 + slope · w, from the nearer end of the edge."""
            from_middle = column([1 + slope for slope in slopes]) - column(slopes) * square
            return from_middle.replaced(w.log2_modulus < -1, column(slopes) * w + 1)

        h = primitive(column(tops) * w, log_tops + w.log(), linear([2 * total_b * top for top in tops]))
        parts = (h[sources] - offsets.reshape(-1, 1)) * weights / linear([2 * own * tops[n] for n, _, own, _ in terms])
        return sum((parts[n] for n in range(1, len(terms))), parts[0]).reshape(-1, 1)

    spread = spread_of([*tops, *(1 / own for _, _, own, _ in terms if abs(own) * largest_entry(box.s) > 1)])
    if not has_small_b(box):
        spread += max(0, spread_of([1 / total_b, largest_entry(box.s)]))
    return with_pole(arithmetic, box.s, geometry.mu2, k, 0, integrate(integrand, spread))


def _closed_form(arithmetic: Arithmetic, b: Exact) -> _Primitive:
    """For k = −1: B H = ln x + [2 ln(1 + σ) + ln ρ − ln x]/σ, with σ² = 1 + 2Bx and ρ = −1/(2B).

    It is even in σ. It is used as [2 ln(1 + σ) + ln ρ + (σ − 1) ln x]/σ, where σ − 1 = 2Bx/(1 + σ).
    """
    log_rho = log_below(arithmetic, -1 / (2 * b))

    def primitive(x: Tracked, log_x: Tracked, sigma_squared: Tracked) -> Tracked:
        sigma = sigma_squared.sqrt()
        bracket: Tracked = sigma.log1p() * 2 + log_rho + x * (2 * b) / (sigma + 1) * log_x
        return bracket / (sigma * arithmetic.number(b))

    return primitive


def _series(arithmetic: Arithmetic, b: Exact, k: int) -> _Primitive:
    """H = x^(k+2) Σ_n (Bx)^n (p_n ln x + q_n), for |2Bx| ≤ ¼. With m = n + k + 2,

    (m + 1) p_(n+1) = −(2m + 1) p_n,        (m + 1) q_(n+1) = −(2m + 1) q_n − 2 p_n − p_(n+1)
    """
    bits = arithmetic.backend.bits
    p = [mpq(1, factorial(k + 2))]
    q = [-harmonic(k + 2) * p[0]]
    for m in range(k + 2, k + 4 + bits // 2):
        p.append(-(2 * m + 1) * p[-1] / (m + 1))
        q.append(-((2 * m + 1) * q[-1] + 2 * p[-2] + p[-1]) / (m + 1))
    coefficients = [(arithmetic.number(p_n), arithmetic.number(q_n)) for p_n, q_n in zip(p, q, strict=True)]

    def primitive(x: Tracked, log_x: Tracked, _: Tracked) -> Tracked:
        ratio = x * b
        terms = min(int(bits / -(1 + np.max(ratio.log2_modulus))) + 2, len(p) - 1)
        # The rest of each series is estimated as twice its first term.
        with_log, plain = (arithmetic.number(0).widened(first.log2_modulus + 1) for first in coefficients[terms])
        for p_n, q_n in reversed(coefficients[:terms]):
            with_log, plain = with_log * ratio + p_n, plain * ratio + q_n
        total = with_log * log_x + plain
        for _power in range(k + 2):
            total = total * x
        return total

    return primitive
