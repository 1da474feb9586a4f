"""A wrong logarithm within a square or a product, as triangles and boxes have them.

Such an integral is a sum of c ln a ln b and of dilogarithms, over one divisor Δ. Let one logarithm be off by δ: by
2πi on the wrong sheet, or by minus its imaginary part. The integral is then off by

    δ (Σ n_k ln a_k + q δ + r iπ) / Δ

with small rational n_k, q and r. So is it with a dilogarithm on the wrong sheet. The sum is searched for
among the logarithms of the `Alphabet`.
"""

import cmath
import itertools
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray

from golem_mp.caching import cached_method
from golem_mp.kinematics.faces import Face, FaceGeometry
from golem_mp.kinematics.linear import submatrix
from golem_mp.kinematics.point import Point
from golem_mp.precision.exact import Exact

_MP = mpmath.MPContext()
_MP.dps = 60
_DELTA = _MP.mpc(0, "1e-45")
"""The iδ, relative to an invariant."""
_PI = math.pi
_POWERS = (1, -1, 2, -2)
"""Of a letter within a sum."""
_MULTIPLES = np.array([1, 2, 4, 1 / 2, 8])
"""Of a whole sum."""
_OF_SQUARES = (1 / 2, -1 / 2, 1, -1, 2, -2, 4, -4, 1 / 4, -1 / 4)
_MOST_SUMS = 25_000
_MOST_PHASES = 64
_SEARCH = 0.7
"""Digits for the number of searches."""
_EITHER = "on the wrong sheet, or without its imaginary part"

Named = Iterator[tuple[str, Any]]
"""Numbers of `_MP`, by their spellings."""
Test = Callable[[complex, float], bool]
"""Whether an amount is convincingly the mismatch, given log₁₀ of the number of guesses like it."""
_Sums = tuple[NDArray[np.float64], NDArray[np.complex128], NDArray[np.intp]]


def _number(exact: Exact) -> Any:
    return _MP.mpc(*(_MP.mpf(int(part.numerator)) / int(part.denominator) for part in (exact.real, exact.imag)))


def _is_trivial(log: complex) -> bool:
    """That of 1 or of −1."""
    return abs(log.real) + abs(math.sin(log.imag)) < 1e-14


def _logarithms(named: Named) -> dict[str, complex]:
    """Without zeros, and without what differs from an earlier one just by a sign or by iπ."""
    logs: dict[str, tuple[str, complex]] = {}
    for name, argument in named:
        if 1e-20 < abs(argument) < 1e100:
            log = complex(_MP.log(argument))
            same = cmath.cosh(2 * log)
            if not _is_trivial(log):
                logs.setdefault(f"{same.real:.12e} {round(same.imag / abs(same), 12) + 0.0}", (name, log))
    return dict(logs.values())


