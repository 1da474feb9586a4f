"""The library's face for whole amplitudes: a closed fermion loop with all orderings of its legs."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any, Unpack

from golem_mp import dirac
from golem_mp.api.evaluation import shortfall
from golem_mp.api.loop import Loop, Number, Numbers
from golem_mp.api.numerators import EXACT, Rounding, Symbolic, rounding_warning
from golem_mp.api.value import Value
from golem_mp.errors import InputError, PrecisionWarning, quote
from golem_mp.kinematics import point
from golem_mp.kinematics.linear import ZERO
from golem_mp.kinematics.orderings import loop_masses
from golem_mp.kinematics.reading.numbers import read_list
from golem_mp.pickles import State, public
from golem_mp.precision.exact import Exact
from golem_mp.precision.roots import Roots
from golem_mp.reduction.fermion_loop import Leg, amplitude_of
from golem_mp.stability.request import Options, precision_of


@public("golem_mp")
class FermionLoop:
    """A closed loop of one fermion at one point, with up to six legs in all their orderings.

        A = Σ ∫ Tr[V_1 (q̸_1 + m) … V_N (q̸_N + m)] / Π (q_i² − m²),        q_i = k + p_1 + … + p_i

    The sum runs over the (N − 1)! orderings, and the measure is that of a `Loop`. There is no coupling, and no sign
    for the fermion loop. The tensor integrals are computed once, and shared by all amplitudes of the point.

    Args:
        momenta: The incoming legs, each as (E, x, y, z). They are read and repaired as in `Loop.from_momenta`.
        mass: The fermion's mass, not its square. A width is Im m < 0.
        mu2: The scale μ², on which only a divergent amplitude depends.
        exact: As in `Loop.from_momenta`.
        leg_masses2: As in `Loop.from_momenta`.
        incoming: As in `Loop.from_momenta`.

    >>> loop = FermionLoop([[1, 0, 0, 1], [1, 0, 0, -1], [-1, 1, 0, 0], [-1, -1, 0, 0]])
    >>> print(f"{abs(loop.amplitude('++++')[0]):.5}")
    8.0
    """

    def __init__(
        self,
        momenta: Numbers,
        mass: Number = 0,
        *,
        mu2: Number = 1,
        exact: bool = False,
        leg_masses2: Numbers = None,
        incoming: int | None = None,
    ) -> None:
        masses2 = loop_masses(momenta, mass)
        read = point.from_momenta(momenta, masses2, mu2=mu2, exact=exact, leg_masses2=leg_masses2, incoming=incoming)
        self._loop = Loop._announced(read)  # that of the first ordering

    @property
    def momenta(self) -> Any:
        """The exact incoming legs after any repair, as an array. Build polarisation vectors from these."""
        return self._loop.momenta

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to rounded input, and what looked suspicious in it."""
        return self._loop.notes

    def amplitude(self, legs: str | Sequence[object], **options: Unpack[Options]) -> Value:
        """The sum of all diagrams. The options are those of a `Loop`, without `part`, and the digits are the sum's.

        Args:
            legs: A string such as `"++s"`, or a list with an entry for each momentum. `+` and `-` are photons, whose
                helicities count as outgoing, and `s` is a scalar, with V = 1. An entry may also be a polarisation
                vector ε, for V = ε̸, or V itself: a `dirac.Matrix`, or 4 × 4 numbers in the chiral basis.
        """
        return self._values([legs], options)[0]

    def amplitudes(self, helicities: Sequence[str | Sequence[object]], **options: Unpack[Options]) -> list[Value]:
        """An `amplitude` for each entry of a list such as `["++s", "+-s"]`."""
        return self._values(read_list(helicities, "helicities"), options)

    def _values(self, helicities: Sequence[object], options: Options) -> list[Value]:
        precision = precision_of(options, Options)
        if options.get("part", "total") != "total":
            raise InputError("an amplitude has no part other than the total")
        wanted, roundings = [], [EXACT]
        for given in helicities:
            read = [_leg(leg, n) for n, leg in enumerate(_entries(given), start=1)]
            wanted.append(amplitude_of(self._loop._evaluation.point, [leg for leg, _ in read]))
            roundings += [rounding for _, rounding in read]
        values = self._loop._computed(wanted, precision)
        for text in (rounding_warning(min(roundings), precision.digits, "a leg"), shortfall(values, precision)):
            if text:
                warnings.warn(text, PrecisionWarning, stacklevel=3)
        return values

    def _state(self) -> State:
        return self._loop._state()

    def _restore(self, state: State) -> None:
        self._loop = Loop(point.Point._restored(state))

    def __repr__(self) -> str:
        return f"<FermionLoop with {self._loop.legs} legs>"


def _entries(legs: object) -> Sequence[object]:
    return list("".join(legs.split())) if isinstance(legs, str) else read_list(legs, "legs")


def _leg(given: object, number: int) -> tuple[Leg, Rounding]:
    if isinstance(given, str):
        return given, EXACT
    try:
        matrix = _matrix(given)
        parts: dict[Roots, list[list[Exact]]] = {}
        for (i, j), entry in matrix._entries.items():
            for roots, coefficient in entry.radicand().radicand:
                parts.setdefault(roots, [[ZERO] * 4 for _ in range(4)])[i][j] = coefficient
    except InputError:
        raise InputError(
            f"leg {number} = {quote(given)} must be '+', '-', 's', a vector of four numbers, or a Dirac matrix of "
            "numbers with no open index"
        ) from None
    rounding = min((entry.rounding for entry in matrix._entries.values()), default=EXACT)
    return tuple((roots, tuple(map(tuple, rows))) for roots, rows in parts.items()), rounding


def _matrix(given: object) -> dirac.Matrix:
    if isinstance(given, dirac.Matrix) and given._shape == (4, 4):
        return given
    rows = read_list(given, "it")
    if len(rows) != 4 or Symbolic.of(rows[0]) is not None:
        return dirac.slash(rows)
    return dirac.Matrix(((i, j), x) for i, row in enumerate(rows) for j, x in enumerate(dirac._components(row, "it")))
