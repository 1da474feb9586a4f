"""Light-by-light scattering: three helicity amplitudes from the Dirac trace and the form factors.

Four photons meet on a loop of massless fermions. Each of the three orders round the loop gives a box of rank 4,

    ∫ dⁿk/(iπ^(n/2))  tr[ε̸1 q̸1 ε̸2 q̸2 ε̸3 q̸3 ε̸4 q̸4] / (q1² q2² q3² q4²),        q_i = k + p_1 + … + p_i

and the poles cancel in their sum. The invariants are s = 1, t = −(1 + cos θ)/2 and u = −(1 − cos θ)/2.

>>> print(f"{amplitude(15, digits=13):.13}")
-7.839488539334e1
"""

import functools
import itertools
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import mpmath
from gmpy2 import mpq

import golem_mp as gm
from golem_mp import limits
from golem_mp.demos._irrational import Irrational
from golem_mp.demos._printout import Printout, spelled, two_digits
from golem_mp.errors import quote
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.precision.exact import height
from golem_mp.stability.request import Precision

__all__ = ["amplitude"]

HELICITIES = ("++++", "+++-", "++--")
ORDERS = ((0, 1, 2, 3), (0, 1, 3, 2), (0, 2, 1, 3))
"""The other three are these backwards, and give the same."""
CLOSEST = mpq(1, 10**1003)
"""The trace holds high powers of tan(θ/2), which must stay within the limit on exponents."""

Vector = tuple[Any, ...]


# The kinematics. Everything is rational in tan(θ/2), so the point is exact and the photons are exactly light-like.


def half_tangent(angle: Any, radians: bool, digits: int) -> Any:
    """tan(θ/2) as a fraction, good to so many digits also where θ is next to 0 or 180°."""
    theta = read_number(angle, "angle").value
    if theta.imag:
        raise gm.InputError(f"angle = {quote(angle)} must be real")
    if not theta or (not radians and theta % 180 == 0):
        raise gm.SingularError("the amplitude ++-- diverges in the forward and backward directions: give another angle")
    fine = Irrational(digits + height(theta))
    half = theta / 2 if radians else theta * fine.pi / 360
    tangent = fine.sin(half) / fine.cos(half)
    if not CLOSEST < abs(tangent) < 1 / CLOSEST:
        raise gm.InputError(f"angle = {quote(angle)} is past the limit of 1e-1000 on its distance from the beam axis")
    return Irrational(digits).rounded(tangent)


def photons(tangent: Any) -> list[Vector]:
    """The incoming momenta (E, x, y, z), in the plane y = 0."""
    sin, cos = 2 * tangent / (1 + tangent**2), (1 - tangent**2) / (1 + tangent**2)
    directions = [(1, 0, 0, 1), (1, 0, 0, -1), (-1, -sin, 0, -cos), (-1, sin, 0, cos)]
    return [tuple(mpq(entry) / 2 for entry in direction) for direction in directions]


def polarisation(p: Vector, helicity: str) -> Vector:
    """√2 ε = (0, p_z/E, ∓i, −p_x/E), with the i left to `dot`. Up to a sign, this is `kinematics.polarisation`."""
    energy, x, _, z = p
    return 0, z / energy, -1 if helicity == "+" else 1, -x / energy


def dot(a: Vector, b: Vector) -> Any:
    """Only polarisations have a y component, and their two factors i turn its sign."""
    return a[0] * b[0] - a[1] * b[1] + a[2] * b[2] - a[3] * b[3]


# The Dirac trace. A factor is a vector, for its slash, or a letter, for a γ^μ whose partner γ_μ has the same letter.


def dirac_trace() -> Callable[..., Any]:
    """A function tr(*factors) in n = 4 − 2ε dimensions, which remembers its results."""

    @functools.cache
    def trace(*factors: Any) -> Any:
        """tr[a b c d …] = (a·b) tr[c d …] − (a·c) tr[b d …] + …"""
        if not factors:
            return 4
        first, *others = factors
        total = 0
        for j, other in enumerate(others):
            rest = others[:j] + others[j + 1 :]
            if not isinstance(first, str) and not isinstance(other, str):
                term = dot(first, other) * trace(*rest)
            elif first == other:
                # g^μ_μ = n. This ε, times the poles of the form factors, makes the rational terms.
                term = (4 - 2 * gm.eps) * trace(*rest)
            else:
                # A metric tensor hands its other end to the letter's partner.
                letter, end = (first, other) if isinstance(first, str) else (other, first)
                term = trace(*(end if factor == letter else factor for factor in rest))
            total = total - term if j % 2 else total + term
        return total

    return trace


# One box. ∫ q1^μ q2^ν q3^ρ q4^σ = Σ ΔΔΔΔ A(l1,l2,l3,l4) + Σ gΔΔ B(l1,l2) + Σ gg C, where Δ = r_l − r_a stands for q_a.