class Alphabet:
    """The logarithms that textbook formulas for a bubble, a triangle or a box are made of, at one point."""

    def __init__(self, point: Point, face: Face) -> None:
        self._face, self._mu2 = face, _number(point.mu2)
        self._masses = {i: _number(-point.s[i][i] / 2) for i in face}
        self._invariants = {(i, j): _number(point.invariant(i, j)) for i, j in itertools.combinations(face, 2)}
        whole = FaceGeometry(submatrix(point.s, face, face))
        self._det_g, self._det_s = _number(whole.det_g), _number(whole.det_s)
        self._massless = FaceGeometry([[point.invariant(i, j) for j in face] for i in face])

    @cached_property
    def divisors(self) -> dict[str, complex]:
        """What the scalar integral's logarithms are divided by. A box's second is that in six dimensions."""
        root, named = _MP.sqrt(self._det_s), {}
        if len(self._face) == 3:
            named = {"sqrt(lambda)": _MP.sqrt(-self._det_g)}
        elif root and len(self._face) == 4:
            named = {"sqrt(det S)": root, "(det G / sqrt(det S))": self._det_g / root}
        elif root:
            named = {"(p^2 / sqrt(lambda))": self._det_g / 2 / _MP.sqrt(-self._det_s)}
        simple = {f"p{j}{i}": invariant for (i, j), invariant in reversed(self._invariants.items())}
        for (a, x), (b, y) in itertools.combinations(list(simple.items()), 2):
            simple |= {f"({a} - {b})": x - y, f"({a} {b})": x * y}
        divisors: dict[str, Any] = {}
        for name, divisor in named.items():
            if 1e-100 < abs(divisor) < 1e100:
                alike = (item for item in simple.items() if abs((item[1] / divisor) ** 2 - 1) < 1e-30)
                divisors.update([next(alike, (name, divisor))])
        return {name: complex(divisor) for name, divisor in divisors.items()}

    @cached_property
    def squared(self) -> dict[str, complex]:
        """The logarithms whose squares appear, by their arguments and on the sheet that the iδ gives."""
        logs = {name: complex(_MP.log(x)) for name, x in self._thresholds()}
        scales = {name: _MP.log(scale) for name, scale in self._scales()} | {"mu^2": _MP.log(self._mu2)}
        logs |= {f"{a}/{b}": complex(x - y) for (a, x), (b, y) in itertools.combinations(scales.items(), 2)}
        first = {complex(round(log.real, 13), round(log.imag, 13)): name for name, log in reversed(logs.items())}
        return {name: log for name, log in logs.items() if name in first.values() and not _is_trivial(log)}

    def letters(self) -> dict[str, complex]:
        """All that may multiply another logarithm, or be the jump of a dilogarithm. The likeliest come first."""
        scales = ((f"{name}/mu^2", scale / self._mu2) for name, scale in self._scales())
        others = {2: self._of_pairs, 3: self._of_triangle, 4: self._of_box}[len(self._face)]
        return _logarithms(itertools.chain(self._thresholds(), scales, others()))

    def _with_delta(self, i: int, j: int) -> Any:
        return self._invariants[i, j] + _DELTA * abs(self._invariants[i, j])

    def _scales(self) -> Named:
        yield from ((f"m{i}^2", mass) for i, mass in self._masses.items() if mass)
        for (i, j), invariant in self._invariants.items():
            if invariant:
                yield f"-p{j}{i}", -self._with_delta(i, j)
            heavy = i if self._masses[i] else j
            if invariant not in (0, self._masses[heavy]) and bool(self._masses[i]) != bool(self._masses[j]):
                yield f"(m{heavy}^2 - p{j}{i})", self._masses[heavy] - self._with_delta(i, j)

    def _thresholds(self) -> Named:
        """x + 1/x = (m_i² + m_j² − p²)/(m_i m_j), with |x| ≤ 1. With equal masses, x = (β − 1)/(β + 1)."""
        for (i, j), invariant in self._invariants.items():
            if invariant and (product := _MP.sqrt(self._masses[i]) * _MP.sqrt(self._masses[j])):
                half = (self._masses[i] + self._masses[j] - self._with_delta(i, j)) / (2 * product)
                yield f"x{j}{i}", 1 / (half + _MP.sqrt(half - 1) * _MP.sqrt(half + 1))

    def _of_pairs(self) -> Named:
        yield "2", 2
        for name, x in self._thresholds():
            yield from ((f"1 - {name}^2", 1 - x**2), (f"1 - {name}", 1 - x), (f"1 + {name}", 1 + x))
            for i, j in itertools.permutations(self._face, 2):
                if name == f"x{max(i, j)}{min(i, j)}":
                    yield f"1 - {name} m{i}/m{j}", 1 - x * _MP.sqrt(self._masses[i] / self._masses[j])
        named = {f"p{j}{i}": invariant for (i, j), invariant in self._invariants.items()}
        named |= {f"m{i}^2": mass for i, mass in self._masses.items()}
        for (a, x), (b, y) in itertools.combinations(named.items(), 2):
            yield f"({a} - {b})/mu^2", (x - y) / self._mu2

    def _of_triangle(self) -> Named:
        """With the letters of three legs off shell, and of 't Hooft and Veltman's twelve dilogarithms."""
        yield from self._of_pairs()
        root, total = _MP.sqrt(-self._det_g), sum(self._invariants.values())
        if not root:
            return
        rho = -self._det_s / (2 * self._det_g)
        yield "det S/(2 lambda mu^2)", rho / self._mu2
        for (i, j), square in self._invariants.items():
            for sign, factor in (("+", 1), ("-", -1)):
                yield f"w{j}{i}{sign}/mu^2", (total - 2 * square + factor * root) / (2 * self._mu2)
        for i, j in self._invariants if any(self._masses.values()) else ():
            for a, y in self._roots(i, j, rho):
                yield from ((f"u{a}", y), (f"1 - u{a}", 1 - y))
                yield from ((f"u{a} - y{b}", y - zero) for b, zero in self._roots(i, j, 0))

    def _roots(self, i: int, j: int, level: Any) -> Named:
        """Where (1 − y) m_i² + y m_j² − y (1 − y) p² has this value."""
        a, c = self._invariants[i, j], self._masses[i] - level
        b = self._masses[j] - self._masses[i] - a
        if a:
            root = _MP.sqrt(b**2 - 4 * a * c)
            yield from ((f"{j}{i}+", (root - b) / (2 * a)), (f"{j}{i}-", (-root - b) / (2 * a)))
        elif b:
            yield f"{j}{i}", -c / b

    def _of_box(self) -> Named:
        """With the letters of four legs off shell, and the sums and differences of an equal-mass box's velocities."""
        root, massless_root = _MP.sqrt(self._det_s), _MP.sqrt(_number(self._massless.det_s))
        if len(set(self._masses.values())) == 1 and (mass := self._masses[self._face[0]]):
            betas = {"beta": root / massless_root} if massless_root else {}
            betas |= {f"beta{j}{i}": _MP.sqrt(1 - 4 * mass / p) for (i, j), p in self._invariants.items() if p}
            for (a, x), (b, y) in itertools.combinations([*betas.items(), ("1", 1)], 2):
                yield from ((f"{a} + {b}", x + y), (f"{a} - {b}", x - y))
        yield from self._of_pairs()
        yield "sqrt(det S)/mu^4", root / self._mu2**2
        yield "det G/(2 sqrt(det S) mu^2)", self._det_g / (2 * root * self._mu2)
        first, *rest = self._face
        products = {
            j: self._invariants[first, j] * self._invariants[min(set(rest) - {j}), max(set(rest) - {j})] for j in rest
        }
        for j, product in products.items() if not any(self._masses.values()) else ():
            for sign, factor in (("+", 1), ("-", -1)):
                w = (sum(products.values()) - 2 * product + factor * root) / 2
                yield f"w{j}{first}{sign}/mu^4", w / self._mu2**2


