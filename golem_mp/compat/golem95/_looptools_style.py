"""`ga0i` … `gf0i` and their scalars: one coefficient of ε, from the arguments of LoopTools."""

import inspect
from collections.abc import Callable
from typing import Any

from golem_mp.compat.coefficients import coefficient
from golem_mp.compat.golem95._state import state
from golem_mp.errors import InputError
from golem_mp.kinematics.reading.numbers import read_integer

_INVARIANTS = {
    "a": "",
    "b": "p1",
    "c": "p1 p2 p3",
    "d": "p1 p2 p3 p4 s12 s23",
    "e": "p1 p2 p3 p4 p5 s12 s23 s34 s45 s51",
    # Golem95 calls the last three s123, s234, s345, but this is how it reads them.
    "f": "p1 p2 p3 p4 p5 p6 s12 s23 s34 s45 s56 s61 s234 s345 s123",
}
_THREE_PARTICLE = ("s123", "s234", "s345")


def _function(letter: str, suffix: str) -> Callable[..., Any]:
    name, has_id, given_order = f"g{letter}0{suffix}", "i" in suffix, _INVARIANTS[letter].split()
    masses = [f"m{n + 1}" for n in range("abcdef".index(letter) + 1)]
    invariants = [*given_order[:-3], *_THREE_PARTICLE] if letter == "f" else given_order
    names = [*(["id"] if has_id else []), *given_order, *masses, "mu2", "iep"]
    signature = inspect.Signature([inspect.Parameter(n, inspect.Parameter.POSITIONAL_OR_KEYWORD) for n in names])

    def function(*arguments: Any, **keywords: Any) -> Any:
        try:
            given = signature.bind(*arguments, **keywords).arguments
        except TypeError as error:
            raise InputError(f"write {name}{signature}: {error}") from None
        order = read_integer(given["iep"], "iep")
        if order not in (-2, -1, 0):
            raise InputError(f"iep = {order} must be -2, -1 or 0")
        loop = state.passing_loop([given[n] for n in invariants], [given[n] for n in masses], given["mu2"])
        return state.evaluate(coefficient, loop, given.get("id", f"{letter * 2}0"))[order]

    function.__name__ = function.__qualname__ = name
    function.__module__ = __name__.rpartition(".")[0]
    function.__signature__ = signature  # type: ignore[attr-defined]
    subject = f"the coefficient `id`, such as '{letter * 2}0'" if has_id else f"the scalar {letter.upper()}0"
    function.__doc__ = f"The term in ε^iep of {subject}. Momenta and masses are squared, and masses may be complex."
    return function


FUNCTIONS = {
    function.__name__: function
    for letter in _INVARIANTS
    for suffix in ("", "i", "c", "ic")
    for function in [_function(letter, suffix)]
}
