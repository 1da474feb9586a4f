"""The finite triangle, and the finite box with a massless propagator or a light-like leg, in four dimensions.

Write Y = −S/2 and Q = z·Y·z. If the box's leg (0, 1) is light-like, Q is linear in z₀ at fixed t = z₀ + z₁. So

    K = ∫ d²z t/(U V),        U = V + 2t A

over a triangle (t, z₂, z₃), where U and V are Q on the facets z₁ = 0 and z₀ = 0, and A is linear. If propagator 0
is massless, the same holds with t = z₁ and U = 2t A. The triangle is that case with 2A = Σ z.

Let z₂ + κ z₃ be a factor of Q on the edge (2, 3), and set it to 1. On this pencil of lines U and V are linear in z₃,
and the integrand is d ln(U/V) ∧ dt/(2P), with a quadratic P(t) whose discriminant is 4 det Y. At each of its roots
t = −y, U/V is a constant G. By Stokes's theorem

    K = Σ_y 1/(2P′(−y)) ∮ (ln U/V − ln G) d ln(t + y)

On the sides z₃ = 0 and z₂ = 0, each linear factor f₀ + f₁ t of U and V gives Li₂(1 − y f₁/f₀) − ln f₀ ln y.
ln G counts only if t + y has a zero in the triangle. There U and V lie in the lower half plane, which fixes its sheet.
"""

import itertools
from collections import Counter
from typing import NamedTuple

import numpy as np

from golem_mp.kinematics.faces import FaceGeometry
from golem_mp.kinematics.linear import ONE, ZERO, Matrix, Vector, submatrix
from golem_mp.masters.edge_integrals import Line, Lines, Number, mixed_dot
from golem_mp.masters.logarithms import dilog_of_complement
from golem_mp.precision import Doubles, Mask
from golem_mp.precision.exact import Exact
from golem_mp.precision.tracked import Tracked, choose, weighted_sum

_PHASE_ROUNDING = 2.0**-46


def pencil_triangle(lines: Lines, triangle: FaceGeometry) -> Tracked:
    """K(F, −1, 1), for det G ≠ 0 ≠ det S."""
    y = [[ZERO, *[ONE / 2] * 3], *([ONE / 2, *(entry / -2 for entry in row)] for row in triangle.s)]
    order = min(((0, *rest) for rest in itertools.permutations((1, 2, 3))), key=lambda order: _cost(y, order))
    return _Pencil(lines, submatrix(y, order, order), is_triangle=True).integral(triangle.det_g / -16)


def pencil_box(lines: Lines, box: FaceGeometry) -> Tracked | None:
    """K(F, −2, 1), for det S ≠ 0 in the box and its triangles."""
    y = [[entry / -2 for entry in row] for row in box.s]
    firsts = [(i, j) for i, j in itertools.permutations(range(4), 2) if not y[i][i] or _is_light_like(y, i, j)]
    orders = [order for order in itertools.permutations(range(4)) if order[:2] in firsts]
    if not orders:
        return None
    order = min(orders, key=lambda order: _cost(y, order))
    return _Pencil(lines, submatrix(y, order, order), is_triangle=False).integral(box.det_s / 16)


def _is_light_like(y: Matrix, i: int, j: int) -> bool:
    return bool(y[i][i] + y[j][j] == y[i][j] + y[i][j])


def _cost(y: Matrix, order: tuple[int, ...]) -> tuple[bool, ...]:
    """Zero masses and a light-like edge (2, 3) save dilogarithms. One on a mass shell may be nearly light-like."""
    first, _, a, b = order
    if not y[b][b]:
        return bool(y[first][first]), False, bool(y[a][b])
    return bool(y[first][first]), True, not _is_light_like(y, a, b), y[a][b] * 2 in (y[a][a], y[b][b])


class _Term(NamedTuple):
    """weight · Li₂(1 − r), with ln r = log."""

    weight: int
    r: Number
    log: Tracked