def _times(number: float, term: str) -> str:
    fraction = Fraction(number).limit_denominator(64)
    return f"{'-' if number < 0 else '+'} {f'{abs(fraction)} ' if abs(fraction) != 1 else ''}{term}"


def _sum(terms: list[tuple[float, str]]) -> str:
    text = " ".join(_times(*term) for term in terms if term[0])
    return text.removeprefix("+ ") if text.startswith("+") else f"-{text[2:]}"


def _is_real(log: complex) -> bool:
    return abs(math.sin(log.imag)) < 1e-14


def _key(sums: NDArray[np.complex128]) -> NDArray[np.float64]:
    """A real number by which to look up a complex one, whatever multiple of iπ/4 it holds."""
    return sums.real + np.cos(8 * sums.imag + 1) / 8


class Sheets:
    """The search at one point."""

    def __init__(self, point: Point, face: Face) -> None:
        self._alphabet = Alphabet(point, face)

    def findings(self, difference: complex, test: Test, noise: float) -> Iterator[str]:
        """What is wrong, the most particular first. `noise` is how well the difference is known."""
        for search in (self._squares, self._phases_alone, self._products, self._half_turns):
            for name, divisor in self._alphabet.divisors.items():
                if 1e-3 < abs(difference * divisor) < 1e5:

                    def is_met(amount: complex, cost: float, divisor: complex = divisor) -> bool:
                        return test(amount / divisor, cost + _SEARCH)

                    for text in search(difference * divisor, is_met, noise * abs(divisor)):
                        yield text.replace("/Δ", f" / {name}")

    @cached_property
    def _letters(self) -> dict[str, complex]:
        letters = self._alphabet.letters().items()
        return {f"ln|{a}|" if _is_real(x) else f"ln({a})": complex(x.real) if _is_real(x) else x for a, x in letters}

    @cached_property
    def _phases(self) -> dict[str, float]:
        """The imaginary parts that a logarithm may have, other than π."""
        logs = {f"ln({name})": log for name, log in self._alphabet.squared.items()}
        letters = {name[3:-1]: log for name, log in self._letters.items() if not _is_real(log)}
        logs |= {f"ln({name})": log for name, log in letters.items()}
        for (a, x), (b, y) in itertools.combinations(letters.items(), 2):
            logs |= {f"ln(({a})/({b}))": x - y, f"ln(({a})({b}))": x + y}
        phases: dict[float, tuple[str, float]] = {}
        for name, log in logs.items():
            for text, turn in ((name, 0), (f"ln(-({name[3:-1]}))", _PI)) if not _is_real(log) else ():
                phase = math.remainder(log.imag + turn, 2 * _PI)
                phases.setdefault(round(abs(phase), 12), (f"Im {text}", phase))
        return dict(itertools.islice(phases.values(), _MOST_PHASES))

    def _squares(self, target: complex, is_met: Test, _: float) -> Iterator[str]:
        for n, (name, log) in enumerate(self._alphabet.squared.items(), start=1):
            ln = f"ln({name})"
            # The other side of the cut changes a square just as it changes a product, so it is left to those.
            wrong = {f"{ln} {sign} 2 pi i": log + turn * _PI for sign, turn in (("+", 2j), ("-", -2j))}
            wrong = {text: other for text, other in wrong.items() if abs(other - log.conjugate()) > 1e-9}
            for text, other in (wrong | {f"ln|{name}|": log.real}).items():
                for m, factor in enumerate(_OF_SQUARES, start=1):
                    amount = factor * (other**2 - log**2)
                    if abs(amount - target) < 0.01 * abs(target) and is_met(amount, math.log10(3 * n * m)):
                        fault = "on the wrong sheet" if text in wrong else "without its imaginary part"
                        yield f"{fault}: it is as with {text} for {ln} in a term {_sum([(factor, ln)])}^2/Δ"

    def _phases_alone(self, target: complex, is_met: Test, _: float) -> Iterator[str]:
        """In a pole, or in a bubble, nothing multiplies the logarithm."""
        for name, phase in self._phases.items():
            multiple = round(2 * target.imag / phase) / 2
            if 0 < abs(multiple) <= 8 and is_met(1j * multiple * phase, math.log10(32 * len(self._phases))):
                yield f"with a wrong imaginary part: it is off by {_sum([(multiple, f'i {name}')])}/Δ"

    def _products(self, target: complex, is_met: Test, noise: float) -> Iterator[str]:
        shifts = [("pi", _PI, 0.0)]
        others = [(name, phase, q) for name, phase in self._phases.items() for q in (0, 0.5, -0.5, 1, -1)]
        smaller = min(abs(target.real), abs(target.imag))
        for count, tried in (*((n, shifts) for n in range(1, 7)), *((n, others) for n in range(4))):
            guesses = len(tried) * len(_MULTIPLES) * math.comb(len(self._letters), count) * len(_POWERS) ** count
            if not guesses or guesses * noise * 1e4 > abs(target) * max(1, smaller / noise):
                continue  # there are too few digits to single one out
            phases, halves = (np.array([shift[n] for shift in tried])[:, None] for n in (1, 2))
            wanted = target / (1j * phases * _MULTIPLES) - 1j * phases * halves
            for place, powers, total in self._sums_near(wanted.ravel(), count, noise / abs(target)):
                (name, phase, q), multiple = tried[place // len(_MULTIPLES)], _MULTIPLES[place % len(_MULTIPLES)]
                r = round(4 * (wanted.flat[place] - total).imag / _PI) / 4
                amount = multiple * 1j * phase * (total + 1j * (q * phase + r * _PI))
                if abs(r) <= 16 and is_met(amount, math.log10(guesses * (1 + 16 * abs(r)))):
                    terms = [*powers, (q, f"i {name}"), (r, "i pi")]
                    fault = _EITHER if name == "pi" else "with a wrong imaginary part"
                    yield f"{fault}: it is off by {_sum([(multiple, f'i {name}')])} * ({_sum(terms)})/Δ"

    def _sums_near(
        self, wanted: NDArray[np.complex128], count: int, blur: float
    ) -> Iterator[tuple[int, list[tuple[float, str]], complex]]:
        """Sums of `count` letters that meet one of `wanted`: its place, their powers and their total.

        One part of each sum is looked up in a sorted table, which takes the square root of the time.
        """
        _, firsts, first_terms = self._table(count // 2)
        keys, seconds, second_terms = self._table(count - count // 2)
        if len(wanted) * len(firsts) > 8 * _MOST_SUMS or not len(keys):
            return
        rests = (wanted[:, None] - firsts).ravel()
        sought = _key(rests)
        above = np.minimum(np.searchsorted(keys, sought), len(keys) - 1)
        names = list(self._letters)
        for nearest in (above, np.maximum(above - 1, 0)):
            left = rests - seconds[nearest]
            misses = np.hypot(left.real, np.sin(4 * left.imag) / 4)
            close = np.flatnonzero(misses < 1e-3 * 30.0**-count + 100 * blur)
            for found in close[np.argsort(np.round(misses[close], 11), kind="stable")][:20]:
                place, first = divmod(int(found), len(firsts))
                terms = sorted([*first_terms[first], *second_terms[nearest[found]]])
                if len({term // len(_POWERS) for term in terms}) == count:
                    powers = [(float(_POWERS[term % len(_POWERS)]), names[term // len(_POWERS)]) for term in terms]
                    yield place, powers, firsts[first] + seconds[nearest[found]]

    @cached_method
    def _table(self, count: int) -> _Sums:
        """The keys, values and terms of the sums of `count` letters, from as many of the first as there is room for."""
        size, logs = len(_POWERS), list(self._letters.values())
        while math.comb(len(logs), count) * size**count > _MOST_SUMS:
            logs.pop()
        chosen = np.array(list(itertools.combinations(range(len(logs)), count)), int)
        powers = np.array(list(itertools.product(range(size), repeat=count)), int)
        terms = (size * chosen.reshape(len(chosen), 1, count) + powers).reshape(len(chosen) * len(powers), count)
        sums = np.outer(np.array(logs, dtype=complex), _POWERS).ravel()[terms].sum(axis=1)
        order = np.argsort(keys := _key(sums))
        return keys[order], sums[order], terms[order]

    def _half_turns(self, target: complex, is_met: Test, noise: float) -> Iterator[str]:
        """With real logarithms, δ² shows by itself, whatever multiplies δ. Eight digits of it are asked for."""
        multiple = round(2 * target.real / _PI**2) / 2
        miss = max(abs(target.real - multiple * _PI**2), noise)
        if 0 < abs(multiple) <= 64 and abs(target.imag) > 0.1 and miss < 1e-8:
            yield f"{_EITHER}: it is off by ({_sum([(multiple, 'pi^2')])} + {target.imag / _PI:.7g} i pi)/Δ"
