"""A linear form A with A·S⁻¹·A = 0 that has no zero on the Feynman simplex of a box.

For positive vectors a and b, A = a + t b is such a form if t solves a quadratic. Doubles pick the best of some
pairs. Any pick is valid, as long as the phases of the result pass the test at the end.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from golem_mp.kinematics.linear import Matrix, dot
from golem_mp.precision.backends.protocol import Doubles
from golem_mp.precision.tracked import Indices, Tracked

_MARGIN = np.pi / 32
_PRICE_OF_RANGE = 1 / 16
"""In radians for each bit between the largest and the smallest |A_j|, which cost accuracy."""
_ROW, _COLUMN = np.divmod(np.arange(16), 4)


def _pairs() -> NDArray[np.float64]:
    """Vectors near the corners and the middle, with odd weights so that no edge is special for them."""
    weights = np.array([[67, 83, 53, 97], [89, 59, 73, 61]]) / 64
    pairs = []
    for nearness in (1 / 4, 1 / 32, 1 / 1024):
        points = [np.eye(4)[j] + nearness * weights for j in range(4)] + [weights] * (nearness > 1 / 8)
        pairs += [(a[0], b[1]) for a, b in itertools.combinations(points, 2)]
    return np.array(pairs)


_PAIRS = _pairs()
_PRODUCTS = np.array([_PAIRS[:, i, _ROW] * _PAIRS[:, j, _COLUMN] for i, j in ((0, 0), (0, 1), (1, 1))])


class Chart(NamedTuple):
    form: Tracked
    inverse: Tracked
    log: Tracked
    """ln A_j, on one sheet over the whole simplex."""
    pole: Tracked
    """S⁻¹ A."""
    is_valid: Doubles
    """Whether the A_j lie in an open half plane, so that A has no zero on the simplex."""

    def phase_of_rho(self, w: Tracked, corners: Indices) -> Doubles:
        """For each triangle, a phase within π of that which Q/A² has where W = 0; NaN if rounding hides it.

        Q has its phase within π/2 of −π/2. If A varies by less than π/2, that settles it. Otherwise the zero of W is
        located. If it lies outside the triangle, then any phase will do.
        """
        phases = self.log.rough_imag
        is_narrow = np.ptp(phases, axis=0) < np.pi / 2 - _MARGIN
        middle = np.broadcast_to((phases.max(axis=0) + phases.min(axis=0)) / 2, phases.shape)
        if not np.all(is_narrow):
            own, log2_moduli, errors = (
                x.reshape(4, 3, *x.shape[1:]) for x in (phases[corners], w.log2_modulus, w.error - w.log2_modulus)
            )
            turned = w.phase.reshape(own.shape) + own
            lengths = np.exp2(log2_moduli.min(axis=1)[:, None] - log2_moduli)
            sines = np.abs(np.sin(np.roll(turned, 1, axis=1) - np.roll(turned, 2, axis=1)))
            there = (lengths * sines * np.exp(1j * own)).sum(axis=1)
            # `there` is wrong by less than 24 times this, and so its phase by less than 0.4.
            doubt = np.exp2(np.maximum(errors.max(axis=1), self.log.error.max(axis=0)))
            doubt = doubt + 1e-12 + 1e-15 * np.abs(log2_moduli).max(axis=1)
            # From the middle, so that this error cannot carry it across ±π.
            offset = np.angle(there * np.exp(-1j * middle))
            middle = middle + np.where(is_narrow, 0, np.where(np.abs(there) > 64 * doubt, offset, np.nan))
        return -np.pi / 2 - 2 * middle


def tangent_chart(y: Tracked, s_inverse: Matrix) -> Chart:
    """`y` holds the 16 entries of Y = −S/2."""
    arithmetic = y.arithmetic
    scales = np.rint(
        np.nan_to_num(y.log2_modulus.reshape(4, 4, *y.log2_modulus.shape[1:]).max(axis=1) / 2, posinf=0, neginf=0)
    )
    pair, root_phase = _best_pair(arithmetic.vector([entry for row in s_inverse for entry in row]), scales)
    a, b = (arithmetic.dyadic(np.moveaxis(np.choose(pair[..., None], _PAIRS[:, n]), -1, 0), scales) for n in (0, 1))
    image_a, image_b = ([dot(row, vector) for row in s_inverse] for vector in (a, b))
    alpha, beta, gamma = dot(a, image_a), dot(b, image_a), dot(b, image_b)
    root = arithmetic.number(beta * beta - alpha * gamma).sqrt()
    root = root.negated_where(np.cos(root.phase - root_phase) < 0)
    t, other = (root - beta) / gamma, arithmetic.number(-alpha) / (root + beta)
    t = t.replaced(other.error < t.error, other)
    form = arithmetic.vector(a) + arithmetic.vector(b) * t
    # Each A_j lies between the positive axis and t, so the principal logarithm is continuous.
    log = form.log()
    is_valid = (np.ptp(log.rough_imag, axis=0) < np.pi - _MARGIN) & (log.error.max(axis=0) < -8)
    return Chart(form, 1 / form, log, arithmetic.vector(image_a) + arithmetic.vector(image_b) * t, is_valid)


def _best_pair(s_inverse: Tracked, scales: Doubles) -> tuple[Doubles, Doubles]:
    """Which pair, and the phase of the square root in t = (√(β² − αγ) − β)/γ."""
    log2_moduli = s_inverse.log2_modulus + (scales[_ROW] + scales[_COLUMN])
    balanced = np.nan_to_num(np.exp2(log2_moduli - log2_moduli.max(axis=0) + 1j * s_inverse.phase / np.log(2)))
    # Without BLAS, whose rounding depends on how many points there are.
    alpha, beta, gamma = np.einsum("npe,e...->n...p", _PRODUCTS, balanced)
    root = np.sqrt(beta * beta - alpha * gamma)
    roots = np.concatenate([root, -root], axis=-1)
    t = (roots - np.concatenate([beta, beta], axis=-1)) / np.concatenate([gamma, gamma], axis=-1)
    ratios = np.tile(_PAIRS[:, 1] / _PAIRS[:, 0], (2, 1))
    # The phase of A_j moves steadily with b_j/a_j, so two of the four are extreme.
    spread = np.abs(np.angle((1 + t * ratios.max(axis=1)) / (1 + t * ratios.min(axis=1))))
    cost = spread + _PRICE_OF_RANGE * (np.abs(np.log2(np.abs(t))) + np.log2(ratios.max(axis=1)))
    best = np.nan_to_num(cost + 4 * (spread > np.pi - 2 * _MARGIN), nan=np.inf).argmin(axis=-1)
    return best % len(_PAIRS), np.angle(np.take_along_axis(roots, best[..., None], axis=-1)[..., 0])
