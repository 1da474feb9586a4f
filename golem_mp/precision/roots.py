"""Square roots that stay exact until an arithmetic needs their digits, as in the norms of spinors."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple, TypeAlias

import gmpy2
from gmpy2 import mpq

from golem_mp import limits
from golem_mp.precision.backends.software import ExactBackend, MpfrBackend
from golem_mp.precision.binary import bits_for, from_mpc
from golem_mp.precision.exact import Exact, exact_complex, norm
from golem_mp.precision.tracked import Arithmetic, Tracked


class SquareRoot(NamedTuple):
    """The principal root of Σ coefficient · roots, which is neither zero nor negative."""

    radicand: frozenset[tuple[Roots, Exact]]

    @staticmethod
    def of(square: Exact) -> SquareRoot:
        return SquareRoot(frozenset({(NO_ROOTS, square)}))

    @property
    def depth(self) -> int:
        return 1 + max((root.depth for roots, _ in self.radicand for root in roots), default=0)


Roots: TypeAlias = frozenset[SquareRoot]
"""Their product."""
NO_ROOTS: Roots = frozenset()


def rational_root(square: Exact) -> Exact | None:
    """The principal square root, if it is a (complex) rational."""
    if square.imag:
        modulus = rational_root(norm(square))
        real = modulus and rational_root((modulus + square.real) / 2)
        return real and exact_complex(real, square.imag / (2 * real))
    if square < 0 or not (gmpy2.is_square(square.numerator) and gmpy2.is_square(square.denominator)):
        return None
    return mpq(gmpy2.isqrt(square.numerator), gmpy2.isqrt(square.denominator))


def roots_product(left: Roots, right: Roots) -> Iterator[tuple[Roots, Exact]]:
    """Its terms. A root that comes twice gives its radicand."""
    if not left & right:
        yield left | right, mpq(1)
        return
    root = min(left & right, key=hash)
    for rest, factor in roots_product(left - {root}, right - {root}):
        for inner, coefficient in root.radicand:
            yield from ((roots, factor * coefficient * c) for roots, c in roots_product(rest, inner))


def evaluated(roots: Roots, arithmetic: Arithmetic) -> Tracked:
    """Exact arithmetic gets more digits than anyone can ask for."""
    if isinstance(arithmetic.backend, ExactBackend):
        return arithmetic.number(approximated_sum([(roots, mpq(1))], bits_for(limits.CONSTANT_DIGITS)))
    product = arithmetic.number(1)
    for root in sorted(roots, key=hash):
        product = product * _sum(root.radicand, arithmetic).sqrt()
    return product


def _sum(terms: Iterable[tuple[Roots, Exact]], arithmetic: Arithmetic) -> Tracked:
    return sum((evaluated(roots, arithmetic) * c for roots, c in sorted(terms, key=hash)), arithmetic.number(0))


def approximated_sum(terms: Collection[tuple[Roots, Exact]], bits: int) -> Exact:
    """Σ coefficient · roots, as a rational with a relative error below 2^−bits.

    Roots may cancel, as √8 − 2 √2 does. What is still hidden at more digits than anyone can ask for is zero.
    """
    if not any(roots for roots, _ in terms):
        return sum((coefficient for _, coefficient in terms), mpq(0))
    working = bits + 32
    while working < 4 * bits_for(limits.CONSTANT_DIGITS):
        backend = MpfrBackend(working)
        with backend.active():
            number = _sum(terms, Arithmetic(backend))
            if number.error < number.log2_modulus - bits:
                return from_mpc(number.value)
        working *= 2
    return mpq(0)
