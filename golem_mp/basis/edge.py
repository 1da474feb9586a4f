"""The integral of 1/R² along an edge, on which the bubble and the ray integral both rest."""

from typing import NamedTuple

import numpy as np

from golem_mp.precision.tracked import Tracked


class EdgeLogarithm(NamedTuple):
    """∫₀¹ dx / (e₀ (1−x)² + 2h x (1−x) + e₁ x²) = log / (2d)."""

    d: Tracked
    log: Tracked


def edge_logarithm(e0: Tracked, e1: Tracked, h: Tracked, d_squared: Tracked) -> EdgeLogarithm:
    """log = ln((h + d)/e₀) + ln((h + d)/e₁), where d² = h² − e₀e₁ and Re(d/h) ≥ 0.

    The arguments are vectors, with e₀, e₁ and h in the closed lower half plane. The sum is taken as one
    logarithm, ln(1 + 2d (h + d)/(e₀e₁)), which is accurate also for small d, plus a multiple of 2πi.
    """
    arithmetic = h.arithmetic
    h_phase = -np.abs(h.phase)
    d = d_squared.sqrt()
    tilt = d.phase - h_phase
    flipped = np.cos(tilt) < 0
    d = d.negated_where(flipped)
    root = h + d
    principal = ((d + d) * root / (e0 * e1)).log1p()

    # Half the imaginary part, from phases that no rounding can carry across a cut.
    turn = (root.phase - h_phase + np.pi) % (2 * np.pi) - np.pi
    half = h_phase + turn + (np.abs(e0.phase) + np.abs(e1.phase)) / 2
    # Below a threshold d/h is imaginary and either sign of d may have come out. One of them overshoots ±π.
    sine = np.where(flipped, -1, 1) * np.sin(tilt)
    overshoots = (2 * np.abs(half) > 1.5 * np.pi) & (2 * sine * np.sign(half) > 1)
    half = half - 2 * np.pi * np.sign(half) * overshoots
    windings = np.rint((2 * half - principal.rough_imag) / (2 * np.pi)).astype(int)
    if not windings.any():
        return EdgeLogarithm(d, principal)
    sheets = arithmetic.vector([-4, -2, 0, 2, 4]) * arithmetic.i_pi
    return EdgeLogarithm(d, principal + sheets[np.clip(windings, -2, 2) + 2])
