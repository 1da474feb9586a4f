"""Every instruction of the compiled interpreter, in each width: numbers in words against Arb, doubles against NumPy.

An instruction that no table here names fails `test_every_instruction_is_tested`.
"""

import cmath
import hashlib
import itertools
import math
import operator
import os
import random
import subprocess
import sys
import tempfile
from fractions import Fraction
from typing import NamedTuple

import flint
import llvmlite.binding as llvm
import numpy as np
import pytest
from flint import acb, arb
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st
from llvmlite import ir

from golem_mp.precision.compiled import interpreter
from golem_mp.precision.compiled.interpreter import END, INSTRUCTIONS, KINDS, compiled, slot_sizes
from golem_mp.precision.compiled.tape import Tape
from golem_mp.precision.compiled.vectors import BUILDER, LANES
from golem_mp.precision.compiled.words import BITS, LOG_STEPS, split
from golem_mp.precision.error_rules import DILOG_REACH

CODES = {(name, f"{operands}>{result}"): code for code, (name, operands, result, _) in enumerate(INSTRUCTIONS)}
EXACT_BITS, FUNCTION_BITS = 2200, 320
"""The first holds any sum of doubles."""
ROUNDED_BOUND = 1 + 2.0**-40
"""Bounds are doubles, and are rounded to the nearest."""

each_width = pytest.mark.parametrize("width", BITS)
generators = st.randoms(use_true_random=True)


@pytest.fixture(autouse=True)
def exact_balls():
    before, flint.ctx.prec = flint.ctx.prec, EXACT_BITS
    with np.errstate(all="ignore"):
        yield
    flint.ctx.prec = before


class Number(NamedTuple):
    """What a slot of the kind R or C holds. The first has no words in `imag`."""

    real: list[float]
    imag: list[float]
    bound: float
    modulus: float

    @staticmethod
    def of(real, imag=(), bound=0.0):
        return Number(list(real), list(imag), bound, math.hypot(real[0], *imag[:1]))

    @property
    def exact(self):
        return acb(sum(map(arb, self.real)), sum(map(arb, self.imag)))

    @property
    def is_claimed(self):
        return all(map(math.isfinite, (*self.real, *self.imag, self.bound)))


def _slot(kind, item):
    if kind in "DZ":
        return [item] if kind == "D" else [item.real, item.imag]
    return [*item.real, item.bound] if kind == "R" else [*item.real, *item.imag, item.bound, item.modulus]


def _item(kind, slot, width):
    if kind in "DZ":
        return slot[0] if kind == "D" else complex(*slot)
    return Number.of(slot[:-1], (), slot[-1]) if kind == "R" else Number(slot[:width], slot[width:-2], *slot[-2:])


def run(width, name, signature, cases, kinds=None, counts=()):
    """One instruction on each case, which is a list of operands. They go straight into the slots, in one run."""
    operands, result = signature.split(">")
    slots, tape, targets, sizes = {kind: [] for kind in KINDS}, [], [], slot_sizes(width)
    for start in range(0, len(cases), LANES):
        lanes = [cases[(start + lane) % len(cases)] for lane in range(LANES)]
        targets.append(len(slots[result]))
        slots[result].append(np.full((LANES, sizes[result]), np.nan))
        tape += [CODES[name, signature], targets[-1], *counts]
        for n, kind in enumerate(kinds or operands):
            tape.append(len(slots[kind]))
            slots[kind].append([_slot(kind, case[n]) for case in lanes])
    memory = {k: np.array(slots[k], float).reshape(-1, LANES, sizes[k]).swapaxes(1, 2).copy() for k in KINDS}
    compiled(width)((np.array([*tape, END], np.int32), *(x.ravel() for x in memory.values()), *np.zeros((4, 1))), LANES)
    found = memory[result][targets].swapaxes(1, 2).reshape(-1, sizes[result])
    return [_item(result, slot, width) for slot in found[: len(cases)].tolist()]


# Operands. Hypothesis chooses the generator and the part of the range of exponents.

SCALES = [(-3, 3), (-60, 60), (-1074, -840), (-560, -440), (440, 560), (840, 1023), (-1074, 1023)]
scales = st.one_of(st.just(SCALES[0]), st.sampled_from(SCALES))


def some_mantissa(rng):
    """Roundings are largest just above a power of two, and words just below one."""
    near = rng.random() * 2.0 ** -rng.randint(1, 53)
    return rng.choice([1, -1]) * rng.choice([1 + rng.random(), 1 + near, min(2 - near, 2 - 2.0**-52), 1.0])


