"""Values at an irrational point, from rational points that close in on it until the values stop moving."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from gmpy2 import mpq

from golem_mp.errors import GolemError, SingularError, UnavailableError
from golem_mp.kinematics.faces import Centre, Face, Geometry, labels_of, spell, subfaces
from golem_mp.kinematics.landau import LandauTest, Pinch
from golem_mp.kinematics.linear import ZERO, Matrix, added
from golem_mp.kinematics.reading.irrational import IrrationalPoint
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.precision.binary import BITS_PER_DIGIT, bits_for, exact_log2_modulus
from golem_mp.precision.error_rules import log2_sum
from golem_mp.precision.exact import Exact, exact_complex, height
from golem_mp.reduction.quantities import Cut, Quantity, uncut
from golem_mp.reduction.tensor_quantities import TensorIntegral
from golem_mp.stability.engines import UltravioletPole
from golem_mp.stability.estimate import Estimate, bits_to_claim
from golem_mp.stability.ladder import LadderResult
from golem_mp.stability.methods import Methods
from golem_mp.stability.request import Precision

_STEP = 32
"""Bits between two points that are compared. Their distance is then all but the error of the rougher one."""
_FIRST_BITS = 3 * _STEP
_SPARE_DIGITS = 2
_KEPT_LEVELS = 6


class _Level(NamedTuple):
    methods: Methods
    offsets: Matrix | None

    def holds(self, quantity: Quantity) -> bool:
        return self.offsets is not None or not isinstance(uncut(quantity), TensorIntegral)

    def moved(self, quantity: Quantity) -> Quantity:
        if isinstance(quantity, Cut):
            return Cut(uncut(self.moved(quantity.whole)), quantity.edge)
        if not isinstance(quantity, TensorIntegral):
            return quantity
        assert self.offsets is not None
        return replace(quantity, offsets=[added(r, self.offsets[-1], -1) for r in self.offsets])

    def evaluate(self, quantities: Sequence[Quantity], precision: Precision) -> list[LadderResult | GolemError]:
        outcomes = iter(self.methods.evaluate([self.moved(q) for q in quantities if self.holds(q)], precision))
        lack = UnavailableError(
            "no rational momenta near these irrational ones keep all their shells, as a tensor needs"
        )
        return [next(outcomes) if self.holds(quantity) else lack for quantity in quantities]


class _Settled(NamedTuple):
    """A value at the level of `bits`, and log₂ of its distance from the value at the true point."""

    outcome: LadderResult
    bits: int
    distances: Sequence[float]


class Approximations:
    """The counterpart of `Methods` for an irrational point."""

    def __init__(self, point: IrrationalPoint, methods: type[Methods] = Methods) -> None:
        self._point, self._methods = point, methods
        self._levels: dict[int, _Level] = {}

    def _level(self, bits: int) -> _Level:
        if bits not in self._levels:
            if len(self._levels) >= _KEPT_LEVELS:
                del self._levels[next(iter(self._levels))]
            s, mu2, offsets = self._point.approximation(bits)
            self._levels[bits] = _Level(self._methods(Geometry(s, mu2)), offsets)
        return self._levels[bits]

    def _geometry(self, bits: int) -> Geometry:
        """Beyond the first levels, which are evaluated anyway, it is cheaper to let the rank go."""
        if bits <= _FIRST_BITS + _STEP:
            return self._level(bits).methods.geometry
        return Geometry(*self._point.approximation(bits, keep_rank=False)[:2])

    @cached_property
    def determinants(self) -> tuple[int, dict[Face, set[str]]]:
        """The most bits that cancel in a det S or det G that is not zero, and those that are zero only in the limit."""
        bits, last = _FIRST_BITS, 2 * self._point.resolution
        whole = self._level(bits).methods.geometry.whole
        pending = [(face, name) for face in subfaces(whole, smallest=2) for name in ("det_s", "det_g")]
        deepest = 0.0
        while pending:
            first, second = (self._geometry(n) for n in (bits, bits + _STEP))
            agreed = {key: _agreement(first, second, *key) for key in pending}
            deepest = max(deepest, *(bits - each if each > _STEP / 4 else 0 for each in agreed.values()))
            pending = [key for key in pending if agreed[key] <= _STEP / 4]
            if bits >= last:
                break
            bits = min(4 * bits, last)
        vanishing: dict[Face, set[str]] = {}
        for face, name in pending:
            vanishing.setdefault(face, set()).add(name)
        return math.ceil(deepest), vanishing

    def evaluate(self, quantities: Sequence[Quantity], precision: Precision) -> list[LadderResult | GolemError]:
        """Each quantity's outcome, with the error of the point in its own, or the reason why it has no value."""
        held = HARDWARE[precision.backend].bits / BITS_PER_DIGIT if precision.backend in HARDWARE else 0
        digits = max(precision.digits, math.ceil(held)) + _SPARE_DIGITS
        probe = Precision(
            digits, None, True, convention=precision.convention, order=precision.order, epsilon=precision.epsilon
        )
        settled = self._settled(quantities, probe)
        is_plain = replace(precision, digits=digits) == probe
        results: list[LadderResult | GolemError] = []
        for quantity, found in zip(quantities, settled, strict=True):
            if isinstance(found, GolemError):
                results.append(found)
            elif is_plain or found.outcome.estimate.scale is not None:
                results.append(_widened(found.outcome, found.distances))
            else:
                results.append(self._as_asked(quantity, found, precision))
        return results

    def _as_asked(self, quantity: Quantity, found: _Settled, precision: Precision) -> LadderResult | GolemError:
        """The value in the caller's arithmetic and by the caller's method, at a point that is near enough."""
        for digits in (precision.digits, precision.digits + 1):
            (outcome,) = self._level(found.bits).evaluate([quantity], replace(precision, digits=digits))
            if isinstance(outcome, GolemError):
                return outcome
            widened = _widened(outcome, found.distances)
            if not precision.escalate or not widened.estimate.digits < precision.digits <= outcome.estimate.digits:
                break
        return widened

    def _settled(self, quantities: Sequence[Quantity], probe: Precision) -> list[_Settled | GolemError]:
        deepest, vanishing = self.determinants
        bits = max(_FIRST_BITS, _STEP * math.ceil((bits_for(probe.digits) + deepest) / _STEP + 0.5))
        found: dict[int, _Settled | GolemError] = dict(self._on_landau_surface(quantities, bits, probe.epsilon or ZERO))
        before = {n: math.inf for n in range(len(quantities)) if n not in found}
        while before:
            wanted = [quantities[n] for n in before]
            runs = [self._level(level).evaluate(wanted, probe) for level in (bits, bits + _STEP)]
            is_deep = bits > self._point.resolution + deepest + bits_for(probe.digits)
            is_last = bits > probe.ceiling + deepest
            for n, rough, fine in zip(list(before), *runs, strict=True):
                quantity, earlier = quantities[n], before.pop(n)
                if isinstance(fine, GolemError) or isinstance(rough, GolemError):
                    found[n] = fine if isinstance(fine, GolemError) else rough
                    continue
                distances = _distances(rough.estimate, fine.estimate)
                floor = self._numerator_error(quantity, bits, max(distances))
                found[n] = _Settled(fine, bits + _STEP, [log2_sum(each, floor) for each in distances])
                estimate, distance = fine.estimate, max(distances)
                log2_modulus = estimate.log2_modulus if estimate.scale is None else estimate.scale
                is_rounding = distance <= max(estimate.error, rough.estimate.error) + 2
                if is_rounding or log2_modulus - distance >= bits_to_claim(probe.digits - 1) or floor > distance:
                    continue
                faces = [face for face in vanishing if set(face) <= set(quantity.face)]
                if faces and distance > earlier - _STEP / 4:
                    found[n] = _no_limit(min(faces, key=lambda face: "det_s" not in vanishing[face]), vanishing)
                elif log2_modulus < distance - _STEP / 4 and is_deep:
                    found[n] = self._zero(quantity, fine, distance, bits + _STEP)
                elif not is_last:
                    before[n] = distance
            bits *= 2
        return [found[n] for n in range(len(quantities))]

    def _numerator_error(self, quantity: Quantity, bits: int, distance: float) -> float:
        """A numerator that holds irrational offsets was written down once, with those of `IrrationalPoint.offsets`."""
        first, quantity = self._point.first_bits, uncut(quantity)
        if not isinstance(quantity, TensorIntegral) or all(height(c) < first / 2 for c in quantity.numerator.values()):
            return -math.inf
        return distance + bits - (first - self._point.resolution)

    def _zero(self, quantity: Quantity, outcome: LadderResult, distance: float, bits: int) -> _Settled:
        """A value that shrinks with the distance from the point, further than its small numbers explain."""
        unit = self._level(bits).methods.geometry.unit
        zero = outcome.estimate.zero_within(distance, scale=unit * quantity.mass_dimension)
        return _Settled(outcome._replace(estimate=zero), bits, zero.errors)

    def _on_landau_surface(self, quantities: Sequence[Quantity], bits: int, epsilon: Exact) -> dict[int, SingularError]:
        """Power counting where det S = 0 in the limit. It sees a logarithm however small its coefficient is."""
        level, errors = self._level(bits), {}
        geometry = level.methods.geometry
        faces = [face for face, names in self.determinants[1].items() if names == {"det_s"}]
        test = _LimitingLandauTest(geometry, [face for face in faces if _is_inside(geometry, face, bits)])
        for n, quantity in enumerate(quantities if test.supports else ()):
            try:
                if level.holds(quantity):
                    level.moved(quantity).check(geometry, test, epsilon.real)
            except SingularError as error:
                errors[n] = error.with_traceback(None)
        return errors


