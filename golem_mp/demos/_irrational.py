"""Roots and sines as long fractions. A `Loop` takes those as exact, so they decide how good its point is."""

from gmpy2 import mpq

from golem_mp.precision.binary import bits_for, private_context, to_bits
from golem_mp.precision.exact import Exact, ExactLike


class Irrational:
    """Functions whose results are fractions, good to so many digits. Angles are in radians."""

    def __init__(self, digits: int) -> None:
        self._context = private_context(bits_for(digits))
        self.pi = mpq(self._context.const_pi())

    def rounded(self, x: ExactLike) -> Exact:
        """A shorter fraction."""
        return to_bits(mpq(x), self._context.precision)

    def sqrt(self, x: ExactLike) -> Exact:
        return mpq(self._context.sqrt(x))

    def sin(self, x: ExactLike) -> Exact:
        return mpq(self._context.sin(x))

    def cos(self, x: ExactLike) -> Exact:
        return mpq(self._context.cos(x))

    def log(self, x: ExactLike) -> Exact:
        return mpq(self._context.log(x))
