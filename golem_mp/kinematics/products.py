"""Products of momenta as users give them: Lorentz invariants, spinor products and polarisation vectors.

With p± = E ± z and p⊥ = x + iy, the spinors are λ = (p+, p⊥)/√p+ and λ̃ = (p+, p⊥*)/√p+. Along the
negative z axis, where p+ = 0, both are (0, √p−). The root of a negative number is i times that of its modulus.
All but these roots is rational, so nothing is lost where momenta are nearly collinear.
"""

import warnings
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

import numpy as np
from gmpy2 import mpq

from golem_mp import limits
from golem_mp.errors import InputError, KinematicsWarning, SingularError, quote
from golem_mp.kinematics import point
from golem_mp.kinematics.linear import ZERO, Matrix, Vector, invert, largest_entry, minkowski, momenta_of
from golem_mp.kinematics.reading.numbers import read_count, read_list, read_number
from golem_mp.kinematics.reading.repair import NOTICEABLE_MOVE, repair
from golem_mp.kinematics.reading.rounding import amplified, slacks, square_slack
from golem_mp.precision.backends.registry import HARDWARE, canonical_name, make_backend
from golem_mp.precision.binary import bits_for, exact_log2_modulus, private_context, to_mpmath
from golem_mp.precision.decimals import brief
from golem_mp.precision.exact import Exact, I, exact_complex, to_fraction

_DEFAULT_DIGITS = 15
_GUARD_BITS = 16

_Component = TypeVar("_Component")
Momenta = tuple[tuple[Fraction, ...], ...]


class Delivery:
    """The rounding of exact results: to NumPy's numbers if a named hardware backend holds them, else to mpmath's."""

    def __init__(self, digits: object, backend: object) -> None:
        name = "mpfr" if backend is None else canonical_name(backend)
        wanted = _DEFAULT_DIGITS if digits is None else read_count(digits, "digits", limits.DIGITS)
        hardware = HARDWARE.get(name)
        self._hardware = hardware if hardware and bits_for(wanted) < hardware.bits else None
        bits = max(bits_for(wanted), hardware.bits if hardware else 0) + _GUARD_BITS
        self._software = make_backend("mpfr" if hardware else name, bits)

    def root(self, square: Exact) -> Exact:
        """A rational that is the square root, to beyond the digits."""
        return mpq(private_context(self._software.bits + _GUARD_BITS).sqrt(square))

    def numbers(self, exact: Sequence[Exact]) -> Any:
        """An array of complex numbers."""
        hardware = self._hardware
        if hardware and all(
            hardware.underflow + hardware.bits < exact_log2_modulus(z) < hardware.overflow for z in exact if z
        ):
            with hardware.active():
                return hardware.array([hardware.number(z) for z in exact])
        with self._software.active():
            rounded = [self._software.export(self._software.number(z)) for z in exact]
            return np.array([to_mpmath(z.real, z.imag) for z in rounded], dtype=object)


def as_fractions(vectors: Matrix) -> Momenta:
    return tuple(tuple(map(to_fraction, vector)) for vector in vectors)


def scalar_product(p: object, q: object, *, digits: int | None = None, backend: str | None = None) -> Any:
    """p·q in the metric (+, −, −, −), with no complex conjugation. The components are taken as written."""
    vectors = _exact_vectors(p=p, q=q)
    return _delivered(minkowski(*vectors), vectors, Delivery(digits, backend))


def epsilon_tensor(
    p: object, q: object, r: object, s: object, *, digits: int | None = None, backend: str | None = None
) -> Any:
    """ε_μνρσ p^μ q^ν r^ρ s^σ with ε_0123 = +1: the determinant of the components, taken as written."""
    vectors = _exact_vectors(p=p, q=q, r=r, s=s)
    return _delivered(invert(vectors)[0], vectors, Delivery(digits, backend))


def repaired_momenta(
    momenta: object, masses2: object = None, *, leg_masses2: object = None, incoming: int | None = None
) -> Momenta:
    """The exact legs that `Loop.from_momenta` makes of rounded ones: conserved, and on shell.

    Args:
        momenta: The incoming legs, each as (E, x, y, z).
        masses2: The squared masses of the propagators, which give the shells other than p² = 0.
        leg_masses2: The p² of each leg, as in `Loop.from_momenta`.
        incoming: As in `Loop.from_momenta`. The legs that are returned are all incoming.
    """
    repaired = point.from_momenta(momenta, masses2, leg_masses2=leg_masses2, incoming=incoming)
    offsets = repaired.offsets
    if offsets is None:
        raise InputError("every leg is on a massive shell, and no rational momenta that meet them all were found")
    for note in repaired.notes:
        if note.is_warning:
            warnings.warn(note.text, KinematicsWarning, stacklevel=2)
    return as_fractions(momenta_of(offsets))


