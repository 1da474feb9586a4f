"""The functions that give a `FormFactor`: `a10` … `a66` with `b`, `c` and `d`, and from momenta `ti1` … `evaluate`.

Each takes a pinch, as a list of labels or as a bit mask.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import dataclass
from typing import Any

import numpy as np
from gmpy2 import mpq

from golem_mp import limits
from golem_mp.api.epsilon import ArrayOperand
from golem_mp.api.loop import Loop
from golem_mp.api.numerators import called
from golem_mp.api.value import Value
from golem_mp.compat.golem95._state import parametre, state
from golem_mp.compat.looptools import named
from golem_mp.errors import InputError, UnavailableError, quote
from golem_mp.kinematics.reading.numbers import is_formula, read_integer, read_list, read_number
from golem_mp.pickles import public
from golem_mp.precision.decimals import brief
from golem_mp.precision.exact import norm

PACKAGE = "golem_mp.compat.golem95"
s_null: tuple[int, ...] = ()
b_null = 0
_MISMATCH = mpq(1, 10**6)
"""How far S from rounded momenta may lie from the prepared one, relative to its largest entry."""


def _arithmetic(method: str) -> Callable[[FormFactor, object], FormFactor]:
    def apply(self: FormFactor, other: object) -> FormFactor:
        if "mul" in method and isinstance(other, FormFactor | Value):
            raise TypeError("a product of form factors is no a/eps^2 + b/eps + c: multiply their attributes `value`")
        result = getattr(self.value, method)(other.value if isinstance(other, FormFactor) else other)
        return FormFactor(result) if isinstance(result, Value) else result

    return apply


@public(PACKAGE)
@dataclass(frozen=True, slots=True, eq=False, repr=False)
class FormFactor(ArrayOperand):
    """Golem95's `form_factor`: a/ε² + b/ε + c.

    Form factors and numbers add to it and subtract from it. It is multiplied and divided by numbers and by ratios
    of polynomials in `eps`, which maps (a, b, c) to (0, a, b).

    Attributes:
        value: The same as a [`Value`][golem_mp.Value], with its `error` and `report`.
    """

    value: Value

    @property
    def a(self) -> Any:
        """The coefficient of ε⁻²."""
        return self.value[-2]

    @property
    def b(self) -> Any:
        """The coefficient of ε⁻¹."""
        return self.value[-1]

    @property
    def c(self) -> Any:
        """The finite part."""
        return self.value[0]

    @property
    def digits(self) -> int:
        """The good digits, relative to the largest coefficient."""
        return self.value.digits

    __add__ = _arithmetic("__add__")
    __sub__ = _arithmetic("__sub__")
    __mul__ = _arithmetic("__mul__")
    __truediv__ = _arithmetic("__truediv__")

    def __iter__(self) -> Iterator[Any]:
        return iter((self.a, self.b, self.c))

    def __format__(self, specification: str) -> str:
        return format(self.value, specification)

    def __str__(self) -> str:
        return str(self.value)

    def _repr_latex_(self) -> str:
        return self.value._repr_latex_()

    def _sympy_(self) -> Any:
        return self.value._sympy_()

    def __repr__(self) -> str:
        return f"<FormFactor {self} to {self.digits} digits>"


def packb(labels: Sequence[int]) -> int:
    """The mask Σ 2^label."""
    members = _listed(labels, "labels")
    if len(set(members)) < len(members) or not all(1 <= label <= limits.LEGS for label in members):
        raise InputError(f"packb takes different labels, counted from 1, not {quote(labels)}")
    return sum(1 << label for label in members)


def unpacked(given: object, legs: int, where: str) -> list[int]:
    """The labels of a list or of a mask."""
    if not isinstance(given, int | np.integer):
        return _listed(given, where)
    mask = read_integer(given, where)
    if mask % 2 or not 0 <= mask < 2 ** (legs + 1):
        raise InputError(
            f"{where} = {mask} is not a mask of the labels 1 to {legs}: write a list such as [1, 3], or packb([1, 3])"
        )
    return [label for label in range(1, legs + 1) if mask >> label & 1]


def _listed(given: object, where: str) -> list[int]:
    entries = read_list(list(given) if isinstance(given, Set) else given, where)
    return [read_integer(label, f"each of {where}") for label in entries]


def _form_factor_function(pairs: int, members: int, rank: int) -> Callable[..., FormFactor]:
    kind, count = "abcd"[pairs], rank - 2 * pairs
    name, title = f"{kind}{members}{rank}", f"{kind.upper()}{members},{rank}"
    usage = f"{name}({', '.join([*(f'l{n + 1}' for n in range(count)), 'pinch'])})"

    def form_factor(*arguments: object, pinch: object = None) -> FormFactor:
        loop = state.prepared(name)
        given = arguments if pinch is None else (*arguments, pinch)
        if len(given) != count + 1:
            raise InputError(f"write {usage}, with s_null for no pinch; it got {len(given)} arguments")
        if 4 < members < rank:
            raise UnavailableError(
                f"{name}: form factors with {members} propagators are defined up to rank {members}; "
                "beyond that, ask a Loop for the tensor"
            )
        removed = unpacked(given[-1], loop.legs, "pinch")
        return FormFactor(state.evaluate(loop.form_factor, title, given[:-1], pinch=removed))

    doc = f"{usage}: the form factor {title}. `pinch` is a list of labels, or their mask."
    return named(form_factor, name, doc, PACKAGE)


def evaluate(
    numeval: Callable[..., Any], momenta: object, pinch: object = s_null, rank: int | None = None
) -> FormFactor:
    """The integral of `numeval(Q, mu2)`, a polynomial. `momenta` are the r_i, and the masses come from `s_mat`."""
    prepared = state.prepared("evaluate")
    diagonal = (_exact(state.s_mat[n, n], "s_mat") for n in range(1, prepared.legs + 1))
    loop = Loop.from_offsets(momenta, [-entry / 2 for entry in diagonal], mu2=parametre.mu2_scale_par)
    largest = max(norm(entry) for row in (*prepared.s, *loop.s) for entry in row)
    for i, j in np.ndindex(loop.legs, loop.legs):
        if norm(loop.s[i][j] - prepared.s[i][j]) > _MISMATCH**2 * largest:
            raise InputError(
                f"the momenta give S({i + 1},{j + 1}) = {brief(loop.s[i][j])}, but s_mat has {brief(prepared.s[i][j])}"
            )
    if rank is not None and (found := called(numeval).rank) > rank:
        raise InputError(f"the numerator has rank {found}, not {rank}")
    return FormFactor(state.evaluate(loop.integrate, numeval, pinch=unpacked(pinch, loop.legs, "pinch")))


def _exact(given: Any, where: str) -> Any:
    """A number to compute with. SymPy's sqrt(2) stays as it is, so that its square is 2."""
    value = read_number(given, where).value
    return given if is_formula(given) else value


