"""The library's face: a kinematic point that is asked for values."""

from __future__ import annotations

import copy
import threading
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, Unpack

import numpy as np
from numpy.typing import NDArray

from golem_mp.api.batched_requests import Habit, PointRequest
from golem_mp.api.evaluation import Evaluation, shortfall
from golem_mp.api.numerators import EXACT, Symbolic, called, mapped, mass_warning, polynomials_of, rounding_warning
from golem_mp.api.value import Value
from golem_mp.errors import GolemError, KinematicsWarning, PrecisionWarning
from golem_mp.kinematics import point
from golem_mp.kinematics.linear import momenta_of
from golem_mp.kinematics.reading.expressions import read_parameters
from golem_mp.pickles import State, public
from golem_mp.reduction import quantities
from golem_mp.reduction import tensor_quantities as tensors
from golem_mp.stability.indicators import Indicator
from golem_mp.stability.request import Options, Precision, precision_of

Number: TypeAlias = Any
Numbers: TypeAlias = Any
Path: TypeAlias = Mapping[str, Numbers] | None
Parameters: TypeAlias = Mapping[str, Number] | None


@public("golem_mp")
class Loop:
    """One kinematic point of a one-loop integral. Make one with a `from_…` method.

    Numbers may be integers, fractions, decimals, strings, or NumPy, mpmath and gmpy2 numbers, and are read
    exactly; a float means its shortest decimal spelling. A string may be an expression such as `"2*sqrt(3)"`; `s`,
    `mu2` and `offsets` then only approximate the point. Propagators count from 1. The point's geometry and
    master integrals are computed once, and shared by all that is asked of it.

    The methods that return values share these options:

    - `digits`: the least number of good digits. The default is 15; with `backend="float64"` it is 8, and with
      `"longdouble"` 11.
    - `backend`: the arithmetic to start in: `"float64"`, `"longdouble"`, `"mpmath"`, `"mpfr"` or `"arb"`. By
      default, the cheapest that can give the digits.
    - `escalate`: whether to re-evaluate at a higher precision when digits are lost. With `False`, `mpmath`
      and `mpfr` work with `digits` digits. A value that falls short comes with a `PrecisionWarning`.
    - `method`: `"reduce"` goes down to the masters. `"quadrature"` stops at massless triangles and boxes, and takes
      them as one-dimensional integrals, which need no 1/det G. `"auto"` chooses. `"ray"` reduces, and
      takes every triangle and box from the ray integral, as a check on the closed forms.
    - `quadrature`: a [`Quadrature`][golem_mp.Quadrature], with the integrator, its tolerance and the cuts of `"auto"`.
    - `prove`: whether to give a certain enclosure, as `value.radius`. It needs python-flint.
    - `part`: `"total"`, or `"rational"` for Golem95's rational part.
    - `convention`: the normalisation of `"golem95"`, `"looptools"`, `"collier"`, `"qcdloop"`, `"oneloop"`,
      `"msbar"` (Package-X) or `"feyncalc"`, or `"bare"` for the integral with no Γ functions divided out.
    - `order`: the last power of ε in the series, from 0 to 6.
    - `epsilon`: a number at which to evaluate instead of expanding. The result is `value[0]`.
    - `powers`: the power of each propagator, such as `[1, 2, 1]`. A power of 0 removes it.
    - `derivative`: a list with an entry for each differentiation: the name of one of the point's `parameters`, a label
      j for m_j², or a pair (i, j) for the invariant (r_i − r_j)².
    - `cut`: two labels, for the discontinuity through those propagators alone.

    They raise `InputError` for a malformed request and `SingularError` for a value that does not exist.
    Five- and six-point form factors, rational parts and `method="quadrature"` end at ε⁰, and beyond that raise
    `UnavailableError`.

    >>> bubble = Loop.from_invariants([-1])
    >>> print(f"{bubble.form_factor('A2,0'):.5}")
    (1.0000)/eps + 2.0000
    """

    def __init__(self, _point: point.Point) -> None:
        if not isinstance(_point, point.Point):
            raise TypeError("make a Loop with Loop.from_s, from_momenta, from_offsets or from_invariants")
        self._evaluation = Evaluation(_point)
        self._record: dict[str, Any] = {}
        self._habit: Habit | None = None
        self._lock = threading.Lock()

    @classmethod
    def from_s(
        cls,
        s: Numbers,
        *,
        mu2: Number = 1,
        exact: bool = False,
        snap: bool = False,
        path: Path = None,
        parameters: Parameters = None,
    ) -> Loop:
        """From the symmetric matrix S_ij = (r_i − r_j)² − m_i² − m_j².

        Args:
            s: The N × N matrix.
            mu2: The scale μ².
            exact: Give no warnings about rounded numbers.
            snap: Where rounded numbers miss zero, a mass shell, a threshold or another Landau singularity by no more
                than their rounding, move them onto it instead of warning.
            path: Such as `{"s": ["9", "9-1j"]}`, where numbers of the point are expressions in s. Values are continued
                from the first, physical, point along straight lines to the last, which may be on any sheet.
            parameters: The values of the names in the point's expressions, such as `{"s": "9/2"}`.
        """
        return cls._read("s", s, path, parameters, mu2=mu2, exact=exact, snap=bool(snap))

    @classmethod
    def from_invariants(
        cls,
        invariants: Numbers,
        masses2: Numbers = None,
        *,
        mu2: Number = 1,
        exact: bool = False,
        snap: bool = False,
        path: Path = None,
        parameters: Parameters = None,
    ) -> Loop:
        """From the arguments of LoopTools and COLLIER. Their propagator 0 has the label 1 here.

        Args:
            invariants: For a box p10, p21, p32, p30, p20, p31, and likewise for other N.
            masses2: The squared masses, zero by default. A width is Im m² < 0.
            mu2: The scale μ².
            exact: As in `from_s`.
            snap: As in `from_s`.
            path: As in `from_s`.
            parameters: As in `from_s`.
        """
        return cls._read(
            "invariants", invariants, path, parameters, masses2=masses2, mu2=mu2, exact=exact, snap=bool(snap)
        )

    @classmethod
    def from_momenta(
        cls,
        momenta: Numbers,
        masses2: Numbers = None,
        *,
        mu2: Number = 1,
        exact: bool = False,
        leg_masses2: Numbers = None,
        incoming: int | None = None,
        path: Path = None,
        parameters: Parameters = None,
    ) -> Loop:
        """From the N incoming legs; propagator i is (k + p_1 + … + p_i)² − m_i².

        Rounded components that miss momentum conservation, p² = 0 or an adjacent mass shell by no more than
        their rounding are moved to an exact point nearby, which `notes` reports.

        Args:
            momenta: The legs, each as (E, x, y, z). They sum to zero.
            masses2: The squared masses, zero by default. A width is Im m² < 0.
            mu2: The scale μ².
            exact: Take the components literally.
            leg_masses2: The p² that each leg is to have, or None for a leg whose shell is to be guessed.
            incoming: Only the first so many legs are incoming. The others are outgoing, with positive energies, as
                event generators write them.
            path: As in `from_s`.
            parameters: As in `from_s`.
        """
        legs = {"leg_masses2": leg_masses2, "incoming": incoming}
        return cls._read("momenta", momenta, path, parameters, masses2=masses2, mu2=mu2, exact=exact, **legs)

    @classmethod
    def from_offsets(
        cls,
        offsets: Numbers,
        masses2: Numbers = None,
        *,
        mu2: Number = 1,
        exact: bool = False,
        leg_masses2: Numbers = None,
        path: Path = None,
        parameters: Parameters = None,
    ) -> Loop:
        """From the r_i of the propagators (k + r_i)² − m_i². The rest is as in `from_momenta`."""
        return cls._read(
            "offsets", offsets, path, parameters, masses2=masses2, mu2=mu2, exact=exact, leg_masses2=leg_masses2
        )

    @classmethod
    def _read(cls, kind: str, given: Numbers, path: Path, parameters: Parameters, **rest: Any) -> Loop:
        """A point with parameters keeps its expressions, for derivatives."""
        record = {kind: given, "parameters": parameters, **rest}
        if path is None:
            values = None if parameters is None else read_parameters(parameters)
            loop = cls._announced(point.READERS[kind](given, parameters=values, **rest), depth=4)
        else:
            from golem_mp.kinematics.parametric_point import point_along

            loop = cls._announced(point_along(record | {"path": path}, rest["exact"]), depth=4)
        if parameters or path:
            loop._record = copy.deepcopy(record)
        return loop

    @classmethod
    def _announced(cls, kinematics: point.Point, depth: int = 3) -> Loop:
        for note in kinematics.notes:
            if note.is_warning:
                warnings.warn(note.text, KinematicsWarning, stacklevel=depth)
        return cls(kinematics)

    @property
    def legs(self) -> int:
        """The number N of legs, and of propagators."""
        return len(self._evaluation.point.s)

    @property
    def s(self) -> tuple[tuple[Number, ...], ...]:
        """The exact S after any repair. Each entry has rational `real` and `imag` parts."""
        return tuple(map(tuple, self._evaluation.point.s))

    @property
    def mu2(self) -> Number:
        """The exact μ²."""
        return self._evaluation.point.mu2

    @property
    def offsets(self) -> tuple[tuple[Number, ...], ...] | None:
        """The exact r_1 … r_N after any repair; None if the point was not given by vectors."""
        offsets = self._evaluation.point.offsets
        return None if offsets is None else tuple(map(tuple, offsets))

    @property
    def momenta(self) -> Any:
        """The exact incoming legs r_i − r_(i−1), as an array with a row for each; None if `offsets` is."""
        r = self._evaluation.point.offsets
        return r and np.array(momenta_of(r), dtype=object)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to rounded input, and what looked suspicious in it."""
        return tuple(note.text for note in self._evaluation.point.notes)

    @property
    def indicators(self) -> tuple[Indicator, ...]:
        """The normalised det G, det S and B̂ of every face with two or more propagators."""
        methods = self._evaluation.methods
        return methods.indicators.table(methods.geometry.whole)

    def form_factor(
        self, name: str, labels: Sequence[int] = (), *, pinch: Sequence[int] = (), **options: Unpack[Options]
    ) -> Value:
        """One of Golem95's form factors.

        Args:
            name: Kind, propagators left after the pinch, and rank, such as `"A5,3"` or `"C4,4"`.
            labels: As many as the rank for A, two fewer for B, four fewer for C, and so on.
            pinch: The propagators that are removed. The others keep their labels.
        """
        quantity = quantities.form_factor(self.legs, name, labels, pinch)
        return self._values([quantity], options)[0]

    def form_factors(
        self, rank: int | None = None, *, pinch: Sequence[int] = (), **options: Unpack[Options]
    ) -> dict[tuple[str, tuple[int, ...]], Value]:
        """All form factors of one rank, or of every rank up to the number of propagators.

        Returns:
            The values by name and ascending labels, such as `values["A4,2", (1, 3)]`.
        """
        wanted = quantities.all_form_factors(self.legs, rank, pinch)
        values = self._values([quantity for _, _, quantity in wanted], options)
        return {(name, labels): value for (name, labels, _), value in zip(wanted, values, strict=True)}

    def integral(
        self, dim: int = 4, labels: Sequence[int] = (), *, pinch: Sequence[int] = (), **options: Unpack[Options]
    ) -> Value:
        """I_N^d(labels): the scalar integral with those Feynman parameters in the numerator.

        Args:
            dim: Any even number: 2, 4, 6 … for d = n − 2, n, n + 2 …
            labels: One for each factor z_label.
            pinch: The propagators that are removed.
        """
        quantity = quantities.integral(self.legs, dim, labels, pinch)
        return self._values([quantity], options)[0]

    def coefficient(self, name: str, **options: Unpack[Options]) -> Value:
        """A Passarino–Veltman coefficient, as in LoopTools and COLLIER. Their index i is the label i + 1.

        Args:
            name: `"A0"`, `"B1"`, `"C12"`, `"D0012"` … of any rank; `"DB0"`, `"DB1"` … for the derivative by p²;
                `"E1"`, `"F12"` … up to the rank 5 and 6, which beyond `"E1"` … `"E4"` are in Golem95's basis.
        """
        quantity = quantities.passarino_veltman(self.legs, name)
        return self._values([quantity], options)[0]

    def tensor(
        self,
        rank: int,
        *,
        shifts: int | Sequence[int] | None = None,
        pinch: Sequence[int] = (),
        **options: Unpack[Options],
    ) -> NDArray[np.object_]:
        """The contravariant Lorentz tensor with k^μ1 … k^μr in the numerator. It needs momenta or offsets.

        Args:
            rank: The number r of indices, up to 9. `tensor_component` goes on to 12.
            shifts: A label a for each index, or one for all, to have q_a = k + r_a in place of k.
            pinch: The propagators that are removed.

        Returns:
            An array of values, of shape (4, …, 4). `tensor[0, 3][-1]` is the 1/ε pole of T^03.
        """
        components, places = tensors.tensor_components(self.legs, rank, pinch, shifts)
        values = self._values([component.at(self._evaluation.point.offsets) for component in components], options)
        return np.fromiter(values, dtype=object)[places, ...]

    def tensor_component(
        self,
        indices: Sequence[int],
        *,
        shifts: int | Sequence[int] | None = None,
        pinch: Sequence[int] = (),
        **options: Unpack[Options],
    ) -> Value:
        """One component of `tensor`, by its indices, each from 0 to 3."""
        quantity = tensors.tensor_component(self.legs, indices, pinch, shifts).at(self._evaluation.point.offsets)
        return self._values([quantity], options)[0]

    def integrate(self, numerator: object, *, pinch: Sequence[int] = (), **options: Unpack[Options]) -> Any:
        """The integral with a polynomial in the loop momentum on top. It needs momenta or offsets.

        Args:
            numerator: A function of `k`, or of `k` and `mu2`. `k` holds the four contravariant components, and `mu2`
                is the square of the other −2ε, so that the full k² is k₀² − k₁² − k₂² − k₃² − mu2. It is called once,
                with symbols, and may use [`eps`][golem_mp.eps], [`I`][golem_mp.I] and [`dirac`][golem_mp.dirac].
                It may also be a list or an array of functions, or return a list or an array.
            pinch: The propagators that are removed.

        Returns:
            A `Value`, or a list or an array of them. All numerators share the loop's tensors.
        """
        precision = precision_of(options, Options, quantities.MODIFIERS)
        results, flat = mapped(called, numerator), list[Symbolic]()
        mapped(flat.append, results)
        polynomials = (polynomials_of(symbols, precision.order, precision.epsilon) for symbols in flat)
        wanted = [tensors.numerator_integral(self._evaluation.point, each, pinch) for each in polynomials]
        rounding = min((symbols.rounding for symbols in flat), default=EXACT)
        rounded_mass = mass_warning(self._evaluation.point, precision.digits)
        for text in filter(None, (rounding_warning(rounding, precision.digits, "the numerator"), rounded_mass)):
            warnings.warn(text, PrecisionWarning, stacklevel=2)
        values = iter(self._values(wanted, options))
        return mapped(lambda _: next(values), results)

    def _values(self, wanted: Sequence[quantities.Quantity], options: Options) -> list[Value]:
        precision = precision_of(options, Options, quantities.MODIFIERS)
        if "part" in options:
            wanted = [quantities.part_of(quantity, options["part"]) for quantity in wanted]
        if not options.keys().isdisjoint(quantities.MODIFIERS):
            from golem_mp.reduction.modifiers import Modifiers

            wanted = list(map(Modifiers(options, self._evaluation.point, self._record).applied, wanted))
        values = self._computed(wanted, precision)
        for text in self._evaluation.warnings(wanted, precision):
            warnings.warn(text, KinematicsWarning, stacklevel=3)
        if lack := shortfall(values, precision):
            warnings.warn(lack, PrecisionWarning, stacklevel=3)
        return values

    def _computed(self, wanted: Sequence[quantities.Quantity], precision: Precision) -> list[Value]:
        request, values = PointRequest(self._evaluation.point, wanted, precision), []
        with self._lock:
            if not self._habit and (habit := Habit.beginning_with(request)):
                self._habit, self._evaluation.precomputed = habit, habit.precomputed(request.point)
            if self._habit:
                self._habit.learn(request)
            for result in self._evaluation.values(wanted, precision):
                if isinstance(result, GolemError):
                    raise result
                values.append(result)
        return values

    def _state(self) -> State:
        return self._evaluation.point._state() | ({"record": self._record} if self._record else {})

    def _restore(self, state: State) -> None:
        record = state.pop("record", {})
        Loop.__init__(self, point.Point._restored(state))
        self._record = record

    def __repr__(self) -> str:
        return f"<Loop with {self.legs} {'leg' if self.legs == 1 else 'legs'}>"
