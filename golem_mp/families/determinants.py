"""Points at which det G or det S, in units of the largest |S_ij|, has a chosen small size.

Both are quadratic in one invariant, in one squared mass, and in the distance that one r_i moves along a light-like
direction. So a plain point is drawn, and one such parameter is solved for.
"""

from collections.abc import Callable
from dataclasses import replace

from gmpy2 import isqrt, mpq

from golem_mp.families.choices import Choices, Miss, Shape
from golem_mp.families.exact_point import ExactPoint, with_invariant, with_offset
from golem_mp.kinematics.faces import Face, FaceGeometry, spell
from golem_mp.kinematics.linear import ONE, ZERO, added, submatrix
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.decimals import leading_place
from golem_mp.precision.exact import exact_complex, norm

ACCURACY = mpq(1, 10)
"""The size that is reached differs from the distance by at most this fraction of it."""
_LARGEST_FACE = {"det_g": 5, "det_s": 6}
"""In four dimensions the determinants of larger faces vanish."""
_FURTHEST_ROOT = 200
_REFINEMENTS = 4


def normalised_square(face: FaceGeometry, name: str) -> Exact:
    """|det G|² / m^2(N−1) or |det S|² / m^2N, with m = max|S_ij|."""
    return norm(getattr(face, name)) / _unit_square(face, name)


def _unit_square(face: FaceGeometry, name: str) -> Exact:
    return (max(norm(entry) for row in face.s for entry in row) or ONE) ** (len(face.s) - (name == "det_g"))


def parabola(function: Callable[[Exact], Exact]) -> tuple[Exact, Exact, Exact]:
    """The a, b, c of a function that is a x² + b x + c."""
    below, constant, above = function(-ONE), function(ZERO), function(ONE)
    return (above + below) / 2 - constant, (above - below) / 2, constant


def square_root(square: Exact, decimals: int) -> Exact:
    """A root of a real or complex rational, cut off after so many decimals."""
    if not square.imag:
        scale = 10**decimals
        root = mpq(isqrt(int(abs(square) * scale * scale)), scale)
        return root if square >= 0 else exact_complex(ZERO, root)
    modulus = square_root(norm(square), 2 * decimals)
    real, imag = (square_root(max(ZERO, (modulus + sign * square.real) / 2), decimals) for sign in (1, -1))
    return exact_complex(real, imag if square.imag > 0 else -imag)


def small_determinant(name: str, choices: Choices, shape: Shape) -> ExactPoint:
    """The face is the whole loop, unless its determinant vanishes in four dimensions."""
    start = choices.point(choices.masses2(shape.masses, shape.legs), shape.has_vectors, shells=True)
    members = choices.order(shape.legs)[: _LARGEST_FACE[name]]
    face = tuple(sorted(members))
    # With widths det S is complex, and it takes a complex parameter to make it small.
    moves_mass = name == "det_s" and shape.masses == "complex"
    moved = _path(choices, start, members, moves_mass)

    def geometry(x: Exact) -> FaceGeometry:
        return FaceGeometry(submatrix(moved(x).s, face, face))

    a, b, c = parabola(lambda x: getattr(geometry(x), name))
    places = 12 - leading_place(shape.distance)
    side, branch = choices.sign(), choices.sign()
    for aim in (side * shape.distance, -side * shape.distance):
        x = _solution(a, b, c, branch, places)
        for _ in range(_REFINEMENTS):
            x = _solution(a, b, c - aim * square_root(_unit_square(geometry(x), name), places), branch, places)
        if norm(x) > _FURTHEST_ROOT**2 or (x.imag >= 0 or x.real <= 0 if moves_mass else x.imag):
            continue
        # The shortest decimal that will do is the most readable.
        for decimals in range(max(0, places - 18 if b * b != 4 * a * c else (places - 24) // 2), places):
            short = _rounded(x, decimals)
            size = normalised_square(geometry(short), name) / shape.distance**2
            if (1 - ACCURACY) ** 2 <= size <= (1 + ACCURACY) ** 2 and (short.imag or not moves_mass):
                return replace(moved(short), tags=(f"propagators {spell(face)}",))
    raise Miss


def _path(choices: Choices, start: ExactPoint, members: Face, moves_mass: bool) -> Callable[[Exact], ExactPoint]:
    """The point as a function of one parameter, which belongs to the first of the members."""
    i, j = members[:2]
    if moves_mass:
        return lambda x: replace(start, masses2=(*start.masses2[:i], x, *start.masses2[i + 1 :]))
    if start.offsets is None:
        return lambda x: with_invariant(start, i, j, x)
    r, light = start.offsets[i], choices.on_shell(ZERO, 1)
    return lambda x: with_offset(start, i, added(r, light, x))


def _solution(a: Exact, b: Exact, c: Exact, branch: int, places: int) -> Exact:
    if not a and not b:
        raise Miss
    return _rounded((branch * square_root(b * b - 4 * a * c, 2 * places) - b) / (2 * a) if a else -c / b, places)


def _rounded(x: Exact, decimals: int) -> Exact:
    scale = 10**decimals
    return exact_complex(mpq(round(x.real * scale), scale), mpq(round(x.imag * scale), scale))
