"""A user's numerator as an exact polynomial in the loop momentum, which may hold square roots and indices.

It is found by calling the numerator once, with symbols for k and μ².
"""

from __future__ import annotations

import cmath
import inspect
import math
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple, NoReturn, TypeAlias

import gmpy2
import mpmath
import numpy as np

from golem_mp import limits
from golem_mp.api.epsilon import EpsilonRatio, Operand, eps, ratio_of
from golem_mp.api.value import Value
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.linear import ONE, ZERO
from golem_mp.kinematics.point import Point
from golem_mp.kinematics.reading.numbers import is_number, read_number
from golem_mp.precision.binary import BITS_PER_DIGIT, exact_log2_modulus
from golem_mp.precision.exact import Exact
from golem_mp.precision.polynomials import Powers, evaluated, multivariate_product, powers_of, reciprocal, times
from golem_mp.precision.roots import NO_ROOTS, Roots, SquareRoot, approximated_sum, rational_root
from golem_mp.reduction.dirac_tags import PLAIN, Tag, closed_value, tag_product
from golem_mp.reduction.tensor import Numerator, rank_of

_Terms: TypeAlias = dict[Powers, Exact | EpsilonRatio]
"""Coefficients by the powers of the four components of k, and of μ²."""
CONSTANT = (0,) * 5
_ADVICE = "k and mu2 are symbols, which may be added, multiplied, and kept in lists or in arrays of dtype object"
_TRAILING_ZEROS = 20
"""A rounded binary number hardly ever ends in more."""


class Rounding(NamedTuple):
    """The digits that a number holds, and how it was given."""

    digits: float = math.inf
    spelling: str = ""


EXACT = Rounding()


def rounding_of(given: object) -> Rounding:
    """A float such as 0.1 or 91.1876 means its spelling. One that uses nearly all its digits has been rounded."""
    if isinstance(given, int | str | gmpy2.mpq) or callable(given) or not is_number(given):
        return EXACT
    reading = read_number(given, "a number")
    if isinstance(given, float | complex | np.inexact):
        held = np.finfo(np.asarray(given).dtype).precision
        return Rounding(held, quote(given)) if reading.significant >= held - 1 else EXACT
    if isinstance(given, Decimal):
        return Rounding(reading.significant, quote(given)) if reading.significant > 13 else EXACT
    if not reading.noise:
        return EXACT
    length = 8 - exact_log2_modulus(reading.noise)
    bits = [n for n in (mpmath.mp.prec, gmpy2.get_context().precision) if n - _TRAILING_ZEROS < length <= n]
    return Rounding(math.floor(max(bits, default=length) / BITS_PER_DIGIT), quote(given))


