"""Six-point form factors from momenta, with pinches, and with complex masses.

Six legs in four dimensions have det G = 0, which rounded invariants would miss. So give the momenta, all incoming.
"""

import golem_mp as gm
from golem_mp.demos._printout import Printout

BEAMS = [["0.5", 0, 0, "0.5"], ["0.5", 0, 0, "-0.5"]]

# Strings mean exactly what they say. These four sum to minus the beams, and the last two are exactly light-like.
TWO_MASSIVE_LEGS = [
    ["-0.18598675966473786", "0.0445283416507103", "-0.04312345594415792", "0.01112066130492705"],
    [
        "-0.3260119719967213291176363184565715",
        "-0.0854919753038379871305406078946792",
        "-0.0912611767043385453764122653169348",
        "0.2449925012533618600366465112785187",
    ],
    [
        "-0.2334989493644776138639573114903208",
        "-0.1167764318573055488105400378156648",
        "0.1915539256345823463202008014587008",
        "-0.0647465666346243463713749076146464",
    ],
    [
        "-0.2545023189740631970184063700531077",
        "0.157740065510433235941080645710344",
        "-0.057169292986085880943788536141766",
        "-0.1913665959236645636652716036638723",
    ],
]

# The paper's point, as doubles. They miss p² = 0 by a rounding error, which `from_momenta` repairs.
LIGHT_LIKE_LEGS = [
    [-0.19178191094854455, -0.12741179719830792, -0.08262476614903812, -0.11713105190592925],
    [-0.3366271228450654, 0.06648281097774976, 0.318937851474999, 0.08471424069160415],
    [-0.21604814388284127, 0.20363139428904325, -0.04415762355147767, -0.05710656720034106],
    [-0.2555428223235488, -0.1427024080684851, -0.1921554617744832, 0.08952337841466616],
]


def run(out: Printout) -> None:
    options = out.options  # digits=, backend= and so on
    out.heading("hexagon 1: sqrt(s) = 1, legs 3 and 4 of mass 0.175, massless propagators")
    loop = gm.Loop.from_momenta(BEAMS + TWO_MASSIVE_LEGS)

    # A hexagon has form factors of kind A only, since its momenta span the metric tensor.
    out.value("A6,0", loop.form_factor("A6,0", **options))
    out.value("A6,4(1,1,2,3)", loop.form_factor("A6,4", [1, 1, 2, 3], **options))

    # Pinches leave a pentagon, a box and a triangle. They reuse the integrals that the hexagon has computed.
    out.value("A5,0 pinch 3", loop.form_factor("A5,0", pinch=[3], **options))
    out.value("A4,0 pinch 2,5", loop.form_factor("A4,0", pinch=[2, 5], **options))
    out.value("A3,0 pinch 2,4,6", loop.form_factor("A3,0", pinch=[2, 4, 6], **options))

    # Propagator i follows leg i. A width is a negative imaginary part of its m².
    masses2 = ["0.037", "0", "0.015", "0.05", "0", "0.072-1e-10j"]
    out.heading(f"hexagon 2: light-like legs, m_i^2 = ({', '.join(masses2)})")
    loop = gm.Loop.from_momenta(BEAMS + LIGHT_LIKE_LEGS, masses2)
    for note in loop.notes:
        out.note(note)
    for labels in ([], [1], [2, 5], [1, 3, 3], [1, 2, 2, 3], [1, 2, 2, 4, 4], [1, 2, 4, 4, 4, 6]):
        name = f"A6,{len(labels)}"
        title = f"{name}({','.join(map(str, labels))})" if labels else name
        out.value(title, loop.form_factor(name, labels, **options))