class _LimitingLandauTest(LandauTest):
    def __init__(self, geometry: Geometry, supports: list[Face]) -> None:
        super().__init__(geometry)
        self.supports = supports

    def pinches(self, face: Face) -> list[Pinch]:
        return [*super().pinches(face), *(Pinch(own, own, 1) for own in self.supports if set(own) <= set(face))]


def _is_inside(geometry: Geometry, face: Face, bits: int) -> bool:
    """Whether the centre has real Feynman parameters that stay positive in the limit."""
    shape = geometry[face].shape
    return isinstance(shape, Centre) and all(
        not c.imag and c > 0 and exact_log2_modulus(c) > -bits / 2 for c in shape.c
    )


def _agreement(first: Geometry, second: Geometry, face: Face, name: str) -> float:
    """The leading bits that a determinant has in common at two points."""
    power = len(face) - (name == "det_g")
    a, b = (getattr(each[face], name) * mpq(4) ** (each.unit * power) for each in (first, second))
    return math.inf if a == b else exact_log2_modulus(b) - exact_log2_modulus(a - b)


def _distances(rough: Estimate, fine: Estimate) -> list[float]:
    """For each order in ε, a bound on the distance between two values, had they no rounding errors."""
    pairs = zip(rough.exact_coefficients, fine.exact_coefficients, rough.errors, fine.errors, strict=True)
    return [log2_sum(exact_log2_modulus(a - b), log2_sum(first, second)) for a, b, first, second in pairs]