class Symbolic(Operand):
    """A sum of polynomials in the four components of k and in μ², each times a `Tag`. Coefficients may depend on ε."""

    __slots__ = ("parts", "rounding")

    def __init__(self, parts: Iterable[tuple[Tag, _Terms]], rounding: Rounding = EXACT) -> None:
        """Parts with equal tags are added. `rounding` is that of the roughest number that went in."""
        summed: dict[Tag, _Terms] = {}
        for tag, terms in parts:
            held = summed.setdefault(tag, {})
            held |= {powers: held[powers] + c if powers in held else c for powers, c in terms.items()}
        self.parts = {tag: kept for tag, terms in summed.items() if (kept := {p: c for p, c in terms.items() if c})}
        self.rounding = rounding

    @staticmethod
    def of(operand: object) -> Symbolic | None:
        if isinstance(operand, Symbolic):
            return operand
        if (ratio := ratio_of(operand)) is None:
            return None
        # Plain numbers are much quicker.
        coefficient = ratio if ratio is operand else ratio._coefficients[0] if ratio else ZERO
        return Symbolic.term(coefficient, rounding=rounding_of(operand))

    @staticmethod
    def term(
        coefficient: Exact | EpsilonRatio, powers: Powers = CONSTANT, tag: Tag = PLAIN, rounding: Rounding = EXACT
    ) -> Symbolic:
        return Symbolic([(tag, {powers: coefficient})], rounding)

    @staticmethod
    def total(terms: Iterable[Symbolic]) -> Symbolic:
        terms = list(terms)
        parts = (part for term in terms for part in term.parts.items())
        return Symbolic(parts, min((term.rounding for term in terms), default=EXACT))

    @property
    def rank(self) -> int:
        return max(map(rank_of, self.parts.values()), default=0)

    def __add__(self, other: object) -> Symbolic:
        theirs = Symbolic.of(other)
        return NotImplemented if theirs is None else Symbolic.total((self, theirs))

    def __mul__(self, other: object) -> Any:
        if isinstance(other, Value):
            return other * self.number(other._working_bits + 32)
        if (theirs := Symbolic.of(other)) is None:
            return NotImplemented
        check_rank(self.rank + theirs.rank, slack=4)  # leading terms may cancel later
        return self.times(theirs)

    def times(self, other: Symbolic) -> Symbolic:
        return Symbolic(self._products(other), min(self.rounding, other.rounding))

    def _products(self, other: Symbolic) -> Iterator[tuple[Tag, _Terms]]:
        for first, left in self.parts.items():
            for second, right in other.parts.items():
                terms = None
                for tag, coefficient, mu_squares in tag_product(first, second):
                    terms = terms or multivariate_product(left, right)
                    factor: _Terms = {(0, 0, 0, 0, mu_squares): coefficient}
                    yield tag, multivariate_product(terms, factor) if mu_squares or coefficient != 1 else terms

    def __neg__(self) -> Symbolic:
        return self.times(Symbolic.term(-ONE))

    def __sub__(self, other: object) -> Symbolic:
        theirs = Symbolic.of(other)
        return NotImplemented if theirs is None else self + -theirs

    def __truediv__(self, other: object) -> Symbolic:
        theirs = Symbolic.of(other)
        return NotImplemented if theirs is None else self.times(theirs._reciprocal())

    def __rtruediv__(self, other: object) -> Any:
        return self._reciprocal().__mul__(other)

    def _reciprocal(self) -> Symbolic:
        """1/(a + b √x) = (a − b √x)/(a² − b² x), from the outermost root inwards."""
        if not self.parts:
            raise InputError("the numerator divides by zero")
        if not self._is_constant:
            raise InputError("the numerator must be a polynomial, but it divides by k or mu2")
        if list(self.parts) == [PLAIN]:
            return Symbolic.term(1 / self.parts[PLAIN][CONSTANT], rounding=self.rounding)
        root = max((root for tag in self.parts for root in tag.roots), key=lambda root: (root.depth, hash(root)))
        partner = Symbolic(
            (tag, {CONSTANT: -terms[CONSTANT]} if root in tag.roots else terms) for tag, terms in self.parts.items()
        )
        return partner / self.times(partner)

    def __pow__(self, exponent: object) -> Symbolic:
        power = read_number(exponent, "an exponent in the numerator").value
        if power.imag or power.denominator != 1 or not -1000 * self._is_constant <= power <= 1000:
            raise InputError(f"the numerator must be a polynomial, but it has the power {quote(exponent)}")
        result = Symbolic.term(ONE)
        for _ in range(abs(int(power))):
            result = result * self
        return result if power >= 0 else result._reciprocal()

    def conjugate(self) -> Symbolic:
        """For `numpy.vdot`; k and all roots are real."""
        parts = ((tag, {powers: c.conjugate() for powers, c in terms.items()}) for tag, terms in self.parts.items())
        return Symbolic(parts, self.rounding)

    def contracted(self) -> Symbolic:
        """With the traces in the other −2ε dimensions worked out, wherever they have no open index."""
        terms = []
        for tag, polynomial in self.parts.items():
            if tag.indices or not tag.traces:
                terms.append(Symbolic([(tag, polynomial)], self.rounding))
                continue
            rest = Symbolic([(Tag(tag.roots), polynomial)], self.rounding)
            for (mu_squares, power), factor in closed_value(tag.traces).items():
                coefficient = factor * eps**power if power else ONE * factor
                terms.append(rest.times(Symbolic.term(coefficient, (0, 0, 0, 0, mu_squares))))
        return Symbolic.total([*terms, Symbolic((), self.rounding)])

    @property
    def _is_constant(self) -> bool:
        return all(tag == Tag(tag.roots) and list(terms) == [CONSTANT] for tag, terms in self.parts.items())

    def radicand(self) -> SquareRoot:
        """The sum of roots that a constant is, in the form of its own root."""
        coefficients = {tag.roots: terms.get(CONSTANT) for tag, terms in self.parts.items()}
        if not self._is_constant or any(isinstance(c, EpsilonRatio) for c in coefficients.values()):
            self._not_a_number()
        return SquareRoot(frozenset(coefficients.items()))  # type: ignore[arg-type]

    def number(self, bits: int) -> Exact:
        """A constant, as a rational that is good to so many bits."""
        return approximated_sum(self.radicand().radicand, bits)

    def sqrt(self) -> Symbolic:
        root, size = self.radicand(), self.number(8)
        if size.imag or size < 0:
            raise InputError(f"the root of {complex(size):.3g} is not real: write gm.I * sqrt(-x)")
        rational = rational_root(size) if self.parts.keys() <= {PLAIN} else None
        tag = Tag(NO_ROOTS | {root}) if rational is None else PLAIN
        return Symbolic.term(ONE if rational is None else rational, tag=tag, rounding=self.rounding)

    def __complex__(self) -> complex:
        return complex(self.number(64))

    def __repr__(self) -> str:
        if self._is_constant and not any(isinstance(t[CONSTANT], EpsilonRatio) for t in self.parts.values()):
            return f"<{'exactly' if self.rounding == EXACT else 'rounded'} {complex(self):.10g}>".replace("+0j", "")
        return f"<Symbolic of rank {self.rank}>"

    def _not_a_number(self, *_: object) -> NoReturn:
        raise InputError(f"the numerator must be a polynomial, but it uses k or mu2 as a number: {_ADVICE}")

    __float__ = __bool__ = __abs__ = __rpow__ = _not_a_number
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _not_a_number
    exp = log = sin = cos = _not_a_number  # NumPy's functions look for these


