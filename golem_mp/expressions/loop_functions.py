"""The loop functions of LoopTools, FeynCalc and Package-X, as Passarino–Veltman coefficients."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from golem_mp import limits
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.kinematics.reading.expression_tree import Builder, Expression, number
from golem_mp.reduction.quantities import Quantity, passarino_veltman

LETTERS = "ABCDEF"
LOOP_FUNCTION = re.compile(
    r"(?P<named>(?:DB|[A-F])[0-9]+(?:_d[1-9][0-9]?)*)C?"
    r"|(?P<by_id>[A-F])0iC?|PaVe|PV(?P<counted>[A-D])|Scalar(?P<scalar>[CD]0)"
)
Argument: TypeAlias = Expression | list[Expression]


class Coefficient(NamedTuple):
    """The detail of a `loop` node, whose operands are the invariants and the squared masses."""

    name: str
    legs: int
    quantity: Quantity
    derivative: tuple[int | tuple[int, int], ...]
    """The variables, as a `Loop` takes them."""


@lru_cache(maxsize=1024)
def coefficient_named(name: str) -> Coefficient:
    """`C0_d1_d4` is the derivative of `C0` by its first and fourth arguments."""
    plain, *places = name.split("_d")
    legs = LETTERS.index(plain.rstrip("0123456789")[-1]) + 1
    variables: list[int | tuple[int, int]] = [*((i + 1, j + 1) for i, j in invariant_pairs(legs)), *range(1, legs + 1)]
    if any(int(n) > len(variables) for n in places):
        raise InputError(f"{name} is a derivative by an argument that {plain} does not have")
    return Coefficient(name, legs, passarino_veltman(legs, plain), tuple(variables[int(n) - 1] for n in places))


def name_of_id(letter: str, identifier: str) -> str:
    """`C12` for `cc12`, and `DB0` for `dbb0`."""
    match = re.fullmatch(rf"(d(?=bb))?{2 * letter.lower()}([0-9]+)", identifier)
    if match is None:
        raise InputError(f"{letter}0i takes an id such as {2 * letter.lower()}0 first, not {quote(identifier)}")
    return f"{'D' if match[1] else ''}{letter}{match[2]}"


def is_of_package_x(function: str) -> bool:
    return function.startswith(("PV", "Scalar"))


def loop_node(build: Builder, function: str, identifier: str, arguments: Sequence[Argument]) -> Expression:
    """`identifier` is the first argument of `C0i` and its kin, and is not among the `arguments`."""
    match = LOOP_FUNCTION.fullmatch(function)
    assert match
    if function == "PaVe":
        name, numbers = _pave(arguments)
    else:
        numbers = without_lists(function, arguments)
        name = name_of_id(match["by_id"], identifier) if match["by_id"] else match["named"] or match["scalar"]
    if letter := match["counted"]:
        counts = [_whole(function, each) for each in numbers[: LETTERS.index(letter) + 1]]
        indices = "".join(str(index) * (count if index else 2 * count) for index, count in enumerate(counts))
        name, numbers = letter + (indices or "0"), numbers[len(counts) :]
    coefficient = coefficient_named(name)
    legs = coefficient.legs
    invariants = legs * (legs - 1) // 2
    if len(numbers) != invariants + legs:
        raise InputError(
            f"{function} takes {invariants} invariant{'s' * (invariants != 1)} and {legs} mass{'es' * (legs > 1)}, "
            f"but has {len(numbers)} such argument{'s' * (len(numbers) != 1)}"
        )
    if is_of_package_x(function):
        numbers[invariants:] = [build.power(mass, number(mpq(2))) for mass in numbers[invariants:]]
    return Expression("loop", tuple(numbers), coefficient)


def _pave(arguments: Sequence[Argument]) -> tuple[str, list[Expression]]:
    match arguments:
        case [*indices, list(invariants), list(masses)] if indices and 1 <= len(masses) <= len(LETTERS):
            whole = [_whole("PaVe", index) for index in without_lists("PaVe", indices)]
            if max(whole) >= len(masses):
                raise InputError(f"PaVe with {len(masses)} masses has no index {max(whole)}")
            return LETTERS[len(masses) - 1] + "".join(map(str, whole)), [*invariants, *masses]
    raise InputError("write PaVe[indices, {invariants}, {squared masses}], with up to six masses")


def without_lists(function: str, arguments: Sequence[Argument]) -> list[Expression]:
    plain = [argument for argument in arguments if isinstance(argument, Expression)]
    if len(plain) < len(arguments):
        raise InputError(f"{function} has a list where a number belongs")
    return plain


def _whole(function: str, index: Expression) -> int:
    if index.rational is None or index.rational not in range(limits.RANK + 1):
        raise InputError(f"the indices of {function} must be whole numbers from 0 to {limits.RANK}")
    return int(index.rational)
