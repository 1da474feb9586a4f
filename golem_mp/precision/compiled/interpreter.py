"""The instructions of a tape, and the one compiled function that runs any tape.

A tape is data, so a new pattern of points compiles nothing. The function is compiled once for each number of words,
and Numba keeps it on disk.
"""

from __future__ import annotations

import hashlib
import inspect
import math
import operator
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from golem_mp.precision.compiled import vectors, words
from golem_mp.precision.compiled.vectors import BUILDER, DOUBLES, LANES, Vector, lifted, where
from golem_mp.precision.compiled.words import BITS, NAMES, Words
from golem_mp.precision.lanes import PlainRules
from golem_mp.precision.tracked import Tracked

KINDS = "DZRC"
"""A plain double, a plain complex double, and a real and a complex number in words, with a bound on its error."""
MOST_WORDS = max(BITS)
_UNDERFLOW = 2.0**-900
"""Added to the bound of each result whose last words may have underflowed."""
_INDEX = ir.IntType(64)


class _WordArithmetic:
    """What the operations of `Tracked` ask of their arithmetic and its backend."""

    divide, sqrt = staticmethod(operator.truediv), staticmethod(words.sqrt)

    def __init__(self, width: int) -> None:
        self.width, self.bits, self.backend = width, BITS[width], self
        self.rules: Any = PlainRules(self)  # type: ignore[arg-type]  # its magnitudes are vectors here
        self.rules.modulus = operator.attrgetter("modulus")

    def log(self, z: Words) -> Words:
        return words.log(z, z + -1)

    def log1p(self, z: Words) -> Words:
        return words.log(z + 1, z)

    def stored(self, value: Words) -> _Number:
        return _Number(self, value, self.rules.rounding(value.modulus, 1 / 8))


class _Number(Tracked):
    """The operations of any tracked number, with their rules for the error, on words."""

    if TYPE_CHECKING:  # words stand in for its numbers, and vectors for its doubles
        arithmetic: _WordArithmetic  # type: ignore[assignment]
        value: Words  # type: ignore[assignment]
        bound: Vector  # type: ignore[assignment]
        modulus: Vector  # type: ignore[assignment]

        def __init__(self, arithmetic: _WordArithmetic, value: Words, *bound_and_modulus: object) -> None: ...

    def _is_real(self, value: Words) -> bool:  # type: ignore[override]
        return not value.imag

    def _sum(self, value: Words, other: _Number) -> Self:  # type: ignore[override]
        """Words round a sum relative to its terms."""
        bound = self.arithmetic.rules.sum((self.modulus + other.modulus) * 0.25, self.bound, other.bound)
        return type(self)(self.arithmetic, value, bound)

    def plus_error(self, error: Vector | float) -> _Number:
        return _Number(self.arithmetic, self.value, self.bound + error, self._modulus)


def _quotient(a: _Number, b: _Number) -> _Number:
    """The remainders of the long division may underflow too, and so may 1/b."""
    return (a.plus_error(_UNDERFLOW) / b).plus_error(vectors.fma(a.modulus, _UNDERFLOW, _UNDERFLOW))


def _scaled(z: _Number, power_of_two: Vector) -> _Number:
    return _Number(z.arithmetic, z.value.scaled(power_of_two), vectors.fma(z.bound, abs(power_of_two), _UNDERFLOW))


def _log1p(z: _Number) -> _Number:
    """Beyond the first step of the tables, the error is absolute, as that of `log`."""
    return z.log1p().plus_error((z.modulus > 0.25 / words.LOG_STEPS) * z.arithmetic.rules.units(2) + _UNDERFLOW)


def _dilogarithm(log: _Number) -> _Number:
    """Li₂(z) from ln(1 − z)."""
    rules, value = log.arithmetic.rules, words.dilogarithm(-log.value)
    modulus = value.modulus
    bound = rules.dilog(modulus, log.bound, rules.is_in_dilog_reach(log.modulus, log.bound))
    return _Number(log.arithmetic, value, bound + _UNDERFLOW, modulus)


def _selected(condition: Vector, a: _Number, b: _Number) -> _Number:
    bound, modulus = where(condition, a.bound, b.bound), where(condition, a.modulus, b.modulus)
    return _Number(a.arithmetic, b.value.replaced(condition, a.value), bound, modulus)


def _exp(z: Words) -> Words:
    (x,), (y,) = z.real, z.imag
    return Words([vectors.cos(y)], [np.sin(y)]).scaled(vectors.exp2(x * np.log2(np.e)))


