"""Comparisons and Hypothesis strategies that several test files share."""

from fractions import Fraction

import mpmath
from hypothesis import reject
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.precision.binary import to_mpmath
from validation.references import to_mpc

PAPER_PENTAGON = [[0, 0, -3, -4, 0], [0, 0, 0, 6, 15], [-3, 0, 0, 0, 2], [-4, 6, 0, 0, 0], [0, 15, 2, 0, 0]]
PAPER_HEXAGON = [
    ["0.5", "0", "0", "0.5"],
    ["0.5", "0", "0", "-0.5"],
    ["-0.19178191", "-0.12741180", "-0.08262477", "-0.11713105"],
    ["-0.33662712", "0.06648281", "0.31893785", "0.08471424"],
    ["-0.21604814", "0.20363139", "-0.04415762", "-0.05710657"],
    ["-0.25554282", "-0.14270241", "-0.19215546", "0.08952338"],
]


def as_mpmath(exact):
    real, imag = (mpmath.mpf(int(x.numerator)) / int(x.denominator) for x in (exact.real, exact.imag))
    return mpmath.mpc(real, imag)


def exported(backend, scalar):
    number = backend.export(scalar)
    return to_mpmath(number.real, number.imag)


def assert_encloses(tracked, expected, lost_bits=14):
    """The tracked scalar's bound holds the expected number, and is tight enough to mean something."""
    backend = tracked.arithmetic.backend
    bound = mpmath.mpf(2) ** float(tracked.error)
    assert abs(exported(backend, tracked.value) - expected) <= bound
    assert bound <= max(abs(expected), 1) * mpmath.mpf(2) ** (lost_bits - backend.bits)


def assert_series(value, expected, digits):
    """The value is the expected (ε⁻², ε⁻¹, ε⁰) to so many digits, in the sense of the records."""
    expected = [to_mpc(x) if hasattr(x, "dtype") else mpmath.mpc(x) for x in expected]
    error = max(abs(to_mpc(ours) - theirs) for ours, theirs in zip(value, expected, strict=True))
    assert error <= max(map(abs, expected)) * mpmath.mpf(10) ** -digits


def assert_same(left, right):
    """Two values agree within their error bounds, and those leave at least five digits to compare."""
    difference = left - right
    assert max(abs(to_mpc(x)) for x in difference) <= difference.error
    assert difference.error <= 1e-5 * max(left.scale or 0, right.scale or 0, *(abs(to_mpc(x)) for x in right))


def existing(compute, *arguments, **options):
    """The value, or a rejected example if the point is singular."""
    try:
        return compute(*arguments, **options)
    except gm.SingularError:
        reject()


# Small integers land on every kind of degeneracy; the fractions are generic.
invariants = st.one_of(st.integers(-4, 9), st.integers(-300, 300).map(lambda n: Fraction(n, 13)))
mass_patterns = st.sampled_from([[0], [0], [0, 1], [1, 2, 4, Fraction(7, 3)], [0, 2, "1-1j", "3-1/10j"]])


@st.composite
def loops(draw, smallest=2, largest=4):
    legs = draw(st.integers(smallest, largest))
    masses2 = draw(st.lists(st.sampled_from(draw(mass_patterns)), min_size=legs, max_size=legs))
    count = legs * (legs - 1) // 2
    squares = draw(st.lists(invariants, min_size=count, max_size=count))
    return gm.Loop.from_invariants(squares, masses2, mu2=draw(st.sampled_from([1, 3])), exact=True)


@st.composite
def form_factors(draw, members):
    """The name and labels of a form factor of these propagators."""
    legs = len(members)
    rank = draw(st.integers(0, legs + (legs <= 4)))
    pairs = draw(st.integers(0, 0 if legs == 6 else rank // 2))
    count = rank - 2 * pairs
    return f"{'ABC'[pairs]}{legs},{rank}", draw(st.lists(st.sampled_from(members), min_size=count, max_size=count))
