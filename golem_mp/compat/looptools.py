"""The call style of LoopTools. All arguments are squares, and masses may be complex.

>>> from golem_mp.compat import looptools as lt
>>> complex(lt.C0i("cc00", 0, 0, -1, 0, 0, 0))
(0.75+0j)
"""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping, MutableMapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any, NoReturn, Unpack

from golem_mp import limits
from golem_mp.api.loop import Loop
from golem_mp.api.photon_mass import constant_term, infrared_regions, with_photon_mass
from golem_mp.api.value import Value, exact_uv_pole
from golem_mp.errors import InputError, SingularError, UnavailableError, quote
from golem_mp.kinematics import point
from golem_mp.kinematics.linear import ZERO
from golem_mp.kinematics.reading.entries import FIRST_BITS, approximated, read_entry
from golem_mp.kinematics.reading.numbers import DOUBLE_NOISE, Reading, read_integer, read_number
from golem_mp.masters.logarithms import dilog_of_ratio
from golem_mp.precision.backends.registry import make_arithmetic
from golem_mp.precision.binary import bits_for
from golem_mp.precision.exact import Exact, norm
from golem_mp.precision.laurent import Laurent
from golem_mp.reduction.quantities import Integral, coefficient_names, passarino_veltman
from golem_mp.stability.estimate import Estimate
from golem_mp.stability.request import Options, Precision

_INVARIANTS = {
    "A": "",
    "B": "p",
    "C": "p1 p2 p1p2",
    "D": "p1 p2 p3 p4 p1p2 p2p3",
    "E": "p1 p2 p3 p4 p5 p1p2 p2p3 p3p4 p4p5 p5p1",
    "F": "p1 p2 p3 p4 p5 p6 p1p2 p2p3 p3p4 p4p5 p5p6 p6p1 p1p2p3 p2p3p4 p3p4p5",
}
_TABULATED_RANKS = {"A": 2, "B": 3, "C": 4, "D": 5, "E": 4, "F": 4}
_DERIVATIVES = ("dbb0", "dbb1", "dbb00", "dbb11", "dbb001")
_LETTERS = "abcdefg"
_IDENTIFIER = re.compile(r"(?P<derivative>d(?=bb))?(?P<letter>[a-f])(?P=letter)(?P<indices>[0-9]{1,99})")
_OPTIONS = {"digits", "backend", "escalate", "method", "quadrature", "part", "exact", "snap"}
_STORED_ORDERS = (0, -1, -2)
"""The powers of ε that `Cput` and its kin store for each coefficient."""
_WITHOUT_EFFECT = {"maxdev": 1e-10, "warndigits": 9, "errdigits": 100, "versionkey": 0, "debugkey": 0, "cmpbits": 62}
"""They steer LoopTools' own checks, printing and cache. Here each value has its digits, and the cache is exact."""
_GUARD_BITS = 32
"""Li₂ has no zero but the origin, so none of its forms cancels by more than a few bits."""
_SPARE_DIGITS = 3
"""For a pole times the logarithm of a photon mass."""
_FARTHEST_SHELL = 100
"""However large `diffeps` is against a mass, an invariant moves by less than that mass over this."""
_settings: dict[str, Any] = {}


