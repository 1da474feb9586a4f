"""Rounding within the other program, amplified by a small Gram determinant."""

from golem_mp.comparison.entries import group_of
from golem_mp.comparison.reference import Reference
from golem_mp.comparison.rounding import Failing
from golem_mp.comparison.verdict import Cause
from golem_mp.precision.binary import BITS_PER_DIGIT
from golem_mp.precision.decimals import brief_size
from golem_mp.reduction.labels import remaining
from golem_mp.value import Value

_DOUBLE_DIGITS = 16
_SMALL = -1.5 * BITS_PER_DIGIT
_LEEWAY_OF_COUNTING = 4.0
_LEEWAY_OF_OURS = 1.5
"""Digits by which the other program may do worse than the counting, and than our own bound."""


def gram_causes(reference: Reference, failing: Failing) -> dict[int, Cause]:
    """Counting powers of det G must allow the loss, and our own reduction in doubles must suffer one like it."""
    suspects = {}
    for n, (entry, pair) in failing.items():
        face = remaining(len(reference.point.s), entry.get("pinch", []))
        # Each rank, and each step in the dimension, divides once. A scalar triangle divides by the root.
        powers = max(0.5, group_of(entry, face)[1] + (entry.get("dim", 4) - 4) / 2)
        gram = min(reference.gram_determinants(face), default=None)
        lost = -powers * gram.size / BITS_PER_DIGIT if gram else 0
        if gram and gram.size < _SMALL and _DOUBLE_DIGITS - lost < pair.digits + _LEEWAY_OF_COUNTING:
            suspects[n] = gram
    causes = {}
    values = reference.in_doubles([failing[n][0] for n in suspects]) if suspects else []
    for (n, gram), value in zip(suspects.items(), values, strict=True):
        if isinstance(value, Value) and value.digits < failing[n][1].digits + _LEEWAY_OF_OURS:
            small = f"det G({','.join(map(str, gram.propagators))}) = {brief_size(gram.size)}"
            kept = f"a reduction in double precision is sure of {value.digits} digit{'s' * (value.digits != 1)} here"
            causes[n] = Cause("small-gram", f"rounding amplified by a small {small}: {kept}")
    return causes