def _decimal(machine: _Machine, x: Vector) -> _Number:
    """It is a product, of which one factor was rounded."""
    value, is_certain = words.decimal(x, machine.width)
    number = machine.arithmetic.stored(value)
    return _Number(number.arithmetic, value, where(is_certain, 4 * number.bound, np.inf))


class Instruction(NamedTuple):
    """`operands` has a letter of `KINDS` for each, or `i` for a whole number on the tape. `result` may be empty."""

    name: str
    operands: str
    result: str
    body: Callable[..., Any]


def _instructions() -> Iterator[Instruction]:
    """A body gets the `_Machine` as its first argument if it calls that `machine`."""
    table: list[tuple[str, str, Callable[..., Any]]] = [
        *(
            (name, f"{'D' * (3 if name == 'where' else getattr(np, name).nin)}>D", f)
            for name, f in vectors.FUNCTIONS.items()
        ),
        ("multiply_add", "DDD>D", vectors.fma),
        ("multiply_add", "DZZ>Z", lambda x, z, w: z.times(Words([x]), 1, w)),
        ("complex", "DD>Z", lambda x, y: Words([x], [y])),
        ("complex", "R>C", lambda x: x),
        ("add", "ZZ>Z RR>R CR>C RC>C CC>C", operator.add),
        ("subtract", "ZZ>Z RR>R CR>C RC>C CC>C", operator.sub),
        ("negative", "Z>Z R>R C>C", operator.neg),
        ("multiply", "ZZ>Z", operator.mul),
        ("multiply", "DZ>Z", lambda x, z: z.scaled(x)),
        ("multiply", "ZD>Z", Words.scaled),
        ("multiply", "RR>R CR>C RC>C CC>C", lambda a, b: (a * b).plus_error(_UNDERFLOW)),
        ("divide", "ZZ>Z", operator.truediv),
        ("divide", "RR>R CR>C RC>C CC>C", _quotient),
        ("where", "DZZ>Z", lambda condition, a, b: b.replaced(condition, a)),
        ("where", "DRR>R DCC>C", _selected),
        ("sqrt", "Z>Z", words.sqrt),
        ("sqrt", "C>C", lambda z: z.plus_error(_UNDERFLOW).sqrt()),
        ("exp", "Z>Z", _exp),
        ("log", "C>C", _Number.log),
        ("log1p", "C>C", _log1p),
        ("dilogarithm", "C>C", _dilogarithm),
        ("absolute", "Z>D R>D C>D", lambda z: z.modulus),
        ("angle", "Z>D", lambda z: z.phase),
        ("real", "Z>D", lambda z: z.real[0]),
        ("imag", "Z>D", lambda z: z.imag[0]),
        ("rough", "R>D", lambda x: x.value.real[0]),
        ("rough", "C>Z", lambda z: z.value.rough),
        ("bound", "R>D C>D", lambda z: z.bound),
        ("widened", "RD>R CD>C", _Number.plus_error),
        ("scaled", "RD>R CD>C", _scaled),
        ("held", "D>R", lambda machine, x: _Number(machine.arithmetic, Words([x], width=machine.width), lifted(0))),
        ("i", ">C", lambda machine: _Number(machine.arithmetic, Words([lifted(0)], [lifted(1)]), lifted(0))),
        ("decimal", "D>R", _decimal),
        ("input", "i>D", lambda machine, row: machine.input(row)),
        ("rational", "i>R", _Machine.rational),
        ("skip", "iD>", _Machine.skip),
        ("output", "iD>", _Machine.output),
        ("keep", "iC>", _Machine.keep),
        ("kept", "i>C", _Machine.kept),
        ("high", "iCDD>", lambda machine, *operands: machine.result("high", *operands)),
        ("low", "iCDD>", lambda machine, *operands: machine.result("low", *operands)),
        ("sum_products", ">R", lambda machine: machine.sum_products([("R", "R")])),
        ("sum_products", ">C", lambda machine: machine.sum_products([("R", "R"), ("C", "R"), ("C", "C")])),
    ]
    for name, signatures, body in table:
        for operands, _, result in (signature.partition(">") for signature in signatures.split()):
            yield Instruction(name, operands, result, body)


def slot_sizes(width: int) -> dict[str, int]:
    """The vectors in a slot of each kind: the words, then the bound, and for a complex number its modulus."""
    return {"D": 1, "Z": 2, "R": width + 1, "C": 2 * width + 2}


