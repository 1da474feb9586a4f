"""The roots of R² on an edge, on which the bubble, the closed forms and the ray integral all rest.

There R² = e₀ (1−x)² + 2h x (1−x) + e₁ x², with e₀, e₁ and h in the closed lower half plane, and d² = h² − e₀e₁.
"""

from typing import NamedTuple

import numpy as np

from golem_mp.precision.backends.protocol import Doubles
from golem_mp.precision.tracked import Tracked


class EdgeRoot(NamedTuple):
    """R² = (e₀ (1−x) + root · x) (root · (1−x) + e₁ x)/root, where root = h + d and Re(d/h) ≥ 0."""

    d: Tracked
    root: Tracked
    phase: Doubles
    """arg root, as the first factor reaches it from arg(e₀ − iδ)."""


def edge_root(e0: Tracked, e1: Tracked, h: Tracked, d_squared: Tracked) -> EdgeRoot:
    """The phase comes from others that no rounding can carry across a cut. It is NaN if one of those is.

    root/√(e₀e₁) = e^(u + iv) must have |v| ≤ π. As d/h = tanh(u + iv), a v beyond ±π needs u ≤ 0, and then d/h is close
    to ±i in phase. For π/2 < |v| ≤ π, Im(d/h) never has the sign of v.
    """
    h_phase = -np.abs(h.phase)
    d = d_squared.sqrt()
    tilt = d.phase - h_phase
    flipped = np.cos(tilt) < 0
    d = d.negated_where(flipped)
    root = h + d
    phase = h_phase + (root.phase - h_phase + np.pi) % (2 * np.pi) - np.pi
    # Below a threshold d/h is imaginary and either sign of d may have come out. One of them overshoots ±π.
    half = phase + (np.abs(e0.phase) + np.abs(e1.phase)) / 2
    if (is_far := 2 * np.abs(half) > 1.5 * np.pi).any():
        sine = np.where(flipped, -1, 1) * np.sin(tilt)
        phase = phase - 2 * np.pi * np.sign(half) * (is_far & (2 * sine * np.sign(half) > 1))
    return EdgeRoot(d, root, np.where(np.isnan(tilt + half), np.nan, phase))


class EdgeLogarithm(NamedTuple):
    """∫₀¹ dx/R² = log/(2d)."""

    d: Tracked
    log: Tracked


def edge_logarithm(e0: Tracked, e1: Tracked, h: Tracked, d_squared: Tracked) -> EdgeLogarithm:
    """log = ln((h + d)/e₀) + ln((h + d)/e₁), for vectors.

    The sum is taken as one logarithm, ln(1 + 2d (h + d)/(e₀e₁)), which is accurate also for small d, plus a
    multiple of 2πi.
    """
    d, root, phase = edge_root(e0, e1, h, d_squared)
    principal = ((d + d) * root / (e0 * e1)).log1p()
    return EdgeLogarithm(d, principal.turned_to(2 * phase + np.abs(e0.phase) + np.abs(e1.phase)))
