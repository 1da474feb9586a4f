"""Rounding within the other program, amplified by a small Gram determinant."""

from golem_mp.api.value import Value
from golem_mp.comparison.entries import group_of
from golem_mp.comparison.pairs import size_of
from golem_mp.comparison.reference import Reference
from golem_mp.comparison.rounding import Failing
from golem_mp.comparison.verdict import Cause
from golem_mp.precision.binary import BITS_PER_DIGIT
from golem_mp.precision.decimals import brief_size
from golem_mp.reduction.labels import remaining

_DOUBLE_DIGITS = 16
_SMALL = -1.5 * BITS_PER_DIGIT
_LEEWAY_OF_COUNTING = 4.0
_LEEWAY_OF_OURS = 1.5
"""Digits by which the other program may do worse than the counting, and than our own bound."""


def gram_causes(reference: Reference, failing: Failing) -> dict[int, Cause]:
    """Counting powers of det G must give about the loss, and our own reduction in doubles must suffer one like it."""
    suspects = {}
    for n, (entry, pair) in failing.items():
        face = remaining(len(reference.point.s), entry.get("pinch", []))
        # Each rank, and each step in the dimension, divides once. A scalar triangle divides by the root.
        powers = max(0.5, group_of(entry, face)[1] + (entry.get("dim", 4) - 4) / 2)
        gram = min(reference.gram_determinants(face), default=None)
        if gram is None or gram.size > _SMALL:
            continue
        counted = powers * min(_DOUBLE_DIGITS, -gram.size / BITS_PER_DIGIT)
        lost = _DOUBLE_DIGITS - (pair.size - size_of(pair.difference)) / BITS_PER_DIGIT
        # A program that loses far less does not divide by det G, and has another fault.
        if counted / 2 < lost < counted + _LEEWAY_OF_COUNTING:
            suspects[n] = gram
    causes = {}
    values = reference.in_doubles([failing[n][0] for n in suspects]) if suspects else []
    for (n, gram), value in zip(suspects.items(), values, strict=True):
        if isinstance(value, Value) and value.digits < failing[n][1].digits + _LEEWAY_OF_OURS:
            small = f"det G({','.join(map(str, gram.propagators))}) = {brief_size(gram.size)}"
            kept = f"a reduction in double precision is sure of {value.digits} digit{'s' * (value.digits != 1)} here"
            causes[n] = Cause("small-gram", f"rounding amplified by a small {small}: {kept}")
    return causes
