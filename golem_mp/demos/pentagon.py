"""Five-point form factors at the paper's point, and two of its pinches.

With light-like legs and no masses, S holds only the invariants s_ij = (p_i + p_j)² of neighbouring legs.
"""

import golem_mp as gm
from golem_mp.demos._printout import Printout


def run(out: Printout) -> None:
    options = out.options  # digits=, backend= and so on
    s12, s23, s34, s45, s51 = 15, -3, 6, 2, -4
    out.heading(f"pentagon: s12, s23, s34, s45, s51 = {s12}, {s23}, {s34}, {s45}, {s51}")
    loop = gm.Loop.from_s(
        [
            [0, 0, s23, s51, 0],
            [0, 0, 0, s34, s12],
            [s23, 0, 0, 0, s45],
            [s51, s34, 0, 0, 0],
            [0, s12, s45, 0, 0],
        ]
    )

    # The name gives the propagators and the rank. A5,3(1,2,4) multiplies r_1^μ r_2^ν r_4^ρ in the rank-3 tensor.
    out.value("A5,0", loop.form_factor("A5,0", **options))
    out.value("A5,3(1,2,4)", loop.form_factor("A5,3", [1, 2, 4], **options))
    # With every Feynman parameter in the numerator, no infrared pole is left.
    out.value("A5,5(1,2,3,4,5)", loop.form_factor("A5,5", [1, 2, 3, 4, 5], **options))

    # A propagator that cancels against the numerator is pinched. The name counts those that remain.
    out.value("A4,0 pinch 3", loop.form_factor("A4,0", pinch=[3], **options))
    out.value("A3,0 pinch 1,4", loop.form_factor("A3,0", pinch=[1, 4], **options))
