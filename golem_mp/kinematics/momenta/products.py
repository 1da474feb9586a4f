"""Lorentz invariants of four-vectors as users give them."""

import warnings
from typing import Any

from golem_mp.errors import InputError, KinematicsWarning
from golem_mp.kinematics import point
from golem_mp.kinematics.four_vectors import added, minkowski
from golem_mp.kinematics.linear import Matrix, invert
from golem_mp.kinematics.momenta.delivery import Delivery, Momenta, as_fractions
from golem_mp.kinematics.reading.numbers import Reading, read_list, read_number
from golem_mp.precision.backends.protocol import Exact


def scalar_product(p: Any, q: Any, *, digits: int | None = None, backend: str | None = None) -> Any:
    """p·q in the metric (+, −, −, −), with no complex conjugation. The components are taken as written."""
    vectors = _exact_vectors(p=p, q=q)
    return _delivered(minkowski(*vectors), vectors, Delivery(digits, backend))


def epsilon_tensor(p: Any, q: Any, r: Any, s: Any, *, digits: int | None = None, backend: str | None = None) -> Any:
    """ε_μνρσ p^μ q^ν r^ρ s^σ with ε_0123 = +1: the determinant of the components, taken as written."""
    vectors = _exact_vectors(p=p, q=q, r=r, s=s)
    return _delivered(invert(vectors)[0], vectors, Delivery(digits, backend))


def repaired_momenta(
    momenta: Any, masses2: Any = None, *, leg_masses2: Any = None, incoming: int | None = None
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
    return as_fractions([added(offsets[i], offsets[i - 1], -1) for i in range(len(offsets))])


def read_vector(given: object, name: str) -> list[Reading]:
    entries = read_list(given, name)
    if len(entries) != 4:
        raise InputError(f"{name} must have the 4 components (E, x, y, z), not {len(entries)}")
    return [read_number(entry, f"component {axis} of {name}") for axis, entry in zip("Exyz", entries, strict=True)]


def _exact_vectors(**vectors: object) -> Matrix:
    return [[entry.value for entry in read_vector(given, name)] for name, given in vectors.items()]


def _delivered(product: Exact, vectors: Matrix, delivery: Delivery) -> Any:
    """Real vectors give a real number."""
    number = delivery.numbers([product])[0]
    return number if any(entry.imag for vector in vectors for entry in vector) else number.real
