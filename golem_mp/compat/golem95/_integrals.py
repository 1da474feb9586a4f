"""The functions that give plain numbers: the basis integrals `f1p` … `f4p4m`, the inverse of S, and `ga0i` … `gf0i`.

The labels of a basis integral are optional, and zeros among them are skipped. Its coefficients come as a tuple, the
highest pole first.
"""

from collections.abc import Callable, Sequence
from typing import Any

import gmpy2

from golem_mp.api.value import Value
from golem_mp.compat.golem95._form_factors import PACKAGE, unpacked
from golem_mp.compat.golem95._state import parametre, state
from golem_mp.compat.looptools import coefficient, named, with_parameters
from golem_mp.errors import InputError, SingularError, quote
from golem_mp.kinematics.faces import labels_of, remaining, spell
from golem_mp.kinematics.linear import ZERO, invert, submatrix
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.kinematics.reading.numbers import read_integer
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.precision.binary import bits_for, private_context, to_mpmath
from golem_mp.precision.exact import Exact

_GUARD_BITS = 16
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


def f1p(s_mat_p: object, b_pro: object, *labels: int) -> tuple[Any, ...]:
    """I_1^n as (ε⁻¹, ε⁰). `b_pro` holds the propagators that are kept."""
    return _orders("f1p", _integral("f1p", 1, 4, s_mat_p, b_pro, labels), -1)


def f2p(s_mat_p: object, b_pro: object, *labels: int) -> tuple[Any, ...]:
    """I_2^n(labels) as (ε⁻¹, ε⁰)."""
    return _orders("f2p", _integral("f2p", 2, 4, s_mat_p, b_pro, labels), -1)


def f2p_np2(s_mat_p: object, b_pro: object, *labels: int) -> tuple[Any, ...]:
    """I_2^(n+2) as (ε⁻¹, ε⁰)."""
    return _orders("f2p_np2", _integral("f2p_np2", 2, 6, s_mat_p, b_pro, labels), -1)


def f3p(s_mat_p: object, b_pro: object, *labels: int) -> tuple[Any, ...]:
    """I_3^n(labels) as (ε⁻², ε⁻¹, ε⁰)."""
    return _orders("f3p", _integral("f3p", 3, 4, s_mat_p, b_pro, labels), -2)


def f3p_np2(s_mat_p: object, b_pro: object, *labels: int) -> tuple[Any, ...]:
    """I_3^(n+2)(labels) as (ε⁻¹, ε⁰)."""
    return _orders("f3p_np2", _integral("f3p_np2", 3, 6, s_mat_p, b_pro, labels), -1)


def f4p(s_mat_p: object, b_pro: object, b_pin: object, *labels: int) -> tuple[Any, ...]:
    """I_4^n as (ε⁻², ε⁻¹, ε⁰). `b_pin` holds the propagators that are removed."""
    return _orders("f4p", _integral("f4p", 4, 4, s_mat_p, b_pro, labels, b_pin), -2)


def f4p_np2(s_mat_p: object, b_pro: object, b_pin: object, *labels: int) -> Any:
    """I_4^(n+2)(labels), which is one complex number."""
    return _orders("f4p_np2", _integral("f4p_np2", 4, 6, s_mat_p, b_pro, labels, b_pin), 0)[0]


def f4p_np4(s_mat_p: object, b_pro: object, b_pin: object, *labels: int) -> tuple[Any, ...]:
    """I_4^(n+4)(labels) as (ε⁻¹, ε⁰)."""
    return _orders("f4p_np4", _integral("f4p_np4", 4, 8, s_mat_p, b_pro, labels, b_pin), -1)


def f4p1m(dim: str, s24: object, s13: object, s34: object, *labels: int) -> tuple[Any, ...]:
    """The massless box with one off-shell leg, for `dim` = "n+2" or "n+4", as Re and Im of ε⁻¹, then of ε⁰."""
    return f4p4m(dim, s24, s13, 0, 0, 0, s34, *labels)


def f4p2m_opp(dim: str, s24: object, s13: object, s12: object, s34: object, *labels: int) -> tuple[Any, ...]:
    """As `f4p1m`, with two opposite off-shell legs."""
    return f4p4m(dim, s24, s13, 0, s12, 0, s34, *labels)


def f4p2m_adj(dim: str, s24: object, s13: object, s23: object, s34: object, *labels: int) -> tuple[Any, ...]:
    """As `f4p1m`, with two adjacent off-shell legs."""
    return f4p4m(dim, s24, s13, 0, 0, s23, s34, *labels)


def f4p3m(dim: str, s24: object, s13: object, s12: object, s23: object, s34: object, *labels: int) -> tuple[Any, ...]:
    """As `f4p1m`, with three off-shell legs."""
    return f4p4m(dim, s24, s13, 0, s12, s23, s34, *labels)


def f4p4m(
    dim: str, s24: object, s13: object, s14: object, s12: object, s23: object, s34: object, *labels: int
) -> tuple[Any, ...]:
    """As `f4p1m`, with four off-shell legs."""
    dimension = {"n+2": 6, "n+4": 8}.get(dim.replace(" ", "").lower()) if isinstance(dim, str) else None
    if dimension is None:
        raise InputError(f"dim = {quote(dim)} must be 'n+2' or 'n+4'")
    entries = {(1, 0): s12, (2, 1): s23, (3, 2): s34, (3, 0): s14, (2, 0): s13, (3, 1): s24}
    loop = state.passing_loop([entries[pair] for pair in invariant_pairs(4)], [0] * 4, parametre.mu2_scale_par)
    pole, finite = _orders("this box", state.evaluate(loop.integral, dimension, _used(labels)), -1)
    return pole.real, pole.imag, finite.real, finite.imag