@dataclass(frozen=True, slots=True)
class LoopToolsSettings:
    """The settings under LoopTools' names, each as the user gave it, and what they do to a call and its result."""

    mudim: object = 1
    lambda_: object = 0
    """λ² > 0, or else 0, −1 or −2 for that power of ε."""
    delta: object = 0
    uvdiv: object = 1
    minmass: object = 0
    diffeps: object = 1e-12
    zeroeps: object = 1e-22
    digits: int = 15

    @property
    def order(self) -> int:
        """The power of ε that a call returns."""
        return 0 if (value := _exact(self.lambda_)) > 0 else int(value)

    def arguments(
        self, invariants: Sequence[Any], masses2: Sequence[Any], *, is_derivative: bool = False, exact: bool = False
    ) -> tuple[list[Any], list[Any]]:
        """The invariants and masses as LoopTools takes them. `zeroeps` and `diffeps` move only doubles."""
        pairs = point.invariant_pairs(len(masses2))
        names = [*(f"invariant p{i}{j}" for i, j in pairs), *(f"masses2({n + 1})" for n in range(len(masses2)))]
        given, zeroeps = [*invariants, *masses2], ZERO if exact else _exact(self.zeroeps)
        read = [read_entry(entry, name) for entry, name in zip(given, names, strict=True)]
        for n, number in enumerate(read):
            least = max(zeroeps * _is_double(number), _exact(self.minmass) * (n >= len(pairs)))
            if 0 < norm(number.value) < least**2:
                given[n], read[n] = 0, Reading(ZERO)
        invariants, masses2 = given[: len(pairs)], given[len(pairs) :]
        diffeps = ZERO if exact else _exact(self.diffeps)
        for n, member in _shells(read[: len(pairs)], read[len(pairs) :], diffeps, is_derivative).items():
            invariants[n] = masses2[member]
        return invariants, masses2

    def loop(
        self,
        invariants: Sequence[Any],
        masses2: Sequence[Any],
        *,
        is_derivative: bool = False,
        exact: bool = False,
        snap: bool = False,
    ) -> Loop:
        """The point of a call. The last few are remembered, with all that was computed at them."""
        arguments = self.arguments(invariants, masses2, is_derivative=is_derivative, exact=exact)
        read = point.from_invariants(*arguments, mu2=self.mudim, exact=exact, snap=snap)
        s = tuple(map(tuple, read.s))
        return _remembered(
            point.Point(s, read.mu2, None, read.is_literal, notes=read.notes, irrational=read.irrational)
        )

    def series(self, loop: Loop, quantity: Integral, options: Options, orders: Sequence[int]) -> list[Any]:
        """The coefficients of these powers of ε, with the photon mass, Δ and `uvdiv`."""
        options = {"digits": self.digits, **options}
        has_photon_mass = _exact(self.lambda_) > 0
        is_infrared_finite = not any(infrared_regions(loop.s, quantity))
        if has_photon_mass and not is_infrared_finite:
            value = self._with_photon_mass(loop, quantity, options)
        else:
            value = loop._values([quantity], options)[0]
        # Where the pole is all ultraviolet it is known exactly, and so vanishes exactly with uvdiv = 0.
        is_exact = has_photon_mass or (is_infrared_finite and options.get("part") != "rational")
        return [self._coefficient(value, order, is_exact) for order in orders]

    def _with_photon_mass(self, loop: Loop, quantity: Integral, options: Options) -> Value:
        if options.get("part") == "rational":
            raise InputError("a rational part is defined in dimensional regularisation only: call setlambda(0)")
        if options["digits"] is not None and options.get("escalate", True):
            options["digits"] = min(read_integer(options["digits"], "digits") + _SPARE_DIGITS, limits.DIGITS)
        photon = LoopToolsSettings(self.mudim).loop([0], [self.lambda_] * 2, exact=True)
        value, bubble = loop._values([quantity], options)[0], photon.coefficient("B0", **options)
        return with_photon_mass(value, quantity, loop.s, bubble)

    def _coefficient(self, value: Value, order: int, is_all_ultraviolet: bool) -> Any:
        share = {0: _exact(self.delta), -1: _exact(self.uvdiv) - 1, -2: ZERO}[order]
        if order and is_all_ultraviolet:  # the computed pole goes, and the exact one takes its place
            term, share = constant_term(value, 0) * 0, share + (order == -1)
        elif share:
            term = constant_term(value, order)
        else:
            return value[order]
        return (term + share * (exact_uv_pole(value) or ZERO))[0]


@lru_cache(maxsize=8)
def _remembered(kinematics: point.Point) -> Loop:
    return Loop._announced(kinematics)


def _exact(setting: object) -> Exact:
    return read_number(setting, "the setting").value


def _is_double(number: Reading) -> bool:
    return number.noise >= DOUBLE_NOISE


def _shells(
    invariants: Sequence[Reading], masses: Sequence[Reading], diffeps: Exact, is_derivative: bool
) -> dict[int, int]:
    """The invariants that count as equal to the mass at one of their ends, each with that propagator.

    LoopTools asks this only to find soft poles, where a value jumps. Elsewhere no more than the noise of doubles goes.
    """
    shells: dict[int, int] = {}
    for start, own in enumerate(masses):
        near: dict[int, tuple[int, Exact]] = {}
        for n, pair in enumerate(point.invariant_pairs(len(masses))):
            end = sum(pair) - start
            if start in pair:
                miss2 = norm(invariants[n].value - masses[end].value)
                reach2 = min(diffeps**2, norm(masses[end].value) / _FARTHEST_SHELL**2)
                if not miss2 or (miss2 < reach2 and (_is_double(invariants[n]) or _is_double(masses[end]))):
                    near[n] = end, miss2
        is_soft = not own.value and len(near) + is_derivative >= 2
        for n, (end, miss2) in near.items():
            if miss2 and (is_soft or miss2 < DOUBLE_NOISE**2 * norm(masses[end].value)):
                shells.setdefault(n, end)
    return shells


