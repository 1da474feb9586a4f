"""The other names of a value, so that an implementation needs to know only one family of names."""

from collections.abc import Iterator

from gmpy2 import mpq

from golem_mp.families.exact_point import restricted
from golem_mp.families.wanted import coefficient_name
from golem_mp.testing.expressions import Ask, Sum, form_factor, total


def spellings(ask: Ask) -> Iterator[Sum]:
    """Sums that equal the value, in the order in which they are tried."""
    yield Sum.of(ask)
    point, (pairs, _) = ask.point, ask.pairs_and_labels
    if ask.name[0] in "ABCDEF" and ask.name[1:].isdecimal():
        labels = [int(index) + 1 for index in ask.name[1:] if index != "0"]
        yield form_factor(point, pairs, labels)
    elif "," in ask.name and (point.legs <= 4 or not (pairs or ask.labels)):
        yield _as_coefficients(ask, pairs, ask.labels)
        factor = (-1) ** len(ask.labels) * mpq(-1, 2) ** pairs
        yield Sum.of(Ask(point, "I", ask.labels, 4 + 2 * pairs)).scaled(factor)


def _as_coefficients(ask: Ask, pairs: int, labels: tuple[int, ...]) -> Sum:
    """Passarino–Veltman coefficients have no index for label 1, so that label is swapped away, or else summed away."""
    point = ask.point
    unused = next((label for label in range(1, point.legs + 1) if label not in labels), None)
    if unused is None:
        rest = labels[1:]
        others = (tuple(sorted((*rest, label))) for label in range(2, point.legs + 1))
        return -total(_as_coefficients(ask, pairs, each) for each in (rest, *others))
    order = list(range(point.legs))
    order[0], order[unused - 1] = order[unused - 1], order[0]
    name = coefficient_name(point.legs, pairs, (order[label - 1] + 1 for label in labels))
    return Sum.of(Ask(restricted(point, tuple(order)), name))
