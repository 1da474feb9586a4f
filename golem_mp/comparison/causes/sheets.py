"""A wrong logarithm within a square or a product, as triangles and boxes have them.

Such an integral is a sum of c ln a ln b and of dilogarithms, over one divisor Δ. Let one logarithm be off by δ: by
2πi on the wrong sheet, or by minus its imaginary part. The integral is then off by

    δ (Σ n_k ln a_k + q δ + r iπ) / Δ

with small rational n_k, q and r. So is it with a dilogarithm on the wrong sheet. The sum is searched for.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from golem_mp.comparison.causes.alphabet import Alphabet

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

Test = Callable[[complex, float], bool]
"""Whether an amount is convincingly the mismatch, given log₁₀ of the number of guesses like it."""


def _times(number: float, term: str) -> str:
    fraction = Fraction(number).limit_denominator(64)
    return f"{'-' if number < 0 else '+'} {f'{abs(fraction)} ' if abs(fraction) != 1 else ''}{term}"


def _sum(terms: list[tuple[float, str]]) -> str:
    text = " ".join(_times(*term) for term in terms if term[0])
    return text.removeprefix("+ ") if text.startswith("+") else f"-{text[2:]}"


def _is_real(log: complex) -> bool:
    return abs(math.sin(log.imag)) < 1e-14


def _key(sums: Any) -> Any:
    """A real number by which to look up a complex one, whatever multiple of iπ/4 it holds."""
    return sums.real + np.cos(8 * sums.imag + 1) / 8


class Sheets:
    """The search at one point."""

    def __init__(self, alphabet: Alphabet) -> None:
        self._alphabet, self._divisors = alphabet, alphabet.divisors()
        self._tables: dict[int, tuple[Any, Any, Any]] = {}

    def findings(self, difference: complex, test: Test, noise: float) -> Iterator[str]:
        """What is wrong, the most particular first. `noise` is how well the difference is known."""
        for search in (self._squares, self._phases_alone, self._products, self._half_turns):
            for name, divisor in self._divisors.items():
                if 1e-3 < abs(difference * divisor) < 1e5:

                    def is_met(amount: complex, cost: float, divisor: complex = divisor) -> bool:
                        return test(amount / divisor, cost + _SEARCH)

                    for text in search(difference * divisor, is_met, noise * abs(divisor)):
                        yield text.replace("/Δ", f" / {name}")

    @cached_property
    def _squared(self) -> dict[str, complex]:
        return self._alphabet.squared()

    @cached_property
    def _letters(self) -> dict[str, complex]:
        letters = self._alphabet.letters().items()
        return {f"ln|{a}|" if _is_real(x) else f"ln({a})": complex(x.real) if _is_real(x) else x for a, x in letters}

    @cached_property
    def _phases(self) -> dict[str, float]:
        """The imaginary parts that a logarithm may have, other than π."""
        logs = {f"ln({name})": log for name, log in self._squared.items()}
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
        for n, (name, log) in enumerate(self._squared.items(), start=1):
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
        self, wanted: Any, count: int, blur: float
    ) -> Iterator[tuple[int, list[tuple[float, str]], complex]]:
        """Sums of `count` letters that meet one of `wanted`: its place, their powers and their total.

        One part of each sum is looked up in a sorted table, which takes the square root of the time.
        """
        (_, firsts, first_terms), (keys, seconds, second_terms) = (
            self._table(count // 2),
            self._table(count - count // 2),
        )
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

    def _table(self, count: int) -> tuple[Any, Any, Any]:
        """The keys, values and terms of the sums of `count` letters, from as many of the first as there is room for."""
        if count not in self._tables:
            size, logs = len(_POWERS), list(self._letters.values())
            while math.comb(len(logs), count) * size**count > _MOST_SUMS:
                logs.pop()
            chosen, powers = (
                np.array(rows, dtype=int).reshape(len(rows), count)
                for rows in (
                    list(itertools.combinations(range(len(logs)), count)),
                    list(itertools.product(range(size), repeat=count)),
                )
            )
            terms = (size * chosen[:, None] + powers).reshape(len(chosen) * len(powers), count)
            sums = np.outer(np.array(logs, dtype=complex), _POWERS).ravel()[terms].sum(axis=1)
            order = np.argsort(keys := _key(sums))
            self._tables[count] = keys[order], sums[order], terms[order]
        return self._tables[count]

    def _half_turns(self, target: complex, is_met: Test, noise: float) -> Iterator[str]:
        """With real logarithms, δ² shows by itself, whatever multiplies δ. Eight digits of it are asked for."""
        multiple = round(2 * target.real / _PI**2) / 2
        miss = max(abs(target.real - multiple * _PI**2), noise)
        if 0 < abs(multiple) <= 64 and abs(target.imag) > 0.1 and miss < 1e-8:
            yield f"{_EITHER}: it is off by ({_sum([(multiple, 'pi^2')])} + {target.imag / _PI:.7g} i pi)/Δ"
