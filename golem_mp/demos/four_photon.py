"""Light-by-light scattering: three helicity amplitudes from the Dirac trace.

Four photons meet on a fermion loop. Without a mass, each of the three orders round the loop gives the box

    ∫ dⁿk/(iπ^(n/2))  tr[ε̸1 q̸1 ε̸2 q̸2 ε̸3 q̸3 ε̸4 q̸4] / (q1² q2² q3² q4²),        q_i = k + p_1 + … + p_i

and the poles cancel in their sum. The invariants are s = 1, t = −(1 + cos θ)/2 and u = −(1 − cos θ)/2.

>>> print(f"{amplitude(15, digits=13):.13}")
-7.839488539334e1
"""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import mpmath
from gmpy2 import mpq

import golem_mp as gm
from golem_mp import dirac, limits
from golem_mp.demos._printout import Printout, spelled, two_digits
from golem_mp.errors import quote
from golem_mp.formats.figures import new_figure
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.precision.binary import Irrational
from golem_mp.precision.exact import Exact, ExactLike, height
from golem_mp.stability.request import Precision

__all__ = ["amplitude"]

HELICITIES = ("++++", "+++-", "++--")
ORDERS = ((0, 1, 2, 3), (0, 1, 3, 2), (0, 2, 1, 3))
"""The other three are these backwards, and give the same."""
CLOSEST = mpq(1, 10**1003)
"""The trace holds high powers of tan(θ/2), which must stay within the limit on exponents."""

Momentum = tuple[Exact, ...]
Vector = tuple[ExactLike, ...]


# The kinematics. Everything is rational in tan(θ/2), so the point is exact and the photons are exactly light-like.


def half_tangent(angle: object, radians: bool, digits: int) -> Exact:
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


def photons(tangent: Exact) -> list[Momentum]:
    """The incoming momenta (E, x, y, z), in the plane y = 0."""
    sin, cos = 2 * tangent / (1 + tangent**2), (1 - tangent**2) / (1 + tangent**2)
    directions = [(1, 0, 0, 1), (1, 0, 0, -1), (-1, -sin, 0, -cos), (-1, sin, 0, cos)]
    return [tuple(mpq(entry) / 2 for entry in direction) for direction in directions]


def polarisation(p: Momentum, helicity: str) -> Vector:
    """√2 ε = (0, p_z/E, ∓i, −p_x/E), without the i. Up to a sign, this is `kinematics.polarisation`."""
    energy, x, _, z = p
    return 0, z / energy, -1 if helicity == "+" else 1, -x / energy


def _slash(a: Vector) -> dirac.Matrix:
    """The i of the y component comes in here. Only polarisations have one."""
    return dirac.slash((a[0], a[1], a[2] * gm.I, a[3]))


def _vertices(momenta: Sequence[Momentum], signs: str) -> list[dirac.Matrix]:
    """The first also holds the −1 of the fermion loop, and 1/√2 for each photon."""
    first, *others = map(_slash, map(polarisation, momenta, signs))
    return [first / -4, *others]


def boxes(
    tangent: Exact, helicities: Sequence[str], options: dict[str, Any], mass: ExactLike = 0
) -> dict[str, list[gm.Value]]:
    """For each set of helicities, what the three orders contribute, each with its reverse."""
    momenta = photons(tangent)

    def box(order: Sequence[int]) -> Any:
        loop = gm.Loop.from_momenta([momenta[i] for i in order], [mass**2] * 4)

        def numerators(k: Any) -> Iterator[Any]:
            propagators = [dirac.propagator(k + r, mass) for r in loop.offsets or ()]
            for signs in helicities:
                vertices = _vertices(momenta, signs)
                yield 2 * dirac.trace(*(vertices[i] @ each for i, each in zip(order, propagators, strict=True)))

        return loop.integrate(lambda k: list(numerators(k)), **options)

    return dict(zip(helicities, map(list, zip(*map(box, ORDERS), strict=True)), strict=True))


