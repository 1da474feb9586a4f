"""Monomials in the variables of a face, written as ascending tuples of positions in it."""

import itertools
from collections import Counter
from functools import lru_cache
from math import comb, factorial, prod
from typing import TypeAlias

Monomial: TypeAlias = tuple[int, ...]


def count(variables: int, degree: int) -> int:
    return comb(variables + degree - 1, degree) if degree >= 0 else 0


@lru_cache(maxsize=256)
def monomials(variables: int, degree: int) -> dict[Monomial, int]:
    """The monomials of one degree, each with its row in a block."""
    if degree < 0:
        return {}
    return {m: row for row, m in enumerate(itertools.combinations_with_replacement(range(variables), degree))}


def orderings(monomial: Monomial) -> int:
    """How many ordered lists of labels give this monomial."""
    return factorial(len(monomial)) // prod(map(factorial, Counter(monomial).values()))


def restricted(monomial: Monomial, removed: int) -> Monomial:
    """A monomial without the variable `removed`, in the positions of the facet that lacks it."""
    return tuple(position - (position > removed) for position in monomial)
