"""The zeros of det S and det G along a path, each with its class and its exponent; their table and their record."""

from __future__ import annotations

import cmath
import importlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, overload

import mpmath
from gmpy2 import mpq

from golem_mp import limits
from golem_mp.errors import InputError, quote
from golem_mp.formats.table import aligned, listed, wrapped
from golem_mp.kinematics.faces import Face, labels_of
from golem_mp.kinematics.linear import Matrix, invert, submatrix
from golem_mp.kinematics.reading.numbers import read_count, read_integer, read_list, read_number
from golem_mp.kinematics.route import mirrored
from golem_mp.pickles import public
from golem_mp.precision.binary import bits_for, from_mpmath, power_of_two
from golem_mp.precision.decimals import decimal, joined, leading_place
from golem_mp.precision.exact import Exact, exact_complex, norm, to_fraction
from golem_mp.singularities.landau.irrationals import to_mpf
from golem_mp.singularities.landau.search import search
from golem_mp.singularities.landau.segment import WIDTHS, Determinant, PathRoot, PathRoots, Segment
from golem_mp.singularities.landau.verdicts import (
    DET_G,
    DET_S,
    Classifier,
    Kind,
    Verdict,
    is_singularity,
    spell_behaviour,
    strength,
    verdict_cells,
    verdict_fields,
)
from golem_mp.singularities.paths import Interval, Path, path_from
from golem_mp.stability.sheets.ways import rounded

_ROUGH_BITS = 40
_FIRST_STEP, _LEAST_STEP = mpq(1, 2**6), mpq(1, 2**20)
_MOST_ITERATIONS = 40
_CONVERGED = 2**16
"""The last step of an iteration is shorter than so many steps of the finite differences."""
_SAMPLES = 32


@public("golem_mp.singularities")
@dataclass(frozen=True)
class Zero(Verdict):
    """A zero of det S or det G of one face, with the [`Verdict`][golem_mp.singularities.Verdict] there.

    Attributes:
        position: The parameter's value x₀, as an mpmath number.
        digits: How far that is good. It is fewer than were asked for if the path computes with rounded numbers.
        exact: x₀ as a `Fraction`, if it is known to be rational.
        det_s_order: The power of x − x₀ in det S: 2 at a double root, 0 if it does not vanish, and None if it vanishes
            all along the path.
        det_g_order: The same for det G.
        exponent: The power of |x − x₀| in the leading behaviour, beside its logarithms. None if it is not physical.
        complex_position: For a singularity that widths smooth, where they move it, as an `mpmath.mpc`. It is None for
            other zeros, for a multiple root that they split into several, and where the path is a function or has
            rounded momenta, and so cannot be made complex.
        sheet: With it, the channels such as (1, 2) whose cuts the straight way from x₀ to there crosses. With none it
            is on the first sheet.
    """

    position: mpmath.mpf
    digits: int
    exact: Fraction | None
    det_s_order: Fraction | None
    det_g_order: Fraction | None
    exponent: Fraction | None
    complex_position: mpmath.mpc | None = field(default=None, repr=False)
    sheet: tuple[tuple[int, ...], ...] | None = field(default=None, repr=False)

    @cached_property
    def _x(self) -> Exact:
        """The position as an exact number."""
        return read_number(self.position if self.exact is None else self.exact, "x").value


@public("golem_mp.singularities")
@dataclass(frozen=True, repr=False)
class Zeros(Sequence[Zero]):
    """The zeros in ascending order, and at one position the strongest first. `print` shows a table.

    Attributes:
        parameter: The name of the parameter.
        is_exhaustive: Whether the roots were isolated exactly, so that none can be missing.
        method: How they were found, in words.
        always_zero: By `"det S"` and `"det G"`, the faces on which it vanishes all along the path.
        has_widths: Whether S is complex, so that the zeros are those of its real part.
    """

    _zeros: tuple[Zero, ...]
    parameter: str
    is_exhaustive: bool
    method: str
    always_zero: Mapping[str, tuple[tuple[int, ...], ...]]
    has_widths: bool

    @overload
    def __getitem__(self, index: int) -> Zero: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Zero]: ...
    def __getitem__(self, index: int | slice) -> Zero | Sequence[Zero]:
        return self._zeros[index]

    def __len__(self) -> int:
        return len(self._zeros)

    @property
    def singularities(self) -> tuple[Zero, ...]:
        """The physical ones, each once, with those that widths smooth."""
        return tuple(filter(is_singularity, self))

    def __str__(self) -> str:
        return zeros_table(self)

    def __repr__(self) -> str:
        return f"<{len(self)} zeros in {self.parameter}, with {len(self.singularities)} singularities>"


