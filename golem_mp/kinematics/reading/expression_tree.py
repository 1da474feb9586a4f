"""Expressions as trees, and their values: over any algebra, exactly if they are rational, or to any precision.

Rational parts are worked out as a tree is built. Whether a sum of roots and sines is zero cannot be decided in general.
Here it counts as zero if it cancels far beyond anything that the lengths of its numbers can bring about, which is its
`resolution`.
"""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any, Protocol

import gmpy2
from gmpy2 import mpc, mpfr, mpq, mpz

from golem_mp.errors import InputError
from golem_mp.precision.binary import bits_for, from_mpc, private_context, to_bits, to_mpc
from golem_mp.precision.exact import Exact, exact_complex, height
from golem_mp.precision.roots import rational_root

FUNCTIONS = ("sqrt", "sin", "cos")
MOST_DIGITS = 50_000
"""Of any number on the way to an expression's value."""
MOST_BITS = bits_for(MOST_DIGITS)
HIGHEST_POWER = 1_000
"""Of anything but a rational number."""
_MOST_NODES, _DEEPEST = 10_000, 250
"""Of a tree in which parameters that are defined by others have been written out."""

_LEAST_RESOLUTION = 128
_MOST_WORK = 4 * MOST_BITS
"""Irrational functions times the bits of the resolution."""
_MOST_DOUBLINGS = 3


class Algebra(Protocol):
    """Where an expression is evaluated: polynomials, intervals, floats. Its elements need only + and *.

    An algebra raises an exception of its own for what it cannot hold.
    """

    def number(self, value: Exact) -> Any:
        """An `mpq` or a `ComplexRational`."""

    def parameter(self, name: str) -> Any: ...

    def power(self, base: Any, exponent: int) -> Any:
        """A quotient is a product with the power −1."""

    def function(self, name: str, *arguments: Any) -> Any:
        """`pi` of no argument, `sqrt`, `sin` or `cos` of one, or `pow` of a base and an exponent that is not whole.

        The argument of `constant` is one of SymPy's, whose `to(bits)` approximates it.
        """


