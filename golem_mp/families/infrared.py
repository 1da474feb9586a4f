"""The infrared-divergent triangles and boxes, as Ellis and Zanderighi number them."""

from dataclasses import replace

from golem_mp.families.choices import Choices, Miss, Shape
from golem_mp.families.exact_point import ExactPoint, from_steps, invariant, with_invariant
from golem_mp.kinematics.faces import spell
from golem_mp.kinematics.linear import ZERO, Matrix, Vector, added, minkowski, total
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.precision.backends.protocol import Exact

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
    return [_negative(mirrored(second, normal)), second, third, _negative(mirrored(third, normal))]


def mirrored(p: Vector, normal: Vector) -> Vector:
    """p − 2 (p·n) n / n², a Lorentz transformation that keeps rationals rational."""
    if not minkowski(normal, normal):
        raise Miss
    return added(p, normal, -2 * minkowski(p, normal) / minkowski(normal, normal))


def _negative(p: Vector) -> Vector:
    return [-part for part in p]
