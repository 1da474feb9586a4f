"""The recipe of each family: regular points, small determinants, special configurations, and infrared divergences."""

import itertools
from collections.abc import Callable
from dataclasses import replace

from gmpy2 import isqrt, mpq

from golem_mp.families.choices import Choices, Miss, Shape
from golem_mp.families.exact_point import (
    ExactPoint,
    from_steps,
    from_vectors,
    invariant,
    restricted,
    with_invariant,
    with_offset,
)
from golem_mp.kinematics.faces import Face, FaceGeometry, spell, subfaces
from golem_mp.kinematics.linear import ONE, ZERO, Matrix, Vector, added, dot, minkowski, submatrix, total
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.precision.decimals import leading_place
from golem_mp.precision.exact import Exact, exact_complex, norm

_ACCURACY = mpq(1, 10)
"""The size that is reached differs from the distance by at most this fraction of it."""
_LARGEST_FACE = {"det_g": 5, "det_s": 6}
"""In four dimensions the determinants of larger faces vanish."""
_FURTHEST_ROOT = 200
_REFINEMENTS = 4

# The infrared-divergent triangles and boxes, as Ellis and Zanderighi number them.
# The p² of the legs, then the m² of the propagators; leg i joins propagators i and i + 1.
# A letter is a squared mass, and a dot is a leg that is on no shell.
_TRIANGLES = ("00. 000", "0.. 000", "0.. 00a", "0.a 00a", "0aa 00a", "a.b 0ab")
_BOXES = (
    *("0000 0000", "000. 0000", "0.0. 0000", "00.. 0000", "0... 0000"),
    *("00aa 000a", "00a. 000a", "00.. 000a", "0..a 000a", "0... 000a"),
    *("0a.b 00ab", "0a.. 00ab", "0... 00ab", "aabb 0a0b", "a..b 0a0b", "a..b 0acb"),
)
PATTERNS = {
    f"ir-{kind}-{number}": pattern.split()
    for kind, patterns in (("triangle", _TRIANGLES), ("box", _BOXES))
    for number, pattern in enumerate(patterns, start=1)
}


def generic(choices: Choices, shape: Shape) -> ExactPoint:
    """No leg is on a shell, and every face of two to five propagators has det G and det S above the distance."""
    point = choices.point(choices.masses2(shape.masses, shape.legs), shape.has_vectors, shells=False)
    for i, j in itertools.combinations(range(shape.legs), 2):
        if -point.s[i][j] in (point.masses2[i], point.masses2[j]):
            raise Miss
    for face in subfaces(tuple(range(shape.legs)), smallest=2, largest=5):
        geometry = FaceGeometry(submatrix(point.s, face, face))
        if any(_normalised_square(geometry, name) <= shape.distance**2 for name in ("det_g", "det_s")):
            raise Miss
    return point


def euclidean(choices: Choices, shape: Shape) -> ExactPoint:
    """Every invariant is below −distance."""
    masses2 = choices.masses2(shape.masses, shape.legs)
    if shape.has_vectors:
        offsets = [[choices.decimal(-1, 1), *(choices.decimal(-4, 4) for _ in range(3))] for _ in masses2]
        point = from_vectors(offsets, masses2)
    else:
        point = ExactPoint(tuple(-choices.decimal(1, 20) for _ in invariant_pairs(shape.legs)), tuple(masses2))
    if any(square >= -shape.distance for square in point.invariants):
        raise Miss
    return point


def collision(choices: Choices, shape: Shape) -> ExactPoint:
    """Legs 1 and 2 are light-like beams. The others leave, light-like or on the shell of an adjacent mass."""
    masses2 = choices.masses2(shape.masses, shape.legs)
    squares = [choices.shell(masses2[i - 1], masses2[i]) or ZERO for i in range(2, shape.legs)]
    if shape.legs == 3:
        squares = [squares[0] or choices.decimal(1, 30)]
    legs = collided(choices.outgoing(squares), choices.on_shell(ZERO, 1))
    if any(abs(minkowski(p, q)) <= shape.distance for p, q in itertools.combinations(legs, 2)):
        raise Miss
    return from_vectors(list(itertools.accumulate(legs, added)), masses2)


def collided(outgoing: Matrix, beam: Vector) -> Matrix:
    """All legs as incoming: two light-like ones, the first along `beam`, that add up to the outgoing ones."""
    whole = total(outgoing)
    if not minkowski(whole, beam):
        raise Miss
    first = [part * minkowski(whole, whole) / (2 * minkowski(whole, beam)) for part in beam]
    return [first, added(whole, first, -1), *map(_negative, outgoing)]