def some_double(rng, scale):
    return rng.choice([0.0, -0.0]) if rng.random() < 0.04 else math.ldexp(some_mantissa(rng), rng.randint(*scale))


def some_words(rng, first, width):
    """Each is at most half a unit in the last place of the one before, and mostly nearly that."""
    words = [first]
    while len(words) < width:
        gap = rng.choice([0, 0, 0, 0, 0, 0, 1, rng.randint(0, 60), 3000])
        words.append(math.ldexp(some_mantissa(rng) / 4 * math.ulp(words[-1]), -gap) if words[-1] else 0.0)
    return words


def some_number(rng, kind, width, scale, first=None):
    if first is None:
        real = some_double(rng, scale)
        imag = rng.choice([real * rng.uniform(-1, 1), real * some_double(rng, (-230, -1)), some_double(rng, scale)])
        first = rng.choice([complex(real, imag), complex(imag, real)]) if kind == "C" else real
    real, imag = some_words(rng, first.real, width), some_words(rng, first.imag, width) if kind == "C" else ()
    return with_some_bound(rng, Number.of(real, imag))


def with_some_bound(rng, z):
    relative = rng.choice([0.0] * 8 + [2.0 ** -rng.uniform(1, 220), 2.0 ** -rng.uniform(0.1, 6), 1.5])
    bound = relative * (z.modulus or 2.0 ** rng.randint(-1074, 0)) if relative else 0.0
    # A complex number so small that its modulus is coarse can only come from an instruction that allows for underflow.
    return z._replace(bound=max(bound, 2.0**-1068) if any(z.imag) and z.modulus < 2.0**-1022 else bound)


def near_to(rng, z, kind, width, factor=1):
    """A number whose first few words are those of z, times a sign."""

    def part(words, kept):
        words = [factor * word for word in words[:kept]] or [0.0] * kept
        last = math.nextafter(words[-1], rng.choice([0, words[-1], words[-1], 2 * words[-1]]))
        return words[:-1] + some_words(rng, last, width - kept + 1)

    kept = rng.randint(1, width)
    return with_some_bound(rng, Number.of(part(z.real, kept), part(z.imag, kept) if kind == "C" else ()))


def as_computed(rng, numbers, kind, width):
    """The same numbers after a product and a sum, which leave words that overlap, or that follow a zero."""
    others = [some_number(rng, kind, width, SCALES[0])._replace(bound=0.0) for _ in numbers]
    signature = f"{kind}{kind}>{kind}"
    if rng.random() < 0.5:
        for name in ("divide", "multiply"):
            numbers = run(width, name, signature, list(zip(numbers, others, strict=True)))
        return numbers
    others = run(width, "scaled", f"{kind}D>{kind}", [(z, 2.0 ** rng.randint(-20, 53 * width)) for z in others])
    for name in ("add", "subtract"):
        numbers = run(width, name, signature, list(zip(numbers, others, strict=True)))
    return numbers


def hard_argument(rng, name):
    """Near a cut, a branch point, an edge of the logarithm's tables, or the reach of the dilogarithm."""
    tiny = complex(*(some_double(rng, (-rng.choice([60, 230]), -5)) for _ in range(2)))
    if name == "dilogarithm":
        radius = 2**DILOG_REACH * rng.choice([1 - abs(tiny), rng.uniform(0.9, 1.1), rng.random()])
        return cmath.rect(radius, rng.choice([rng.uniform(-4, 4), rng.randint(-1, 2) * math.pi / 2]))
    most = rng.choice([1, 2, 400])
    octaves, turns = ((rng.randint(-most, most) + rng.choice([0.5, 0.5, 0, rng.random()])) / LOG_STEPS for _ in "ot")
    if name == "log1p" and rng.random() < 0.4:
        return rng.choice([tiny, tiny - 1, cmath.rect(rng.uniform(0.2, 0.7) / LOG_STEPS, rng.uniform(-4, 4))])
    on_cut = complex(-abs(some_double(rng, (-9, 9))), rng.choice([tiny.imag, 0.0, -0.0]))
    edge = cmath.rect(2**octaves, turns)
    return rng.choice([edge, edge, on_cut, 1 + tiny]) - (name == "log1p")