def stable_boxes(angle: object, radians: bool, helicities: Sequence[str], **options: Any) -> dict[str, list[gm.Value]]:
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
    angle: object = 15,
    digits: int | None = None,
    *,
    helicities: str = "++--",
    radians: bool = False,
    mass: object = 0,
    **options: Any,
) -> gm.Value:
    """The amplitude of four photons, in units of α². Its finite part is `amplitude(...)[0]`.

    Args:
        angle: The scattering angle in degrees, read exactly.
        digits: The least number of good digits. With `escalate=False` the boxes are computed once,
            with this precision, and the value says how many digits are left.
        helicities: A sign for each photon, all taken as incoming momenta.
        radians: Take the angle in radians.
        mass: That of the fermion, in units of √s.
        **options: `backend`, `escalate`, `method` and `quadrature`, as for a `Loop`.
    """
    if not isinstance(helicities, str) or len(helicities) != 4 or set(helicities) - set("+-"):
        raise gm.InputError(f"helicities = {quote(helicities)} must be four signs, such as '++--'")
    angle_digits = Precision.checked(digits, **options).digits + 100
    while True:
        momenta = photons(half_tangent(angle, radians, angle_digits))
        value = gm.FermionLoop(momenta, mass).amplitude(_vertices(momenta, helicities), digits=digits, **options)
        if value.digits + 5 <= angle_digits:  # the value knows nothing of the angle's own error
            return value
        angle_digits = 2 * value.digits


def closed_forms(tangent: Exact, digits: int) -> dict[str, Exact]:
    s, t, u = 1, -1 / (1 + tangent**2), -(tangent**2) / (1 + tangent**2)
    real = Irrational(digits)
    log = real.log(t / u)
    bracket = 1 + (t - u) / s * log + (t**2 + u**2) / (2 * s**2) * (log**2 + real.pi**2)
    return {"++++": mpq(8), "+++-": mpq(-8), "++--": -8 * bracket}


def euler_heisenberg(tangent: Exact, mass: Exact) -> dict[str, Exact]:
    """The leading terms for a heavy fermion."""
    t, u = -1 / (1 + tangent**2), -(tangent**2) / (1 + tangent**2)
    return {"++++": -(1 + t**2 + u**2) / (15 * mass**4), "+++-": t * u / (315 * mass**6), "++--": 11 / (45 * mass**4)}


def _with_mass(out: Printout, angle: object, radians: bool, mass: object) -> None:
    exact = read_number(mass, "mass").value
    heavy = euler_heisenberg(half_tangent(angle, radians, out.digits + 20), exact)
    for signs, limit in heavy.items():
        value = amplitude(angle, helicities=signs, radians=radians, mass=mass, **out.options)
        out.heading(f"helicities {signs} at {_spelled(angle, radians)}, with a mass of {str(mass).strip()} sqrt(s)")
        out.value("amplitude", value)
        if not exact.imag and exact > 1:
            out.text("Euler-Heisenberg limit", spelled(limit, out.digits))
        out.note(value.report.notes[-1] if value.report else "")


def _spelled(angle: object, radians: bool) -> str:
    return f"an angle of {str(angle).strip()} {'radians' if radians else 'degrees'}"


def _figure(angle: object, radians: bool) -> Any:
    figure, masses = new_figure(6.5, 4.2), [mpq(3, 2) ** n / 100 for n in range(20)]
    axes, tangent, places = figure.add_subplot(), half_tangent(angle, radians, 20), list(map(float, masses))
    for signs, massless in closed_forms(tangent, 20).items():
        values = (amplitude(angle, 4, helicities=signs, radians=radians, mass=mass) for mass in masses)
        (dots,) = axes.loglog(places, [float(abs(value[0])) for value in values], "o", label=signs)
        heavy = [abs(float(euler_heisenberg(tangent, mass)[signs])) for mass in masses]
        axes.loglog(places[9:], heavy[9:], places[:6], [abs(float(massless))] * 6, color=dots.get_color())
    axes.set(xlabel="m/√s", ylabel="|A|", title="The lines are the massless and the Euler–Heisenberg limit")
    axes.legend(frameon=False)
    return figure


def run(out: Printout, angle: object = 15, radians: bool = False, mass: object = 0, plot: bool = False) -> Any:
    if read_number(mass, "mass").value:
        _with_mass(out, angle, radians, mass)
    else:
        _massless(out, angle, radians)
    return _figure(angle, radians) if plot else None


def _massless(out: Printout, angle: object, radians: bool) -> None:
    parts = stable_boxes(angle, radians, HELICITIES, **out.options)
    expected = closed_forms(half_tangent(angle, radians, out.digits + 20), out.digits + 20)
    for signs, (a, b, c) in parts.items():
        out.heading(f"helicities {signs} at {_spelled(angle, radians)}")
        for order, part in zip(ORDERS, (a, b, c), strict=True):
            out.text(f"order {''.join(str(i + 1) for i in order)}", f"{part:.{out.digits}}")
        total = a + b + c
        # A pole that is zero within its error is returned as zero, so the error says how well they cancel.
        double, single, error = two_digits(total[-2]), two_digits(total[-1]), mpmath.nstr(total.error, 2)
        out.text("poles of the sum", f"{double}/eps^2 + {single}/eps, within {error}")
        out.value("amplitude", total)
        out.text("closed form", spelled(expected[signs], out.digits))