def find_zeros(
    path: object,
    vary: Mapping[str, Sequence[object]],
    *,
    digits: int = 15,
    parameters: Mapping[str, object] | None = None,
    ordering: Sequence[int] | None = None,
) -> Zeros:
    """Find and classify the zeros of det S and det G of every face, on an interval with its ends.

    Args:
        path: A record whose numbers are expressions, or a function from named parameters to a `Loop`. The function
            gets a `Fraction`.
        vary: One parameter with its range, such as `{"x": (900, 1200)}`.
        digits: The good digits of each position.
        parameters: The values of the other parameters.
        ordering: Another order of the legs, as in [`orderings`][golem_mp.singularities.orderings].

    >>> bubble = {"invariants": ["s"], "masses2": [1, 4]}
    >>> {zero.kind: float(zero.position) for zero in find_zeros(bubble, {"s": (1, 20)})}
    {'pseudo-threshold': 1.0, 'normal threshold': 9.0}
    """
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise InputError(f'vary = {quote(vary)} must give the range of one parameter, like {{"x": (900, 1200)}}')
    ((name, ends),) = vary.items()
    interval = Interval.checked(name, ends)
    return zeros_on(path_from(path, [name], parameters), interval, digits, ordering)


def zeros_on(path: Path, interval: Interval, digits: int, ordering: Sequence[int] | None = None) -> Zeros:
    digits = read_count(digits, "digits", limits.DIGITS)
    return zeros_along(Segment(path, interval), digits, ordering)


def zeros_along(segment: Segment, digits: int, ordering: Sequence[int] | None) -> Zeros:
    segment.order = None if ordering is None else _checked_order(ordering, segment.legs)
    found, is_exhaustive, method = _roots(segment, digits)
    elsewhere = Classifier(found.elsewhere, digits)
    zeros = [
        _with_widths(zero, segment, root.position)
        for root in sorted(found.roots, key=lambda root: root.position)
        for zero in sorted(_classified(root, found, elsewhere), key=strength)
    ]
    everywhere = sorted((which for which in found.always_zero if len(which.face) > 1), key=lambda w: (len(w.face), w))
    always_zero = {name: tuple(labels_of(w.face) for w in everywhere if w.name == name) for name in (DET_S, DET_G)}
    has_widths = any(map(any, found.elsewhere.imag))
    return Zeros(tuple(zeros), segment.name, is_exhaustive, method, always_zero, has_widths)


def _checked_order(ordering: object, legs: int) -> tuple[int, ...]:
    order = tuple(read_integer(leg, "each of ordering") for leg in read_list(ordering, "ordering"))
    if sorted(order) != list(range(1, legs + 1)):
        raise InputError(f"ordering = {quote(ordering)} must name each of the legs 1 to {legs} once")
    return order


def _roots(segment: Segment, digits: int) -> tuple[PathRoots, bool, str]:
    try:
        importlib.import_module("flint")
    except ImportError:
        hint = "; for polynomial paths the extra 'flint' isolates the roots exactly"
        return search(segment, digits), False, f"numerical search, which is not exhaustive{hint}"
    from golem_mp.singularities.landau import isolation

    if s := isolation.from_expressions(segment):
        return isolation.isolate(s, segment, digits), True, "exact root isolation, so the list is complete"
    if (s := isolation.from_samples(segment)) and isolation.holds_at(
        s, segment, roots := isolation.isolate(s, segment, digits)
    ):
        return roots, False, "exact root isolation of polynomials that fit the samples, which is not exhaustive"
    return search(segment, digits), False, "numerical search, which is not exhaustive"


def _classified(root: PathRoot, found: PathRoots, elsewhere: Classifier) -> Iterator[Zero]:
    there = Classifier(root.s, root.digits)

    def order(face: Face, name: str) -> Fraction | None:
        if name == DET_S and Determinant(face, WIDTHS) in root.orders:
            return root.orders[Determinant(face, WIDTHS)]
        which = Determinant(face, name)
        return None if which in found.always_zero else root.orders.get(which, Fraction(0))

    always_singular = (which for which in found.always_zero if which.name == DET_S)
    for face in {which.face for which in (*root.orders, *always_singular)}:
        verdict = Verdict(labels_of(face), Kind.SPURIOUS_DET_G, False, None, None, labels_of(face), False)
        if Determinant(face, DET_S) in root.orders:
            verdict = there.verdict(face)
        elif Determinant(face, DET_S) in found.always_zero:
            # The face has its class all along. The zero is a singularity only if that changes.
            here, usual = there.verdict(face), elsewhere.verdict(face)
            is_new = replace(here, solution=None, is_smoothed=False) != replace(usual, solution=None, is_smoothed=False)
            if here.is_physical and (is_new or (usual.is_smoothed and not here.is_smoothed)):
                verdict = here
            elif Determinant(face, DET_G) not in root.orders:
                continue
        exponent = None
        if behaviour := verdict.behaviour:
            vanishing = order(tuple(label - 1 for label in verdict.origin), behaviour.quantity)
            exponent = behaviour.power and vanishing and behaviour.power * vanishing
            # A mass that vanishes more slowly than p² − m² leaves the threshold a plain square root.
            if len(face) == 2 and vanishing and vanishing % 2 and vanishing in (order((j,), DET_S) for j in face):
                verdict = replace(verdict, behaviour=replace(behaviour, logarithms=0))
        yield Zero(
            **vars(verdict),
            position=to_mpf(root.position, root.digits + 5),
            digits=root.digits,
            exact=to_fraction(root.position) if root.is_exact else None,
            det_s_order=order(face, DET_S),
            det_g_order=order(face, DET_G),
            exponent=exponent,
        )