def inv_s(i: int, j: int, b_pin: object) -> Any:
    """An entry of the inverse of the pinched S. The rows and columns of pinched propagators are zero."""
    return _rounded(_inverse("inv_s", b_pin, i, j).get((int(i) - 1, int(j) - 1), ZERO))


def b(i: int, b_pin: object) -> Any:
    """b_i = Σ_k S⁻¹_ki of the pinched S."""
    return _rounded(sum((entry for (_, k), entry in _inverse("b", b_pin, i).items() if k == int(i) - 1), ZERO))


def sumb(b_pin: object) -> Any:
    """B = Σ_i b_i of the pinched S."""
    return _rounded(sum(_inverse("sumb", b_pin).values(), ZERO))


def _integral(
    name: str, members: int, dim: int, s_mat_p: object, b_pro: object, labels: Sequence[object], b_pin: object = None
) -> Value:
    loop = state.prepared(name)
    if s_mat_p is not state.s_mat:
        raise InputError(f"the first argument of {name} must be s_mat_p, the prepared matrix, not {quote(s_mat_p)}")
    everything, kept = range(1, loop.legs + 1), unpacked(b_pro, loop.legs, "b_pro")
    if len(kept) != members or len(set(kept).intersection(everything)) != members:
        raise InputError(f"b_pro of {name} must keep {members} of the propagators 1 to {loop.legs}, not {kept}")
    removed = [label for label in everything if label not in kept]
    if b_pin is not None and (pinched := sorted(unpacked(b_pin, loop.legs, "b_pin"))) != removed:
        raise InputError(f"b_pin of {name} must hold what b_pro leaves out, {removed}, not {pinched}")
    return state.evaluate(loop.integral, dim, _used(labels), pinch=removed)


def _used(labels: Sequence[object]) -> list[int]:
    given = labels[0] if len(labels) == 1 and isinstance(labels[0], list | tuple) else labels
    return [label for each in given if (label := read_integer(each, "each label"))]


def _orders(name: str, value: Value, lowest: int) -> tuple[Any, ...]:
    """A pole for which the result has no place must not vanish silently."""
    for order in range(value.orders.start, lowest):
        if value[order] and abs(value[order]) > value.error:
            raise SingularError(f"{name} has a pole eps^{order} here, which its result cannot hold: use a form factor")
    return tuple(value[order] for order in range(lowest, 1))


def _inverse(name: str, b_pin: object, *labels: int) -> dict[tuple[int, int], Exact]:
    loop = state.prepared(name)
    for label in labels:
        if not 1 <= read_integer(label, f"a label of {name}") <= loop.legs:
            raise InputError(f"label {label} of {name} is out of range: propagators count from 1 to {loop.legs}")
    face = remaining(loop.legs, unpacked(b_pin, loop.legs, "b_pin"))
    inverse = invert(submatrix(loop.s, face, face))[1]
    if inverse is None:
        raise SingularError(f"det S = 0 for propagators {spell(face)}, so {name} does not exist", labels_of(face))
    return {(i, j): entry for i, row in zip(face, inverse, strict=True) for j, entry in zip(face, row, strict=True)}


def _rounded(exact: Exact) -> Any:
    """As the same type of number that the coefficients of a form factor have."""
    precision = state.precision
    if hardware := HARDWARE.get(precision.backend or ""):
        with hardware.active():
            number = hardware.number(exact)
            is_held = not exact or 0 < abs(number) < float("inf")
        if is_held and bits_for(precision.digits) <= hardware.bits:
            return number
    bits = bits_for(precision.digits) + _GUARD_BITS
    return to_mpmath(*(gmpy2.mpfr(part, bits, private_context(bits)) for part in (exact.real, exact.imag)))


def _looptools_style(letter: str, suffix: str) -> Callable[..., Any]:
    """`ga0i` … `gf0i` and their scalars: one coefficient of ε, from the arguments of LoopTools."""
    name, has_id, given_order = f"g{letter}0{suffix}", "i" in suffix, _INVARIANTS[letter].split()
    masses = [f"m{n + 1}" for n in range("abcdef".index(letter) + 1)]
    invariants = [*given_order[:-3], *_THREE_PARTICLE] if letter == "f" else given_order
    names = [*(["id"] if has_id else []), *given_order, *masses, "mu2", "iep"]

    def compute(given: dict[str, Any]) -> object:
        order = read_integer(given["iep"], "iep")
        if order not in (-2, -1, 0):
            raise InputError(f"iep = {order} must be -2, -1 or 0")
        loop = state.passing_loop([given[n] for n in invariants], [given[n] for n in masses], given["mu2"])
        return state.evaluate(coefficient, loop, given.get("id", f"{letter * 2}0"))[order]

    subject = f"the coefficient `id`, such as '{letter * 2}0'" if has_id else f"the scalar {letter.upper()}0"
    doc = f"The term in ε^iep of {subject}. Momenta and masses are squared, and masses may be complex."
    return named(with_parameters(names, compute), name, doc, PACKAGE)


FUNCTIONS = [_looptools_style(letter, suffix) for letter in _INVARIANTS for suffix in ("", "i", "c", "ic")]
