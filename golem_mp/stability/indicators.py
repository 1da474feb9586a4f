"""How close each face is to det G = 0 and det S = 0, from the exact geometry."""

import math
from dataclasses import dataclass

import mpmath

from golem_mp.caching import cached_method
from golem_mp.kinematics.faces import Centre, Face, Geometry, labels_of, spell, subfaces
from golem_mp.pickles import public
from golem_mp.precision.binary import BITS_PER_DIGIT, exact_log2_modulus, from_log2
from golem_mp.precision.decimals import brief_from_log2
from golem_mp.precision.exact import Exact

_SMALL = -2 * BITS_PER_DIGIT
"""The log₂ below which an indicator is named as the cause of a loss."""


@public("golem_mp")
@dataclass(frozen=True, slots=True)
class Indicator:
    """The conditioning of one face, with N propagators and m = max|S_ij| on it.

    The numbers are mpmath reals of double precision, since they can be too small for a float.

    Attributes:
        propagators: The face's labels, counted from 1.
        det_g: |det G| / m^(N−1).
        det_s: |det S| / m^N.
        b_hat: |B| m, which is det_g / det_s. It is infinite if only det S is zero, and None if both are.
    """

    propagators: tuple[int, ...]
    det_g: mpmath.mpf
    det_s: mpmath.mpf
    b_hat: mpmath.mpf | None


@dataclass(frozen=True, slots=True)
class _Log2Indicators:
    det_g: float
    det_s: float
    growth: float
    """Bits that one step of the numerator rule can lose."""
    scale: float


class Indicators:
    """The indicators of one point, and the loss of bits that they lead one to expect."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry

    @cached_method
    def _of(self, face: Face) -> _Log2Indicators:
        part = self._geometry[face]
        entries = {entry for row in part.s for entry in row if entry}
        scale = max(map(exact_log2_modulus, entries), default=0.0)
        return _Log2Indicators(
            exact_log2_modulus(part.det_g) - (len(face) - 1) * scale,
            exact_log2_modulus(part.det_s) - len(face) * scale,
            _growth(part.shape, scale),
            scale,
        )

    @cached_method
    def table(self, face: Face) -> tuple[Indicator, ...]:
        """Every face of two or more propagators within this one."""
        return tuple(map(self._indicator, subfaces(face, smallest=2)))

    def _indicator(self, face: Face) -> Indicator:
        log2_moduli, b_hat = self._of(face), self.log2_b_hat(face)
        return Indicator(
            labels_of(face),
            from_log2(log2_moduli.det_g),
            from_log2(log2_moduli.det_s),
            None if math.isnan(b_hat) else from_log2(b_hat),
        )

    def log2_b_hat(self, face: Face) -> float:
        return self._of(face).det_g - self._of(face).det_s

    def _smallest(self, face: Face) -> tuple[float, str, Face]:
        candidates = [(0.0, "", face)]
        for part in subfaces(face, smallest=2):
            log2_moduli = self._of(part)
            candidates += [(log2_moduli.det_g, "det G", part), (log2_moduli.det_s, "det S", part)]
        return min(candidate for candidate in candidates if candidate[0] > -math.inf)

    def cause(self, face: Face) -> str | None:
        """The smallest indicator that is not exactly zero, in words, if it is small."""
        log2_modulus, name, part = self._smallest(face)
        if log2_modulus > _SMALL:
            return None
        return f"{name} = {brief_from_log2(log2_modulus)} for propagators {spell(part)}"

    def expected_loss(self, face: Face, rank: int) -> float:
        """A guess at the bits that a value loses, and at least those that resolve every indicator."""
        growth = max((self._of(part).growth for part in subfaces(face, smallest=2, largest=4)), default=0)
        steps = min(rank, 4) if len(face) > 4 else rank
        return max(steps * growth, -self._smallest(face)[0])

    def greatest_loss(self, face: Face, rank: int) -> float:
        """The bits lost if the worst faces of each size all did their worst."""
        total = 0.0
        for members in range(1, len(face) + 1):
            layer = [self._of(part) for part in subfaces(face, members, members)]
            total += (rank + 1) * max(log2_moduli.growth for log2_moduli in layer)
            total += max(abs(log2_moduli.scale) - min(0, _finite(log2_moduli.det_s)) for log2_moduli in layer)
        return total


def _finite(log2_modulus: float) -> float:
    return log2_modulus if log2_modulus > -math.inf else 0.0


def _growth(shape: object, scale: float) -> float:
    if not isinstance(shape, Centre):
        return 0.0
    diagonal: list[Exact] = [row[j] for j, row in enumerate(shape.w)]
    return max(0.0, *map(exact_log2_modulus, shape.c), max(map(exact_log2_modulus, diagonal)) + scale)