def _with_widths(zero: Zero, segment: Segment, real: Exact) -> Zero:
    """Where widths move a singularity in the complex plane of the parameter, and on which sheet it lies there."""
    if not (zero.is_smoothed and is_singularity(zero) and zero.det_s_order and segment.is_as_written):
        return zero
    face = tuple(label - 1 for label in zero.propagators)
    if zero.det_s_order > 1 and _is_split(segment, face, real, zero.det_s_order):
        return zero
    x = _displaced(segment, face, real, zero.digits)
    if x is None:
        return zero
    parts = tuple(to_mpf(part, zero.digits + 5)._mpf_ for part in (x.real, x.imag))
    return replace(zero, complex_position=mpmath.mp.make_mpc(parts), sheet=_crossed(segment, face, real, x))


def _displaced(segment: Segment, face: Face, real: Exact, digits: int) -> Exact | None:
    """Follow a zero of det S from its real position as the widths grow. None if it gets lost on the way."""
    x, slope, share, step = real, None, mpq(0), _LEAST_STEP
    while share < 1:
        step = min(step, 1 - share)
        guess = x + (slope or 0) * step
        found = _complex_zero(segment, face, guess, share + step, _ROUGH_BITS + segment.spread)
        # A zero that is far from where it was heading may be another one.
        is_sure = found is not None and (slope is None or 64 * norm(found - guess) <= norm(found - x))
        if found is not None and (is_sure or step <= _LEAST_STEP):
            x, slope, share, step = found, (found - x) / step, share + step, max(2 * step, _FIRST_STEP)
        elif step <= _LEAST_STEP:
            return None
        else:
            step /= 4
    return _complex_zero(segment, face, x, share, bits_for(digits + 5) + segment.spread)


def _is_split(segment: Segment, face: Face, x: Exact, order: Fraction) -> bool:
    """Whether the least widths split a multiple root. Beside one that stays whole, f′²/(f′² − f f″) is its order."""
    _, here, first, second = _differences(segment, face, x, _LEAST_STEP, _ROUGH_BITS + segment.spread)
    return 10**4 * norm(first * first - mpq(order) * (first * first - here * second)) > norm(first * first)


def _complex_zero(segment: Segment, face: Face, x: Exact, share: Exact, bits: int) -> Exact | None:
    """With this share of the widths. Newton's method on f/f′ converges at a multiple root too."""
    for _ in range(_MOST_ITERATIONS):
        h, here, first, second = _differences(segment, face, x, share, bits)
        if not here or first * first == here * second:
            return None if here else x
        steps = here * first / (first * first - here * second)
        x = rounded(x - steps * h, h)
        if norm(steps) < _CONVERGED**2:
            # The iteration also rests where only f′ is zero.
            return x if norm(here) <= norm(_CONVERGED * first) else None
    return None


def _differences(segment: Segment, face: Face, x: Exact, share: Exact, bits: int) -> tuple[Exact, Exact, Exact, Exact]:
    """A step h, and f, h f′ and h² f″ for f = det S with this share of the widths."""
    size = max(abs(x.real), segment.high - segment.low)
    h = rounded(size, size) * power_of_two(-bits) / _CONVERGED

    def determinant(z: Exact) -> Exact:
        ours, theirs = (_block(segment, face, point, 5 * bits + 128) for point in (z, z.conjugate()))
        rows = zip(ours, mirrored(theirs), strict=True)
        return invert([[a * (1 + share) + b * (1 - share) for a, b in zip(*row, strict=True)] for row in rows])[0]

    before, here, after = (determinant(x + n * h) for n in (-1, 0, 1))
    return h, here, (after - before) / 2, after - 2 * here + before