def some_cases(rng, name, kinds, width, scale, count=LANES):
    cases = []
    for _ in range(count):
        first = hard_argument(rng, name) if name in FUNCTIONS and scale == SCALES[0] else None
        case = [some_number(rng, kinds[0], width, scale, first)]
        if kinds[1:] == "D":
            case.append(math.ldexp(rng.choice([1, -1]), rng.randint(*rng.choice(SCALES))))
        elif kinds[1:] and rng.random() < 0.4:
            case.append(near_to(rng, case[0], kinds[1], width, rng.choice([1, -1])))
        elif kinds[1:]:
            case.append(some_number(rng, kinds[1], width, rng.choice([scale, scale, rng.choice(SCALES)])))
        cases.append(case)
    columns = [
        as_computed(rng, column, kind, width) if kind != "D" and rng.random() < 0.3 else column
        for kind, column in zip(kinds, zip(*cases, strict=True), strict=True)
    ]
    return list(zip(*columns, strict=True))


# The promise: whatever the operands are within their bounds, the true result lies within the bound that comes out.

ARITHMETIC = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "complex": operator.pos,
    "scaled": operator.mul,
}
FUNCTIONS = {
    "sqrt": acb.sqrt,
    "log": acb.log,
    "log1p": lambda z: z.log1p() if abs(z) < 0.5 else (z + 1).log(),
    "dilogarithm": lambda log: (-log.expm1()).polylog(2) if abs(log) > 2.0**-150 else -log - log * log / 4,
}
BOUNDED = [key for key in CODES if key[0] in ARITHMETIC | FUNCTIONS and key[1][-1] in "RC"]


def within_bounds(rng, name, case):
    """The operands themselves, and the points on their bounds that move a result most."""
    centres = [z.exact if isinstance(z, Number) else acb(z) for z in case]
    yield centres
    bounds = [getattr(z, "bound", 0) for z in case]
    if not any(bounds):
        return
    common = acb(cmath.rect(1 - 2.0**-50, rng.uniform(-4, 4)))
    radial = [((z + (name == "log1p")).sgn().mid() or acb(1)) * (1 - 2.0**-50) for z in centres]
    across = [common if getattr(z, "imag", 0) else 1 for z in case]
    for directions, signs in itertools.product((radial, across), itertools.product((1, -1), repeat=len(case))):
        yield [
            (z + d * sign * bound).mid() for z, d, sign, bound in zip(centres, directions, signs, bounds, strict=True)
        ]


def touches_cut(name, z):
    """Then a kernel names the side, or does not mind it."""
    shifted = z.exact + (name == "log1p")
    return name in ("sqrt", "log", "log1p") and shifted.real < 0 and abs(shifted.imag) <= z.bound


def over_bound(result, truths):
    """The distance to the nearest of these, over the bound."""
    value = result.exact
    errors = [abs(truth - value).upper() if truth != value else arb(0) for truth in truths if truth.is_finite()]
    if not errors or not result.bound:
        return 0.0 if errors and min(errors) == 0 else math.inf
    return float(min(errors) / result.bound)


def error_over_bound(rng, name, case, result):
    if not result.is_claimed:
        return 0.0
    if not all(z.is_claimed for z in case if isinstance(z, Number)):
        return math.inf
    worst = 0.0
    for operands in list(within_bounds(rng, name, case)):
        flint.ctx.prec = FUNCTION_BITS if name in FUNCTIONS else EXACT_BITS
        truth = (ARITHMETIC | FUNCTIONS)[name](*operands)
        sheets = [truth]
        if touches_cut(name, case[0]):
            sheets += [-truth] if name == "sqrt" else [truth + acb(0, 2 * n) * arb.pi() for n in (1, -1)]
        flint.ctx.prec = EXACT_BITS
        worst = max(worst, over_bound(result, sheets))
    return worst


def shows_its_size(z):
    """The rules take the modulus from the slot, and the kernels take sizes, signs and phases from the first words."""
    exact = z.exact
    pairs = (abs(exact), z.modulus), (exact.real, z.real[0]), (exact.imag, (z.imag or [0])[0])
    return not (z.is_claimed and math.isfinite(z.modulus)) or all(
        abs(whole - shown) <= 2.0**-48 * abs(shown) + z.bound / 16 + 2.0**-1070 for whole, shown in pairs
    )


@each_width
@pytest.mark.parametrize(("name", "signature"), BOUNDED)
@given(generators, scales)
def test_the_true_result_lies_within_the_bound(width, name, signature, rng, scale):
    cases = some_cases(rng, name, signature.split(">")[0], width, scale)
    for case, result in zip(cases, run(width, name, signature, cases), strict=True):
        assert error_over_bound(rng, name, case, result) <= ROUNDED_BOUND, (case, result)
        assert shows_its_size(result), (case, result)


