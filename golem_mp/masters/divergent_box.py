"""The six-dimensional box with masses, where one of its triangles has det S = 0, as all divergent ones have.

Write Y = −S/2 and Q = z·Y·z. The box is finite. It is Σ_j c_j K(F∖j, −1) over the triangles with det S ≠ 0, plus
a remainder. All its logarithms are taken on the real simplex, where Q lies in the lower half plane.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from golem_mp.kinematics.faces import FaceGeometry, facets
from golem_mp.kinematics.linear import ONE, ZERO, Matrix, dot, null_space, submatrix
from golem_mp.masters.edge_integrals import Line, Lines, Number, mixed_dot, sharpened
from golem_mp.precision.exact import Exact
from golem_mp.precision.tracked import Tracked, choose

_NO_ZERO = np.pi - np.pi / 32
"""A line whose phase changes by less has no zero between its ends."""


def remainder(lines: Lines, box: FaceGeometry, is_finite: Sequence[bool]) -> Tracked | None:
    """K(F, −1, 1) less its finite triangles, for det G ≠ 0 ≠ det S. None where neither formula holds."""
    y = [[entry / -2 for entry in row] for row in box.s]
    for i, j, a, b in itertools.permutations(range(4)):
        if not (y[i][i] or y[i][j] or y[j][j]):
            legs, edge = [(y[n][a] * 2, y[n][b] * 2) for n in (i, j)], (y[a][a], y[a][b], y[b][b])
            total = _collinear(lines, legs, edge, (is_finite[j], is_finite[i])) if any(edge) else None
            break
    else:
        total = _soft(lines, y, is_finite)
    return total and total * box.centre.rho


def _collinear(lines: Lines, legs: Matrix, edge: tuple[Exact, Exact, Exact], is_finite: Sequence[bool]) -> Tracked:
    """The remainder over ρ, where the massless propagators 0 and 1 meet at a light-like leg.

    Merge the others as z_a = (1 − u) y, z_b = u y. Then Q = y (f₀ z₀ + f₁ z₁ + h y), where f₀ and f₁ are linear
    in u and h is Q on the edge (a, b), and the box is

        ∫ du (f₀ T₀ − f₁ T₁)/(f₀ − f₁),        T_i = (ln h − ln f_i)/(h − f_i)

    Each ∫ du T_i is a triangle. With L(r) = Li₂(1 − r), partial fractions leave 2/(f₀(0) f₁(1) − f₀(1) f₁(0)) times

        2 ∫ ln(f₁/f₀) d ln f₀ − 2 ΔL(f₁/f₀) + X₀ − X₁,        X_i = ΔL(h/f_i) − ∫ ln(h/f_i) d ln f_i

    If that triangle has det S = 0, then f_i divides h. It is not split off, and X_i = 2 ΔL(h/f_i).
    """
    f = [lines.line(*leg) for leg in legs]
    x = []
    for (start, stop), f_i, has_triangle in zip(legs, f, is_finite, strict=True):
        change = _dilog_change(lines, (edge[0], edge[1] * 2, edge[2]), (start, stop))
        if has_triangle:
            g, other = lines.factors(*edge)
            product = dot(edge, (stop * stop, start * stop * -2, start * start))
            crosses = sharpened(g.crossed(f_i), other.crossed(f_i), product)
            logs = lines.log_dlog(g, f_i, crosses[0]) + lines.log_dlog(other, f_i, crosses[1])
            x.append(change - logs + lines.log_dlog(f_i, f_i))
        else:  # a common zero between the ends is the triangle's Landau singularity
            is_clear = np.abs(f_i.log_change.rough_imag) < _NO_ZERO
            x.append((change * 2).widened(np.where(is_clear, -np.inf, np.inf)))
    shared = lines.log_dlog(f[1], f[0]) - lines.log_dlog(f[0], f[0]) - _dilog_change(lines, legs[1], legs[0])
    return (shared * 2 + x[0] - x[1]) * lines.rounded(2 / f[0].crossed(f[1]))


def _dilog_change(lines: Lines, top: Sequence[Exact], bottom: Sequence[Exact]) -> Tracked:
    """ΔL(top/bottom), from the coefficients of two forms in 1 − u and u. At an end the lowest power counts."""

    def at_start(upper: Sequence[Exact], lower: Sequence[Exact]) -> Tracked:
        m, n = (next(power for power, entry in enumerate(form) if entry) for form in (upper, lower))
        return lines.dilog(upper[min(m, n)], lower[min(m, n)], lines.log(upper[m]) - lines.log(lower[n]))

    return at_start(top[::-1], bottom[::-1]) - at_start(top, bottom)


def _log_dlog(lines: Lines, factors: tuple[Line, Line], w: Line) -> Tracked:
    return lines.log_dlog(factors[0], w) + lines.log_dlog(factors[1], w)


def _soft(lines: Lines, y: Matrix, is_finite: Sequence[bool]) -> Tracked | None:
    """The remainder over ρ, where the triangle without the *apex* has Y p = 0. A soft propagator is such a p.

    At z_apex = 1, Q grows along p at the constant rate 2κ, with κ = (Y p)_apex. So Gauss's theorem leaves one
    quadrant for each edge (a, b) of the triangle, opposite j. With h for Q on that edge, the remainder is

        Σ_j p_j/κ [ ∫ du (ln h − ln 2κ)/h − ∫ dz_a dz_b/Q ],        Σ p = 1

    The quadrant is cut off at z_a + z_b = 1/λ, and ln λ is dropped. If the apex is soft as well, the quadrant
    cancels against its divergent triangle.
    """
    apex = is_finite.index(False)
    triangle = facets((0, 1, 2, 3))[apex]
    p = null_space(submatrix(y, triangle, triangle))[0]
    kappa = dot(p, [y[apex][j] for j in triangle])
    # ln κ drops out unless p lies within the triangle, and then κ is in the lower half plane.
    log_kappa = _log_about_below(lines, 2 * kappa / (sum(p) or 1))
    total = lines.arithmetic.number(0)
    for j, p_j, (a, b) in zip(triangle, p, facets(triangle), strict=True):
        if not is_finite[j] and (y[apex][apex] or y[apex][a] or y[apex][b]):
            return None
        if not p_j:
            continue
        if not (y[a][a] and y[b][b]):
            return None
        g, other = factors = lines.factors(y[a][a], y[a][b], y[b][b])
        root = other.crossed(g)
        # du/h = d ln(g/g′)/root. The quadrant's arc cancels ∫ ln h d ln g.
        term = -_log_dlog(lines, factors, other) - log_kappa * (g.log_change - other.log_change)
        term = term + (_log_dlog(lines, factors, g) if not is_finite[j] else -_sides(lines, y, apex, a, b, g, root))
        total = total + term * lines.rounded(p_j / kappa / root)
    return total


def _log_about_below(lines: Lines, x: Exact) -> Tracked:
    """ln(x − iδ) in the lower half plane, and any logarithm elsewhere."""
    return lines.rounded(x).log().turned_towards(-np.pi / 2)


def _sides(lines: Lines, y: Matrix, apex: int, a: int, b: int, g: Line, root: Number) -> Tracked:
    """root · ∫ dz_a dz_b/Q − ∫ ln h d ln g.

    Q = σ + W W′, where W = w + g(0) z_a + g(1) z_b and σ is Q at its centre. By Stokes's theorem the first term is
    ∮ (ln Q − ln σ) d ln W. On a side, each factor q of Q gives L(q/q*) at the apex and its limit far away,
    where q* is q at W = 0. The integer n makes up for the sheets of ln q*, and is zero if W vanishes on the side.
    """
    arithmetic = lines.arithmetic
    m, y_a, y_b = y[apex][apex], y[apex][a], y[apex][b]
    across = y_a * (y_a * y[b][b] - y_b * y[a][b]) + y_b * (y_b * y[a][a] - y_a * y[a][b])
    sigma = m + across / (y[a][b] * y[a][b] - y[a][a] * y[b][b])
    log_sigma = _log_about_below(lines, sigma)
    w = mixed_dot((y_a, -y_b), g.values[::-1])
    w = w and w * 2 / root

    def side(end: int, slope: Number) -> Tracked:
        total, phase = arithmetic.number(0), -log_sigma.rough_imag
        factors, pole = lines.factors(m, y[apex][end], y[end][end]), w and -(w / slope)
        first, second = (mixed_dot(q.values, (ONE, pole)) for q in factors)
        for q, at_pole in zip(factors, sharpened(first, second, sigma), strict=True):
            shift = q.values[1] * pole
            log = lines.log_on(q, at_pole) if shift else q.logs[0]
            total = total + lines.dilog(q.values[0], at_pole, q.logs[0] - log, shift)
            total, phase = total - lines.dilog(at_pole, ZERO, q.logs[1] - log), phase + log.rough_imag
        if not w:
            return total
        n = arithmetic.windings(phase)
        return choose(n != 0, lambda: total + lines.rounded(slope / w).log_near(0) * arithmetic.turns(n), lambda: total)

    return side(a, g.values[0]) - side(b, g.values[1]) - log_sigma * g.log_change
