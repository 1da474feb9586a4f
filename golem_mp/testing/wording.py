"""The account of a relation that does not hold."""

from collections.abc import Iterator, Sequence
from typing import Any

from golem_mp.testing.expressions import Ask

_SHOWN_TERMS = 8


def listed(parts: Sequence[tuple[Ask | None, int, Any, Any]]) -> Iterator[str]:
    """The largest terms, under their points. Each is a value, a power of ε, a factor and a coefficient."""
    present = [part for part in parts if part[3] != 0 or (part[0] and not part[1])]
    largest = sorted(present, key=lambda part: -abs(part[2] * part[3]))[:_SHOWN_TERMS]
    point = None
    for ask, power, factor, coefficient in (part for part in present if part in largest):
        if ask is None:
            yield f"      known: {_printed(factor)}"
            continue
        if ask.point != point:
            point = ask.point
            yield f"    at {point}"
        source = " of golem_mp" if ask.of_reference else ""
        times = f"{_printed(factor)}{f' eps^{power}' if power else ''}"
        yield f"      {times} * {ask}{source}, which gives {_printed(coefficient)}"
    if len(present) > _SHOWN_TERMS:
        yield f"      and {len(present) - _SHOWN_TERMS} smaller terms"


def _printed(number: Any) -> str:
    value = complex(number)
    return f"({value:.10g})" if value.imag else f"{value.real:.10g}"