@each_width
@pytest.mark.parametrize(("name", "signature"), BOUNDED)
def test_the_ends_of_the_range_of_doubles(width, name, signature):
    rng, kinds = random.Random(1), signature.split(">")[0]
    powers = [2.0**n for n in (-1074, -1023, -1022, 0, 1022, 1023)]

    def ends(kind):
        firsts = [complex(x * below, -x / 2**20) for x in powers for below in (1, 1 - 2.0**-40)]
        return powers if kind == "D" else [_plain(kind, z, width, parts=1) for z in firsts]

    cases = list(itertools.product(*map(ends, kinds)))
    for case, result in zip(cases, run(width, name, signature, cases), strict=True):
        assert error_over_bound(rng, name, case, result) <= ROUNDED_BOUND, (case, result)


def _plain(kind, z, width, parts=3):
    if kind == "D":
        return 2.0
    return Number.of(split(mpq(z.real) / parts, width), split(mpq(z.imag) / parts, width) if kind == "C" else ())


@each_width
@pytest.mark.parametrize(("name", "signature"), BOUNDED)
def test_a_bound_is_no_wider_than_some_roundings(width, name, signature):
    """An infinite bound would pass every other test."""
    kinds = signature.split(">")[0]
    cases = [[_plain(kind, z * (n + 1), width) for n, kind in enumerate(kinds)] for z in (1 + 2j, -2 - 1j, 0.01j - 2)]
    for result in run(width, name, signature, cases):
        assert result.is_claimed
        assert result.bound <= 12 * 2.0 ** -BITS[width] * result.modulus


@each_width
@pytest.mark.parametrize(("name", "signature"), BOUNDED)
def test_nothing_is_claimed_of_an_operand_that_is_lost(width, name, signature):
    kinds, cases = signature.split(">")[0], []
    for (n, kind), lost, other in itertools.product(enumerate(kinds), (math.inf, math.nan), (0j, 1 + 1j)):
        for z in (_plain(kind, 1 + 1j, width), _plain(kind, 0j, width)) if kind != "D" else ():
            spoilt = [z._replace(bound=lost), Number.of([lost] * width, z.imag)]
            spoilt += [Number.of(z.real, [lost] * width)] * (kind == "C")
            cases += [[x if m == n else _plain(k, other, width) for m, k in enumerate(kinds)] for x in spoilt]
    assert not [result for result in run(width, name, signature, cases) if result.is_claimed]


@each_width
@pytest.mark.parametrize("name", ["sqrt", "log", "log1p"])
def test_on_the_cut_the_sign_of_zero_names_the_side(width, name):
    sides = list(itertools.product([-1.5, -4.0, -1e100], [0.0, -0.0, 5e-324, -5e-324]))
    cases = [[Number.of(split(mpq(x), width), [y] + [0.0] * (width - 1))] for x, y in sides]
    for (_, y), result in zip(sides, run(width, name, "C>C", cases), strict=True):
        assert result.is_claimed
        assert result.imag[0] * math.copysign(1, y) > 1


def some_products(rng, width, scale, kinds):
    """Unrelated products, or those that cancel in pairs, or the same one again and again, whose roundings add up."""
    way, case = rng.choice(["unrelated", "cancelling", "repeated", "repeated after a large one"]), []
    repeated = {}
    for n, pair in enumerate(kinds):
        scales = scale, SCALES[0] if n == 0 or way != "repeated after a large one" else (-56, -53)
        factors = [some_number(rng, kind, width, each) for kind, each in zip(pair, scales, strict=True)]
        if way == "cancelling" and n % 2:
            factors = [near_to(rng, *x, width, sign) for *x, sign in zip(case[-2:], pair, (1, -1), strict=True)]
        if way.startswith("repeated"):
            factors = repeated.setdefault((pair, n == 0), [z._replace(bound=0.0) for z in factors])
        case += factors
    return case


def sums_over_bounds(rng, width, scale, result, terms):
    pairs = ["RR"] if result == "R" else ["RR", "CR", "CC"]
    kinds = sorted(rng.choices(rng.choice([pairs, [rng.choice(pairs)]]), k=terms), key=pairs.index)
    cases = [[float(terms + kinds.count("CC")), *some_products(rng, width, scale, kinds)] for _ in range(2)]
    totals = run(width, "sum_products", f">{result}", cases, "D" + "".join(kinds), list(map(kinds.count, pairs)))
    for (_, *case), total in zip(cases, totals, strict=True):
        assert shows_its_size(total)
        assert total.is_claimed or scale not in SCALES[:4]
        for is_moved in (False, True) if total.is_claimed else ():
            factors = [z.exact + (z.exact.sgn().mid() * z.bound if is_moved and z.bound else 0) for z in case]
            yield over_bound(total, [sum(map(operator.mul, factors[::2], factors[1::2]))])