def ltini() -> None:
    """Give every setting its default. No function needs this to be called first."""
    defaults = {name.rstrip("_"): default for name, default in asdict(LoopToolsSettings()).items()}
    _settings.update(defaults | _WITHOUT_EFFECT)


def _in_force() -> LoopToolsSettings:
    return LoopToolsSettings(*(_settings[name.rstrip("_")] for name in LoopToolsSettings.__slots__))


def clearcache() -> None:
    """Forget the last few points."""
    _remembered.cache_clear()


def ltexi() -> None:
    """The same as `clearcache`."""
    clearcache()


def markcache() -> None:
    """It does nothing, since the cache holds only the last few points."""


def restorecache() -> None:
    """It does nothing, like `markcache`."""


def getcachelast(*_: object) -> NoReturn:
    """It raises an error, as `setcachelast` does: there are no places in a cache."""
    raise UnavailableError("there are no places in a cache to get or set: Cget and its kin return the coefficients")


setcachelast = getcachelast


def setmudim(mu2: object) -> None:
    """The squared scale μ²."""
    point.from_invariants([], mu2=mu2)
    _settings["mudim"] = mu2


def setlambda(order: object) -> None:
    """A squared photon mass λ² > 0; or else 0 for the finite part, and −1 or −2 for the coefficient of that power of ε.

    The default is 0, whereas that of LoopTools is the photon mass 1.
    """
    value = read_number(order, "lambda").value
    if value.imag or not (value > 0 or value in (0, -1, -2)):
        raise InputError(f"lambda = {quote(order)} must be 0, -1, -2, or a squared photon mass above 0")
    _settings["lambda"] = order if value > 0 else int(value)


def getepsi() -> int:
    """The n of the coefficient of ε⁻ⁿ that the functions return."""
    return -_in_force().order


def setdelta(delta: object) -> None:
    """The finite part gets this times the ultraviolet pole."""
    read_number(delta, "delta")
    _settings["delta"] = delta


def setuvdiv(factor: object) -> None:
    """The coefficient of ε⁻¹ holds this times the ultraviolet pole; 0 leaves the infrared one alone."""
    read_number(factor, "uvdiv")
    _settings["uvdiv"] = factor


def setdigits(digits: int) -> None:
    """The good digits of every result, relative to the largest coefficient of its series."""
    _settings["digits"] = Precision.checked(digits).digits


def setdebugrange(first: int, last: int) -> None:
    """It does nothing, since no call is printed."""
    read_integer(first, "first"), read_integer(last, "last")


def named(function: Callable[..., Any], name: str, doc: str, module: str = __name__) -> Callable[..., Any]:
    """One of a family, as `help` and `pickle` shall find it."""
    function.__name__ = function.__qualname__ = name
    function.__module__, function.__doc__ = module, doc
    return function


def _setter(name: str, doc: str) -> Callable[..., Any]:
    def set_(value: object) -> None:
        number = read_number(value, name).value
        if number.imag or (number < 0 and name not in _WITHOUT_EFFECT):
            raise InputError(f"{name} = {quote(value)} must be real, and not negative")
        _settings[name] = value

    return named(set_, f"set{name}", doc)


def _getter(name: str) -> Callable[..., Any]:
    return named(lambda: _settings[name], f"get{name}", f"What `set{name}` has set.")


def _quantity(legs: int, identifier: object) -> Integral:
    letter = _LETTERS[legs - 1]
    match = _IDENTIFIER.fullmatch(identifier.strip().lower()) if isinstance(identifier, str) else None
    indices = [] if match is None or match["indices"] == "0" else list(map(int, match["indices"]))
    if match is None or match["letter"] != letter or indices.count(0) % 2 or any(index >= legs for index in indices):
        others = f" and indices up to {legs - 1}" if legs > 1 else ""
        raise InputError(
            f"unknown id {quote(identifier)}: write '{letter * 2}0' for the scalar, "
            f"or '{letter * 2}' with pairs of zeros{others}"
        )
    return passarino_veltman(legs, f"{'D' if match['derivative'] else ''}{letter}{match['indices']}")


def coefficient(loop: Loop, identifier: object, **options: Unpack[Options]) -> Value:
    """A coefficient such as `dd001`, of a loop from `Loop.from_invariants`. Beyond four legs it is in Golem95's basis.

    X_0 is the scalar, X_i… is the form factor A with the labels i + 1, and each pair of zeros moves on to B, C …
    """
    return loop._values([_quantity(loop.legs, identifier)], options)[0]


