"""Dirac algebra in n = 4 − 2ε dimensions, for the numerators of `Loop.integrate` and the legs of a `FermionLoop`.

Everything is exact. The basis is the chiral one, and γ5 is that of 't Hooft and Veltman: it anticommutes with the four
γ^μ and commutes with the others. External momenta, spinors and polarisation vectors are four-dimensional.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from golem_mp.api.epsilon import Operand
from golem_mp.api.numerators import CONSTANT, EXACT, Rounding, Symbolic, check_rank, rounding_of, variable
from golem_mp.errors import InputError, SingularError, quote
from golem_mp.kinematics import gamma_matrices as gammas
from golem_mp.kinematics import linear
from golem_mp.kinematics.linear import METRIC, ONE, ZERO, Vector, added, minkowski
from golem_mp.kinematics.products import light_like, rational_polarisation, read_helicity, read_vector
from golem_mp.kinematics.reading.numbers import read_integer, read_list, read_number
from golem_mp.precision.binary import power_of_two
from golem_mp.precision.decimals import brief
from golem_mp.precision.exact import I
from golem_mp.precision.polynomials import powers_of
from golem_mp.reduction.dirac_tags import MU, OTHER, PLAIN, Tag

__all__ = [
    "Matrix",
    "dot",
    "gamma",
    "gamma5",
    "helas_polarisation",
    "polarisation",
    "propagator",
    "slash",
    "sqrt",
    "trace",
    "u",
    "v",
]

_BLUR = power_of_two(-4000)
"""The momenta of an irrational point miss the light cone by no more, in proportion."""
_Place = tuple[int, int]


class Matrix(Operand):
    """A Dirac matrix, a spinor, or a barred spinor. The functions of this module make them.

    They are multiplied with `@` or `*`, and added, and a number stands for that multiple of the unit matrix. A line
    with a spinor at each end is a number, which may hold k.
    """

    __array_ufunc__ = None

    def __init__(self, terms: Iterable[tuple[_Place, Symbolic]], shape: _Place = (4, 4)) -> None:
        summed = defaultdict(list)
        for place, term in terms:
            summed[place].append(term)
        self._entries = {place: Symbolic.total(own) for place, own in summed.items()}
        self._shape = shape

    def __add__(self, other: object) -> Matrix:
        if not isinstance(other, Matrix):
            if (number := Symbolic.of(other)) is None:
                return NotImplemented
            other = _constant(gammas.IDENTITY, number)
        if other._shape != self._shape:
            raise InputError(f"{self!r} and {other!r} cannot be added")
        return Matrix([*self._entries.items(), *other._entries.items()], self._shape)

    def __neg__(self) -> Matrix:
        return self._scaled(Symbolic.term(-ONE))

    def __sub__(self, other: object) -> Matrix:
        return -(-self + other)

    def _scaled(self, factor: Symbolic) -> Matrix:
        return Matrix(((place, entry * factor) for place, entry in self._entries.items()), self._shape)

    def __mul__(self, other: object) -> Any:
        if isinstance(other, Matrix):
            return self @ other
        return NotImplemented if (factor := Symbolic.of(other)) is None else self._scaled(factor)

    def __truediv__(self, other: object) -> Matrix:
        return NotImplemented if (divisor := Symbolic.of(other)) is None else self._scaled(1 / divisor)

    def __matmul__(self, other: object) -> Any:
        if not isinstance(other, Matrix):
            return NotImplemented
        if self._shape[1] != other._shape[0]:
            raise InputError(f"{self!r} cannot stand before {other!r}: a line runs from u(p, h).bar() to a spinor")
        product = self._times(other, itertools.product(range(self._shape[0]), range(other._shape[1])))
        return _closed(product._entries.values()) if product._shape == (1, 1) else product

    def _times(self, other: Matrix, places: Iterable[_Place]) -> Matrix:
        left, right = self._entries, other._entries
        check_rank(sum(max((x.rank for x in each.values()), default=0) for each in (left, right)), slack=4)
        terms = (
            ((i, k), left[i, j].times(right[j, k]))
            for i, k in places
            for j in range(self._shape[1])
            if (i, j) in left and (j, k) in right
        )
        return Matrix(terms, (self._shape[0], other._shape[1]))

    def bar(self) -> Matrix:
        """ψ† γ⁰ of a spinor."""
        if self._shape != (4, 1):
            raise InputError(f"bar() is for a spinor, not for {self!r}")
        return Matrix((((0, i ^ 2), entry.conjugate()) for (i, _), entry in self._entries.items()), (1, 4))

    def __repr__(self) -> str:
        return f"<{ {(4, 4): 'Dirac matrix', (4, 1): 'spinor', (1, 4): 'barred spinor'}[self._shape] }>"


def _constant(matrix: linear.Matrix, factor: Symbolic) -> Matrix:
    entries = ((i, j, entry) for i, row in enumerate(matrix) for j, entry in enumerate(row) if entry)
    return Matrix(((i, j), factor.times(Symbolic.term(entry))) for i, j, entry in entries)


def _plain(number: Symbolic) -> Any:
    """A rational or a ratio of polynomials in ε, if it is one."""
    terms = number.parts.get(PLAIN, {})
    is_rational = number.parts.keys() <= {PLAIN} and terms.keys() <= {CONSTANT} and number.rounding == EXACT
    return terms.get(CONSTANT, ZERO) if is_rational else number


def _closed(diagonal: Iterable[Symbolic]) -> Any:
    total = Symbolic.total(diagonal)
    parts = ((closed, terms) for tag, terms in total.parts.items() if (closed := tag.closed()) is not None)
    return _plain(Symbolic(parts, total.rounding).contracted())


def _symbol(given: object, name: str) -> Symbolic:
    if (symbol := Symbolic.of(given)) is None:
        raise InputError(f"{name} = {quote(given)} is not a number")
    return symbol


def _components(given: object, name: str) -> list[Symbolic]:
    return read_vector(given, name, _symbol)


def _share_of_k(p: Sequence[Symbolic]) -> Symbolic:
    """The c in p = c k + a constant."""
    key = powers_of(5, [0])
    share = Symbolic((tag, {CONSTANT: terms[key]}) for tag, terms in p[0].parts.items() if key in terms)
    if any((entry - share * variable(mu)).rank for mu, entry in enumerate(p)):
        raise InputError(
            "a vector must be a number times k, plus constants, or its part in the other dimensions is not known: "
            "multiply slash(k) by the rest afterwards, or give dim=4 for the four-dimensional part"
        )
    return share


def _has_others(dim: object) -> bool:
    if dim not in ("n", 4):
        raise InputError(f"dim = {quote(dim)} must be 'n' or 4")
    return dim == "n"


def slash(p: object, *, dim: int | str = "n") -> Matrix:
    """γ^μ p_μ, from four contravariant components.

    If p holds the loop momentum, as `k + r` does, its part in the other −2ε dimensions is included, unless `dim` is 4.
    """
    vector = _components(p, "p")
    terms = list(map(_constant, gammas.LOWER_GAMMAS, vector))
    if _has_others(dim) and (share := _share_of_k(vector)).parts:
        terms.append(_constant(gammas.GAMMA5, share.times(Symbolic.term(ONE, tag=Tag(word=(MU,))))))
    return reduce(Matrix.__add__, terms)


def dot(p: object, q: object, *, dim: int | str = "n") -> Any:
    """p·q, with no complex conjugation. As in `slash`, `dot(k, k)` is the n-dimensional square."""
    first, second = _components(p, "p"), _components(q, "q")
    terms = [a * b * sign for a, b, sign in zip(first, second, METRIC, strict=True)]
    if _has_others(dim) and all(any(entry.rank for entry in vector) for vector in (first, second)):
        terms.append(-_share_of_k(first) * _share_of_k(second) * variable(4))
    return _plain(Symbolic.total(terms))


def propagator(q: object, mass: object = 0) -> Matrix:
    """q̸ + m, the numerator of a fermion's propagator. The `Loop` supplies the denominator."""
    return slash(q) + _symbol(mass, "mass")