def _normalised_square(face: FaceGeometry, name: str) -> Exact:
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
    """det G or det S, in units of the largest |S_ij|, has the size of the distance.

    Both are quadratic in one invariant, in one squared mass, and in the distance that one r_i moves along a light-like
    direction. So a plain point is drawn, and one such parameter is solved for. The face is the whole loop, unless its
    determinant vanishes in four dimensions.
    """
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
            size = _normalised_square(geometry(short), name) / shape.distance**2
            if (1 - _ACCURACY) ** 2 <= size <= (1 + _ACCURACY) ** 2 and (short.imag or not moves_mass):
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


def threshold(choices: Choices, shape: Shape) -> ExactPoint:
    """One invariant is (m_i + m_j)² (1 ± distance), or the same at a pseudo-threshold; ±distance with no masses."""
    point = choices.point(choices.masses2(shape.masses, shape.legs, is_square=True), shape.has_vectors, shells=True)
    i, j = sorted(choices.order(shape.legs)[:2])
    m_i, m_j = (square_root(point.masses2[n].real, 2) for n in (i, j))
    is_pseudo = choices.one_of((False, False, False, bool(m_i and m_j and m_i != m_j)))
    edge = (m_i - m_j if is_pseudo else m_i + m_j) ** 2
    square = edge + choices.sign() * shape.distance * (edge or 1)
    point = _with_square(choices, point, i, j, square)
    return replace(point, tags=(f"propagators {spell((i, j))}", *(["pseudo-threshold"] if is_pseudo else [])))


def _with_square(choices: Choices, point: ExactPoint, i: int, j: int, square: Exact) -> ExactPoint:
    """The point with this (r_i − r_j)². If it has four-vectors, r_j is drawn anew."""
    if point.offsets is None:
        return with_invariant(point, i, j, square)
    return with_offset(point, j, added(point.offsets[i], choices.leg(square)))


def mass_hierarchy(choices: Choices, shape: Shape) -> ExactPoint:
    """The lightest squared mass is `distance` times the heaviest. The invariants have the size of either."""
    masses2 = choices.masses2(shape.masses, shape.legs)
    massive = [i for i in choices.order(shape.legs) if masses2[i]]
    if len(massive) < 2:
        raise Miss
    light = massive[: choices.integer(1, len(massive) - 1)]
    heaviest = max((masses2[i] for i in massive), key=lambda mass2: mass2.real)
    masses2[massive[-1]] = heaviest
    for n, i in enumerate(light):
        masses2[i] = shape.distance * (heaviest + masses2[i] if n else heaviest)
    if shape.distance * 2 > 1 or any(0 < mass2.real < masses2[light[0]].real for mass2 in masses2):
        raise Miss
    unit = choices.one_of((ONE, 1 / shape.distance))
    return choices.point([mass2 * unit for mass2 in masses2], shape.has_vectors, shells=True)


def degenerate(choices: Choices, shape: Shape) -> ExactPoint:
    """A determinant is exactly zero, and then one invariant or one energy is moved by the distance."""
    ways = [_zero_leg, _at_threshold] if shape.masses != "complex" else [_zero_leg]
    if shape.legs > 2:
        ways += [_dependent, _dependent]
    if shape.legs > 2 and not shape.has_vectors and shape.masses != "complex":
        ways += [_null_vector]
    point = choices.one_of(ways)(choices, replace(shape, distance=ZERO))
    last = shape.legs - 1
    if point.offsets is not None and shape.has_vectors:
        moved = with_offset(point, last, added(point.offsets[last], [shape.distance, ZERO, ZERO, ZERO]))
    else:
        moved = with_invariant(point, last - 1, last, invariant(point, last - 1, last) + shape.distance)
    return replace(moved, tags=point.tags)


def _zero_leg(choices: Choices, shape: Shape) -> ExactPoint:
    """r_N = r_(N−1)."""
    masses2 = choices.masses2(shape.masses, shape.legs)
    smaller = choices.point(masses2[:-1], shape.has_vectors, shells=True)
    doubled = restricted(smaller, (*range(smaller.legs), smaller.legs - 1))
    return replace(doubled, masses2=tuple(masses2), tags=("zero momentum",))


def _at_threshold(choices: Choices, shape: Shape) -> ExactPoint:
    """det S = 0 for the last two propagators."""
    masses2 = choices.masses2(shape.masses, shape.legs, is_square=True)
    point = choices.point(masses2, shape.has_vectors, shells=True)
    last = shape.legs - 1
    square = (square_root(masses2[-2], 2) + choices.sign() * square_root(masses2[-1], 2)) ** 2
    point = _with_square(choices, point, last - 1, last, square)
    return replace(point, tags=("at a threshold or pseudo-threshold",))