@each_width
@pytest.mark.parametrize("result", "RC")
@given(generators, scales, st.sampled_from([1, 2, 3, 5, 8, 13, 30, 200]))
def test_sums_of_products(width, result, rng, scale, terms):
    assert max(sums_over_bounds(rng, width, scale, result, terms), default=0) <= ROUNDED_BOUND


# Instructions that only move numbers.


def _first_words(z):
    return complex(z.real[0], z.imag[0]) if z.imag else z.real[0]


MOVES = {
    ("where", "DRR>R"): lambda condition, a, b: a if condition else b,
    ("where", "DCC>C"): lambda condition, a, b: a if condition else b,
    ("rough", "R>D"): _first_words,
    ("rough", "C>Z"): _first_words,
    **{("absolute", f"{kind}>D"): lambda z: z.modulus for kind in "RC"},
    **{("bound", f"{kind}>D"): lambda z: z.bound for kind in "RC"},
    **{("widened", f"{kind}D>{kind}"): lambda z, error: z._replace(bound=z.bound + error) for kind in "RC"},
}


@each_width
@given(generators, scales)
def test_numbers_are_moved_unchanged(width, rng, scale):
    def operand(kind):
        return rng.choice([0.0, 0.3, math.inf, math.nan]) if kind == "D" else some_number(rng, kind, width, scale)

    for (name, signature), expected in MOVES.items():
        cases = [list(map(operand, signature[:-2])) for _ in range(3)]
        assert repr(run(width, name, signature, cases)) == repr(list(itertools.starmap(expected, cases)))


@each_width
def test_doubles_and_i_are_held_exactly(width):
    doubles = [0.1, -0.0, 5e-324, -1.7e308]
    held = run(width, "held", "D>R", [[x] for x in doubles]) + run(width, "i", ">C", [[]])
    assert [(z.exact, z.bound, z.modulus) for z in held] == [(acb(x), 0, abs(x)) for x in (*doubles, 1j)]


@each_width
@given(st.lists(st.tuples(st.fractions(), st.integers(-1100, 300)), min_size=1, max_size=11), st.fractions())
def test_rationals_go_in_and_pairs_of_doubles_come_out(width, scaled, constant):
    numbers = [x * Fraction(2) ** n for x, n in scaled]
    tape = Tape()
    x, factor = tape.transfer("rational", 1), tape.transfer("input", 0)
    z = tape.record("add", x, tape.record("multiply", tape.record("i"), tape.number(mpq(constant))))
    for word in ("high", "low"):
        tape.transfer(word, 0, z, factor, tape.double(-0.5))
        tape.transfer(word, 1, z, tape.double(0), tape.double(0))
    tape.transfer("output", 0, tape.record("bound", x))
    tape.transfer("output", 1, tape.record("bound", tape.record("subtract", x, x)))
    words = np.array([split(mpq(x), width) for x in numbers])
    found = tape.program().run(width, np.array([np.full(len(numbers), 4.0), *words.T]), (2, 2, 2))
    assert not found.high[1].any()
    assert not found.low[1].any()
    for x, given_words, high, low, bound in zip(
        numbers, words, found.high[0], found.low[0], found.outputs[0], strict=True
    ):
        assert abs(sum(map(Fraction, given_words)) - x) <= bound <= abs(x) * Fraction(2) ** -BITS[width] + 2.0**-899
        for part, truth in ((np.real, 4 * x), (np.imag, -constant / 2)):
            miss = Fraction(float(part(high))) + Fraction(float(part(low))) - truth
            assert abs(miss) <= abs(truth) / 2**106 + Fraction(2) ** -1070