class _Machine:
    """Writes the code that runs a tape on one vector of points. The arguments are those of `compiled`."""

    def __init__(self, width: int, arrays: dict[str, Any], first: Any, points: Any) -> None:
        self.width, self.arithmetic = width, _WordArithmetic(width)
        self._builder, self._arrays, self._first, self._points = BUILDER.get(), arrays, first, points
        with self._builder.goto_entry_block():
            self._counter = self._builder.alloca(_INDEX)

    def write(self) -> None:
        builder = self._builder
        builder.store(_INDEX(0), self._counter)
        fetch, end = builder.append_basic_block(), builder.append_basic_block()
        builder.branch(fetch)
        builder.position_at_end(fetch)
        switch = builder.switch(self._next(), end)
        for code, (_, operands, result, body) in enumerate(INSTRUCTIONS):
            builder.position_at_end(block := builder.append_basic_block())
            switch.add_case(_INDEX(code), block)
            target = self._next() if result else None
            given = [self._next() if kind == "i" else self._load(kind) for kind in operands]
            value = body(self, *given) if _wants_machine(body) else body(*given)
            if result:
                self._store(result, target, value)
            builder.branch(fetch)
        builder.position_at_end(end)

    def _next(self) -> Any:
        builder = self._builder
        place = builder.load(self._counter)
        builder.store(builder.add(place, _INDEX(1)), self._counter)
        return builder.sext(builder.load(builder.gep(self._arrays["tape"], [place])), _INDEX)

    def _vector(self, array: str, index: Any, offset: int = 0, kind: Any = DOUBLES) -> Any:
        """The address of the vector that starts at a double of an array."""
        builder = self._builder
        start = builder.gep(self._arrays[array], [builder.add(index, _INDEX(offset))])
        return builder.bitcast(start, kind.as_pointer())

    def _slot(self, kind: str, slot: Any) -> list[Any]:
        size = slot_sizes(self.width)[kind]
        start = self._builder.mul(slot, _INDEX(size * LANES))
        return [self._vector(kind, start, n * LANES) for n in range(size)]

    def _load(self, kind: str) -> Any:
        held, width = [Vector(self._builder.load(x, align=8)) for x in self._slot(kind, self._next())], self.width
        if kind in "DZ":
            return held[0] if kind == "D" else Words(held[:1], held[1:])
        value = Words(held[:width], held[width : 2 * width] if kind == "C" else ())
        return _Number(self.arithmetic, value, *held[len(value.real) + len(value.imag) :])

    def _store(self, kind: str, slot: Any, item: Any) -> None:
        if kind in "DZ":
            held = [item] if kind == "D" else words.filled(item, 1)
        else:
            held = words.filled(item.value, self.width)
            held = [*held[: self.width], item.bound] if kind == "R" else [*held, item.bound, item.modulus]
        for vector, address in zip(held, self._slot(kind, slot), strict=True):
            self._builder.store(vector.doubles, address, align=8)

    def _place(self, row: Any) -> Any:
        """Of the first lane in a row of a matrix whose columns are the points."""
        return self._builder.add(self._builder.mul(row, self._points), self._first)

    def input(self, row: Any) -> Vector:
        return Vector(self._builder.load(self._vector("inputs", self._place(row)), align=8))

    def rational(machine, row: Any) -> _Number:
        """From its words in consecutive rows."""
        rows = (machine._builder.add(row, _INDEX(n)) for n in range(machine.width))
        return machine.arithmetic.stored(Words(list(map(machine.input, rows)))).plus_error(_UNDERFLOW)

    def skip(machine, length: Any, condition: Vector) -> None:
        """So many places of the tape, unless some lane needs them."""
        builder = machine._builder
        lanes = builder.bitcast(condition.truths, ir.IntType(LANES))
        jump = builder.select(builder.icmp_unsigned("==", lanes, lanes.type(0)), length, _INDEX(0))
        builder.store(builder.add(builder.load(machine._counter), jump), machine._counter)

    def output(machine, row: Any, x: Vector) -> None:
        machine._builder.store(x.doubles, machine._vector("outputs", machine._place(row)), align=8)

    def keep(machine, row: Any, z: _Number) -> None:
        """A whole slot goes to consecutive rows of the outputs, for another program of the same width."""
        for n, x in enumerate([*words.filled(z.value, machine.width), z.bound, z.modulus]):
            machine.output(machine._builder.add(row, _INDEX(n)), x)

    def kept(machine, row: Any) -> _Number:
        """The same from the inputs."""
        width = machine.width
        *held, bound, modulus = (machine.input(machine._builder.add(row, _INDEX(n))) for n in range(2 * width + 2))
        return _Number(machine.arithmetic, Words(held[:width], held[width:]), bound, modulus)

    def result(self, array: str, row: Any, z: _Number, *factors: Vector) -> None:
        """The first or the second word of each part, times its factor, goes to an array of complex doubles."""
        builder, place = self._builder, self._place(row)
        parts = (words.normalised(list(part))[array == "low"] for part in (z.value.real, z.value.imag))
        real, imag = (where(factor == 0, 0, x * factor).doubles for x, factor in zip(parts, factors, strict=True))
        order = [n // 2 + n % 2 * LANES for n in range(2 * LANES)]
        both = builder.shuffle_vector(real, imag, ir.Constant(ir.VectorType(ir.IntType(32), 2 * LANES), order))
        builder.store(both, self._vector(array, builder.add(place, place), kind=both.type), align=8)

    def sum_products(self, pairs: list[tuple[str, str]]) -> _Number:
        """The tape gives the number of products for each pair of kinds, the slot of a count, and their slots.

        That is the count n of the real products in one part of the sum. The levels are not normalised on the way, so
        each gathers up to n roundings of the one before, and the error grows like n^width.
        """
        builder, width, rules = self._builder, self.width, self.arithmetic.rules
        sums, counts = vectors.variables(2 * width + 1), [self._next() for _ in pairs]
        terms = Vector(builder.load(self._slot("D", self._next())[0], align=8))
        roundings = math.prod([terms * 0.25 + 1] * (width - 1), start=terms)
        terms = roundings * roundings  # the rule takes its root
        for place in sums:
            builder.store(lifted(0).doubles, place)
        for (left, right), count in zip(pairs, counts, strict=True):
            with cgutils.for_range(builder, count):
                a, b = self._load(left), self._load(right)
                *levels, bound = (Vector(builder.load(place)) for place in sums)
                real, imag = levels[:width], levels[width:]
                words.add_product(real, a.value.real, b.value.real)
                words.add_product(real, words.negated(a.value.imag), b.value.imag)
                words.add_product(imag, a.value.imag, b.value.real)
                words.add_product(imag, a.value.real, b.value.imag)
                (u, v), (x, y) = rules.sparse_product(a.modulus + a.bound, a.bound, b.modulus + b.bound, b.bound, terms)
                for place, total in zip(sums, (*real, *imag, vectors.fma(u, x, vectors.fma(v, y, bound))), strict=True):
                    builder.store(total.doubles, place)
        *levels, bound = (Vector(builder.load(place)) for place in sums)
        real, imag = (words.normalised(part) for part in (levels[:width], levels[width:] if len(pairs) > 1 else []))
        return _Number(self.arithmetic, Words(real, imag), bound + _UNDERFLOW)


def _wants_machine(body: Callable[..., Any]) -> bool:
    return inspect.isfunction(body) and body.__code__.co_varnames[:1] == ("machine",)


INSTRUCTIONS = list(_instructions())
END = len(INSTRUCTIONS)
_ARRAYS = ("tape", *KINDS, "inputs", "outputs", "high", "low")


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def _run_lanes(_: Any, width: Any, source: Any, arrays: Any, first: Any, points: Any) -> Any:
    def write(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        print(f"golem_mp: compiling for {NAMES[width.literal_value]} numbers, which is done once", file=sys.stderr)
        given = cgutils.unpack_tuple(builder, arguments[2])
        data = [context.make_array(kind)(context, builder, x).data for kind, x in zip(arrays, given, strict=True)]
        token = BUILDER.set(builder)
        _Machine(width.literal_value, dict(zip(_ARRAYS, data, strict=True)), *arguments[3:]).write()
        BUILDER.reset(token)

    return numba.void(width, source, arrays, first, points), write


@cache
def compiled(width: int) -> Any:
    """`run(arrays, points)`, for the flat arrays of `_ARRAYS` and a number of points that is a multiple of `LANES`."""
    # Numba's cache looks at this file alone, and at the variables of the closure.
    folder = Path(__file__).parent
    files = sorted([*folder.glob("*.py"), *folder.parent.glob("*.py")])
    source = int(hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:15], 16)

    def run(arrays: tuple[Any, ...], points: int) -> None:
        for first in range(0, points, LANES):
            _run_lanes(width, source, arrays, first, points)

    # The name is that of the files. Numba does not lock them, so two processes that shared them could mix up widths.
    run.__qualname__ = f"run_{width}_{source:x}"
    try:
        return numba.njit(run, nogil=True, cache=True)
    except RuntimeError:  # none of Numba's folders can be written, as in some containers
        return numba.njit(run, nogil=True)