def _dependent(choices: Choices, shape: Shape) -> ExactPoint:
    """r_N lies on the line, in the plane or in the space of up to four propagators before it."""
    point = choices.point(choices.masses2(shape.masses, shape.legs), True, shells=True)
    assert point.offsets is not None
    *others, base = point.offsets[-1 - choices.integer(2, min(shape.legs - 1, 4)) : -1]
    r: Vector = base
    for other in others:
        r = added(r, added(other, base, -1), _weight(choices))
    return replace(with_offset(point, shape.legs - 1, r), tags=("dependent momenta",))


def _null_vector(choices: Choices, shape: Shape) -> ExactPoint:
    """The last row of S is a combination v of the others, and S_12 is such that v·S·v is −2 m_N²."""
    point = choices.point(choices.masses2(shape.masses, shape.legs), False, shells=True)
    last, masses2 = shape.legs - 1, point.masses2
    v = [_weight(choices) for _ in range(last)]
    miss = point.s[last][last] - dot(v, [dot(v, row[:last]) for row in point.s[:last]])
    point = with_invariant(point, 0, 1, invariant(point, 0, 1) + miss / (2 * v[0] * v[1]))
    for i, row in enumerate(point.s[:last]):
        point = with_invariant(point, i, last, dot(v, row[:last]) + masses2[i] + masses2[last])
    return replace(point, tags=("det S = 0",))


def _weight(choices: Choices) -> Exact:
    return choices.one_of((mpq(2), mpq(-1), mpq(1, 2), mpq(-2), mpq(-1, 2), mpq(5, 4)))


def is_massive(name: str) -> bool:
    return PATTERNS[name][1].strip("0") != ""


def divergent(name: str, choices: Choices, shape: Shape) -> ExactPoint:
    """The first three or four propagators have the pattern, with each shell missed by the distance."""
    legs, propagators = PATTERNS[name]
    members = len(legs)
    letters = {"0": ZERO}
    for letter in sorted(set(propagators) - {"0"}):
        # A real momentum cannot be on the shell of a mass with a width.
        own = choices.mass2(has_width=shape.masses == "complex" and letter not in legs)
        letters[letter] = letters.get("a", own) if shape.masses == "equal" else own
    others = choices.masses2(shape.masses, shape.legs - members)
    if shape.masses == "equal" and "a" in letters:
        others = [letters["a"]] * len(others)
    masses2 = [*(letters[letter] for letter in propagators), *others]
    squares = [None if letter == "." else letters[letter] + shape.distance for letter in legs]
    pinned = {frozenset((i, (i + 1) % members)): square for i, square in enumerate(squares) if square is not None}

    if shape.has_vectors:
        steps = [*_polygon(choices, squares)[:-1], *(choices.vector() for _ in others)]
        point = from_steps(steps, masses2)
    else:
        point = choices.point(masses2, False, shells=False)
        for (i, j), square in pinned.items():
            point = with_invariant(point, i, j, square)
    for i, j in invariant_pairs(members):
        if frozenset((i, j)) not in pinned and invariant(point, i, j) in (ZERO, masses2[i], masses2[j]):
            raise Miss
    return replace(point, tags=(name, f"propagators {spell(tuple(range(members)))}"))


def any_divergent(choices: Choices, shape: Shape) -> ExactPoint:
    """Any pattern that fits: the triangles for three legs, the boxes for four, and either within more."""
    names = [name for name, (legs, _) in PATTERNS.items() if shape.legs > 4 or len(legs) == shape.legs]
    fitting = [name for name in names if is_massive(name) != (shape.masses == "massless")]
    return divergent(choices.one_of(fitting), choices, shape)


def _polygon(choices: Choices, squares: list[Exact | None]) -> Matrix:
    """Legs that have these squares and sum to zero."""
    if None in squares:
        free = squares.index(None)
        legs = [choices.leg(square) for i, square in enumerate(squares) if i != free]
        return [*legs[:free], _negative(total(legs)), *legs[free:]]
    if len(squares) == 3:
        # Between two equal time-like momenta, only zero is light-like.
        if squares[0]:
            raise Miss
        second = choices.leg(squares[1])
        return [[ZERO] * 4, second, _negative(second)]
    # Legs 1 and 4 have the squares of legs 2 and 3, so they are their images in a mirror that keeps p_2 + p_3.
    second, third, other = choices.leg(squares[1]), choices.leg(squares[2]), choices.vector()
    whole = added(second, third)
    normal = added([part * minkowski(whole, whole) for part in other], whole, -minkowski(whole, other))
    return [_negative(_mirrored(second, normal)), second, third, _negative(_mirrored(third, normal))]


def _mirrored(p: Vector, normal: Vector) -> Vector:
    """p − 2 (p·n) n / n², a Lorentz transformation that keeps rationals rational."""
    if not minkowski(normal, normal):
        raise Miss
    return added(p, normal, -2 * minkowski(p, normal) / minkowski(normal, normal))


def _negative(p: Vector) -> Vector:
    return [-part for part in p]