def tensor_terms(legs: Sequence[Vector]) -> Iterator[tuple[tuple[str, tuple[int, ...]], list[Any]]]:
    """Each term's form factor, and what it puts in the places of q1 … q4."""
    offsets = list(itertools.accumulate(legs, lambda r, p: tuple(a + b for a, b in zip(r, p, strict=True))))

    def delta(label: int, place: int) -> Vector:
        return tuple(a - b for a, b in zip(offsets[label - 1], offsets[place], strict=True))

    pairings = {
        "A4,4": ["...."],
        "B4,4": ["μμ..", "μ.μ.", "μ..μ", ".μμ.", ".μ.μ", "..μμ"],
        "C4,4": ["μμνν", "μνμν", "μννμ"],
    }
    for name, patterns in pairings.items():
        for pattern in patterns:
            free = [place for place, letter in enumerate(pattern) if letter == "."]
            # The label of q_a itself has Δ = 0.
            for labels in itertools.product(*({1, 2, 3, 4} - {place + 1} for place in free)):
                vectors = {place: delta(label, place) for place, label in zip(free, labels, strict=True)}
                yield (name, tuple(sorted(labels))), [vectors.get(*item) for item in enumerate(pattern)]


def boxes(tangent: Any, helicities: Sequence[str], options: dict[str, Any]) -> dict[str, list[gm.Value]]:
    """For each set of helicities, what the three orders contribute."""
    momenta, trace = photons(tangent), dirac_trace()
    parts: dict[str, list[gm.Value]] = {signs: [] for signs in helicities}
    for order in ORDERS:
        legs = [momenta[i] for i in order]
        form_factors = gm.Loop.from_momenta(legs).form_factors(rank=4, **options)
        for signs in helicities:
            vertices = [polarisation(momenta[i], signs[i]) for i in order]
            coefficients = dict.fromkeys(form_factors, mpq(0))
            for key, propagators in tensor_terms(legs):
                coefficients[key] += trace(*itertools.chain(*zip(vertices, propagators, strict=True)))
            # Values carry their errors through this sum. −1 for the fermion loop, 2 for its directions, 1/√2⁴.
            first, *others = (value * coefficients[key] for key, value in form_factors.items())
            parts[signs].append(sum(others, first) * mpq(-2, 4))
    return parts


def stable_boxes(angle: Any, radians: bool, helicities: Sequence[str], **options: Any) -> dict[str, list[gm.Value]]:
    """The boxes, with enough digits for their sums. At small angles most of them cancel."""
    precision = Precision.checked(**options)
    working = precision.digits
    angle_digits = precision.digits + 60
    while True:
        parts = boxes(half_tangent(angle, radians, angle_digits), helicities, options | {"digits": working})
        kept = [(a + b + c).digits for a, b, c in parts.values()]
        if max(kept) + 5 > angle_digits:  # the values know nothing of the angle's own error
            angle_digits = 2 * max(kept)
        elif min(kept) >= precision.digits:
            return parts
        elif precision.escalate and working < limits.DIGITS:
            working = min(working + precision.digits - min(kept) + 2 if min(kept) else 2 * working + 10, limits.DIGITS)
        else:
            lack = f"an amplitude has {min(kept)} of {precision.digits} digits, since its terms cancel"
            warnings.warn(lack, gm.PrecisionWarning, stacklevel=3)
            return parts


def amplitude(
    angle: Any = 15, digits: int | None = None, *, helicities: str = "++--", radians: bool = False, **options: Any
) -> gm.Value:
    """The amplitude of four photons, in units of α². Its finite part is `amplitude(...)[0]`.

    Args:
        angle: The scattering angle in degrees, read exactly.
        digits: The least number of good digits. With `escalate=False` the form factors are computed once,
            with this precision, and the value says how many digits are left.
        helicities: A sign for each photon, all taken as incoming momenta.
        radians: Take the angle in radians.
        **options: `backend`, `escalate`, `method` and `quadrature`, as for a `Loop`.
    """
    if not isinstance(helicities, str) or len(helicities) != 4 or set(helicities) - set("+-"):
        raise gm.InputError(f"helicities = {quote(helicities)} must be four signs, such as '++--'")
    a, b, c = stable_boxes(angle, radians, [helicities], digits=digits, **options)[helicities]
    return a + b + c


def closed_forms(tangent: Any, digits: int) -> dict[str, Any]:
    s, t, u = 1, -1 / (1 + tangent**2), -(tangent**2) / (1 + tangent**2)
    real = Irrational(digits)
    log = real.log(t / u)
    bracket = 1 + (t - u) / s * log + (t**2 + u**2) / (2 * s**2) * (log**2 + real.pi**2)
    return {"++++": mpq(8), "+++-": mpq(-8), "++--": -8 * bracket}


def run(out: Printout, angle: Any = 15, radians: bool = False) -> None:
    parts = stable_boxes(angle, radians, HELICITIES, **out.options)
    expected = closed_forms(half_tangent(angle, radians, out.digits + 20), out.digits + 20)
    for signs, (a, b, c) in parts.items():
        out.heading(f"helicities {signs} at an angle of {str(angle).strip()} {'radians' if radians else 'degrees'}")
        for order, part in zip(ORDERS, (a, b, c), strict=True):
            out.text(f"order {''.join(str(i + 1) for i in order)}", f"{part:.{out.digits}}")
        total = a + b + c
        # A pole that is zero within its error is returned as zero, so the error says how well they cancel.
        double, single, error = two_digits(total[-2]), two_digits(total[-1]), mpmath.nstr(total.error, 2)
        out.text("poles of the sum", f"{double}/eps^2 + {single}/eps, within {error}")
        out.value("amplitude", total)
        out.text("closed form", spelled(expected[signs], out.digits))