@each_width
@given(st.lists(st.fractions(), min_size=1, max_size=11), st.fractions())
def test_a_kept_number_comes_back_whole(width, numbers, constant):
    def ending(tape, z):
        tape.transfer("high", 0, tape.record("multiply", z, z), tape.double(1), tape.double(1))
        tape.transfer("output", 0, tape.record("bound", tape.record("multiply", z, z)))
        return tape.program()

    first, second, whole = Tape(), Tape(), Tape()
    z, same = (
        t.record("add", t.transfer("rational", 0), t.record("multiply", t.record("i"), t.number(mpq(constant))))
        for t in (first, whole)
    )
    first.transfer("keep", 0, z)
    words = np.array([split(mpq(x), width) for x in numbers]).T
    kept = first.program().run(width, words, (slot_sizes(width)["C"], 0, 0)).outputs
    assert kept[0].tolist() == list(map(float, numbers))
    found = ending(second, second.transfer("kept", 0)).run(width, kept, (1, 1, 0))
    expected = ending(whole, whole._complex(same)).run(width, words, (1, 1, 0))
    assert (found.high == expected.high).all()
    assert (found.outputs == expected.outputs).all()


@each_width
@given(st.lists(st.sampled_from([0.0] * 6 + [1.0, math.nan]), min_size=1, max_size=40))
def test_a_branch_is_skipped_only_if_no_lane_takes_it(width, conditions):
    tape = Tape()
    condition, x = tape.transfer("input", 0), tape.record("held", tape.transfer("input", 1))
    root = tape.record("sqrt", x)
    tape.transfer("output", 0, tape.record("absolute", tape.record("where", condition, root, tape.record("i"))))
    program, roots = tape.program(), np.arange(2.0, len(conditions) + 2)
    assert CODES["skip", "iD>"] in program.code
    (found,) = program.run(width, np.array([conditions, roots**2]), (1, 0, 0)).outputs
    assert (found == np.where(conditions, roots, 1)).all()


def decimals_over_bounds(width, doubles):
    """None for one that is left to the exact reader."""
    found = run(width, "decimal", "D>R", [[x] for x in doubles])
    return [over_bound(z, [acb(arb(repr(x)))]) if z.is_claimed else None for x, z in zip(doubles, found, strict=True)]


@each_width
@given(st.lists(st.floats() | st.floats(1e-9, 1e20) | st.floats(width=32), min_size=1), generators)
def test_a_double_means_what_it_prints(width, doubles, rng):
    assert not [x for x in decimals_over_bounds(width, doubles) if x and x > 1]
    usual = [float(f"{rng.uniform(-10, 10):.{rng.randint(0, 17)}f}e{rng.randint(-45, 5)}") for _ in range(24)]
    usual += [float(np.float32(rng.uniform(1, 1e5))) for _ in range(24)]
    assert all(x is not None and x <= 1 for x in decimals_over_bounds(width, [0.0, -0.0, *usual]))


@each_width
def test_decimals_at_powers_of_two_and_ten(width):
    powers = [2.0**n for n in range(-230, 330)] + [float(f"1e{n}") for n in range(-70, 100)]
    doubles = [math.nextafter(x, towards) for x in powers for towards in (0, x, math.inf)]
    assert not [
        x for x, ratio in zip(doubles, decimals_over_bounds(width, doubles), strict=True) if ratio and ratio > 1
    ]


# Plain doubles, from which the kernels choose sheets. They trust a phase to 2⁻⁴⁶.

AS_NUMPY = (
    "add subtract multiply divide negative absolute sign less less_equal greater greater_equal equal not_equal isnan "
    "fmin fmax sqrt rint floor maximum minimum where"
)
SAME = {(name, f"{'D' * getattr(getattr(np, name), 'nin', 3)}>D"): getattr(np, name) for name in AS_NUMPY.split()} | {
    ("bitwise_and", "DD>D"): np.logical_and,
    ("bitwise_or", "DD>D"): np.logical_or,
    ("invert", "D>D"): np.logical_not,
    ("complex", "DD>Z"): np.vectorize(complex),
    ("add", "ZZ>Z"): np.add,
    ("subtract", "ZZ>Z"): np.subtract,
    ("negative", "Z>Z"): np.negative,
    ("where", "DZZ>Z"): np.where,
    ("real", "Z>D"): np.real,
    ("imag", "Z>D"): np.imag,
}
SPECIAL = [0.0, -0.0, 1.0, -1.0, 0.5, 2.5, -1.5, 5e-324, 2.0**-1022, 1.7e308, math.inf, -math.inf, math.nan]


def on_arrays(width, name, signature, columns):
    return np.array(run(width, name, signature, list(zip(*(x.tolist() for x in columns), strict=True))))


def some_columns(rng, kinds, scale, count):
    def entry(kind):
        real = some_double(rng, scale)
        imag = rng.choice([some_double(rng, scale), real * rng.random(), rng.randint(-8, 8) / 8 * real])
        return real if kind == "D" else rng.choice([complex(real, imag), complex(imag, real)])

    return [np.array([entry(kind) for _ in range(count)]) for kind in kinds]


