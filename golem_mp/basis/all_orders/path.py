"""The way from large η to the origin: a ray, cut into panels that keep clear of every η = −ρ.

Floats only choose the panels. Their ends are exact, and any choice gives the same result.
"""

import itertools
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from golem_mp.kinematics.exact import exact_complex
from golem_mp.precision.backend import Exact
from golem_mp.precision.binary import exact_size, power_of_two

RATIO = 0.4
"""Of successive terms in each series. This gives the fewest terms for a stretch of the ray."""
_LOGARITHMIC_RATIO = 0.1
"""For the origin if it is singular, where each power of ln η has a series of its own."""
_GRAIN = 2**16
_SPARE_TERMS = 4
_FAR = 60
"""The size beyond which a ratio of scales makes no difference to a panel."""


class Panel(NamedTuple):
    """η = centre + half · x, from x = 1 in to x = −1."""

    centre: Exact
    half: Exact


class Path(NamedTuple):
    start: Exact
    panels: list[Panel]
    end: Exact
    end_ratio: float


def terms_for(bits: int, ratio: float = RATIO) -> int:
    return int(np.ceil(max(bits, 32) / -np.log2(ratio))) + _SPARE_TERMS


def find_path(rhos: Collection[Exact], radius: float, angle: float | None = None) -> Path:
    """`radius` is the size of a bound on |R²|. By default the ray halves the widest angle that is free of any −ρ."""
    sizes = np.array([exact_size(rho) for rho in rhos])
    phases = np.array([_phase(-rho) for rho in rhos])
    top = radius - np.log2(RATIO)
    if angle is None:
        blocked = sorted([-np.pi, 0, *phases[(phases < 0) & (sizes < top + 1)]])
        angle = sum(max(itertools.pairwise(blocked), key=lambda pair: pair[1] - pair[0])) / 2
    direction = exact_complex(*(mpq(round(_GRAIN * part(angle)), _GRAIN) for part in (np.cos, np.sin)))
    turned = np.exp(1j * (phases - _phase(direction)))

    end_ratio = RATIO if all(rhos) else _LOGARITHMIC_RATIO
    start = outer = _of_size(top)
    end = min(start, _of_size(sizes[sizes > -np.inf].min() + np.log2(end_ratio)))
    panels = []
    while outer > end:
        # In units of `outer`, half = RATIO · |1 − half − obstacle| for the nearest obstacle.
        size = exact_size(outer)
        gap = 1 - turned * np.exp2(np.minimum(sizes - size, _FAR))
        half = np.min(np.abs(gap) ** 2 / (gap.real + np.sqrt(gap.real**2 + (RATIO**-2 - 1) * np.abs(gap) ** 2)))
        inner = end if 2 * half >= 1 else max(end, _of_size(size + np.log2(1 - 2 * half)))
        panels.append(Panel(direction * ((outer + inner) / 2), direction * ((outer - inner) / 2)))
        outer = inner
    return Path(direction * start, panels, direction * end, end_ratio)


def _of_size(size: float) -> Exact:
    whole = int(np.floor(size))
    return mpq(round(_GRAIN**2 * 2 ** (size - whole)), _GRAIN**2) * power_of_two(whole)


def _phase(z: Exact) -> float:
    unit = z * power_of_two(-round(exact_size(z))) if z else z
    return float(np.arctan2(float(unit.imag), float(unit.real)))