def read_vector(given: object, name: str, read: Callable[[object, str], _Component]) -> list[_Component]:
    entries = read_list(given, name)
    if len(entries) != 4:
        raise InputError(f"{name} must have the 4 components (E, x, y, z), not {len(entries)}")
    return [read(entry, f"component {axis} of {name}") for axis, entry in zip("Exyz", entries, strict=True)]


def _exact_vectors(**vectors: object) -> Matrix:
    return [[entry.value for entry in read_vector(given, name, read_number)] for name, given in vectors.items()]


def _delivered(product: Exact, vectors: Matrix, delivery: Delivery) -> Any:
    """Real vectors give a real number."""
    number = delivery.numbers([product])[0]
    return number if any(entry.imag for vector in vectors for entry in vector) else number.real


_HELICITIES: dict[object, int] = {1: 1, -1: -1, "+": 1, "-": -1, "−": -1}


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


def angle_product(p: object, q: object, *, digits: int | None = None, backend: str | None = None) -> Any:
    """⟨pq⟩ = λ₂(p) λ₁(q) − λ₁(p) λ₂(q), for light-like momenta of either sign of the energy."""
    left, right = map(_Spinors.of, light_like(p=p, q=q))
    return _normalised(_cross(right.angle, left.angle), left, right, Delivery(digits, backend))


def square_product(p: object, q: object, *, digits: int | None = None, backend: str | None = None) -> Any:
    """[pq] = λ̃₁(p) λ̃₂(q) − λ̃₂(p) λ̃₁(q), so that ⟨pq⟩[qp] = 2 p·q."""
    left, right = map(_Spinors.of, light_like(p=p, q=q))
    return _normalised(_cross(left.square, right.square), left, right, Delivery(digits, backend))


def polarisation(
    p: object, helicity: int | str, reference: object = None, *, digits: int | None = None, backend: str | None = None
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
    sign = read_helicity(helicity)
    if reference is None:
        [momentum] = light_like(p=p)
        gauge: Vector = [momentum[0], *(-entry for entry in momentum[1:])]
    else:
        momentum, gauge = light_like(p=p, reference=reference)
    delivery = Delivery(digits, backend)
    return delivery.numbers(
        [entry * delivery.root(mpq(1, 2)) for entry in rational_polarisation(momentum, gauge, sign)]
    )


def read_helicity(helicity: object) -> int:
    if isinstance(helicity, bool) or not getattr(helicity, "__hash__", None) or helicity not in _HELICITIES:
        raise InputError(f"helicity = {quote(helicity)} must be 1, -1, '+' or '-'")
    return _HELICITIES[helicity]


def rational_polarisation(p: Vector, reference: Vector, helicity: int) -> Vector:
    """√2 ε, for momenta that are exactly light-like."""
    if not minkowski(p, reference):
        cause = "the reference is zero or parallel to p: choose another" if any(p) else "p is zero"
        raise SingularError(f"there is no polarisation vector, since {cause}")
    own, other = _Spinors.of(p), _Spinors.of(reference)
    if helicity > 0:
        current, product = _vector(other.angle, own.square), _cross(own.angle, other.angle)
    else:
        current, product = _vector(own.angle, other.square), _cross(own.square, other.square)
    return [entry / product for entry in current]


def _cross(a: Vector, b: Vector) -> Exact:
    return a[0] * b[1] - a[1] * b[0]


def _vector(angle: Vector, square: Vector) -> Vector:
    """⟨a|γ^μ|b], which is 2p for the two spinors of one momentum."""
    (plus, conjugate), (transverse, minus) = ([a * b for b in square] for a in angle)
    return [plus + minus, transverse + conjugate, (conjugate - transverse) * I, plus - minus]


def _normalised(product: Exact, left: _Spinors, right: _Spinors, delivery: Delivery) -> Any:
    if product:
        phase = I ** ((left.norm < 0) + (right.norm < 0))
        product = product / (phase * delivery.root(abs(left.norm * right.norm)))
    return delivery.numbers([product])[0]


def light_like(**given: object) -> list[Vector]:
    """The momenta, with those that miss the light cone by no more than their rounding put on it."""
    readings = [read_vector(vector, name, read_number) for name, vector in given.items()]
    for name, vector in zip(given, readings, strict=True):
        if any(entry.value.imag for entry in vector):
            raise InputError(f"{name} has a complex component, but momenta must be real")
    momenta: list[Vector] = []
    largest = largest_entry([[entry.value for entry in vector] for vector in readings])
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
