"""What a term of a numerator holds beside its polynomial: square roots, open indices, and the other −2ε dimensions.

As in the scheme of 't Hooft and Veltman, a γ matrix of those dimensions is γ5 ⊗ Γ. The γ5 is written into the 4 × 4
matrices. The Γ stay symbols, with {Γ^a, Γ^b} = 2 g^ab, g^a_a = −2ε, and −μ² as the square of the loop momentum's Γ.
"""

from collections import Counter
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from golem_mp.kinematics.linear import ONE
from golem_mp.precision.exact import Exact
from golem_mp.precision.roots import NO_ROOTS, Roots, roots_product

Word: TypeAlias = tuple[str | int, ...]
"""A product of Γ. Each is `MU`, the name of an open index, or the number of a pair that is summed over."""
MU = ""
OTHER = 4
"""The value of an index that lies in the other dimensions."""


class Tag(NamedTuple):
    roots: Roots = NO_ROOTS
    indices: frozenset[tuple[str, int]] = frozenset()
    """The value of each open index."""
    word: Word = ()
    """In an entry of a matrix."""
    traces: tuple[Word, ...] = ()
    """Of the lines that have been closed, with tr 1 = 1."""

    @property
    def pairs(self) -> int:
        return sum(isinstance(symbol, int) for word in (self.word, *self.traces) for symbol in word) // 2

    def renamed(self, names: dict[str | int, int]) -> "Tag":
        word, *traces = (tuple(names.get(x, x) for x in each) for each in (self.word, *self.traces))
        return self._replace(word=word, traces=tuple(traces))

    def closed(self) -> "Tag | None":
        """At the end of a line. None stands for zero."""
        if len(self.word) % 2:
            return None
        return self._replace(word=(), traces=(*self.traces, self.word)) if self.word else self


PLAIN = Tag()


@lru_cache(maxsize=4096)
def tag_product(left: Tag, right: Tag) -> list[tuple[Tag, Exact, int]]:
    """Each term with its coefficient and its power of μ². An index that both have is summed over."""
    ours, theirs = dict(left.indices), dict(right.indices)
    shared = sorted(ours.keys() & theirs.keys())
    if any(ours[name] != theirs[name] for name in shared):
        return []
    sign = (-ONE) ** sum(0 < ours[name] < OTHER for name in shared)
    others = [name for name in shared if ours[name] == OTHER]
    pairs: dict[str | int, int] = {name: n for n, name in enumerate(others, start=left.pairs + right.pairs)}
    left, right = left.renamed(pairs), right.renamed(pairs | {n: n + left.pairs for n in range(right.pairs)})
    is_square = left.word[-1:] == right.word[:1] == (MU,)
    word = left.word[:-1] + right.word[1:] if is_square else left.word + right.word
    tag = Tag(NO_ROOTS, left.indices ^ right.indices, word, left.traces + right.traces)
    sign *= (-1) ** is_square
    return [(tag._replace(roots=roots), sign * c, is_square) for roots, c in roots_product(left.roots, right.roots)]


@lru_cache(maxsize=1024)
def closed_value(traces: tuple[Word, ...]) -> dict[tuple[int, int], int]:
    """The coefficients by the powers of μ² and ε, from tr[a b c d …] = (a·b) tr[c d …] − (a·c) tr[b d …] + …"""
    if not traces:
        return {(0, 0): 1}
    (first, *others), *rest = traces
    value: Counter[tuple[int, int]] = Counter()
    for place, other in enumerate(others):
        words, factor, (mu, eps) = [(*others[:place], *others[place + 1 :]), *rest], 1, (0, 0)
        if first == other:
            factor, (mu, eps) = (-1, (1, 0)) if first == MU else (-2, (0, 1))
        else:  # a metric tensor hands its other end to the partner of its index
            index, end = (other, first) if first == MU else (first, other)
            words = [tuple(end if symbol == index else symbol for symbol in word) for word in words]
        for (a, b), coefficient in closed_value(tuple(filter(None, words))).items():
            value[a + mu, b + eps] += (-1) ** place * factor * coefficient
    return value