class _Pencil:
    def __init__(self, lines: Lines, y: Matrix, is_triangle: bool) -> None:
        self._lines, self._y, self._is_triangle = lines, y, is_triangle
        self._a = [y[0][j] - y[1][j] if y[0][0] else y[0][j] for j in range(4)]
        self._factor = lines.factors(y[2][2], y[2][3], y[3][3])[1] if y[3][3] else lines.line(ONE, ONE)
        self._kappa = self._factor.values[1] if y[3][3] else ZERO
        # Along a line of the pencil, A grows at this slope, and V at 2 (v t + d).
        self._slope, self._v, self._d = map(self._along_pencil, (self._a, y[1], y[2]))
        self._terms: list[_Term] = []

    def _along_pencil(self, form: Vector) -> Number:
        return mixed_dot((form[3], form[2]), (ONE, -self._kappa))

    def integral(self, det_y: Exact) -> Tracked:
        """P = slope · V − 2 (v t + d) A on the side z₃ = 0, which is square · t² + 2 linear · t + constant."""
        lines, y, a = self._lines, self._y, self._a
        square, linear, constant = (
            self._along_pencil([a[n] * y[i][k] - y[i][n] * a[k] - y[k][n] * a[i] for n in range(4)])
            for i, k in ((1, 1), (1, 2), (2, 2))
        )
        if not (square and constant):
            root = linear
        elif not square + constant - linear * 2:  # y = 1, as with a light-like leg
            root = linear - square
        else:
            root = lines.extended(det_y).sqrt()
            root = root.negated_where(np.cos(root.phase - lines.extended(linear).phase) < 0)
        larger = linear + root
        total = self._boundary(constant and constant / larger, root, 1)
        total = total + self._boundary(larger / square if square else None, root, -1)
        if self._terms:
            weights, r, logs = zip(*self._terms, strict=True)
            ratios = lines.arithmetic.extended.stack(list(map(lines.extended, r)))
            dilogs = dilog_of_complement(lines.rounded(ratios), lines.rounded(1 - ratios), lines.arithmetic.stack(logs))
            total = total + weighted_sum(dilogs, weights)
        return total / lines.rounded(root * 4)

    def _side(self, j: int) -> list[tuple[int, Line]]:
        """The factors of U/V between the corners j and t, with their powers."""
        lines, y = self._lines, self._y
        if j == 3 and not y[3][3]:  # κ = 0, and the directions round the corner take the place of the side
            return [(1, lines.line(y[2][3] if y[0][0] else ZERO, y[0][3])), (-1, lines.line(y[2][3], y[1][3]))]
        u = (y[j][j], y[0][j], y[0][0]) if y[0][0] else (ZERO, y[0][j], y[0][1] * 2)
        return [(1, f) for f in lines.factors(*u)] + [(-1, f) for f in lines.factors(y[j][j], y[1][j], y[1][1])]

    def _boundary(self, pole: Number | None, root: Number, sign: int) -> Tracked:
        """sign · ∮ at the root y = `pole`, where P′ = 2 sign · root. Its dilogarithms are put off until all are known.

        A y that is 0, or None for ∞, stands for that limit, in which its logarithm cancels.
        """
        lines, arithmetic, factor = self._lines, self._lines.arithmetic, self._factor
        near, far = [(-sign * power, f) for power, f in self._side(2)], [(sign * p, f) for p, f in self._side(3)]
        if not pole:
            return self._sides(near, pole, arithmetic.number(0)) + self._sides(far, pole, factor.log_change)
        phase, other_phase, phase_of_g = self._phases(lines.extended(root * sign))
        log = lines.rounded(pole).log().turned_towards(phase)

        def g() -> Tracked:
            ratio = lines.extended(pole * self._slope) / lines.extended(pole * self._v - self._d)
            return lines.rounded(ratio + 1 if self._y[0][0] else ratio)

        other = pole
        windings: Doubles | int = 0
        if factor.is_constant:
            total = self._sides(near + far, pole, log)
        else:
            other = pole * self._kappa
            other_log = lines.rounded(other).log().turned_towards(other_phase)
            windings = arithmetic.windings(other_log.rough_imag - log.rough_imag - factor.log_change.rough_imag)
            plain = self._sides(near, pole, log) + self._sides(far, other, other_log)
            total = choose(
                windings != 0,
                lambda: plain + g().log().turned_towards(phase_of_g) * arithmetic.turns(windings * sign),
                lambda: plain,
            )
        if self._is_triangle:
            return total
        # Where G is off its cut, the sum is continuous as y and κy cross theirs.
        is_clear = _is_off_cut(lines.rounded(pole), phase) & _is_off_cut(lines.rounded(other), other_phase)
        is_clear = is_clear & ((windings == 0) | _is_off_cut(g(), phase_of_g)) | _is_off_cut(g(), 0)
        return total.widened(np.where(is_clear, -np.inf, np.inf))

    def _phases(self, root: Tracked) -> tuple[Doubles | float, ...]:
        """The middles of the sheets of ln y, ln κy and ln G.

        With real invariants all three can lie on their cuts. The −iδ of Y₁₁ then moves them off: Im y has the sign
        of −slope/P′, and Im G that of d/P′. The triangle has U > 0, and needs none of that.
        """
        if self._is_triangle:
            return 0, 0, np.pi / 2
        if any(entry.imag for row in self._y for entry in row):
            return 0, 0, 0
        slope, d, kappa = map(self._lines.extended, (self._slope, self._d, self._factor.values[1]))
        has_real_kappa = np.abs(_real_sign(d)) if isinstance(self._d, Tracked) else 1
        phase = _real_sign(slope / root) * has_real_kappa * (-np.pi / 2)
        return phase, phase * _real_sign(kappa), _real_sign(d / root) * (np.pi / 2)

    def _sides(self, factors: list[tuple[int, Line]], pole: Number | None, log: Tracked) -> Tracked:
        """Σ power · ∫₀^∞ ln f d ln(t + y), but for the terms that do not depend on y."""
        lines, arithmetic = self._lines, self._lines.arithmetic
        total = weighted_sum(arithmetic.stack([f.logs[0] for _, f in factors]), [-power for power, _ in factors]) * log
        powers: Counter[Line] = Counter()
        for power, f in factors:
            powers[lines.line(ONE, ONE) if f.is_constant else f] += power
        for f, power in powers.items():
            (start, stop), log_r = f.values, log + f.log_change
            if stop and (pole is None or not start):
                total = total + lines.dilog(ONE, ZERO, log_r) * power
            elif not (stop and pole):
                total = total + arithmetic.zeta(2) * power
            elif power and (r := pole * (stop / start)) - 1:
                self._terms.append(_Term(power, r, log_r))
        return total


def _real_sign(z: Tracked) -> Doubles:
    """The sign of a number that is real or imaginary. It is 0 for the latter, and where rounding hides it."""
    return np.where(z.error - z.log2_modulus < -8, np.nan_to_num(np.rint(np.cos(z.phase))), 0)[()]


def _is_off_cut(z: Tracked, phase: Doubles | float) -> Mask:
    """Whether no error can change which sheet of the logarithm is nearest to this phase."""
    return np.abs((z.phase - phase) % (2 * np.pi) - np.pi) > 4 * (np.exp2(z.error - z.log2_modulus) + _PHASE_ROUNDING)
