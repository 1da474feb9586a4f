"""Calls in the style of LoopTools, with two to five propagators.

`from_invariants` takes the arguments in LoopTools' order: the legs' p², then s12, s23 and so on. Its propagator 0
has the label 1, so the index i of a Passarino–Veltman coefficient is the label i + 1. No sign or factor enters:
X_i… is a form factor of kind A, and X_00i… one of kind B.

Each line of output is named by the call of `golem_mp.compat.golem95` that gives its coefficients one by one.
"""

import golem_mp as gm
from golem_mp import limits
from golem_mp.compat import golem95
from golem_mp.demos._printout import Printout, spelled


def run(out: Printout) -> None:
    options = out.options  # digits=, backend= and so on
    out.heading("bubble: p^2 = 3, no masses")
    bubble = gm.Loop.from_invariants([3], masses2=[0, 0], mu2=1)
    out.value("gb0i('bb0')", bubble.form_factor("A2,0", **options))
    out.value("gb0i('bb1')", bubble.form_factor("A2,1", [2], **options))
    out.value("gb0i('bb11')", bubble.form_factor("A2,2", [2, 2], **options))
    out.value("gb0i('bb00')", bubble.form_factor("B2,2", **options))
    # LoopTools has no index for its propagator 0. Form factors treat all propagators alike.
    out.value("A2,1(1)", bubble.form_factor("A2,1", [1], **options))
    out.value("A2,2(1,1)", bubble.form_factor("A2,2", [1, 1], **options))
    out.value("A2,2(1,2)", bubble.form_factor("A2,2", [1, 2], **options))

    out.heading("triangle: p_i^2 = 3, 4, 5")
    out.value("gc0i('cc0')", gm.Loop.from_invariants([3, 4, 5]).form_factor("A3,0", **options))

    out.heading("box: p_i^2 = 3, 4, 5, 6; s12, s23 = 100, -2")
    out.value("gd0i('dd0')", gm.Loop.from_invariants([3, 4, 5, 6, 100, -2]).form_factor("A4,0", **options))

    out.heading("pentagon: light-like legs; s12, s23, s34, s45, s51 = 100, -2, 6, 7, -4")
    pentagon = gm.Loop.from_invariants([0, 0, 0, 0, 0, 100, -2, 6, 7, -4])
    out.value("ge0i('ee0')", pentagon.form_factor("A5,0", **options))

    # The box once more, call for call as in Fortran. After the invariants come four m², μ², and the power of ε.
    out.heading("the box, as gd0i('dd0', 3, 4, 5, 6, 100, -2, 0, 0, 0, 0, 1, 0)")
    before = golem95.parametre.digits
    golem95.parametre.digits = min(out.digits + 6, limits.DIGITS)  # the real part is small, and gets its own digits
    try:
        finite = golem95.gd0i("dd0", 3, 4, 5, 6, 100, -2, 0, 0, 0, 0, 1, 0)
    finally:
        golem95.parametre.digits = before  # as in Fortran, the settings are global
    out.text("real part", spelled(finite.real, out.digits))
    out.text("imaginary part", spelled(finite.imag, out.digits))
