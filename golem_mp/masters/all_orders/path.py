"""The way from large η to the origin: a ray, cut into panels that keep clear of every η = −ρ.

Floats only choose the panels. Their ends are exact, and any choice gives the same result.
"""

import itertools
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from golem_mp.precision.binary import exact_log2_modulus, exact_phase, power_of_two
from golem_mp.precision.exact import Exact, exact_complex

RATIO = 0.4
"""Of successive terms in each series. This gives the fewest terms for a stretch of the ray."""
_LOGARITHMIC_RATIO = 0.1
"""For gaps and a singular origin, where each power of ln η has a series of its own."""
_WIDE_GAP = 16
"""log₂ of the ratio of scales from which one ring is cheaper than panels."""
_GRAIN = 2**16
_SPARE_TERMS = 4
_FAR = 60
"""log₂ of the ratio of scales beyond which it makes no difference to a panel."""


class RayPanel(NamedTuple):
    """η = centre + half · x, from x = 1 in to x = −1."""

    centre: Exact
    half: Exact


class Gap(NamedTuple):
    """From η = outer to η = inner. Each |ρ| is below ratio · |inner| or above |outer|/ratio."""

    outer: Exact
    inner: Exact
    ratio: float


class Path(NamedTuple):
    """From the start, panels and gaps take turns. The last gap ends at η = 0."""

    start: Exact
    legs: list[tuple[list[RayPanel], Gap]]


def terms_for(bits: int, ratio: float = RATIO) -> int:
    return int(np.ceil(max(bits, 32) / -np.log2(ratio))) + _SPARE_TERMS


def find_path(rhos: Collection[Exact], radius: float, angle: float | None = None) -> Path:
    """`radius` is log₂ of a bound on |R²|. By default the ray halves the widest angle that is free of any −ρ."""
    log2_moduli = np.array([exact_log2_modulus(rho) for rho in rhos])
    phases = np.array([exact_phase(-rho) for rho in rhos])
    top = radius - np.log2(RATIO)
    if angle is None:
        blocked = sorted([-np.pi, 0, *phases[(phases < 0) & (log2_moduli < top + 1)]])
        angle = sum(max(itertools.pairwise(blocked), key=lambda pair: pair[1] - pair[0])) / 2
    direction = exact_complex(*(mpq(round(_GRAIN * part(angle)), _GRAIN) for part in (np.cos, np.sin)))
    turned = np.exp(1j * (phases - exact_phase(direction)))

    def panels(outer: Exact, end: Exact) -> Iterator[RayPanel]:
        while outer > end:
            # In units of `outer`, half = RATIO · |1 − half − obstacle| for the nearest obstacle.
            log2_modulus = exact_log2_modulus(outer)
            way = 1 - turned * np.exp2(np.minimum(log2_moduli - log2_modulus, _FAR))
            square = np.abs(way) ** 2
            half = np.min(square / (way.real + np.sqrt(way.real**2 + (RATIO**-2 - 1) * square)))
            inner = end if 2 * half >= 1 else max(end, _rational_from_log2(log2_modulus + np.log2(1 - 2 * half)))
            yield RayPanel(direction * ((outer + inner) / 2), direction * ((outer - inner) / 2))
            outer = inner

    start = here = _rational_from_log2(top)
    legs: list[tuple[list[RayPanel], Gap]] = []
    scales = sorted({*log2_moduli.tolist(), -np.inf, np.inf}, reverse=True)
    for above, below in itertools.pairwise(scales):
        ratio = RATIO if below == -np.inf and all(rhos) else _LOGARITHMIC_RATIO
        outer, inner = min(top, above + np.log2(ratio)), below - np.log2(ratio)
        if outer - inner > _WIDE_GAP:
            rim, end = _rational_from_log2(outer), _rational_from_log2(inner) if inner > -np.inf else mpq(0)
            legs.append((list(panels(here, rim)), Gap(direction * rim, direction * end, ratio)))
            here = end
    return Path(direction * start, legs)


def _rational_from_log2(log2_modulus: float) -> Exact:
    whole = int(np.floor(log2_modulus))
    return mpq(round(_GRAIN**2 * 2 ** (log2_modulus - whole)), _GRAIN**2) * power_of_two(whole)
