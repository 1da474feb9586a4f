"""A box on its way to det G = 0: the value stays smooth, while its reduction divides by B → 0.

Two light-like legs make two of mass² 7, at an angle of 35°, with a momentum p = 2⁻ⁿ that halves at each step.
The integral is the six-dimensional box with z1 z2² on top. Its reduction loses two more digits at each step, which
`method="quadrature"` avoids. Try `--backend float64 --fixed`, and then add `--method reduce`.
"""

from collections.abc import Sequence
from typing import Unpack

from gmpy2 import mpq

import golem_mp as gm
from golem_mp.demos._study import Step, Walk
from golem_mp.precision.binary import Irrational
from golem_mp.precision.exact import ExactLike
from golem_mp.stability.request import Options

MASS2 = 7
STEPS = range(31)


def step(n: int, real: Irrational) -> Step:
    """The point after n halvings. Only t is irrational, and the light-like legs are exact zeros of S."""
    p = mpq(1, 2**n)
    energy2 = MASS2 + p**2
    cos = real.cos(real.pi * 35 / 180)
    s = 4 * energy2
    t = real.rounded(MASS2 - 2 * energy2 - 2 * real.sqrt(energy2) * p * cos)
    matrix: list[list[ExactLike]] = [
        [0, 0, t, 0],
        [0, 0, MASS2, s],
        [t, MASS2, 0, MASS2],
        [0, s, MASS2, 0],
    ]
    x = p / real.sqrt(MASS2)
    b = 2 * x**2 * (1 - cos**2) / (MASS2 * (1 + 2 * x**2 + 2 * x * real.sqrt(1 + x**2) * cos) ** 2)
    return Step(n, matrix, {"x": x, "|B|": b})


def integral(loop: gm.Loop, **options: Unpack[Options]) -> gm.Value:
    return loop.integral(dim=6, labels=[1, 2, 2], **options)


def compared(backend: str, method: str) -> Sequence[int]:
    """The steps at which the plot tries them. Integrating in mpmath is slow."""
    return STEPS[::10] if backend == "mpmath" and method != "reduce" else STEPS


WALK = Walk(
    title="det G -> 0: I_4^(n+2)(1,2,2) of a box with two massive legs, at x = p/m = 2^-n/sqrt(7)",
    steps=STEPS,
    compared=compared,
    step=step,
    evaluate=integral,
    x_label=r"$x = |\vec p\,|/m$      (det $G \propto x^2$)",
    y_label=r"$I_4^{n+2}(z_1 z_2^2)$",
)
