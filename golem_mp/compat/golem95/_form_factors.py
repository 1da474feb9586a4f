"""`a10` … `a66` with the `b`, `c` and `d` functions, and the type that they return."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from golem_mp import limits
from golem_mp.api.epsilon import Operand
from golem_mp.api.value import Value
from golem_mp.compat.golem95._pinches import unpacked
from golem_mp.compat.golem95._state import state
from golem_mp.errors import InputError, UnavailableError
from golem_mp.pickles import public


def _arithmetic(method: str) -> Callable[[FormFactor, Any], FormFactor]:
    def apply(self: FormFactor, other: Any) -> FormFactor:
        if "mul" in method and isinstance(other, FormFactor | Value):
            raise TypeError("a product of form factors is no a/eps^2 + b/eps + c: multiply their attributes `value`")
        result = getattr(self.value, method)(other.value if isinstance(other, FormFactor) else other)
        return FormFactor(result) if isinstance(result, Value) else result

    return apply


@public("golem_mp.compat.golem95")
@dataclass(frozen=True, slots=True, eq=False, repr=False)
class FormFactor(Operand):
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

    __add__, __radd__ = _arithmetic("__add__"), _arithmetic("__radd__")
    __sub__, __rsub__ = _arithmetic("__sub__"), _arithmetic("__rsub__")
    __mul__, __rmul__ = _arithmetic("__mul__"), _arithmetic("__rmul__")
    __truediv__ = _arithmetic("__truediv__")

    def __neg__(self) -> FormFactor:
        return FormFactor(-self.value)

    def __pos__(self) -> FormFactor:
        return self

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


def _function(pairs: int, members: int, rank: int) -> Callable[..., FormFactor]:
    kind, count = "abcd"[pairs], rank - 2 * pairs
    name, title = f"{kind}{members}{rank}", f"{kind.upper()}{members},{rank}"
    usage = f"{name}({', '.join([*(f'l{n + 1}' for n in range(count)), 'pinch'])})"

    def form_factor(*arguments: Any, pinch: Any = None) -> FormFactor:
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

    form_factor.__name__ = form_factor.__qualname__ = name
    form_factor.__module__ = __name__.rpartition(".")[0]
    form_factor.__doc__ = f"{usage}: the form factor {title}. `pinch` is a list of labels, or their mask."
    return form_factor


FUNCTIONS = {
    function.__name__: function
    for members, highest in {**dict.fromkeys(range(1, 5), limits.RANK), 5: 6, 6: 7}.items()
    for rank in range(highest + 1)
    for pairs in range(1 if members == 6 else min(rank // 2, 3) + 1)
    for function in [_function(pairs, members, rank)]
}
