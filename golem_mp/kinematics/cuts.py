"""The exact geometry of a cut: the other propagators on the phase space of two that are on shell."""

import itertools
from collections.abc import Iterator
from functools import cached_property

import gmpy2
from gmpy2 import mpc

from golem_mp.caching import cached_method
from golem_mp.errors import InputError, SingularError, UnavailableError
from golem_mp.kinematics.faces import Centre, Face, Geometry, labels_of, spell, subfaces
from golem_mp.kinematics.landau import LandauTest, Pinch, cone_edges
from golem_mp.kinematics.linear import ZERO, Matrix, Vector, dot, invert, submatrix
from golem_mp.precision.binary import power_of_two, private_context, to_mpc
from golem_mp.precision.exact import Exact, exact_complex, height


def check_cut(s: Matrix, edge: Face, face: Face) -> None:
    """Raise unless these two propagators can be put on shell at all."""
    for j in edge:
        if s[j][j].imag:
            raise InputError(f"propagator {j + 1} has a width, so it is never on shell and cannot be cut")
        if s[j][j] > 0:
            raise InputError(f"propagator {j + 1} has a negative squared mass, and cannot be cut")
    for i, j in itertools.combinations(face, 2):
        if 2 * s[i][j].imag != s[i][i].imag + s[j][j].imag:
            raise InputError(f"a cut needs real invariants, but (r{i + 1} - r{j + 1})^2 is complex")


class Channel:
    """In the rest frame of the cut, another propagator is m_l² − q_l² = A_l + B_l·n, for the direction n.

    With the centre c, ρ of the cut's edge E, and the Schur complement of its block of S,

        A_l = −(S c)_l − 2ρ,        Y_lm = A_l A_m − B_l·B_m = 2ρ (S_lm − S_lE S_E⁻¹ S_Em)
    """

    def __init__(self, geometry: Geometry, edge: Face) -> None:
        self._geometry, self.edge = geometry, edge
        (first, mixed), (_, second) = geometry[edge].s
        self.invariant = mixed - (first + second) / 2
        self.kallen = mixed * mixed - first * second
        self.is_open = mixed > 0 and self.kallen > 0

    @cached_property
    def centre(self) -> Centre:
        return self._geometry[self.edge].centre

    @cached_property
    def _rows(self) -> Matrix:
        return submatrix(self._geometry.s, self._geometry.whole, self.edge)

    @cached_property
    def a(self) -> Vector:
        return [-dot(row, self.centre.c) - 2 * self.centre.rho for row in self._rows]

    @cached_property
    def _solved(self) -> Matrix:
        return [[dot(line, row) for line in self._geometry[self.edge].inverse] for row in self._rows]

    def y(self, first: int, second: int) -> Exact:
        return 2 * self.centre.rho * (self._geometry.s[first][second] - dot(self._rows[first], self._solved[second]))

    def others(self, face: Face) -> Face:
        return tuple(member for member in face if member not in self.edge)

    def pinches(self, face: Face) -> Iterator[Pinch]:
        """Those of the open cut, other than infrared ones. The parameters of the cut propagators may be negative."""
        for others in subfaces(self.others(face)):
            on_shell = tuple(sorted(self.edge + others))
            if self._geometry[on_shell].det_s:
                continue
            y = [[self.y(first, second) for second in others] for first in others]
            if cone_edges([*y, [self.a[member] for member in others]]):
                raise SingularError(
                    f"propagators {spell(on_shell)} are on shell together all over the cut through {spell(self.edge)}, "
                    "which diverges: give a repeated propagator once, with a power",
                    labels_of(on_shell),
                )
            for x in filter(all, cone_edges(y)):
                weights = [dot(x, [self._solved[member][n] for member in others]) for n in (0, 1)]
                support = tuple(sorted((*others, *itertools.compress(self.edge, weights))))
                if not self._geometry[support].is_scaleless:
                    yield Pinch(support, on_shell, 1)

    def check_average(self, face: Face) -> None:
        """Real momenta have B² ≥ 0. Without them, a pole can cross the directions that are averaged over."""
        for pair in itertools.combinations_with_replacement(self.others(face), 2):
            first, second = (self.a[member].real for member in pair)
            if first * second < 0 or (not first and pair[0] == pair[1]):
                x = (abs(second), abs(first)) if first else (ZERO + 1, ZERO)
                if dot(x, [dot(x, [self.y(i, j) for j in pair]) for i in pair]).real >= 0:
                    members = spell(tuple(sorted({*self.edge, *pair})))
                    raise UnavailableError(
                        f"no real momenta have the invariants of propagators {members}, and the cut through "
                        f"{spell(self.edge)} is anomalous there: it is no phase-space integral"
                    )

    def check_pentagons(self, face: Face) -> None:
        """Raise unless the cut of each six-dimensional pentagon is an average that is finite at ε = 0."""
        for others in subfaces(self.others(face), 3, 4):
            members = tuple(sorted(self.edge + others))
            part = self._geometry[members]
            if not part.det_g:
                continue
            products = [[self.a[i] * self.a[j] - self.y(i, j) for j in others] for i in others]
            leading = (invert(submatrix(products, range(n), range(n)))[0] for n in (1, 2, 3))
            if len(others) > 3 or min(minor.real for minor in leading) <= 0:
                reason = f"no real four-dimensional momenta have the invariants of propagators {spell(members)}"
            elif not part.det_s:
                reason = f"det S = 0 for propagators {spell(members)}"
            else:
                continue
            raise UnavailableError(
                f"this integral holds the six-dimensional pentagon, whose cut is not computed: {reason}"
            )

    def meets_two_more(self, face: Face) -> bool:
        """Whether two more propagators are on shell in one direction of the open cut, for real momenta and masses."""
        pairs = itertools.combinations(self.others(face), 2)
        return any(self.y(i, i) < 0 and self.y(i, j) ** 2 <= self.y(i, i) * self.y(j, j) for i, j in pairs)