def variable(n: int) -> Symbolic:
    """A component of k, or μ² for n = 4."""
    return Symbolic.term(ONE, powers_of(5, [n]))


def check_rank(rank: int, slack: int = 0) -> None:
    if rank > limits.RANK + slack:
        raise InputError(f"the numerator has rank {rank} or more, past the limit of {limits.RANK}")


def rounding_warning(rounding: Rounding, digits: int, subject: str) -> str | None:
    if rounding.digits >= digits:
        return None
    return (
        f"{subject} holds the number {rounding.spelling}, which looks rounded to {rounding.digits} digits, but "
        f"{digits} were asked for: write gm.I for 1j, Fraction(1, 3) for 1/3, and gm.dirac.sqrt(2) for a root, and "
        "take momenta from loop.momenta; if the number is meant exactly, write it as a string"
    )


def mass_warning(point: Point, digits: int) -> str | None:
    """`4.18**2` is not the square of the 4.18 in a numerator, so the two would belong to different masses."""
    if digits <= sys.float_info.dig or point.is_literal:
        return None
    for square in point.masses2:
        with suppress(OverflowError, InputError):  # no float is that large
            root = cmath.sqrt(complex(float(square.real), float(square.imag)))
            mass = complex(f"{root:.8g}") if root.imag else float(f"{root.real:.8g}")
            if read_number(mass**2, "m^2").value == square != read_number(mass, "m").value ** 2:
                return (
                    f"masses2 holds {mass**2}, which looks like {mass}**2 rounded to {sys.float_info.dig} digits, but "
                    f"{digits} were asked for: write '{mass}^2' as a string, or give exact=True if the number is meant"
                )
    return None


