"""The call style of LoopTools. All arguments are squares, and masses may be complex.

>>> from golem_mp.compat import looptools as lt
>>> complex(lt.C0i("cc00", 0, 0, -1, 0, 0, 0))
(0.75+0j)
"""

import inspect
import itertools
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any, Unpack

from golem_mp.api.epsilon import eps
from golem_mp.api.loop import Loop
from golem_mp.api.value import Value, exact_uv_pole
from golem_mp.errors import InputError, SingularError, quote
from golem_mp.kinematics import point
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.reduction import quantities
from golem_mp.stability.request import Options, Precision

_INVARIANTS = {
    "A": "",
    "B": "p",
    "C": "p1 p2 p1p2",
    "D": "p1 p2 p3 p4 p1p2 p2p3",
    "E": "p1 p2 p3 p4 p5 p1p2 p2p3 p3p4 p4p5 p5p1",
    "F": "p1 p2 p3 p4 p5 p6 p1p2 p2p3 p3p4 p4p5 p5p6 p6p1 p1p2p3 p2p3p4 p3p4p5",
}
_TABULATED_RANKS = {"A": 2, "B": 3, "C": 4, "D": 5}
_DERIVATIVES = ("dbb0", "dbb1", "dbb00", "dbb11", "dbb001")
_LETTERS = "abcdefg"
_IDENTIFIER = re.compile(r"(?P<derivative>d(?=bb))?(?P<letter>[a-f])(?P=letter)(?P<indices>[0-9]{1,99})")
_DEFAULTS: dict[str, Any] = {"mudim": 1, "lambda": 0, "delta": 0, "uvdiv": 1, "digits": 15}
_settings = dict(_DEFAULTS)


def ltini() -> None:
    """Give every setting its default. No function needs this to be called first."""
    _settings.update(_DEFAULTS)


def clearcache() -> None:
    """Forget the last few points."""
    _remembered.cache_clear()


def ltexi() -> None:
    """The same as `clearcache`."""
    clearcache()


def setmudim(mu2: Any) -> None:
    """The squared scale μ²."""
    point.from_invariants([], mu2=mu2)
    _settings["mudim"] = mu2


def setlambda(order: Any) -> None:
    """0 for the finite part, and −1 or −2 for the coefficient of that power of ε."""
    value = read_number(order, "lambda").value
    if value not in (0, -1, -2):
        raise InputError(f"lambda = {quote(order)} must be 0, -1 or -2; for a photon mass, give that mass itself")
    _settings["lambda"] = int(value)


def setdelta(delta: Any) -> None:
    """The finite part gets this times the ultraviolet pole."""
    read_number(delta, "delta")
    _settings["delta"] = delta


def setuvdiv(factor: Any) -> None:
    """The coefficient of ε⁻¹ holds this times the ultraviolet pole; 0 leaves the infrared one alone."""
    read_number(factor, "uvdiv")
    _settings["uvdiv"] = factor


def setdigits(digits: int) -> None:
    """The good digits of every result, relative to the largest coefficient of its series."""
    _settings["digits"] = Precision.checked(digits).digits


def _getter(name: str) -> Callable[[], Any]:
    def get() -> Any:
        return _settings[name]

    get.__name__ = get.__qualname__ = f"get{name}"
    get.__doc__ = f"What `set{name}` has set."
    return get


@lru_cache(maxsize=8)
def _remembered(kinematics: point.Point) -> Loop:
    return Loop._announced(kinematics)


def _loop(letter: str, arguments: list[Any]) -> Loop:
    count = len(_INVARIANTS[letter].split())
    given = point.from_invariants(arguments[:count], arguments[count:], mu2=_settings["mudim"])
    return _remembered(
        point.Point(tuple(map(tuple, given.s)), given.mu2, notes=given.notes, irrational=given.irrational)
    )


def coefficient(loop: Loop, identifier: object, **options: Unpack[Options]) -> Value:
    """A coefficient such as `dd001`, of a loop from `Loop.from_invariants`. Beyond four legs it is in Golem95's basis.

    X_0 is the scalar, X_i… is the form factor A with the labels i + 1, and each pair of zeros moves on to B, C …
    """
    letter = _LETTERS[loop.legs - 1]
    match = _IDENTIFIER.fullmatch(identifier.strip().lower()) if isinstance(identifier, str) else None
    indices = [] if match is None or match["indices"] == "0" else list(map(int, match["indices"]))
    pairs, odd = divmod(indices.count(0), 2)
    if match is None or match["letter"] != letter or odd or any(index >= loop.legs for index in indices):
        others = f" and indices up to {loop.legs - 1}" if loop.legs > 1 else ""
        raise InputError(
            f"unknown id {quote(identifier)}: write '{letter * 2}0' for the scalar, "
            f"or '{letter * 2}' with pairs of zeros{others}"
        )
    if loop.legs <= 4:
        name = f"{'D' if match['derivative'] else ''}{letter.upper()}{match['indices']}"
        quantity = quantities.passarino_veltman(loop.legs, name)
    else:
        name = f"{_LETTERS[min(pairs, len(_LETTERS) - 1)].upper()}{loop.legs},{len(indices)}"
        quantity = quantities.form_factor(loop.legs, name, [index + 1 for index in indices if index])
    return loop._values([quantity], options)[0]