@each_width
@pytest.mark.parametrize(("name", "signature"), SAME)
def test_doubles_give_what_numpy_gives(width, name, signature):
    rng, kinds = random.Random(1), signature[:-2]
    special = np.array(list(itertools.product(SPECIAL, repeat=len(kinds)))).T
    special = [
        x if k == "D" else np.vectorize(complex)(x, rng.choices(SPECIAL, k=len(x)))
        for k, x in zip(kinds, special, strict=True)
    ]
    for columns in (special, some_columns(rng, kinds, (-5, 55), 64)):
        found, expected = on_arrays(width, name, signature, columns), SAME[name, signature](*columns)
        for part in (np.real, np.imag):
            np.testing.assert_array_equal(part(found), part(expected))


class Close(NamedTuple):
    """The error is at most 2⁻⁴⁸ of the `size`, or 2⁻¹⁰²¹, for operands whose exponents lie within the `reach`."""

    expected: object
    reach: tuple[int, int]
    size: object = lambda expected, *_: abs(expected)


CLOSE = {
    ("log2", "D>D"): Close(np.log2, (-1022, 1021)),
    ("exp2", "D>D"): Close(np.exp2, (-1074, 1023)),
    ("cos", "D>D"): Close(np.cos, (-1074, 3), lambda *_: 1),
    ("sin", "D>D"): Close(np.sin, (-1074, 3), lambda *_: 1),
    ("exp", "Z>Z"): Close(np.exp, (-1074, 2)),
    ("absolute", "Z>D"): Close(np.abs, (-1074, 1022)),
    ("angle", "Z>D"): Close(np.angle, (-1074, 1023), lambda *_: 1),
    ("sqrt", "Z>Z"): Close(np.sqrt, (-1022, 1022)),
    ("multiply", "ZZ>Z"): Close(np.multiply, (-1074, 500)),
    ("multiply", "DZ>Z"): Close(np.multiply, (-1074, 500)),
    ("multiply", "ZD>Z"): Close(np.multiply, (-1074, 500)),
    ("divide", "ZZ>Z"): Close(np.divide, (-500, 500)),
    **{
        ("multiply_add", kinds): Close(lambda x, y, z: x * y + z, (-1074, 500), lambda _, x, y, z: abs(x * y) + abs(z))
        for kinds in ("DDD>D", "DZZ>Z")
    },
}


@each_width
@pytest.mark.parametrize(("name", "signature"), CLOSE)
def test_functions_of_doubles_are_close_to_numpy(width, name, signature):
    function, (least, most), size = CLOSE[name, signature]
    rng, kinds = random.Random(width), signature[:-2]
    for scale in ((least, least + 9), (most - 3, most), (least, most), (-3, min(most, 10)), (-1, 0)):
        columns = some_columns(rng, kinds, scale, 200)
        found, expected = on_arrays(width, name, signature, columns), function(*columns)
        is_close = abs(found - expected) <= 2.0**-48 * size(expected, *columns) + 2.0**-1021
        is_lost = ~(abs(expected) < 2.0**1023) & ~np.isfinite(found)
        is_lost &= np.isnan(expected) | (found == expected) | (name != "log2")
        assert (is_close | is_lost).all(), [x[~(is_close | is_lost)] for x in columns]
    for n, kind in enumerate(kinds):
        lost = [math.nan] * 2 if kind == "D" else [complex(math.nan, 0), complex(0, math.nan)]
        columns = [np.array(lost if m == n else [1.0, 0.0]) for m in range(len(kinds))]
        assert np.isnan(on_arrays(width, name, signature, columns)).all()


@each_width
def test_powers_of_two_are_exact(width):
    """Points are scaled by them."""
    whole = np.arange(-1022.0, 1022)
    powers = on_arrays(width, "exp2", "D>D", [whole])
    assert (powers == np.ldexp(1.0, whole.astype(int))).all()
    assert (on_arrays(width, "log2", "D>D", [powers]) == whole).all()
    assert on_arrays(width, "exp2", "D>D", [np.array([-np.inf, np.inf])]).tolist() == [0, np.inf]