def _widened(outcome: LadderResult, distances: Sequence[float]) -> LadderResult:
    estimate = outcome.estimate.widened(distances)
    *earlier, last = outcome.attempts
    return outcome._replace(
        estimate=estimate, attempts=(*earlier, replace(last, digits=estimate.digits)), is_proved=False
    )


def _no_limit(face: Face, vanishing: dict[Face, set[str]]) -> SingularError:
    name = "det S" if "det_s" in vanishing[face] else "det G"
    return SingularError(
        f"{name} = 0 for propagators {spell(face)}, and the value has no limit as this point is approached",
        labels_of(face),
    )


def ultraviolet_pole(point: IrrationalPoint, bits: int, quantity: Quantity) -> Exact:
    """The pole is a polynomial in the point. A part of it that two close points do not agree on is zero."""
    poles = []
    for level in (bits + 2 * point.resolution, bits + 2 * point.resolution + _STEP):
        s, mu2, offsets = point.approximation(level, keep_rank=False)
        geometry = Geometry(s, mu2)
        poles.append(UltravioletPole(geometry).of(_Level(Methods(geometry), offsets).moved(quantity)))
    rough, fine = poles
    return exact_complex(
        *(b if abs(a - b) < abs(b) / 2**bits else ZERO for a, b in ((rough.real, fine.real), (rough.imag, fine.imag)))
    )
