"""A kinematic point, from any of the four ways to give one."""

import itertools
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cache, partial, reduce

from golem_mp.errors import InputError, quote
from golem_mp.kinematics.faces import Face
from golem_mp.kinematics.linear import ZERO, Matrix, added, difference, minkowski, symmetric, total
from golem_mp.kinematics.reading.entries import (
    Parameters,
    Row,
    Table,
    legs_of_invariants,
    read_entry,
    read_incoming,
    read_leg_masses,
    read_masses,
    read_matrix,
    read_scale,
    read_vectors,
)
from golem_mp.kinematics.reading.irrational import IrrationalPoint, cayley
from golem_mp.kinematics.reading.near_misses import (
    Snap,
    largest_part,
    near_singularities,
    number_slack,
    onto_shells,
    onto_singularity,
    singularity_note,
)
from golem_mp.kinematics.reading.numbers import Reading, read_list
from golem_mp.kinematics.reading.repair import Legs, read_legs, squares_on_shell
from golem_mp.kinematics.reading.rounding import Note, square_slack
from golem_mp.kinematics.route import Route, on_first_sheet
from golem_mp.pickles import State, assign, fields_of
from golem_mp.precision.decimals import brief
from golem_mp.precision.exact import Exact, ExactLike, norm


@dataclass(frozen=True)
class Point:
    """S_ij = (r_i − r_j)² − m_i² − m_j² and μ², exactly."""

    s: Matrix
    mu2: Exact
    offsets: Matrix | None = None
    """The r_i, if they are known."""
    is_literal: bool = False
    """The user asked for no repairs and no warnings about rounded numbers."""
    is_snapped: bool = False
    notes: tuple[Note, ...] = ()
    irrational: IrrationalPoint | None = None
    """The true point, if the numbers above only approximate it. Zeros and mass shells are exact even then."""
    route: Route | None = None
    """The way here from a physical point, which chooses the sheet."""

    @property
    def masses2(self) -> list[Exact]:
        return [-row[i] / 2 for i, row in enumerate(self.s)]

    def invariant(self, i: int, j: int) -> Exact:
        """(r_i − r_j)²."""
        return self.s[i][j] - (self.s[i][i] + self.s[j][j]) / 2

    def __setstate__(self, state: State | list[object]) -> None:
        """The pickles of 0.1.0 hold a list of the fields before `route`."""
        assign(self, state if isinstance(state, dict) else dict(zip(Point.__annotations__, state, strict=False)))

    def _state(self) -> State:
        source = self.irrational
        irrational = source and (fields_of(source.build), [list(map(Reading._state, row)) for row in source.rows])
        plain = {"notes": list(map(astuple, self.notes)), "route": self.route and self.route._state()}
        return fields_of(self) | plain | {"irrational": irrational}

    @staticmethod
    def _restored(state: State) -> "Point":
        source = None
        if state["irrational"]:
            layout, rows = state["irrational"]
            *table, masses, (mu2,) = (list(map(Reading._restored, row)) for row in rows)
            source = IrrationalPoint(Layout(**layout), table, masses, mu2)
        notes, route = tuple(itertools.starmap(Note, state["notes"])), state.get("route")
        return replace(Point(**state), notes=notes, irrational=source, route=route and Route._restored(route))

    def reordered(self, order: Sequence[int]) -> "Point":
        """With the legs in another order, such as (1, 3, 2, 4). The masses stay where they are."""
        if source := self.irrational:
            assert isinstance(source.build, Layout)
            source = source.built_by(replace(source.build, orders=(*source.build.orders, tuple(order))))
            s = source.approximation(source.resolution, keep_rank=False).s
            return replace(self, s=s, offsets=source.offsets, irrational=source)
        r = self.offsets
        offsets = r and list(itertools.accumulate((difference(r[leg - 1], r[leg - 2]) for leg in order), added))
        return replace(self, s=reordered(self.s, order), offsets=offsets)


@dataclass(frozen=True, slots=True)
class Layout:
    """How a table of numbers gives a point. An irrational point is built anew for each precision of its numbers."""

    kind: str
    """`s`, `invariants`, `momenta` or `offsets`."""
    exact: bool
    snap: Snap = False
    stated: tuple[int, ...] = ()
    """The legs whose p² follow the vectors in the table, as its last row."""
    incoming: int | None = None
    orders: tuple[tuple[int, ...], ...] = ()
    """The legs are put in these orders afterwards."""

    def __call__(self, table: Table, masses: Row, mu2: Exact) -> Point:
        if self.exact and self.snap:
            raise InputError("exact and snap exclude each other: one forbids the move that the other asks for")
        build = _from_squares if self.kind in ("s", "invariants") else _from_legs
        return reduce(Point.reordered, self.orders, build(self, table, masses, mu2))