class CutLandauTest(LandauTest):
    """A cut has the singularities of the value that hold both its propagators, and some of the second sheet."""

    def __init__(self, geometry: Geometry, uncut: LandauTest, channel: Channel) -> None:
        super().__init__(geometry)
        self._uncut, self._channel = uncut, channel

    @cached_method
    def pinches(self, face: Face) -> list[Pinch]:
        channel = self._channel
        shared = [pinch for pinch in self._uncut.pinches(face) if set(channel.edge) <= set(pinch.on_shell)]
        if channel.is_open:
            shared += channel.pinches(face)
        elif channel.kallen:  # below the threshold, and not on it
            shared = [pinch for pinch in shared if pinch.support == channel.edge]
        return shared


def root_phases(quadratic: Vector, rates: Vector) -> tuple[float, float]:
    """For y₀ + 2h u + y₁ u² with −iδ times the rates added: arg d, and Arg((h + d)/y₁) − Arg((h − d)/y₁).

    Here d² = h² − y₀ y₁ and Re(d/h) ≥ 0. δ is far below any width that numbers so short can hold.
    """
    depth = 64 + 4 * sum(map(height, quadratic)) + 2 * max(map(height, rates))
    shift: Exact = exact_complex(0, -power_of_two(-depth))
    with private_context(2 * depth):
        y0, h, y1 = (to_mpc(y) + to_mpc(shift) * to_mpc(rate) for y, rate in zip(quadratic, rates, strict=True))
        d = gmpy2.sqrt(h * h - y0 * y1)
        d = -d if (d * h.conjugate()).real < 0 else d
        numbers = d, (h + d) * y1.conjugate(), y0 * (h + d).conjugate()
    with private_context(53):
        of_d, first, second = (float(gmpy2.phase(mpc(+z.real, +z.imag))) for z in numbers)
    return of_d, first - second