def _identifiers(letter: str) -> Iterator[str]:
    """In the order of `looptools.h`."""
    for rank in range(_TABULATED_RANKS[letter] + 1):
        for name in sorted(coefficient_names(_LETTERS.index(letter.lower()) + 1, rank)):
            yield (letter + name).lower()
    yield from _DERIVATIVES if letter == "B" else ()


class _Call:
    """The arguments and options of one call, under the settings in force."""

    def __init__(self, letter: str, arguments: list[object], options: dict[str, Any]) -> None:
        self.settings, self._letter, self._legs = _in_force(), letter, _LETTERS.index(letter.lower()) + 1
        self._invariants, self._masses2 = arguments[: -self._legs], arguments[-self._legs :]
        self._rounding = {name: bool(options.pop(name, False)) for name in ("exact", "snap")}
        self._options: Any = options
        self._loops: dict[bool, Loop] = {}

    def series(self, identifier: Any, orders: tuple[int, ...]) -> list[Any]:
        quantity = _quantity(self._legs, identifier)
        is_derivative = identifier.strip().lower().startswith("dbb")
        if is_derivative not in self._loops:
            loop = self.settings.loop(self._invariants, self._masses2, is_derivative=is_derivative, **self._rounding)
            self._loops[is_derivative] = loop
        return self.settings.series(self._loops[is_derivative], quantity, self._options, orders)

    def _table(self, orders: tuple[int, ...]) -> dict[str, list[Any]]:
        table = {}
        for identifier in _identifiers(self._letter):
            with suppress(*[SingularError] * (identifier in _DERIVATIVES)):  # at a threshold
                table[identifier] = self.series(identifier, orders)
        return table

    def get(self) -> dict[str, Any]:
        return {identifier: each[0] for identifier, each in self._table((self.settings.order,)).items()}

    def put(self, res: Any, is_scalar: bool) -> None:
        """Fill a dictionary by id, or a list as LoopTools fills its array."""
        identifiers = list(_identifiers(self._letter))[: 1 if is_scalar else None]
        if isinstance(res, MutableMapping) and not is_scalar:
            res.update(self.get())
            return
        if not hasattr(res, "__setitem__") or len(res) < 3 * len(identifiers):
            raise InputError(f"res must be a list of {3 * len(identifiers)} entries to fill, not {quote(res)}")
        scalar = identifiers[0]
        table = {scalar: self.series(scalar, _STORED_ORDERS)} if is_scalar else self._table(_STORED_ORDERS)
        for n, number in enumerate(x for identifier in identifiers for x in table.get(identifier, [None] * 3)):
            res[n] = number


def with_parameters(
    names: Sequence[str], compute: Callable[[dict[str, Any]], object], *, has_options: bool = False
) -> Callable[..., Any]:
    """A function that takes these parameters, and gives them to `compute` by name."""
    parameters = [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]
    options = [inspect.Parameter("options", inspect.Parameter.VAR_KEYWORD)] if has_options else []
    signature = inspect.Signature(parameters + options)

    def function(*arguments: object, **keywords: object) -> object:
        try:
            given = signature.bind(*arguments, **keywords).arguments
        except TypeError as error:
            raise InputError(f"write {function.__name__}{signature}: {error}") from None
        return compute(given)

    function.__signature__ = signature  # type: ignore[attr-defined]
    return function


def _function(name: str) -> Callable[..., Any]:
    """`C0i` takes an id, `Cget` gives a table and `Cput` fills one. Any other name is that of its coefficient."""
    derivative, letter, rest = ("d", "B", name[2:]) if name.startswith("DB") else ("", name[0], name[1:])
    legs, fills = _LETTERS.index(letter.lower()) + 1, rest.endswith(("put", "nocache"))
    names = [*_INVARIANTS[letter].split(), *(f"m{n + 1}" for n in range(legs))]
    first = ["id"] if rest == "0i" else ["res"] if fills else []

    def compute(given: dict[str, Any]) -> object:
        options = given.get("options", {})
        if unknown := options.keys() - _OPTIONS:
            raise InputError(f"{name} has no option {quote(unknown.pop())}")
        call = _Call(letter, [given[each] for each in names], options)
        if fills:
            call.put(given["res"], is_scalar=rest == "0nocache")
            return None
        if rest == "get":
            return call.get()
        return call.series(given.get("id", f"{derivative}{2 * letter.lower()}{rest}"), (call.settings.order,))[0]

    doc = {
        "get": f"The coefficients by id, up to rank {_TABULATED_RANKS[letter]}.",
        "0i": f"The coefficient `id`, such as '{2 * letter.lower()}0'.",
        "0nocache": f"Fill `res` with the terms in ε⁰, ε⁻¹ and ε⁻² of {letter}0.",
    }.get(rest, f"Fill `res` with the coefficients of `{letter}get`." if fills else f"The coefficient {name}.")
    return named(with_parameters(first + names, compute, has_options=True), name, doc)


