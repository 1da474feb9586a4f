"""Six photons on a massless loop, near the singularity of double parton scattering.

Legs 1 and 2 come in along z. If the outgoing pairs (3, 5) and (4, 6) each have no transverse momentum, both photons
can split into collinear fermions, which annihilate in two places. The scalar integrals diverge there, and the amplitude
stays finite. Turning the final state of the published point about the y axis leads close to that.
"""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import mpmath
import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

import golem_mp as gm
from golem_mp.api.value import modulus_of
from golem_mp.demos._printout import Printout, two_digits
from golem_mp.formats.figures import new_figure
from golem_mp.precision.binary import Irrational
from golem_mp.precision.exact import ExactLike

LEGS = "--++++"
FINAL_STATE = (("33.5", "15.9", "25"), ("-12.5", "15.3", "0.3"), ("-10", "-18", "-3.3"), ("-11", "-13.2", "-22"))
NINJA = "4.4066184389982296132225677e2"
"""s |A|/2 before the turn, from T. Peraro's example for Ninja with OneLOop, in quadruple precision."""
NEAREST = "2.32"
ANGLES = ("0", "1.5", NEAREST)
DISTANCES = ("1", "1e-1", "1e-2", "1e-5", "1e-20")
_CURVE = [mpq(n, 10) for n in range(32)] + [mpq(n, 100) for n in range(221, 246, 2)]
_DOUBLE = 16


def event(angle: str | ExactLike, digits: int = 6, distance: str | None = None) -> NDArray[np.object_]:
    """Exact incoming momenta, good to so many digits. With a `distance`, that is the pairs' transverse momentum.

    In light-cone components a shell is linear, p− = p⊥²/p+, so any rational p+ and p⊥ will do.
    """
    real = Irrational(digits)
    cos, sin = real.cos(mpq(angle)), real.sin(mpq(angle))
    final = np.array([list(map(mpq, p)) for p in FINAL_STATE]) @ np.array([[cos, 0, -sin], [0, 1, 0], [sin, 0, cos]])
    plus, transverse = [real.sqrt(p @ p) + p[2] for p in final], final[:, :2]
    if distance is not None:
        transverse[2:] = -transverse[:2] + np.array([[mpq(distance), 0], [-mpq(distance), 0]])
    minus = [p @ p / each for p, each in zip(transverse, plus, strict=True)]
    outgoing = [[(a + b) / 2, *p, (a - b) / 2] for a, b, p in zip(plus, minus, transverse, strict=True)]
    up, down = sum(plus) / 2, sum(minus) / 2
    return np.array([[up, 0, 0, up], [down, 0, 0, -down], *-np.array(outgoing)])


class Row(NamedTuple):
    """All are multiplied by powers of s, to be pure numbers. The amplitude is also halved, as the published one is."""

    transverse: float
    box: gm.Value
    hexagon: gm.Value
    amplitude: gm.Value
    double_digits: float | None


def row(p: NDArray[np.object_], options: dict[str, Any], with_doubles: bool) -> Row:
    s, pair, loop = 4 * p[0, 0] * p[1, 0], p[2] + p[4], gm.FermionLoop(p)
    box = gm.Loop.from_momenta([p[0], pair, p[1], p[3] + p[5]], mu2=s).integral(digits=4) * s**2
    hexagon = gm.Loop.from_momenta(p[[0, 2, 4, 1, 3, 5]], mu2=s).integral(digits=4) * s**4
    amplitude, kept = loop.amplitude(LEGS, **options), None
    if with_doubles:
        with warnings.catch_warnings(action="ignore", category=gm.PrecisionWarning):
            rough = loop.amplitude(LEGS, backend="float64", escalate=False, method="reduce")
        kept = min(max(float(-mpmath.log10(abs(complex(rough[0]) / amplitude[0] - 1))), 0), _DOUBLE)
    transverse = float(pair[1:3] @ pair[1:3]) ** 0.5
    return Row(transverse, modulus_of(box), modulus_of(hexagon), modulus_of(amplitude * (s / 2)), kept)


def _table(out: Printout, name: str, events: dict[str, NDArray[np.object_]]) -> list[Row]:
    """Once doubles have no digit left, they are not tried again."""
    widths, rows = (6, 8, 10, 14, out.digits + 3, 17), list[Row]()
    out.row((name, "pT(3+5)", "s^2 |box|", "s^4 |hexagon|", "s |A|/2", "digits in doubles"), widths, is_header=True)
    for label, momenta in events.items():
        rows.append(found := row(momenta, out.options, not rows or bool(rows[-1].double_digits)))
        out.count(found.amplitude)
        kept = "-" if found.double_digits is None else f"{found.double_digits:.1f}"
        scalars = two_digits(found.transverse), f"{found.box:.3}", f"{found.hexagon:.3}"
        out.row((label, *scalars, f"{found.amplitude:.{out.digits}}", kept), widths)
    return rows


def run(out: Printout, plot: bool = False) -> Any:
    out.heading(f"helicities {LEGS}, as the final state turns about the y axis")
    turn = _table(out, "angle", {angle: event(angle, out.digits + 10) for angle in ANGLES})
    out.text("s |A|/2 at the angle 0", f"{turn[0].amplitude:.{out.digits}}")
    out.text("Ninja with OneLOop", NINJA)
    out.heading(f"from the angle {NEAREST}, as the transverse momentum of the pairs is taken to zero")
    approach = _table(out, "pT", {distance: event(NEAREST, distance=distance) for distance in DISTANCES})
    return _figure(turn, approach) if plot else None


def _figure(turn: Sequence[Row], approach: Sequence[Row]) -> Any:
    figure, angles = new_figure(9, 6), sorted(_CURVE)
    axes = figure.subplots(2, 2, sharex="col", height_ratios=(3, 1))
    curve = [row(event(angle), {"digits": 4}, with_doubles=False) for angle in angles]
    distances = [each.transverse for each in approach]
    for top, places, rows in zip(axes[0], (list(map(float, angles)), distances), (curve, approach), strict=True):
        for field, label in (
            ("hexagon", "$s^4$ |scalar hexagon|"),
            ("box", "$s^2$ |scalar box|"),
            ("amplitude", "$s|A|/2$"),
        ):
            top.semilogy(places, [float(getattr(each, field)[0].real) for each in rows], ".-", label=label)
    axes[0, 0].plot(0, float(NINJA), "k*", label="Ninja")
    axes[0, 0].legend(frameon=False)
    for bottom, places, rows in zip(axes[1], (list(map(float, ANGLES)), distances), (turn, approach), strict=True):
        bottom.plot(places, np.array([each.double_digits for each in rows], float), "ko")
        bottom.set(ylim=(-1, _DOUBLE), ylabel="digits in doubles")
    axes[1, 0].set_xlabel("angle of the turn")
    axes[1, 1].set(xscale="log", xlabel="transverse momentum of the pairs")
    axes[1, 1].invert_xaxis()
    return figure