def _number(loop: Loop, identifier: object, options: dict[str, Any]) -> Any:
    value: Value = coefficient(loop, identifier, **{"digits": _settings["digits"], **options})
    order = _settings["lambda"]
    if order == -2:
        return value[-2]
    share = read_number(_settings["uvdiv" if order else "delta"], "").value + order
    extra = share * exact_uv_pole(value)
    if not extra:
        return value[order]
    return (value * eps + extra)[0] if order else (value + extra)[0]


def _identifiers(letter: str) -> Iterator[str]:
    indices, prefix = "123"[: "ABCD".index(letter)], 2 * letter.lower()
    yield f"{prefix}0"
    for rank in range(1, _TABULATED_RANKS[letter] + 1):
        for pairs in range(rank // 2, -1, -1):
            for rest in itertools.combinations_with_replacement(indices, rank - 2 * pairs):
                yield f"{prefix}{'00' * pairs}{''.join(rest)}"


def _table(letter: str, loop: Loop, options: dict[str, Any]) -> dict[str, Any]:
    table = {identifier: _number(loop, identifier, options) for identifier in _identifiers(letter)}
    for identifier in _DERIVATIVES if letter == "B" else ():
        with suppress(SingularError):  # at a threshold
            table[identifier] = _number(loop, identifier, options)
    return table


def by_name(name: str, signature: inspect.Signature, arguments: Any, keywords: Any) -> dict[str, Any]:
    """The arguments of a call. A wrong call is shown the right one."""
    try:
        return signature.bind(*arguments, **keywords).arguments
    except TypeError as error:
        raise InputError(f"write {name}{signature}: {error}") from None


def _function(name: str) -> Callable[..., Any]:
    """`C0i` takes an id, `Cget` gives a table, and any other name is that of its coefficient."""
    derivative, letter, rest = ("d", "B", name[2:]) if name.startswith("DB") else ("", name[0], name[1:])
    legs = _LETTERS.index(letter.lower()) + 1
    names = [*_INVARIANTS[letter].split(), *(f"m{n + 1}" for n in range(legs))]
    kinds = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.VAR_KEYWORD
    parameters = [inspect.Parameter(each, kinds[0]) for each in (["id"] if rest == "0i" else []) + names]
    signature = inspect.Signature([*parameters, inspect.Parameter("options", kinds[1])])

    def function(*arguments: Any, **keywords: Any) -> Any:
        given = by_name(name, signature, arguments, keywords)
        options = given.get("options", {})
        if unknown := options.keys() - {"digits", "backend", "escalate", "method", "quadrature", "part"}:
            raise InputError(f"{name} has no option {quote(unknown.pop())}")
        loop = _loop(letter, [given[each] for each in names])
        if rest == "get":
            return _table(letter, loop, options)
        return _number(loop, given.get("id", f"{derivative}{2 * letter.lower()}{rest}"), options)

    function.__name__ = function.__qualname__ = name
    function.__signature__ = signature  # type: ignore[attr-defined]
    function.__doc__ = {
        "get": f"The coefficients by id, up to rank {_TABULATED_RANKS.get(letter)}.",
        "0i": f"The coefficient `id`, such as '{2 * letter.lower()}0'.",
    }.get(rest, f"The coefficient {name}.")
    return function


_NAMED = ("A0", "A00", "B0", "B1", "B00", "B11", "B001", "B111", "DB0", "DB1", "DB00", "DB11", "C0", "D0", "E0", "F0")
_FUNCTIONS = {name: _function(name) for name in (*_NAMED, *(x + kind for x in "ABCD" for kind in ("0i", "get")))}
_FUNCTIONS |= {f"{name}C": function for name, function in _FUNCTIONS.items()}
_FUNCTIONS |= {f"get{name}": _getter(name) for name in _DEFAULTS}
_IDS = {identifier: identifier for letter in "ABCD" for identifier in (*_identifiers(letter), *_DERIVATIVES)}
globals().update(_FUNCTIONS, **_IDS)

__all__ = ["clearcache", "ltexi", "ltini", "setdelta", "setdigits", "setlambda", "setmudim", "setuvdiv"]
__all__ += [*_FUNCTIONS, *_IDS]
