"""Numbers as sums of doubles, their *words*, of which each is some 2⁻⁵³ of the one before.

Every operation is a sum of products. Its terms are gathered by their order in 2⁻⁵³, in *levels*. On all levels but the
last, additions and products are exact, since their rounding errors are passed down. So a result is good to a few times
2^(−53 width) of the sum of its terms' moduli. Two words give the double-double numbers of Dekker.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeAlias

import gmpy2
from gmpy2 import mpq

from golem_mp.precision.binary import private_context
from golem_mp.precision.compiled import vectors
from golem_mp.precision.compiled.vectors import Vector, fma, lifted, where
from golem_mp.precision.error_rules import DILOG_REACH
from golem_mp.precision.exact import Exact, ExactLike
from golem_mp.precision.special_functions import bernoulli_terms

Real: TypeAlias = Sequence[Vector]
"""The words of a real number, the largest first. Zero may have none."""
Levels: TypeAlias = list[Any]
"""A `Vector` for each level, or None while it is empty."""

BITS = {2: 102, 3: 152, 4: 201}
"""By the number of words: one operation is good to 2^−bits."""
NAMES = {2: "double-double", 3: "triple-double", 4: "quad-double"}
LOG_STEPS = 128
"""The logarithm's tables have so many entries in an octave, and in a radian."""
_LONG, _NOUGHT = private_context(320), gmpy2.mpfr(0)
_TENS = 80
"""The table of powers of ten reaches so far."""


def split(real: Exact, width: int) -> list[float]:
    """The words of an exact number."""
    words, rest = [], _LONG.add(real, _NOUGHT)
    for _ in range(width):
        words.append(float(rest))
        rest = _LONG.sub(rest, words[-1])
    return words


