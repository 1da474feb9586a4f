"""Higgs bosons on a top loop: the decay H → γγ, and the boxes of gg → HH across the top threshold."""

from typing import Any, Unpack

import mpmath
from gmpy2 import mpq

import golem_mp as gm
from golem_mp.api.value import modulus_of
from golem_mp.demos._printout import Printout, spelled
from golem_mp.formats.figures import new_figure
from golem_mp.stability.request import Options

HIGGS, TOP = 125, 173
ENERGIES = (260, 300, 340, 346, 352, 400, 500, 800)
ONELOOP = {
    "++ss": "-0.510324667136118357014-0.812744781436773396870j",
    "+-ss": "-0.087733157499186102218-0.124948921510444357800j",
}
"""F and G of Plehn, Spira and Zerwas at s = 250000 and t = −60000, from OneLOop in quadruple precision."""


def decay(mass: int, **options: Unpack[Options]) -> gm.Value:
    """The form factor m |A(++s)|/s of a Higgs boson with this mass. It is 4/3 for a heavy top quark."""
    half = mpq(mass) / 2
    loop = gm.FermionLoop([[half, 0, 0, half], [half, 0, 0, -half], [-2 * half, 0, 0, 0]], TOP)
    return modulus_of(loop.amplitude("++s", **options)) * (TOP / (2 * half) ** 2)


def decay_in_closed_form(mass: int, digits: int) -> mpmath.mpf:
    with mpmath.workdps(digits + 10):
        tau = (mpmath.mpf(mass) / (2 * TOP)) ** 2
        return abs(2 * (tau + (tau - 1) * mpmath.asin(mpmath.sqrt(tau)) ** 2) / tau**2)


def pair(energy: int, t: int | None = None, **options: Unpack[Options]) -> list[gm.Value]:
    """|F| and |G|, which are m² |A|/2s for equal and for opposite helicities. By default the angle is 90°."""
    half = mpq(energy) / 2
    z = 0 if t is None else (t - HIGGS**2) / (2 * half) + half
    x = f"sqrt({half**2 - HIGGS**2 - z**2})"
    momenta = [[half, 0, 0, half], [half, 0, 0, -half], [half, x, 0, z], [half, f"-{x}", 0, -z]]
    amplitudes = gm.FermionLoop(momenta, TOP, incoming=2).amplitudes(list(ONELOOP), **options)
    return [modulus_of(each) * (TOP**2 / (8 * half**2)) for each in amplitudes]


def run(out: Printout, plot: bool = False) -> Any:
    for mass in (HIGGS, 500):
        out.heading(f"H -> gamma gamma, for the masses {mass} and {TOP}")
        out.value("form factor", decay(mass, **out.options))
        out.text("closed form", spelled(decay_in_closed_form(mass, out.digits), out.digits))
    out.heading("the boxes of gg -> HH at s = 250000 and t = -60000")
    for name, value, known in zip("FG", pair(500, -60000, **out.options), ONELOOP.values(), strict=True):
        out.value(f"|{name}|", value)
        with mpmath.workdps(30):
            out.text(f"|{name}| from OneLOop", spelled(abs(mpmath.mpmathify(known)), min(out.digits, 20)))
    out.heading(f"the same at 90 degrees, across the threshold at {2 * TOP}")
    widths = (7, out.digits + 4, out.digits + 4)
    out.row(("sqrt(s)", "|F|", "|G|"), widths, is_header=True)
    for energy in ENERGIES:
        for value in (values := pair(energy, **out.options)):
            out.count(value)
        out.row((str(energy), *(f"{value:.{out.digits}}" for value in values)), widths)
    return _figure() if plot else None


def _figure() -> Any:
    figure, masses, energies = new_figure(9, 3.6), range(26, 800, 10), range(256, 800, 10)
    left, right = figure.subplots(1, 2)
    left.plot(masses, [float(decay_in_closed_form(mass, 4)) for mass in masses], color="0.7", label="closed form")
    left.plot(masses, [float(decay(mass, digits=4)[0].real) for mass in masses], ".", label="from the trace")
    left.set(xlabel="mass of the Higgs boson", title="H → γγ")
    right.plot(energies, [[float(x[0].real) for x in pair(each, digits=4)] for each in energies], label=["|F|", "|G|"])
    right.set(xlabel="√s", title="the boxes of gg → HH at 90°")
    for axes in (left, right):
        axes.axvline(2 * TOP, color="0.5", linestyle=":")
        axes.legend(frameon=False)
    return figure
