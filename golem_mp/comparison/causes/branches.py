"""A logarithm on the wrong side of its cut: a difference of iπ times a simple factor."""

import cmath
import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

import numpy as np

from golem_mp.comparison.causes.evidence import Mismatch, simple_numbers, to_double
from golem_mp.comparison.causes.sheets import Sheets
from golem_mp.comparison.verdict import Cause
from golem_mp.kinematics.faces import Face, FaceGeometry
from golem_mp.kinematics.linear import Matrix, submatrix
from golem_mp.kinematics.point import Point
from golem_mp.precision.exact import Exact

_PARTS = 12
"""The multiples that are tried with a factor from the kinematics are twelfths, up to this large."""


def scales_of(point: Point, face: Face) -> dict[str, complex]:
    """The invariants and squared masses by name, without zeros and repeats."""
    named = {f"p{j}{i}": point.invariant(i, j) for i, j in itertools.combinations(face, 2)}
    named |= {f"m{i}^2": -point.s[i][i] / 2 for i in face}
    return _distinct({name: to_double(number) for name, number in named.items()})


def _distinct(named: dict[str, complex]) -> dict[str, complex]:
    first: dict[complex, str] = {}
    for name, number in named.items():
        if number and cmath.isfinite(number) and -number not in first:
            first.setdefault(number, name)
    return {name: number for number, name in first.items()}


def branch_causes(mismatch: Mismatch, point: Point, face: Face) -> Iterator[Cause]:
    for turns in (1, -1, 2, -2, 4, -4) if mismatch.feels_factors else ():
        log = 1j * math.pi * turns
        if mismatch.is_shifted_by(mismatch.times(log), 0.5):
            yield _found("the logarithm that goes with the poles", _multiple(Fraction(turns), "i pi"))
    if len(mismatch.units) > 1 or abs(mismatch.units[0]) > 400:
        return
    # A wrong branch in a pole leaves more than a simple factor in the later coefficients.
    differences = mismatch.difference[0]
    n = int(np.argmax(np.abs(differences) > 1e-3 * np.abs(differences).max()))
    for amount in _amounts(mismatch, n, point, face):
        yield _found(f"the eps^{mismatch.orders[n]} coefficient", amount)
    if 2 <= len(face) <= 4 and mismatch.orders[n] <= 0:
        unit = 2.0 ** mismatch.units[0]
        findings = _sheets(tuple(map(tuple, point.s)), point.mu2, face).findings(
            complex(differences[n]) * unit,
            lambda amount, cost: mismatch.is_off_by(n, amount / unit, cost),
            mismatch.noise(n) * unit,
        )
        for text in findings:
            yield Cause("branch", f"a wrong branch: the eps^{mismatch.orders[n]} coefficient has a logarithm {text}")


@lru_cache(maxsize=1)
def _sheets(s: Matrix, mu2: Exact, face: Face) -> Sheets:
    """The values of a record share its tables."""
    return Sheets(Point(s, mu2), face)


def _found(where: str, amount: str) -> Cause:
    return Cause("branch", f"a wrong branch: {where} is off by {amount}")


def _multiple(number: Fraction, constant: str) -> str:
    if constant == "i pi" and number.denominator == 1 and number % 2 == 0:
        number, constant = number / 2, "2 pi i"
    return constant if number == 1 else f"-{constant}" if number == -1 else f"{number} * {constant}"


def _amounts(mismatch: Mismatch, n: int, point: Point, face: Face) -> Iterator[str]:
    unit = 2.0 ** mismatch.units[0]
    difference = complex(mismatch.difference[0, n])

    def is_off_by(amount: complex, cost: float) -> bool:
        miss = abs(difference - amount / unit)
        return mismatch.convinces(abs(difference), miss, abs(mismatch.theirs[0, n]), cost)

    factors = {"": 1 + 0j} | _factors(point, face)
    factors |= {
        f" * (the eps^{mismatch.orders[m]} coefficient)": complex(mismatch.ours[0, m]) * unit for m in range(n + 1)
    }
    factors = _distinct(factors)
    names, numbers = list(factors), np.array(list(factors.values()))
    logs = {"": 1 + 0j} | _logarithms(point, face)
    # A squared logarithm on the wrong side leaves iπ times a logarithm, and π².
    for constant, value, extras in (("i pi", 1j * math.pi, logs), ("pi^2", math.pi**2, {"": 1 + 0j})):
        amounts = value * np.outer(list(extras.values()), numbers)
        ratios = difference * unit * _PARTS / amounts
        whole = np.rint(ratios.real)
        near = (np.abs(ratios - whole) < 1e-3) & (whole != 0) & (np.abs(whole) <= _PARTS**2)
        for row, column in np.argwhere(near):
            multiple = Fraction(int(whole[row, column]), _PARTS)
            # The guesses stand in order of simplicity, so a guess's place says how many were tried.
            tried = 2 * (row * len(names) + column + 1) * abs(multiple.numerator) * multiple.denominator
            if is_off_by(float(multiple) * amounts[row, column], math.log10(tried)):
                yield f"{_multiple(multiple, constant)}{list(extras)[row]}{names[column]}"
    is_imaginary = abs(difference.real) < 0.01 * abs(difference)
    for number, spelling, cost in simple_numbers(difference.imag * unit / (2 * math.pi)) if is_imaginary else ():
        if is_off_by(2j * math.pi * number, cost + 0.5):
            yield f"2 pi i * {spelling}"


def _factors(point: Point, face: Face) -> dict[str, complex]:
    """What stands in front of the logarithms of one-loop integrals, the likeliest first."""
    scales = scales_of(point, face)
    whole = FaceGeometry(submatrix(point.s, face, face))
    divisors: dict[str, complex] = {}
    if len(face) in (3, 4):
        name, square = ("sqrt(lambda)", -whole.det_g) if len(face) == 3 else ("sqrt(det S)", whole.det_s)
        root = cmath.sqrt(to_double(square))
        # Where the root is just an invariant, that is the better name.
        if not any(cmath.isclose(root**2, scale**2) for scale in scales.values()):
            divisors = {name: root} | ({"sqrt(-lambda)": root / 1j} if len(face) == 3 else {})
    divisors |= scales
    for (a, x), (b, y) in itertools.combinations(scales.items(), 2) if len(face) <= 4 else ():
        divisors |= {f"({a} - {b})": x - y} | ({f"({a} {b})": x * y} if len(face) == 4 else {})
    factors = {f" / {name}": 1 / divisor for name, divisor in _distinct(divisors).items()}
    for i, j in itertools.combinations(face, 2) if len(face) <= 3 else ():
        root = cmath.sqrt(to_double(point.s[i][j] ** 2 - point.s[i][i] * point.s[j][j]))
        name = f"sqrt(lambda(p{j}{i}, m{i}^2, m{j}^2))"
        if root and (p2 := to_double(point.invariant(i, j))):
            factors |= {f" * {name} / p{j}{i}": root / p2, f" / {name}": 1 / root}
    return factors


def _logarithms(point: Point, face: Face) -> dict[str, complex]:
    """ln|x/y| of two scales. Beyond four legs there are too many to mean anything."""
    scales = _distinct(scales_of(point, face) | {"mu^2": to_double(point.mu2)}) if len(face) <= 4 else {}
    pairs = itertools.combinations(scales.items(), 2)
    return _distinct({f" * ln|{a}/{b}|": complex(math.log(abs(x / y))) for (a, x), (b, y) in pairs})
