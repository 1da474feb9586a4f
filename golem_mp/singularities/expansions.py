"""Series Σ c d^p lnʲ d round any point of a path: the function, its result, and how that is written."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

import mpmath
from gmpy2 import mpq

from golem_mp import limits
from golem_mp.api.value import Value, decimal_parts
from golem_mp.errors import GolemError, InputError, PrecisionWarning, SingularError, UnavailableError, quote
from golem_mp.formats.records import read_values
from golem_mp.formats.table import aligned, title
from golem_mp.kinematics.linear import ONE, ZERO
from golem_mp.kinematics.parametric_point import rational_point, read_path, started
from golem_mp.kinematics.reading.entries import read_entry
from golem_mp.kinematics.reading.expression_tree import approximate
from golem_mp.kinematics.reading.expressions import check_name, read_parameters
from golem_mp.kinematics.reading.numbers import read_count
from golem_mp.kinematics.route import Route
from golem_mp.pickles import public
from golem_mp.precision.binary import bits_for, from_mpmath
from golem_mp.precision.decimals import decimal, joined, plain
from golem_mp.precision.exact import Exact, height, norm, to_fraction
from golem_mp.precision.polynomials import evaluated
from golem_mp.precision.rational_functions import roots
from golem_mp.reduction.conventions import DEFAULT
from golem_mp.reduction.quantities import Quantity
from golem_mp.reduction.rules import ORDERS
from golem_mp.singularities.landau.irrationals import to_mpf
from golem_mp.singularities.paths import RecordPath, path_from
from golem_mp.stability.estimate import Estimate
from golem_mp.stability.request import DEFAULT_DIGITS, Precision
from golem_mp.stability.sheets.expansion import NEAR_BITS, ExpansionPoint
from golem_mp.stability.sheets.methods import prepared
from golem_mp.stability.sheets.transport import symbolic

SIDES = ("below", "above")
_INFINITY = re.compile(r"\s*([+-]?)(?:inf|infinity|oo|∞)\s*", re.I)
_RADIUS_DIGITS = 6


@public("golem_mp.singularities")
@dataclass(frozen=True, repr=False)
class Series:
    """What `series` gives: Σ c d^p lnʲ d. `print` shows a table, and `series(d)` is the sum at one distance.

    Attributes:
        name: That of the value.
        distance: What d is, such as `4 - s` or `1/s`.
        terms: By (p, j), each coefficient that is not zero, as a [`Value`][golem_mp.Value] with its own digits.
        remainder: The first power p that is left out.
        radius: The series converges at least for d below this, where the next det S or det G vanishes.
        digits: Every coefficient has at least these.
    """

    name: str
    distance: str
    terms: dict[tuple[Fraction, int], Value]
    remainder: Fraction
    radius: mpmath.mpf
    digits: int

    def __call__(self, d: object) -> Any:
        """The sum of the terms, as a `Value`. Its digits do not include the terms that are left out."""
        distance = read_entry(d, "d").value
        if distance.imag or distance <= 0:
            raise InputError(f"d = {quote(d)} must be positive")
        if not self.terms:
            return Value(Estimate.rounded(ORDERS.start, [ZERO] * len(ORDERS), bits_for(self.digits), 0), uv_pole=None)
        with mpmath.workdps(2 * self.digits + 30):
            x = mpmath.mpf(int(distance.numerator)) / int(distance.denominator)
            factors = [mpmath.sqrt(x) ** int(2 * p) * mpmath.ln(x) ** j for p, j in self.terms]
        return sum(value * from_mpmath(factor) for value, factor in zip(self.terms.values(), factors, strict=True))

    def __str__(self) -> str:
        rows = [[_factor(p, j, "ln(d)") or "1", f"{value:.{self.digits}}"] for (p, j), value in self.terms.items()]
        lines = aligned([["term", "coefficient"], *rows]) if rows else ["0"]
        heading = f"{self.name} with d = {self.distance}, to {self.digits} digits"
        return "\n".join([heading, *lines, self._limits()])

    def __repr__(self) -> str:
        return f"<Series of {self.name} in d = {self.distance}, with {len(self.terms)} terms>"

    def _limits(self) -> str:
        reach = "for every d" if self.radius == mpmath.inf else f"at least for d < {self._radius()}"
        return f"the rest begins at {_factor(self.remainder, 0, '') or 'd^0'}; the series converges {reach}"

    def _radius(self) -> str:
        return decimal(self.radius, _RADIUS_DIGITS)

    def mathematica(self) -> str:
        """The sum in `d` and `eps`, with each number marked with its precision."""
        terms = []
        for (p, j), value in self.terms.items():
            digits = min(self.digits, value.digits)
            for order, parts in zip(value.orders, decimal_parts(value, digits), strict=True):
                real, imag = (_for_mathematica(part) for part in parts)
                if number := " + ".join(filter(None, [real, imag and f"{imag}*I"])):
                    factors = [f"({number})", f"eps^({order})" * bool(order), _factor(p, j, "Log[d]")]
                    terms.append("*".join(filter(None, factors)).replace("+ -", "- "))
        total = " +\n ".join(terms or ["0"])
        return f"(* {self.name} with d = {self.distance}; {self._limits()} *)\n({total})"

    def _fields(self) -> dict[str, Any]:
        terms = []
        for (p, j), value in self.terms.items():
            digits = min(self.digits, value.digits)
            terms.append(
                {"power": str(p), "logarithms": j, "laurent": decimal_parts(value, digits + 2), "digits": digits}
            )
        return {"distance": self.distance, "terms": terms, "remainder": str(self.remainder), "radius": self._radius()}


def _factor(p: Fraction, j: int, log: str) -> str:
    power = "d" if p == 1 else f"d^{p}" if p > 0 and p.denominator == 1 else f"d^({p})"
    return "*".join(filter(None, [power * bool(p), log if j == 1 else f"{log}^{j}" * bool(j)]))


def _for_mathematica(part: str) -> str:
    mantissa, _, exponent = part.partition("e")
    figures = sum(map(str.isdigit, mantissa))
    return "" if not mpq(part) else f"{mantissa}`{figures}" + (f"*^{int(exponent)}" if exponent else "")


def series(
    path: object,
    vary: str,
    at: object,
    *,
    terms: int = 5,
    side: str | None = None,
    snap: bool = False,
    parameters: Mapping[str, object] | None = None,
    digits: int | None = None,
    convention: str | None = None,
    order: int | None = None,
) -> list[Series]:
    """Expand each value of a record in the distance d from one point: regular, singular, or infinity.

    Args:
        path: A record whose S is rational in the parameter. If it has a `path`, the series is on that sheet.
        vary: The name of the parameter.
        at: Its value at the point, or `"inf"` or `"-inf"`, where d is the reciprocal of its modulus.
        terms: So many powers of d, each with all its logarithms.
        side: `"below"` or `"above"`. The default is below a positive point, and above any other.
        snap: Take the zero of a det S or det G that is nearest to `at`, which is how to name an irrational one.
        parameters: The values of the other parameters.
        digits: The good digits of each coefficient. With `convention` and `order`, as for a `Loop`.

    >>> triangle = {"invariants": [0, 0, "s"], "masses2": [1, 1, 1], "values": [{"name": "C0"}]}
    >>> (c0,) = series(triangle, "s", 4, terms=2)
    >>> print(c0.distance, *(f"{value:.6}" for value in c0.terms.values()))
    4 - s -1.23370 7.85398e-1
    """
    asked = {"digits": digits, "convention": convention, "order": order}
    job = SeriesJob(path, vary, at, terms, side, snap, parameters, asked)
    found = []
    for _, result in job.results():
        if isinstance(result, GolemError):
            raise result
        if lack := job.shortfall(result):
            warnings.warn(f"{result.name}: {lack}", PrecisionWarning, stacklevel=2)
        found.append(result)
    return found


class SeriesJob:
    """One record's request for series, checked: what the function and the command share."""

    def __init__(
        self,
        given: object,
        name: str,
        at: object,
        terms: object,
        side: str | None,
        snap: bool,
        parameters: Mapping[str, object] | None,
        asked: Mapping[str, Any],
    ) -> None:
        """Where an option that is `asked` is None, the record's own holds."""
        path = None if callable(given) else path_from(given, [check_name(name)], parameters)
        if not isinstance(path, RecordPath):
            raise InputError('a series needs S as a formula: give a record, such as {"invariants": ["s"]}')
        options = {key: option for key, option in asked.items() if option is not None}
        self.record = record = {**path.record, **{key: options[key] for key in options.keys() - {"digits"}}}
        self._count, point = read_count(terms, "terms", limits.SERIES_TERMS), rational_point(record, name)
        self._request = read_values(record, point)
        digits = options.get("digits", max(self._request.stated_digits, DEFAULT_DIGITS))
        order, epsilon = self._request.expansion
        self._precision = Precision.checked(
            digits, convention=self._request.convention or DEFAULT, order=order, epsilon=epsilon
        )
        along, vertices = read_path(record) if record.get("path") is not None else (name, ())
        if along != name:
            raise InputError(f"the record's path is in {along}, so the series must be in {along} too, not in {name}")
        assert point.route
        self._route = replace(point.route, vertices=vertices)
        self._centre, self._distance = _centre(record, self._route, at, side, snap, self._precision.digits)

    def results(self) -> Iterator[tuple[dict[str, Any], Series | GolemError]]:
        """Each of the record's values with its series, or the reason why it has none."""
        for entry, quantity in zip(self._request.entries, self._request.wanted, strict=True):
            try:
                yield entry, self._series(title(entry), quantity)
            except (SingularError, UnavailableError) as error:
                yield entry, error.with_traceback(None)

    def _series(self, name: str, quantity: Quantity) -> Series:
        precision = self._precision
        expander, quantity = prepared(self._route, self._centre, quantity, precision)
        started(self.record, self._route, expander.start, exact=True)
        coefficients, remainder = expander.terms(quantity, self._count, precision)
        terms = {(to_fraction(p), j): Value(each, uv_pole=None) for (p, j), each in coefficients.items()}
        reaches = expander.reaches(quantity)
        with mpmath.workdps(precision.digits + 5):
            radius = mpmath.sqrt(to_mpf(norm(reaches[0]), precision.digits)) if reaches else mpmath.inf
        digits = min([precision.digits, *(value.digits for value in terms.values())])
        return Series(name, self._distance, terms, to_fraction(remainder), radius, digits)

    def shortfall(self, result: Series) -> str | None:
        if result.digits >= self._precision.digits:
            return None
        return f"a coefficient has {result.digits} of {self._precision.digits} digits at the ceiling on precision"