def _lookup(letter: str) -> Callable[..., Any]:
    def look_up(id: str, p: Mapping[str, Any]) -> Any:
        if not isinstance(p, Mapping) or not isinstance(id, str) or id not in p:
            raise InputError(f"{letter}val takes an id and the table of {letter}get that holds it, not {quote(id)}")
        return p[id]

    return named(look_up, f"{letter}val", f"The coefficient `id` in the table `p` from `{letter}get`.")


def _dilogarithm(name: str) -> Callable[..., Any]:
    """Li₂(z) for z = x or 1 − x, from that of the master integrals. On the cut z > 1 it is Li₂(z + i0 · side)."""
    of_complement, side = "omx" in name, 1 if name == "Li2C" else -1

    def function(x: object, *, digits: int | None = None) -> Any:
        wanted = Precision.checked(_settings["digits"] if digits is None else digits).digits
        bits, number = bits_for(wanted) + _GUARD_BITS, read_entry(x, "x")
        if number.irrational:  # 1 − x may cancel as many bits as were read at first
            number = approximated(number.irrational, bits + FIRST_BITS)
        r = number.value if of_complement else 1 - number.value
        side_of_r = -side if not r.imag else 1 if r.imag > 0 else -1
        arithmetic = make_arithmetic("mpfr", bits)
        with arithmetic.backend.active():
            result = dilog_of_ratio(arithmetic, r, arithmetic.log(r, side_of_r)) if r else arithmetic.zeta(2)
            return Value(Estimate.of(Laurent.of(0, [result]), 0))[0]

    cut = "above" if side > 0 else "below"
    return named(function, name, f"Li₂({'1 − x' if of_complement else 'x'}). On its cut it is the value from {cut}.")


ltini()
_NAMED = (
    *("A0", "A00", "B0", "B1", "B00", "B11", "B001", "B111", "DB0", "DB1", "DB00", "DB11", "DB001"),
    *("C0", "D0", "E0", "F0", "Aputnocache", "Bputnocache", "C0nocache", "D0nocache", "E0nocache"),
    *(letter + kind for letter in _INVARIANTS for kind in ("0i", "get", "put")),
)
_THRESHOLDS = {
    "minmass": "A squared mass below this is taken as zero.",
    "zeroeps": "A double below this is taken as zero.",
    "diffeps": "Where it makes a soft pole, a double within this of a squared mass is taken as on that shell.",
} | dict.fromkeys(_WITHOUT_EFFECT, "The setting is kept, and has no effect.")
_FUNCTIONS = {name: _function(name) for name in _NAMED} | {f"{letter}val": _lookup(letter) for letter in _INVARIANTS}
_FUNCTIONS |= {f"{name}C": function for name, function in _FUNCTIONS.items()}
_FUNCTIONS |= {name: _dilogarithm(name) for name in ("Li2", "Li2C", "Li2omx", "Li2omxC")}
_FUNCTIONS |= {f"set{name}": _setter(name, doc) for name, doc in _THRESHOLDS.items()}
_FUNCTIONS |= {f"get{name}": _getter(name) for name in _settings}
_KEYS = ("A0", "Bget", "C0", "D0", "D0C", "E0", "Eget", "EgetC")
_CONSTANTS: dict[str, Any] = {identifier: identifier for letter in _INVARIANTS for identifier in _identifiers(letter)}
_CONSTANTS |= {f"N{2 * letter.lower()}": 3 * len(list(_identifiers(letter))) for letter in _INVARIANTS}
_CONSTANTS |= {f"Key{name}": 4**n for n, name in enumerate(_KEYS)} | {"KeyAll": 21845}
_CONSTANTS |= {f"Debug{letter}": 2**n for n, letter in enumerate("ABCDE")} | {"DebugAll": 31}
globals().update(_FUNCTIONS, **_CONSTANTS)

__all__ = ["clearcache", "getcachelast", "ltexi", "ltini", "markcache", "restorecache", "setcachelast"]
__all__ += ["getepsi", "setdebugrange", "setdelta", "setdigits", "setlambda", "setmudim", "setuvdiv"]
__all__ += [*_FUNCTIONS, *_CONSTANTS]