def gamma(index: int | str) -> Matrix:
    """γ^μ for μ from 0 to 3; or for a name such as `"a"`, the matrix with an n-dimensional index.

    A name that comes twice in a product is summed over, as in γ^α … γ_α, also if it joins two lines.
    """
    if not isinstance(index, str) or not index.isidentifier():
        if (mu := read_integer(index, "an index that is not a name")) not in range(4):
            raise InputError(f"index = {mu} must be 0, 1, 2 or 3, or a name such as 'a'")
        return _constant(gammas.LOWER_GAMMAS[mu], Symbolic.term(ONE * METRIC[mu]))
    *four, other = (Tag(indices=frozenset({(index, mu)})) for mu in range(OTHER + 1))
    terms = (gamma(mu)._scaled(Symbolic.term(ONE, tag=tag)) for mu, tag in enumerate(four))
    return sum(terms, _constant(gammas.GAMMA5, Symbolic.term(ONE, tag=other._replace(word=(index,)))))


gamma5 = _constant(gammas.GAMMA5, Symbolic.term(ONE))
"""i γ⁰ γ¹ γ² γ³, in the scheme of 't Hooft and Veltman."""


def trace(*factors: object) -> Any:
    """The trace of a product of Dirac matrices and numbers, with tr 1 = 4."""
    unit = _constant(gammas.IDENTITY, Symbolic.term(ONE))
    matrices = [each if isinstance(each, Matrix) else unit * _symbol(each, "a factor") for each in factors]
    if any(matrix._shape != (4, 4) for matrix in matrices):
        raise InputError("a trace takes Dirac matrices, not spinors")
    *others, last = [unit, unit, *matrices][-max(2, len(matrices)) :]
    diagonal = reduce(Matrix.__matmul__, others)._times(last, ((i, i) for i in range(4)))
    return _closed(diagonal._entries.values())