@each_width
@given(st.lists(st.floats(-20, 20) | st.integers(-6, 6).map(lambda n: n * math.pi), min_size=1), st.integers(1, 30))
def test_remainders(width, angles, divisor):
    """An angle within a rounding of a whole turn may come out at either end."""
    whole = np.arange(-40.0, 40)
    assert (on_arrays(width, "remainder", "DD>D", [whole, whole * 0 + divisor]) == whole % divisor).all()
    found = on_arrays(width, "remainder", "DD>D", [np.array(angles), np.full(len(angles), math.tau)])
    assert (abs(found - math.pi) <= math.pi + 2.0**-48).all()
    assert (abs(np.exp(1j * found) - np.exp(1j * np.array(angles))) < 2.0**-48).all()


BY_THEMSELVES = {
    test_sums_of_products: [("sum_products", ">R"), ("sum_products", ">C")],
    test_doubles_and_i_are_held_exactly: [("held", "D>R"), ("i", ">C")],
    test_a_double_means_what_it_prints: [("decimal", "D>R")],
    test_a_branch_is_skipped_only_if_no_lane_takes_it: [("skip", "iD>")],
    test_a_kept_number_comes_back_whole: [("keep", "iC>"), ("kept", "i>C")],
    test_remainders: [("remainder", "DD>D")],
    test_rationals_go_in_and_pairs_of_doubles_come_out: [
        *(("input", "i>D"), ("rational", "i>R")),
        *(("output", "iD>"), ("high", "iCDD>"), ("low", "iCDD>")),
    ],
}


def test_every_instruction_is_tested():
    tested = [*BOUNDED, *MOVES, *SAME, *CLOSE, *itertools.chain(*BY_THEMSELVES.values())]
    assert sorted(tested) == sorted(CODES)
    assert len(CODES) == len(INSTRUCTIONS)


# Other processors, and the cache on disk.


def fingerprint(width):
    """Of the bits that each instruction gives for some hard operands."""
    rng, found = random.Random(1), []
    for (name, signature), scale in itertools.product(CODES, SCALES):
        kinds, counts = signature.split(">")[0], ()
        if name == "sum_products":
            kinds, counts = ("DRRRR", [2]) if signature == ">R" else ("DRRCRCC", [1, 1, 1])
        if "i" not in kinds:
            columns = [
                some_columns(rng, kind, scale, LANES)[0].tolist()
                if kind in "DZ"
                else [some_number(rng, kind, width, scale) for _ in range(LANES)]
                for kind in kinds
            ]
            found.append(run(width, name, signature, list(zip(*columns, strict=True)) or [()], kinds, counts))
    return hashlib.sha256(repr(found).encode()).hexdigest()


@pytest.mark.parametrize(("processor", "features"), [("generic", ""), ("x86-64", "+avx2,+fma")])
def test_another_processor_gives_the_same_bits(processor, features, tmp_path):
    """On the generic x86 processor, a fused multiply-add is a call of the C library."""
    if features and not all(llvm.get_host_cpu_features().get(name[1:]) for name in features.split(",")):
        pytest.skip("this processor cannot run that code")
    settings = {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": features, "NUMBA_CACHE_DIR": str(tmp_path)}
    script = f"import runpy; print(runpy.run_path({__file__!r})['fingerprint'](2))"
    there = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | settings, capture_output=True, text=True, check=True
    )
    assert "compiling" in there.stderr
    assert there.stdout.strip() == fingerprint(2)


def assembly(triple, width):
    index, names = ir.IntType(64), interpreter._ARRAYS
    arrays = [(ir.IntType(32) if name == "tape" else ir.DoubleType()).as_pointer() for name in names]
    function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), [*arrays, index, index]), "run")
    token = BUILDER.set(builder := ir.IRBuilder(function.append_basic_block()))
    builder.branch(body := builder.append_basic_block())
    builder.position_at_end(body)
    interpreter._Machine(width, dict(zip(names, function.args, strict=False)), *function.args[-2:]).write()
    builder.ret_void()
    BUILDER.reset(token)
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        target = llvm.Target.from_triple(triple)
    except RuntimeError:
        pytest.skip(f"this llvmlite has no target {triple}")
    function.module.triple = triple
    return target.create_target_machine(opt=1).emit_assembly(llvm.parse_assembly(str(function.module)))


def test_the_same_code_compiles_for_arm():
    assert "fmla" in assembly("aarch64-unknown-linux-gnu", 2)


def test_no_two_widths_share_a_file_of_the_cache():
    """Numba does not lock them, so that processes which compile at once could load each other's code."""
    assert len({compiled(width)._cache._cache_file._index_path for width in BITS}) == len(BITS)


def test_a_cache_that_cannot_be_written_is_done_without(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    assert compiled.__wrapped__(2).stats.cache_path is None