@dataclass(frozen=True, slots=True)
class Expression:
    """A node: `number`, `constant`, `parameter`, `sum`, `product`, `power`, or a function of `Algebra.function`."""

    kind: str
    operands: tuple[Expression, ...] = ()
    detail: Any = None
    """The value of a number, SymPy's constant, the name of a parameter, or the exponent of a power."""

    @property
    def rational(self) -> Exact | None:
        """The value, if arithmetic on rationals gives it. `value_of` also sees through sqrt(2)^2."""
        return self.detail if self.kind == "number" else None

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters, in the order in which they first appear."""
        return tuple(dict.fromkeys(node.detail for node in self.nodes() if node.kind == "parameter"))

    def __str__(self) -> str:
        """Text that reads back as the same number."""
        parts = [f"({operand})" for operand in self.operands]
        if self.kind in ("number", "parameter"):
            return str(self.detail)
        if self.kind == "power":
            parts.append(f"({self.detail})")
        sign = {"sum": "+", "product": "*", "power": "^", "pow": "^"}.get(self.kind)
        return sign.join(parts) if sign else self.kind + "".join(parts)

    def nodes(self) -> Iterator[Expression]:
        yield self
        for operand in self.operands:
            yield from operand.nodes()

    def substituted(self, values: Mapping[str, Expression]) -> Expression:
        """With these parameters replaced. Others stay."""
        tree = Builder().substituted(self, values)
        if _depth(tree) > _DEEPEST:
            raise InputError("is nested past the limit, once its parameters are written out")
        return tree

    def over(self, algebra: Algebra) -> Any:
        """The value in an algebra."""
        operands = [operand.over(algebra) for operand in self.operands]
        match self.kind:
            case "number":
                return algebra.number(self.detail)
            case "parameter":
                return algebra.parameter(self.detail)
            case "constant":
                return algebra.function(self.kind, self.detail)
            case "sum":
                return reduce(operator.add, operands)
            case "product":
                return reduce(operator.mul, operands)
            case "power":
                return algebra.power(operands[0], self.detail)
        return algebra.function(self.kind, *operands)


def number(value: Exact) -> Expression:
    return Expression("number", detail=value)


class Builder:
    """Makes the nodes of one tree, and keeps count of the work that their exact arithmetic takes."""

    def __init__(self) -> None:
        self._work = self._nodes = 0

    def substituted(self, node: Expression, values: Mapping[str, Expression]) -> Expression:
        if node.kind == "parameter" and node.detail in values:
            self._nodes += sum(1 for _ in values[node.detail].nodes())
            if self._nodes > _MOST_NODES:
                raise InputError(f"is past the limit of {_MOST_NODES:,} terms, once its parameters are written out")
            return values[node.detail]
        if not node.operands:
            return node
        operands = [self.substituted(operand, values) for operand in node.operands]
        if node.kind in ("sum", "product"):
            return self.joined(node.kind, operands)
        if node.kind in FUNCTIONS:
            return self.function(node.kind, operands[0])
        return self.power(operands[0], number(mpq(node.detail)) if node.kind == "power" else operands[1])

    def joined(self, kind: str, operands: list[Expression]) -> Expression:
        """A sum or a product, with its numbers gathered into one."""
        combine = operator.add if kind == "sum" else operator.mul
        values = [operand.detail for operand in operands if operand.kind == "number"]
        rest = [operand for operand in operands if operand.kind != "number"]
        if values:
            rest.insert(0, number(reduce(lambda a, b: self._counted(combine(a, b)), values)))
        return rest[0] if len(rest) == 1 else Expression(kind, tuple(rest))

    def function(self, name: str, argument: Expression) -> Expression:
        value = argument.rational
        if value is not None and name == "sqrt" and not value.imag:
            if (root := rational_root(abs(value))) is not None:
                return number(root if value >= 0 else exact_complex(0, root))
        elif value == 0:
            return number(mpq(name == "cos"))
        return Expression(name, (argument,))

    def power(self, base: Expression, exponent: Expression) -> Expression:
        n = exponent.rational
        if n is None or n.imag or n.denominator > 2:
            return Expression("pow", (base, exponent))
        if n.denominator == 2:
            base = self.function("sqrt", base)
        whole = int(n.numerator)
        if base.rational is not None:
            return number(self._raised(base.rational, whole))
        node = base if whole == 1 else Expression("power", (base,), whole)
        if self._degree(node) > HIGHEST_POWER:
            raise InputError(f"has a power past the limit of {HIGHEST_POWER:,}")
        return node

    def _degree(self, node: Expression) -> int:
        """The highest power that nested powers make."""
        inner = max(map(self._degree, node.operands), default=1)
        return inner * abs(node.detail) if node.kind == "power" else inner

    def _raised(self, base: Exact, exponent: int) -> Exact:
        if not base and exponent < 0:
            raise InputError("divides by zero")
        if exponent.bit_length() > MOST_BITS.bit_length():
            raise too_long()
        factor, result = 1 / base if exponent < 0 else base, mpq(1)
        for bit in bin(abs(exponent))[2:]:
            result = self._counted(result * result * factor if bit == "1" else result * result)
        return result

    def _counted(self, value: Exact) -> Exact:
        bits = height(value)
        if bits > MOST_BITS:
            raise too_long()
        self._work += bits
        if self._work > 20 * MOST_BITS:
            raise InputError("takes more work than the limit allows: it has too many long numbers")
        return value


def too_long() -> InputError:
    return InputError(f"makes a number past the limit of {MOST_DIGITS:,} digits")


def _depth(node: Expression) -> int:
    return 1 + max(map(_depth, node.operands), default=0)


def resolution(expression: Expression) -> int:
    """Bits beyond which nothing cancels in this expression unless it cancels exactly."""
    bits = _LEAST_RESOLUTION + 2 * _weight(expression)
    functions = len({id(node) for node in expression.nodes() if node.kind in (*FUNCTIONS, "pow")})
    if bits * max(functions, 4) > _MOST_WORK:
        raise InputError("takes more work than the limit allows: it has too many functions or powers of long numbers")
    return bits


def _weight(node: Expression) -> int:
    weights = sorted(map(_weight, node.operands))
    match node.kind:
        case "number":
            return height(node.detail)
        case "constant":
            return int(node.detail.weight)
        case "sum":
            return sum(weights[-2:]) + len(weights)
        case "power":
            return weights[0] * max(1, abs(int(node.detail)))
        case "pow":
            return 2 * sum(weights) + abs(_exponent(_Floats(sum(weights) + 128).value(node)))
        case "sin" | "cos":  # their series go in steps of x²
            return 2 * weights[0] + 2
    return sum(weights) + 2


@lru_cache(maxsize=128)
def approximate(expression: Expression, bits: int) -> Exact:
    """A rational whose real and imaginary part are each good to so many bits. A part that is zero is exactly zero."""
    if expression.rational is not None:
        return expression.rational
    working = bits + 2 * resolution(expression)
    rough = _Floats(working).exact(expression)
    for _ in range(_MOST_DOUBLINGS):
        working += working // 2
        fine = _Floats(working).exact(expression)
        if all(abs(a - b) * 2**bits <= abs(b) for a, b in ((rough.real, fine.real), (rough.imag, fine.imag))):
            return exact_complex(to_bits(fine.real, bits + 2), to_bits(fine.imag, bits + 2))
        rough = fine
    raise InputError("cancels so far that it cannot be told from zero")


def value_of(expression: Expression) -> Exact | None:
    """The value if it is rational, as that of sqrt(2)^2 or sin(pi/6) is; otherwise None."""
    if expression.rational is not None:
        return expression.rational
    bits = resolution(expression)
    close = approximate(expression, 3 * bits + 8)
    real, imag = (recognised(part, bits, 3 * bits) for part in (close.real, close.imag))
    return None if real is None or imag is None else exact_complex(real, imag)


@lru_cache(maxsize=256)
def recognised(real: Exact, most_bits: int, good_bits: int) -> Exact | None:
    """The fraction of at most `most_bits` that a number good to `good_bits` stands for, by its continued fraction."""
    if not real:
        return real
    # A fraction that fits is a convergent of this shorter number too.
    short = to_bits(real, 2 * most_bits + 8)
    top, bottom = short.numerator, short.denominator
    p, q, p_before, q_before = mpz(1), mpz(0), mpz(0), mpz(1)
    while bottom:
        whole, rest = divmod(top, bottom)
        p_next, q_next = whole * p + p_before, whole * q + q_before
        if p_next.bit_length() > most_bits or q_next.bit_length() > most_bits:
            break
        p, q, p_before, q_before, top, bottom = p_next, q_next, p, q, bottom, rest
    miss = abs(p * real.denominator - q * real.numerator)
    return mpq(p, q) if q and miss << good_bits <= abs(q * real.numerator) else None


def _exponent(z: mpc) -> int:
    return max((gmpy2.get_exp(part) for part in (z.real, z.imag) if part), default=0)


@lru_cache(maxsize=64)
def _sine_and_cosine(angle: mpfr, bits: int) -> Any:
    """The entries of one point usually share their angles."""
    return private_context(bits).sin_cos(angle)


class _Floats:
    """Complex floats in which a part that has lost half of the working bits to one cancellation is zero."""

    def __init__(self, bits: int) -> None:
        self._bits = bits
        self._known: dict[int, mpc] = {}
        """By the identity of a node, since a parameter's tree is shared by all its uses."""

    def exact(self, expression: Expression) -> Exact:
        with private_context(self._bits):
            return from_mpc(self._node(expression))

    def value(self, expression: Expression) -> mpc:
        with private_context(self._bits):
            return self._node(expression)

    def _node(self, node: Expression) -> mpc:
        if id(node) in self._known:
            return self._known[id(node)]
        z = self._operation(node, [self._node(operand) for operand in node.operands])
        if not gmpy2.is_finite(z) or abs(_exponent(z)) > MOST_BITS:
            raise too_long()
        # A zero has no sign here, so that the root of a negative number is +i times a positive one.
        return self._known.setdefault(id(node), mpc(z.real or 0, z.imag or 0))

    def _sum(self, terms: list[mpfr]) -> mpfr:
        total = sum(terms, mpfr(0))
        return total if abs(total) > gmpy2.div_2exp(max(map(abs, terms)), self._bits // 2) else mpfr(0)

    def _times(self, a: mpc, b: mpc) -> mpc:
        return mpc(self._sum([a.real * b.real, -a.imag * b.imag]), self._sum([a.real * b.imag, a.imag * b.real]))

    def _operation(self, node: Expression, operands: list[mpc]) -> mpc:
        match node.kind:
            case "number":
                return to_mpc(node.detail)
            case "constant":
                return to_mpc(node.detail.to(self._bits))
            case "pi":
                return mpc(gmpy2.const_pi())
            case "sum":
                return mpc(self._sum([z.real for z in operands]), self._sum([z.imag for z in operands]))
            case "product":
                return reduce(self._times, operands)
            case "power":
                return self._power(operands[0], node.detail)
            case "sqrt":
                return gmpy2.sqrt(operands[0])
            case "sin" | "cos":
                return self._circular(node.kind, operands[0])
            case "pow":
                return self._real_power(*operands)
        raise InputError(f"has the parameter {node.detail}, which has no value")

    def _power(self, base: mpc, exponent: int) -> mpc:
        if exponent < 0 and not base.real and not base.imag:
            raise InputError("divides by zero")
        factor = mpc(base.real, -base.imag) / gmpy2.norm(base) if exponent < 0 else base
        result = mpc(1)
        for bit in bin(abs(exponent))[2:]:
            result = self._times(result, result)
            result = self._times(result, factor) if bit == "1" else result
        return result

    def _circular(self, name: str, z: mpc) -> mpc:
        """sin(a + ib) = sin a cosh b + i cos a sinh b, and likewise cos."""
        if _exponent(z) > self._bits // 4 or abs(z.imag) > MOST_BITS:
            raise InputError(f"takes {name} of a number that is too large")
        noise = gmpy2.div_2exp(abs(z.real), self._bits // 2)
        sine, cosine = (part if abs(part) > noise else mpfr(0) for part in _sine_and_cosine(z.real, self._bits))
        first, second = (sine, cosine) if name == "sin" else (cosine, -sine)
        return mpc(first * gmpy2.cosh(z.imag), second * gmpy2.sinh(z.imag))

    def _real_power(self, base: mpc, exponent: mpc) -> mpc:
        if base.imag or exponent.imag or base.real < 0:
            raise InputError("has a power that needs a base that is not negative and a real exponent")
        if not base.real and exponent.real < 0:
            raise InputError("divides by zero")
        if base.real and abs(exponent.real * gmpy2.log2(base.real)) > MOST_BITS:
            raise too_long()
        return mpc(base.real**exponent.real)
