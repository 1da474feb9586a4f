"""What a pickle holds: the public name of a class, the number of a format, and plain data.

So a pickle does not depend on how the package is arranged. `old_pickles` opens those of format 1, which did.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import mpmath

from golem_mp import old_pickles
from golem_mp.errors import InputError
from golem_mp.precision.exact import ComplexRational

FORMAT = 2

State: TypeAlias = dict[str, Any]
Class = TypeVar("Class", bound=type)

_NUMBERS: dict[str, Callable[..., object]] = {
    "complex rational": ComplexRational,
    # mpmath's own pickles differ between its versions, and some round to the precision of whoever opens them.
    "mpf": mpmath.mp.make_mpf,
    "mpc": mpmath.mp.make_mpc,
}


def public(module: str) -> Callable[[Class], Class]:
    """For a class that users import from `module`.

    Its state is what its `_state()` returns and its `_restore(state)` takes; by default, the fields of a dataclass.
    Exceptions and enumerations need none.
    """

    def decorate(cls: Any) -> Any:
        cls.__module__ = module
        if hasattr(cls, "_state") or dataclasses.is_dataclass(cls):
            cls.__getstate__, cls.__setstate__ = _getstate, _setstate
        return cls

    return decorate


def fields_of(item: Any) -> State:
    """The fields of a dataclass."""
    return {field.name: getattr(item, field.name) for field in dataclasses.fields(item)}


def assign(item: object, attributes: State) -> None:
    """Set attributes, also those of a frozen dataclass."""
    for name, attribute in attributes.items():
        object.__setattr__(item, name, attribute)


def _getstate(self: Any) -> tuple[int, State]:
    return FORMAT, _packed(self._state() if hasattr(self, "_state") else fields_of(self))


def _setstate(self: Any, stored: Any) -> None:
    if not (isinstance(stored, tuple) and isinstance(stored[0], int)):
        state = old_pickles.upgraded(self, stored)
    elif stored[0] == FORMAT:
        state = _unpacked(stored[1])
    else:
        raise InputError(f"this pickle has format {stored[0]}, and needs a later golem_mp: this one reads {FORMAT}")
    getattr(type(self), "_restore", assign)(self, state)


def _packed(item: Any) -> Any:
    """A number of a class that pickles should not name becomes a tuple that starts with `...`."""
    if type(item) is ComplexRational:
        return ..., "complex rational", item.real, item.imag
    if type(item) is mpmath.mpf:
        return ..., "mpf", item._mpf_
    return (..., "mpc", item._mpc_) if type(item) is mpmath.mpc else _mapped(_packed, item)


def _unpacked(item: Any) -> Any:
    is_number = type(item) is tuple and len(item) > 2 and item[0] is ...
    return _NUMBERS[item[1]](*item[2:]) if is_number else _mapped(_unpacked, item)


def _mapped(change: Callable[[Any], Any], item: Any) -> Any:
    if type(item) is dict:
        return {key: change(entry) for key, entry in item.items()}
    return type(item)(map(change, item)) if type(item) in (tuple, list) else item