def form_of_legs(s: Matrix, legs: Container[int]) -> ExactLike:
    """v·S·v, which is −2 times the square of the sum of these legs. That sum is Σ v_i r_i, with Σ v = 0."""
    v = {i: weight for i in range(len(s)) if (weight := (i in legs) - ((i + 1) % len(s) in legs))}
    return sum(s[i][j] if v[i] == v[j] else -s[i][j] for i in v for j in v)


def reordered(s: Matrix, order: Sequence[int]) -> Matrix:
    """S for another order of the legs. It is linear in S, whose entries may be of any ring."""
    result = [list(row) for row in s]
    for i, j in itertools.combinations(range(len(s)), 2):
        legs = {leg - 1 for leg in order[i + 1 : j + 1]}
        result[i][j] = result[j][i] = (s[i][i] + s[j][j] - form_of_legs(s, legs)) / 2
    return result


@cache
def invariant_pairs(legs: int) -> Sequence[tuple[int, int]]:
    """The propagators of each invariant in the order of LoopTools and COLLIER: by distance round the loop."""
    pairs = (((i + step) % legs, i) for step in range(1, legs // 2 + 1) for i in range(legs))
    return tuple(dict.fromkeys((max(pair), min(pair)) for pair in pairs))


def from_s(
    s: object, *, mu2: object = 1, exact: bool = False, snap: Snap = False, parameters: Parameters = None
) -> Point:
    table = read_matrix(s, parameters)
    for i, j in itertools.combinations(range(len(table)), 2):
        if table[i][j].value != table[j][i].value:
            upper, lower = (quote(read_list(read_list(s, "s")[a], "s")[b]) for a, b in ((i, j), (j, i)))
            raise InputError(f"s is not symmetric: s({i + 1},{j + 1}) = {upper}, but s({j + 1},{i + 1}) = {lower}")
    return _made(Layout("s", exact, snap), table, [], read_scale(mu2, parameters))


def from_invariants(
    invariants: object,
    masses2: object = None,
    *,
    mu2: object = 1,
    exact: bool = False,
    snap: Snap = False,
    parameters: Parameters = None,
) -> Point:
    given = read_list(invariants, "invariants")
    legs = legs_of_invariants(len(given))
    masses = read_masses(masses2, legs, parameters)
    squares = [[Reading(ZERO)] * legs for _ in range(legs)]
    for (i, j), entry in zip(invariant_pairs(legs), given, strict=True):
        squares[i][j] = squares[j][i] = read_entry(entry, f"invariant p{i}{j}", parameters)
    return _made(Layout("invariants", exact, snap), squares, masses, read_scale(mu2, parameters))


def from_vectors(
    vectors: object,
    masses2: object = None,
    *,
    kind: str,
    mu2: object = 1,
    exact: bool = False,
    leg_masses2: object = None,
    incoming: object = None,
    parameters: Parameters = None,
) -> Point:
    table = read_vectors(vectors, kind, parameters)
    scale, masses = read_scale(mu2, parameters), read_masses(masses2, len(table), parameters)
    stated = read_leg_masses(leg_masses2, len(table), parameters)
    layout = Layout(kind, exact, stated=tuple(stated), incoming=read_incoming(incoming, len(table)))
    return _made(layout, [*table, list(stated.values())] if stated else table, masses, scale)


from_momenta = partial(from_vectors, kind="momenta")
from_offsets = partial(from_vectors, kind="offsets")
READERS: dict[str, Callable[..., Point]] = {
    "s": from_s,
    "invariants": from_invariants,
    "momenta": from_momenta,
    "offsets": from_offsets,
}


def _made(build: Layout, table: Table, masses: Row, mu2: Reading) -> Point:
    if not _blur([*table, masses, [mu2]]):
        return build(table, masses, mu2.value)
    source = IrrationalPoint(replace(build, snap=build.snap and "noise"), table, masses, mu2)
    sharp: Point = source.sharp()
    if sharp.is_snapped:
        raise InputError("snap cannot move a point with irrational numbers: write the rounded invariants exactly")
    if source.is_rational:
        return replace(sharp, **source.approximation(source.resolution)._asdict())
    s, scale, _ = source.approximation(source.resolution, keep_rank=False)
    return replace(sharp, s=s, mu2=scale, offsets=source.offsets, irrational=source)


def _from_squares(layout: Layout, table: Table, masses: Row, mu2: Exact) -> Point:
    """From the (r_i − r_j)² and the masses, or from S, whose diagonal stands for the masses."""
    values, is_matrix = [[entry.value for entry in row] for row in table], layout.kind == "s"
    s = values if is_matrix else cayley(values, [mass.value for mass in masses])
    if layout.exact:
        return Point(on_first_sheet(s), mu2, is_literal=True)
    largest, blur = largest_part(s), _blur([*table, masses])
    if is_matrix:
        masses = [row[i] for i, row in enumerate(table)]
        slack = [[number_slack(x, largest * (i != j)) for j, x in enumerate(row)] for i, row in enumerate(table)]
    else:
        slack = cayley([[number_slack(x, largest) for x in row] for row in table], [-number_slack(m) for m in masses])
    notes = list(onto_shells(s, table, masses, layout.snap, is_matrix=is_matrix))
    return _beside_singularities(s, slack, blur, mu2, notes, layout.snap)


def _from_legs(layout: Layout, table: Table, masses: Row, mu2: Exact) -> Point:
    vectors, stated, exact = table[: len(masses)], dict(zip(layout.stated, table[-1], strict=False)), layout.exact
    legs = read_legs(
        vectors, masses, stated, are_offsets=layout.kind == "offsets", incoming=layout.incoming, exact=exact
    )
    offsets = list(itertools.accumulate(legs.momenta, added, initial=legs.origin))[1:]
    has_offsets = legs.repair is None or legs.repair.is_on_shell
    if legs.repair and not has_offsets:
        squares = squares_on_shell(legs.repair, offsets)
    else:
        squares = symmetric(len(offsets), lambda i, j: minkowski(*[difference(offsets[i], offsets[j])] * 2))
    s = cayley(squares, [mass.value for mass in masses])
    notes = [*legs.notes, *(() if exact else _singularity_notes(s, legs, masses, _blur([*table, masses])))]
    return Point(s, mu2, offsets if has_offsets else None, is_literal=exact and has_offsets, notes=tuple(notes))


def _singularity_notes(s: Matrix, legs: Legs, masses: Row, blur: Exact) -> Iterator[Note]:
    def between(i: int, j: int) -> Exact:
        if j - i in (1, len(s) - 1) and (j if j - i == 1 else 0) in legs.shells:
            return ZERO
        return square_slack(total(legs.momenta[i + 1 : j + 1]), total(legs.gives[i + 1 : j + 1]))

    slack = cayley(symmetric(len(s), between), [-number_slack(mass) for mass in masses])
    advice = "taken as written (to be on it, write the numbers exactly, or give invariants and snap)"
    for i, j in itertools.combinations(range(len(s)), 2):
        # With a massless propagator, S_ij = 0 is an infrared pole. The legs have been seen to.
        is_infrared = 1 < j - i < len(s) - 1 and not s[i][i] * s[j][j]
        if is_infrared and blur * slack[i][j] ** 2 < norm(s[i][j]) <= (10 * slack[i][j]) ** 2:
            shell = "a mass shell" if s[i][i] + s[j][j] else "zero"
            yield Note(f"(r{i + 1} - r{j + 1})^2 misses {shell} by only {brief(s[i][j])}: {advice}", True)
    yield from (singularity_note(face, advice) for face in near_singularities(s, slack, blur))


def _blur(table: Table) -> Exact:
    return max([entry.blur for row in table for entry in row])


def _beside_singularities(s: Matrix, slack: Matrix, blur: Exact, mu2: Exact, notes: list[Note], snap: Snap) -> Point:
    """Point out the singularities within the slack of S, or snap the point onto them."""
    if not (near := list(near_singularities(on_first_sheet(s), slack, blur))):
        return Point(s, mu2, is_snapped=not all(note.is_warning for note in notes), notes=tuple(notes))
    table: Table = [[Reading(entry) for entry in row] for row in s]
    snapped: list[Face] = []
    for face in near if snap is True else ():
        if moved := onto_singularity(table, slack, face, snapped):
            table = moved
            snapped.append(face)
            notes.append(singularity_note(face, "snapped there", is_warning=False))
    s = [[entry.value for entry in row] for row in table]
    left = near_singularities(s, slack, max(blur, _blur(table)))
    stuck = "taken as written (to be on it, write the numbers exactly)"
    notes += [singularity_note(face, stuck) if snap else singularity_note(face) for face in left]
    point = _made(Layout("s", exact=True), table, [], Reading(mu2)) if _blur(table) else Point(s, mu2)
    return replace(point, is_literal=False, is_snapped=not all(n.is_warning for n in notes), notes=tuple(notes))
