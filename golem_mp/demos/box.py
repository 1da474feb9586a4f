"""Four-point functions: none to four legs off shell, and two boxes with masses.

The legs go into S(4,1), S(1,2), S(2,3) and S(3,4). S(2,4) holds s = (p1 + p2)², and S(1,3) holds t = (p2 + p3)².
"""

import golem_mp as gm
from golem_mp.demos._printout import Printout

S, T = 200, -123
# (p1², p2², p3², p4²) and (m1², m2², m3², m4²)
POINTS = [
    ((0, 0, 0, 0), (0, 0, 0, 0)),
    ((0, 0, 0, 60), (0, 0, 0, 0)),
    ((0, 50, 0, 60), (0, 0, 0, 0)),
    ((0, 0, 50, 60), (0, 0, 0, 0)),
    ((0, 50, 80, 60), (0, 0, 0, 0)),
    ((20, 50, 80, 60), (0, 0, 0, 0)),
    ((0, 0, -80, -60), (0, 0, 20, 0)),
    ((0, 50, -80, -60), (0, 5, 10, 0)),
]


def run(out: Printout) -> None:
    options = out.options  # digits=, backend= and so on
    for number, (legs2, masses2) in enumerate(POINTS, start=1):
        out.heading(f"box {number}: s = {S}, t = {T}, p_i^2 = {legs2}, m_i^2 = {masses2}")
        # Instead of S, give the invariants: (r_i − r_j)² for the neighbours 12, 23, 34, 41, then for 13 and 24.
        p1, p2, p3, p4 = legs2
        invariants = [p2, p3, p4, p1, T, S]
        loop = gm.Loop.from_invariants(invariants, masses2)

        # In n dimensions, A4,r is (−1)^r times the integral with r Feynman parameters. All share one cache.
        out.value("A4,0", loop.form_factor("A4,0", **options))
        out.value("A4,1(1)", loop.form_factor("A4,1", [1], **options))
        out.value("A4,2(1,4)", loop.form_factor("A4,2", [1, 4], **options))
        out.value("A4,3(1,1,3)", loop.form_factor("A4,3", [1, 1, 3], **options))
        out.value("A4,4(1,2,3,4)", loop.form_factor("A4,4", [1, 2, 3, 4], **options))

        # The basis integrals: in n + 2 dimensions the box is finite, and in n + 4 it has an ultraviolet pole.
        out.value("I^6", loop.integral(dim=6, **options))
        out.value("I^6(1,2)", loop.integral(dim=6, labels=[1, 2], **options))
        out.value("I^8", loop.integral(dim=8, **options))

        # One rank beyond the number of legs.
        out.value("A4,5(1,2,2,3,3)", loop.form_factor("A4,5", [1, 2, 2, 3, 3], **options))
        out.value("B4,5(1,2,2)", loop.form_factor("B4,5", [1, 2, 2], **options))
        out.value("C4,5(1)", loop.form_factor("C4,5", [1], **options))

        # Another scale. A pinch removes a propagator and leaves a triangle, whose labels are still 1, 2 and 4.
        rescaled = gm.Loop.from_invariants(invariants, masses2, mu2=34)
        out.value("C4,4 at mu2 = 34", rescaled.form_factor("C4,4", **options))
        out.value("B3,3(2) pinch 3 at mu2 = 34", rescaled.form_factor("B3,3", [2], pinch=[3], **options))