def _two_sum(a: Vector, b: Vector) -> tuple[Vector, Vector]:
    """a + b and its rounding error, by Knuth."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _add(levels: Levels, first: int, term: Vector) -> None:
    for n in range(first, len(levels)):
        if (held := levels[n]) is None or n == len(levels) - 1:
            levels[n] = term if held is None else held + term
            return
        levels[n], term = _two_sum(held, term)


def add_product(levels: Levels, a: Real, b: Real) -> None:
    last = len(levels) - 1
    for (i, x), (j, y) in itertools.product(enumerate(a), enumerate(b)):
        if i + j < last:
            product = x * y
            _add(levels, i + j, product)
            _add(levels, i + j + 1, fma(x, y, -product))
        elif i + j == last:
            levels[last] = x * y if (held := levels[last]) is None else fma(x, y, held)


def normalised(levels: Levels, may_cancel: bool = True) -> list[Vector]:
    """The same sum in words. Each pass from below mends the cancellation of one word."""
    words = [level for level in levels if level is not None]
    for _ in range(len(words) - 1 if may_cancel else 1):
        for n in reversed(range(1, len(words))):
            words[n - 1], words[n] = _two_sum(words[n - 1], words[n])
    return words


def _sum(
    width: int, terms: Sequence[Real], products: Sequence[tuple[Real, Real]] = (), may_cancel: bool = True
) -> Real:
    """Σ terms + Σ a b."""
    terms, factors = [term for term in terms if term], [x for a, b in products if a and b for x in (a, b)]
    parts = [part[:width] for part in (*terms, *factors)]

    def body(*flat: Vector) -> Real:
        words, levels = iter(flat), list[Any]([None] * width)
        given = [list(itertools.islice(words, len(part))) for part in parts]
        for n, word in itertools.chain(*map(enumerate, given[: len(terms)])):
            _add(levels, n, word)
        for n in range(len(terms), len(given), 2):
            add_product(levels, given[n], given[n + 1])
        return normalised(levels, may_cancel)

    if not factors and len(terms) < 2:
        return parts[0] if parts else ()
    key = "sum", width, len(terms), *map(len, parts), may_cancel
    return vectors.subroutine(key, body, list(itertools.chain(*parts)))


def negated(real: Real) -> Real:
    return [-word for word in real]


def _rough(real: Real) -> Vector:
    return real[0] if real else lifted(0)


class Words:
    """A real or complex number. Results have the `width` of the wider operand."""

    __array_ufunc__ = None

    def __init__(self, real: Real, imag: Real = (), width: int = 0) -> None:
        self.real, self.imag = real, imag
        self.width = width or len(real)

    @staticmethod
    def of(number: Words | ExactLike, width: int) -> Words:
        if isinstance(number, Words):
            return number
        return Words([lifted(word) for word in split(mpq(number), width) if word], width=width)

    @property
    def rough(self) -> Words:
        """The first words, as a plain complex double."""
        return Words(self.real[:1], self.imag[:1], 1)

    @property
    def modulus(self) -> Vector:
        return vectors.hypot(self.real[0], self.imag[0]) if self.imag else abs(self.real[0])

    @property
    def phase(self) -> Vector:
        return vectors.arctan2(_rough(self.imag), self.real[0])

    def mapped(self, change: Callable[[Vector], Vector]) -> Words:
        return Words(list(map(change, self.real)), list(map(change, self.imag)), self.width)

    def scaled(self, power_of_two: Vector | float) -> Words:
        return self.mapped(lambda word: word * power_of_two)

    def replaced(self, condition: Vector, other: Words) -> Words:
        pairs = (itertools.zip_longest(*x, fillvalue=0) for x in ((other.real, self.real), (other.imag, self.imag)))
        real, imag = ([where(condition, *pair) for pair in part] for part in pairs)
        return Words(real, imag, self.width)

    def __neg__(self) -> Words:
        return self.mapped(Vector.__neg__)

    def __add__(self, other: Words | int) -> Words:
        other = Words.of(other, self.width)
        width = max(self.width, other.width)
        return Words(_sum(width, [self.real, other.real]), _sum(width, [self.imag, other.imag]), width)

    def __sub__(self, other: Words) -> Words:
        return self + -other

    def __mul__(self, other: Words) -> Words:
        return self.times(other, max(self.width, other.width), may_cancel=bool(self.imag and other.imag))

    def times(self, other: Words, width: int, plus: Words | None = None, may_cancel: bool = False) -> Words:
        """self · other + plus. Without `may_cancel`, a part that cancels may hide its size and sign in a later word."""
        a, b, c, d, plus = self.real, self.imag, other.real, other.imag, plus or Words(())
        real = _sum(width, [plus.real], [(a, c), (negated(b), d)], may_cancel)
        return Words(real, _sum(width, [plus.imag], [(a, d), (b, c)], may_cancel), width)

    def __truediv__(self, other: Words) -> Words:
        """Long division, in which each word of the quotient comes from the first of the remainder."""
        width = max(self.width, other.width)
        if other.imag:
            unit = _unit(other)
            scaled = other.scaled(unit)
            norm = _sum(width, [], [(scaled.real, scaled.real), (scaled.imag, scaled.imag)], may_cancel=False)
            inverse = Words(scaled.real, negated(scaled.imag), width) * (Words.of(1, width) / Words(norm))
            return self * inverse.scaled(unit)
        if self.imag:
            return self * (Words.of(1, width) / other)
        rest, quotient = self.real, [self.real[0] / other.real[0]]
        for left in range(width, 1, -1):
            rest = _sum(left, [rest], [([-quotient[-1]], other.real)])
            quotient.append(rest[0] / other.real[0])
        return Words(normalised(list(quotient), may_cancel=False), width=width)


def _unit(z: Words) -> Vector:
    """A power of two that brings z near 1."""
    return vectors.power_of_two(-vectors.exponent(abs(z.real[0]) + abs(_rough(z.imag))))


def _shared(function: Callable[..., Words]) -> Callable[..., Words]:
    """The code of this function of complex numbers is written once for each width."""

    def call(*numbers: Words) -> Words:
        width = numbers[0].width

        def body(*flat: Vector) -> list[Vector]:
            parts = [flat[n : n + width] for n in range(0, len(flat), width)]
            return filled(function(*map(Words, parts[::2], parts[1::2])), width)

        flat = [word for z in numbers for word in filled(z, width)]
        result = vectors.subroutine((function.__name__, width), body, flat)
        return Words(result[:width], result[width:])

    return call


def filled(z: Words, width: int) -> list[Vector]:
    """All words of both parts, with zeros for those that z does not have."""
    return [word for part in (z.real, z.imag) for word in (*part, *[lifted(0)] * width)[:width]]


@_shared
def sqrt(z: Words) -> Words:
    """Each step of Newton's method adds a word to the root in plain doubles."""
    half = vectors.power_of_two(vectors.floor(vectors.exponent(abs(z.real[0]) + abs(z.imag[0])) * -0.5))
    z = z.scaled(half * half)
    (x, *_), (y, *_) = z.real, z.imag
    larger = vectors.sqrt((z.modulus + abs(x)) * 0.5)
    smaller = where(larger == 0, 0, abs(y) / (larger + larger))
    root = Words([where(x < 0, smaller, larger)], [vectors.copysign(where(x < 0, larger, smaller), y)], z.width)
    slope = (Words.of(mpq(1, 2), 1) / root.rough).replaced(larger == 0, root)
    for _ in range(z.width if z.width > 1 else 0):
        root = root + (-root).times(root, z.width, z, may_cancel=True).rough * slope
    return root.scaled(1 / half)


def _series(x: Words, coefficients: Sequence[Exact], bits_per_term: float) -> Words:
    """Σ a_n xⁿ for real a_n, as a_0 + x b_1 − |x|² b_2, with b_n = a_n + 2 Re x b_(n+1) − |x|² b_(n+2).

    That recurrence of Goertzel's has half the products of Horner's rule. A later term needs fewer words.
    """
    twice = [word + word for word in x.real]
    square = negated(_sum(x.width, [], [(x.real, x.real), (x.imag, x.imag)], may_cancel=False))
    first: Real = ()
    second: Real = ()
    for n in reversed(range(math.ceil(53 * x.width / bits_per_term))):
        width = math.ceil(x.width - n * bits_per_term / 53)
        # The newest b comes last, so that the rest need not wait for it.
        products = (square, second), (twice if n else x.real, first)
        first, second = _sum(width, [Words.of(coefficients[n], width).real], products, may_cancel=False), first
    return Words(first, _sum(x.width, [], [(x.imag, second)], may_cancel=False), x.width)