def _centre(
    record: Mapping[str, Any], route: Route, at: object, side: str | None, snap: bool, digits: int
) -> tuple[ExpansionPoint, str]:
    """The point with its side, and d as a formula."""
    name = route.name
    if side not in (None, *SIDES):
        raise InputError(f"unknown side {quote(side)}: choose from {', '.join(SIDES)}")
    if infinite := _INFINITY.fullmatch(str(at)):
        is_negative = infinite[1] == "-" or (not infinite[1] and side == "below")
        return ExpansionPoint(None, -ONE if is_negative else ONE), f"{'-' * is_negative}1/{name}"
    reading = read_entry(at, "at", read_parameters(record.get("parameters") or {}, [name]))
    near, sharp = reading.value, None
    if snap:
        factors = symbolic(route.s, None).singular_factors(tuple(range(len(route.s))), len(route.s))
        if not factors:
            raise InputError(f"no det S or det G has a zero in {name}, so there is nothing to snap to")
        sharp = partial(_nearest_root, factors, near)
        near = sharp(NEAR_BITS)
        sharp = sharp if all(evaluated(factor, near) for factor in factors) else None
    elif reading.irrational:
        sharp = partial(approximate, reading.irrational)
        near = sharp(NEAR_BITS)
    is_below = side == "below" or (side is None and near.real > 0)
    is_long = sharp or height(near) > bits_for(digits)
    place = (decimal(near, digits + 5) if is_long else joined(plain(near.real), plain(near.imag))).replace("j", "*I")
    place = f"({place})" if near.imag or near.real < 0 else place
    distance = (f"{place} - {name}" if is_below else f"{name} - {place}") if near else "-" * is_below + name
    return ExpansionPoint(near, -ONE if is_below else ONE, sharp), distance


def _nearest_root(factors: Sequence[Sequence[Exact]], x: Exact, bits: int) -> Exact:
    return min((root for factor in factors for root in roots(factor, bits)), key=lambda root: norm(root - x))
