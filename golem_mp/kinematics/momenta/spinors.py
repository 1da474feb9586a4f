"""Spinor products and polarisation vectors of light-like momenta.

With p± = E ± z and p⊥ = x + iy, the spinors are λ = (p+, p⊥)/√p+ and λ̃ = (p+, p⊥*)/√p+. Along the
negative z axis, where p+ = 0, both are (0, √p−). The root of a negative number is i times that of its modulus.
All but these roots is rational, so nothing is lost where momenta are nearly collinear.
"""

import warnings
from typing import Any, NamedTuple

from gmpy2 import mpq

from golem_mp.errors import InputError, KinematicsWarning, SingularError, quote
from golem_mp.kinematics.four_vectors import extent, minkowski
from golem_mp.kinematics.linear import ZERO, Vector
from golem_mp.kinematics.momenta.delivery import Delivery
from golem_mp.kinematics.momenta.products import read_vector
from golem_mp.kinematics.reading.repair import NOTICEABLE_MOVE, repair
from golem_mp.kinematics.reading.rounding import amplified, slacks, square_slack
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.decimals import brief
from golem_mp.precision.exact import exact_complex

_I = exact_complex(0, 1)
_HELICITIES = {1: 1, -1: -1, "+": 1, "-": -1, "−": -1}


class _Spinors(NamedTuple):
    """λ = angle/√norm and λ̃ = square/√norm."""

    angle: Vector
    square: Vector
    norm: Exact

    @staticmethod
    def of(p: Vector) -> "_Spinors":
        energy, x, y, z = p
        if plus := energy + z:
            return _Spinors((plus, exact_complex(x, y)), (plus, exact_complex(x, -y)), plus)
        return _Spinors((ZERO, energy - z), (ZERO, energy - z), energy - z)


def angle_product(p: Any, q: Any, *, digits: int | None = None, backend: str | None = None) -> Any:
    """⟨pq⟩ = λ₂(p) λ₁(q) − λ₁(p) λ₂(q), for light-like momenta of either sign of the energy."""
    left, right = map(_Spinors.of, _light_like(p=p, q=q))
    return _normalised(_cross(right.angle, left.angle), left, right, Delivery(digits, backend))


def square_product(p: Any, q: Any, *, digits: int | None = None, backend: str | None = None) -> Any:
    """[pq] = λ̃₁(p) λ̃₂(q) − λ̃₂(p) λ̃₁(q), so that ⟨pq⟩[qp] = 2 p·q."""
    left, right = map(_Spinors.of, _light_like(p=p, q=q))
    return _normalised(_cross(left.square, right.square), left, right, Delivery(digits, backend))


def polarisation(
    p: Any, helicity: int | str, reference: Any = None, *, digits: int | None = None, backend: str | None = None
) -> Any:
    """ε₊^μ = ⟨r|γ^μ|p] / (√2 ⟨rp⟩) or ε₋^μ = ⟨p|γ^μ|r] / (√2 [pr]), as an array of four complex components.

    Args:
        p: The light-like momentum.
        helicity: 1 or -1, or `"+"` or `"-"`.
        reference: The light-like r that fixes the gauge, ε·r = 0. By default p with its direction reversed,
            which makes ε⁰ = 0.

    Raises:
        SingularError: If r is parallel to p, or one of them is zero.
    """
    if isinstance(helicity, bool) or not getattr(helicity, "__hash__", None) or helicity not in _HELICITIES:
        raise InputError(f"helicity = {quote(helicity)} must be 1, -1, '+' or '-'")
    if reference is None:
        [momentum] = _light_like(p=p)
        gauge: Vector = [momentum[0], *(-entry for entry in momentum[1:])]
    else:
        momentum, gauge = _light_like(p=p, reference=reference)
    if not minkowski(momentum, gauge):
        cause = "the reference is zero or parallel to p: choose another" if any(momentum) else "p is zero"
        raise SingularError(f"there is no polarisation vector, since {cause}")
    own, other = _Spinors.of(momentum), _Spinors.of(gauge)
    if _HELICITIES[helicity] > 0:
        current, product = _vector(other.angle, own.square), _cross(own.angle, other.angle)
    else:
        current, product = _vector(own.angle, other.square), _cross(own.square, other.square)
    delivery = Delivery(digits, backend)
    factor = delivery.root(mpq(1, 2)) / product
    return delivery.numbers([entry * factor for entry in current])


def _cross(a: Vector, b: Vector) -> Exact:
    return a[0] * b[1] - a[1] * b[0]


def _vector(angle: Vector, square: Vector) -> Vector:
    """⟨a|γ^μ|b], which is 2p for the two spinors of one momentum."""
    (plus, conjugate), (transverse, minus) = ([a * b for b in square] for a in angle)
    return [plus + minus, transverse + conjugate, (conjugate - transverse) * _I, plus - minus]


def _normalised(product: Exact, left: _Spinors, right: _Spinors, delivery: Delivery) -> Any:
    if product:
        phase = _I ** ((left.norm < 0) + (right.norm < 0))
        product = product / (phase * delivery.root(abs(left.norm * right.norm)))
    return delivery.numbers([product])[0]


def _light_like(**given: object) -> list[Vector]:
    """The momenta, with those that miss the light cone by no more than their rounding put on it."""
    readings = [read_vector(vector, name) for name, vector in given.items()]
    for name, vector in zip(given, readings, strict=True):
        if any(entry.value.imag for entry in vector):
            raise InputError(f"{name} has a complex component, but momenta must be real")
    momenta: list[Vector] = []
    largest = extent([[entry.value for entry in vector] for vector in readings])
    for name, vector, slack in zip(given, readings, slacks(readings), strict=True):
        p: Vector = [entry.value for entry in vector]
        if square := minkowski(p, p):
            # A soft momentum carries the noise of harder ones, which a single product does not see.
            give = slack.noisier(amplified(max(slack.noise), largest))
            if abs(square) > square_slack(p, give.of_leg(p)):
                raise InputError(f"{name} must be light-like, but {name}^2 = {brief(square)}, beyond its rounding")
            # As the legs of a massless bubble, so that it moves as it would in a loop.
            moved = repair([p, [-entry for entry in p]], [give, give], {0: ZERO, 1: ZERO})
            assert moved is not None
            if moved.distance > NOTICEABLE_MOVE:
                move = f"the rounded {name} was moved by {brief(moved.distance)} of its largest component"
                warnings.warn(f"{move}, to make it light-like", KinematicsWarning, stacklevel=3)
            p = moved.legs[0]
        momenta.append(p)
    return momenta