@cache
def _log_tables(width: int) -> tuple[list[list[float]], list[list[float]], Exact]:
    """2^(−j/steps); the cosine and sine of −m/steps, from the most negative m on; and (ln 2)/steps."""
    most = math.ceil(math.pi * LOG_STEPS)
    with private_context(53 * width + 32):
        shrink = [split(mpq(gmpy2.exp2(gmpy2.mpfr(-j) / LOG_STEPS)), width) for j in range(LOG_STEPS)]
        angles = (gmpy2.sin_cos(gmpy2.mpfr(-m) / LOG_STEPS) for m in range(-most, most + 1))
        rotate = [split(mpq(cosine), width) + split(mpq(sine), width) for sine, cosine in angles]
        return shrink, rotate, mpq(gmpy2.const_log2()) / LOG_STEPS


@_shared
def log(z: Words, less_one: Words) -> Words:
    """ln z, given z − 1 too. Tables bring z to a y within 1/200 of 1, where the series in y − 1 is short."""
    width, unit = z.width, _unit(z)
    shrink, rotate, log_step = _log_tables(width)
    z, shift = z.scaled(unit), -vectors.exponent(unit)
    octaves = vectors.rint((vectors.log2(z.modulus) + shift) * LOG_STEPS)
    turns, whole = vectors.rint(z.phase * LOG_STEPS), vectors.floor(octaves * (1 / LOG_STEPS))
    factor = vectors.looked_up(f"shrink {width}", shrink, octaves - whole * LOG_STEPS)
    rotation = vectors.looked_up(f"rotate {width}", rotate, turns + len(rotate) // 2)
    y = z.scaled(vectors.power_of_two(shift - whole)) * Words(factor)
    excess = y.times(Words(rotation[:width], rotation[width:]), width, Words.of(-1, width), may_cancel=True)
    excess = excess.replaced((octaves == 0) & (turns == 0), less_one)
    near = excess * _series(excess, [mpq((-1) ** n, n + 1) for n in range(53)], bits_per_term=math.log2(200))
    steps = Words([octaves]).times(Words.of(log_step, width), width)
    return near + Words(steps.real, [turns * (1 / LOG_STEPS)], width)


@_shared
def dilogarithm(u: Words) -> Words:
    """Li₂(1 − e^−u) = u − u²/4 + Σ B_2n u^(2n+1) / (2n + 1)!, within the reach of that series."""
    square, bits_per_term = u * u, 2 * (math.log2(2 * math.pi) - DILOG_REACH)
    rest = _series(square, bernoulli_terms(53 * u.width + 16), bits_per_term)
    return square.times(u.times(rest, u.width, Words.of(mpq(-1, 4), 1)), u.width, u, may_cancel=True)


def decimal(x: Vector, width: int) -> tuple[Words, Vector]:
    """The shortest decimal that rounds to the double x, and whether that is certain.

    Scaled to 17 digits, it is the nearest multiple of 100, of 10 or of 1, whichever first lies within half the
    spacing of doubles.
    """
    place = vectors.floor(vectors.log2(where(x == 0, 1, abs(x))) * math.log10(2)) - 16
    tens = [split(mpq(10) ** -n, width) + split(mpq(10) ** n, width) for n in range(-_TENS, _TENS + 1)]
    powers = vectors.looked_up(f"tens {width}", tens, place + _TENS)
    y = Words([abs(x)]) * Words(powers[:width])
    spacing = vectors.power_of_two(vectors.exponent(x) - 53) * powers[0]
    # The first word is a whole number, so its remainder is exact.
    hundreds = fma(vectors.rint(y.real[0] * 0.01), -100, y.real[0])
    fraction, digits, is_certain = hundreds + y.real[1], lifted(0), lifted(0) != 0
    # Below a power of two the doubles are twice as dense, so the multiple above may serve when a nearer one does not.
    below = where(abs(x) == vectors.power_of_two(vectors.exponent(x)), spacing * 0.5, spacing)
    is_exact = (powers[1] == 0) & (fraction - hundreds == y.real[1])
    for step in (1, 10, 100):
        whole = vectors.rint(fraction / step) * step
        whole = where(fraction - whole > below + 1e-9, whole + step, whole)
        miss, reach = abs(fraction - whole), where(fraction > whole, below, spacing)
        # A true tie, which is common among widened singles, goes to the even digit.
        is_nearest = (abs(miss - step / 2) > 1e-9) | (is_exact & (miss == step / 2))
        is_inside, is_clear = miss < reach, (abs(miss - reach) > 1e-9) & is_nearest
        digits = where(is_inside, whole, digits)
        is_certain = (is_inside | is_certain) & (is_clear | (miss > reach + 1e-9))
    whole_number = Words(normalised([y.real[0], digits - hundreds]), width=width)
    value = (whole_number * Words(powers[width:])).scaled(vectors.copysign(1, x))
    return value, (is_certain & (abs(place) <= _TENS)) | (x == 0)
