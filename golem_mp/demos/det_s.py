"""A pentagon on its way to det S = 0, where the form factor itself grows without bound.

Legs 2 and 3 are light-like and almost collinear, and leg 5 has p5² = 0.1. At each step these three turn towards
the axis of legs 1 and 4. That is the configuration of double parton scattering: det S is 2 s12 s23 s34 times the
square of p5's transverse momentum. The form factor is A5,5(1,1,1,1,1).
"""

from collections.abc import Sequence
from typing import Unpack

from gmpy2 import mpq

import golem_mp as gm
from golem_mp.demos._study import Step, Walk
from golem_mp.kinematics.linear import ONE, ZERO, Vector
from golem_mp.precision.binary import Irrational
from golem_mp.precision.exact import Exact, ExactLike
from golem_mp.stability.request import Options

MASS2 = mpq(1, 10)


def momenta(theta: Exact, real: Irrational) -> list[Vector]:
    """The incoming legs (E, x, y, z), with leg 5 at the angle θ to the z axis."""
    s23 = mpq(3, 10**5) * (1 - real.sqrt(MASS2)) ** 2
    kallen = (s23 + MASS2 - 1) ** 2 - 4 * MASS2 * s23
    p5 = -real.sqrt(MASS2 + kallen / 4), ZERO, ZERO, -real.sqrt(kallen) / 2

    # Legs 2 and 3 are back to back in their rest frame, which recoils against leg 5.
    chi, phi = real.pi / 5, 6 * real.pi / 5
    direction = real.sin(phi) * real.sin(chi), real.cos(phi) * real.sin(chi), real.cos(chi)
    sinh, cosh = real.sqrt(kallen / (4 * s23)), real.sqrt(1 + kallen / (4 * s23))

    def boosted(sign: int) -> Vector:
        energy, x, y, z = (-real.sqrt(s23) / 2 * entry for entry in (ONE, *(sign * u for u in direction)))
        return cosh * energy - sinh * z, x, y, cosh * z - sinh * energy

    def turned(p: Vector) -> Vector:
        energy, x, y, z = p
        return energy, x, y * real.cos(theta) - z * real.sin(theta), y * real.sin(theta) + z * real.cos(theta)

    half = mpq(1, 2)
    return [(half, ZERO, ZERO, half), turned(boosted(-1)), turned(boosted(1)), (half, ZERO, ZERO, -half), turned(p5)]


def step(n: int, real: Irrational) -> Step:
    """The momenta are rounded. So only the s_ij come from them, and the legs' p² go into S as exact numbers."""
    theta = real.pi / 2 * (1 - mpq(n, 100))
    legs = momenta(theta, real)

    def invariant(i: int) -> Exact:
        energy, x, y, z = (a + b for a, b in zip(legs[i], legs[(i + 1) % 5], strict=True))
        return real.rounded(energy**2 - x**2 - y**2 - z**2)

    s12, s23, s34, s45, s51 = map(invariant, range(5))
    matrix: list[list[ExactLike]] = [
        [0, 0, s23, s51, 0],
        [0, 0, 0, s34, s12],
        [s23, 0, 0, 0, s45],
        [s51, s34, 0, 0, MASS2],
        [0, s12, s45, MASS2, 0],
    ]
    return Step(n, matrix, {"theta": theta, "det_S": 2 * s12 * s23 * s34 * (s51 * s45 - MASS2 * s23)})


def form_factor(loop: gm.Loop, **options: Unpack[Options]) -> gm.Value:
    return loop.form_factor("A5,5", [1, 1, 1, 1, 1], **options)


def compared(backend: str, method: str) -> Sequence[int]:
    """The steps at which the plot tries them. Integrating all five boxes and their triangles is slow."""
    if method == "quadrature":
        return {"float64": (1, 90, 99), "longdouble": (1, 99), "mpfr": (99,), "mpmath": ()}[backend]
    return 1, 60, 85, 94, 97, 99


WALK = Walk(
    title="det S -> 0: the finite part of A5,5(1,1,1,1,1) of a pentagon, at theta = (pi/2) (1 - n/100)",
    steps=range(1, 100),
    compared=compared,
    step=step,
    evaluate=form_factor,
    x_label=r"angle $\theta$ of $p_5$ to the axis      (det $S \to 0$)",
    y_label=r"finite part of $A^{5,5}_{11111}$",
)