def _block(segment: Segment, face: Face, x: Exact, bits: int) -> Matrix:
    real, imag = (submatrix(part, face, face) for part in segment.at(x, bits))
    return [list(map(exact_complex, *rows)) for rows in zip(real, imag, strict=True)]


def _crossed(segment: Segment, face: Face, start: Exact, end: Exact) -> tuple[tuple[int, ...], ...]:
    """The channels whose cuts the straight way crosses.

    A channel's cut runs from its threshold to the right in p², and the real axis belongs to its upper side.
    """
    blocks = [_block(segment, face, start + (end - start) * mpq(n, _SAMPLES), 64) for n in range(_SAMPLES)]
    blocks.append(_block(segment, face, end - (end - start) * power_of_two(-20), 64))
    crossed = []
    for i, j in itertools.combinations(range(len(face)), 2):
        above = [complex(s[i][j]) - cmath.sqrt(complex(-s[i][i])) * cmath.sqrt(complex(-s[j][j])) for s in blocks]
        passes = [(a, b) for a, b in itertools.pairwise(above) if (a.imag < 0) != (b.imag < 0)]
        if sum(a.real + (b.real - a.real) * a.imag / (a.imag - b.imag) > 0 for a, b in passes) % 2:
            crossed.append(labels_of((face[i], face[j])))
    return tuple(crossed)


def zeros_table(zeros: Zeros) -> str:
    name = zeros.parameter
    rows = [
        [name, "face", "zero of", "class", "physical", f"behaviour in d = |{name} - {name}0|", "Feynman parameters"]
    ]
    for zero in zeros:
        law = None
        if zero.behaviour and zero.exponent is not None:
            law = spell_behaviour("d", zero.exponent, zero.behaviour.logarithms)
        rows.append([_position(zero), listed(zero.propagators), _vanishing(zero), *verdict_cells(zero, law)])
    parts = aligned(rows) if zeros else ["no zero of det S or det G on this interval"]
    for determinant, faces in zeros.always_zero.items():
        if faces:
            parts.append(wrapped(f"{determinant} = 0 all along: {' '.join(f'({listed(face)})' for face in faces)}"))
    if zeros.has_widths:
        parts.append("these are the zeros of the path without its widths")
    if moved := [zero for zero in zeros if zero.sheet is not None]:
        rows = [[zero.name, f"{name} = {_complex_position(zero)}", _sheet(zero)] for zero in moved]
        parts += ["with the widths, the singularities lie at:", *aligned(rows, indent="  ")]
    return "\n".join([*parts, f"found by {zeros.method}"])


def _position(zero: Zero) -> str:
    """Zeros at the end are dropped only if the number ends there."""
    ends_there = zero.exact is not None and mpq(zero.exact) == mpq(decimal(zero.position, zero.digits))
    return decimal(zero.position, zero.digits, trim=ends_there)


def _complex_position(zero: Zero) -> str:
    """Both parts end at the last digit of the larger."""
    assert zero.complex_position is not None
    parts = [from_mpmath(part) for part in (zero.complex_position.real, zero.complex_position.imag)]
    top = leading_place(max(map(abs, parts)))
    digits = [zero.digits - top + leading_place(part) if part else 0 for part in parts]
    return joined(*(decimal(part, n, trim=False) if n > 0 else "0" for part, n in zip(parts, digits, strict=True)))


def _sheet(zero: Zero) -> str:
    cuts = " and ".join(f"({listed(channel)})" for channel in zero.sheet or ())
    return f"on the sheet behind the cut of {cuts}" if cuts else "on the first sheet"


def _vanishing(zero: Zero) -> str:
    orders = ((DET_S, zero.det_s_order), (DET_G, zero.det_g_order))
    return ", ".join(name if order == 1 else f"{name} (order {order})" for name, order in orders if order) or "-"


def _zero_fields(zero: Zero) -> dict[str, Any]:
    numbers = {key: getattr(zero, key) for key in ("exact", "det_s_order", "det_g_order", "exponent")}
    spelled = {key: None if number is None else str(number) for key, number in numbers.items()}
    moved = {} if zero.sheet is None else {"complex_position": _complex_position(zero), "sheet": zero.sheet}
    return {"position": _position(zero), "digits": zero.digits} | verdict_fields(zero, zero.digits) | spelled | moved


def zeros_fields(zeros: Zeros) -> dict[str, Any]:
    return {
        "exhaustive": zeros.is_exhaustive,
        "method": zeros.method,
        "zeros": list(map(_zero_fields, zeros)),
        "always_zero": {name.replace(" ", "_").lower(): faces for name, faces in zeros.always_zero.items()},
    }