def sqrt(x: object) -> Any:
    """The exact root of a number that is not negative, for use in a numerator."""
    return _plain(_symbol(x, "x").sqrt())


class _Particle(NamedTuple):
    """A real momentum, with |p⃗| and √p²."""

    p: Vector
    modulus: Symbolic
    mass: Symbolic
    rounding: Rounding

    @staticmethod
    def of(given: object, name: str = "p") -> _Particle:
        p: Vector = [entry.value for entry in read_vector(given, name, read_number)]
        if any(entry.imag for entry in p):
            raise InputError(f"{name} has a complex component, but momenta must be real")
        with suppress(InputError):  # unless it misses the light cone only by its rounding
            [p] = light_like(**{name: given})
        square = minkowski(p, p)
        square = ZERO if abs(square) < _BLUR * p[0] ** 2 else square
        if square < 0 or not p[0]:
            raise InputError(f"{name} must be light-like or time-like and not zero, but {name}^2 = {brief(square)}")
        modulus, mass = (Symbolic.term(x).sqrt() for x in (p[0] ** 2 - square, square))
        return _Particle(p, modulus, mass, min(map(rounding_of, read_list(given, name))))

    @staticmethod
    def physical(given: object) -> _Particle:
        particle = _Particle.of(given)
        if particle.p[0] < 0:
            raise InputError("p has a negative energy: give the particle's own momentum, which is -p if it goes out")
        return particle

    def marked(self, entry: object) -> Symbolic:
        return Symbolic.term(ONE, rounding=self.rounding).times(_symbol(entry, "an entry"))

    def vector(self, entries: Iterable[object]) -> NDArray[np.object_]:
        return np.fromiter(map(self.marked, entries), dtype=object)


def _spinor(given: object, helicity: int, weights: tuple[int, int]) -> Matrix:
    """(a ω_(−h) χ_h, b ω_h χ_h) for the weights a and b, where ω± = √(E ± |p⃗|), and χ± has the helicity ±½."""
    particle = _Particle.physical(given)
    (energy, x, y, z), modulus = particle.p, particle.modulus
    chi: list[Any] = [0, 1] if z < 0 else [1, 0]
    if x or y:
        norm = (1 / (2 * modulus * (modulus + z))).sqrt()
        chi = [norm * (modulus + z), norm * (x + I * y)]
    chi = chi if helicity > 0 else [-chi[1].conjugate(), chi[0]]
    larger = (modulus + energy).sqrt()
    omegas = (particle.mass / larger, larger)[::helicity]
    entries = (weight * omega * entry for weight, omega in zip(weights, omegas, strict=True) for entry in chi)
    return Matrix((((i, 0), particle.marked(entry)) for i, entry in enumerate(entries)), (4, 1))


