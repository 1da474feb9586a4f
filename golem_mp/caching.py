"""Methods whose results are kept, so that a kernel states its formula and not the bookkeeping of a cache."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar, TypeVarTuple

_Owner = TypeVar("_Owner")
_Result = TypeVar("_Result")
_Arguments = TypeVarTuple("_Arguments")


def cached_method(method: Callable[[_Owner, *_Arguments], _Result]) -> Callable[[_Owner, *_Arguments], _Result]:
    """As `cached_property`, for hashable positional arguments. Unlike those of `cache`, results die with the object."""
    name = method.__qualname__

    @wraps(method)
    def cached(self: _Owner, *arguments: *_Arguments) -> _Result:
        try:
            result: _Result = self.__dict__[name][arguments]
            return result
        except KeyError:
            pass  # so that an error of the method is not chained to this one
        result = self.__dict__.setdefault(name, {})[arguments] = method(self, *arguments)
        return result

    return cached
