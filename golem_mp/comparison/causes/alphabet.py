"""The logarithms that textbook formulas for a bubble, a triangle or a box are made of, at one point."""

import cmath
import itertools
import math
from collections.abc import Iterator
from typing import Any

import mpmath

from golem_mp.kinematics.faces import Face, FaceGeometry
from golem_mp.kinematics.linear import submatrix
from golem_mp.kinematics.point import Point
from golem_mp.precision.backends.protocol import Exact

_MP = mpmath.MPContext()
_MP.dps = 60
_DELTA = _MP.mpc(0, "1e-45")
"""The iδ, relative to an invariant."""

Named = Iterator[tuple[str, Any]]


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
    def __init__(self, point: Point, face: Face) -> None:
        self._face, self._mu2 = face, _number(point.mu2)
        self._masses = {i: _number(-point.s[i][i] / 2) for i in face}
        self._invariants = {(i, j): _number(point.invariant(i, j)) for i, j in itertools.combinations(face, 2)}
        whole = FaceGeometry(submatrix(point.s, face, face))
        self._det_g, self._det_s = _number(whole.det_g), _number(whole.det_s)
        self._massless = FaceGeometry([[point.invariant(i, j) for j in face] for i in face])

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