def mapped(change: Callable[[Any], Any], given: Any) -> Any:
    """Lists and arrays of any depth, with each entry changed. A tuple becomes a list."""
    if isinstance(given, np.ndarray):
        return np.fromiter((mapped(change, entry) for entry in given.flat), object, given.size).reshape(given.shape)
    return [mapped(change, entry) for entry in given] if isinstance(given, list | tuple) else change(given)


def called(numerator: Callable[..., Any]) -> Any:
    """What `numerator(k)` or `numerator(k, mu2)` returns, with a `Symbolic` for each number."""
    k = np.fromiter(map(variable, range(4)), dtype=object)
    arguments = (k, variable(4)) if _takes_mu2(numerator) else (k,)
    try:
        result = numerator(*arguments)
    except (TypeError, ValueError) as error:
        # NumPy and mpmath hide our own error behind theirs, or refuse a symbol before it can speak.
        if isinstance(error, InputError) or not any(word in str(error) for word in ("Symbolic", "dtype('O')")):
            raise
        raise InputError(f"the numerator could not be read as a polynomial ({error}): {_ADVICE}") from error
    return mapped(_checked, result.item() if isinstance(result, np.ndarray) and result.size == 1 else result)


def _checked(result: object) -> Symbolic:
    if (symbols := Symbolic.of(result)) is None:
        raise InputError(
            f"the numerator must return one number, or a list or an array of them, not {quote(result)}"
            + ": take its trace, or put a spinor at each end" * hasattr(result, "bar")
        )
    if names := sorted({name for tag in symbols.parts for name, _ in tag.indices}):
        raise InputError(f"the numerator has the open index {names[0]!r}: each name must come twice in a product")
    symbols = symbols.contracted()
    check_rank(symbols.rank)
    return symbols


def polynomials_of(symbols: Symbolic, order: int = 0, epsilon: Exact | None = None) -> dict[Roots, Numerator]:
    """What multiplies each product of square roots, for an integral through ε^order or at a fixed ε."""

    def terms(polynomial: _Terms) -> Iterator[tuple[tuple[int, ...], Exact]]:
        for powers, coefficient in polynomial.items():
            series = _series(coefficient, order, epsilon) if isinstance(coefficient, EpsilonRatio) else [coefficient]
            yield from (((*powers, n), term) for n, term in enumerate(series) if term)

    return {tag.roots: dict(terms(polynomial)) for tag, polynomial in symbols.parts.items()}


def _series(ratio: EpsilonRatio, order: int, epsilon: Exact | None) -> list[Exact]:
    """A polynomial that does for the ratio in an integral through ε^order, which may have a double pole, or at ε."""
    above, below = ratio._coefficients, ratio._divisor
    if epsilon is not None:
        if not (divisor := evaluated(below, epsilon)):
            raise InputError(f"the numerator divides by a polynomial that is zero at epsilon = {epsilon}")
        return [term / divisor for term in above]
    if not below[0]:
        raise InputError(
            "the numerator has a pole at eps = 0: multiply it by eps, raise order= by 1, and divide the value by eps"
        )
    return list(times(above, reciprocal(below, order + 3)))


def _takes_mu2(numerator: Callable[..., Any]) -> bool:
    """Whether it needs a second argument, or has an optional one whose name says that it is μ²."""
    if not callable(numerator):
        raise InputError(f"numerator = {quote(numerator)} must be a function of k, or of k and mu2")
    try:
        signature = inspect.signature(numerator)
    except ValueError:
        return False

    def binds(count: int) -> bool:
        try:
            signature.bind(*range(count))
        except TypeError:
            return False
        return True

    if not binds(1) and not binds(2):
        raise InputError(f"the numerator must take the arguments (k) or (k, mu2), not {signature}")
    names = list(signature.parameters)
    is_open = any(each.kind is each.VAR_POSITIONAL for each in signature.parameters.values())
    return binds(2) and (not binds(1) or is_open or names[1].lower().startswith(("mu", "μ")))
