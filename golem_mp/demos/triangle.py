"""Three-point functions: every pattern of off-shell legs, and five triangles with masses.

A point is its matrix S_ij = (r_i − r_j)² − m_i² − m_j². Leg i lies between propagators i − 1 and i, so
p1² goes into S(3,1), p2² into S(1,2) and p3² into S(2,3).
"""

import golem_mp as gm
from golem_mp.demos._printout import Printout

# (p1², p2², p3²) and (m1², m2², m3²)
POINTS = [
    ((0, 0, -2), (0, 0, 0)),
    ((0, 10, -60), (0, 0, 0)),
    ((-50, 10, -60), (0, 0, 0)),
    ((-123, -60, 0), (20, 0, 0)),
    ((5, 7, 0), (5, 0, 0)),
    ((5, 5, 0), (5, 0, 0)),
    ((25, 9, 3), (9, 0, 3)),
    ((25, 5, 5), (5, 0, 5)),
]


def s_matrix(legs2: tuple[int, ...], masses2: tuple[int, ...]) -> list[list[int]]:
    p1, p2, p3 = legs2
    squares = [[0, p2, p1], [p2, 0, p3], [p1, p3, 0]]
    return [[squares[i][j] - masses2[i] - masses2[j] for j in range(3)] for i in range(3)]


def run(out: Printout) -> None:
    options = out.options  # digits=, backend= and so on
    for number, (legs2, masses2) in enumerate(POINTS, start=1):
        out.heading(f"triangle {number}: p_i^2 = {legs2}, m_i^2 = {masses2}")
        s = s_matrix(legs2, masses2)
        loop = gm.Loop.from_s(s)

        # The scalar integral in n = 4 − 2ε dimensions. Each label puts its Feynman parameter into the numerator.
        out.value("I", loop.integral(**options))
        out.value("I(1)", loop.integral(labels=[1], **options))
        out.value("I(2)", loop.integral(labels=[2], **options))
        out.value("I(1,2)", loop.integral(labels=[1, 2], **options))
        out.value("I(1,1,3)", loop.integral(labels=[1, 1, 3], **options))
        out.value("I(2,2,2)", loop.integral(labels=[2, 2, 2], **options))

        # In n + 2 dimensions, the infrared poles give way to an ultraviolet one.
        out.value("I^6", loop.integral(dim=6, **options))
        out.value("I^6(2)", loop.integral(dim=6, labels=[2], **options))

        # Form factors may have a rank beyond the number of legs. B and C stand beside one and two metric tensors.
        out.value("A3,4(1,1,2,3)", loop.form_factor("A3,4", [1, 1, 2, 3], **options))
        out.value("B3,4(1,2)", loop.form_factor("B3,4", [1, 2], **options))
        out.value("C3,4", loop.form_factor("C3,4", **options))

        # The scale belongs to the point. It multiplies the series by μ^2ε, so a finite triangle ignores it.
        out.value("A3,0 at mu2 = 34", gm.Loop.from_s(s, mu2=34).form_factor("A3,0", **options))