def u(p: object, helicity: int | str) -> Matrix:
    """The spinor of a fermion with the mass √p², in the convention of HELAS. `u(p, h).bar()` is the outgoing one.

    Args:
        p: Its momentum, with a positive energy. At rest, the spin is measured along z.
        helicity: 1 or -1, or `"+"` or `"-"`.
    """
    return _spinor(p, read_helicity(helicity), (1, 1))


def v(p: object, helicity: int | str) -> Matrix:
    """The spinor of an outgoing antifermion. `v(p, h).bar()` is the incoming one. The rest is as in `u`."""
    sign = read_helicity(helicity)
    return _spinor(p, -sign, (-sign, sign))


def _read_spin(helicity: object, particle: _Particle) -> int:
    if not (isinstance(helicity, int | np.integer | str) and helicity in (0, "0") and helicity is not False):
        return read_helicity(helicity)
    if not particle.mass.parts:
        raise InputError("helicity 0 needs a massive p, but p is light-like")
    return 0


def helas_polarisation(p: object, helicity: int | str) -> NDArray[np.object_]:
    """ε^μ of an incoming vector boson with the mass √p², as in HELAS. An outgoing one has `ε.conjugate()`.

    ε± = (∓ê_θ − i ê_φ)/√2, and ε₀ = (|p⃗|, E p̂)/m.

    Args:
        p: Its momentum, with a positive energy.
        helicity: 1 or -1, or `"+"` or `"-"`; or 0 for a massive boson.
    """
    particle = _Particle.physical(p)
    (energy, x, y, z), sign = particle.p, _read_spin(helicity, particle)
    transverse = Symbolic.term(x * x + y * y).sqrt()
    cos_theta, sin_theta = (z / particle.modulus, transverse / particle.modulus) if x or y or z else (1, 0)
    cos_phi, sin_phi = (x / transverse, y / transverse) if x or y else (-1 if z < 0 else 1, 0)
    if not sign:
        direction = sin_theta * cos_phi, sin_theta * sin_phi, cos_theta
        return particle.vector(entry / particle.mass for entry in (particle.modulus, *(energy * n for n in direction)))
    axes = zip((0, cos_theta * cos_phi, cos_theta * sin_phi, -sin_theta), (0, -sin_phi, cos_phi, 0), strict=True)
    return particle.vector((-sign * polar - I * azimuthal) / sqrt(2) for polar, azimuthal in axes)


def polarisation(p: object, helicity: int | str, reference: object = None) -> NDArray[np.object_]:
    """The exact form of [`kinematics.polarisation`][golem_mp.kinematics.polarisation], for massive bosons too.

    The helicity is that of an outgoing boson, whichever sign the energy has. For a massive p, ε± are those of the
    light-like p♭ = p − m² r/(2 p·r), and ε₀ = (2p♭ − p)/m.

    Args:
        p: The momentum.
        helicity: 1 or -1, or `"+"` or `"-"`; or 0 for a massive boson.
        reference: The light-like r. By default it points against p, which gives helicity states. A massive boson then
            has the phases of `helas_polarisation(p, helicity).conjugate()`.
    """
    particle = _Particle.of(p)
    own, sign = particle.p, _read_spin(helicity, particle)
    if reference is None and particle.mass.parts:
        forward = [entry if own[0] > 0 else -entry for entry in own]
        return particle.vector(helas_polarisation(forward, sign).conjugate())
    gauge: Vector = [own[0], -own[1], -own[2], -own[3]]
    if reference is not None:
        other = _Particle.of(reference, "reference")
        if other.mass.parts:
            raise InputError(f"reference must be light-like, but reference^2 = {brief(minkowski(other.p, other.p))}")
        gauge, particle = other.p, particle._replace(rounding=min(particle.rounding, other.rounding))
    if not (product := minkowski(own, gauge)):
        raise SingularError("there is no polarisation vector, since the reference is parallel to p: choose another")
    flat = added(own, gauge, -minkowski(own, own) / (2 * product)) if particle.mass.parts else own
    if not sign:
        return particle.vector((2 * a - b) / particle.mass for a, b in zip(flat, own, strict=True))
    return particle.vector(entry / sqrt(2) for entry in rational_polarisation(flat, gauge, sign))
