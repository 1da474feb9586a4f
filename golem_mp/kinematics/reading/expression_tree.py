"""Expressions as trees. Rational parts are worked out as a tree is built, and the rest over any algebra."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import gmpy2
from gmpy2 import mpq

from golem_mp.errors import InputError
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import bits_for
from golem_mp.precision.exact import exact_complex, height

FUNCTIONS = ("sqrt", "sin", "cos")
MOST_DIGITS = 50_000
"""Of any number on the way to an expression's value."""
MOST_BITS = bits_for(MOST_DIGITS)
HIGHEST_POWER = 1_000
"""Of anything but a rational number."""
_MOST_NODES, _DEEPEST = 10_000, 250
"""Of a tree in which parameters that are defined by others have been written out."""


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
        """The value, if arithmetic on rationals gives it. `expression_values.value_of` also sees through sqrt(2)^2."""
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
                return functools.reduce(operator.add, operands)
            case "product":
                return functools.reduce(operator.mul, operands)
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
            rest.insert(0, number(functools.reduce(lambda a, b: self._counted(combine(a, b)), values)))
        return rest[0] if len(rest) == 1 else Expression(kind, tuple(rest))

    def function(self, name: str, argument: Expression) -> Expression:
        value = argument.rational
        if value is not None and name == "sqrt" and not value.imag:
            top, bottom = abs(value.numerator), value.denominator
            if gmpy2.is_square(top) and gmpy2.is_square(bottom):
                root = mpq(gmpy2.isqrt(top), gmpy2.isqrt(bottom))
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
