"""The value of an expression without parameters: exactly if it is rational, and otherwise to any precision.

Whether a sum of roots and sines is zero cannot be decided in general. Here it counts as zero if it cancels far
beyond anything that the lengths of its numbers can bring about, which is its `resolution`.
"""

from functools import lru_cache
from typing import Any

import gmpy2
from gmpy2 import mpc, mpfr, mpq, mpz

from golem_mp.errors import InputError
from golem_mp.kinematics.reading.expression_tree import FUNCTIONS, MOST_BITS, Expression, number, too_long
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import private_context, to_bits
from golem_mp.precision.exact import exact_complex, height

_LEAST_RESOLUTION = 128
_MOST_WORK = 4 * MOST_BITS
"""Irrational functions times the bits of the resolution."""
_MOST_DOUBLINGS = 3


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


def _exponent(z: Any) -> int:
    return max((gmpy2.get_exp(part) for part in (z.real, z.imag) if part), default=0)


@lru_cache(maxsize=64)
def _sine_and_cosine(angle: Any, bits: int) -> Any:
    """The entries of one point usually share their angles."""
    return private_context(bits).sin_cos(angle)


class _Floats:
    """Complex floats in which a part that has lost half of the working bits to one cancellation is zero."""

    def __init__(self, bits: int) -> None:
        self._bits = bits
        self._known: dict[int, Any] = {}
        """By the identity of a node, since a parameter's tree is shared by all its uses."""

    def exact(self, expression: Expression) -> Exact:
        with private_context(self._bits):
            z = self._node(expression)
            return exact_complex(mpq(z.real), mpq(z.imag))

    def value(self, expression: Expression) -> Any:
        with private_context(self._bits):
            return self._node(expression)

    def _node(self, node: Expression) -> Any:
        if id(node) in self._known:
            return self._known[id(node)]
        z = self._operation(node, [self._node(operand) for operand in node.operands])
        if not gmpy2.is_finite(z) or abs(_exponent(z)) > MOST_BITS:
            raise too_long()
        # A zero has no sign here, so that the root of a negative number is +i times a positive one.
        return self._known.setdefault(id(node), mpc(z.real or 0, z.imag or 0))

    def _sum(self, terms: list[Any]) -> Any:
        total = sum(terms, mpfr(0))
        return total if abs(total) > gmpy2.div_2exp(max(map(abs, terms)), self._bits // 2) else mpfr(0)

    def _times(self, a: Any, b: Any) -> Any:
        return mpc(self._sum([a.real * b.real, -a.imag * b.imag]), self._sum([a.real * b.imag, a.imag * b.real]))

    def _operation(self, node: Expression, operands: list[Any]) -> Any:
        match node.kind:
            case "number":
                return mpc(mpfr(node.detail.real), mpfr(node.detail.imag))
            case "constant":
                return self._operation(number(node.detail.to(self._bits)), [])
            case "pi":
                return mpc(gmpy2.const_pi())
            case "sum":
                return mpc(self._sum([z.real for z in operands]), self._sum([z.imag for z in operands]))
            case "product":
                result = operands[0]
                for factor in operands[1:]:
                    result = self._times(result, factor)
                return result
            case "power":
                return self._power(operands[0], node.detail)
            case "sqrt":
                return gmpy2.sqrt(operands[0])
            case "sin" | "cos":
                return self._circular(node.kind, operands[0])
            case "pow":
                return self._real_power(*operands)
        raise InputError(f"has the parameter {node.detail}, which has no value")

    def _power(self, base: Any, exponent: int) -> Any:
        if exponent < 0 and not base.real and not base.imag:
            raise InputError("divides by zero")
        factor = mpc(base.real, -base.imag) / gmpy2.norm(base) if exponent < 0 else base
        result = mpc(1)
        for bit in bin(abs(exponent))[2:]:
            result = self._times(result, result)
            result = self._times(result, factor) if bit == "1" else result
        return result

    def _circular(self, name: str, z: Any) -> Any:
        """sin(a + ib) = sin a cosh b + i cos a sinh b, and likewise cos."""
        if _exponent(z) > self._bits // 4 or abs(z.imag) > MOST_BITS:
            raise InputError(f"takes {name} of a number that is too large")
        noise = gmpy2.div_2exp(abs(z.real), self._bits // 2)
        sine, cosine = (part if abs(part) > noise else mpfr(0) for part in _sine_and_cosine(z.real, self._bits))
        first, second = (sine, cosine) if name == "sin" else (cosine, -sine)
        return mpc(first * gmpy2.cosh(z.imag), second * gmpy2.sinh(z.imag))

    def _real_power(self, base: Any, exponent: Any) -> Any:
        if base.imag or exponent.imag or base.real < 0:
            raise InputError("has a power that needs a base that is not negative and a real exponent")
        if not base.real and exponent.real < 0:
            raise InputError("divides by zero")
        if base.real and abs(exponent.real * gmpy2.log2(base.real)) > MOST_BITS:
            raise too_long()
        return mpc(base.real**exponent.real)