def _tensor_function(legs: int) -> Callable[..., None]:
    name = f"ti{legs}"
    usage = f"{name}({', '.join(['tens', *(f'r{n}' for n in range(1, legs)), *(f'm{n + 1}' for n in range(legs))])})"

    def fill(tens: object, *arguments: object, pinches: object = s_null) -> None:
        if len(arguments) != 2 * legs - 1:
            raise InputError(f"write {usage}; it got {len(arguments) + 1} arguments")
        if not isinstance(tens, np.ndarray) or tens.dtype != object or set(tens.shape) - {4}:
            raise InputError(
                f"tens of {name} must be like numpy.empty((4, 4), dtype=object), with an axis for each index"
            )
        state.imported.collect()
        masses2 = [_exact(mass, f"m{n + 1}") ** 2 for n, mass in enumerate(arguments[legs - 1 :])]
        loop = Loop.from_offsets([*arguments[: legs - 1], [0] * 4], masses2, mu2=parametre.mu2_scale_par)
        values = loop.tensor(tens.ndim, pinch=unpacked(pinches, legs, "pinches"), **state.settings.options)
        for index, value in np.ndenumerate(values):
            tens[index] = FormFactor(value)

    doc = f"{usage}: fill `tens` with the tensor of its rank. r_N = 0, and the masses are not squared."
    return named(fill, name, doc, PACKAGE)


FUNCTIONS: list[Callable[..., Any]] = [
    _form_factor_function(pairs, members, rank)
    for members, highest in {**dict.fromkeys(range(1, 5), limits.RANK), 5: 6, 6: 7}.items()
    for rank in range(highest + 1)
    for pairs in range(1 if members == 6 else min(rank // 2, 3) + 1)
]
FUNCTIONS += map(_tensor_function, range(1, 7))
